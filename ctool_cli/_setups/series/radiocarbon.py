"""Reads radiocarb.dat: the atmosphere's 14C, year by year."""

import re
from array import array

import numpy as np

from ... import _limits
from ..._errors import MessageLog, quoted
from ..._model.isotopes import Atmosphere
from ..._names import fold
from ..._text.cells import Numbers
from ..._text.headings import date_part
from ..._text.lines import Text
from ..._text.records import cells_of
from ..._text.rows import DataRows, data_rows, split


def _check_header(text: Text, rows: DataRows) -> None:
    for number, line in rows.above:
        names = cells_of(line, "\t") if text.sheet else split(line)[0]
        if len(names) == 2 and date_part(names[0]) == "year" and re.search("d14c|δ14c|delta|‰|f14c", fold(names[1])):
            raise text.at(number).error(
                f"{quoted(names[1])} is not percent modern. Convert it: 100 + d14C/10, or 100 times F14C."
            )


def read_atmosphere(text: Text, log: MessageLog) -> Atmosphere:
    rows = data_rows(text, log)
    _check_header(text, rows)
    numbers = Numbers(log, comma_expected=";" in rows.separators)
    first, values = None, array("d")
    for row, (number, found) in enumerate(zip(rows.numbers, rows.cells, strict=True)):
        where = text.at(number)
        if row in rows.flaws:
            raise where.error(rows.flaws[row])
        if len(found) != 2:
            raise where.error(f"{quoted(' '.join(found))} is not a year and a percent-modern value. Write those two.")
        year, value = numbers.whole(found[0], where, "the year"), numbers.parse(found[1], where, "percent modern")
        if year is not None and abs(year) > _limits.YEAR:
            raise where.error(f"the year {year} is over the limit of {_limits.YEAR:,}. Check it.")
        if first is None:
            first = year
        elif year is not None and year != first + len(values):
            raise where.error(f"the year is {year}, but {first + len(values)} is due. List every year once, in order.")
        if value < 0:
            log.error(where, f"percent modern is {value:g}. It cannot be negative: write 100 + d14C/10.")
        elif not 50 < value < 300 and not values:
            log.warn(where, f"{value:g} is far from the atmosphere's 100 to 200 percent modern. Check the unit.")
        values.append(value)
    numbers.finish()
    if first is None:
        raise text.at().error("the file has no data lines. Write a year and its percent modern on each line.")
    return Atmosphere(first, np.nan_to_num(np.array(values)))
