"""From years of weather and carbon to a model's run."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _calendar
from .._arrays import Array
from .._field import allometry
from .._field.carbon import MANURE
from .._frozen import frozen
from .._model.description import Climate, Run, Supply
from .._model.factors import responses_in_use
from .._model.timeline import Timeline, regular
from .._setups.in_memory import plain_run
from .._setups.microclimate import driven_climate
from .models import COVER, StudyModel
from .year_inputs import PARTS, YearInputs

_MONTH_OF_A_YEARLY_STEP = 7


@frozen
class Feed:
    """What some members get, year by year."""

    first_year: int
    weather: Mapping[str, Array]  # [member, year, month]
    codes: NDArray[np.int32]  # [member, year]: a position in the `inputs`.
    codes_before: NDArray[np.int32]  # [member]: of the year before the first, for a model with a delay.
    inputs: YearInputs


class _Delivery(NamedTuple):
    """A supply that any year may have."""

    month: int
    product: int
    amounts: Array  # [distinct year]


def _by_product(model: StudyModel, crops: list[str], carbon: Array) -> dict[int, Array]:
    """Sums `carbon[year, crop, shoots or roots]` for each of the model's products that takes some."""
    sums: dict[int, Array] = {}
    for position, crop in enumerate(crops):
        for part, product in zip(PARTS, model.products_for(crop), strict=False):
            sums[product] = sums.get(product, 0.0) + carbon[:, position, part]
    return sums


def _deliveries(model: StudyModel, inputs: YearInputs) -> list[_Delivery]:
    """In the order of their months. The second is the first of the crops'."""
    *_, manure = model.products_for("")
    plant_months = allometry.PLANT_MONTHS if model.months == 1 else {_MONTH_OF_A_YEARLY_STEP: 1.0}
    of_crops = _by_product(model, inputs.crops, inputs.of_crops)
    of_covers = _by_product(model, [""], inputs.of_covers[:, None])
    return [
        _Delivery(allometry.MANURE_MONTH, manure, inputs.amounts[:, MANURE]),
        *(
            _Delivery(month, product, share * amounts)
            for month, share in plant_months.items()
            for product, amounts in of_crops.items()
        ),
        *(_Delivery(allometry.COVER_MONTH, product, amounts) for product, amounts in of_covers.items()),
    ]


def _supply(model: StudyModel, feed: Feed) -> Supply:
    codes = np.column_stack([feed.codes_before, feed.codes[:, :-1]]) if model.delay else feed.codes
    deliveries = _deliveries(model, feed.inputs)
    amounts = np.column_stack([each.amounts for each in deliveries])
    listed = amounts > 0
    listed[:, 1] |= ~listed.any(axis=1)  # A year without any gets a line of 0, to say that it is meant.
    member, year, delivery = np.nonzero(listed[codes])
    months = np.array([each.month for each in deliveries])
    dates = _calendar.to_date(feed.first_year + np.arange(codes.shape[1])[:, None], months)
    return Supply(
        average=False,
        date=dates[year, delivery],
        product=np.array([each.product for each in deliveries])[delivery],
        amount=amounts[codes[member, year], delivery],
        content=None,
        owner=member,
        owners=len(codes),
    )


def run_of(model: StudyModel, feed: Feed) -> Run:
    count, years = feed.codes.shape
    span = int(_calendar.to_date(feed.first_year)), int(_calendar.to_date(feed.first_year + years))
    months = regular(*span, 1, None)
    timeline = regular(*span, model.months, None).over(Timeline(months.edges, np.arange(months.steps)))

    def series(column: str) -> Array:
        values = feed.inputs.covered[feed.codes].astype(float) if column == COVER else feed.weather[column]
        return values.reshape(count, -1)

    columns = {name: series(column) for name, column in model.weather.items()}
    structure, dates = model.model.structure, months.edges[:-1]
    if structure.drivers:
        climate = driven_climate(dates, False, columns, structure, responses_in_use(model.model))
    else:
        climate = Climate(dates, False, columns.get("temperature"), columns.get("water"))
    return plain_run(model.name, structure.where, model.model, timeline, climate, _supply(model, feed))
