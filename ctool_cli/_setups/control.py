"""Reads the control file: each run's keys, name and options."""

import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Literal, cast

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

# What Windows does not allow in a folder's name: certain characters, a point or blank at the end, and device names.
_NOT_IN_NAMES = pattern(r'[\\/:*?"<>|]|[. ]$|^(?:con|prn|aux|nul|com[0-9]|lpt[0-9])$', re.IGNORECASE)
_LONGEST_NAME = 100
# The values of IsotopeType.
_CARBON_13 = 1
_CARBON_14 = 2
_TAGGING = 3


def read_control(text: Text, log: MessageLog) -> list[Settings]:
    """The keys of each run, in the order of the runs' numbers. Raises if the file has no run."""
    check_count(text, "run", _limits.RUNS, "Use 'ctool batch' for many fields.")
    trial_log = MessageLog()
    sections = read_sections(text, ["run"], trial_log)
    if not sections:
        log.warnings.add(*islice(trial_log.warnings, 1))  # In another kind of file, every line has one.
        raise text.at().error(
            "the file has no runs. A control file has sections that begin with [run(0)]. "
            "A scenario list of C-TOOL 2.3 needs its mode.txt beside it."
        )
    log.adopt(trial_log)
    numbers = Numbers(log)
    keys = declarations.declared("run")
    runs = [read_settings(section, keys, numbers, log) for section in numbered_sections(sections, "run", log)]
    numbers.finish()
    return runs


def _check_stated_names(runs: Sequence[Settings], log: MessageLog) -> list[str]:
    """Check that each `Name` is unique and could name a folder. Returns them all, folded."""
    first_use: dict[str, Where] = {}
    for settings in runs:
        name = settings.text("Name")
        if name is None:
            continue
        where = settings.where("Name")
        if _NOT_IN_NAMES.search(name) or len(name) > _LONGEST_NAME:
            log.error(where, f"the Name {quoted(name)} could not name a folder. Keep it short, without \\ : * ? < > |.")
        elif fold(name) in first_use:
            log.error(where, f"the Name {quoted(name)} is already on line {first_use[fold(name)].line}. Rename one.")
        else:
            paths.check_portable([name], "Name", where, log)
        first_use.setdefault(fold(name), where)
    return list(first_use)


def run_names(runs: Sequence[Settings], base: Path, log: MessageLog) -> list[str]:
    """Each run's `Name`, else the name of its output folder, made unique. `base` is the control file's folder."""
    used = dict.fromkeys(_check_stated_names(runs, log), 1)
    names = []
    for settings in runs:
        written = settings.text("OutputDirectory") or ""
        folder = paths.absolute(base / written.replace("\\", "/"))
        names.append(settings.text("Name") or folder_name(folder, used))
    return names


def folder_name(folder: Path, used: dict[str, int]) -> str:
    """A unique name for a run, from that of a folder: "out", or "out-2" if that is taken.

    `used` has each name so far, folded, with the highest number that was put after it. The new name is added to it.
    """
    stem = _NOT_IN_NAMES.sub("_", folder.name) or "run"
    name = stem
    while fold(name) in used:
        used[fold(stem)] += 1
        name = f"{stem}-{used[fold(stem)]}"
    used[fold(name)] = 1
    return name


def state_file_of(settings: Settings) -> str | None:
    """The value of `StartFrom` if it looks like the path of a state file, and else None."""
    written = settings.text("StartFrom") or ""
    return written if written.lower().endswith(".txt") else None


def _run_with_number(written: str, runs: Sequence[Settings], names: Names) -> str | None:
    """The name of the run whose section has the `written` number. None if there is none, or if that is no number."""
    if not (written.isascii() and written.isdigit()):
        return None
    number = written.lstrip("0") or "0"
    for name, position in names.position.items():
        if str(runs[position].section.number) == number:
            return name
    return None


def source_of(position: int, runs: Sequence[Settings], names: Names) -> str | None:
    """The name of the earlier run that the run at `position` starts from, which `StartFrom` gives by name or number.

    None if it has no `StartFrom`, or starts from a state file. `names` are those of all the `runs`.
    """
    settings = runs[position]
    value = settings.text("StartFrom")
    where = settings.where("StartFrom")
    if value is None:
        return None
    if state_file_of(settings) and not names.find(value, where):
        return None
    before_comment, _, _ = value.partition("/")
    written = before_comment.strip()
    name = names.find(written, where)
    if name is None:
        name = _run_with_number(written, runs, names)
    if name is None:
        raise where.error(f"unknown run {quoted(written)}. {names.hint(written)} Or give the path of an endstate.txt.")
    if names.position[name] >= position:
        raise where.error(f"StartFrom {quoted(written)} is not an earlier run. Put that run before this one.")
    return name


def method_of(settings: Settings) -> Method:
    """The run's way to integrate, from `Integration` or `UseRungeKutta`. Raises if the two disagree."""
    use_runge_kutta = settings.flag("UseRungeKutta")
    chosen = settings.text("Integration") or ("RungeKutta" if use_runge_kutta else "Euler")
    if use_runge_kutta and chosen != "RungeKutta":
        raise settings.where("Integration").error(f"Integration {chosen} contradicts UseRungeKutta Y. Remove one.")
    return cast(Method, chosen)


def isotope_of(settings: Settings) -> Isotope | None:
    """The isotope that the run tracks, or None if it tracks carbon alone.

    Rzs is the 13C/12C ratio of the standard. PM is 14C in percent modern, and TAG is the share of labelled carbon.
    """
    kind = settings.whole("IsotopeType")
    if kind == _CARBON_13:
        return Isotope("d13C", standard=settings.real("Rzs"))
    if kind == _CARBON_14:
        return Isotope("PM" if settings.flag("UsePercentModern") else "d14C")
    if kind == _TAGGING:
        return Isotope("TAG")
    return None


def supply_isotope_of(settings: Settings) -> Isotope | None:
    """The run's isotope if the lines of its supply file give a value for it, and else None."""
    kind = settings.whole("IsotopeType")
    if kind == _CARBON_14 and not settings.flag("SupplyFileWith14C"):
        return None
    if kind == _TAGGING and not settings.flag("ReadTAG"):
        return None
    return isotope_of(settings)


def steady_of(settings: Settings) -> Steady | None:
    """When the run's search for a steady level stops, or None if it seeks none."""
    max_cycles = settings.whole("MaxIterations")
    if not max_cycles:
        return None
    return Steady(
        max_cycles=max_cycles,
        carbon_tolerance=settings.real("MaxDeltaCarbon"),
        isotope_tolerance=settings.real("MaxDeltaIsotope"),
    )


def scaling_of(settings: Settings) -> Literal["given", "auto", "inherit"]:
    """Whether SupplyScale is a number, is to be found, or comes with the start. Raises if other keys rule that out."""
    word = settings.text("SupplyScale")
    where = settings.where("SupplyScale")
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


def _output_rows(settings: Settings, log: MessageLog) -> Literal["step", "month", "year"]:
    """How often the run's tables get a row."""
    is_monthly = settings.flag("MonthlyOutput")
    if not settings.flag("YearlyOutput"):
        return "month" if is_monthly else "step"
    if is_monthly:
        log.warn(settings.where("MonthlyOutput"), "MonthlyOutput is ignored, because YearlyOutput is Y.")
    return "year"


def _detail_file(settings: Settings, log: MessageLog) -> str | None:
    """The `DetailFile` as it is written, or None if there is none. Raises if it cannot name a file."""
    written = settings.text("DetailFile")
    if written is None:
        return None
    where = settings.where("DetailFile")
    parts = paths.WrittenPath.of(written, where).parts
    if not parts or parts[-1] == "..":
        raise where.error(f"DetailFile {quoted(written)} is not a file name. Give one.")
    paths.check_portable(parts, "DetailFile", where, log)
    return written


def output_of(settings: Settings, folder: Path, log: MessageLog) -> Output:
    """What the tables of a run hold, which go to `folder`."""
    return Output(
        folder=folder,
        rows=_output_rows(settings, log),
        detail_file=_detail_file(settings, log),
        month=settings.whole("WriteMonth") or 1,
        co2_per_step=settings.flag("WriteCO2PerStep"),
    )
