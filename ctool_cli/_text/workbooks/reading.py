"""Reads the sheets of an .xlsx, .xls or .ods workbook as lines of text, so that every reader of tables takes them."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..._errors import InputError, Where
from ..._names import Names
from ..lines import Text, read_bytes
from ..workbook_kinds import ZIP
from .archives import open_archive
from .as_seen import sheet_as_seen
from .survey import OpenWorkbook, Survey


def _open_workbook(data: bytes, survey: Survey) -> OpenWorkbook:
    """Open a workbook in the format that its first bytes show, and fill in the `survey`."""
    if data.startswith(ZIP):
        return open_archive(data, survey)
    from .xls import open_xls

    return open_xls(data, survey)


@contextmanager
def _damage_as_error(path: Path) -> Iterator[None]:
    """Turn whatever goes wrong within the block into a message that the workbook cannot be read."""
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
    """The `wanted` sheet, or with None all that are neither hidden nor empty. If all are empty, the first of them."""
    data = read_bytes(path)
    digest = hashlib.sha256(data).hexdigest()
    survey = Survey(path)
    texts = []
    with _damage_as_error(path):
        book = _open_workbook(data, survey)
        if wanted is None:
            names = [name for name, is_visible in book.is_visible.items() if is_visible]
            hidden_in_use = tuple(name for name in book.is_visible if name not in names and survey.sheets[name].widths)
        else:
            names = [Names("sheet", book.is_visible).require(wanted, Where(path))]
            hidden_in_use = ()
        for name in names:
            blank = Text(path, lines=[], sha256=digest, sheet=name, hidden_sheets=hidden_in_use)
            texts.append(sheet_as_seen(book.values_of(name), survey.sheets[name], blank))
    if not texts:
        raise Where(path).error("the workbook has no sheet of cells. Add the table.")
    not_empty = [text for text in texts if any(text.lines)]
    return not_empty or texts[:1]
