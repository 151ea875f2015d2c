"""What the headings of a wide table of measurements say: a run, a quantity, a time, or just a replicate."""

import re
from collections.abc import Callable, Collection, Sequence
from typing import TypeAlias

from ..._errors import Where
from ..._frozen import frozen
from ..._names import Names
from ..._text.dates import is_date
from ..._text.headings import YEAR_IN_A_HEADING, bare, spelling, words
from ..._text.records import Header

ImpliedCells: TypeAlias = dict[str, str]
"""What a heading says of the values below it, as the cells that they would have in a table with a row for each."""
_YEAR = re.compile(rf"(?:x|y|year_?)?{YEAR_IN_A_HEADING}")  # "2001", "x2001" or "year_2001"
_OF_A_YEAR = re.compile(rf"(.+?)[ _.-]*{YEAR_IN_A_HEADING}")  # "TotalC 2001"
_LIKE_CARBON = ("c", "soc", "stock", "carbon")
_DAY = re.compile(r"(?:days?|d)_?([0-9]{1,4})")  # "day_7" or "d7"
_REPLICATE = re.compile(
    r"(?:jar|rep|replicate|plot|block|sample|flask|pot|r)(?:_?[0-9]{1,3}|_[a-z])"
)  # "jar_1" or "rep_a"
_NUMBERED = re.compile(r"(.+?)[ _.-]+[0-9]{1,2}")  # "CO2_1"


@frozen
class _HeadingReader:
    """The ways to read a heading. Each gives None for a heading that is not of its kind."""

    runs: Names
    quantities: Names
    known_columns: Collection[str]  # What has a column of its own cannot be in the headings too.
    where: Where

    @property
    def _has_times(self) -> bool:
        """Whether the table has a column that dates its rows."""
        return not {"year", "date", "days", "day"}.isdisjoint(self.known_columns)

    def _name_among(self, names: Names, heading: str) -> ImpliedCells | None:
        """The run or the quantity that a heading names, unless the table has a column for such names."""
        name = None if names.kind in self.known_columns else names.find(heading, self.where)
        return {names.kind: name} if name else None

    def run(self, heading: str) -> ImpliedCells | None:
        return self._name_among(self.runs, heading)

    def quantity(self, heading: str) -> ImpliedCells | None:
        return self._name_among(self.quantities, heading)

    def time(self, heading: str) -> ImpliedCells | None:
        """A heading like 2001, day 7 or 2001-10-15."""
        if self._has_times:
            return None
        if year := _YEAR.fullmatch(spelling(heading)):
            return {"year": year[1]}
        if day := _DAY.fullmatch(spelling(heading)):
            return {"days": day[1]}
        return {"date": heading} if is_date(heading) else None

    def quantity_of_a_year(self, heading: str) -> ImpliedCells | None:
        """A heading like TotalC_2001; or like C_2001, which leaves the quantity open."""
        parts = _OF_A_YEAR.fullmatch(heading)
        if self._has_times or parts is None:
            return None
        name, year = parts.groups()
        if bare(name) in _LIKE_CARBON:
            return {"year": year}
        quantity = self.quantity(name)
        return None if quantity is None else {"year": year} | quantity

    def numbered_quantity(self, heading: str) -> ImpliedCells | None:
        """A heading like CO2_1, for one replicate of a quantity."""
        parts = _NUMBERED.fullmatch(heading)
        return self.quantity(parts[1]) if parts else None

    def replicate(self, heading: str) -> ImpliedCells | None:
        """A heading like jar1, which says nothing more of its values."""
        return {} if _REPLICATE.fullmatch("_".join(words(heading))) else None


def value_headings(
    header: Header, unknown: Sequence[int], known_columns: Collection[str], runs: Names, quantities: Names
) -> dict[int, ImpliedCells]:
    """Which of the columns at the `unknown` positions hold values, by the first reading that fits any."""
    reader = _HeadingReader(runs, quantities, known_columns, header.where)
    readings: list[Callable[[str], ImpliedCells | None]] = [
        reader.run,
        reader.quantity,
        reader.time,
        reader.quantity_of_a_year,
        reader.numbered_quantity,
        reader.replicate,
    ]
    for reading in readings:
        implied = {position: reading(header.names[position]) for position in unknown}
        fitting = {position: cells for position, cells in implied.items() if cells is not None}
        if fitting:
            return fitting
    return {}
