"""A study's runs as ordinary set-ups: MODEL/FIELD/setup.dat, with the model's own files one folder up."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .. import _calendar
from .._arrays import Indices
from .._errors import MessageLog, Where, quoted
from .._model.description import InputFile
from .._model.prepared_run import Members
from .._model.simulation import Outcome
from .._names import fold
from .._setups.control import folder_name
from .._setups.in_memory import run_section
from .._text.dated_out import dated_text
from .._text.lines import read_text
from .models import StudyModel

CONTROL = "setup.dat"
_STRUCTURE = "structure.dat"
_PRODUCTS = "addtypes.dat"
_INITIAL = "initcond.dat"
_LONGEST_NAME = 60  # In characters.
RunKeys = dict[str, object]
"""A run's lines in a control file."""


class KeptRun(NamedTuple):
    """One field under one scenario."""

    folder: str  # The name of the field's folder.
    scenario: str
    sampled_share: float  # The part of the model's layer that was sampled.


class KeptField(NamedTuple):
    """One field's set-up for one model."""

    model: str
    folder: str
    runs: dict[str, RunKeys]  # By scenario.
    files: dict[str, str]  # The text of each, by its name.


def safe_name(name: str, used: dict[str, int]) -> str:
    """A name that any system takes for a file. It is numbered if it is among the `used`, to which it is added."""
    characters = [each if each.isalnum() or each == "-" else "_" for each in name[:_LONGEST_NAME]]
    return folder_name(Path("".join(characters)), used)


def control_text(runs: Iterable[RunKeys]) -> str:
    """The sections of a control file for these runs."""
    return "".join(run_section(number, keys) for number, keys in enumerate(runs))


def _lines_of(file: InputFile) -> list[str]:
    """The lines of one of a model's files. Any doubts about it were reported when the model was read."""
    return read_text(file.path, MessageLog()).lines


def _as_text(lines: Sequence[str]) -> str:
    return "\n".join([*lines, ""])


def model_files(model: StudyModel) -> dict[str, str]:
    """The texts of the files that all fields share, by their names."""
    return {
        _STRUCTURE: _as_text(_lines_of(model.files.structure)),
        _PRODUCTS: _as_text(_lines_of(model.files.products)),
    }


def _remark_on_depth(sampled_share: float) -> str:
    """A comment for the top of a control file whose runs are deeper than the sample. It is empty for any other."""
    if sampled_share == 1:
        return ""
    return (
        "/ These runs are of the ploughed layer, which is deeper than the sample.\n"
        f"/ The study's stocks are theirs times {sampled_share:.10g}.\n\n"
    )


def _start_settings(model: StudyModel, outcome: Outcome, member: int) -> dict[str, str]:
    """The keys of an initialisation file that give a member's soil, its pools' shares at the start, and its layer."""
    numbers = {}
    for name in model.soil.formulas:
        by_member = np.broadcast_to(outcome.values[name], outcome.scale.shape)
        numbers[name] = by_member[member]

    state = outcome.initial[:, member]
    rows_of = outcome.prepared_run.layout.groups
    total = state[rows_of["TotalC"]].sum()
    for pool in model.model.structure.pools:
        numbers[pool.name] = state[rows_of[pool.name]].sum() / total

    settings = {name: repr(float(number)) for name, number in numbers.items()}
    if model.layer:
        settings["MeasuredLayer"] = model.layer
    return settings


def _initial_text(start_settings: Mapping[str, str], model_lines: Sequence[str]) -> str:
    """An initialisation file: the `start_settings`, and then the other settings in the lines of the model's own."""
    replaced = {*map(fold, start_settings), "measuredlayer", "[end]"}
    lines = ["/ The pools' shares are those of the study's start."]
    lines += [f"{key:<14} {text}" for key, text in start_settings.items()]
    for line in model_lines:
        words = line.split()
        is_setting = bool(words) and not words[0].startswith("/")
        if is_setting and fold(words[0]) not in replaced:
            lines.append(line)
    return _as_text(lines)


def _dated_table(dates: Indices, columns: Mapping[str, Sequence[object]]) -> str:
    """A table with tabs between its cells, whose first columns are the year, month and day of the `dates`."""
    header = ("year", "month", "day", *columns)
    date_columns = [part.tolist() for part in _calendar.from_date(dates)]
    rows = zip(*date_columns, *columns.values(), strict=True)
    return dated_text([header, *rows])


def _supply_text(model: StudyModel, outcome: Outcome, owner: int, scenario: str) -> str:
    """The supply file of one owner of the outcome's supply. Raises, naming the `scenario`, if an amount is negative."""
    run = outcome.prepared_run.run
    supply = run.supply
    first, end = np.searchsorted(supply.owner, [owner, owner + 1])
    amounts = supply.amount[first:end]
    if (amounts < 0).any():
        raise Where("--keep").error(
            f"{quoted(scenario)} takes away more plant carbon than the shoots give, which a supply file of "
            f"{model.name} cannot hold. Take less, or leave that model out."
        )
    products = [run.model.products[product].name for product in supply.product[first:end].tolist()]
    return _dated_table(supply.date[first:end], {"product": products, "amount": amounts.tolist()})


def _climate_text(model: StudyModel, outcome: Outcome, series: int) -> str:
    """The microclimate file of one of the outcome's climate series."""
    climate = outcome.prepared_run.run.climate
    assert climate is not None
    # A model without drivers of its own has the climate's `temperature` and `water`, or one of them.
    weather = climate.drivers or {name: getattr(climate, name) for name in model.weather}
    return _dated_table(climate.dates, {name: values[series].tolist() for name, values in weather.items()})


def _supply_file(run_name: str) -> str:
    return f"supply-{run_name}.dat"


def _climate_file(run_name: str) -> str:
    return f"climate-{run_name}.dat"


def _run_keys(name: str, model: StudyModel, scale: float) -> RunKeys:
    """The lines of a run in its field's control file. `scale` is the factor on plant input."""
    keys: RunKeys = {
        "Name": name,
        "InputDirectory": ".",
        "OutputDirectory": f"out/{name}",
        "StructureFile": _STRUCTURE,
        "AddTypeFile": _PRODUCTS,
        "ConditionFile": _INITIAL,
        "SupplyFile": _supply_file(name),
        "MicroClimateFile": _climate_file(name),
        "DetailFile": "details.txt",
        "Integration": model.model.method,
        "YearlyOutput": "Y",
        "SupplyScale": repr(scale),
    }
    if model.model.structure.drivers:
        keys["MonthStep"] = model.months
    return keys


def _kept_field(
    model: StudyModel, outcome: Outcome, members: Members, runs: Mapping[int, KeptRun], initial_lines: Sequence[str]
) -> KeptField:
    """The set-up of one field. `runs` are its own, by member. `initial_lines` are the model's initialisation file."""
    keys_by_scenario = {}
    files = {}
    used_names: dict[str, int] = {}
    for member, run in runs.items():
        name = safe_name(run.scenario, used_names)
        keys_by_scenario[run.scenario] = _run_keys(name, model, scale=float(outcome.scale[member]))
        files[_supply_file(name)] = _supply_text(model, outcome, members.owner[member], run.scenario)
        files[_climate_file(name)] = _climate_text(model, outcome, members.series[member])

    first_member = min(runs)  # All the field's runs have the same soil and start.
    first_run = runs[first_member]
    files[CONTROL] = _remark_on_depth(first_run.sampled_share) + control_text(keys_by_scenario.values())
    files[_INITIAL] = _initial_text(_start_settings(model, outcome, first_member), initial_lines)
    return KeptField(model.name, first_run.folder, runs=keys_by_scenario, files=files)


def kept_fields(model: StudyModel, outcome: Outcome, members: Members, runs: Sequence[KeptRun]) -> list[KeptField]:
    """A set-up for each field that a model has run. `runs` has one entry for each member of the outcome."""
    runs_by_folder: dict[str, dict[int, KeptRun]] = defaultdict(dict)
    for member, run in enumerate(runs):
        runs_by_folder[run.folder][member] = run
    initial_lines = _lines_of(model.files.initial)
    return [_kept_field(model, outcome, members, of_field, initial_lines) for of_field in runs_by_folder.values()]
