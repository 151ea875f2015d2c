"""What `ctool ages` and `ctool sensitivity` share: a table, and a figure beside it."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .._errors import MessageLog, Where, shown
from .._running import Control, load_control
from .._setups import programs
from .._setups.values import read_overrides
from .._text.cells import Numbers
from .._text.output import Transaction, require_targets, require_writable
from .._text.tables_out import write_rows
from . import console, look
from .jobs import inputs_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def numbers_in(text: str, where: Where, log: MessageLog) -> list[float]:
    """The numbers in an option's text, which has commas between them. Raises if any is not a number."""
    numbers = [Numbers(log).parse(part.strip(), where, "a value") for part in text.split(",")]
    log.raise_errors()
    return numbers


def read_control(path: Path, settings: Sequence[str], values: Path | None, log: MessageLog) -> Control:
    """The set-up at `path`, with the `settings` of --set and the table of --values applied."""
    return load_control(programs.control_path(path, log), read_overrides(settings, values, log), log)


def figure_path(
    output: Path | None, plot: bool | None, control: Control, other_inputs: Iterable[Path | None]
) -> Path | None:
    """Where the figure goes, beside the table `output`, or None if there is to be no figure.

    Raises if either file cannot be written, or would replace a file of the set-up or one of the `other_inputs`.
    """
    if output is None:
        if plot:
            raise click.UsageError("--plot draws beside the table, so it needs -o.")
        return None
    if output.suffix.lower() not in (".csv", ".xlsx"):
        raise click.BadParameter("the name must end in .csv or .xlsx.", param_hint="-o")
    figure = output.with_suffix(look.ending()) if look.wants_plot(plot) else None
    targets = console.given_paths(output, figure)
    require_targets(targets, inputs_of(control) + console.given_paths(*other_inputs))
    look.spare_other_figures(console.given_paths(figure), written_with=output)
    require_writable(targets)
    return figure


def write(
    output: Path | None, rows: Iterable[Sequence[object]], figure: Path | None, draw: Callable[[], "Figure"]
) -> None:
    """Write the `rows` to `output`, and what `draw` makes to `figure`. Without an `output`, nothing is written."""
    if output is None:
        return
    with Transaction(precious=True) as transaction:
        write_rows(transaction, output, rows)
        if figure:
            look.save(transaction, figure, draw)
    click.echo(f"Written to {' and '.join(map(shown, console.given_paths(output, figure)))}")
