"""The tables of a file: the text itself, or the sheets of a workbook."""

from collections.abc import Callable
from pathlib import Path

from .._errors import MessageLog, Where, quoted, shown
from .._resources import require_extra
from .lines import Text, opened, read_text
from .paths import without_sheet
from .workbook_kinds import OLE, SIGNATURE_BYTES, ZIP

SHEET_OF_LISTS = "lists"
"""The hidden sheet that has the drop-down lists of a template."""


def is_workbook(path: Path) -> bool:
    """Whether a file is a workbook. Its content decides, since C-TOOL 2.3 gives text files the ending .xls."""
    file_path, _ = without_sheet(path)
    with opened(file_path) as file:
        return file.read(SIGNATURE_BYTES) in (ZIP, OLE)


def read_sheets(path: Path, log: MessageLog) -> list[Text]:
    """A text file as a list of one, or else the sheets of a workbook that are in view and in use.

    A `path` such as `farm.xlsx#weather` gives that sheet alone.
    """
    file, sheet = without_sheet(path)
    if not is_workbook(file):
        if sheet is not None:
            raise Where(file).error(f"this is a text file, so it has no sheet {quoted(sheet)}. Name the file alone.")
        return [read_text(file, log)]
    require_extra("excel", f"the workbook {shown(file)}")
    from .workbooks.reading import read_workbook

    sheets = read_workbook(file, sheet)
    hidden = [quoted(name) for name in sheets[0].hidden_sheets if name != SHEET_OF_LISTS]
    if hidden:
        log.note(Where(file), f"hidden sheets are not read: {', '.join(hidden)}.")
    return sheets


def choose_sheet(sheets: list[Text], suits: Callable[[Text], int]) -> Text:
    """The only sheet, or else the one to which `suits` gives the highest score. Raises if several share that score."""
    if len(sheets) == 1:
        return sheets[0]
    scores = [suits(sheet) for sheet in sheets]
    best = [sheet for sheet, score in zip(sheets, scores, strict=True) if score == max(scores)]
    if len(best) == 1:
        return best[0]
    path = best[0].path
    names = ", ".join(quoted(sheet.sheet) for sheet in best)
    raise Where(path).error(
        f"the table could be in any of the sheets {names}. Name one after the file, like {path.name}#{best[0].sheet}"
    )
