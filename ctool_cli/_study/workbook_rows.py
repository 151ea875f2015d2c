"""What the sheets of results.xlsx say, as rows of values. `workbook` lays them out."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

import numpy as np

from .._text.column_files import rows_of
from . import tables
from .answer import (
    Alternative,
    Answer,
    Effect,
    Place,
    Trend,
    by_model_over_all_fields,
    field_places,
    group_places,
    other_scenarios,
)
from .results import CO2_PER_CARBON, Results
from .totals import ALL_FIELDS

HeadedRows: TypeAlias = Iterator[Sequence[object]]
"""A row of headings, and then the rows of a table."""
_Record: TypeAlias = list[tuple[str, object]]
"""One row's values, each after its heading."""

YEARS_SHEET = "Year by year"
# The columns of that sheet which the chart draws, counted from 0.
TIME_COLUMN = 0
STOCK_COLUMN = 1
FIRST_EFFECT_COLUMN = 4

_MOST_CELLS = 150_000  # In rows for each field or sample. More are slow to write, and nobody reads them.
_CELLS_OF_A_FIELD = 12  # About so many, in the sheets Fields, Soils and Inputs together.
_CELLS_OF_A_FIELDS_SCENARIO = 9  # What each scenario adds to those.
_CELLS_OF_A_SAMPLE = 10
_NEEDED_HEADING = "Input needed (t C/ha a year)"
_SOIL_COLUMNS = {
    "Stock (t C/ha)": "stock_t_ha",
    "Sampled to (cm)": "depth_cm",
    "Ploughed to (cm)": "plough_depth_cm",
    "Density (g/cm³)": "bulk_density_g_cm3",
    "Clay (%)": "clay_pct",
    "C:N": "cn",
    "pH": "ph",
}
_WORDS_FOR_ESTIMATES = {"carbon_pct": "carbon", "clay_pct": "clay", "bulk_density_g_cm3": "density"}


def _with_headings(records: Iterable[_Record]) -> HeadedRows:
    """The rows of some records, below the headings of the first."""
    for position, record in enumerate(records):
        if position == 0:
            yield [heading for heading, _ in record]
        yield [value for _, value in record]


def _with_interval(heading: str, effect: Effect) -> _Record:
    return [(f"{heading} (t C/ha)", effect.value), ("Interval from", effect.low), ("Interval to", effect.high)]


def _alternative_record(alternative: Alternative, answer: Answer, results: Results) -> _Record:
    """An alternative's row in the table on the first sheet."""
    record: _Record = [("Scenario", alternative.name)]
    for years, effect in zip(answer.horizons, alternative.early, strict=True):
        record.append((f"Effect after {years} years (t C/ha)", effect.value))
    record += _with_interval("Effect at the end", alternative.end)
    record.append(("As CO₂ (t/ha a year)", alternative.co2_t_ha_yr))
    if results.study.fields.has_areas:
        record.append(("As CO₂ in all (t a year)", alternative.co2_t_yr.value))
    if results.study.job.target is not None:
        record.append((_NEEDED_HEADING, alternative.needed))
    return record


def _trend_rows(trend: Trend, horizons: list[int]) -> HeadedRows:
    """The baseline's stock at the start, after each of the `horizons` in years, and at the end."""
    yield ["When", "Stock (t C/ha)", "Change so far (t C/ha)"]
    times = ["At the start", *(f"After {years} years" for years in horizons), "At the end"]
    stocks = [trend.start, *trend.early, trend.end]
    for when, stock in zip(times, stocks, strict=True):
        yield [when, stock, stock - trend.start]


def answer_rows(results: Results, answer: Answer) -> HeadedRows:
    """The table on the first sheet: each alternative's effects, or the baseline's stock if there is no alternative."""
    if not answer.alternatives:
        return _trend_rows(answer.trend, answer.horizons)
    return _with_headings(_alternative_record(each, answer, results) for each in answer.alternatives)


def time_heading(results: Results) -> str:
    """What the times in the sheet of years are: calendar years, or years from each field's start."""
    return "End of the year" if results.shown_course.first_year else "Years from the start"


def _year_rows(results: Results, answer: Answer) -> HeadedRows:
    """The mean of all fields at the start and after each year. The effects stand side by side, for the chart."""
    job = results.study.job
    course, first_year = results.shown_course
    stocks = course.stock[ALL_FIELDS, job.baseline, job.answer_model]
    hectares = results.study.fields.in_hectares(course.area)[ALL_FIELDS, job.baseline, job.answer_model]
    alternatives = other_scenarios(results)
    yield [
        time_heading(results),
        f"Stock: {answer.baseline} (t C/ha)",
        "Its change in the year (t C/ha)",
        "That as CO₂ in all (t)",
        *(f"Effect: {each.name} (t C/ha)" for each in answer.alternatives),
    ]
    for years_gone in range(course.years + 1):
        time = first_year + years_gone - 1 if first_year else years_gone
        change = stocks[years_gone] - stocks[years_gone - 1] if years_gone else math.nan
        effects = course.effect[ALL_FIELDS, alternatives, job.mean_model, years_gone]
        yield [time, stocks[years_gone], change, change * CO2_PER_CARBON * hectares, *effects]


def _place_record(heading: str, place: Place, results: Results) -> _Record:
    """The start of the row of a field or a group, up to its effects. `heading` stands above its name."""
    record: _Record = [
        (heading, place.name),
        ("Area (ha)", place.area_ha),
        ("Start (t C/ha)", place.start),
        ("Own trend (t C/ha a year)", place.per_year),
    ]
    if results.study.job.target is not None:
        record.append((_NEEDED_HEADING, place.needed))
    return record


def _group_records(results: Results, answer: Answer) -> Iterator[_Record]:
    """Each group of `--by`, with its trend and its effects."""
    heading = ", ".join(results.study.fields.groups.columns)
    for place in group_places(results):
        record = _place_record(heading, place, results)
        for alternative, effect in zip(answer.alternatives, place.effects, strict=True):
            record.append((f"Effect: {alternative.name} (t C/ha)", effect))
        yield record


def _field_records(results: Results, answer: Answer) -> Iterator[_Record]:
    """Each field, with its trend, its effects and their intervals."""
    all_fields = list(range(len(results.study.fields.names)))
    for field, place in enumerate(field_places(results, all_fields)):
        record = _place_record("Field", place, results)
        for alternative, effect in zip(answer.alternatives, place.effects, strict=True):
            low = results.limits.low[field, alternative.position]
            high = results.limits.high[field, alternative.position]
            record += _with_interval(f"Effect: {alternative.name}", Effect(effect, low, high))
        yield record


def _soil_records(results: Results) -> Iterator[_Record]:
    """Each field's soil, and which of its properties are estimates."""
    fields = results.study.fields
    job = results.study.job
    for field, name in enumerate(fields.names):
        record: _Record = [("Field", name), ("Year", int(fields.first[field]))]
        for heading, column in _SOIL_COLUMNS.items():
            record.append((heading, fields.values[column][field]))
        if job.holding:
            for model, factor in zip(job.models, results.scale[field], strict=True):
                record.append((f"Factor on plant input: {model.name}", factor))
        estimated = [word for column, word in _WORDS_FOR_ESTIMATES.items() if fields.estimated[column][field]]
        record.append(("Estimated", ", ".join(estimated)))
        yield record


def _input_rows(results: Results) -> HeadedRows:
    """Each field's mean yearly input, under each scenario that concerns it."""
    study = results.study
    kinds = ("Crop and straw", "Roots below 25 cm", "Cover crop", "Amendments")  # As in `INPUT_COLUMNS`.
    yield ["Field", "Scenario", *(f"{kind} (t C/ha a year)" for kind in kinds)]
    has_result = ~np.isnan(results.ends[:, :, study.job.mean_model])
    for field, scenario in np.argwhere(has_result):
        yield [study.fields.names[field], study.job.scenarios[scenario], *results.inputs[field, scenario].tolist()]


def _model_rows(results: Results) -> HeadedRows:
    """Each scenario's end stock and effect over all fields, by each model that ran it."""
    job = results.study.job
    ends = by_model_over_all_fields(results.ends, results)
    effects = by_model_over_all_fields(results.effects, results)
    yield ["Scenario", "Model", "Stock at the end (t C/ha)", "Effect (t C/ha)"]
    ran_some_field = ~np.isnan(results.ends).all(axis=0)
    for scenario, model in np.argwhere(ran_some_field):
        yield [job.scenarios[scenario], job.model_names[model], ends[scenario, model], effects[scenario, model]]


def _sample_rows(results: Results) -> HeadedRows:
    """The table `comparison`, under headings for reading."""
    model_headings = [f"{name} (t C/ha)" for name in results.study.job.model_names]
    yield ["Field", "Scenario", "End of the year", "Measured (t C/ha)", *model_headings]
    yield from rows_of(tables.comparison(results))


def _error_rows(results: Results) -> HeadedRows:
    """The table `errors`, under headings for reading."""
    yield ["Model", "Samples", "Too high on average (t C/ha)", "Root mean square error (t C/ha)"]
    yield from rows_of(tables.errors(results))


def later_sheets(results: Results, answer: Answer) -> dict[str, HeadedRows]:
    """The rows of each sheet after the first, by its name. Those that would be empty or too long are left out."""
    study = results.study
    cells_of_a_field = _CELLS_OF_A_FIELD + _CELLS_OF_A_FIELDS_SCENARIO * len(study.job.scenarios)
    sample_count = len(study.observed.stock)

    sheets = {YEARS_SHEET: _year_rows(results, answer)}
    if study.fields.groups.columns:
        sheets["Groups"] = _with_headings(_group_records(results, answer))
    if len(study.fields.names) * cells_of_a_field <= _MOST_CELLS:
        sheets["Fields"] = _with_headings(_field_records(results, answer))
        sheets["Soils"] = _with_headings(_soil_records(results))
        sheets["Inputs"] = _input_rows(results)
    sheets["Models"] = _model_rows(results)
    if sample_count > 0:
        if sample_count * _CELLS_OF_A_SAMPLE <= _MOST_CELLS:
            sheets["Samples"] = _sample_rows(results)
        sheets["Errors"] = _error_rows(results)
    return sheets
