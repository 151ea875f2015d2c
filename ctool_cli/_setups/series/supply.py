"""Reads the supply file."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..._arrays import Indices
from ..._errors import MessageLog, quoted
from ..._model.description import Supply
from ..._model.isotopes import Isotope
from ..._names import Names, fold
from ..._patterns import pattern
from ..._text import cells
from ..._text.columns import Column
from ..._text.headings import bare, before_brackets, words
from ..._text.lines import Text
from ..._text.records import Header
from ..._text.table import CellTable
from . import checks, dated_columns
from .dated import DatedFile, DatedText, open_source
from .dated_header import roles_of

_VALUES = ("product", "amount", "isotope")
# Patterns for the words in a heading that name each unit of an isotope.
_ISOTOPES = {"d13C": "(d|δ|delta)?(13c|c13)", "d14C": "(d|δ|delta)(14c|c14)", "PM": "pmc?|percentmodern", "TAG": "tag"}
# Patterns for the words that give a column its role. The first that fits wins. A "label" tells fields apart, and
# "yearly" and "other" are columns of the tables that `ctool supply` reads.
_ROLES = {
    "isotope": "|".join(["isotope|label|14c|c14", *_ISOTOPES.values()]),
    "product": "products?|produkt|addtype|material",
    "label": "field|plot|treatment|scenario|site|run|mark|parcel",
    "yearly": "c?(in)?(top|sub|man)|topsoil|subsoil",
    "other": "yield|n|nitrogen|area|depth|unit|dm",
    "amount": "amounts?|mængde|menge|carbon|c|input|quantity|supply",
}
_UNUSED_ISOTOPE = "is not used. It is read for 13C, SupplyFileWith14C Y and ReadTAG Y only."
_AMENDMENT = pattern("manure|slurry|straw|compost")
_UNKNOWN_PRODUCT = -1


def _matching(patterns: Mapping[str, str], heading: str) -> list[str]:
    """The keys of those `patterns` that fit the whole heading, or one of its words."""
    spellings = [bare(heading), *words(heading)]
    return [key for key, regex in patterns.items() if any(re.fullmatch(regex, word) for word in spellings)]


def role_of(heading: str) -> str | None:
    """Which of the `_ROLES` a heading names, apart from a unit in brackets. None if it names none."""
    return next(iter(_matching(_ROLES, before_brackets(heading))), None)


def _needed_values(isotope: Isotope | None) -> tuple[str, ...]:
    """The columns after the date that a run reads."""
    return _VALUES if isotope else ("product", "amount")


def _product_is_shifted(source: DatedText, row: int, date: list[str], values: list[str], products: Names) -> bool:
    """Whether a row has a number where its product should be, and the product beside it.

    The product is one cell too late if an average file has years, and one too early if a dated file has none.
    """
    beside = values[1:2] if source.average else date[-1:]
    return bool(beside and products.find(beside[0], source.at(row)) and cells.NUMBER.fullmatch(values[0]))


def _by_position(source: DatedText, products: Names, isotope: Isotope | None, log: MessageLog) -> CellTable:
    """The table of a file without a header: date, product, amount and, if the run reads one, the isotope value."""
    rows = dated_columns.split_rows(source, len(_VALUES), log)
    needed = _needed_values(isotope)
    remedy = source.how_to_write(f"product, amount and {isotope.unit}" if isotope else "product, amount")
    has_warned = False
    for row, (date, values) in enumerate(rows):
        may_be_shifted = values and values[0] not in products.position and len(date) > 1
        if may_be_shifted and _product_is_shifted(source, row, date, values, products):
            raise source.year_error(row)
        if len(values) == len(needed):
            continue
        if len(values) < len(needed):
            source.mark_flawed(row, f"has too few columns. {remedy}")
        elif len(values) > len(_VALUES) or not cells.NUMBER.fullmatch(values[-1]):
            source.mark_flawed(row, f"has too many columns. {remedy} Begin a comment with '/'.")
        elif dated_columns.may_be_split_decimal(source.rows.separators[row], values[1], values[2:]):
            source.mark_flawed(row, dated_columns.SPLIT_DECIMAL)
        elif not has_warned:
            has_warned = True
            log.warn(source.at(row), f"the column after the amount {_UNUSED_ISOTOPE}")
    positions = {name: position for position, name in enumerate(needed)}
    return dated_columns.by_position(source, rows, positions, log)


def check_isotope_heading(header: Header, position: int, isotope: Isotope) -> None:
    """Refuse a column that is named for another isotope or unit than the run reads."""
    heading = header.names[position]
    units = _matching(_ISOTOPES, heading)
    if units and isotope.unit not in units:
        raise header.at(position).error(
            f"the column {quoted(heading)} holds {units[0]}, but the run reads {isotope.unit}. "
            "Convert the values, or change IsotopeType or UsePercentModern."
        )


def _column_of(name: str, header: Header, roles: Sequence[str | None]) -> Column:
    """The column whose role is `name`. Raises unless there is just one."""
    positions = [position for position, role in enumerate(roles) if role == name]
    if not positions:
        raise header.where.error(
            f"the header {dated_columns.listed_names(header)} has no column for the {name}. Add one. "
            "If the table has yields or yearly carbon, 'ctool supply' makes a supply file of it."
        )
    if len(positions) > 1:
        first, second = (quoted(header.names[position]) for position in positions[:2])
        raise header.at(positions[1]).error(f"both {first} and {second} could be the {name}. Keep one column for it.")
    return Column(positions[0])


def _check_units(header: Header, roles: Sequence[str | None], isotope: Isotope | None, log: MessageLog) -> None:
    """Check what the headings of the isotope value and of the amount say against what the run reads."""
    if isotope:
        check_isotope_heading(header, roles.index("isotope"), isotope)
    elif "isotope" in roles:
        position = roles.index("isotope")
        log.warn(header.at(position), f"the column {quoted(header.names[position])} {_UNUSED_ISOTOPE}")
    amount = roles.index("amount")
    if "kg" in words(header.names[amount]):
        log.warn(
            header.at(amount),
            f"{quoted(header.names[amount])} is used as it stands, in the unit of TotalC. "
            "If that is t C/ha, divide it by 1000, or give the products CarbonContent 0.001.",
        )


def _is_yearly_table(header: Header) -> bool:
    """Whether a header has columns of yields or yearly carbon, and no time within the year."""
    has_yearly_columns = not {"yearly", "other"}.isdisjoint(map(role_of, header.names))
    return has_yearly_columns and {"month", "date", "day"}.isdisjoint(roles_of(header.names, role_of))


def _by_name(source: DatedText, header: Header, isotope: Isotope | None, log: MessageLog) -> CellTable:
    """The table of a file with a header, whose columns may come in any order."""
    if _is_yearly_table(header):
        raise header.where.error(
            "this is a table of yearly carbon or yields, not a supply file. "
            f"Make one of it with: ctool supply {source.text.path.name} -o supply.dat"
        )
    needed = _needed_values(isotope)
    roles = dated_columns.column_roles(source, role_of, needed, log)
    if {"month", "date", "doy"}.isdisjoint(roles):
        raise header.where.error("the header has no month or date, so the time of supply is unknown. Add a column.")
    columns = {name: _column_of(name, header, roles) for name in needed}
    _check_units(header, roles, isotope, log)
    unread = {
        f"column {position}": Column(position)
        for position, role in enumerate(roles)
        if role in (None, "label") and header.names[position]
    }
    table = dated_columns.by_name(source, roles, columns | unread, log)
    _check_unread_columns(table, unread, roles)
    return table


def _check_unread_columns(table: CellTable, unread: Mapping[str, Column], roles: Sequence[str | None]) -> None:
    """Refuse an `unread` column that tells several plots apart, or that holds a manure. Warn of other unknown ones."""
    date_and_product = [column for name, column in table.cells.items() if name not in (*unread, "amount", "isotope")]
    events = list(zip(*date_and_product, strict=True))
    for name, column in unread.items():
        position = column.position or 0
        heading = table.header.names[position]
        where = table.header.at(position)
        tells_events_apart = len(set(zip(events, table.cells[name], strict=True))) > len(set(events))
        names_several_fields = roles[position] == "label" and len(set(table.cells[name])) > 1
        if tells_events_apart or names_several_fields:
            raise where.error(
                f"the column {quoted(heading)} tells several fields or treatments apart, and their supplies would be "
                "added up. Give each its own file, or use 'ctool batch --supply'. If it is a remark, name it 'note'."
            )
        if _AMENDMENT.search(fold(heading)):
            raise where.error(
                f"the column {quoted(heading)} would not be read. Give such a supply as rows of its own product. "
                "If it is a remark, name it 'note'."
            )
        if roles[position] is None:
            table.log.warn_of_unread(where, [heading])


def _product_positions(written: Sequence[str], products: Names, table: CellTable) -> Indices:
    """The position among the `products` of the name that is `written` in each row, or `_UNKNOWN_PRODUCT`."""
    positions = dict(products.position)
    for row, name in enumerate(written):
        if name and name not in positions:
            with table.log.catching():
                positions[name] = products.index(name, table.place("product").at(row))
    return np.array([positions.get(name, _UNKNOWN_PRODUCT) for name in written], np.int64)


def _parse_supply(
    products: Names, isotope: Isotope | None, table: CellTable, date_defaults: Mapping[str, int], _is_whole: bool
) -> Supply:
    """The supply in a table. Rows with a faulty date or product are reported, and left out."""
    product_names = table.texts("product")
    dates, has_bad_date = table.dates(date_defaults)
    product = _product_positions(product_names, products, table)
    amounts = table.numbers("amount")
    isotope_values = table.numbers("isotope") if isotope else amounts  # Without an isotope they are not looked at.
    table.parser.finish()
    content = checks.supply(amounts, isotope_values, isotope, table.place, table.log)
    kept = ~has_bad_date & (product != _UNKNOWN_PRODUCT)
    return Supply(
        average="year" in date_defaults,
        date=dates[kept],
        product=product[kept],
        amount=amounts[kept],
        content=None if content is None else content[kept],
        owner=np.zeros(int(kept.sum()), np.int64),
    )


def read_supply(
    sheets: list[Text], products: Sequence[str], average: bool, isotope: Isotope | None, log: MessageLog
) -> DatedFile[Supply]:
    """Find the columns of a supply file, ready for each run to read its period.

    `average` is the run's UseAverageAmounts. `isotope` is the one whose value the lines give, or None.
    """
    known_products = Names("product", products)
    source = open_source(
        sheets,
        average=average,
        average_key="UseAverageAmounts",
        role_of=role_of,
        values=_VALUES,
        log=log,
        data_words={fold(name) for name in products},
    )
    if not source.rows.cells:
        log.warn(
            source.text.at(),
            "the file has no data lines, so nothing is supplied. If that is meant, write 'SupplyFile none'.",
        )
    if source.header:
        table = _by_name(source, source.header, isotope, log)
    else:
        table = _by_position(source, known_products, isotope, log)
    if isotope:
        table = replace(table, titles={**table.titles, "isotope": isotope.unit})
    return DatedFile(source, table, partial(_parse_supply, known_products, isotope))
