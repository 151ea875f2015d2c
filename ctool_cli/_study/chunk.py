"""The work of one task: some fields through every scenario and model. The same on every executor."""

import os
import pickle
from dataclasses import field, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array, Indices, Mask
from .._batch import scratch
from .._engine.system import Readout
from .._errors import CtoolError, Report, quoted
from .._frozen import frozen
from .._model.description import Run
from .._model.parameters import Values
from .._model.plan import Members, Plan
from .._model.simulation import simulate
from .._text.output import move
from .._text.places import Lines
from . import keep
from .feeding import Feed, run_of
from .models import StudyModel
from .start import CYCLE_YEARS, start_of
from .weather import COLUMNS, evaporation
from .year_inputs import YearInputs


@frozen
class Job:
    """Small enough to send with each task."""

    models: list[StudyModel]
    scenarios: list[str]
    baseline: int
    warming: float
    holding: bool
    scratch: Path
    weather_from: int  # The first year in the file "weather",
    weather_shape: tuple[int, ...]  # and the shape of each station there.
    compiled: bool
    keeps: bool


@frozen
class Portion:
    """Some fields, as [field, ...]."""

    names: list[str]
    folders: list[str]  # For their kept set-ups.
    lines: Lines
    first: Indices
    last: Indices
    station: Indices
    values: dict[str, Array]
    usable: Mask  # [field, model]
    codes: NDArray[np.int32]  # [field, scenario, year of the run]: a position in the `inputs`.
    has: Mask  # [field, scenario]: whether the scenario concerns the field.
    inputs: YearInputs


@frozen
class Part:
    """Arrays are [field, ...], with NaN where there is no result."""

    stocks: Array  # [field, scenario, model, year of the run], at its end.
    scale: Array  # [field, model]: of the plant input.
    is_unfed: Mask
    is_unheld: Mask
    kept: dict[str, str] = field(default_factory=dict)  # The texts of the set-ups, by path.


def save(path: Path, content: object) -> None:
    staged = path.with_name(f"staged-{os.urandom(8).hex()}")  # A cluster may run a task twice.
    staged.write_bytes(pickle.dumps(content))
    move(staged, path)


def portion_of(job: Job, chunk: int) -> Portion:
    portion: Portion = pickle.loads((job.scratch / f"portion-{chunk}").read_bytes())
    return portion


def part_of(job: Job, chunk: int) -> Part:
    part: Part = pickle.loads((job.scratch / f"part-{chunk}").read_bytes())
    return part


def _weather(job: Job, portion: Portion, fields: Indices, warming: float) -> dict[str, Array]:
    """[field, year, month]. The warming is 0 in the first year, and whole in the last."""
    stations, position = np.unique(portion.station[fields], return_inverse=True)
    years = slice(portion.first[fields[0]] - job.weather_from, portion.last[fields[0]] + 1 - job.weather_from)
    months = scratch.read_rows(job.scratch / "weather", job.weather_shape, stations)[:, years]
    temperature, rain, pet = (months[..., column][position] for column in range(len(COLUMNS)))
    temperature += np.linspace(warming, 0, temperature.shape[1])[::-1, None]
    if (lacking := np.isnan(pet[:, 0, 0])).any():
        pet[lacking] = evaporation(temperature[lacking], portion.values["latitude_deg"][fields][lacking])
    return dict(zip(COLUMNS, (temperature, rain, pet), strict=True))


def _soil(model: StudyModel, portion: Portion, fields: Indices) -> dict[str, Array]:
    given = {
        name: np.nan_to_num(each[fields], nan=model.defaults.get(name, np.nan)) for name, each in portion.values.items()
    }
    return {name: np.full(len(fields), formula.evaluate(given)) for name, formula in model.soil.items()}


def _raise_faults(values: Values, model: StudyModel, portion: Portion, fields: Indices) -> None:
    """`fields` has each member's."""
    report = Report()
    for fault in values.verdict.faults:
        member = int(fault.mask.argmax())
        subject = f"{model.name} cannot run {quoted(portion.names[fields[member]])}"
        report.error(portion.lines.at(fields[member]), f"{subject}: {fault.message(member)} ({fault.where})")
    report.raise_errors()


def _layered(run: Run, model: StudyModel) -> Run:
    return replace(run, model=replace(run.model, measured_layer=model.layer))


def _simulate(job: Job, portion: Portion, fields: Indices, number: int, part: Part) -> None:
    """Fills in the `part` for one model, and for fields that share their years."""
    model = job.models[number]
    soil = _soil(model, portion, fields)
    first, count = int(portion.first[fields[0]]), int(portion.last[fields[0]] - portion.first[fields[0]]) + 1
    length, each = min(count, CYCLE_YEARS), np.arange(len(fields))
    usual = portion.codes[fields, job.baseline, :length]
    weather = {name: values[:, :length] for name, values in _weather(job, portion, fields, 0).items()}
    cycle = run_of(model, Feed(first, weather, usual, usual[:, -1], portion.inputs))
    plan = Plan.of(_layered(cycle, model), soil)
    system, given, values = plan.compile(Members(each, each, soil))
    _raise_faults(values, model, portion, fields)
    measured = plan.layout.sums([(model.layer or "TotalC", False)])
    start = start_of(system, given, measured[0], job.holding, job.compiled)
    part.scale[fields, number], part.is_unfed[fields, number] = start.scale, start.is_unfed
    part.is_unheld[fields, number] = start.is_unheld

    of, scenario = np.nonzero(portion.has[fields])
    chosen, each = (fields[of], scenario, slice(count)), np.arange(len(of))
    weather = {name: values[of] for name, values in _weather(job, portion, fields, job.warming).items()}
    run = _layered(run_of(model, Feed(first, weather, portion.codes[chosen], usual[of, -1], portion.inputs)), model)
    own = {name: values[of] for name, values in (soil | {"SupplyScale": start.scale}).items()}
    readout = Readout(np.arange(1, count + 1) * (12 // model.months), measured)
    outcome = simulate(
        Plan.of(run, own), Members(each, each, own), readout, None, job.compiled, start=start.state[:, of]
    )
    _raise_faults(outcome.values, model, portion, fields[of])
    part.stocks[fields[of], scenario, number, :count] = outcome.record[0]
    if job.keeps:
        names = [
            (portion.folders[each], job.scenarios[which]) for each, which in zip(fields[of], scenario, strict=True)
        ]
        part.kept.update(keep.set_ups(model, outcome, own, names))


def run_chunk(job: Job, chunk: int) -> None:
    if not job.scratch.is_dir():
        raise CtoolError(f"a worker cannot see {job.scratch}. Put the output on a file system that all workers share.")
    portion = portion_of(job, chunk)
    count, scenarios, years = portion.codes.shape
    by_model = (count, len(job.models))
    part = Part(
        np.full((count, scenarios, len(job.models), years), np.nan), np.ones(by_model), *np.zeros((2, *by_model), bool)
    )
    periods = 10_000 * portion.first + portion.last
    for period in np.unique(periods):
        for number in range(len(job.models)):
            if len(fields := np.flatnonzero((periods == period) & portion.usable[:, number])):
                _simulate(job, portion, fields, number, part)
    save(job.scratch / f"part-{chunk}", part)
