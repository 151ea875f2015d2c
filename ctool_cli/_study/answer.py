"""The answer of a study in a few numbers, which the terminal, the page and the workbook all give."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._errors import counted
from .._frozen import frozen
from .results import CO2_PER_CARBON, Results, weighting_of
from .totals import Weighting
from .year_inputs import INPUT_COLUMNS

_HORIZONS = (5, 10)
_OF_THE_CROPS = list(INPUT_COLUMNS).index("plant_top_c_t_ha")


class Effect(NamedTuple):
    """An effect with its interval."""

    value: float
    low: float
    high: float

    @property
    def could_be_nil(self) -> bool:
        return self.low <= 0 <= self.high and self.low < self.high


@frozen
class Alternative:
    """A scenario other than the baseline, over all the fields that it concerns. Carbon is in t C/ha."""

    position: int
    name: str
    phrases: list[str]  # What it does.
    fields: int
    early: list[Effect]  # The effect after each of the `Answer.horizons`.
    end: Effect
    co2_t_ha_yr: float
    co2_t_yr: Effect  # For the whole area. NaN without areas.
    least: float  # The effects by the single models, over the same fields.
    most: float
    needed: float  # The extra plant carbon a year that meets the target. NaN without one.


@frozen
class Trend:
    """How the stock itself changes under the baseline, over all fields. Carbon is in t C/ha."""

    period: str  # The years of the whole runs, in words, if the effects count over others.
    start: float
    early: list[float]  # The stock after each of the `Answer.horizons`.
    end: float
    shift: float  # The part of the change that is the update's, and so no change of the soil.
    per_year: float
    co2_t_yr: float  # For the whole area; a gain is positive. NaN without areas.
    least: float  # The ends by the single models, with that shift.
    most: float
    losing: int  # The fields that end below their start.
    needed: float
    plant_input: float  # What its crops and straw give in a year.


class Place(NamedTuple):
    """A field, or a group of fields. Carbon is in t C/ha."""

    name: str
    area_ha: float
    start: float
    per_year: float  # Its own trend, under the baseline.
    needed: float  # Under the baseline.
    effects: list[float]  # Of each of the `Answer.alternatives`.


@frozen
class Answer:
    baseline: str
    period: str  # The years over which the effects build up, in words.
    horizons: list[int]  # The numbers of years after which an early effect is given.
    trend: Trend
    alternatives: list[Alternative]


def other_scenarios(results: Results) -> list[int]:
    job = results.study.job
    return [each for each in range(len(job.scenarios)) if each != job.baseline]


def trends(results: Results) -> Array:
    """[field]: the yearly change of the stock under the baseline, by the mean or else its update."""
    fields, job = results.study.fields, results.study.job
    change = results.ends[:, job.baseline, job.answer] - fields.values["stock_t_ha"]
    return np.asarray(change / (fields.last + 1 - fields.first))


def by_model_over_all_fields(by_field: Array, results: Results) -> Array:
    """From [field, scenario, model] to [scenario, model]. Where a model lacks a field, that field's mean stands in."""
    means = by_field[:, :, [results.study.job.mean]]
    return np.asarray(weighting_of(results.study).as_a_whole().means(np.where(np.isnan(by_field), means, by_field))[0])


def _period(results: Results) -> str:
    fields = results.study.fields
    years = fields.counted_years
    if fields.count_from_one_year:
        return f"{counted(int(years[0]), 'year')}, {fields.counted_from[0]} to {fields.last[0]}"
    return f"{years[0]} years from each field's stock" if np.ptp(years) == 0 else f"the years until {fields.last[0]}"


def single_models(results: Results) -> list[int]:
    """The positions of the single models that ran some field."""
    job = results.study.job
    return [model for model in range(job.mean) if not np.isnan(results.ends[:, job.baseline, model]).all()]


def _trend(results: Results, horizons: list[int], whole: Weighting) -> Trend:
    fields, job = results.study.fields, results.study.job
    per_year = trends(results)
    ends = by_model_over_all_fields(results.ends, results)[job.baseline]
    shift = ends[job.answer] - ends[job.mean]
    sampled = " to ".join(dict.fromkeys(map(str, (fields.first.min(), fields.first.max()))))
    starts_earlier = (fields.first < fields.counted_from).any()
    return Trend(
        period=f"from the samples of {sampled} until {fields.last[0]}" if starts_earlier else "",
        start=whole.means(fields.values["stock_t_ha"]).item(),
        early=results.by_counted_year.stock[0, job.baseline, job.answer, horizons].tolist(),
        end=ends[job.answer],
        shift=shift,
        per_year=whole.means(per_year).item(),
        co2_t_yr=fields.in_hectares(whole.sums(per_year)).item() * CO2_PER_CARBON,
        least=ends[single_models(results)].min() + shift,
        most=ends[single_models(results)].max() + shift,
        losing=int((per_year < -1e-9).sum()),
        needed=whole.means(results.needed[:, job.baseline, job.answer]).item(),
        plant_input=whole.means(results.inputs[:, job.baseline, _OF_THE_CROPS]).item(),
    )


def _alternative(
    results: Results, scenario: int, horizons: list[int], whole: Weighting, by_model: Array
) -> Alternative:
    """`by_model` has the scenario's effect by each of the single models."""
    study, course = results.study, results.by_counted_year
    name, mean = study.job.scenarios[scenario], study.job.mean
    of_fields = np.column_stack([results.effects[:, scenario, mean], *(each[:, scenario] for each in results.limits)])
    of_years = np.column_stack([course.effect[0, scenario, mean], *(each[0, scenario] for each in course.limits)])
    yearly_co2 = of_fields * CO2_PER_CARBON / study.fields.counted_years[:, None]
    return Alternative(
        position=scenario,
        name=name,
        phrases=study.descriptions[name],
        fields=int((~np.isnan(of_fields[:, 0])).sum()),
        early=[Effect(*of_years[years].tolist()) for years in horizons],
        end=Effect(*whole.means(of_fields)[0].tolist()),
        co2_t_ha_yr=whole.means(yearly_co2)[0, 0],
        co2_t_yr=Effect(*study.fields.in_hectares(whole.sums(yearly_co2)[0]).tolist()),
        least=by_model.min(),
        most=by_model.max(),
        needed=whole.means(results.needed[:, scenario, study.job.answer]).item(),
    )


def answer_of(results: Results) -> Answer:
    study, whole = results.study, weighting_of(results.study).as_a_whole()
    horizons = [years for years in _HORIZONS if years < results.by_counted_year.years]
    by_model = by_model_over_all_fields(results.effects, results)[:, single_models(results)]
    return Answer(
        baseline=study.job.scenarios[study.job.baseline],
        period=_period(results),
        horizons=horizons,
        trend=_trend(results, horizons, whole),
        alternatives=[
            _alternative(results, each, horizons, whole, by_model[each]) for each in other_scenarios(results)
        ],
    )


def _places(results: Results, names: list[str], areas: Array, of_places: Callable[[Array], Array]) -> list[Place]:
    """`of_places` turns an array with an entry for each field into one with an entry for each place."""
    job = results.study.job
    starts = of_places(results.study.fields.values["stock_t_ha"])
    needed = of_places(results.needed[:, job.baseline, job.answer])
    effects = of_places(results.effects[:, other_scenarios(results), job.mean])
    columns = (areas, starts, of_places(trends(results)), needed, effects)
    return [Place(*row) for row in zip(names, *(column.tolist() for column in columns), strict=True)]


def field_places(results: Results, chosen: list[int]) -> list[Place]:
    fields = results.study.fields
    names = [fields.names[field] for field in chosen]
    return _places(results, names, fields.values["area_ha"][chosen], lambda of_fields: of_fields[chosen])


def group_places(results: Results) -> list[Place]:
    """The groups of `--by`. Without that, there are none."""
    fields, weighting = results.study.fields, weighting_of(results.study)
    if not fields.groups.columns:
        return []
    names = [", ".join(text or "(empty)" for text in label) for label in fields.groups.labels]
    areas = fields.in_hectares(weighting.sums(np.ones(len(fields.names))))
    return _places(results, names, areas, weighting.means)
