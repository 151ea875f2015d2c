"""The command line. Each command is a module of the same name, imported only when it is needed."""

import gc
import importlib
import io
import os
import signal
import sys
from pathlib import Path

import click

from .._version import __version__
from .failures import explaining_failures

_GROUPS = {
    "From your own fields": ("study", "weather", "supply", "climate"),
    "Run a set-up": ("example", "check", "run", "plot", "convert", "batch"),
    "Understand a model": ("fit", "ages", "sensitivity"),
}
_COMMANDS = [name for names in _GROUPS.values() for name in names]
_LONGEST_NAME = 200  # A file system may raise an error when it is asked about a longer one.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # Start-up makes many objects and no garbage.


def _load(name: str) -> click.Command:
    """The command of this name, from its module."""
    command: click.Command = importlib.import_module(f"{__name__}.{name}").command
    return command


def _looks_like_a_path(word: str) -> bool:
    return any(mark in word for mark in "\\/.") or len(word) > _LONGEST_NAME or Path(word).exists()


class _Commands(click.Group):
    """The group of all commands. It loads each on demand, lists them under titles, and explains their failures."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return _load(cmd_name) if cmd_name in _COMMANDS else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """List the commands in the help, group by group, with their descriptions in one column."""
        width = max(map(len, _COMMANDS))
        for title, names in _GROUPS.items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(width), _load(name).short_help or "") for name in names])

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        """Find the command that the first argument names. `ctool FOLDER` is short for `ctool run FOLDER`."""
        first = args[0]
        if first not in _COMMANDS and not first.startswith("-"):
            if _looks_like_a_path(first):
                args = ["run", *args]
            else:
                from .._names import Names

                ctx.fail(f"{first!r} is neither a command nor a folder. {Names('command', _COMMANDS).hint(first)}")
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> object:
        with explaining_failures(ctx):
            return super().invoke(ctx)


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


def _stop_as_after_ctrl_c() -> None:
    """Treat the signals that ask a program to end like Ctrl-C. One that is ignored, as by nohup, stays so."""
    for name in ("SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number is not None and signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, signal.default_int_handler)


def main() -> None:
    """The program `ctool`: set the process up, and run the command that its arguments name."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # A console's code page may lack a user's letters.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Our matrices are tiny; starting threads only costs time.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    _stop_as_after_ctrl_c()
    try:
        if os.name == "nt":
            from .windows import arguments

            cli(arguments(), prog_name="ctool")
        else:
            cli(prog_name="ctool")
    finally:
        gc.freeze()  # Spares the interpreter a last collection on its way out.
