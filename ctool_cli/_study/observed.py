"""The table `observed`: later samples, which are compared with the models."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Array, Indices
from .._frozen import frozen
from .._names import Names
from .._text.columns import Form
from .._text.table import Table
from .fields import ALIASES, Fields
from .soil import CARBON_IN_ORGANIC_MATTER, STOCK_COLUMNS, Ground, Texture, column, read_stocks
from .sources import Sources

OBSERVED_FORM = Form(["field", "year"], ["scenario", "month", "depth_cm", *STOCK_COLUMNS], ALIASES)
_LAST_MONTH_OF_THE_YEAR_BEFORE = 6


@frozen
class Observed:
    """Later samples. Each array has one entry for each."""

    field: Indices
    scenario: Indices
    year: Indices  # At whose end the sample is compared.
    stock: Array  # t C/ha, to the depth of the field's first sample.


def _stocks(table: Table, fields: Fields, field: Indices) -> Array:
    """A sample takes its field's depth, stones and density, unless it has its own.

    The ploughed layer is mixed, so a sample to another depth within it can be converted. No other can.
    """
    values = {name: each[field] for name, each in fields.values.items()}
    depth = np.where(table.filled("depth_cm"), column(table, "depth_cm"), values["depth_cm"])
    differs = np.abs(depth - values["depth_cm"]) > 0.5
    is_mixed = np.maximum(depth, values["depth_cm"]) <= values["plough_depth_cm"]
    table.place("depth_cm").refuse(
        differs & ~is_mixed,
        table.report,
        lambda _: (
            "the depth is not that of the field, and the two are not both within its plough_depth_cm. "
            "Such stocks cannot be compared: leave the sample out."
        ),
    )
    texture = Texture(values["clay_pct"], values["sand_pct"], from_class=np.zeros(len(table), bool))
    stocks = read_stocks(table, Ground(depth, texture, values["bulk_density_g_cm3"], values["stones_pct"]))
    table.lines.doubt(
        stocks.has_estimated_density,
        table.report,
        lambda i: (
            f"neither this sample nor its field has a density, so {stocks.density[i]:.2f} g/cm3 is estimated. The "
            "stock may then differ from the field's first by a sixth for that alone. Give bulk_density_g_cm3."
        ),
    )
    if stocks.from_organic_matter.any():
        table.report.note(
            table.lines.origin, f"a later sample's carbon is taken as {CARBON_IN_ORGANIC_MATTER} of its organic matter."
        )
    return np.where(differs, stocks.stock * values["depth_cm"] / depth, stocks.stock)


def _samples(table: Table, fields: Fields, scenarios: Names, baseline: int) -> Observed:
    field, scenario, report = np.zeros(len(table), np.int64), np.full(len(table), baseline), table.report
    for row, (name, of) in enumerate(zip(table.texts("field"), table.texts("scenario", False), strict=True)):
        with report.catching():
            field[row] = fields.find(name, table.place("field").at(row))
            scenario[row] = scenarios.index(of, table.place("scenario").at(row)) if of else baseline
    is_early = table.wholes("month", 1, 12, default=12) <= _LAST_MONTH_OF_THE_YEAR_BEFORE
    year = table.wholes("year", 1, 9999) - is_early
    inside = (year >= fields.first[field] - 1) & (year <= fields.last[field])
    table.lines.doubt(~inside, report, lambda _: "samples outside the years of the study are not used.")
    return Observed(field[inside], scenario[inside], year[inside], _stocks(table, fields, field)[inside])


def read_observed(sources: Sources, fields: Fields, scenarios: Sequence[str], baseline: int) -> Observed:
    """Stocks are simulated for 31 December. A sample from January to June is compared with the December before it."""
    none = np.zeros(0, np.int64)
    parts = [Observed(none, none, none, np.zeros(0))]
    parts += [
        _samples(table, fields, Names("scenario", scenarios), baseline)
        for table in sources.tables("observed", OBSERVED_FORM)
    ]
    return Observed(**{name: np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])})
