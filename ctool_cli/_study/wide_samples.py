"""A table `observed` with a column for each year, such as `stock_t_ha 2030`, as a row for each sample."""

import re
from dataclasses import replace

import numpy as np

from .._errors import MessageLog, quoted
from .._text.columns import Column, Form, match_columns
from .._text.headings import YEAR_IN_A_HEADING, spelling
from .._text.records import Header
from .._text.table import Table

_WITH_A_YEAR = re.compile(rf"(?:(.*?)_?)??x?{YEAR_IN_A_HEADING}(?:_(.*))?")
_OF_CARBON = ("stock_t_ha", "carbon_pct", "organic_matter_pct")
_OF_A_SAMPLE = (*_OF_CARBON, "bulk_density_g_cm3", "stones_pct", "depth_cm")
_UNNAMED = "value"
_MOST_PERCENT = 21
"""Of organic matter in a mineral soil. A number above that can only be a stock."""


def match_samples(header: Header, form: Form, log: MessageLog) -> dict[str, Column]:
    """As `match_columns`. A column of one year gets the name `NAME@YEAR`."""
    of_years: dict[str, Column] = {}
    has_a_time = any((found := form.find(name)) and found[0] in ("year", "date") for name in header.names)
    for position, heading in enumerate(header.names):
        if not has_a_time and (parts := _WITH_A_YEAR.fullmatch(spelling(heading))):
            rest = "_".join(filter(None, (parts[1], parts[3])))
            name, conversion = form.find(rest) or (_UNNAMED, Column(None).conversion)
            if name in _OF_A_SAMPLE or not rest:
                of_years[f"{name}@{parts[2]}"] = Column(position, conversion)
    if not of_years:
        return match_columns(header, form, log)
    taken = {column.position for column in of_years.values()}
    rest_of_header = replace(header, names=["note" if i in taken else name for i, name in enumerate(header.names)])
    return match_columns(rest_of_header, replace(form, required=["field"]), log) | of_years


def _require_stocks(wide: Table, unnamed: list[str]) -> None:
    """A heading that is a year alone does not say what was measured."""
    for name in unnamed:
        if (wide.numbers(name, default=np.inf) <= _MOST_PERCENT).any():
            year = name.partition("@")[2]
            raise wide.header.at(wide.columns[name].position or 0).error(
                f"the numbers under {quoted(year)} could be stocks, carbon or organic matter. Say which in the "
                f"heading, like 'carbon_pct {year}' or 'stock_t_ha {year}'."
            )
    if unnamed:
        wide.log.note(wide.header.where, "the columns that have a year alone are read as stocks, in t C/ha.")


def as_rows(wide: Table) -> Table:
    """A table that has no column of one year stays as it is. Years in which a field has no sample are left out."""
    of_years = [name for name in wide.cells if "@" in name]
    if not of_years:
        return wide
    _require_stocks(wide, [name for name in of_years if name.startswith(_UNNAMED)])
    sources = {tuple(name.replace(_UNNAMED, "stock_t_ha").split("@")): name for name in of_years}
    years = sorted({year for _, year in sources})
    long = wide.take(np.tile(np.arange(len(wide)), len(years)))
    cells = {name: texts for name, texts in long.cells.items() if name not in of_years}
    cells["year"] = [year for year in years for _ in range(len(wide))]
    columns = {name: column for name, column in wide.columns.items() if name not in of_years}
    for name in {name for name, _ in sources}:
        own = {wide.columns[source].conversion for (each, _), source in sources.items() if each == name}
        if len(own) > 1 or name in columns:
            raise wide.header.where.error(f"{name} is given in more than one way. Give each year's in the same unit.")
        columns[name] = Column(None, own.pop())
        by_year = (wide.cells[sources[name, year]] if (name, year) in sources else [""] * len(wide) for year in years)
        cells[name] = [text for texts in by_year for text in texts]
    long = replace(long, cells=cells, columns=columns)
    return long.take(np.flatnonzero(np.any([long.filled(name) for name in _OF_CARBON], axis=0)))
