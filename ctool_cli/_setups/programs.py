"""Which file a command's target stands for, and whether that is a control file or another program's input."""

import re
from pathlib import Path

from .. import _limits
from .._errors import MessageLog, Where, quoted
from .._text import paths
from .._text.lines import opened, read_text

V23, ROTHC = "C-TOOL 2.3", "RothC"
ROTHC_INPUT = "RothC_input.dat"
_V23_LIST = "runsenarios.txt"
_ROTHC_ENDINGS = (".dat", ".csv", ".txt")
_MOST_SEARCHED = 200


def _first_lines(path: Path) -> list[str]:
    """Good enough to recognise a file by its ASCII words, in any encoding."""
    with opened(path) as file:
        return file.read(8192).replace(b"\0", b"").decode("ascii", "ignore").lower().splitlines()


def _has_runs(lines: list[str]) -> bool:
    return any(line.lstrip().startswith("[") for line in lines)


def _count_of_numbers(line: str) -> int:
    """0 if the line has anything else."""
    return len(re.findall(r"[^\s,;]+", line)) if re.fullmatch(r"[-+0-9.,;de\s]+", line) else 0


def _is_rothc(path: Path) -> bool:
    """By its name, by the titles of its soil, or by a line with the soil's numbers above rows of nine or more."""
    if path.name.lower().startswith(ROTHC_INPUT.lower().removesuffix(".dat")):
        return True
    lines = _first_lines(path)
    if _has_runs(lines):
        return False
    counts = [_count_of_numbers(line) for line in lines[:14]]
    has_titles = any(re.search(r"clay\W+depth\W+iom", line) for line in lines[:8])
    has_a_soil_below_titles = not any(counts[:3]) and any(4 <= count <= 8 for count in counts[3:8])
    has_its_shape = has_a_soil_below_titles and min(counts[10:], default=0) >= 9
    return has_titles or has_its_shape


def _is_v23(path: Path) -> bool:
    """Whether the file is a scenario list: by its name, or as lines of a label and a path with mode.txt beside them."""
    if path.name.lower() == _V23_LIST:
        return True
    if not paths.descend(path.parent, ["mode.txt"], Where(path)).is_file():
        return False
    lines = [line.strip() for line in read_text(path, MessageLog(), _limits.KEY_FILE_LINES).lines if line.strip()]
    return len(lines) >= 4 and all(len(line.split()) > 1 and not line.startswith(("[", "/")) for line in lines[:4])


def program_of(path: Path) -> str | None:
    """The other program whose input the file is, if it is no control file."""
    if _is_rothc(path):
        return ROTHC
    return V23 if _is_v23(path) else None


def _refuse_rothc_26(path: Path) -> None:
    if path.suffix.lower() == ".set" and not _has_runs(_first_lines(path)):
        raise Where(path).error(
            "this is a scenario of RothC-26.3 for Windows, which ctool does not read. Copy its soil, weather and land "
            f"management into a {ROTHC_INPUT}; 'ctool example Legacy' has one to start from."
        )


def _in_folder(folder: Path) -> Path:
    for name in ("setup.dat", _V23_LIST, ROTHC_INPUT):
        if (inside := paths.descend(folder, [name], Where(folder))).is_file():
            return inside
    files = [each for each in sorted(folder.iterdir())[:_MOST_SEARCHED] if each.is_file() and each.name[0] not in ".~"]
    of_rothc = [each for each in files if each.suffix.lower() in _ROTHC_ENDINGS and _is_rothc(each)]
    if len(of_rothc) == 1:
        return of_rothc[0]
    if of_rothc:
        names = ", ".join(quoted(each.name) for each in of_rothc[:5])
        raise Where(str(folder)).error(f"this folder has several inputs of RothC. Name one of {names}.")
    for each in files:
        _refuse_rothc_26(each)
    raise Where(str(folder)).error(
        f"this folder has no setup.dat, nor the {_V23_LIST} of C-TOOL 2.3 or a {ROTHC_INPUT}. "
        "Name a control file, or get one to start from with 'ctool example'."
    )


def control_path(target: Path, log: MessageLog) -> Path:
    """The control file, or another program's main input, that a file or folder stands for."""
    path = paths.locate(target, log)
    if path.is_dir():
        return _in_folder(path)
    _refuse_rothc_26(path)
    return path
