"""What the commands share: messages, progress and common options."""

import sys
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import click

from .._errors import MessageLog, Messages, shown
from .._resources import require_extra
from .repeats import grouped

# The exit statuses. Click's own for bad usage is 2.
BAD_INPUT = 1
NOT_CONVERGED = 3
OWN_FAULT = 4

_MOST_BAR_UPDATES = 500
_FIRST_SHOWN_SECONDS = 0.5  # In a terminal, work that is done sooner shows no status.
_REDRAWN_SECONDS = 0.2
_FIRST_LOGGED_SECONDS = 5.0  # The same, where the messages are redirected.
_LEAST_SECONDS_BETWEEN_LOGGED = 10
_ARGUMENTS = "ctool.arguments"
_F = TypeVar("_F", bound=Callable[..., object])


class _RememberedPath(click.Path):
    """A path that is remembered if it is a command's argument, for `path_arguments`."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        path = super().convert(value, param, ctx)
        if ctx is not None and isinstance(param, click.Argument):
            ctx.meta.setdefault(_ARGUMENTS, []).append(path)
        return path


PATH = _RememberedPath(path_type=Path, readable=False)


def path_arguments(context: click.Context) -> list[Path]:
    """The files and folders that the command was given, but for those of its options."""
    return list(context.meta.get(_ARGUMENTS, ()))


def given_paths(*paths: Path | None) -> list[Path]:
    """The paths without the Nones, which stand for options that were left out."""
    return [path for path in paths if path]


def value_options(command: _F) -> _F:
    """Give a command --set and --values, which it gets as `settings` and `values`."""
    settings = click.option(
        "--set",
        "settings",
        multiple=True,
        metavar="NAME=VALUE",
        help="Change a parameter in every run, or with RUN:NAME=VALUE in one. 'ctool check' lists the names.",
    )
    values = click.option(
        "--values", type=PATH, metavar="CSV", help="Take parameter values from a table, such as a fit's parameters.csv."
    )
    return settings(values(command))


def worker_options(command: _F) -> _F:
    """Give a command --workers and --scheduler, for `chosen_workers`."""
    workers = click.option(
        "--workers", type=click.IntRange(1), metavar="N", help="Processes on this machine.  [default: all cores]"
    )
    scheduler = click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
    return workers(scheduler(command))


def chosen_workers(workers: int | None, scheduler: str | None) -> int | str:
    """Where chunks are to run: a scheduler's address, or a number of processes. The default is one for each core."""
    from .._batch.executors import cores

    if workers and scheduler:
        raise click.UsageError("--workers and --scheduler exclude each other.")
    if scheduler:
        require_extra("cluster")
    return scheduler or workers or cores()


def check_years(years: tuple[int, int] | None) -> None:
    """Raise if --years FIRST LAST was given the wrong way round."""
    if years is not None:
        first, last = years
        if last < first:
            raise click.BadParameter("the last year is before the first.", param_hint="--years")


def warn(message: str) -> None:
    click.echo(f"Warning: {message}", err=True)


def warn_of_each(messages: Iterable[str]) -> None:
    """Print each message as a warning."""
    for message in messages:
        warn(message)


def note(message: str) -> None:
    click.echo(f"Note: {message}", err=True)


def warn_of_leftovers(
    folder: Path, recognisers: Mapping[str, Callable[[Path], bool]], written: Collection[str], command: str
) -> None:
    """Name the files that an earlier run of the `command` left in the folder, and that this one has not `written`.

    `recognisers` has each name that the command may write, with a test of whether such a file is its own.
    """
    from .._text.ownership import is_earlier_output

    not_written = [name for name in recognisers if name not in written]
    stale = [name for name in not_written if is_earlier_output(folder / name, recognisers[name])]
    if stale:
        warn(f"these files in {shown(folder)} are from an earlier {command}: {', '.join(stale)}.")


def tell(log: MessageLog) -> None:
    """Print the warnings and notes so far, and forget them. Those to be shown last wait until the command ends."""
    for_the_end = [message for message in log.warnings if message.is_shown_last]
    click.get_current_context().find_root().call_on_close(lambda: warn_of_each(grouped(for_the_end)))
    warn_of_each(grouped(message for message in log.warnings if not message.is_shown_last))
    for message in grouped(log.notes):
        note(message)
    log.warnings = Messages()
    log.notes = Messages()


@contextmanager
def message_log() -> Iterator[MessageLog]:
    """A log whose warnings are printed, and whose faults are raised, however the block ends."""
    log = MessageLog()
    try:
        with log.catching(outermost=True):
            yield log
    finally:
        tell(log)
    log.raise_errors()


@contextmanager
def progress(length: int, label: str, wanted: bool = True) -> Iterator[Callable[[int], None]]:
    """Show a progress bar, if it is `wanted` and there is a terminal. Gives a function that moves it on by so much."""
    hidden = not (wanted and sys.stderr.isatty())
    least_move = max(1, length // _MOST_BAR_UPDATES)
    with click.progressbar(
        length=length, label=label, file=sys.stderr, hidden=hidden, update_min_steps=least_move
    ) as bar:
        yield bar.update
        bar.update(length)


class _StatusLine:
    """Says how work is going: on one line that is redrawn in a terminal, and on a new line now and then elsewhere."""

    def __init__(self) -> None:
        self._in_terminal = sys.stderr.isatty()
        self._began = time.monotonic()
        self._due_seconds = _FIRST_SHOWN_SECONDS if self._in_terminal else _FIRST_LOGGED_SECONDS
        self._width_drawn = 0

    def say(self, text: str) -> None:
        """Show the text with the time so far, unless the last one was shown too recently."""
        seconds = time.monotonic() - self._began
        if seconds < self._due_seconds:
            return
        line = f"{seconds:.0f} s: {text}"
        if self._in_terminal:
            click.echo("\r" + line.ljust(self._width_drawn), err=True, nl=False)
            self._width_drawn = len(line)
            self._due_seconds = seconds + _REDRAWN_SECONDS
        else:
            click.echo(line, err=True)
            self._due_seconds = seconds + max(_LEAST_SECONDS_BETWEEN_LOGGED, seconds / 5)  # Ever more rarely.

    def erase(self) -> None:
        if self._width_drawn:
            click.echo("\r" + " " * self._width_drawn + "\r", err=True, nl=False)


@contextmanager
def status() -> Iterator[Callable[[str], None]]:
    """Give a function that says how work of unknown length is going. It may be called as often as is convenient."""
    line = _StatusLine()
    try:
        yield line.say
    finally:
        line.erase()


def note_compiling() -> None:
    """From now on, print a note whenever Numba has to compile the kernel."""
    from .._engine.announcing import compile_listeners

    compile_listeners[:] = [lambda: note("compiling the fast kernel. That takes a while, and is done once.")]


def is_nan(cell: object) -> bool:
    """Whether a cell of any type is NaN, which is the only value that differs from itself."""
    return bool(cell != cell)


def _cell_text(cell: object, number: str) -> str:
    if is_nan(cell):
        return ""
    return format(cell, number) if isinstance(cell, float) else str(cell)


def print_table(rows: Sequence[Sequence[object]], number: str = ".5g") -> None:
    """Print rows in columns. Floats get the format `number`, and NaN is left empty.

    A column is aligned to the left if the last row has text in it, and else to the right.
    """
    texts = [[_cell_text(cell, number) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    aligners = [str.ljust if isinstance(cell, str) else str.rjust for cell in rows[-1]]
    for row in texts:
        cells = [align(text, width) for text, width, align in zip(row, widths, aligners, strict=True)]
        click.echo("  ".join(cells).rstrip())


def printable(text: str) -> str:
    """The text with -> for →, if the output's code page lacks that arrow, as where Windows sends it to a file."""
    try:
        "→".encode(sys.stdout.encoding or "ascii")
    except UnicodeEncodeError:
        return text.replace("→", "->")
    return text


def typed(path: Path) -> str:
    """A path as the user would type it in a command: in quotation marks if it has a blank."""
    return f'"{shown(path)}"' if " " in shown(path) else shown(path)
