"""The table `management`: each field's yearly carbon under each scenario, by the rules of `ctool supply`.

The rows are first dealt out to one scratch file for each chunk of fields, so the table need not fit in memory.
"""

import math
import pickle
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import numpy as np

from .._arrays import Array, Indices, Mask
from .._errors import Report, quoted
from .._field.catalogue import FALLOW, Catalogue, name_in
from .._field.yield_columns import DIRECT, SERIES, YIELDS, form_of, match_yield_columns
from .._field.yields import KINDS, carbon_of
from .._frozen import frozen
from .._names import difference, loosely
from .._patterns import pattern
from .._text.cells import MISSING
from .._text.columns import Column, Form
from .._text.places import Lines
from .._text.records import Header
from .._text.table import Table
from .fields import Fields
from .layers import Layers, Row, Year
from .sources import Sources

UNNAMED = "baseline"
_MOST_SCENARIOS = 100
_ALL_FIELDS = -1
_PUNCTUATION = pattern(r"[_;:!'\"]|[.,](?![0-9])|-(?=[^\W\d])")  # Not a decimal mark, nor the sign of a number.
_NOTES = {
    "repeats": "management that ends early is repeated as a rotation.",
    "single years": "whole rows within the years of the rotation that they build on replace just those years.",
}


@frozen
class Carbon:
    """For some fields, as [field, scenario, year of the run, ...]."""

    amounts: Array  # Of each kind, t C/ha.
    crop: Indices  # Among `crops`.
    crops: list[str]
    has: Mask  # [field, scenario]: whether the scenario concerns the field.


def _unpunctuated(name: str) -> str:
    return _PUNCTUATION.sub("", loosely(unicodedata.normalize("NFKC", name)))


def match_header(header: Header, form: Form, report: Report) -> dict[str, Column]:
    return match_yield_columns(header, form, report)[0]


@dataclass
class Management:
    fields: Fields
    catalogue: Catalogue
    scratch: Path
    chunk_size: int
    report: Report
    scenarios: dict[str, int] = field(default_factory=dict)  # In the order of the table.
    defaults: dict[str, None] = field(default_factory=dict)
    _general: dict[str, list[Row]] = field(default_factory=lambda: defaultdict(list))
    _table: Table = field(init=False)

    def _rows(self, table: Table) -> Iterator[Row]:
        known = {FALLOW: None, **self.catalogue.covers, **self.catalogue.crops}
        crop_named = cache(lambda text: text and (name_in(text, self.catalogue.crops) or name_in(text, known) or text))
        years = table.within("year", 0, 9999, math.nan) if "year" in table else table.date_parts({})[0]
        table.wholes("year", 0, 9999, default=0)
        names = [name for name in table.cells if name not in (*SERIES, "year", "date")]
        columns = zip(*(table.cells[name] for name in names), strict=True)
        for line, year, texts in zip(table.lines.numbers.tolist(), years.tolist(), columns, strict=True):
            cells = {name: text for name, text in zip(names, texts, strict=True) if text not in MISSING}
            crop = crop_named(cells.get("crop", ""))
            is_whole = DIRECT[0] in cells or (
                bool(crop) and (crop not in self.catalogue.crops or not cells.keys().isdisjoint(YIELDS))
            )
            yield Row(line, None if math.isnan(year) else int(year), crop, is_whole, tuple(cells.items()))

    def read(self, sources: Sources) -> None:
        report, has_unnamed = self.report, False
        for table in sources.tables("management", form_of(self.catalogue), match_header):
            self._table, piles = table.take(np.zeros(0, np.int64)), defaultdict[int, list[tuple[int, str, Row]]](list)
            keys = zip(*(table.texts(name, required=False) for name in SERIES), self._rows(table), strict=True)
            for position, (name, scenario, row) in enumerate(keys):
                is_stray = bool(name) and name not in self.fields.position
                has_unnamed = has_unnamed or not (scenario or is_stray)
                scenario = unicodedata.normalize("NFC", scenario) or UNNAMED
                if scenario not in self.scenarios:
                    self._add_scenario(scenario, table, position)
                if is_stray:
                    with report.catching():
                        self.fields.find(name, table.place("field").at(position))
                elif not name:
                    self._general[scenario].append(row)
                else:
                    piles[self.fields.position[name] // self.chunk_size].append(
                        (self.fields.position[name], scenario, row)
                    )
            for chunk, rows in piles.items():
                with (self.scratch / f"management-{chunk}").open("ab") as file:
                    pickle.dump([(each, scenario, tuple(row)) for each, scenario, row in rows], file)
        order = sorted(self.scenarios, key=lambda name: not (has_unnamed and name == UNNAMED))
        self.scenarios = {name: position for position, name in enumerate(order)}

    def _add_scenario(self, name: str, table: Table, row: int) -> None:
        where = table.place("scenario").at(row)
        if len(self.scenarios) == _MOST_SCENARIOS:
            raise where.error(f"there are over {_MOST_SCENARIOS} scenarios. Split the study.")
        if twin := next((other for other in self.scenarios if loosely(other) == loosely(name)), None):
            self.report.error(where, f"{quoted(name)} would be a scenario of its own. {difference(name, twin)}")
        elif twin := next((other for other in self.scenarios if _unpunctuated(other) == _unpunctuated(name)), None):
            self.report.warn(
                where, f"{quoted(name)} and {quoted(twin)} are run as two scenarios. If they are one, spell them alike."
            )
        self.scenarios[name] = len(self.scenarios)

    def _rows_of_chunk(self, chunk: int) -> dict[int, dict[str, list[Row]]]:
        found: dict[int, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
        path = self.scratch / f"management-{chunk}"
        if path.exists():
            with path.open("rb") as file:
                while file.peek(1):
                    for position, scenario, row in pickle.load(file):
                        found[position][scenario].append(Row(*row))
            path.unlink()
        return found

    def _years_of(self, position: int, own: dict[str, list[Row]], layers: Layers) -> list[list[Year] | None]:
        """For each scenario; None for one without any row for the field."""
        years, found = range(self.fields.first[position], self.fields.last[position] + 1), list[list[Year] | None]()
        for name in self.scenarios:
            rows = (self._general.get(name, []), own.get(name, []))
            found.append(layers.laid_over(found[0] if found else None, rows, years) if any(rows) else None)
            if found[0] is None:
                self.report.error(
                    self.fields.lines.at(position),
                    f"the first scenario, {quoted(name)}, gives {quoted(self.fields.names[position])} no crop "
                    "with a yield, nor plant carbon or a fallow. Add rows to the management.",
                )
                return [None] * len(self.scenarios)
        return found

    def _carbon_of(self, rows: Sequence[Row], report: Report) -> tuple[Array, list[str]]:
        filled = [dict(row.cells) for row in rows]
        cells = {name: [each.get(name, "") for each in filled] for name in self._table.cells}
        lines = Lines(self._table.lines.origin, np.array([row.line for row in rows], np.int64))
        carbon = carbon_of(replace(self._table, cells=cells, lines=lines, report=report), self.catalogue)
        self.defaults |= dict.fromkeys(carbon.defaults)
        return carbon.amounts, carbon.crops

    def _yearly(self, years: Sequence[tuple[Row, ...]]) -> tuple[Array, list[str]]:
        """The carbon and the first crop of each. A fault that a changed row only inherits is not reported again."""
        amounts, crops, inherited = np.zeros((len(years), len(KINDS))), [""] * len(years), set[str]()
        for is_changed in (False, True):
            chosen = [
                (position, row) for position, rows in enumerate(years) for row in rows if row.is_changed == is_changed
            ]
            if not chosen:
                continue
            trial = Report()
            with trial.catching(outermost=True):
                found, _ = self._carbon_of([row for _, row in chosen], trial)
                np.add.at(amounts, [position for position, _ in chosen], found)
            for said in (trial.errors, trial.warnings):
                for text in [text for text in said if text.rpartition(": ")[2] in inherited]:
                    del said[text]
            inherited = {text.rpartition(": ")[2] for text in (*trial.errors, *trial.warnings)}
            self.report.adopt(trial)
        for position, rows in enumerate(years):
            named = [row.crop for row in rows if row.is_whole]
            crops[position] = named[0] if named else ""
            if len(set(named)) < len(named):
                where = replace(self._table.lines.origin, line=rows[-1].line)
                self.report.warn(
                    where, f"{named[0] or 'plant carbon'} is there twice in one year. The rows are added up."
                )
        return amounts, crops

    def _chunk(self, chunk: int, layers: Layers) -> Carbon:
        fields, own = self.fields, self._rows_of_chunk(chunk)
        positions = range(chunk * self.chunk_size, min((chunk + 1) * self.chunk_size, len(fields.names)))
        longest = int((fields.last - fields.first)[positions].max()) + 1
        codes = np.zeros((len(positions), len(self.scenarios), longest), np.int64)
        known: dict[tuple[Row, ...], int] = {(): 0}
        alike: dict[tuple[int, int, int], int] = {}
        for row, position in enumerate(positions):
            key = (position if position in own else _ALL_FIELDS, fields.first[position], fields.last[position])
            if alike.setdefault(key, row) != row:
                codes[row] = codes[alike[key]]
                continue
            for scenario, years in enumerate(self._years_of(position, own.get(position, {}), layers)):
                codes[row, scenario, : len(years or ())] = [
                    known.setdefault(rows, len(known)) for _, rows in years or ()
                ]
        amounts, crops = self._yearly(list(known))
        names, crop = np.unique(crops, return_inverse=True)
        return Carbon(amounts[codes], crop[codes], names.tolist(), codes[:, :, 0] > 0)

    def chunks(self) -> Iterator[Carbon]:
        origin = self._table.lines.origin
        layers = Layers(lambda line: replace(origin, line=line), self.report)
        for chunk in range(-(-len(self.fields.names) // self.chunk_size)):
            yield self._chunk(chunk, layers)
        for line in [line for line, is_idle in layers.idle.items() if is_idle][:10]:
            self.report.error(
                replace(origin, line=line),
                "this row has no yield, so it is a change, but no row of its year and crop is there to be changed. "
                "Give the yield, or correct the year or crop.",
            )
        for fact in _NOTES.keys() & layers.facts:
            self.report.note(origin, _NOTES[fact])
        if "backwards" in layers.facts:
            self.report.warn(
                origin, "the management starts after a field's stock. Its rotation is taken back until then."
            )
