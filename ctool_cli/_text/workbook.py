"""Reads the sheets of an .xlsx, .xls or .ods workbook as lines of text, so that every reader of tables takes them."""

import datetime
import hashlib
import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import python_calamine as calamine

from .._errors import InputError, Where
from .._names import Names
from .._patterns import pattern
from .lines import Text, read_bytes
from .workbook_survey import Survey, survey

_NOT_IN_CELLS = pattern(r"[\x00-\x1f]|_x000D_")


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() and abs(value) < 1e15 else repr(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    text = _NOT_IN_CELLS.sub(" ", str(value)).strip()
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


def _lines(sheet: calamine.CalamineSheet, found: Survey) -> list[str]:
    rows = [[_cell_text(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if top < len(rows) and left < len(rows[top]) and any(map(str.isalpha, rows[top][left])):
            for row in rows[top + 1 : bottom + 1]:  # A label that spans rows holds for each; an amount would not.
                row[left] = rows[top][left]
    for (row_number, column), fault in found.faults.get(sheet.name, {}).items():
        rows += [[] for _ in range(row_number + 1 - len(rows))]
        rows[row_number] += [""] * (column + 1 - len(rows[row_number]))
        rows[row_number][column] = fault
    return ["\t".join(row).rstrip("\t") for row in rows]


@contextmanager
def _damage_as_error(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # Each library has errors of its own, and a Rust panic is no `Exception`.
        raise Where(path).error(
            f"this is a workbook that cannot be read, or another kind of file ({str(error)[:100]}). "
            "Save it again as .xlsx without a password, or as CSV."
        ) from None


def read_workbook(path: Path, wanted: str | None) -> list[Text]:
    """The `wanted` sheet, or else all that are neither hidden nor empty."""
    data = read_bytes(path)
    with _damage_as_error(path):
        found = survey(data, path)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [each for each in book.sheets_metadata if each.typ == calamine.SheetTypeEnum.WorkSheet]
        if wanted is None:
            names = [each.name for each in sheets if each.visible == calamine.SheetVisibleEnum.Visible]
        else:
            names = [Names("sheet", (each.name for each in sheets)).require(wanted, Where(path))]
        digest = hashlib.sha256(data).hexdigest()
        texts = [Text(path, _lines(book.get_sheet_by_name(name), found), digest, name) for name in names]
    if not texts:
        raise Where(path).error("the workbook has no sheet of cells. Add the table.")
    return [text for text in texts if any(text.lines)] or texts[:1]
