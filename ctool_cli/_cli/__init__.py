"""The command line. Each command is a module of the same name, imported only when it is needed."""

import errno
import gc
import importlib
import io
import os
import signal
import sys
from pathlib import Path

import click

from .._errors import CtoolError, InputError, counted, messages_of
from .._version import __version__
from .console import path_arguments
from .repeats import without_repeats

_GROUPS = {
    "From your own fields": ("study", "weather", "supply", "climate"),
    "Run a set-up": ("example", "check", "run", "plot", "convert", "batch"),
    "Understand a model": ("fit", "ages", "sensitivity"),
}
_COMMANDS = [name for names in _GROUPS.values() for name in names]
_FAULTS_SHOWN = 10
_OWN_FAULT = 4
_TRACEBACK_VARIABLE = "CTOOL_TRACEBACK"


def _own_fault_text(error: Exception) -> str:
    cause = f"{type(error).__name__}: {error}".partition("\n")[0][:200]
    setting = f"{'set' if os.name == 'nt' else 'export'} {_TRACEBACK_VARIABLE}=1"
    return (
        f"Error: this is a fault in ctool {__version__}, not in your files ({cause}).\n"
        f"Please report it, with the traceback. To get that, type '{setting}', and give the command again."
    )


def _advice_on_other_commands(context: click.Context) -> str | None:
    """After a fault: which command to use, if this one was given a file that is meant for another."""
    command = context.invoked_subcommand
    if command in (None, "example"):
        return None
    from .other_commands import right_command

    paths = path_arguments(context) or ([Path()] if command == "run" else [])
    return next(filter(None, (right_command(str(command), path) for path in paths)), None)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"{__name__}.{cmd_name}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, _COMMANDS))
        for title, names in _GROUPS.items():
            with formatter.section(title):
                commands = filter(None, (self.get_command(ctx, name) for name in names))
                formatter.write_dl([(f"{each.name:<{width}}", each.short_help or "") for each in commands])

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        first = args[0]
        if first not in _COMMANDS and not first.startswith("-"):
            if any(mark in first for mark in "\\/.") or len(first) > 200 or Path(first).exists():
                args = ["run", *args]
            else:
                from .._names import Names

                ctx.fail(f"{first!r} is neither a command nor a folder. {Names('command', _COMMANDS).hint(first)}")
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except InputError as error:
            if advice := _advice_on_other_commands(ctx):
                raise click.ClickException(advice) from None
            faults = without_repeats(messages_of(error))
            for fault in faults[:_FAULTS_SHOWN]:
                click.echo(f"Error: {fault}", err=True)
            if len(faults) > _FAULTS_SHOWN:
                click.echo(f"... and {counted(len(faults) - _FAULTS_SHOWN, 'more fault')}.", err=True)
            ctx.exit(1)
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
            if os.name == "nt" and error.errno == errno.EINVAL and error.filename is None:
                raise BrokenPipeError(errno.EPIPE, "closed pipe") from None  # That is how Windows reports one.
            raise click.ClickException(f"{error}. Check the path, its permissions and the free disk space.") from None
        except (click.ClickException, click.Abort, click.exceptions.Exit):
            raise
        except Exception as error:
            if os.environ.get(_TRACEBACK_VARIABLE):
                raise
            click.echo(_own_fault_text(error), err=True)
            ctx.exit(_OWN_FAULT)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="ctool")
def cli() -> None:
    """Simulate soil carbon from plain files: C-TOOL, RothC, AMG, Yasso20, ICBM, or a model of your own.

    \b
    To get started:
      ctool study --template farm.xlsx    a workbook for your fields and yields
      ctool example CN-SIM                copy an example, and then: ctool run CN-SIM
      ctool FOLDER                        run a legacy folder, as its batch files do

    Exit status: 0 done, 1 bad input, 2 bad usage, 3 finished without converging, 4 a fault in ctool.
    """


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # A console's code page may lack a user's letters.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Our matrices are tiny; starting threads only costs time.
    gc.set_threshold(100_000)  # Start-up makes many objects and no garbage.
    for name in ("SIGTERM", "SIGHUP"):  # Clean up as after Ctrl-C, unless told to ignore it, as by nohup.
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), signal.default_int_handler)
    try:
        if os.name == "nt":
            from .windows import arguments

            cli(arguments(), prog_name="ctool")
        else:
            cli(prog_name="ctool")
    finally:
        gc.freeze()  # Spares the interpreter a last collection on its way out.
