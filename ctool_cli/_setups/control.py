"""Reads the control file: each run's keys, name and options."""

import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Literal, get_args

from .. import _limits
from .._engine.system import Method
from .._errors import MessageLog, Where, quoted
from .._model.description import Output, Steady
from .._model.isotopes import Isotope
from .._names import Names, fold
from .._patterns import pattern
from .._text import paths
from .._text.cells import Numbers
from .._text.lines import Text
from .syntax import declarations
from .syntax.sections import Settings, check_count, numbered_sections, read_sections, read_settings

_NOT_IN_NAMES = pattern(r'[\\/:*?"<>|]|[. ]$|^(?:con|prn|aux|nul|com[0-9]|lpt[0-9])$', re.IGNORECASE)


def read_control(text: Text, log: MessageLog) -> list[Settings]:
    """The keys of each run, in the order of the runs' numbers. Raises if the file has no run."""
    check_count(text, "run", _limits.RUNS, "Use 'ctool batch' for many fields.")
    of_sections = MessageLog()
    sections = read_sections(text, ["run"], of_sections)
    if not sections:
        log.warnings.add(*islice(of_sections.warnings, 1))  # In another kind of file, every line has one.
        raise text.at().error(
            "the file has no runs. A control file has sections that begin with [run(0)]. "
            "A scenario list of C-TOOL 2.3 needs its mode.txt beside it."
        )
    log.adopt(of_sections)
    numbers = Numbers(log)
    keys = declarations.declared("run")
    runs = [read_settings(section, keys, numbers, log) for section in numbered_sections(sections, "run", log)]
    numbers.finish()
    return runs


def run_names(runs: Sequence[Settings], base: Path, log: MessageLog) -> list[str]:
    """Each run's `Name`, else the name of its output folder, made unique."""
    taken: dict[str, Where] = {}
    for settings in runs:
        if (name := settings.text("Name")) is not None:
            where = settings.where("Name")
            if _NOT_IN_NAMES.search(name) or len(name) > 100:
                log.error(
                    where, f"the Name {quoted(name)} could not name a folder. Keep it short, without \\ : * ? < > |."
                )
            elif fold(name) in taken:
                log.error(where, f"the Name {quoted(name)} is already on line {taken[fold(name)].line}. Rename one.")
            else:
                paths.check_portable([name], "Name", where, log)
            taken.setdefault(fold(name), where)
    used = dict.fromkeys(taken, 1)
    folders = (paths.absolute(base / (run.text("OutputDirectory") or "").replace("\\", "/")) for run in runs)
    return [run.text("Name") or folder_name(folder, used) for run, folder in zip(runs, folders, strict=True)]


def folder_name(folder: Path, used: dict[str, int]) -> str:
    """The folder's name, numbered if it is among the `used`, to which it is added."""
    name = stem = _NOT_IN_NAMES.sub("_", folder.name) or "run"
    while fold(name) in used:
        used[fold(stem)] += 1
        name = f"{stem}-{used[fold(stem)]}"
    used[fold(name)] = 1
    return name


def state_file_of(settings: Settings) -> str | None:
    """The path that `StartFrom` gives, if it does not name a run."""
    written = settings.text("StartFrom") or ""
    return written if written.lower().endswith(".txt") else None


def source_of(position: int, runs: Sequence[Settings], names: Names) -> str | None:
    """The name of the earlier run that `StartFrom` gives by name or number."""
    written, where = runs[position].text("StartFrom"), runs[position].where("StartFrom")
    if written is None or (state_file_of(runs[position]) and not names.find(written, where)):
        return None
    written = written.partition("/")[0].strip()
    name = names.find(written, where)
    if name is None and written.isascii() and written.isdigit():
        numbered = (n for n, i in names.position.items() if str(runs[i].section.number) == (written.lstrip("0") or "0"))
        name = next(numbered, None)
    if name is None:
        raise where.error(f"unknown run {quoted(written)}. {names.hint(written)} Or give the path of an endstate.txt.")
    if names.position[name] >= position:
        raise where.error(f"StartFrom {quoted(written)} is not an earlier run. Put that run before this one.")
    return name


def method_of(settings: Settings) -> Method:
    chosen = settings.text("Integration") or ("RungeKutta" if settings.flag("UseRungeKutta") else "Euler")
    if settings.flag("UseRungeKutta") and chosen != "RungeKutta":
        raise settings.where("Integration").error(f"Integration {chosen} contradicts UseRungeKutta Y. Remove one.")
    method: Method = next(method for method in get_args(Method) if method == chosen)
    return method


def isotope_of(settings: Settings) -> tuple[Isotope | None, Isotope | None]:
    """What the run tracks, and the same again if the supply lines give its value."""
    kind = settings.whole("IsotopeType")
    if kind == 1:
        isotope, in_supply = Isotope("d13C", settings.real("Rzs")), True
    elif kind == 2:
        isotope = Isotope("PM" if settings.flag("UsePercentModern") else "d14C")
        in_supply = settings.flag("SupplyFileWith14C")
    elif kind == 3:
        isotope, in_supply = Isotope("TAG"), settings.flag("ReadTAG")
    else:
        return None, None
    return isotope, isotope if in_supply else None


def steady_of(settings: Settings) -> Steady | None:
    cycles = settings.whole("MaxIterations")
    return Steady(cycles, settings.real("MaxDeltaCarbon"), settings.real("MaxDeltaIsotope")) if cycles else None


def scaling_of(settings: Settings) -> Literal["given", "auto", "inherit"]:
    word, where = settings.text("SupplyScale"), settings.where("SupplyScale")
    if word == "auto":
        if not settings.whole("MaxIterations"):
            raise where.error("SupplyScale auto needs a steady-level run. Add 'MaxIterations 1000000'.")
        if settings.text("StartFrom"):
            raise where.error("SupplyScale auto aims at TotalC, which StartFrom replaces. Remove one of the two keys.")
        return "auto"
    if word == "inherit":
        if not settings.text("StartFrom"):
            raise where.error("SupplyScale inherit takes the factor of the StartFrom run. Add StartFrom.")
        return "inherit"
    return "given"


def output_of(settings: Settings, folder: Path, log: MessageLog) -> Output:
    yearly, monthly = settings.flag("YearlyOutput"), settings.flag("MonthlyOutput")
    if yearly and monthly:
        log.warn(settings.where("MonthlyOutput"), "MonthlyOutput is ignored, because YearlyOutput is Y.")
    detail = settings.text("DetailFile")
    if detail is not None and paths.Written.of(detail, settings.where("DetailFile")).parts[-1:] in ((), ("..",)):
        raise settings.where("DetailFile").error(f"DetailFile {quoted(detail)} is not a file name. Give one.")
    if detail is not None:
        where = settings.where("DetailFile")
        paths.check_portable(paths.Written.of(detail, where).parts, "DetailFile", where, log)
    rows: Literal["step", "month", "year"] = "year" if yearly else "month" if monthly else "step"
    return Output(folder, detail, rows, settings.whole("WriteMonth") or 1, settings.flag("WriteCO2PerStep"))
