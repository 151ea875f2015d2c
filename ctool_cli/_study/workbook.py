"""results.xlsx, which is for reading: the answer and a chart first, and then what the page leaves out.

Here it is laid out, and `workbook_rows` has what its tables say. A `book` and a `sheet` are XlsxWriter's, which counts
rows and columns from 0.
"""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._palette import COLOURS
from .._text.workbook_kinds import STUDY
from .._text.workbook_out import new_workbook, write_cell
from . import sentences
from .answer import Answer, other_scenarios
from .outputs import table_names
from .preparation import Study
from .results import Results
from .workbook_rows import (
    FIRST_EFFECT_COLUMN,
    STOCK_COLUMN,
    TIME_COLUMN,
    YEARS_SHEET,
    HeadedRows,
    answer_rows,
    later_sheets,
    time_heading,
)

# Widths are in characters.
_NUMBER_WIDTH = 11
_MOST_TEXT_WIDTH = 60
_TEXT_MARGIN = 2
_HEADING_LINE_WIDTH = _NUMBER_WIDTH - 3  # Words that are wrapped do not fill their lines.
_PARAGRAPH_LINE_WIDTH = 95
_LAST_PARAGRAPH_COLUMN = 7

_LINE_POINTS = 15
_PARAGRAPH_GAP_POINTS = 3
_MOST_HEADING_LINES = 6
_ROW_PIXELS = 20
_CHART_WIDTH_PIXELS = 680
_CHART_ROWS_WITHOUT_LEGEND = 16

_COLUMNS_OF_AN_UPRIGHT_PAGE = 11
_COLUMNS_OF_A_PAGE = 18
# These three are XlsxWriter's codes.
_A4_PAPER = 9
_ON_SCREEN_AND_PAPER = 2
_SHEET_NAME_AND_PAGE_NUMBER = "&L&A&R&P / &N"


def _heading_style(book: Any, align: str) -> Any:
    return book.add_format({"bold": True, "bottom": 1, "text_wrap": True, "align": align})


def _heading_height(headings: Sequence[object]) -> int:
    """The height of a row of headings in points, with room for the longest to wrap."""
    longest = max(len(str(heading)) for heading in headings)
    lines = math.ceil(longest / _HEADING_LINE_WIDTH)
    return _LINE_POINTS * min(_MOST_HEADING_LINES, lines)


def _column_width(texts: Sequence[object]) -> int:
    """The width in characters of a column that has these texts, and otherwise numbers."""
    longest = max((len(str(text)) for text in texts), default=0)
    return min(max(_NUMBER_WIDTH, longest + _TEXT_MARGIN), _MOST_TEXT_WIDTH)


def _write_table(book: Any, sheet: Any, top: int, rows: HeadedRows) -> int:
    """Writes a table with its headings in the row `top`, and returns the number of its columns."""
    headings, *body = rows
    above_texts = _heading_style(book, align="left")
    above_numbers = _heading_style(book, align="right")
    two_decimals = book.add_format({"num_format": "#,##0.00"})

    sheet.set_row(top, _heading_height(headings))
    for column, heading in enumerate(headings):
        texts = [row[column] for row in body if isinstance(row[column], str)]
        write_cell(sheet, top, column, heading, above_texts if texts else above_numbers)
        sheet.set_column(column, column, _column_width(texts))
    for row, values in enumerate(body, top + 1):
        for column, value in enumerate(values):
            write_cell(sheet, row, column, value, two_decimals if isinstance(value, float) else None)
    return len(headings)


def _set_up_pages(sheet: Any, columns: int) -> None:
    """Prepares a sheet with so many columns for printing."""
    sheet.set_paper(_A4_PAPER)
    sheet.set_margins(left=0.4, right=0.4, top=0.5, bottom=0.7)  # In inches.
    if columns > _COLUMNS_OF_AN_UPRIGHT_PAGE:
        sheet.set_landscape()
    pages_across = math.ceil(columns / _COLUMNS_OF_A_PAGE)
    sheet.fit_to_pages(width=pages_across, height=0)  # A height of 0 allows any number of pages.
    sheet.set_footer(_SHEET_NAME_AND_PAGE_NUMBER)


def _chart_rows(answer: Answer) -> int:
    """The chart's height in rows, with room for its legend."""
    return _CHART_ROWS_WITHOUT_LEGEND + len(answer.alternatives)


def _series(column: int, scenario: int, results: Results) -> dict[str, object]:
    """The chart's line for a column of the sheet of years, in the colour of the scenario at this position."""
    last_row = results.shown_course.course.years + 1
    return {
        "name": [YEARS_SHEET, 0, column],
        "categories": [YEARS_SHEET, 1, TIME_COLUMN, last_row, TIME_COLUMN],
        "values": [YEARS_SHEET, 1, column, last_row, column],
        "line": {"color": COLOURS[scenario % len(COLOURS)], "width": 1.75},
    }


def _chart(book: Any, results: Results, answer: Answer) -> Any:
    """A chart of each alternative's effect in time, or of the baseline's stock if there is no alternative."""
    chart = book.add_chart({"type": "line"})
    if answer.alternatives:
        quantity = "Effect on the stock"
        for column, scenario in enumerate(other_scenarios(results), FIRST_EFFECT_COLUMN):
            chart.add_series(_series(column, scenario, results))
    else:
        quantity = "Stock"
        chart.add_series(_series(STOCK_COLUMN, results.study.job.baseline, results))
    grid = {"visible": True, "line": {"color": "#e0e0e0"}}
    chart.set_y_axis({"name": f"{quantity} (t C/ha)", "num_format": "General", "major_gridlines": grid})
    chart.set_x_axis({"name": time_heading(results), "label_position": "low", "position_axis": "on_tick"})
    chart.set_title({"none": True})
    chart.set_legend({"position": "bottom"})
    chart.set_size({"width": _CHART_WIDTH_PIXELS, "height": _ROW_PIXELS * _chart_rows(answer)})
    return chart


def _write_paragraphs(book: Any, sheet: Any, top: int, paragraphs: Sequence[str]) -> None:
    """Writes each paragraph in a row of its own, across the width of the page, from the row `top` down."""
    style = book.add_format({"text_wrap": True, "valign": "top"})
    for row, text in enumerate(paragraphs, top):
        lines = math.ceil(len(text) / _PARAGRAPH_LINE_WIDTH)
        sheet.set_row(row, _LINE_POINTS * lines + _PARAGRAPH_GAP_POINTS)
        sheet.merge_range(row, 0, row, _LAST_PARAGRAPH_COLUMN, "", style)
        write_cell(sheet, row, 0, text, style)


def _closing_paragraphs(study: Study, answer: Answer, warnings: Sequence[str]) -> list[str]:
    """What stands below the chart: what each alternative does, the warnings and cautions, and where to read on."""
    return [
        *(f"{each.name}: {'; '.join(each.phrases)}." for each in answer.alternatives),
        *(f"Warning: {text}" for text in warnings),
        *sentences.cautions(study),
        f"report.html says how sure this is. {table_names(study)['summary']} has every field and model.",
    ]


def _row_after_a_gap(sheet: Any) -> int:
    """The row that leaves one empty row below all that has been written."""
    return int(sheet.dim_rowmax) + 2


def _write_answer(book: Any, results: Results, answer: Answer, warnings: Sequence[str]) -> None:
    """Adds the first sheet: a title, the answer in words, as a table and as a chart, and then what bears on it."""
    study = results.study
    sheet = book.add_worksheet("Answer")
    sheet.set_column(0, _LAST_PARAGRAPH_COLUMN, _NUMBER_WIDTH)
    title_style = book.add_format({"bold": True, "font_size": 15})
    write_cell(sheet, 0, 0, f"Soil carbon: {study.options.title}", title_style)

    opening = [f"{sentences.extent(study)}. Over {answer.period}.", *sentences.lead(answer, study)]
    _write_paragraphs(book, sheet, top=1, paragraphs=opening)
    _write_table(book, sheet, _row_after_a_gap(sheet), answer_rows(results, answer))
    chart_top = _row_after_a_gap(sheet)
    sheet.insert_chart(chart_top, 0, _chart(book, results, answer))
    below_the_chart = chart_top + _chart_rows(answer) + 1
    _write_paragraphs(book, sheet, below_the_chart, _closing_paragraphs(study, answer, warnings))

    sheet.hide_gridlines(_ON_SCREEN_AND_PAPER)
    _set_up_pages(sheet, columns=1)


def _write_sheet(book: Any, name: str, rows: HeadedRows) -> None:
    """Adds a sheet with one table, whose headings and first column stay in view and are printed on every page."""
    sheet = book.add_worksheet(name)
    columns = _write_table(book, sheet, top=0, rows=rows)
    sheet.freeze_panes(1, 1)
    sheet.repeat_rows(0)
    sheet.repeat_columns(0)
    _set_up_pages(sheet, columns)


def write_workbook(path: Path, results: Results, answer: Answer, warnings: Sequence[str]) -> None:
    """Writes results.xlsx to `path`. The `warnings` stand on its first sheet, below the chart."""
    with new_workbook(path, STUDY) as book:
        _write_answer(book, results, answer, warnings)
        for name, rows in later_sheets(results, answer).items():
            _write_sheet(book, name, rows)
