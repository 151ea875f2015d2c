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

NOT_CONVERGED = 3
_FIRST_LOGGED_SECONDS = 5.0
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


def value_options(function: _F) -> _F:
    function = click.option(
        "--values", type=PATH, metavar="CSV", help="Take parameter values from a table, such as a fit's parameters.csv."
    )(function)
    return click.option(
        "--set",
        "settings",
        multiple=True,
        metavar="NAME=VALUE",
        help="Change a parameter in every run, or with RUN:NAME=VALUE in one. 'ctool check' lists the names.",
    )(function)


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        click.echo(f"Warning: {message}", err=True)


def note(message: str) -> None:
    click.echo(f"Note: {message}", err=True)


def warn_of_leftovers(
    folder: Path, recognisers: Mapping[str, Callable[[Path], bool]], written: Collection[str], command: str
) -> None:
    """Name the files that an earlier run of the `command` left in the folder, and that this one has not `written`."""
    from .._text.ownership import is_earlier_output

    others = {name: recognise for name, recognise in recognisers.items() if name not in written}
    if stale := [name for name, recognise in others.items() if is_earlier_output(folder / name, recognise)]:
        warn([f"these files in {shown(folder)} are from an earlier {command}: {', '.join(stale)}."])


def tell(log: MessageLog) -> None:
    """Print the warnings and notes so far, and forget them. Those to be shown last wait until the command ends."""
    last = [warning for warning in log.warnings if warning.is_shown_last]
    click.get_current_context().find_root().call_on_close(lambda: warn(grouped(last)))
    warn(grouped(warning for warning in log.warnings if not warning.is_shown_last))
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
    """A progress bar, in a terminal only."""
    hidden = not (wanted and sys.stderr.isatty())
    with click.progressbar(
        length=length, label=label, file=sys.stderr, hidden=hidden, update_min_steps=max(1, length // 500)
    ) as bar:
        yield bar.update
        bar.update(length)


@contextmanager
def status() -> Iterator[Callable[[str], None]]:
    """Says how work of unknown length is going: on one line in a terminal, and now and then if redirected."""
    in_terminal, began = sys.stderr.isatty(), time.monotonic()
    due, width = 0.5 if in_terminal else _FIRST_LOGGED_SECONDS, 0

    def say(text: str) -> None:
        nonlocal due, width
        if (seconds := time.monotonic() - began) >= due:
            line = f"{seconds:.0f} s: {text}"
            click.echo(f"\r{line:<{width}}" if in_terminal else line, err=True, nl=not in_terminal)
            due, width = seconds + (0.2 if in_terminal else max(10, seconds / 5)), len(line)

    try:
        yield say
    finally:
        if in_terminal and width:
            click.echo(f"\r{'':<{width}}\r", err=True, nl=False)


def note_compiling() -> None:
    from .._engine.announcing import compile_listeners

    compile_listeners[:] = [
        lambda: click.echo("Note: compiling the fast kernel. That takes a while, and is done once.", err=True)
    ]


def print_table(rows: Sequence[Sequence[object]], number: str = ".5g") -> None:
    """Columns under a header: text to the left, numbers to the right."""
    texts = [
        ["" if cell != cell else f"{cell:{number}}" if isinstance(cell, float) else str(cell) for cell in row]
        for row in rows
    ]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    left = [isinstance(cell, str) for cell in rows[-1]]
    for row in texts:
        cells = (
            cell.ljust(w) if is_text else cell.rjust(w) for cell, w, is_text in zip(row, widths, left, strict=True)
        )
        click.echo("  ".join(cells).rstrip())


def worker_options(function: _F) -> _F:
    function = click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")(
        function
    )
    return click.option(
        "--workers", type=click.IntRange(1), metavar="N", help="Processes on this machine.  [default: all cores]"
    )(function)


def chosen_workers(workers: int | None, scheduler: str | None) -> int | str:
    from .._batch.executors import cores

    if workers and scheduler:
        raise click.UsageError("--workers and --scheduler exclude each other.")
    if scheduler:
        require_extra("cluster")
    return scheduler or workers or cores()


def printable(text: str) -> str:
    """With plain arrows if the output's code page has no other, as where Windows sends it to a file."""
    try:
        "→".encode(sys.stdout.encoding or "ascii")
    except UnicodeEncodeError:
        return text.replace("→", "->")
    return text


def typed(path: Path) -> str:
    """As it stands in a command."""
    return f'"{shown(path)}"' if " " in shown(path) else shown(path)
