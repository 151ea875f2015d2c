"""Reads radiocarb.dat: the atmosphere's 14C, year by year."""

from array import array

import numpy as np

from ... import _limits
from ..._errors import MessageLog, Where, quoted
from ..._model.isotopes import Atmosphere
from ..._names import fold
from ..._patterns import pattern
from ..._text.cells import Numbers
from ..._text.headings import date_part
from ..._text.lines import Text
from ..._text.records import cells_of
from ..._text.rows import DataRows, data_rows, split

_OTHER_UNIT = pattern("d14c|δ14c|delta|‰|f14c")
# In percent modern. A first value outside this range is probably in another unit.
_LOWEST_LIKELY = 50
_HIGHEST_LIKELY = 300


def _refuse_other_unit(text: Text, rows: DataRows) -> None:
    """Raise if a header above the data says that the values are d14C or F14C."""
    for number, line in rows.above:
        if text.sheet:
            names = cells_of(line, "\t")
        else:
            names, _ = split(line)
        is_header = len(names) == 2 and date_part(names[0]) == "year"
        if is_header and _OTHER_UNIT.search(fold(names[1])):
            raise text.at(number).error(
                f"{quoted(names[1])} is not percent modern. Convert it: 100 + d14C/10, or 100 times F14C."
            )


def _check_year(year: int, due: int | None, where: Where) -> None:
    """Raise unless the year is the one that is `due`. None stands for the first line, which may have any."""
    if abs(year) > _limits.YEAR:
        raise where.error(f"the year {year} is over the limit of {_limits.YEAR:,}. Check it.")
    if due is not None and year != due:
        raise where.error(f"the year is {year}, but {due} is due. List every year once, in order.")


def read_atmosphere(text: Text, log: MessageLog) -> Atmosphere:
    """Read lines of a year and its 14C in percent modern. The years must follow each other without gaps."""
    rows = data_rows(text, log)
    _refuse_other_unit(text, rows)
    numbers = Numbers(log, comma_expected=";" in rows.separators)
    first_year = None
    values = array("d")
    for row, (number, cells) in enumerate(zip(rows.numbers, rows.cells, strict=True)):
        where = text.at(number)
        if row in rows.flaws:
            raise where.error(rows.flaws[row])
        if len(cells) != 2:
            raise where.error(f"{quoted(' '.join(cells))} is not a year and a percent-modern value. Write those two.")
        year = numbers.whole(cells[0], where, "the year")
        value = numbers.parse(cells[1], where, "percent modern")
        if year is not None:
            due = None if first_year is None else first_year + len(values)
            _check_year(year, due, where)
        if first_year is None:
            first_year = year
        if value < 0:
            log.error(where, f"percent modern is {value:g}. It cannot be negative: write 100 + d14C/10.")
        elif not values and not _LOWEST_LIKELY < value < _HIGHEST_LIKELY:
            log.warn(where, f"{value:g} is far from the atmosphere's 100 to 200 percent modern. Check the unit.")
        values.append(value)
    numbers.finish()
    if first_year is None:
        raise text.at().error("the file has no data lines. Write a year and its percent modern on each line.")
    return Atmosphere(first_year, np.nan_to_num(np.array(values)))
