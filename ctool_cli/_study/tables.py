"""A study's results as tables of named columns, as docs/study.md lists them."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from .._arrays import Array, Indices, Mask, mean_of_known
from .._text.column_files import Coded, Columns
from .portions import part_of, portion_of
from .preparation import Study
from .results import CO2_PER_CARBON, Results, weighting_of
from .year_inputs import INPUT_COLUMNS

_OF_THE_TOTALS = re.compile(r"scenario|model|year|fields|area_ha|low|high|.*_(t|t_ha|yr)")


def _run_keys(study: Study, scenario: Indices, model: Indices) -> Columns:
    return {"scenario": Coded(study.job.scenarios, scenario), "model": Coded(study.job.model_names, model)}


def group_columns(study: Study) -> list[str]:
    """The names of the columns of `--by`. One that could clash with a column of the totals gets `field_` before it."""
    return [f"field_{name}" if _OF_THE_TOTALS.fullmatch(name) else name for name in study.fields.groups.columns]


def _with_groups(columns: Columns, study: Study, group: Indices) -> Columns:
    labels = zip(*study.fields.groups.labels, strict=True)
    return columns | {name: Coded(texts, group) for name, texts in zip(group_columns(study), labels, strict=True)}


def _where_judged(limit: Array, study: Study, scenario: Indices, model: Indices) -> Array:
    """The interval is that of the mean, and of no single model. The baseline has none."""
    is_judged: Mask = (model >= study.job.mean) & (scenario != study.job.baseline)
    return np.where(is_judged, limit, np.nan)


def summary(results: Results) -> Columns:
    study, fields = results.study, results.study.fields
    field, scenario, model = cells = np.nonzero(~np.isnan(results.ends))
    columns: Columns = {
        "field": Coded(fields.names, field),
        **_run_keys(study, scenario, model),
        "start_t_ha": fields.values["stock_t_ha"][field],
        "end_t_ha": results.ends[cells],
        "effect_t_ha": results.effects[cells],
        "effect_co2_t_ha_yr": results.effects[cells] * CO2_PER_CARBON / fields.counted_years[field],
        "low": _where_judged(results.limits.low[field, scenario], study, scenario, model),
        "high": _where_judged(results.limits.high[field, scenario], study, scenario, model),
        "end_carbon_pct": results.ends[cells] / fields.stock_of_one_percent[field],
    }
    return columns | ({} if study.job.target is None else {"needed_c_t_ha_yr": results.needed[cells]})


def totals(results: Results) -> Columns:
    """Over the fields that each scenario concerns. Their errors are taken to go together, so limits add up."""
    study, fields, weighting = results.study, results.study.fields, weighting_of(results.study)
    has_result = ~np.isnan(results.ends)
    counts = np.zeros((weighting.group_count, *has_result.shape[1:]), np.int64)
    np.add.at(counts, weighting.group, has_result)
    group, scenario, model = cells = np.nonzero(counts)
    hectares = fields.in_hectares(weighting.area(results.ends)[cells])
    to_yearly_co2 = CO2_PER_CARBON / fields.counted_years

    def mean_of(values: Array) -> Array:
        return np.asarray(weighting.means(np.where(has_result, values, np.nan))[cells])

    def limit_of(limit: Array) -> Array:
        return _where_judged(mean_of(limit[:, :, None]), study, scenario, model)

    effect, co2 = mean_of(results.effects), mean_of(results.effects * to_yearly_co2[:, None, None])
    columns: Columns = {
        **_run_keys(study, scenario, model),
        "fields": counts[cells],
        "area_ha": hectares,
        "start_t_ha": mean_of(fields.values["stock_t_ha"][:, None, None]),
        "end_t_ha": mean_of(results.ends),
        "effect_t_ha": effect,
        "low": limit_of(results.limits.low),
        "high": limit_of(results.limits.high),
        "effect_co2_t_ha_yr": co2,
        "effect_t": effect * hectares,
        "effect_co2_t_yr": co2 * hectares,
        "low_co2_t_yr": limit_of(results.limits.low * to_yearly_co2[:, None]) * hectares,
        "high_co2_t_yr": limit_of(results.limits.high * to_yearly_co2[:, None]) * hectares,
    }
    return _with_groups(columns, study, group)


def yearly_totals(results: Results) -> Columns:
    """A change is that year's alone, and an effect is the whole difference so far."""
    study, course = results.study, results.by_calendar_year
    group, scenario, model, year = cells = np.nonzero(~np.isnan(course.stock[..., 1:]))
    hectares = study.fields.in_hectares(course.area[group, scenario, model])
    change, effect = np.diff(course.stock)[cells], course.effect[..., 1:][cells]
    columns: Columns = {
        **_run_keys(study, scenario, model),
        "year": study.fields.shared_years.start + year,
        "area_ha": hectares,
        "stock_t_ha": course.stock[..., 1:][cells],
        "change_t_ha": change,
        "change_co2_t": change * CO2_PER_CARBON * hectares,
        "effect_t_ha": effect,
        "effect_co2_t": effect * CO2_PER_CARBON * hectares,
        "low": _where_judged(course.limits.low[group, scenario, year + 1], study, scenario, model),
        "high": _where_judged(course.limits.high[group, scenario, year + 1], study, scenario, model),
    }
    return _with_groups(columns, study, group)


def comparison(results: Results) -> Columns:
    study, observed = results.study, results.study.observed
    return {
        "field": Coded(study.fields.names, observed.field),
        "scenario": Coded(study.job.scenarios, observed.scenario),
        "year": observed.year,
        "observed_t_ha": observed.stock,
        **{f"{name}_t_ha": values for name, values in zip(study.job.model_names, results.simulated.T, strict=True)},
    }


def errors(results: Results) -> Columns:
    """How far each model is from the observed stocks. A bias above 0 means that it is too high."""
    misfit = results.simulated - results.study.observed.stock[:, None]
    samples = (~np.isnan(misfit)).sum(axis=0)
    model = np.flatnonzero(samples)
    return {
        "model": Coded(results.study.job.model_names, model),
        "samples": samples[model],
        "bias_t_ha": mean_of_known(misfit, axis=0)[model],
        "rmse_t_ha": np.sqrt(mean_of_known(misfit**2, axis=0))[model],
    }


def _yearly(results: Results) -> Iterator[Columns]:
    study = results.study
    for chunk in range(study.chunks):
        stocks, portion = part_of(study.job, chunk).stocks, portion_of(study.job, chunk)
        has_result = ~np.isnan(stocks)
        field, scenario, model, year = np.nonzero(has_result)
        yield {
            "field": Coded(portion.names, field),
            **_run_keys(study, scenario, model),
            "year": portion.first[field] + year,
            "stock_t_ha": stocks[has_result],
            "effect_t_ha": (stocks - stocks[:, [study.job.baseline]])[has_result],
        }


def _inputs(results: Results) -> Iterator[Columns]:
    study = results.study
    for chunk in range(study.chunks):
        portion = portion_of(study.job, chunk)
        is_in_the_run = np.arange(portion.codes.shape[2]) <= (portion.last - portion.first)[:, None, None]
        field, scenario, year = cells = np.nonzero(portion.has[:, :, None] & is_in_the_run)
        codes = portion.codes[cells]
        words = {name: Coded(texts, codes) for name, texts in portion.inputs.texts.items()}
        yield {
            "field": Coded(portion.names, field),
            "scenario": Coded(study.job.scenarios, scenario),
            "year": portion.first[field] + year,
            "crop": words.pop("crop"),
            **dict(zip(INPUT_COLUMNS, portion.inputs.by_column[codes].T, strict=True)),
            **words,
            "model_plant_c_t_ha": portion.model_plant_carbon()[cells],
            "model_manure_c_t_ha": portion.model_manure_carbon()[cells],
        }


def _in_one_part(table: Callable[[Results], Columns]) -> Callable[[Results], Iterator[Columns]]:
    return lambda results: iter([table(results)])


TABLES: dict[str, Callable[[Results], Iterator[Columns]]] = {
    "summary": _in_one_part(summary),
    "yearly": _yearly,
    "totals": _in_one_part(totals),
    "inputs": _inputs,
    "comparison": _in_one_part(comparison),
    "yearly-totals": _in_one_part(yearly_totals),
    "errors": _in_one_part(errors),
}
"""Each gives its table part by part, so that a large one need not fit in memory."""
