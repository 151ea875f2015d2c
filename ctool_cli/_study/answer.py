"""The answer of a study in a few numbers, which the terminal, the page and the workbook all give."""

from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._errors import counted
from .._frozen import frozen
from .results import CO2_PER_CARBON, Results, weighting_of
from .totals import Weighting

_HORIZONS = (5, 10)


class Estimate(NamedTuple):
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
    early: list[Estimate]  # The effect after each of the `Answer.horizons`.
    end: Estimate
    co2_t_ha_yr: float
    co2_t_yr: Estimate  # For the whole area. NaN without areas.
    least: float  # The effects by the single models, over the same fields.
    most: float
    needed: float  # The extra plant carbon a year that meets the target. NaN without one.


@frozen
class Trend:
    """How the stock itself changes under the baseline, over all fields. Carbon is in t C/ha."""

    start: float
    early: list[float]  # The stock after each of the `Answer.horizons`.
    end: float
    per_year: float
    co2_t_yr: float  # For the whole area; a gain is positive. NaN without areas.
    least: float  # The ends by the single models.
    most: float
    losing: int  # The fields that end below their start.
    needed: float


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
    fields = results.study.fields
    change = results.ends[:, results.study.job.baseline, -1] - fields.values["stock_t_ha"]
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
    """Those that ran some field."""
    job = results.study.job
    return [model for model in range(job.mean) if not np.isnan(results.ends[:, job.baseline, model]).all()]


def _trend(results: Results, horizons: list[int], whole: Weighting) -> Trend:
    fields, baseline = results.study.fields, results.study.job.baseline
    per_year = trends(results)
    ends = by_model_over_all_fields(results.ends, results)[baseline]
    return Trend(
        start=whole.means(fields.values["stock_t_ha"]).item(),
        early=results.by_counted_year.stock[0, baseline, -1, horizons].tolist(),
        end=ends[-1],
        per_year=whole.means(per_year).item(),
        co2_t_yr=whole.sums(per_year).item() * CO2_PER_CARBON if fields.has_areas else np.nan,
        least=ends[single_models(results)].min(),
        most=ends[single_models(results)].max(),
        losing=int((per_year < -1e-9).sum()),
        needed=whole.means(results.needed[:, baseline, -1]).item(),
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
        early=[Estimate(*of_years[years].tolist()) for years in horizons],
        end=Estimate(*whole.means(of_fields)[0].tolist()),
        co2_t_ha_yr=whole.means(yearly_co2)[0, 0],
        co2_t_yr=Estimate(*(whole.sums(yearly_co2)[0] * (1 if study.fields.has_areas else np.nan)).tolist()),
        least=by_model.min(),
        most=by_model.max(),
        needed=whole.means(results.needed[:, scenario, -1]).item(),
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


def _figures_of_fields(results: Results) -> Array:
    """[field, the numbers of a `Place` from its start on]"""
    job = results.study.job
    start, needed = results.study.fields.values["stock_t_ha"], results.needed[:, job.baseline, -1]
    return np.column_stack([start, trends(results), needed, results.effects[:, other_scenarios(results), job.mean]])


def _places(names: list[str], areas: Array, figures: Array) -> list[Place]:
    return [
        Place(name, area, start, per_year, needed, effects)
        for name, area, (start, per_year, needed, *effects) in zip(names, areas.tolist(), figures.tolist(), strict=True)
    ]


def field_places(results: Results, chosen: list[int]) -> list[Place]:
    fields = results.study.fields
    names = [fields.names[field] for field in chosen]
    return _places(names, fields.values["area_ha"][chosen], _figures_of_fields(results)[chosen])


def group_places(results: Results) -> list[Place]:
    """The groups of `--by`. Without that, there are none."""
    fields, weighting = results.study.fields, weighting_of(results.study)
    if not fields.groups.columns:
        return []
    names = [", ".join(text or "(empty)" for text in label) for label in fields.groups.labels]
    areas = weighting.sums(np.ones(len(fields.names))) * (1 if fields.has_areas else np.nan)
    return _places(names, areas, weighting.means(_figures_of_fields(results)))
