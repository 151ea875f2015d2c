"""Reads the supply file."""

from array import array
from collections.abc import Sequence

import numpy as np

from .._errors import Report, Where
from .._model.description import Supply
from .._model.isotopes import Isotope
from .._names import Names
from .._text import cells
from .._text.dates import DATE
from .._text.lines import Text
from . import checks
from .dated import SPLIT_DECIMAL, DatedTable, split_decimal


def read_supply(text: Text, products: Sequence[str], average: bool, column: Isotope | None, report: Report) -> Supply:
    """`column` is the isotope that the lines give, if any."""
    table, names = DatedTable(text, average, "UseAverageAmounts", report), Names("product", products)
    product, amount, label = array("q"), array("d"), array("d")
    form = table.form("product, amount" + (f" and {column.unit}" if column else ""))
    unused: Where | None = None
    for where, date, rest, separator in table.rows(products):
        if rest and rest[0] not in names.position and not DATE.fullmatch(date[0]):
            shifted = rest[1:2] if average else date[-1:]
            if shifted and names.find(shifted[0], where) and cells.NUMBER.fullmatch(rest[0]):
                raise table.contradiction(where)
        if len(rest) < (3 if column else 2):
            table.refuse(where, f"has too few columns. {form}")
        elif len(rest) > 3 or (len(rest) == 3 and not column and not cells.NUMBER.fullmatch(rest[2])):
            table.refuse(where, f"has too many columns. {form} Begin a comment with '/'.")
        elif not column and split_decimal(separator, rest[1], rest[2:]):
            table.refuse(where, SPLIT_DECIMAL)
        else:
            with report.catching():
                position = names.index(rest[0], where)
                if table.accept(where, date):
                    product.append(position)
                    amount.append(table.numbers.parse(rest[1], where, "the amount"))
                    if column:
                        label.append(table.numbers.parse(rest[2], where, column.unit))
                    elif len(rest) == 3:
                        unused = unused or where
    dates, lines = table.finish()
    if not len(dates) and not report.errors:
        report.warn(text.at(), "the file has no data lines, so nothing is supplied.")
    if unused:
        report.warn(
            unused,
            "the column after the amount is not used. It is read for 13C, SupplyFileWith14C Y and ReadTAG Y only.",
        )
    amounts = np.array(amount)
    content = checks.supply(amounts, np.array(label), column, lines, report)
    return Supply(average, dates, np.array(product, np.int64), amounts, content, np.zeros(len(dates), np.int64))
