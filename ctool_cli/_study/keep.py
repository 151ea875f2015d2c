"""A study's runs as ordinary set-ups: MODEL/FIELD/setup.dat, with the model's own files one folder up."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .. import _calendar
from .._arrays import Indices
from .._errors import MessageLog, Where, quoted
from .._model.prepared_run import Members
from .._model.simulation import Outcome
from .._names import fold
from .._setups.control import folder_name
from .._setups.in_memory import run_section
from .._text.lines import read_text
from .models import StudyModel

CONTROL = "setup.dat"
_STRUCTURE, _PRODUCTS, _INITIAL = "structure.dat", "addtypes.dat", "initcond.dat"
RunKeys = dict[str, object]
"""A run's lines in a control file."""


class KeptRun(NamedTuple):
    folder: str  # Its field's.
    scenario: str
    sampled_share: float  # The part of the model's layer that was sampled.


class KeptField(NamedTuple):
    """One field's set-up for one model."""

    model: str
    folder: str
    runs: dict[str, RunKeys]  # By scenario.
    files: dict[str, str]  # The text of each, by its name.


def safe_name(name: str, used: dict[str, int]) -> str:
    """A name that any system takes for a file, and that is not among the `used`."""
    return folder_name(Path("".join(c if c.isalnum() or c == "-" else "_" for c in name[:60])), used)


def _lines(path: Path) -> list[str]:
    return read_text(path, MessageLog()).lines


def model_files(model: StudyModel) -> dict[str, str]:
    """The texts that all fields share, by their names."""
    structure, products, *_ = model.files
    return {
        name: "\n".join([*_lines(file.path), ""]) for name, file in ((_STRUCTURE, structure), (_PRODUCTS, products))
    }


def _remark_on_depth(sampled_share: float) -> str:
    if sampled_share == 1:
        return ""
    return (
        "/ These runs are of the ploughed layer, which is deeper than the sample.\n"
        f"/ The study's stocks are theirs times {sampled_share:.10g}.\n\n"
    )


def _initial(model: StudyModel, outcome: Outcome, member: int, shipped: Sequence[str]) -> str:
    """The model's initialisation file, whose lines are `shipped`, with a member's soil and the shares of its pools."""
    state, groups = outcome.initial[:, member], outcome.prepared_run.layout.groups
    numbers = {name: np.broadcast_to(outcome.values[name], outcome.scale.shape)[member] for name in model.soil}
    total = state[groups["TotalC"]].sum()
    numbers |= {pool.name: state[groups[pool.name]].sum() / total for pool in model.model.structure.pools}
    given = {name: repr(float(number)) for name, number in numbers.items()}
    given |= {"MeasuredLayer": model.layer} if model.layer else {}
    replaced = {*map(fold, given), "measuredlayer", "[end]"}
    settings = [line for line in shipped if line.strip() and not line.lstrip().startswith("/")]
    rest = [line for line in settings if fold(line.split()[0]) not in replaced]
    own = [f"{name:<14} {text}" for name, text in given.items()]
    return "\n".join(["/ The pools' shares are those of the study's start.", *own, *rest, ""])


def _dated(header: Sequence[str], dates: Indices, *columns: Sequence[object]) -> str:
    rows = zip(*(part.tolist() for part in _calendar.from_date(dates)), *columns, strict=True)
    return "".join("\t".join(map(str, row)) + "\n" for row in [("year", "month", "day", *header), *rows])


def _supply(model: StudyModel, outcome: Outcome, owner: int, scenario: str) -> str:
    run = outcome.prepared_run.run
    lines = slice(*np.searchsorted(run.supply.owner, [owner, owner + 1]))
    if (run.supply.amount[lines] < 0).any():
        raise Where("--keep").error(
            f"{quoted(scenario)} takes away more plant carbon than the shoots give, which a supply file of "
            f"{model.name} cannot hold. Take less, or leave that model out."
        )
    products = [run.model.products[product].name for product in run.supply.product[lines].tolist()]
    return _dated(("product", "amount"), run.supply.date[lines], products, run.supply.amount[lines].tolist())


def _climate(model: StudyModel, outcome: Outcome, series: int) -> str:
    climate = outcome.prepared_run.run.climate
    assert climate is not None
    weather = climate.drivers or {name: getattr(climate, name) for name in model.weather}
    return _dated(list(weather), climate.dates, *(each[series].tolist() for each in weather.values()))


def _run_keys(name: str, model: StudyModel, scale: float) -> RunKeys:
    keys: RunKeys = {
        "Name": name,
        "InputDirectory": ".",
        "OutputDirectory": f"out/{name}",
        "StructureFile": _STRUCTURE,
        "AddTypeFile": _PRODUCTS,
        "ConditionFile": _INITIAL,
        "SupplyFile": f"supply-{name}.dat",
        "MicroClimateFile": f"climate-{name}.dat",
        "DetailFile": "details.txt",
        "Integration": model.model.method,
        "YearlyOutput": "Y",
        "SupplyScale": repr(scale),
    }
    return keys | ({"MonthStep": model.months} if model.model.structure.drivers else {})


def kept_fields(model: StudyModel, outcome: Outcome, members: Members, runs: Sequence[KeptRun]) -> list[KeptField]:
    """`runs` has one for each member of the outcome."""
    shipped_initial, by_folder = _lines(model.files[2].path), defaultdict[str, list[int]](list)
    for member, run in enumerate(runs):
        by_folder[run.folder].append(member)

    fields = []
    for folder, own in by_folder.items():
        field, used = KeptField(model.name, folder, {}, {}), dict[str, int]()
        for member in own:
            scenario = runs[member].scenario
            name = safe_name(scenario, used)
            field.runs[scenario] = _run_keys(name, model, float(outcome.scale[member]))
            field.files[f"supply-{name}.dat"] = _supply(model, outcome, members.owner[member], scenario)
            field.files[f"climate-{name}.dat"] = _climate(model, outcome, members.series[member])
        sections = (run_section(number, keys) for number, keys in enumerate(field.runs.values()))
        field.files[CONTROL] = _remark_on_depth(runs[own[0]].sampled_share) + "".join(sections)
        field.files[_INITIAL] = _initial(model, outcome, own[0], shipped_initial)
        fields.append(field)
    return fields
