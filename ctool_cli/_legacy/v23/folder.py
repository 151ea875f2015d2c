"""Reads a folder: mode.txt, runsenarios.txt (so spelt), and the files of each scenario."""

import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from ... import _limits
from ..._errors import InputError, MessageLog, Where, counted, quoted, shown
from ..._setups.control import folder_name
from ..._text import paths
from ..._text.lines import read_text
from . import inputs
from .description import Project, Scenario

_KEYS = ("the parameter file", "the yearly input file", "the temperature file")
_REMEDY = "The 2014 model has no such quirk: 'ctool convert' turns this folder into it."
_Line = tuple[str, Where]


def _mode(path: Path, log: MessageLog) -> int:
    if not path.is_file():
        raise Where(path).error("this file is missing. Write 0, 1 or 2 in it; 0 is the usual mode.")
    first = next((line for line in read_text(path, log).lines if not inputs.is_blank(line)), "").strip().strip('\t;,"')
    if first not in ("0", "1", "2"):
        log.error(
            Where(path, 1),
            f"the mode is {quoted(first)}, in which C-TOOL 2.3 writes nothing. "
            "Use 0 (yearly), 1 (without 14C) or 2 (monthly).",
        )
        return 0
    return int(first)


def _groups(path: Path, log: MessageLog) -> list[list[_Line]]:
    """Four paths for each scenario."""
    found = []
    for number, line in enumerate(read_text(path, log, _limits.KEY_FILE_LINES).lines, 1):
        if not inputs.is_blank(line):
            cells = line.split("\t") if "\t" in line.strip() else re.split(r"[\s;,=]+", line.strip(), maxsplit=1)
            written = next((cell for cell in cells[1:] if cell.strip()), "").strip().rstrip(";,").strip('"')
            found.append((written, Where(path, number)))
    whole = len(found) - len(found) % 4
    if not whole:
        raise Where(path).error(
            "there is no whole scenario. Each has four lines of a label, a tab and a path: "
            "parameters, yearly inputs, temperatures and output folder."
        )
    if whole > 4 * _limits.RUNS:
        raise Where(path).error(
            f"there are {whole // 4:,} scenarios, over the limit of {_limits.RUNS:,}. Split the file."
        )
    if whole < len(found):
        log.warn(found[whole][1], "the last scenario has fewer than four lines, and is ignored.")
    for written, where in found[:whole]:
        if not written:
            raise where.error("the line has no path. Write a label, a tab and the path.")
    return [found[first : first + 4] for first in range(0, whole, 4)]


def _locate(group: Sequence[_Line], base: Path, previous: Path, log: MessageLog) -> tuple[list[Path], Path]:
    """The input files and output folder.

    The program changes into each output folder, so relative paths start from the `previous` one. Where that finds
    nothing, as it would have failed there, they start from the `base` folder.
    """
    written = [paths.Written.of(text, where) for text, where in group]

    def below(start: Path, position: int) -> Path:
        return paths.descend(start, written[position].parts, group[position][1])

    relative = [position for position in range(3) if not written[position].root]
    if relative:
        found_there = all(below(previous, position).is_file() for position in relative)
    else:
        found_there = not written[3].root and below(previous, 3).is_dir()
    start = previous if found_there else base
    files = []
    for position, ((text, where), key) in enumerate(zip(group, _KEYS, strict=False)):
        if position not in relative:
            files.append(paths.find_file(text, base, base, key, where, log))
        elif below(start, position).is_file():
            files.append(below(start, position))
        else:
            places = " or ".join(dict.fromkeys(map(str, (previous, base))))
            raise where.error(f"{key} {quoted(text)} was not found from {places}. Correct the path.")
    anchor = (written[0].root + "\\".join(written[0].parts[:-1]), files[0].parent)
    text, where = group[3]
    folder = paths.output_folder(text, base if written[3].root else start, where, anchor)
    paths.check_output_folder(folder, text, base, "the output folder", where, log)
    return files, folder


def _warn_of_quirks(scenario: Scenario, mode: int, mode_file: Path, log: MessageLog) -> None:
    if mode != 2:
        log.warn(
            Where(mode_file, 1),
            "in this mode C02.xls and transport.xls hold December alone, not the year, and the column Rom of "
            f"transport.xls is the subsoil's. Mode 2 gives every month's CO2. {_REMEDY}",
        )
    if mode != 1 and scenario.parameters.percent_modern and scenario.parameters.carbon:
        log.warn(
            Where(scenario.files[0], 6),
            "C-TOOL 2.3 puts the subsoil's initial 14C into the topsoil and none into the subsoil, "
            f"so the 14C columns are wrong. {_REMEDY}",
        )


def read_project(path: Path, log: MessageLog) -> Project:
    """The folder whose runsenarios.txt is `path`."""
    base = previous = path.parent
    mode_file, mode = paths.descend(base, ["mode.txt"], Where(path)), 0
    with log.catching():
        mode = _mode(mode_file, log)
    parameters = cache(lambda file: inputs.read_parameters(read_text(file, log), log))
    yearly = cache(lambda file: inputs.read_inputs(read_text(file, log), log))
    monthly = cache(lambda file: inputs.read_temperatures(read_text(file, log), log))
    scenarios: list[Scenario] = []
    names: dict[str, int] = {}
    stale: dict[Path, str] = {}
    for group in _groups(path, log):
        with log.catching():
            files, folder = _locate(group, base, previous, log)
            previous = folder
            for file, (text, where) in zip(files, group, strict=False):
                if paths.Written.of(text, where).root and stale.setdefault(file, text).lower() != text.lower():
                    log.warn(where, f"{quoted(text)} and {quoted(stale[file])} are both taken as {shown(file)}.")
            for reader, file in zip((parameters, yearly, monthly), files, strict=True):
                with log.catching():
                    reader(file)
            (first_year, rows), temperatures = yearly(files[1]), monthly(files[2])
            if len(temperatures) < 12 * len(rows):
                raise Where(files[2]).error(
                    f"there are {counted(len(temperatures), 'temperature')}, but the {counted(len(rows), 'year')} of "
                    f"{shown(files[1])} need {12 * len(rows):,}. Give one for each month, from January."
                )
            name, three = folder_name(folder, names), (files[0], files[1], files[2])
            scenarios.append(
                Scenario(name, group[3][1], three, folder, parameters(files[0]), first_year, rows, temperatures)
            )
            _warn_of_quirks(scenarios[-1], mode, mode_file, log)
    if log.errors:
        raise InputError(*log.errors)
    return Project((path, mode_file), mode, tuple(scenarios))
