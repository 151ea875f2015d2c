"""Which runs the rows of a supply, yield or climate table are for.

A row is for the run that its column `run` names, for all of a field's runs if that is `*`, and else for the output run.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Indices
from .._errors import MessageLog, Where, quoted
from .._frozen import frozen
from .._names import Names
from .._text.columns import Column
from .blocks import RowBlock, is_average
from .tables import TableSource

_EVERY_RUN = "*"


@frozen
class Routing:
    """Which of a table's rows each run gets. Both fields are by the run's name, and lack the runs that get none."""

    texts: dict[str, set[str] | None]  # What its rows have in the column `run`. None if it gets all rows.
    average: dict[str, bool]  # Whether its rows have no years, and so come each year.

    def _rows_for(self, run: str, block: RowBlock) -> Indices:
        """The positions of a run's rows in the block."""
        wanted = self.texts[run]
        if wanted is None:
            return np.arange(len(block))
        texts, codes = block.distinct("run")
        is_wanted = np.array([text in wanted for text in texts.to_pylist()], bool)
        return np.flatnonzero(is_wanted[codes])

    def rows_of(self, run: str, block: RowBlock) -> RowBlock:
        """A run's rows in the block, which may be none. If they have no years, that column is left out."""
        rows = block.take(self._rows_for(run, block))
        return rows.without_column("year") if self.average[run] else rows

    def split(self, block: RowBlock) -> Iterator[tuple[str, RowBlock]]:
        """The name of each run that has rows in the block, with its `rows_of`."""
        for run in self.texts:
            rows = self.rows_of(run, block)
            if len(rows):
                yield run, rows


class _RunColumn(NamedTuple):
    """What a table has in its column `run`."""

    first_places: dict[str, Where]  # Of each distinct text.
    with_years: set[str]  # The texts for which some row has a year.


def _read_run_column(source: TableSource, columns: Mapping[str, Column], log: MessageLog) -> _RunColumn:
    """Go through the whole table for its column `run`, and for its years if it has any."""
    first_places: dict[str, Where] = {}
    with_years: set[str] = set()
    layout = {name: columns[name] for name in ("run", "year") if name in columns}
    for block in source.blocks(layout, log):
        in_block = block.distinct("run")
        texts = in_block.texts.to_pylist()
        for text, row in zip(texts, in_block.first_rows().tolist(), strict=True):
            first_places.setdefault(text, block.place("run").at(row))
        if "year" in columns:
            rows_with_years = np.bincount(in_block.codes[~block.is_empty("year")])  # [text]
            with_years.update(texts[code] for code in np.flatnonzero(rows_with_years))
    return _RunColumn(first_places, with_years)


def _runs_meant(text: str, where: Where, runs: Names, chain: Sequence[str]) -> Sequence[str]:
    """The runs that a text in the column `run` stands for. Raises if it names none of the control file's `runs`."""
    if text == _EVERY_RUN:
        return chain
    if not text:
        return [chain[-1]]
    return [runs.require(text, where)]


def routing_of(
    source: TableSource, columns: Mapping[str, Column], runs: Names, chain: Sequence[str], log: MessageLog
) -> Routing:
    """Read which runs a table's rows are for. `chain` names those of all `runs` that a field goes through."""
    if "run" not in columns:
        return Routing(texts={chain[-1]: None}, average={chain[-1]: is_average(columns)})
    run_column = _read_run_column(source, columns, log)
    texts_of: dict[str, set[str]] = {run: set() for run in chain}
    for text, where in run_column.first_places.items():
        with log.catching():
            for run in _runs_meant(text, where, runs, chain):
                if run in texts_of:
                    texts_of[run].add(text)
                else:
                    log.note(source.origin, f"the rows of run {quoted(run)} are not used, as no field goes through it.")
    log.raise_errors()

    with_rows = [run for run in chain if texts_of[run]]
    if not with_rows:
        raise source.origin.error(f"no row is for {' or '.join(chain)}. Correct the column 'run', or choose a --run.")
    return Routing(
        texts={run: texts_of[run] for run in with_rows},
        average={run: "date" not in columns and run_column.with_years.isdisjoint(texts_of[run]) for run in with_rows},
    )


def warn_of_template(routing: Routing, source: TableSource, what: str, chain: Sequence[str], log: MessageLog) -> None:
    """Warn of each run in the `chain` that gets no rows. `what` is "supply" or "microclimate"."""
    for run in chain:
        if run in routing.texts:
            continue
        log.warn(
            source.origin,
            f"run {run} uses the template's {what} for every field, so a field may gain or lose carbon just because "
            f"its own differs from that. To use each field's own, add a column 'run' with rows for {quoted(run)}, "
            f"or with {_EVERY_RUN} for all runs.",
        )
