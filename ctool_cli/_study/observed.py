"""The table `observed`: later samples, which are compared with the models."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .. import _calendar
from .._arrays import Array, Indices, Mask
from .._errors import MessageLog, Where
from .._field.soil.headings import OBSERVED_FORM
from .._field.soil.later_samples import later_stocks
from .._field.soil.wide_samples import as_rows, match_samples
from .._frozen import frozen
from .._names import Names
from .._text.places import Lines
from .._text.table import Table
from .calendars import Calendars
from .fields import Fields
from .sources import StudySources

_LAST_MONTH_OF_THE_YEAR_BEFORE = 6
_GREATEST_NOISE = 0.35  # As a share of the stock.
_FASTEST_CHANGE = 1.5  # t C/ha a year


@frozen
class Observed:
    """Later samples. Each array has one entry for each."""

    field: Indices
    scenario: Indices
    year: Indices  # At whose end the sample is compared.
    stock: Array  # t C/ha, to the depth of the field's first sample.
    names_scenario: Mask  # If not, it is taken as the baseline's.
    line: Indices  # In the table.

    def is_of(self, fields: range) -> Mask:
        return np.asarray((self.field >= fields.start) & (self.field < fields.stop))

    def take(self, chosen: Mask) -> "Observed":
        return Observed(**{name: values[chosen] for name, values in vars(self).items()})

    def within(self, fields: range) -> "Observed":
        """The samples of some fields, which are then counted from the first of those."""
        own = self.take(self.is_of(fields))
        return replace(own, field=own.field - fields.start)


def _doubt_leaps(table: Table, stock: Array, first_stock: Array, years: Indices) -> None:
    """Doubt a sample that is further from its field's first than both noise and any practice could take it."""
    could_differ = _GREATEST_NOISE * first_stock + _FASTEST_CHANGE * years
    table.lines.doubt(
        np.abs(stock - first_stock) > could_differ,
        table.log,
        lambda i: (
            f"the stock would have gone from {first_stock[i]:.1f} to {stock[i]:.1f} t C/ha, which is hardly possible "
            "in that time. Check the depth, and that organic matter is not given as carbon."
        ),
    )


def _compared_years(table: Table) -> Indices:
    """The year at whose end each sample is compared."""
    if "year" in table:
        year, month = table.wholes("year", 1, 9999), table.wholes("month", 1, 12, default=12)
    else:
        year, month, _ = _calendar.from_date(table.dates({})[0])
    if "year" in table and "date" in table:
        table.log.warn_of_unread(table.header.where, ["date"])
    return np.asarray(year - (month <= _LAST_MONTH_OF_THE_YEAR_BEFORE))


def _samples(table: Table, fields: Fields, scenarios: Names, baseline: int) -> Observed:
    field, scenario, log = np.zeros(len(table), np.int64), np.full(len(table), baseline), table.log
    for row, (name, of) in enumerate(zip(table.texts("field"), table.texts("scenario", False), strict=True)):
        with log.catching():
            field[row] = fields.find(name, table.place("field").at(row))
            scenario[row] = scenarios.index(of, table.place("scenario").at(row)) if of else baseline
    year = _compared_years(table)
    inside = (year >= fields.first[field] - 1) & (year <= fields.last[field])
    table.lines.doubt(~inside, log, lambda _: "samples outside the years of the study are not used.")
    stock = later_stocks(table, {name: values[field] for name, values in fields.values.items()})
    _doubt_leaps(table, stock, fields.values["stock_t_ha"][field], year + 1 - fields.first[field])
    return Observed(field, scenario, year, stock, table.filled("scenario"), table.lines.numbers).take(inside)


def read_observed(sources: StudySources, fields: Fields, scenarios: Sequence[str], baseline: int) -> Observed:
    """Stocks are simulated for 31 December. A sample from January to June is compared with the December before it."""
    none = np.zeros(0, np.int64)
    parts = [Observed(none, none, none, np.zeros(0), np.zeros(0, bool), none)]
    parts += [
        _samples(as_rows(table), fields, Names("scenario", scenarios), baseline)
        for table in sources.tables("observed", OBSERVED_FORM, match_samples)
    ]
    return Observed(**{name: np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])})


def doubt_lacking_scenarios(observed: Observed, calendars: Calendars, origin: Where, log: MessageLog) -> None:
    own = observed.within(calendars.fields)
    for line in own.line[~calendars.has[own.field, own.scenario]].tolist():
        log.warn(replace(origin, line=line), "this scenario has no row for this field, so the sample is not used.")


def refuse_unclear_scenarios(
    observed: Observed, calendars: Calendars, fields: Fields, origin: Where, log: MessageLog
) -> None:
    """For `--update`: a sample must be a later one, and name its scenario if its field's calendars differ by then."""
    own = observed.within(calendars.fields)
    Lines(origin, own.line).doubt(
        own.year < fields.first[calendars.fields][own.field],
        log,
        lambda _: "this sample meets the start, and dilutes the update. If it is the field's first one, remove it.",
    )
    codes, has = calendars.codes[own.field], calendars.has[own.field]
    differs = ((codes != codes[:, :1]) & has[:, :, None]).any(axis=1)
    has_passed = np.arange(codes.shape[2]) <= (own.year - fields.first[calendars.fields][own.field])[:, None]
    Lines(origin, own.line).refuse(
        (differs & has_passed).any(axis=1) & ~own.names_scenario,
        log,
        lambda _: "scenario is empty, and the field's scenarios differ by this date. Name the one that was followed.",
    )
