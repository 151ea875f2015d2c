"""Turns whatever stops a command into a message and an exit status."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from .._errors import CtoolError, InputError, counted, messages_of
from .._version import __version__
from . import console
from .repeats import without_repeats

_FAULTS_SHOWN = 10
_LONGEST_CAUSE = 200
_TRACEBACK_VARIABLE = "CTOOL_TRACEBACK"


def _advice_on_other_commands(context: click.Context) -> str | None:
    """Which command to use, if the one that failed was given a file that is meant for another. Else None."""
    command = context.invoked_subcommand
    if command is None or command == "example":
        return None
    from .other_commands import advice_on

    paths = console.path_arguments(context)
    if command == "run" and not paths:
        paths = [Path()]
    return advice_on(command, paths)


def _print_faults(error: InputError) -> None:
    """Print the first few faults in the user's files, and count the rest."""
    faults = without_repeats(messages_of(error))
    for fault in faults[:_FAULTS_SHOWN]:
        click.echo(f"Error: {fault}", err=True)
    if len(faults) > _FAULTS_SHOWN:
        click.echo(f"... and {counted(len(faults) - _FAULTS_SHOWN, 'more fault')}.", err=True)


def _own_fault_text(error: Exception) -> str:
    """The message for an exception that ctool did not expect, with how to get its traceback."""
    first_line, _, _ = f"{type(error).__name__}: {error}".partition("\n")
    set_command = "set" if os.name == "nt" else "export"
    return (
        f"Error: this is a fault in ctool {__version__}, not in your files ({first_line[:_LONGEST_CAUSE]}).\n"
        f"Please report it, with the traceback. To get that, type '{set_command} {_TRACEBACK_VARIABLE}=1', "
        "and give the command again."
    )


def _is_a_closed_pipe_on_windows(error: OSError) -> bool:
    """Windows reports a closed pipe as an invalid argument that concerns no file."""
    return os.name == "nt" and error.errno == errno.EINVAL and error.filename is None


@contextmanager
def explaining_failures(context: click.Context) -> Iterator[None]:
    """Let no traceback out of the block, unless it is asked for. Click's own exceptions and a closed pipe pass."""
    try:
        yield
    except InputError as error:
        _print_faults(error)
        if advice := _advice_on_other_commands(context):
            click.echo(advice, err=True)
        context.exit(console.BAD_INPUT)
    except CtoolError as error:
        raise click.ClickException(str(error)) from None
    except MemoryError:
        raise click.ClickException("there is not enough memory. Use fewer steps, rows or members.") from None
    except BrokenPipeError:
        raise
    except ImportError as error:
        raise click.ClickException(
            f"a package that this needs cannot be loaded ({error}). Install ctool again in a fresh environment."
        ) from None
    except OSError as error:
        if _is_a_closed_pipe_on_windows(error):
            raise BrokenPipeError(errno.EPIPE, "closed pipe") from None
        raise click.ClickException(f"{error}. Check the path, its permissions and the free disk space.") from None
    except (click.ClickException, click.Abort, click.exceptions.Exit):
        raise
    except Exception as error:
        if os.environ.get(_TRACEBACK_VARIABLE):
            raise
        click.echo(_own_fault_text(error), err=True)
        context.exit(console.OWN_FAULT)
