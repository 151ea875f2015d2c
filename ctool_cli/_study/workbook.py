"""results.xlsx, which is for reading: the answer and a chart first, and then what the page leaves out."""

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from .._palette import COLOURS
from .._text.column_files import rows_of
from .._text.workbook_kinds import STUDY
from .._text.workbook_out import new_workbook, write_cell
from . import sentences, tables
from .answer import (
    Alternative,
    Answer,
    Effect,
    Place,
    by_model_over_all_fields,
    field_places,
    group_places,
    other_scenarios,
)
from .outputs import table_names
from .results import CO2_PER_CARBON, Results

Rows: TypeAlias = Iterator[Sequence[object]]
"""A row of headings, and then the rows of a table."""
Cells: TypeAlias = list[tuple[str, object]]
"""A row's values, each after its heading."""
_YEARS_SHEET, _NEEDED = "Year by year", "Input needed (t C/ha a year)"
_STOCK_COLUMN, _FIRST_EFFECT_COLUMN = 1, 4  # Of that sheet.
_MOST_CELLS = 150_000  # In rows for each field or sample. More are slow to write, and nobody reads them.
_NUMBER_WIDTH, _MOST_TEXT_WIDTH = 11, 60
_COLUMNS_OF_AN_UPRIGHT_PAGE, _COLUMNS_OF_A_PAGE = 11, 18
_LINE_HEIGHT, _ROW_PIXELS = 15, 20
_SOIL_COLUMNS = {
    "Stock (t C/ha)": "stock_t_ha",
    "Sampled to (cm)": "depth_cm",
    "Ploughed to (cm)": "plough_depth_cm",
    "Density (g/cm³)": "bulk_density_g_cm3",
    "Clay (%)": "clay_pct",
    "C:N": "cn",
    "pH": "ph",
}
_ESTIMATES = {"carbon_pct": "carbon", "clay_pct": "clay", "bulk_density_g_cm3": "density"}


def _with_headings(records: Iterable[Cells]) -> Rows:
    for position, cells in enumerate(records):
        if position == 0:
            yield [heading for heading, _ in cells]
        yield [value for _, value in cells]


def _with_interval(heading: str, effect: Effect) -> Cells:
    return [(f"{heading} (t C/ha)", effect.value), ("Interval from", effect.low), ("Interval to", effect.high)]


def _cells_of(alternative: Alternative, answer: Answer, results: Results) -> Cells:
    cells: Cells = [("Scenario", alternative.name)]
    for years, effect in zip(answer.horizons, alternative.early, strict=True):
        cells.append((f"Effect after {years} years (t C/ha)", effect.value))
    cells += _with_interval("Effect at the end", alternative.end)
    cells.append(("As CO₂ (t/ha a year)", alternative.co2_t_ha_yr))
    if results.study.fields.has_areas:
        cells.append(("As CO₂ in all (t a year)", alternative.co2_t_yr.value))
    if results.study.job.target is not None:
        cells.append((_NEEDED, alternative.needed))
    return cells


def _answer_rows(results: Results, answer: Answer) -> Rows:
    trend = answer.trend
    if not answer.alternatives:
        yield ["When", "Stock (t C/ha)", "Change so far (t C/ha)"]
        times = ["At the start", *(f"After {years} years" for years in answer.horizons), "At the end"]
        for when, stock in zip(times, [trend.start, *trend.early, trend.end], strict=True):
            yield [when, stock, stock - trend.start]
        return
    yield from _with_headings(_cells_of(each, answer, results) for each in answer.alternatives)


def _time_heading(results: Results) -> str:
    return "End of the year" if results.shown_course.first_year else "Years from the start"


def _year_rows(results: Results, answer: Answer) -> Rows:
    """Over all fields. The effects stand side by side, for the chart."""
    fields, job = results.study.fields, results.study.job
    course, first_year = results.shown_course
    stock = course.stock[0, job.baseline, job.answer]
    area = fields.in_hectares(course.area)[0, job.baseline, job.answer]
    others = other_scenarios(results)
    yield [
        _time_heading(results),
        f"Stock: {answer.baseline} (t C/ha)",
        "Its change in the year (t C/ha)",
        "That as CO₂ in all (t)",
        *(f"Effect: {each.name} (t C/ha)" for each in answer.alternatives),
    ]
    for year in range(course.years + 1):
        change = stock[year] - stock[year - 1] if year else math.nan
        time = first_year + year - 1 if first_year else year
        yield [time, stock[year], change, change * CO2_PER_CARBON * area, *course.effect[0, others, job.mean, year]]


def _place_cells(heading: str, place: Place, results: Results) -> Cells:
    cells: Cells = [
        (heading, place.name),
        ("Area (ha)", place.area_ha),
        ("Start (t C/ha)", place.start),
        ("Own trend (t C/ha a year)", place.per_year),
    ]
    return cells if results.study.job.target is None else [*cells, (_NEEDED, place.needed)]


def _group_records(results: Results, answer: Answer) -> Iterator[Cells]:
    for place in group_places(results):
        cells = _place_cells(", ".join(results.study.fields.groups.columns), place, results)
        for alternative, effect in zip(answer.alternatives, place.effects, strict=True):
            cells.append((f"Effect: {alternative.name} (t C/ha)", effect))
        yield cells


def _field_records(results: Results, answer: Answer) -> Iterator[Cells]:
    for field, place in enumerate(field_places(results, list(range(len(results.ends))))):
        cells = _place_cells("Field", place, results)
        for alternative, effect in zip(answer.alternatives, place.effects, strict=True):
            low, high = (limit[field, alternative.position] for limit in results.limits)
            cells += _with_interval(f"Effect: {alternative.name}", Effect(effect, low, high))
        yield cells


def _soil_records(results: Results) -> Iterator[Cells]:
    fields, job = results.study.fields, results.study.job
    for field, name in enumerate(fields.names):
        cells: Cells = [("Field", name), ("Year", int(fields.first[field]))]
        cells += [(heading, fields.values[column][field]) for heading, column in _SOIL_COLUMNS.items()]
        if job.holding:
            factors = zip(job.models, results.scale[field], strict=True)
            cells += [(f"Factor on plant input: {model.name}", factor) for model, factor in factors]
        estimated = [word for column, word in _ESTIMATES.items() if fields.estimated[column][field]]
        yield [*cells, ("Estimated", ", ".join(estimated))]


def _input_rows(results: Results) -> Rows:
    study = results.study
    kinds = ("Crop and straw", "Roots below 25 cm", "Cover crop", "Amendments")
    yield ["Field", "Scenario", *(f"{kind} (t C/ha a year)" for kind in kinds)]
    for field, scenario in zip(*np.nonzero(~np.isnan(results.ends[:, :, study.job.mean])), strict=True):
        yield [study.fields.names[field], study.job.scenarios[scenario], *results.inputs[field, scenario].tolist()]


def _model_rows(results: Results) -> Rows:
    job = results.study.job
    ends, effects = (by_model_over_all_fields(each, results) for each in (results.ends, results.effects))
    yield ["Scenario", "Model", "Stock at the end (t C/ha)", "Effect (t C/ha)"]
    for scenario, model in zip(*np.nonzero(~np.isnan(results.ends).all(axis=0)), strict=True):
        yield [job.scenarios[scenario], job.model_names[model], ends[scenario, model], effects[scenario, model]]


def _sample_rows(results: Results) -> Rows:
    of_models = [f"{name} (t C/ha)" for name in results.study.job.model_names]
    yield ["Field", "Scenario", "End of the year", "Measured (t C/ha)", *of_models]
    yield from rows_of(tables.comparison(results))


def _error_rows(results: Results) -> Rows:
    yield ["Model", "Samples", "Too high on average (t C/ha)", "Root mean square error (t C/ha)"]
    yield from rows_of(tables.errors(results))


def _sheets(results: Results, answer: Answer) -> dict[str, Rows]:
    """The rows of each sheet after the answer, by its name."""
    study = results.study
    fields, scenarios, samples = len(study.fields.names), len(study.job.scenarios), len(study.observed.stock)
    cells_of_a_field = 12 + 9 * scenarios  # In the sheets Fields, Soils and Inputs.
    are_few_fields = fields * cells_of_a_field <= _MOST_CELLS
    sheets = {
        _YEARS_SHEET: (True, _year_rows(results, answer)),
        "Groups": (bool(study.fields.groups.columns), _with_headings(_group_records(results, answer))),
        "Fields": (are_few_fields, _with_headings(_field_records(results, answer))),
        "Soils": (are_few_fields, _with_headings(_soil_records(results))),
        "Inputs": (are_few_fields, _input_rows(results)),
        "Models": (True, _model_rows(results)),
        "Samples": (0 < 10 * samples <= _MOST_CELLS, _sample_rows(results)),
        "Errors": (samples > 0, _error_rows(results)),
    }
    return {name: rows for name, (is_wanted, rows) in sheets.items() if is_wanted}


def _write_table(book: Any, sheet: Any, top: int, rows: Rows) -> int:
    """Returns the number of its columns."""
    headings = next(rows)
    heading_styles = {
        is_text: book.add_format(
            {"bold": True, "bottom": 1, "text_wrap": True, "align": "left" if is_text else "right"}
        )
        for is_text in (True, False)
    }
    fraction, body = book.add_format({"num_format": "#,##0.00"}), list(rows)
    longest_heading = max(len(str(heading)) for heading in headings)
    sheet.set_row(top, _LINE_HEIGHT * min(6, math.ceil(longest_heading / (_NUMBER_WIDTH - 3))))
    for column, heading in enumerate(headings):
        texts = [row[column] for row in body if isinstance(row[column], str)]
        write_cell(sheet, top, column, heading, heading_styles[bool(texts)])
        longest = max((len(str(text)) for text in texts), default=0)
        sheet.set_column(column, column, min(max(_NUMBER_WIDTH, longest + 2), _MOST_TEXT_WIDTH))
    for position, cells in enumerate(body, top + 1):
        for column, value in enumerate(cells):
            write_cell(sheet, position, column, value, fraction if isinstance(value, float) else None)
    return len(headings)


def _set_up_pages(sheet: Any, columns: int) -> None:
    sheet.set_paper(9)  # A4
    sheet.set_margins(left=0.4, right=0.4, top=0.5, bottom=0.7)
    if columns > _COLUMNS_OF_AN_UPRIGHT_PAGE:
        sheet.set_landscape()
    sheet.fit_to_pages(math.ceil(columns / _COLUMNS_OF_A_PAGE), 0)
    sheet.set_footer("&L&A&R&P / &N")


def _chart_rows(answer: Answer) -> int:
    """The chart's height, with room for its legend."""
    return 16 + len(answer.alternatives)


def _chart(book: Any, results: Results, answer: Answer) -> Any:
    """Each alternative's effect in time, or without any the stock."""
    chart = book.add_chart({"type": "line"})
    last_row = results.shown_course.course.years + 1
    of_effects = list(enumerate(other_scenarios(results), _FIRST_EFFECT_COLUMN))
    for column, scenario in of_effects or [(_STOCK_COLUMN, results.study.job.baseline)]:
        chart.add_series(
            {
                "name": [_YEARS_SHEET, 0, column],
                "categories": [_YEARS_SHEET, 1, 0, last_row, 0],
                "values": [_YEARS_SHEET, 1, column, last_row, column],
                "line": {"color": COLOURS[scenario % len(COLOURS)], "width": 1.75},
            }
        )
    what = "Effect on the stock" if answer.alternatives else "Stock"
    grid = {"visible": True, "line": {"color": "#e0e0e0"}}
    chart.set_y_axis({"name": f"{what} (t C/ha)", "num_format": "General", "major_gridlines": grid})
    chart.set_x_axis({"name": _time_heading(results), "label_position": "low", "position_axis": "on_tick"})
    chart.set_title({"none": True})
    chart.set_legend({"position": "bottom"})
    chart.set_size({"width": 680, "height": _ROW_PIXELS * _chart_rows(answer)})
    return chart


def _write_paragraphs(book: Any, sheet: Any, top: int, paragraphs: Sequence[str]) -> int:
    """Each across the width of the page. Returns the next free row."""
    style = book.add_format({"text_wrap": True, "valign": "top"})
    for row, text in enumerate(paragraphs, top):
        sheet.set_row(row, _LINE_HEIGHT * math.ceil(len(text) / 95) + 3)
        sheet.merge_range(row, 0, row, 7, "", style)
        write_cell(sheet, row, 0, text, style)
    return top + len(paragraphs)


def _write_answer(book: Any, results: Results, answer: Answer, warnings: Sequence[str]) -> None:
    study, sheet = results.study, book.add_worksheet("Answer")
    sheet.set_column(0, 7, _NUMBER_WIDTH)
    write_cell(sheet, 0, 0, f"Soil carbon: {study.options.title}", book.add_format({"bold": True, "font_size": 15}))
    opening = [f"{sentences.extent(study)}. Over {answer.period}.", *sentences.lead(answer, study)]
    top = _write_paragraphs(book, sheet, 1, opening) + 1
    _write_table(book, sheet, top, _answer_rows(results, answer))
    sheet.insert_chart(sheet.dim_rowmax + 2, 0, _chart(book, results, answer))
    closing = [f"{each.name}: {'; '.join(each.phrases)}." for each in answer.alternatives]
    closing += [f"Warning: {text}" for text in warnings] + sentences.cautions(study)
    closing.append(f"report.html says how sure this is. {table_names(study)['summary']} has every field and model.")
    _write_paragraphs(book, sheet, sheet.dim_rowmax + 3 + _chart_rows(answer), closing)
    sheet.hide_gridlines(2)
    _set_up_pages(sheet, columns=1)


def write_workbook(path: Path, results: Results, answer: Answer, warnings: Sequence[str]) -> None:
    with new_workbook(path, STUDY) as book:
        _write_answer(book, results, answer, warnings)
        for name, rows in _sheets(results, answer).items():
            sheet = book.add_worksheet(name)
            columns = _write_table(book, sheet, 0, rows)
            sheet.freeze_panes(1, 1)
            sheet.repeat_rows(0)
            sheet.repeat_columns(0)
            _set_up_pages(sheet, columns)
