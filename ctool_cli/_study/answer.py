"""The answer of a study in a few numbers, which the terminal, the page and the workbook all give."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._errors import counted
from .._frozen import frozen
from .fields import Fields
from .results import CO2_PER_CARBON, Results, weighting_of
from .totals import ALL_FIELDS, Weighting
from .year_inputs import INPUT_COLUMNS

_HORIZONS = (5, 10)  # In years.
_CROP_AND_STRAW = list(INPUT_COLUMNS).index("plant_top_c_t_ha")
_LEAST_LOSS = 1e-9  # In t C/ha a year. A smaller one is an error of rounding.


class Effect(NamedTuple):
    """An effect with its 90 % interval."""

    value: float
    low: float
    high: float

    @property
    def could_be_nil(self) -> bool:
        """Whether the interval holds 0. That of a scenario which changes nothing, from 0 to 0, does not count."""
        return self.low <= 0 <= self.high and self.low < self.high


@frozen
class Alternative:
    """A scenario other than the baseline, as a mean over the fields that it concerns. Effects are in t C/ha."""

    position: int  # Among the study's scenarios.
    name: str
    phrases: list[str]  # What it does, in words.
    fields: int  # How many fields it concerns.
    early: list[Effect]  # The effect after each of the `Answer.horizons`.
    end: Effect
    co2_t_ha_yr: float  # The effect at the end as CO₂, spread over the years in which it built up.
    co2_t_yr: Effect  # The same for the whole area. NaN if the fields have no areas.
    least: float  # The lowest effect at the end that a single model gives.
    most: float  # The highest such effect.
    needed: float  # The extra plant carbon that meets the target, in t C/ha a year. NaN without a target.


@frozen
class Trend:
    """How the stock itself changes under the baseline, as a mean over all fields. Stocks are in t C/ha."""

    period: str  # The years of the whole runs, in words. Empty if they are those of `Answer.period`.
    start: float
    early: list[float]  # The stock after each of the `Answer.horizons`.
    end: float
    shift: float  # The part of the change that comes from `--update`, and so is no change in the soil.
    per_year: float  # The change in t C/ha a year.
    co2_t_yr: float  # The same as CO₂ for the whole area; a gain is positive. NaN if the fields have no areas.
    least: float  # The lowest end stock that a single model gives, plus the `shift`.
    most: float  # The highest such stock.
    losing: int  # How many fields end below their start.
    needed: float  # The extra plant carbon that meets the target, in t C/ha a year. NaN without a target.
    plant_input: float  # What the baseline's crops and straw give the topsoil, in t C/ha a year.


class Place(NamedTuple):
    """A field, or a group of fields, as a row in the report."""

    name: str
    area_ha: float  # NaN if the fields have no areas.
    start: float  # The measured stock, in t C/ha.
    per_year: float  # The change of that stock under the baseline, in t C/ha a year.
    needed: float  # The extra plant carbon with which the baseline meets the target, in t C/ha a year.
    effects: list[float]  # The effect at the end of each of the `Answer.alternatives`, in t C/ha.


@frozen
class Answer:
    """What the baseline does to the stock, and what each other scenario would change."""

    baseline: str  # The name of that scenario.
    period: str  # The years over which the effects build up, in words.
    horizons: list[int]  # The numbers of years after which an early effect is given.
    trend: Trend
    alternatives: list[Alternative]


def other_scenarios(results: Results) -> list[int]:
    """The positions of all scenarios but the baseline."""
    job = results.study.job
    return [scenario for scenario in range(len(job.scenarios)) if scenario != job.baseline]


def single_models(results: Results) -> list[int]:
    """The positions of the single models that ran some field."""
    job = results.study.job
    baseline_ends = results.ends[:, job.baseline]
    return [model for model in range(len(job.models)) if not np.isnan(baseline_ends[:, model]).all()]


def trends(results: Results) -> Array:
    """[field]: the change of the stock under the baseline in t C/ha a year, by the mean as updated if it is."""
    fields = results.study.fields
    job = results.study.job
    change = results.ends[:, job.baseline, job.answer_model] - fields.values["stock_t_ha"]
    return np.asarray(change / fields.year_counts)


def by_model_over_all_fields(by_field: Array, results: Results) -> Array:
    """From [field, scenario, model] to [scenario, model]: the mean over the fields, by area.

    Where a model did not run a field, the mean of the others stands in, so that all models are over the same fields.
    """
    mean_of_models = by_field[:, :, [results.study.job.mean_model]]
    filled = np.where(np.isnan(by_field), mean_of_models, by_field)
    whole = weighting_of(results.study).as_a_whole()
    return np.asarray(whole.means(filled)[ALL_FIELDS])


def _period_of_effects(fields: Fields) -> str:
    """The years over which the effects build up, in words that can follow "over"."""
    years = fields.counted_years
    if fields.count_from_one_year:
        return f"{counted(int(years[0]), 'year')}, {fields.counted_from[0]} to {fields.last[0]}"
    if years.min() == years.max():
        return f"{years[0]} years from each field's stock"
    return f"the years until {fields.last[0]}"


def _period_of_runs(fields: Fields) -> str:
    """The years of the whole runs in words, or "" unless some run begins before its effects count."""
    if not (fields.first < fields.counted_from).any():
        return ""
    earliest = fields.first.min()
    latest = fields.first.max()
    sampled = f"{earliest}" if earliest == latest else f"{earliest} to {latest}"
    return f"from the samples of {sampled} until {fields.last[0]}"


def _trend(results: Results, horizons: list[int], whole: Weighting) -> Trend:
    """The baseline's trend. `whole` has all fields in one group."""
    fields = results.study.fields
    job = results.study.job
    per_year = trends(results)
    ends = by_model_over_all_fields(results.ends, results)[job.baseline]
    ends_of_single_models = ends[single_models(results)]
    shift = ends[job.answer_model] - ends[job.mean_model]
    return Trend(
        period=_period_of_runs(fields),
        start=whole.means(fields.values["stock_t_ha"]).item(),
        early=results.by_counted_year.stock[ALL_FIELDS, job.baseline, job.answer_model, horizons].tolist(),
        end=ends[job.answer_model],
        shift=shift,
        per_year=whole.means(per_year).item(),
        co2_t_yr=fields.in_hectares(whole.sums(per_year)).item() * CO2_PER_CARBON,
        least=ends_of_single_models.min() + shift,
        most=ends_of_single_models.max() + shift,
        losing=int((per_year < -_LEAST_LOSS).sum()),
        needed=whole.means(results.needed[:, job.baseline, job.answer_model]).item(),
        plant_input=whole.means(results.inputs[:, job.baseline, _CROP_AND_STRAW]).item(),
    )


def _effect_after(years: int, scenario: int, results: Results) -> Effect:
    """A scenario's effect over all its fields, so many years after the effects begin to count, in t C/ha."""
    course = results.by_counted_year
    return Effect(
        value=float(course.effect[ALL_FIELDS, scenario, results.study.job.mean_model, years]),
        low=float(course.limits.low[ALL_FIELDS, scenario, years]),
        high=float(course.limits.high[ALL_FIELDS, scenario, years]),
    )


def _alternative(
    results: Results, scenario: int, horizons: list[int], whole: Weighting, by_model: Array
) -> Alternative:
    """One scenario's answer. `whole` has all fields in one group, and `by_model` the effect by each single model."""
    study = results.study
    name = study.job.scenarios[scenario]
    effects = results.effects[:, scenario, study.job.mean_model]
    # These two are [field, part of an `Effect`].
    at_the_end = np.column_stack([effects, results.limits.low[:, scenario], results.limits.high[:, scenario]])
    yearly_co2 = at_the_end * CO2_PER_CARBON / study.fields.counted_years[:, None]

    co2_per_hectare = Effect(*whole.means(yearly_co2)[ALL_FIELDS])
    co2_in_all = study.fields.in_hectares(whole.sums(yearly_co2)[ALL_FIELDS])
    return Alternative(
        position=scenario,
        name=name,
        phrases=study.descriptions[name],
        fields=int((~np.isnan(effects)).sum()),
        early=[_effect_after(years, scenario, results) for years in horizons],
        end=Effect(*whole.means(at_the_end)[ALL_FIELDS].tolist()),
        co2_t_ha_yr=co2_per_hectare.value,
        co2_t_yr=Effect(*co2_in_all.tolist()),
        least=by_model.min(),
        most=by_model.max(),
        needed=whole.means(results.needed[:, scenario, study.job.answer_model]).item(),
    )


def answer_of(results: Results) -> Answer:
    """Sums up the results over all fields. A horizon is given only if every field runs for longer than that."""
    study = results.study
    whole = weighting_of(study).as_a_whole()
    horizons = [years for years in _HORIZONS if years < results.by_counted_year.years]
    effects = by_model_over_all_fields(results.effects, results)[:, single_models(results)]
    return Answer(
        baseline=study.job.scenarios[study.job.baseline],
        period=_period_of_effects(study.fields),
        horizons=horizons,
        trend=_trend(results, horizons, whole),
        alternatives=[
            _alternative(results, scenario, horizons, whole, by_model=effects[scenario])
            for scenario in other_scenarios(results)
        ],
    )


def _places(results: Results, names: list[str], areas: Array, to_places: Callable[[Array], Array]) -> list[Place]:
    """A place for each of the `names`. `to_places` turns an array from [field, ...] to [place, ...]."""
    job = results.study.job
    rows = zip(
        names,
        areas.tolist(),
        to_places(results.study.fields.values["stock_t_ha"]).tolist(),
        to_places(trends(results)).tolist(),
        to_places(results.needed[:, job.baseline, job.answer_model]).tolist(),
        to_places(results.effects[:, other_scenarios(results), job.mean_model]).tolist(),
        strict=True,
    )
    return [Place(*row) for row in rows]


def field_places(results: Results, chosen: list[int]) -> list[Place]:
    """The fields at the `chosen` positions, in that order."""
    fields = results.study.fields
    names = [fields.names[field] for field in chosen]
    areas = fields.values["area_ha"][chosen]
    return _places(results, names, areas, to_places=lambda by_field: by_field[chosen])


def group_places(results: Results) -> list[Place]:
    """The groups of `--by`, with the means of their fields. Without that option there are none."""
    fields = results.study.fields
    if not fields.groups.columns:
        return []
    weighting = weighting_of(results.study)
    names = [", ".join(text or "(empty)" for text in label) for label in fields.groups.labels]
    areas = fields.in_hectares(weighting.sums(np.ones(len(fields.names))))
    return _places(results, names, areas, to_places=weighting.means)
