"""Which file a command's target stands for, and whether that is a control file or another program's input."""

import re
from pathlib import Path

from .. import _limits
from .._errors import MessageLog, Where, quoted
from .._text import paths
from .._text.lines import opened, read_text

# The other programs, as `program_of` and messages name them
V23 = "C-TOOL 2.3"
ROTHC = "RothC"

ROTHC_INPUT = "RothC_input.dat"
_V23_LIST = "runsenarios.txt"
_V23_LINES_OF_A_SCENARIO = 4
_ROTHC_ENDINGS = (".dat", ".csv", ".txt")
_BYTES_READ = 8192  # Of a file, to recognise it.
_MOST_SEARCHED = 200  # Of a folder's entries.
_MOST_LISTED = 5

# Where an input of RothC has what, by its lines counted from 0
_ROTHC_HEAD = slice(0, 8)
_ROTHC_TITLE_LINES = slice(0, 3)
_ROTHC_SOIL_LINES = slice(3, 8)  # One of them has the soil's numbers.
_ROTHC_FIRST_ROWS = slice(10, 14)
_ROTHC_NUMBERS_OF_THE_SOIL = range(4, 9)
_ROTHC_LEAST_NUMBERS_IN_A_ROW = 9


def _first_lines(path: Path) -> list[str]:
    """The start of a file in lower case, with its ASCII alone. That is enough to recognise it in any encoding."""
    with opened(path) as file:
        start = file.read(_BYTES_READ)
    without_nulls = start.replace(b"\0", b"")  # As UTF-16 has between letters.
    return without_nulls.decode("ascii", "ignore").lower().splitlines()


def _has_sections(lines: list[str]) -> bool:
    """Whether any line opens a section such as [run], as in a control file."""
    return any(line.lstrip().startswith("[") for line in lines)


def _count_of_numbers(line: str) -> int:
    """How many numbers a line in lower case has, such as 3 for "23.4, 1e-3 1d0". 0 if it has anything else."""
    if not re.fullmatch(r"[-+0-9.,;de\s]+", line):
        return 0
    return len(re.findall(r"[^\s,;]+", line))


def _has_the_shape_of_rothc(lines: list[str]) -> bool:
    """Whether a file begins with titles, then has a line with a soil's few numbers, and then rows of many."""
    counts = [_count_of_numbers(line) for line in lines[: _ROTHC_FIRST_ROWS.stop]]
    has_titles = not any(counts[_ROTHC_TITLE_LINES])
    has_a_soil = any(count in _ROTHC_NUMBERS_OF_THE_SOIL for count in counts[_ROTHC_SOIL_LINES])
    has_rows = min(counts[_ROTHC_FIRST_ROWS], default=0) >= _ROTHC_LEAST_NUMBERS_IN_A_ROW
    return has_titles and has_a_soil and has_rows


def _is_rothc(path: Path) -> bool:
    """Whether a file is an input of RothC: by its name, by the headings "clay depth iom", or by its shape."""
    if path.name.lower().startswith(ROTHC_INPUT.lower().removesuffix(".dat")):
        return True
    lines = _first_lines(path)
    if _has_sections(lines):
        return False
    has_soil_headings = any(re.search(r"clay\W+depth\W+iom", line) for line in lines[_ROTHC_HEAD])
    return has_soil_headings or _has_the_shape_of_rothc(lines)


def _could_be_a_label_and_a_path(line: str) -> bool:
    """Whether a line has several words, and is neither a section nor a comment of a control file."""
    return len(line.split()) > 1 and not line.lstrip().startswith(("[", "/"))


def _is_v23(path: Path) -> bool:
    """Whether a file is C-TOOL 2.3's list of scenarios: by its name, or by its lines if mode.txt is beside it."""
    if path.name.lower() == _V23_LIST:
        return True
    mode_file = paths.descend(path.parent, ["mode.txt"], Where(path))
    if not mode_file.is_file():
        return False
    text = read_text(path, MessageLog(), _limits.KEY_FILE_LINES)
    filled_lines = [line for line in text.lines if line.strip()]
    if len(filled_lines) < _V23_LINES_OF_A_SCENARIO:
        return False
    return all(map(_could_be_a_label_and_a_path, filled_lines[:_V23_LINES_OF_A_SCENARIO]))


def program_of(path: Path) -> str | None:
    """`ROTHC` or `V23`, if the file is that program's main input. None for any other, such as a control file."""
    if _is_rothc(path):
        return ROTHC
    return V23 if _is_v23(path) else None


def _refuse_rothc_26(path: Path) -> None:
    """Raise if the file is a scenario of RothC for Windows, which ends in .set."""
    if path.suffix.lower() == ".set" and not _has_sections(_first_lines(path)):
        raise Where(path).error(
            "this is a scenario of RothC-26.3 for Windows, which ctool does not read. Copy its soil, weather and land "
            f"management into a {ROTHC_INPUT}; 'ctool example Legacy' has one to start from."
        )


def _visible_files(folder: Path) -> list[Path]:
    """The files among a folder's first entries by name, without hidden and temporary ones."""
    entries = sorted(folder.iterdir())[:_MOST_SEARCHED]
    return [entry for entry in entries if entry.is_file() and not entry.name.startswith((".", "~"))]


def _main_file_in(folder: Path) -> Path:
    """The file that a folder stands for: one with a usual name, or else its only input of RothC. Raises otherwise."""
    for name in ("setup.dat", _V23_LIST, ROTHC_INPUT):
        path = paths.descend(folder, [name], Where(folder))
        if path.is_file():
            return path
    files = _visible_files(folder)
    of_rothc = [file for file in files if file.suffix.lower() in _ROTHC_ENDINGS and _is_rothc(file)]
    if len(of_rothc) == 1:
        return of_rothc[0]
    if of_rothc:
        names = ", ".join(quoted(file.name) for file in of_rothc[:_MOST_LISTED])
        raise Where(str(folder)).error(f"this folder has several inputs of RothC. Name one of {names}.")
    for file in files:
        _refuse_rothc_26(file)
    raise Where(str(folder)).error(
        f"this folder has no setup.dat, nor the {_V23_LIST} of C-TOOL 2.3 or a {ROTHC_INPUT}. "
        "Name a control file, or get one to start from with 'ctool example'."
    )


def control_path(target: Path, log: MessageLog) -> Path:
    """The control file, or another program's main input, that a file or folder stands for."""
    path = paths.locate(target, log)
    if path.is_dir():
        return _main_file_in(path)
    _refuse_rothc_26(path)
    return path
