"""Reads a folder: mode.txt, runsenarios.txt (so spelt), and the files of each scenario."""

import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ... import _limits
from ..._errors import MessageLog, Where, counted, quoted, shown
from ..._setups.control import folder_name
from ..._text import paths
from ..._text.lines import read_text
from .description import MODE_WITHOUT_14C, MONTHLY_MODE, YEARLY_MODE, Project, Scenario, ScenarioFiles
from .inputs import is_blank, read_inputs, read_temperatures
from .parameter_file import PERCENT_MODERN_LINE, read_parameters

_FILE_TITLES = ("the parameter file", "the yearly input file", "the temperature file")
_LINES_A_SCENARIO = 4
_REMEDY = "The 2014 model has no such quirk: 'ctool convert' turns this folder into it."


class _PathLine(NamedTuple):
    """A line of runsenarios.txt."""

    text: str  # The path as it is written. Empty if the line has none.
    where: Where

    @property
    def written(self) -> paths.WrittenPath:
        return paths.WrittenPath.of(self.text, self.where)

    @property
    def is_relative(self) -> bool:
        return not self.written.root

    def below(self, start: Path) -> Path:
        """Where the path leads, if it is taken as relative to `start`."""
        return paths.descend(start, self.written.parts, self.where)


class _ScenarioLines(NamedTuple):
    """The four lines of one scenario."""

    files: list[_PathLine]  # In the order of `ScenarioFiles`.
    output: _PathLine


def _mode(path: Path, log: MessageLog) -> int:
    """The number in mode.txt. If it is no mode, an error is logged and the usual mode stands in."""
    if not path.is_file():
        raise Where(path).error("this file is missing. Write 0, 1 or 2 in it; 0 is the usual mode.")
    first_line = next((line for line in read_text(path, log).lines if not is_blank(line)), "")
    written = first_line.strip().strip('\t;,"')
    if written not in ("0", "1", "2"):
        log.error(
            Where(path, 1),
            f"the mode is {quoted(written)}, in which C-TOOL 2.3 writes nothing. "
            "Use 0 (yearly), 1 (without 14C) or 2 (monthly).",
        )
        return YEARLY_MODE
    return int(written)


def _path_in(line: str) -> str:
    """The path that follows a line's label, after a tab or else another separator. It is empty if there is none."""
    if "\t" in line.strip():
        _, *cells = line.split("\t")
    else:
        _, *cells = re.split(r"[\s;,=]+", line.strip(), maxsplit=1)
    first_filled = next((cell for cell in cells if cell.strip()), "")
    return first_filled.strip().rstrip(";,").strip('"')


def _scenario_lines(path: Path, log: MessageLog) -> list[_ScenarioLines]:
    """Read runsenarios.txt, in which each scenario has four lines. Blank lines do not count."""
    text = read_text(path, log, _limits.KEY_FILE_LINES)
    lines = [
        _PathLine(_path_in(line), Where(path, number))
        for number, line in enumerate(text.lines, 1)
        if not is_blank(line)
    ]
    count = len(lines) // _LINES_A_SCENARIO
    if not count:
        raise Where(path).error(
            "there is no whole scenario. Each has four lines of a label, a tab and a path: "
            "parameters, yearly inputs, temperatures and output folder."
        )
    if count > _limits.RUNS:
        raise Where(path).error(f"there are {count:,} scenarios, over the limit of {_limits.RUNS:,}. Split the file.")
    used = count * _LINES_A_SCENARIO
    if used < len(lines):
        log.warn(lines[used].where, "the last scenario has fewer than four lines, and is ignored.")
    for line in lines[:used]:
        if not line.text:
            raise line.where.error("the line has no path. Write a label, a tab and the path.")

    scenarios = []
    for first in range(0, used, _LINES_A_SCENARIO):
        *files, output = lines[first : first + _LINES_A_SCENARIO]
        scenarios.append(_ScenarioLines(files, output))
    return scenarios


def _start_folder(lines: _ScenarioLines, base: Path, previous: Path) -> Path:
    """The folder that a scenario's relative paths start from.

    The program changes into each output folder, so they start from the `previous` one. Where that finds nothing, and
    the program would have failed, they start from the `base` folder.
    """
    relative_files = [line for line in lines.files if line.is_relative]
    output_is_relative = lines.output.is_relative
    if relative_files:
        is_found = all(line.below(previous).is_file() for line in relative_files)
    else:
        is_found = output_is_relative and lines.output.below(previous).is_dir()
    return previous if is_found else base


def _locate(lines: _ScenarioLines, base: Path, previous: Path, log: MessageLog) -> tuple[ScenarioFiles, Path]:
    """Find a scenario's input files and its output folder.

    `base` is the folder of runsenarios.txt, and `previous` is the output folder of the scenario before, or `base`.
    """
    start = _start_folder(lines, base, previous)
    found = []
    for line, title in zip(lines.files, _FILE_TITLES, strict=True):
        if not line.is_relative:
            found.append(paths.find_file(line.text, base, base, title, line.where, log))
        elif line.below(start).is_file():
            found.append(line.below(start))
        else:
            places = " or ".join(dict.fromkeys(map(str, (previous, base))))
            raise line.where.error(f"{title} {quoted(line.text)} was not found from {places}. Correct the path.")
    files = ScenarioFiles(*found)

    # The parameter file's folder as written and as found, which shows where another machine's paths lie here.
    written = lines.files[0].written
    anchor = (written.root + "\\".join(written.parts[:-1]), files.parameters.parent)
    output = lines.output
    folder = paths.output_folder(output.text, start if output.is_relative else base, output.where, anchor)
    paths.check_output_folder(folder, output.text, base, "the output folder", output.where, log)
    return files, folder


class _ScenarioReader:
    """Reads scenarios one after another. A file that several share is read once, unless that raises an error."""

    def __init__(self, base: Path, log: MessageLog) -> None:
        self._base = base  # The folder of runsenarios.txt.
        self._log = log
        self._previous_output = base
        self._names_taken: dict[str, int] = {}
        self._first_spellings: dict[Path, str] = {}  # The absolute path by which each file was first named.
        self._parameters = cache(lambda file: read_parameters(read_text(file, log), log))
        self._inputs = cache(lambda file: read_inputs(read_text(file, log), log))
        self._temperatures = cache(lambda file: read_temperatures(read_text(file, log), log))

    def _warn_of_merged_paths(self, lines: _ScenarioLines, files: ScenarioFiles) -> None:
        """Warn if two different absolute paths, as from another machine, were taken for one file here."""
        for line, file in zip(lines.files, files, strict=True):
            if line.is_relative:
                continue
            first = self._first_spellings.setdefault(file, line.text)
            if first.lower() != line.text.lower():
                self._log.warn(line.where, f"{quoted(line.text)} and {quoted(first)} are both taken as {shown(file)}.")

    def read(self, lines: _ScenarioLines) -> Scenario:
        """Find and read the files of the next scenario."""
        files, folder = _locate(lines, self._base, self._previous_output, self._log)
        self._previous_output = folder
        self._warn_of_merged_paths(lines, files)
        # Each file is tried first, so that a fault in one does not hide those in the others.
        for reader, file in zip((self._parameters, self._inputs, self._temperatures), files, strict=True):
            with self._log.catching():
                reader(file)

        first_year, inputs = self._inputs(files.inputs)
        temperatures = self._temperatures(files.temperatures)
        years = len(inputs.topsoil)
        if len(temperatures) < 12 * years:
            raise Where(files.temperatures).error(
                f"there are {counted(len(temperatures), 'temperature')}, but the {counted(years, 'year')} of "
                f"{shown(files.inputs)} need {12 * years:,}. Give one for each month, from January."
            )
        return Scenario(
            name=folder_name(folder, self._names_taken),
            where=lines.output.where,
            files=files,
            folder=folder,
            parameters=self._parameters(files.parameters),
            first_year=first_year,
            inputs=inputs,
            temperatures=temperatures,
        )


def _warn_of_quirks(scenario: Scenario, mode: int, mode_file: Path, log: MessageLog) -> None:
    """Warn of the program's faults that will show in this scenario's output, since they are kept."""
    if mode != MONTHLY_MODE:
        log.warn(
            Where(mode_file, 1),
            "in this mode C02.xls and transport.xls hold December alone, not the year, and the column Rom of "
            f"transport.xls is the subsoil's. Mode 2 gives every month's CO2. {_REMEDY}",
        )
    starts_with_14c = scenario.parameters.percent_modern and scenario.parameters.carbon
    if mode != MODE_WITHOUT_14C and starts_with_14c:
        log.warn(
            Where(scenario.files.parameters, PERCENT_MODERN_LINE),
            "C-TOOL 2.3 puts the subsoil's initial 14C into the topsoil and none into the subsoil, "
            f"so the 14C columns are wrong. {_REMEDY}",
        )


def read_project(path: Path, log: MessageLog) -> Project:
    """Read the folder whose runsenarios.txt is `path`, and raise an `InputError` with all the faults in it."""
    mode_file = paths.descend(path.parent, ["mode.txt"], Where(path))
    mode = YEARLY_MODE
    with log.catching():
        mode = _mode(mode_file, log)
    reader = _ScenarioReader(path.parent, log)
    scenarios = []
    for lines in _scenario_lines(path, log):
        with log.catching():
            scenario = reader.read(lines)
            scenarios.append(scenario)
            _warn_of_quirks(scenario, mode, mode_file, log)
    log.raise_errors()
    return Project(files=(path, mode_file), mode=mode, scenarios=tuple(scenarios))
