"""Which runs the rows of a supply, yield or climate table are for.

A row is for the run that its column `run` names, for all of a field's runs if that is `*`, and else for the output run.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from .._arrays import Indices
from .._errors import MessageLog, Where, quoted
from .._frozen import frozen
from .._names import Names
from .._text.columns import Column
from .blocks import RowBlock, first_rows, is_average
from .tables import TableSource

_EVERY_RUN = "*"


@frozen
class Routing:
    texts: dict[str, set[str] | None]  # For each run that gets rows, their texts under `run`. None for all rows.
    average: dict[str, bool]  # Whether its rows have no years, and so come each year.

    def rows_for(self, run: str, block: RowBlock) -> Indices:
        if (wanted := self.texts[run]) is None:
            return np.arange(len(block))
        texts, codes = block.distinct("run")
        return np.flatnonzero(np.array([text in wanted for text in texts.to_pylist()], bool)[codes])

    def split(self, block: RowBlock) -> Iterator[tuple[str, RowBlock]]:
        for run in self.texts:
            if len(own := block.take(self.rows_for(run, block))):
                is_undated = self.average[run] and "year" in own.columns
                yield (
                    run,
                    replace(own, columns={n: c for n, c in own.columns.items() if n != "year"}) if is_undated else own,
                )


def routing_of(
    source: TableSource, columns: Mapping[str, Column], runs: Names, chain: Sequence[str], log: MessageLog
) -> Routing:
    """`chain` are the runs that a field goes through."""
    if "run" not in columns:
        return Routing({chain[-1]: None}, {chain[-1]: is_average(columns)})
    places: dict[str, Where] = {}
    dated: set[str] = set()
    for block in source.blocks({name: columns[name] for name in ("run", "year") if name in columns}, log):
        found, codes = block.distinct("run")
        texts = found.to_pylist()
        for text, row in zip(texts, first_rows(codes, len(texts)).tolist(), strict=True):
            places.setdefault(text, block.place("run").at(row))
        if "year" in columns:
            dated.update(texts[code] for code in np.flatnonzero(np.bincount(codes[~block.is_empty("year")])))
    texts_of: dict[str, set[str]] = {run: set() for run in chain}
    for text, where in places.items():
        with log.catching():
            for run in chain if text == _EVERY_RUN else [runs.require(text, where) if text else chain[-1]]:
                if run in texts_of:
                    texts_of[run].add(text)
                else:
                    log.note(source.origin, f"the rows of run {quoted(run)} are not used, as no field goes through it.")
    log.raise_errors()
    used: dict[str, set[str] | None] = {run: texts for run, texts in texts_of.items() if texts}
    if not used:
        raise source.origin.error(f"no row is for {' or '.join(chain)}. Correct the column 'run', or choose a --run.")
    return Routing(used, {run: "date" not in columns and dated.isdisjoint(texts_of[run]) for run in used})


def warn_of_template(routing: Routing, source: TableSource, what: str, chain: Sequence[str], log: MessageLog) -> None:
    for run in [run for run in chain if run not in routing.texts]:
        log.warn(
            source.origin,
            f"run {run} uses the template's {what} for every field, so a field may gain or lose carbon just because "
            f"its own differs from that. To use each field's own, add a column 'run' with rows for {quoted(run)}, "
            f"or with {_EVERY_RUN} for all runs.",
        )
