"""A study's results as tables of named columns, as docs/study.md lists them."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from .._arrays import Array, Indices, Mask, mean_of_known
from .._text.column_files import Coded, Columns
from .portions import Portion, part_of, portion_of
from .preparation import Study
from .results import CO2_PER_CARBON, Results, weighting_of
from .year_inputs import INPUT_COLUMNS

_LIKE_A_COLUMN_OF_THE_TOTALS = re.compile(r"scenario|model|year|fields|area_ha|low|high|.*_(t|t_ha|yr)")


def _scenario_and_model(study: Study, scenario: Indices, model: Indices) -> Columns:
    """The columns `scenario` and `model`, from their positions in each row."""
    return {"scenario": Coded(study.job.scenarios, scenario), "model": Coded(study.job.model_names, model)}


def group_columns(study: Study) -> list[str]:
    """The names of the columns of `--by`. One that could clash with a column of the totals gets `field_` before it."""
    names = study.fields.groups.columns
    return [f"field_{name}" if _LIKE_A_COLUMN_OF_THE_TOTALS.fullmatch(name) else name for name in names]


def _group_labels(study: Study, group: Indices) -> Columns:
    """The columns of `--by`, from the position of each row's group. Without that option there are none."""
    texts_by_column = zip(*study.fields.groups.labels, strict=True)
    return {name: Coded(texts, group) for name, texts in zip(group_columns(study), texts_by_column, strict=True)}


def _where_judged(limit: Array, study: Study, scenario: Indices, model: Indices) -> Array:
    """One end of each row's interval, or NaN in a row that has none: that of a single model, or of the baseline."""
    is_judged: Mask = (model >= study.job.mean_model) & (scenario != study.job.baseline)
    return np.where(is_judged, limit, np.nan)


def summary(results: Results) -> Columns:
    """The end of each run: a row for each field, scenario and model that has a result."""
    study = results.study
    fields = study.fields
    cells = np.nonzero(~np.isnan(results.ends))
    field, scenario, model = cells
    ends = results.ends[cells]
    effects = results.effects[cells]
    columns: Columns = {
        "field": Coded(fields.names, field),
        **_scenario_and_model(study, scenario, model),
        "start_t_ha": fields.values["stock_t_ha"][field],
        "end_t_ha": ends,
        "effect_t_ha": effects,
        "effect_co2_t_ha_yr": effects * CO2_PER_CARBON / fields.counted_years[field],
        "low": _where_judged(results.limits.low[field, scenario], study, scenario, model),
        "high": _where_judged(results.limits.high[field, scenario], study, scenario, model),
        "end_carbon_pct": ends / fields.stock_of_one_percent[field],
    }
    if study.job.target is not None:
        columns["needed_c_t_ha_yr"] = results.needed[cells]
    return columns


def totals(results: Results) -> Columns:
    """The end of the runs by area: a row for each group, scenario and model, over the fields that have a result.

    The fields' errors are taken to go together, so their limits add up as their effects do.
    """
    study = results.study
    fields = study.fields
    weighting = weighting_of(study)
    has_result = ~np.isnan(results.ends)
    field_counts = np.zeros((weighting.group_count, *has_result.shape[1:]), np.int64)  # [group, scenario, model]
    np.add.at(field_counts, weighting.group, has_result)
    cells = np.nonzero(field_counts)
    group, scenario, model = cells

    def mean_of(values: Array) -> Array:
        """Each row's mean by area, of values that broadcast to [field, scenario, model]."""
        return np.asarray(weighting.means(np.where(has_result, values, np.nan))[cells])

    def limit_of(limit: Array) -> Array:
        """Each row's mean of a limit [field, scenario], or NaN if the row has no interval."""
        return _where_judged(mean_of(limit[:, :, None]), study, scenario, model)

    hectares = fields.in_hectares(weighting.area(results.ends)[cells])
    to_yearly_co2 = CO2_PER_CARBON / fields.counted_years
    effect = mean_of(results.effects)
    co2 = mean_of(results.effects * to_yearly_co2[:, None, None])
    columns: Columns = {
        **_scenario_and_model(study, scenario, model),
        "fields": field_counts[cells],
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
    return columns | _group_labels(study, group)


def yearly_totals(results: Results) -> Columns:
    """Means by area in each year that all fields run: a row for each group, scenario, model and year.

    A change is that year's alone, and an effect is the whole difference from the baseline so far.
    """
    study = results.study
    course = results.by_calendar_year
    stocks_at_year_ends = course.stock[..., 1:]
    cells = np.nonzero(~np.isnan(stocks_at_year_ends))
    group, scenario, model, year = cells
    year_end = year + 1  # On the course's axis of time, which begins with the start.
    hectares = study.fields.in_hectares(course.area[group, scenario, model])
    change = np.diff(course.stock)[cells]
    effect = course.effect[group, scenario, model, year_end]
    columns: Columns = {
        **_scenario_and_model(study, scenario, model),
        "year": study.fields.shared_years.start + year,
        "area_ha": hectares,
        "stock_t_ha": stocks_at_year_ends[cells],
        "change_t_ha": change,
        "change_co2_t": change * CO2_PER_CARBON * hectares,
        "effect_t_ha": effect,
        "effect_co2_t": effect * CO2_PER_CARBON * hectares,
        "low": _where_judged(course.limits.low[group, scenario, year_end], study, scenario, model),
        "high": _where_judged(course.limits.high[group, scenario, year_end], study, scenario, model),
    }
    return columns | _group_labels(study, group)


def comparison(results: Results) -> Columns:
    """A row for each later sample, with the stock that each model gives for it."""
    study = results.study
    observed = study.observed
    columns: Columns = {
        "field": Coded(study.fields.names, observed.field),
        "scenario": Coded(study.job.scenarios, observed.scenario),
        "year": observed.year,
        "observed_t_ha": observed.stock,
    }
    for model, name in enumerate(study.job.model_names):
        columns[f"{name}_t_ha"] = results.simulated[:, model]
    return columns


def errors(results: Results) -> Columns:
    """How far each model is from the later samples, if it ran any. A bias above 0 means that it is too high."""
    misfit = results.simulated - results.study.observed.stock[:, None]  # [sample, model]
    samples = (~np.isnan(misfit)).sum(axis=0)
    model = np.flatnonzero(samples)
    return {
        "model": Coded(results.study.job.model_names, model),
        "samples": samples[model],
        "bias_t_ha": mean_of_known(misfit, axis=0)[model],
        "rmse_t_ha": np.sqrt(mean_of_known(misfit**2, axis=0))[model],
    }


def _yearly(results: Results) -> Iterator[Columns]:
    """The stock at the end of every year of every run, a chunk of fields at a time."""
    study = results.study
    for chunk in range(study.chunks):
        portion = portion_of(study.job, chunk)
        stocks = part_of(study.job, chunk).stocks
        effects = stocks - stocks[:, [study.job.baseline]]
        has_result = ~np.isnan(stocks)
        field, scenario, model, year = np.nonzero(has_result)
        yield {
            "field": Coded(portion.names, field),
            **_scenario_and_model(study, scenario, model),
            "year": portion.first[field] + year,
            "stock_t_ha": stocks[has_result],
            "effect_t_ha": effects[has_result],
        }


def _inputs_of(portion: Portion, scenarios: list[str]) -> Columns:
    """What some fields get: a row for each year of each scenario that concerns them."""
    years_of_the_longest_run = np.arange(portion.codes.shape[2])
    is_in_the_run = years_of_the_longest_run < portion.year_counts[:, None, None]
    cells = np.nonzero(portion.has_scenario[:, :, None] & is_in_the_run)
    field, scenario, year = cells
    codes = portion.codes[cells]
    real_carbon = dict(zip(INPUT_COLUMNS, portion.inputs.by_column[codes].T, strict=True))
    words = {name: Coded(texts, codes) for name, texts in portion.inputs.texts.items()}
    crop = words.pop("crop")
    return {
        "field": Coded(portion.names, field),
        "scenario": Coded(scenarios, scenario),
        "year": portion.first[field] + year,
        "crop": crop,
        **real_carbon,
        **words,
        "model_plant_c_t_ha": portion.model_plant_carbon()[cells],
        "model_manure_c_t_ha": portion.model_manure_carbon()[cells],
    }


def _inputs(results: Results) -> Iterator[Columns]:
    """What every field gets in every year, a chunk of fields at a time."""
    job = results.study.job
    for chunk in range(results.study.chunks):
        yield _inputs_of(portion_of(job, chunk), job.scenarios)


def _in_one_part(table: Callable[[Results], Columns]) -> Callable[[Results], Iterator[Columns]]:
    """Lets a function that gives a whole table stand among those that give theirs part by part."""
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
"""The function that makes each table. It gives the table part by part, so that a large one need not fit in memory."""
