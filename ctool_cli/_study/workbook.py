"""results.xlsx, which is for reading: the answer and a chart first, and then what the page leaves out."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from .._palette import COLOURS
from .._text.column_files import rows_of
from .._text.ownership import STUDY
from .._text.workbook_out import new_workbook, write_cell
from . import sentences, tables
from .answer import Answer, Place, by_model_over_all_fields, field_places, group_places, other_scenarios
from .outputs import table_names
from .results import CO2_PER_CARBON, Results

Rows: TypeAlias = Iterator[Sequence[object]]
"""A row of headings, and then the rows of a table."""
_YEARS_SHEET = "Year by year"
_MOST_CELLS = 150_000  # In rows for each field or sample. More are slow to write, and nobody reads them.
_NUMBER_WIDTH, _MOST_TEXT_WIDTH = 11, 45
_COLUMNS_OF_AN_UPRIGHT_PAGE, _COLUMNS_OF_A_PAGE = 11, 18
_LINE_HEIGHT = 15


def _interval_headings(what: str, unit: str) -> list[str]:
    return [f"{what} ({unit})", "Interval from", "Interval to"]


def _answer_rows(results: Results, answer: Answer) -> Rows:
    study, trend = results.study, answer.trend
    if not answer.alternatives:
        yield ["When", "Stock (t C/ha)", "Change so far (t C/ha)"]
        times = ["At the start", *(f"After {years} years" for years in answer.horizons), "At the end"]
        for when, stock in zip(times, [trend.start, *trend.early, trend.end], strict=True):
            yield [when, stock, stock - trend.start]
        return
    headings = ["Scenario", *(f"Effect after {years} years (t C/ha)" for years in answer.horizons)]
    headings += [*_interval_headings("Effect at the end", "t C/ha"), "As CO₂ (t/ha a year)"]
    has_areas, has_target = study.fields.has_areas, study.job.target is not None
    yield headings + ["As CO₂ in all (t a year)"] * has_areas + ["Input needed (t C/ha a year)"] * has_target
    for each in answer.alternatives:
        row = [each.name, *(effect.value for effect in each.early), *each.end, each.co2_t_ha_yr]
        yield row + [each.co2_t_yr.value] * has_areas + [each.needed] * has_target


def _time_heading(results: Results) -> str:
    return "End of the year" if results.study.fields.count_from_one_year else "Years from the start"


def _year_rows(results: Results, answer: Answer) -> Rows:
    """Over all fields. The effects stand side by side, for the chart."""
    fields, job, course = results.study.fields, results.study.job, results.by_counted_year
    stock, others = course.stock[0, job.baseline, -1], other_scenarios(results)
    area = course.area[0, job.baseline, -1] if fields.has_areas else math.nan
    yield [
        _time_heading(results),
        f"Stock: {answer.baseline} (t C/ha)",
        "Its change in the year (t C/ha)",
        "That as CO₂ in all (t)",
        *(f"Effect: {each.name} (t C/ha)" for each in answer.alternatives),
    ]
    for year in range(course.years + 1):
        change = stock[year] - stock[year - 1] if year else math.nan
        time = int(fields.counted_from[0]) + year - 1 if fields.count_from_one_year else year
        yield [time, stock[year], change, change * CO2_PER_CARBON * area, *course.effect[0, others, job.mean, year]]


def _place_headings(results: Results) -> list[str]:
    headings = ["Area (ha)", "Start (t C/ha)", "Own trend (t C/ha a year)"]
    return headings + ["Input needed (t C/ha a year)"] * (results.study.job.target is not None)


def _place_cells(place: Place, results: Results) -> list[object]:
    cells: list[object] = [place.name, place.area_ha, place.start, place.per_year]
    return cells + [place.needed] * (results.study.job.target is not None)


def _group_rows(results: Results, answer: Answer) -> Rows:
    effects = [f"Effect: {each.name} (t C/ha)" for each in answer.alternatives]
    yield [", ".join(results.study.fields.groups.columns), *_place_headings(results), *effects]
    yield from ([*_place_cells(place, results), *place.effects] for place in group_places(results))


def _field_rows(results: Results, answer: Answer) -> Rows:
    effects = [text for each in answer.alternatives for text in _interval_headings(f"Effect: {each.name}", "t C/ha")]
    yield ["Field", *_place_headings(results), *effects]
    low, high = (each[:, other_scenarios(results)].tolist() for each in results.limits)
    for field, place in enumerate(field_places(results, list(range(len(low))))):
        intervals = zip(place.effects, low[field], high[field], strict=True)
        yield [*_place_cells(place, results), *(number for each in intervals for number in each)]


def _soil_rows(results: Results) -> Rows:
    fields, job = results.study.fields, results.study.job
    columns = {
        "Stock (t C/ha)": "stock_t_ha",
        "Sampled to (cm)": "depth_cm",
        "Ploughed to (cm)": "plough_depth_cm",
        "Density (g/cm³)": "bulk_density_g_cm3",
        "Clay (%)": "clay_pct",
        "C:N": "cn",
        "pH": "ph",
    }
    words = {"carbon_pct": "carbon", "clay_pct": "clay", "bulk_density_g_cm3": "density"}
    factors = [f"Factor on plant input: {model.name}" for model in job.models] * job.holding
    yield ["Field", "Year", *columns, *factors, "Estimated"]
    numbers = np.column_stack([*(fields.values[name] for name in columns.values()), results.scale[:, : len(factors)]])
    for field, name in enumerate(fields.names):
        estimated = ", ".join(word for column, word in words.items() if fields.estimated[column][field])
        yield [name, int(fields.first[field]), *numbers[field].tolist(), estimated]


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
    """Those after the first."""
    study = results.study
    fields, scenarios, samples = len(study.fields.names), len(study.job.scenarios), len(study.observed.stock)
    cells_of_a_field = 12 + 9 * scenarios  # In the sheets Fields, Soils and Inputs.
    are_few_fields = fields * cells_of_a_field <= _MOST_CELLS
    sheets = {
        _YEARS_SHEET: (True, _year_rows(results, answer)),
        "Groups": (bool(study.fields.groups.columns), _group_rows(results, answer)),
        "Fields": (are_few_fields, _field_rows(results, answer)),
        "Soils": (are_few_fields, _soil_rows(results)),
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


def _chart(book: Any, results: Results, answer: Answer) -> Any:
    """Each alternative's effect in time, or without any the stock."""
    chart, last_row = book.add_chart({"type": "line"}), results.by_counted_year.years + 1
    columns = {4 + number: each.position for number, each in enumerate(answer.alternatives[:255])} or {1: 0}
    for column, scenario in columns.items():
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
    chart.set_size({"width": 680, "height": 340})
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
    _write_paragraphs(book, sheet, sheet.dim_rowmax + 20, closing)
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
