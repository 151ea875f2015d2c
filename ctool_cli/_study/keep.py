"""A study's runs as ordinary set-ups: MODEL/FIELD/setup.dat, with the model's own files one folder up."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .. import _calendar
from .._arrays import Indices
from .._errors import Report
from .._model.simulation import Outcome
from .._names import fold
from .._setups.control import folder_name
from .._setups.in_memory import run_section
from .._text.lines import read_text
from .models import StudyModel

_STRUCTURE, _PRODUCTS = "structure.dat", "addtypes.dat"


class KeptRun(NamedTuple):
    folder: str  # Its field's.
    scenario: str
    sampled_share: float  # The part of the model's layer that was sampled.


def _remark_on_depth(sampled_share: float) -> str:
    if sampled_share == 1:
        return ""
    return (
        "/ These runs are of the ploughed layer, which is deeper than the sample.\n"
        f"/ The study's stocks are theirs times {sampled_share:.10g}.\n\n"
    )


def safe_name(name: str, used: dict[str, int]) -> str:
    """A name that any system takes for a file, and that is not among the `used`."""
    return folder_name(Path("".join(c if c.isalnum() or c == "-" else "_" for c in name[:60])), used)


def _lines(path: Path) -> list[str]:
    return read_text(path, Report()).lines


def _initial(model: StudyModel, outcome: Outcome, member: int, shipped: Sequence[str]) -> str:
    state, groups = outcome.initial[:, member], outcome.plan.layout.groups
    given = {
        name: repr(float(np.broadcast_to(outcome.values[name], outcome.scale.shape)[member])) for name in model.soil
    }
    total = state[groups["TotalC"]].sum()
    given |= {pool.name: repr(float(state[groups[pool.name]].sum() / total)) for pool in model.model.structure.pools}
    given |= {"MeasuredLayer": model.layer} if model.layer else {}
    replaced = {*map(fold, given), "measuredlayer", "[end]"}
    rest = [
        line for line in shipped if line.split() and fold(line.split()[0]) not in replaced and line.lstrip()[0] != "/"
    ]
    return "\n".join(
        ["/ The pools' shares are those of the study's start.", *(f"{k:<14} {v}" for k, v in given.items()), *rest, ""]
    )


def _dated(header: Sequence[str], dates: Indices, *columns: Sequence[object]) -> str:
    rows = zip(*(part.tolist() for part in _calendar.from_date(dates)), *columns, strict=True)
    return "".join("\t".join(map(str, row)) + "\n" for row in [("year", "month", "day", *header), *rows])


def set_ups(model: StudyModel, outcome: Outcome, runs: Sequence[KeptRun]) -> dict[str, str]:
    """The text of each file, by its path. `runs` has one for each member of the outcome."""
    run, top, shipped = outcome.plan.run, safe_name(model.name, {}), _lines(model.files[2].path)
    assert run.climate is not None
    files = {
        f"{top}/{name}": "\n".join([*_lines(file.path), ""])
        for name, file in zip((_STRUCTURE, _PRODUCTS), model.files, strict=False)
    }
    weather = run.climate.drivers or {name: getattr(run.climate, name) for name in model.weather}
    supply, products, used = (
        run.supply,
        np.array([product.name for product in run.model.products]),
        dict[str, dict[str, int]](),
    )
    starts = np.searchsorted(supply.owner, np.arange(len(runs) + 1))
    for member, (field, scenario, sampled_share) in enumerate(runs):
        folder, number = f"{top}/{field}", len(used.setdefault(field, {}))
        name, lines = safe_name(scenario, used[field]), slice(starts[member], starts[member + 1])
        keys: dict[str, object] = {"Name": name, "InputDirectory": ".", "OutputDirectory": f"out/{name}"}
        keys |= {"StructureFile": _STRUCTURE, "AddTypeFile": _PRODUCTS, "ConditionFile": "initcond.dat"}
        keys |= {
            "SupplyFile": f"supply-{name}.dat",
            "MicroClimateFile": f"climate-{name}.dat",
            "DetailFile": "details.txt",
        }
        keys |= {
            "Integration": run.model.method,
            "YearlyOutput": "Y",
            "SupplyScale": repr(float(outcome.scale[member])),
        }
        keys |= {"MonthStep": model.months} if run.model.structure.drivers else {}
        files[f"{folder}/setup.dat"] = files.get(f"{folder}/setup.dat", _remark_on_depth(sampled_share)) + run_section(
            number, keys
        )
        files[f"{folder}/initcond.dat"] = _initial(model, outcome, member, shipped)
        files[f"{folder}/supply-{name}.dat"] = _dated(
            ("product", "amount"),
            supply.date[lines],
            products[supply.product[lines]].tolist(),
            supply.amount[lines].tolist(),
        )
        files[f"{folder}/climate-{name}.dat"] = _dated(
            list(weather), run.climate.dates, *(each[member].tolist() for each in weather.values())
        )
    return files
