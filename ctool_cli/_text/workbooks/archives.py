"""Opens the two formats that are zip archives, .xlsx and .ods, and reads their values with Calamine."""

import io
import zipfile
from functools import partial

import python_calamine as calamine

from .ods import is_ods, ods_without_cells, survey_ods
from .survey import OpenWorkbook, Position, Survey, check_unpacked_size
from .xlsx import survey_xlsx, xlsx_without_cells


def _check_archive(archive: zipfile.ZipFile, survey: Survey) -> None:
    """Raises if the archive is too large or is damaged."""
    check_unpacked_size(sum(part.file_size for part in archive.infolist()), survey.path)
    if damaged := archive.testzip():  # This also finds a part that is larger than it says.
        raise zipfile.BadZipFile(f"{damaged} is damaged")


def _surveyed_without_strays(data: bytes, survey: Survey) -> bytes:
    """Fill in the `survey`, and return the file without its stray far cells, which would cost Calamine much memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        _check_archive(archive, survey)
        if is_ods(archive):
            survey_ods(archive, survey)
            without_cells = ods_without_cells
        else:
            survey_xlsx(archive, survey)
            without_cells = xlsx_without_cells

    for sheet in survey.sheets.values():
        sheet.keep_only_strays()
    strays = {name: sheet.far_cells.keys() for name, sheet in survey.sheets.items() if sheet.far_cells}
    return without_cells(data, strays) if strays else data


def _read_values(book: calamine.CalamineWorkbook, survey: Survey, sheet_name: str) -> dict[Position, object]:
    """The values of a sheet's cells that are in use, with its strays put back. Its merged cells go into the survey."""
    sheet = book.get_sheet_by_name(sheet_name)
    surveyed = survey.sheets[sheet_name]
    for top_left, (last_row, _) in sheet.merged_cell_ranges or ():
        surveyed.merged[top_left] = last_row
    values: dict[Position, object] = {}
    for row, whole_row in enumerate(sheet.to_python(skip_empty_area=False)):
        in_use = whole_row[: surveyed.widths.get(row, 0)]  # Calamine fills the sheet's whole rectangle.
        for column, value in enumerate(in_use):
            if value != "":
                values[row, column] = value
    return values | surveyed.far_cells


def open_archive(data: bytes, survey: Survey) -> OpenWorkbook:
    """Open an .xlsx or .ods file, and fill in the `survey`. Raises if the file is over a limit."""
    without_strays = _surveyed_without_strays(data, survey)
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(without_strays))
    is_visible = {
        sheet.name: sheet.visible == calamine.SheetVisibleEnum.Visible
        for sheet in book.sheets_metadata
        if sheet.typ == calamine.SheetTypeEnum.WorkSheet
    }
    return OpenWorkbook(is_visible, values_of=partial(_read_values, book, survey))
