"""From years of weather and carbon to a model's run."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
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
from .._setups.series.microclimate import driven_climate
from .models import MANURE, SHOOTS, StudyModel
from .year_inputs import Codes, PlantSource, YearInputs, reach

_MONTH_OF_A_YEARLY_STEP = 7
_HALF_A_YEAR = 6
_NO_CARBON = 1e-12


class MorePlant(NamedTuple):
    """Plant carbon beyond the calendars', which comes as added straw does. The arrays are [run or owner, year]."""

    extra: Array  # t C/ha
    against_the_scale: Array  # For products that the engine scales: what keeps extra plant carbon at its amount.

    @classmethod
    def none(cls, runs: int, years: int) -> "MorePlant":
        return cls(np.zeros((runs, years)), np.zeros((runs, years)))


@frozen
class Feed:
    """What some runs get, year by year. Runs share their weather `series` and the `owner` of their supply."""

    first_year: int
    weather: Mapping[str, Array]  # [series, year, month]
    codes: Codes  # [owner, year]
    codes_before: Codes  # [owner]: of the year before the first, for a model with a delay.
    more_plant: MorePlant
    depth_cm: Array  # [owner]: of the layer that the models run.
    inputs: YearInputs
    is_southern: bool

    def delayed(self) -> "Feed":
        """The feed of a model in which inputs act a year after their harvest."""
        return replace(
            self,
            codes=np.column_stack([self.codes_before, self.codes[:, :-1]]),
            more_plant=MorePlant(*(np.pad(each[:, :-1], ((0, 0), (1, 0))) for each in self.more_plant)),
        )

    def month(self, northern: int) -> int:
        """South of the equator, all months move by six within the same calendar year."""
        return (northern - 1 + _HALF_A_YEAR) % 12 + 1 if self.is_southern else northern


class _Delivery(NamedTuple):
    """A supply that any year may have."""

    month: int
    product: int
    amounts: Array  # [owner, year]


def covered_months(inputs: YearInputs, is_southern: bool) -> Array:
    """[distinct year, month]: 1 where plants cover the soil, and else 0."""
    return np.roll(inputs.covered, _HALF_A_YEAR * is_southern, axis=1).astype(float)


def _product_of(source: PlantSource, model: StudyModel) -> int:
    return model.product_for(source.part, model.section_for(source.crop, source.litter))


def _plants_by_product(model: StudyModel, feed: Feed, of_covers: bool) -> dict[int, Array]:
    """[owner, year]: what each of the model's products gets from the crops, or from the cover crops."""
    by_share = defaultdict[tuple[int, float | None], Array](lambda: np.zeros(len(feed.inputs.extra)))
    for source, amounts in feed.inputs.plants.items():
        if source.is_cover == of_covers:
            by_share[_product_of(source, model), source.topsoil_share] += amounts
    by_product = defaultdict[int, Array](lambda: np.zeros(feed.codes.shape))
    for (product, topsoil_share), amounts in by_share.items():
        by_product[product] += amounts[feed.codes] * reach(topsoil_share, feed.depth_cm)[:, None]
    extra, against_the_scale = feed.more_plant
    if not of_covers and (extra.any() or against_the_scale.any()):
        for source, shares in feed.inputs.straw_shares.items():
            product = _product_of(source, model)
            is_scaled = model.model.products[product].scaled is not False
            by_product[product] += shares[feed.codes] * (extra + against_the_scale if is_scaled else extra)
    return by_product


def _deliveries(model: StudyModel, feed: Feed) -> list[_Delivery]:
    """Every supply that a year may have, in the order of their months."""
    plant_months = allometry.PLANT_MONTHS if model.months == 1 else {_MONTH_OF_A_YEARLY_STEP: 1.0}
    of_crops = _plants_by_product(model, feed, of_covers=False)
    of_covers = _plants_by_product(model, feed, of_covers=True)
    deliveries = [_Delivery(allometry.MANURE_MONTH, model.product_for(MANURE), feed.inputs.as_manure[feed.codes])]
    for month, share in plant_months.items():
        deliveries += [_Delivery(month, product, share * amounts) for product, amounts in of_crops.items()]
    deliveries += [_Delivery(allometry.COVER_MONTH, product, amounts) for product, amounts in of_covers.items()]
    moved = [each._replace(month=feed.month(each.month)) for each in deliveries]
    return sorted(moved, key=lambda each: each.month)


def _supply(model: StudyModel, feed: Feed) -> Supply:
    deliveries = _deliveries(model, feed.delayed() if model.delay else feed)
    amounts = np.stack([each.amounts for each in deliveries], axis=-1)
    products = np.array([each.product for each in deliveries])
    listed = np.abs(amounts) > _NO_CARBON
    of_shoots = int(np.argmax(products == model.product_for(SHOOTS)))
    listed[..., of_shoots] |= ~listed.any(axis=2)  # A year without any gets a line of 0, to say that it is meant.
    owner, year, delivery = np.nonzero(listed)
    months = np.array([each.month for each in deliveries])
    dates = _calendar.to_date(feed.first_year + np.arange(amounts.shape[1])[:, None], months)
    return Supply(
        average=False,
        date=dates[year, delivery],
        product=products[delivery],
        amount=amounts[listed],
        content=None,
        owner=owner,
        owners=len(amounts),
    )


def run_of(model: StudyModel, feed: Feed) -> Run:
    years = feed.codes.shape[1]
    span = int(_calendar.to_date(feed.first_year)), int(_calendar.to_date(feed.first_year + years))
    months = regular(*span, 1, None)
    timeline = regular(*span, model.months, None).over(Timeline(months.edges, np.arange(months.steps)))

    columns = {name: feed.weather[column].reshape(-1, 12 * years) for name, column in model.weather.items()}
    structure, dates = model.model.structure, months.edges[:-1]
    if structure.drivers:
        climate = driven_climate(dates, False, columns, structure, responses_in_use(model.model))
    else:
        climate = Climate(dates, False, columns.get("temperature"), columns.get("water"))
    return plain_run(model.name, structure.where, model.model, timeline, climate, _supply(model, feed))
