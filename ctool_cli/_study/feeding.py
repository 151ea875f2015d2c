"""From years of weather and carbon to a model's run."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .. import _calendar
from .._arrays import Array
from .._field import allometry
from .._frozen import frozen
from .._model.description import Climate, Run, Supply
from .._model.factors import responses_in_use
from .._model.timeline import Timeline, regular
from .._setups.in_memory import plain_run
from .._setups.microclimate import driven_climate
from .models import COVER, MANURE, SHOOTS, StudyModel
from .year_inputs import Codes, PlantSource, YearInputs

_MONTH_OF_A_YEARLY_STEP = 7
_HALF_A_YEAR = 6


@frozen
class Feed:
    """What some members get, year by year."""

    first_year: int
    weather: Mapping[str, Array]  # [member, year, month]
    codes: Codes  # [member, year]
    codes_before: Codes  # [member]: of the year before the first, for a model with a delay.
    inputs: YearInputs
    depth_cm: Array  # [member]: of the layer that the models run.
    is_southern: bool

    def month(self, northern: int) -> int:
        """South of the equator, all months move by six within the same calendar year."""
        return (northern - 1 + _HALF_A_YEAR) % 12 + 1 if self.is_southern else northern


class _Delivery(NamedTuple):
    """A supply that any year may have."""

    month: int
    product: int
    amounts: Array  # [member, year]


def _plants_by_product(model: StudyModel, feed: Feed, codes: Codes, of_covers: bool) -> dict[int, Array]:
    """[member, year]: what each of the model's products gets from the crops, or from the cover crops."""
    by_reach = defaultdict[tuple[int, float | None], Array](lambda: np.zeros(len(feed.inputs.amounts)))
    for source, amounts in feed.inputs.plants.items():
        if source.is_cover == of_covers:
            product = model.product_for(source.part, model.section_for(source.crop, source.litter))
            by_reach[product, source.topsoil_share] += amounts
    by_product = defaultdict[int, Array](lambda: np.zeros(codes.shape))
    for (product, topsoil_share), amounts in by_reach.items():
        reach = PlantSource("", topsoil_share=topsoil_share).reach(feed.depth_cm)
        by_product[product] += amounts[codes] * reach[:, None]
    return by_product


def _deliveries(model: StudyModel, feed: Feed) -> list[_Delivery]:
    """In the order of their months."""
    codes = np.column_stack([feed.codes_before, feed.codes[:, :-1]]) if model.delay else feed.codes
    plant_months = allometry.PLANT_MONTHS if model.months == 1 else {_MONTH_OF_A_YEARLY_STEP: 1.0}
    of_crops = _plants_by_product(model, feed, codes, of_covers=False)
    of_covers = _plants_by_product(model, feed, codes, of_covers=True)
    deliveries = [_Delivery(allometry.MANURE_MONTH, model.product_for(MANURE), feed.inputs.as_manure[codes])]
    for month, share in plant_months.items():
        deliveries += [_Delivery(month, product, share * amounts) for product, amounts in of_crops.items()]
    deliveries += [_Delivery(allometry.COVER_MONTH, product, amounts) for product, amounts in of_covers.items()]
    moved = [each._replace(month=feed.month(each.month)) for each in deliveries]
    return sorted(moved, key=lambda each: each.month)


def _supply(model: StudyModel, feed: Feed) -> Supply:
    deliveries = _deliveries(model, feed)
    amounts = np.stack([each.amounts for each in deliveries], axis=-1)
    products = np.array([each.product for each in deliveries])
    listed = amounts > 0
    of_shoots = int(np.argmax(products == model.product_for(SHOOTS)))
    listed[..., of_shoots] |= ~listed.any(axis=2)  # A year without any gets a line of 0, to say that it is meant.
    member, year, delivery = np.nonzero(listed)
    months = np.array([each.month for each in deliveries])
    dates = _calendar.to_date(feed.first_year + np.arange(amounts.shape[1])[:, None], months)
    return Supply(
        average=False,
        date=dates[year, delivery],
        product=products[delivery],
        amount=amounts[listed],
        content=None,
        owner=member,
        owners=len(amounts),
    )


def run_of(model: StudyModel, feed: Feed) -> Run:
    count, years = feed.codes.shape
    span = int(_calendar.to_date(feed.first_year)), int(_calendar.to_date(feed.first_year + years))
    months = regular(*span, 1, None)
    timeline = regular(*span, model.months, None).over(Timeline(months.edges, np.arange(months.steps)))

    covered = np.roll(feed.inputs.covered, _HALF_A_YEAR * feed.is_southern, axis=1)

    def series(column: str) -> Array:
        values = covered[feed.codes].astype(float) if column == COVER else feed.weather[column]
        return values.reshape(count, -1)

    columns = {name: series(column) for name, column in model.weather.items()}
    structure, dates = model.model.structure, months.edges[:-1]
    if structure.drivers:
        climate = driven_climate(dates, False, columns, structure, responses_in_use(model.model))
    else:
        climate = Climate(dates, False, columns.get("temperature"), columns.get("water"))
    return plain_run(model.name, structure.where, model.model, timeline, climate, _supply(model, feed))
