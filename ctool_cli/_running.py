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

_MOST_NUMBERS = 10 * _limits.OUTPUT_NUMBERS  # In a result that is kept in memory, over all its members.


@frozen
class Control:
    """A control file's runs, read and checked."""

    path: Path
    runs: Sequence[Run]
    warnings: tuple[str, ...]  # Those from reading and checking the runs.

    @property
    def names(self) -> list[str]:
        return [run.name for run in self.runs]

    def run(self, name: str | None, where: Where) -> Run:
        """The run of that name, or the last if `name` is None. The error for an unknown name points to `where`."""
        if name is None:
            return self.runs[-1]
        return self.runs[Names("run", self.names).index(str(name), where)]


@frozen
class Finished:
    """A simulated run, with its table. `converged` and `warnings` cover the runs that it starts from too."""

    outcome: Outcome
    table: dict[str, NDArray[Any]]  # Named columns. All the kept steps of one member come before those of the next.
    final: dict[str, Array]  # Each column but the member and the date, after the last step: [member].
    converged: bool  # False if a member sought a steady level and did not reach it.
    warnings: tuple[str, ...]

    @property
    def run(self) -> Run:
        return self.outcome.prepared_run.run


def checked_control(path: Path, runs: Sequence[Run], given: Sequence[Override], log: MessageLog) -> Control:
    """Put the `given` values into the runs, and check their numbers. Raises all faults in the log, old and new."""
    changed_runs, used_overrides = overrides.overridden(runs, given) if runs else ([], {})
    traps.warn_of_overrides(runs, used_overrides, log)
    check_runs(changed_runs, log)
    log.raise_errors()
    warn_of_idle_overrides(Effects(changed_runs), given, used_overrides, log)
    return Control(path, changed_runs, log.warnings.texts)


def load_control(path: Path, given: Sequence[Override], log: MessageLog) -> Control:
    """Read and check a control file, with the `given` values in place of its own. Raises all faults."""
    runs = reading.read_runs(path, log)
    if log.errors:  # The values may be meant for a run that could not be read.
        given = ()
    return checked_control(path, runs, given, log)


def acting_parameters(run: Run) -> dict[str, float]:
    """The parameters that act in a run, with their values. Those that follow the weather are left out."""
    _, values = compile_alone(run, is_source=True)
    in_use = names_in_use(run, values) | set(run.model.structure.named_values)
    if run.scaling != "given":
        in_use.remove("SupplyScale")
    constants = values.numbers.keys() - driven_names(run.model.parameters)
    return {name: float(values.numbers[name]) for name in run.model.parameters if name in in_use and name in constants}


def _selection(prepared_run: PreparedRun, columns: Sequence[str] | None) -> Selection:
    """The columns that a user has named, in any letter case. One name may stand alone, and None means all."""
    if columns is None:
        return Selection.of(prepared_run.layout, None)
    known = Names("column", prepared_run.layout.columns())
    names = [columns] if isinstance(columns, str) else columns
    return Selection.of(prepared_run.layout, [known.require(name, Where("columns")) for name in names])


def _check_size(number_count: int) -> None:
    """Raise if a result of so many numbers is too large to keep in memory."""
    if number_count > _MOST_NUMBERS:
        raise Where("values").error(
            f"the result would be over the limit of {_MOST_NUMBERS:,} numbers. "
            "Choose fewer columns, set YearlyOutput Y, or use 'ctool batch'."
        )


def _columns(selection: Selection, record: Array, outcome: Outcome) -> dict[str, Array]:
    """The selected columns as [member, step], from a `record` of [quantity, member, step].

    The radiocarbon age is added if the whole soil's 14C is among them.
    """
    columns = selection.table(record)
    has_total_isotope = ("TotalC", True) in selection.quantities
    if selection.isotope and selection.isotope.radioactive and has_total_isotope:
        half_time = np.reshape(outcome.values["HalfTime"], (-1, 1))
        content = selection.amount(record, "TotalC", True)
        carbon = selection.amount(record, "TotalC")
        columns[AGE] = isotopes.radiocarbon_age(content, carbon, half_time)
    return columns


def _table(outcome: Outcome, selection: Selection, steps: Indices, is_ensemble: bool) -> dict[str, NDArray[Any]]:
    """A row for each member and each of the `steps`: the member's number in an ensemble, the date, and the columns."""
    members = outcome.system.members
    table: dict[str, NDArray[Any]] = {}
    if is_ensemble:
        table["member"] = np.repeat(np.arange(members), len(steps))
    dates = outcome.prepared_run.run.timeline.edges[steps]
    for name, date_part in zip(DATE_COLUMNS, _calendar.from_date(dates), strict=True):
        table[name] = np.tile(date_part, members)
    for name, column in _columns(selection, outcome.record, outcome).items():
        table[name] = column.ravel()
    return table


def _final_values(outcome: Outcome, selection: Selection) -> dict[str, Array]:
    """The selected columns after the last step, with one value for each member."""
    record_of_one_step = (selection.sums @ outcome.final)[:, :, None]
    return {name: column[:, 0] for name, column in _columns(selection, record_of_one_step, outcome).items()}


def _warn_of_unreached_level(outcome: Outcome, is_ensemble: bool, log: MessageLog) -> None:
    """Warn if the run sought a steady level, and a member did not reach it."""
    run = outcome.prepared_run.run
    unreached = int((~outcome.reached).sum())
    if not run.steady or not unreached:
        return
    members = f"{counted(unreached, 'member')} of " if is_ensemble else ""
    log.warn(
        run.where,
        f"{members}run {run.name} did not reach a steady level in {counted(run.steady.max_cycles, 'cycle')}. "
        "Raise MaxIterations, or look for a pool that gains carbon and never loses any.",
    )


def _warn_of_odd_scale(outcome: Outcome, is_ensemble: bool, log: MessageLog) -> None:
    """Warn if SupplyScale auto found an unlikely factor. Only the first such member is named."""
    run = outcome.prepared_run.run
    if run.scaling != "auto":
        return
    odd_members = np.flatnonzero(traps.odd_scales(outcome.scale))
    if not len(odd_members):
        return
    first = odd_members[0]
    finding = f"{outcome.scale[first]:.3g}"
    if is_ensemble:
        finding += f" for member {first}, and {len(odd_members) - 1:,} more such"
    log.warn(run.where, traps.odd_scale_text(f"{finding} in run {run.name}"))


def _finished(outcome: Outcome, selection: Selection, steps: Indices, is_ensemble: bool) -> Finished:
    """The outcome with its table and its own warnings. Raises if the values of any member are refused."""
    log = MessageLog()
    outcome.values.verdict.tell(log, "member" if is_ensemble else "")
    log.raise_errors()
    if outcome.prepared_run.run.output.co2_per_step:
        selection.difference_co2(outcome.record)
    _warn_of_unreached_level(outcome, is_ensemble, log)
    _warn_of_odd_scale(outcome, is_ensemble, log)
    return Finished(
        outcome=outcome,
        table=_table(outcome, selection, steps, is_ensemble),
        final=_final_values(outcome, selection),
        converged=bool(outcome.reached.all()),
        warnings=log.warnings.texts,
    )


def _continuing(finished: Finished, earlier: Finished) -> Finished:
    """The finished run, with the warnings and any lack of convergence of the `earlier` one that it starts from."""
    warnings = tuple(dict.fromkeys(earlier.warnings + finished.warnings))
    return replace(finished, converged=finished.converged and earlier.converged, warnings=warnings)


def _doubts_of_arrays(runs: Sequence[Run], assigned: overrides.Assigned, names: Iterable[str]) -> Iterator[str]:
    """The warnings about those `names` of an ensemble's arrays that may not act on the runs as they are meant to."""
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
    """Simulate the `wanted` runs, and those that they start from. Yields the wanted ones, in the control file's order.

    `arrays` makes an ensemble: it has parameter values by NAME or RUN:NAME, one for each member.
    `columns` limits the tables, and None means all columns.
    """
    arrays = arrays or {}
    members = len(next(iter(arrays.values()))) if arrays else 1
    runs = overrides.lineage(control.runs, wanted)
    wanted_names = set(wanted)
    sources = overrides.sources(control.runs)
    assigned = overrides.assign(((name, Where(f"values[{name!r}]")) for name in arrays), runs)
    finished_sources: dict[str, Finished] = {}
    for run in runs:
        varied = {name: arrays[written] for name, written in assigned[run.name].items()}
        prepared_run = PreparedRun.of(run, varied, run.name in sources)
        selection = _selection(prepared_run, columns if run.name in wanted_names else [])
        steps = run.kept_steps()
        _check_size(members * len(steps) * len(selection.sums))
        earlier = finished_sources[run.start_from.run] if run.start_from else None
        outcome = simulate(
            prepared_run,
            Members.alike(members, varied),
            Readout(steps, selection.sums),
            earlier=earlier.outcome.handover if earlier else None,
            compiled=members > 1 and worth_compiling(members * run.timeline.steps),
            tick=tick,
        )
        finished = _finished(outcome, selection, steps, is_ensemble=bool(arrays))
        if run is runs[-1]:
            finished = replace(finished, warnings=(*finished.warnings, *_doubts_of_arrays(runs, assigned, arrays)))
        if earlier:
            finished = _continuing(finished, earlier)
        if run.name in sources:
            finished_sources[run.name] = finished
        if run.name in wanted_names:
            yield finished
