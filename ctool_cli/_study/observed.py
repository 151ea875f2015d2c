"""The table `observed`: later samples, which are compared with the models."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._arrays import Array, Indices, Mask
from .._errors import MessageLog, Where
from .._field.soil.headings import OBSERVED_FORM
from .._field.soil.later_samples import compared_years, later_stocks
from .._field.soil.wide_samples import as_rows, match_samples
from .._frozen import frozen
from .._names import Names
from .._text.places import RowPlaces
from .._text.table import CellTable
from .calendars import Calendars
from .fields import Fields
from .sources import StudySources

_GREATEST_NOISE = 0.35  # How far two samples of one soil may differ, as a share of the stock.
_FASTEST_CHANGE = 1.5  # How fast any practice may change a stock, in t C/ha a year.


@frozen
class Observed:
    """Later samples of the fields' stocks. Each array has an item for each sample."""

    field: Indices  # A position among the fields.
    scenario: Indices  # A position among the scenarios.
    year: Indices  # The calendar year with whose 31 December the sample is compared.
    stock: Array  # In t C/ha, to the depth of the field's first sample.
    names_scenario: Mask  # Whether its row names a scenario. One that does not is taken as the baseline's.
    line: Indices  # Its line in the table.

    @classmethod
    def none(cls) -> "Observed":
        """The samples of a study that has none."""
        empty = np.zeros(0, np.int64)
        return cls(
            field=empty, scenario=empty, year=empty, stock=np.zeros(0), names_scenario=np.zeros(0, bool), line=empty
        )

    @classmethod
    def joined(cls, parts: Sequence["Observed"]) -> "Observed":
        """The samples of one or more parts, one part after another."""
        arrays = [vars(part) for part in parts]
        return cls(**{name: np.concatenate([of_part[name] for of_part in arrays]) for name in arrays[0]})

    def is_of(self, fields: range) -> Mask:
        """[sample]: whether it is of one of the fields at these positions."""
        return np.asarray((self.field >= fields.start) & (self.field < fields.stop))

    def take(self, chosen: Mask) -> "Observed":
        return Observed(**{name: values[chosen] for name, values in vars(self).items()})

    def within(self, fields: range) -> "Observed":
        """The samples of the fields at these positions, with `field` counted from the first of them."""
        samples = self.take(self.is_of(fields))
        return replace(samples, field=samples.field - fields.start)


def _doubt_leaps(table: CellTable, stock: Array, first_stock: Array, years_between: Indices) -> None:
    """Warns of a sample that is further from its field's first than noise and any practice could take it.

    The arrays have an item for each row of the table, and the stocks are in t C/ha.
    """
    greatest_difference = _GREATEST_NOISE * first_stock + _FASTEST_CHANGE * years_between

    def message(row: int) -> str:
        return (
            f"the stock would have gone from {first_stock[row]:.1f} to {stock[row]:.1f} t C/ha, which is hardly "
            "possible in that time. Check the depth, and that organic matter is not given as carbon."
        )

    table.lines.doubt(np.abs(stock - first_stock) > greatest_difference, table.log, message)


def _fields_and_scenarios(table: CellTable, fields: Fields, scenarios: Names, baseline: int) -> tuple[Indices, Indices]:
    """[row]: the positions of its field and of its scenario. An unknown name is reported, and another stands in."""
    field = np.zeros(len(table), np.int64)
    scenario = np.full(len(table), baseline)
    field_names = table.texts("field")
    scenario_names = table.texts("scenario", required=False)
    for row in range(len(table)):
        with table.log.catching():
            field[row] = fields.find(field_names[row], table.place("field").at(row))
            if scenario_names[row]:
                scenario[row] = scenarios.index(scenario_names[row], table.place("scenario").at(row))
    return field, scenario


def _read_samples(table: CellTable, fields: Fields, scenarios: Names, baseline: int) -> Observed:
    """The samples of a table that has one in each row. Those outside their field's run are left out, with a warning."""
    field, scenario = _fields_and_scenarios(table, fields, scenarios, baseline)
    year = compared_years(table)
    first_year = fields.first[field]
    is_in_the_run = (year >= first_year - 1) & (year <= fields.last[field])
    table.lines.doubt(~is_in_the_run, table.log, lambda _: "samples outside the years of the study are not used.")

    first_samples = {name: values[field] for name, values in fields.values.items()}
    stock = later_stocks(table, first_samples)
    _doubt_leaps(table, stock, first_samples["stock_t_ha"], years_between=year + 1 - first_year)
    samples = Observed(
        field=field,
        scenario=scenario,
        year=year,
        stock=stock,
        names_scenario=table.filled("scenario"),
        line=table.lines.numbers,
    )
    return samples.take(is_in_the_run)


def read_observed(sources: StudySources, fields: Fields, scenarios: Sequence[str], baseline: int) -> Observed:
    """Reads the table, if the study has one. `baseline` is the position of the scenario of rows that name none.

    Stocks are simulated for 31 December. A sample from January to June is compared with the December before it.
    """
    scenario_names = Names("scenario", scenarios)
    parts = [Observed.none()]
    for table in sources.tables("observed", OBSERVED_FORM, match_samples):
        parts.append(_read_samples(as_rows(table), fields, scenario_names, baseline))
    return Observed.joined(parts)


def doubt_lacking_scenarios(observed: Observed, calendars: Calendars, origin: Where, log: MessageLog) -> None:
    """Warns of each sample in a chunk whose scenario does not concern its field. `origin` is the table of samples."""
    samples = observed.within(calendars.fields)
    has_calendar = calendars.has_scenario[samples.field, samples.scenario]
    for line in samples.line[~has_calendar].tolist():
        log.warn(replace(origin, line=line), "this scenario has no row for this field, so the sample is not used.")


def refuse_unclear_scenarios(
    observed: Observed, calendars: Calendars, fields: Fields, origin: Where, log: MessageLog
) -> None:
    """Checks a chunk's samples for `--update`: each must name its scenario, if its field's calendars differ by then.

    A sample that is compared with the very start gets a warning. `origin` is the table of samples.
    """
    samples = observed.within(calendars.fields)
    lines = RowPlaces(origin, samples.line)
    year_of_the_run = samples.year - fields.first[calendars.fields][samples.field]
    lines.doubt(
        year_of_the_run < 0,
        log,
        lambda _: "this sample meets the start, and dilutes the update. If it is the field's first one, remove it.",
    )

    codes = calendars.codes[samples.field]  # [sample, scenario, year of the run]
    differs_from_usual = (codes != codes[:, :1]) & calendars.has_scenario[samples.field, :, None]
    scenarios_differ = differs_from_usual.any(axis=1)  # [sample, year of the run]
    has_passed = np.arange(codes.shape[2]) <= year_of_the_run[:, None]
    needs_scenario = (scenarios_differ & has_passed).any(axis=1)
    lines.refuse(
        needs_scenario & ~samples.names_scenario,
        log,
        lambda _: "scenario is empty, and the field's scenarios differ by this date. Name the one that was followed.",
    )
