"""From years of weather and carbon to a model's run."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import _calendar
from .._arrays import Array, Indices
from .._field import allometry
from .._frozen import frozen
from .._model.description import Climate, Run, Supply
from .._model.factors import responses_in_use
from .._model.timeline import Timeline, regular
from .._setups.in_memory import plain_run
from .._setups.series.microclimate import driven_climate
from .models import MANURE, SHOOTS, StudyModel
from .year_inputs import Codes, PlantSource, YearInputs, reach

_MONTH_OF_A_YEARLY_STEP = 7  # When the crops' carbon comes, in a model whose step is a year.
_HALF_A_YEAR = 6  # In months.
_NO_CARBON = 1e-12  # In t C/ha. A smaller amount gets no line in the supply.


def _a_year_later(amounts: Array) -> Array:
    """Moves amounts [owner, year] on by a year. The first year gets 0, and the last year's amounts are dropped."""
    return np.pad(amounts[:, :-1], ((0, 0), (1, 0)))


class MorePlant(NamedTuple):
    """Plant carbon beyond the calendars', which comes as added straw does. Both are [run or owner, year], in t C/ha."""

    extra: Array
    against_the_scale: Array  # Is added to products that the engine scales, so that extra carbon keeps its amount.

    @classmethod
    def none(cls, runs: int, years: int) -> "MorePlant":
        return cls(np.zeros((runs, years)), np.zeros((runs, years)))

    @property
    def years(self) -> int:
        return int(self.extra.shape[1])

    def any(self) -> bool:
        """Whether any amount is other than 0."""
        return bool(self.extra.any() or self.against_the_scale.any())

    def take(self, runs: Indices) -> "MorePlant":
        return MorePlant(self.extra[runs], self.against_the_scale[runs])

    def delayed(self) -> "MorePlant":
        """The same amounts, each a year later."""
        return MorePlant(_a_year_later(self.extra), _a_year_later(self.against_the_scale))


@frozen
class Feed:
    """What some runs get, year by year. Runs with the same weather share a *series*, and with one supply an *owner*."""

    first_year: int
    weather: Mapping[str, Array]  # By column: [series, year, month].
    codes: Codes  # [owner, year]: which of the distinct years in `inputs` it is.
    codes_before: Codes  # [owner]: the same for the year before the first, which a model with a delay needs.
    more_plant: MorePlant
    depth_cm: Array  # [owner]: the depth of the layer that the models run.
    inputs: YearInputs
    is_southern: bool

    @property
    def years(self) -> int:
        return int(self.codes.shape[1])

    def delayed(self) -> "Feed":
        """The feed of a model in which inputs act a year after their harvest."""
        codes = np.column_stack([self.codes_before, self.codes[:, :-1]])
        return replace(self, codes=codes, more_plant=self.more_plant.delayed())

    def local_month(self, northern: int) -> int:
        """The month, from 1 to 12, that stands for a northern one. In the south it moves by six, within its year."""
        if self.is_southern:
            return (northern - 1 + _HALF_A_YEAR) % 12 + 1
        return northern


class _Delivery(NamedTuple):
    """One of a model's products, as it comes in the same month of every year."""

    month: int
    product: int  # A position among the model's products.
    amounts: Array  # [owner, year], in t C/ha.


def covered_months(inputs: YearInputs, is_southern: bool) -> Array:
    """[distinct year, month]: 1 where plants cover the soil, and else 0."""
    shift = _HALF_A_YEAR if is_southern else 0
    return np.roll(inputs.covered, shift, axis=1).astype(float)


def _product_of(source: PlantSource, model: StudyModel) -> int:
    """The position of the model's product that takes this kind of plant carbon."""
    return model.product_for(source.part, model.section_for(source.crop, source.litter))


def _plants_by_product(model: StudyModel, feed: Feed, of_covers: bool) -> defaultdict[int, Array]:
    """By product, as [owner, year] in t C/ha: what the layer gets from the calendars' crops, or their cover crops."""
    # Sources that differ in nothing that matters to this model are added up first, while the arrays are small.
    merged: dict[tuple[int, float | None], Array] = defaultdict(lambda: np.zeros(feed.inputs.year_count))
    for source, amounts in feed.inputs.plants.items():
        if source.is_cover == of_covers:
            merged[_product_of(source, model), source.topsoil_share] += amounts

    by_product: defaultdict[int, Array] = defaultdict(lambda: np.zeros(feed.codes.shape))
    for (product, topsoil_share), amounts in merged.items():
        by_product[product] += amounts[feed.codes] * reach(topsoil_share, feed.depth_cm)[:, None]
    return by_product


def _crops_by_product(model: StudyModel, feed: Feed) -> dict[int, Array]:
    """By product, as [owner, year] in t C/ha: what the layer gets from the crops, with the feed's `more_plant`."""
    by_product = _plants_by_product(model, feed, of_covers=False)
    more = feed.more_plant
    if more.any():
        for source, shares in feed.inputs.straw_shares.items():
            product = _product_of(source, model)
            is_scaled = model.model.products[product].scaled is not False
            amounts = more.extra + more.against_the_scale if is_scaled else more.extra
            by_product[product] += shares[feed.codes] * amounts
    return by_product


def _deliveries(model: StudyModel, feed: Feed) -> list[_Delivery]:
    """Every supply that a year may have, in the order of their months: amendments, crops and cover crops."""
    manure = feed.inputs.as_manure[feed.codes]
    deliveries = [_Delivery(feed.local_month(allometry.MANURE_MONTH), model.product_for(MANURE), manure)]

    shares_by_month = allometry.PLANT_MONTHS if model.months == 1 else {_MONTH_OF_A_YEARLY_STEP: 1.0}
    of_crops = _crops_by_product(model, feed)
    for month, share in shares_by_month.items():
        for product, amounts in of_crops.items():
            deliveries.append(_Delivery(feed.local_month(month), product, share * amounts))

    for product, amounts in _plants_by_product(model, feed, of_covers=True).items():
        deliveries.append(_Delivery(feed.local_month(allometry.COVER_MONTH), product, amounts))
    return sorted(deliveries, key=lambda delivery: delivery.month)


def _supply(model: StudyModel, feed: Feed) -> Supply:
    """The lines of every owner's supply, in the order of their owners and then of their dates."""
    deliveries = _deliveries(model, feed.delayed() if model.delay else feed)
    amounts = np.stack([each.amounts for each in deliveries], axis=-1)  # [owner, year, delivery]
    products = np.array([each.product for each in deliveries])
    months = np.array([each.month for each in deliveries])
    dates = _calendar.to_date(feed.first_year + np.arange(feed.years)[:, None], months)  # [year, delivery]

    has_line = np.abs(amounts) > _NO_CARBON
    # A year without any carbon gets a line of 0 for shoots, to say that this is meant.
    first_of_shoots = int(np.argmax(products == model.product_for(SHOOTS)))
    has_line[..., first_of_shoots] |= ~has_line.any(axis=2)
    owner, year, delivery = np.nonzero(has_line)
    return Supply(
        average=False,
        date=dates[year, delivery],
        product=products[delivery],
        amount=amounts[has_line],
        content=None,
        owner=owner,
        owners=len(amounts),
    )


def _climate(model: StudyModel, feed: Feed, dates: Indices) -> Climate:
    """The feed's weather under the names that the model has for it. `dates` has the first day of each month."""
    series = {name: feed.weather[column].reshape(-1, 12 * feed.years) for name, column in model.weather.items()}
    structure = model.model.structure
    if structure.drivers:
        return driven_climate(dates, False, series, structure, responses_in_use(model.model))
    return Climate(dates, average=False, temperature=series.get("temperature"), water=series.get("water"))


def run_of(model: StudyModel, feed: Feed) -> Run:
    """The model's run over the feed's years, with all the feed's climate series and supplies."""
    first_day = int(_calendar.to_date(feed.first_year))
    day_after_the_last = int(_calendar.to_date(feed.first_year + feed.years))
    months = regular(first_day, day_after_the_last, months=1, days=None)
    steps = regular(first_day, day_after_the_last, months=model.months, days=None)
    timeline = steps.over(Timeline(months.edges, np.arange(months.steps)))
    climate = _climate(model, feed, dates=months.edges[:-1])
    return plain_run(model.name, model.model.structure.where, model.model, timeline, climate, _supply(model, feed))
