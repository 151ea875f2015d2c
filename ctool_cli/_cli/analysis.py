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
from . import look

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def numbers_in(text: str, where: Where, log: MessageLog) -> list[float]:
    found = [Numbers(log).parse(part.strip(), where, "a value") for part in text.split(",")]
    log.raise_errors()
    return found


def read_control(path: Path, settings: Sequence[str], values: Path | None, log: MessageLog) -> Control:
    return load_control(programs.control_path(path, log), read_overrides(settings, values, log), log)


def figure_path(output: Path | None, plot: bool | None, control: Control, more: Iterable[Path | None]) -> Path | None:
    """Where the figure goes, if there is to be one. Checks both outputs."""
    if output is None:
        if plot:
            raise click.UsageError("--plot draws beside the table, so it needs -o.")
        return None
    if output.suffix.lower() not in (".csv", ".xlsx"):
        raise click.BadParameter("the name must end in .csv or .xlsx.", param_hint="-o")
    figure = output.with_suffix(look.ending()) if look.wants_plot(plot) else None
    targets = [output, *filter(None, [figure])]
    require_targets(targets, [*(file.path for run in control.runs for file in run.files), *filter(None, more)])
    look.spare_other_figures([figure] if figure else [], written_with=output)
    require_writable(targets)
    return figure


def write(
    output: Path | None, rows: Iterable[Sequence[object]], figure: Path | None, draw: Callable[[], "Figure"]
) -> None:
    if output:
        with Transaction(precious=True) as transaction:
            write_rows(transaction, output, rows)
            if figure:
                look.save(transaction, figure, draw)
        click.echo(f"Written to {' and '.join(shown(path) for path in (output, figure) if path)}")
