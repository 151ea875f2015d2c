"""Loads a control file and simulates its runs. The command line and the Python interface both stand on this."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _calendar, _limits
from ._arrays import Array, Indices, Tick, no_tick
from ._engine.stepping import worth_compiling
from ._engine.system import Readout
from ._errors import MessageLog, Where, counted
from ._frozen import frozen
from ._model import isotopes, overrides, traps
from ._model.description import DATE_COLUMNS, Run
from ._model.driven import driven_names
from ._model.effects import Effects, names_in_use
from ._model.layout import Selection
from ._model.overrides import Override
from ._model.prepared_run import Members, PreparedRun, compile_alone
from ._model.simulation import Outcome, simulate
from ._model.validation import check_runs, warn_of_idle_overrides
from ._names import Names
from ._setups import reading
from ._setups.outputs.results import AGE


@frozen
class Control:
    """A control file's runs, read and checked."""

    path: Path
    runs: Sequence[Run]
    warnings: tuple[str, ...]

    @property
    def names(self) -> list[str]:
        return [run.name for run in self.runs]

    def run(self, name: str | None, where: Where) -> Run:
        """By default the last."""
        return self.runs[-1 if name is None else Names("run", self.names).index(str(name), where)]


@frozen
class Finished:
    """A simulated run, with its table. `converged` and `warnings` cover the runs that it starts from too."""

    outcome: Outcome
    table: dict[str, NDArray[Any]]
    final: dict[str, Array]
    converged: bool
    warnings: tuple[str, ...]

    @property
    def run(self) -> Run:
        return self.outcome.prepared_run.run


def checked(path: Path, runs: Sequence[Run], given: Sequence[Override], log: MessageLog) -> Control:
    """The runs with the `given` values. Raises all the faults in the report."""
    changed, chosen = overrides.overridden(runs, given) if runs else ([], {})
    traps.warn_of_overrides(runs, chosen, log)
    check_runs(changed, log)
    log.raise_errors()
    warn_of_idle_overrides(Effects(changed), given, chosen, log)
    return Control(path, changed, log.warnings.texts)


def load_control(path: Path, given: Sequence[Override], log: MessageLog) -> Control:
    runs = reading.read_runs(path, log)
    return checked(path, runs, () if log.errors else given, log)


def acting_parameters(run: Run) -> dict[str, float]:
    """The parameters that act in a run, with their values."""
    _, values = compile_alone(run, is_source=True)
    in_use = names_in_use(run, values) | set(run.model.structure.named_values)
    if run.scaling != "given":
        in_use.remove("SupplyScale")
    in_use = (in_use & values.numbers.keys()) - driven_names(run.model.parameters)
    return {name: float(values.numbers[name]) for name in run.model.parameters if name in in_use}


def _selection(prepared_run: PreparedRun, columns: Sequence[str] | None, count: int) -> tuple[Selection, Indices]:
    if columns is not None:
        known = Names("column", prepared_run.layout.columns())
        columns = [
            known.require(name, Where("columns")) for name in ([columns] if isinstance(columns, str) else columns)
        ]
    selection, steps = Selection.of(prepared_run.layout, columns), prepared_run.run.kept_steps()
    if count * len(steps) * len(selection.sums) > 10 * _limits.OUTPUT_NUMBERS:
        raise Where("values").error(
            f"the result would be over the limit of {10 * _limits.OUTPUT_NUMBERS:,} numbers. "
            "Choose fewer columns, set YearlyOutput Y, or use 'ctool batch'."
        )
    return selection, steps


def _columns(selection: Selection, record: Array, outcome: Outcome) -> dict[str, Array]:
    """The selected columns, and the radiocarbon age if the whole soil's 14C is among them."""
    columns = selection.table(record)
    if selection.isotope and selection.isotope.radioactive and ("TotalC", True) in selection.quantities:
        half_time = np.reshape(outcome.values["HalfTime"], (-1, 1))
        content, carbon = selection.amount(record, "TotalC", True), selection.amount(record, "TotalC")
        columns[AGE] = isotopes.radiocarbon_age(content, carbon, half_time)
    return columns


def _finished(outcome: Outcome, selection: Selection, steps: Indices, ensemble: bool) -> Finished:
    run, record, count = outcome.prepared_run.run, outcome.record, outcome.system.members
    log = MessageLog()
    outcome.values.verdict.tell(log, "member" if ensemble else "")
    log.raise_errors()
    if run.output.co2_per_step:
        selection.difference_co2(record)

    table: dict[str, NDArray[Any]] = {"member": np.repeat(np.arange(count), len(steps))} if ensemble else {}
    for name, part in zip(DATE_COLUMNS, _calendar.from_date(run.timeline.edges[steps]), strict=True):
        table[name] = np.tile(part, count)
    table |= {name: column.ravel() for name, column in _columns(selection, record, outcome).items()}
    end = (selection.sums @ outcome.final)[:, :, None]
    final = {name: column[:, 0] for name, column in _columns(selection, end, outcome).items()}
    converged = bool(outcome.reached.all())
    if run.steady and not converged:
        who = f"{counted(int((~outcome.reached).sum()), 'member')} of " if ensemble else ""
        log.warn(
            run.where,
            f"{who}run {run.name} did not reach a steady level in {counted(run.steady.max_cycles, 'cycle')}. "
            "Raise MaxIterations, or look for a pool that gains carbon and never loses any.",
        )
    if run.scaling == "auto" and (odd := traps.odd_scales(outcome.scale)).any():
        found = f"{outcome.scale[odd][0]:.3g}" + (
            f" for member {odd.argmax()}, and {odd.sum() - 1:,} more such" if ensemble else ""
        )
        log.warn(run.where, traps.odd_scale_text(f"{found} in run {run.name}"))
    return Finished(outcome, table, final, converged, log.warnings.texts)


def _doubts_of_arrays(runs: Sequence[Run], assigned: overrides.Assigned, names: Iterable[str]) -> Iterator[str]:
    effects = Effects(runs, assigned)
    for name in sorted(names):
        for doubt in dict.fromkeys(effects.doubts(name, overrides.set_by(name, assigned))):
            yield f"values[{name!r}]: this {doubt}"


def simulate_runs(
    control: Control,
    wanted: Sequence[str],
    arrays: Mapping[str, Array] | None = None,
    columns: Sequence[str] | None = None,
    tick: Tick = no_tick,
) -> Iterator[Finished]:
    """The `wanted` runs in order. `arrays` has parameter values for an ensemble, one for each member."""
    arrays = arrays or {}
    runs, is_wanted, sources = overrides.lineage(control.runs, wanted), set(wanted), overrides.sources(control.runs)
    assigned = overrides.assign(((name, Where(f"values[{name!r}]")) for name in arrays), runs)
    count = len(next(iter(arrays.values()))) if arrays else 1
    starts: dict[str, Finished] = {}
    for run in runs:
        given = {name: arrays[written] for name, written in assigned[run.name].items()}
        prepared_run = PreparedRun.of(run, given, run.name in sources)
        selection, steps = _selection(prepared_run, columns if run.name in is_wanted else [], count)
        earlier = starts[run.start_from.run] if run.start_from else None
        outcome = simulate(
            prepared_run,
            Members.alike(count, given),
            Readout(steps, selection.sums),
            earlier=earlier.outcome.handover if earlier else None,
            compiled=count > 1 and worth_compiling(count * run.timeline.steps),
            tick=tick,
        )
        finished = _finished(outcome, selection, steps, bool(arrays))
        warnings = finished.warnings
        if run is runs[-1]:
            warnings += tuple(_doubts_of_arrays(runs, assigned, arrays))
        if earlier:
            warnings = tuple(dict.fromkeys(earlier.warnings + warnings))
        finished = replace(
            finished, converged=finished.converged and (not earlier or earlier.converged), warnings=warnings
        )
        if run.name in sources:
            starts[run.name] = finished
        if run.name in is_wanted:
            yield finished
