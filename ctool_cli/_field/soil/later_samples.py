"""The stock of each row of the table `observed`, which is a later sample of a field."""

from collections.abc import Mapping

import numpy as np

from ... import _calendar
from ..._arrays import Array, Indices
from ..._text.table import CellTable
from .headings import differ_in_depth, sampled_depth
from .stocks import CARBON_IN_ORGANIC_MATTER, Ground, read_stocks

_LAST_MONTH_OF_THE_YEAR_BEFORE = 6  # A sample up to this month is compared with the December before it.


def compared_years(table: CellTable) -> Indices:
    """[row]: the year at whose end the sample is compared. A year without a month counts as its December."""
    if "year" in table:
        year = table.wholes("year", 1, 9999)
        month = table.wholes("month", 1, 12, default=12)
        if "date" in table:
            table.log.warn_of_unread(table.header.where, ["date"])
    else:
        dates, _ = table.dates({})
        year, month, _ = _calendar.from_date(dates)
    return np.where(month <= _LAST_MONTH_OF_THE_YEAR_BEFORE, year - 1, year)


def later_stocks(table: CellTable, of_field: Mapping[str, Array]) -> Array:
    """The stock of each row in t C/ha, to the depth of the field's first sample.

    `of_field` has the `Soils.values` of each row's field. A sample takes its depth, stones and density from there,
    unless it has its own. The ploughed layer is mixed, so a sample to another depth within it can be converted.
    """
    first_depth = of_field["depth_cm"]
    own_depth = sampled_depth(table, required=False)
    depth = np.where(np.isnan(own_depth), first_depth, own_depth)
    has_another_depth = differ_in_depth(depth, first_depth)
    is_mixed = np.maximum(depth, first_depth) <= of_field["plough_depth_cm"]
    table.place("depth_cm").refuse(
        has_another_depth & ~is_mixed,
        table.log,
        lambda _: (
            "the depth is not that of the field, and the two are not both within its plough_depth_cm. "
            "Such stocks cannot be compared: leave the sample out."
        ),
    )

    ground = Ground(
        depth_cm=depth,
        clay_pct=of_field["clay_pct"],
        sand_pct=of_field["sand_pct"],
        density=of_field["bulk_density_g_cm3"],
        stones_pct=of_field["stones_pct"],
    )
    stocks = read_stocks(table, ground)
    table.lines.doubt(
        stocks.has_estimated_density & ~np.isnan(stocks.density),
        table.log,
        lambda i: (
            f"neither this sample nor its field has a density, so {stocks.density[i]:.2f} g/cm3 is estimated. The "
            "stock may then differ from the field's first by a sixth for that alone. Give bulk_density_g_cm3."
        ),
    )
    if has_another_depth.any():
        table.log.note(
            table.lines.origin, "a later sample to another depth is converted, as the ploughed layer is taken as mixed."
        )
    if stocks.from_organic_matter.any():
        table.log.note(
            table.lines.origin, f"a later sample's carbon is taken as {CARBON_IN_ORGANIC_MATTER} of its organic matter."
        )
    return np.where(has_another_depth, stocks.stock * first_depth / depth, stocks.stock)
