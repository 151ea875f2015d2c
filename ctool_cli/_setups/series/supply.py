"""Reads the supply file."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..._errors import MessageLog, quoted
from ..._model.description import Supply
from ..._model.isotopes import Isotope
from ..._names import Names, fold
from ..._text import cells
from ..._text.columns import Column
from ..._text.headings import bare, words
from ..._text.lines import Text
from ..._text.records import Header
from ..._text.table import Table
from . import checks, dated
from .dated import DatedFile, DatedText
from .dated_header import roles_of

_VALUES = ("product", "amount", "isotope")
_ISOTOPES = {"d13C": "(d|δ|delta)?(13c|c13)", "d14C": "(d|δ|delta)(14c|c14)", "PM": "pmc?|percentmodern", "TAG": "tag"}
_ROLES = {
    "isotope": "|".join(["isotope|label|14c|c14", *_ISOTOPES.values()]),
    "product": "products?|produkt|addtype|material",
    "label": "field|plot|treatment|scenario|site|run|mark|parcel",
    "yearly": "c?(in)?(top|sub|man)|topsoil|subsoil",
    "other": "yield|n|nitrogen|area|depth|unit|dm",
    "amount": "amounts?|mængde|menge|carbon|c|input|quantity|supply",
}
_UNUSED_ISOTOPE = "is not used. It is read for 13C, SupplyFileWith14C Y and ReadTAG Y only."


def role_of(heading: str) -> str | None:
    """What a heading's name says, apart from its unit."""
    name = re.split(r"[(\[]", heading)[0]
    found = [bare(name), *words(name)]
    return next((role for role, pattern in _ROLES.items() if any(re.fullmatch(pattern, word) for word in found)), None)


def _by_position(source: DatedText, names: Names, isotope: Isotope | None, log: MessageLog) -> Table:
    parts = dated.dates_and_rests(source, len(_VALUES), log)
    form = source.form("product, amount" + (f" and {isotope.unit}" if isotope else ""))
    unused = None
    for row, (date, rest) in enumerate(parts):
        if rest and rest[0] not in names.position and len(date) > 1:
            shifted = rest[1:2] if source.average else date[-1:]
            if shifted and names.find(shifted[0], source.at(row)) and cells.NUMBER.fullmatch(rest[0]):
                raise source.contradiction(row)
        if len(rest) < (3 if isotope else 2):
            source.flaw(row, f"has too few columns. {form}")
        elif len(rest) > 3 or (len(rest) == 3 and not isotope and not cells.NUMBER.fullmatch(rest[2])):
            source.flaw(row, f"has too many columns. {form} Begin a comment with '/'.")
        elif not isotope and dated.split_decimal(source.rows.separators[row], rest[1], rest[2:]):
            source.flaw(row, dated.SPLIT_DECIMAL)
        elif not isotope and len(rest) == 3 and unused is None:
            unused = row
            log.warn(source.at(row), f"the column after the amount {_UNUSED_ISOTOPE}")
    return dated.by_position(source, parts, {name: i for i, name in enumerate(_VALUES[: 3 if isotope else 2])}, log)


def check_isotope_heading(header: Header, position: int, isotope: Isotope) -> None:
    """Refuse a column that is named for another isotope or unit than the run reads."""
    heading = header.names[position]
    named = [
        unit
        for unit, pattern in _ISOTOPES.items()
        if any(re.fullmatch(pattern, w) for w in [bare(heading), *words(heading)])
    ]
    if named and isotope.unit not in named:
        raise header.at(position).error(
            f"the column {quoted(heading)} holds {named[0]}, but the run reads {isotope.unit}. "
            "Convert the values, or change IsotopeType or UsePercentModern."
        )


def _value_columns(
    header: Header, roles: Sequence[str | None], isotope: Isotope | None, log: MessageLog
) -> dict[str, Column]:
    columns = {}
    for name in _VALUES[: 3 if isotope else 2]:
        found = [position for position, role in enumerate(roles) if role == name]
        if not found:
            shown = quoted(", ".join(filter(None, header.names)))
            remedy = "If the table has yields or yearly carbon, 'ctool supply' makes a supply file of it."
            raise header.where.error(f"the header {shown} has no column for the {name}. Add one. {remedy}")
        if len(found) > 1:
            first, second = (quoted(header.names[position]) for position in found[:2])
            raise header.at(found[1]).error(f"both {first} and {second} could be the {name}. Keep one column for it.")
        columns[name] = Column(found[0])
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
    return columns


def _by_name(source: DatedText, isotope: Isotope | None, log: MessageLog) -> Table:
    header = source.header
    assert header is not None
    if {"yearly", "other"} & set(map(role_of, header.names)) and not {"month", "date", "day"} & set(
        roles_of(header.names, role_of)
    ):
        raise header.where.error(
            "this is a table of yearly carbon or yields, not a supply file. "
            f"Make one of it with: ctool supply {source.text.path.name} -o supply.dat"
        )
    roles = dated.column_roles(source, role_of, _VALUES[: 3 if isotope else 2], log)
    if not {"month", "date", "doy"} & set(roles):
        raise header.where.error("the header has no month or date, so the time of supply is unknown. Add a column.")
    columns = _value_columns(header, roles, isotope, log)
    others = {f"column {i}": Column(i) for i, role in enumerate(roles) if role in (None, "label") and header.names[i]}
    table = dated.by_name(source, roles, columns | others, log)
    _check_other_columns(table, others, roles)
    return table


def _check_other_columns(table: Table, others: Mapping[str, Column], roles: Sequence[str | None]) -> None:
    """The supplies of several plots must not be added up, and no manure may be lost in a column of its own."""
    events = list(
        zip(*(cells for name, cells in table.cells.items() if name not in (*others, "amount", "isotope")), strict=True)
    )
    for name, column in others.items():
        position = column.position or 0
        heading, where = table.header.names[position], table.header.at(position)
        tells_apart = len(set(zip(events, table.cells[name], strict=True))) > len(set(events))
        if tells_apart or (roles[position] == "label" and len(set(table.cells[name])) > 1):
            raise where.error(
                f"the column {quoted(heading)} tells several fields or treatments apart, and their supplies would be "
                "added up. Give each its own file, or use 'ctool batch --supply'. If it is a remark, name it 'note'."
            )
        if re.search("manure|slurry|straw|compost", fold(heading)):
            raise where.error(
                f"the column {quoted(heading)} would not be read. Give such a supply as rows of its own product. "
                "If it is a remark, name it 'note'."
            )
        if roles[position] is None:
            table.log.warn_of_unread(where, [heading])


def _supply(names: Names, isotope: Isotope | None, table: Table, defaults: Mapping[str, int], _: bool) -> Supply:
    log, products = table.log, table.texts("product")
    dates, bad = table.dates(defaults)
    codes = dict(names.position)
    for row, name in enumerate(products):
        if name and name not in codes:
            with log.catching():
                codes[name] = names.index(name, table.place("product").at(row))
    amounts = table.numbers("amount")
    labels = table.numbers("isotope") if isotope else amounts
    table.parser.finish()
    content = checks.supply(amounts, labels, isotope, table.place, log)
    product = np.array([codes.get(name, -1) for name in products], np.int64)
    kept = ~bad & (product >= 0)
    return Supply(
        average="year" in defaults,
        date=dates[kept],
        product=product[kept],
        amount=amounts[kept],
        content=None if content is None else content[kept],
        owner=np.zeros(int(kept.sum()), np.int64),
    )


def read_supply(
    sheets: list[Text], products: Sequence[str], average: bool, isotope: Isotope | None, log: MessageLog
) -> DatedFile[Supply]:
    """`isotope` is the one whose value the lines give, if any."""
    names, key = Names("product", products), ("UseAverageAmounts", average)
    source = dated.open_source(sheets, key, role_of, _VALUES, log, {fold(name) for name in products})
    if not source.rows.cells:
        log.warn(
            source.text.at(),
            "the file has no data lines, so nothing is supplied. If that is meant, write 'SupplyFile none'.",
        )
    table = _by_name(source, isotope, log) if source.header else _by_position(source, names, isotope, log)
    if isotope:
        table = replace(table, titles={**table.titles, "isotope": isotope.unit})
    return DatedFile(source, table, partial(_supply, names, isotope))
