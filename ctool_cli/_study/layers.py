"""Which rows of the table `management` make each year of a field under a scenario.

A *whole* row has a crop with its yield, a fallow, or plant carbon. Any other row is a *change*. A field's years are
built in layers: the first scenario's rows for all fields, then its rows for this field, and then the same for a later
scenario.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from .._errors import Report, Where
from .._field.yield_columns import DIRECT, YIELDS

_OF_THE_CROP = {*YIELDS, *DIRECT, "dry_matter_pct", "straw", "straw_dm_t_ha"}
_MANURE = {"amendment", "manure_fresh_t_ha", "manure_c_pct", "manure_c_t_ha"}
_REPLACED_TOGETHER = {
    **{name: set(YIELDS) for name in YIELDS},
    **dict.fromkeys(("manure_fresh_t_ha", "manure_c_t_ha"), _MANURE),
    "cover_crop": {"cover_crop", "cover_dm_t_ha"},
}


class Row(NamedTuple):
    line: int
    year: int | None
    crop: str  # As the catalogue names it, if it does.
    is_whole: bool
    cells: tuple[tuple[str, str], ...]  # Those that are filled, but for field, scenario and year.
    is_changed: bool = False


Year: TypeAlias = tuple[int | None, tuple[Row, ...]]
"""The year of the table that a year of the run repeats, and its rows."""


def _changed(rows: tuple[Row, ...], change: Row) -> tuple[Row, ...]:
    """What concerns the crop goes to each crop's row. The rest, such as manure, is given once."""
    given = {name: text for name, text in change.cells if name != "crop"}
    cleared = {name for each in given for name in _REPLACED_TOGETHER.get(each, (each,))}
    is_none = given.get("amendment", "").lower() in ("none", "no")
    changed = []
    for position, row in enumerate(rows):
        applies = row.is_whole and change.crop in ("", row.crop)
        gone = (cleared if applies else cleared - _OF_THE_CROP) | (_MANURE if is_none else set())
        cells = {name: text for name, text in row.cells if name not in gone}
        cells |= {name: text for name, text in given.items() if (applies if name in _OF_THE_CROP else not position)}
        if row.is_whole or cells.keys() - {"amendment", "manure_c_pct"}:
            changed.append(Row(change.line, row.year, row.crop, row.is_whole, tuple(cells.items()), is_changed=True))
    return tuple(changed)


@dataclass
class Layers:
    place: Callable[[int], Where]  # Of a line.
    report: Report
    facts: set[str] = field(default_factory=set)  # "repeats", "backwards" and "single years", as far as they occur.
    idle: dict[int, bool] = field(default_factory=dict)  # For the line of each change, whether it has met no row.

    def _rotation(self, by_year: dict[int, tuple[Row, ...]], years: range, below: list[Year] | None) -> list[Year]:
        first, count = min(by_year), len(by_year)
        origin = years[0] if first <= 1 else first
        self.facts |= {"repeats"} if origin + count <= years[-1] else set()
        self.facts |= {"backwards"} if origin > years[0] and below is None else set()
        sources = [first + (year - origin) % count for year in years]
        own: list[Year] = [(source, by_year[source]) for source in sources]
        return (
            own
            if below is None
            else [old if year < origin else new for year, old, new in zip(years, below, own, strict=True)]
        )

    def _with_whole_rows(self, rows: Sequence[Row], years: range, below: list[Year] | None) -> list[Year] | None:
        """They are a rotation of their own, unless they replace single years within the one below."""
        by_year: dict[int, tuple[Row, ...]] = {}
        for row in rows:
            if row.year is not None:
                by_year[row.year] = (*by_year.get(row.year, ()), row)
        if undated := tuple(row for row in rows if row.is_whole and row.year is None):
            if len(undated) > 1 or any(row.is_whole for each in by_year.values() for row in each):
                self.report.error(self.place(undated[-1].line), "the year is empty. Only a sole crop can do without.")
            return [(None, undated + by_year.get(year, ())) for year in years]
        first, last = min(by_year), max(by_year)
        gap = next((year for year in range(first, last) if year not in by_year), None)
        sources = [source for source, _ in below or () if source is not None]
        if below and (gap or (sources and max(min(sources), years[0] * (first > 1)) < first <= max(sources))):
            self.facts.add("single years")
            return [
                (source, by_year.get(year) or by_year.get(source or 0) or old)
                for year, (source, old) in zip(years, below, strict=True)
            ]
        if gap:
            remedy = "Add one; write 'fallow' for a year without a crop."
            self.report.error(
                self.place(by_year[gap - 1][-1].line), f"there is no row for the next year, {gap}. {remedy}"
            )
            return [(first, by_year[first])] * len(years)
        return self._rotation(by_year, years, below)

    def _with_change(self, change: Row, years: range, below: list[Year]) -> list[Year]:
        done: dict[int, tuple[Row, ...]] = {}  # By identity, since a rotation has the same rows again and again.
        found = list(below)
        for position, (year, (source, rows)) in enumerate(zip(years, below, strict=True)):
            if change.year in (None, year, source) and (
                not change.crop or any(row.crop == change.crop for row in rows)
            ):
                if id(rows) not in done:
                    done[id(rows)] = _changed(rows, change)
                found[position] = (source, done[id(rows)])
        self.idle[change.line] = self.idle.get(change.line, True) and not done
        return found

    def laid_over(self, below: list[Year] | None, layers: Sequence[Sequence[Row]], years: range) -> list[Year] | None:
        """`layers` are one scenario's rows for all fields, and for this one. None if there is no whole row yet."""
        changes: list[Row] = []
        for rows in layers:
            has_whole = any(row.is_whole for row in rows)
            below = self._with_whole_rows(rows, years, below) if has_whole else below
            changes += [row for row in rows if not row.is_whole and (row.year is None or not has_whole)]
        for change in changes:
            below = below and self._with_change(change, years, below)
        return below
