"""The public Python interface, on which `ctool run`, `check` and `plot` are built."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _calendar, _limits
from ._arrays import Array, Indices, Tick, no_tick
from ._engine.stepping import worth_compiling
from ._engine.system import Readout
from ._errors import Report, Where, counted
from ._model import isotopes, overrides
from ._model.description import DATE_COLUMNS, Run
from ._model.layout import Selection
from ._model.overrides import Override
from ._model.plan import Members, Plan, compile_alone
from ._model.simulation import Outcome, simulate
from ._model.validation import check_runs, names_in_use
from ._names import Names
from ._setups import reading
from ._setups.results import AGE


class Result(dict[str, NDArray[Any]]):
    """One run's table as named NumPy columns, which `pandas.DataFrame(result)` accepts.

    The columns are those of the detail file, with `RadiocarbonAge` in a 14C run. An ensemble has a column `member`
    in front, and all rows of member 0 before those of member 1.
    """

    name: str
    """The run's name."""
    final: dict[str, Array]
    """The state after the last step: for each column but the dates, one value for each member. CO2 is the total."""
    supply_scale: Array
    """Each member's factor on the supply, as `SupplyScale` gives or finds it."""
    converged: bool
    """False if any member sought a steady level and did not reach it."""
    warnings: tuple[str, ...]
    _outcome: Outcome


def _age(selection: Selection, record: Array, outcome: Outcome) -> dict[str, Array]:
    if not (selection.isotope and selection.isotope.radioactive and ("TotalC", True) in selection.quantities):
        return {}
    half_time = np.reshape(outcome.values["HalfTime"], (-1, 1))
    content, carbon = selection.amount(record, "TotalC", True), selection.amount(record, "TotalC")
    return {AGE: isotopes.radiocarbon_age(content, carbon, half_time)}


def _result(outcome: Outcome, selection: Selection, steps: Indices, ensemble: bool) -> Result:
    run, record, count = outcome.plan.run, outcome.record, outcome.system.members
    report = Report()
    outcome.values.verdict.tell(report, "member" if ensemble else "")
    report.raise_errors()
    if run.output.co2_per_step:
        selection.difference_co2(record)

    result = Result({"member": np.repeat(np.arange(count), len(steps))} if ensemble else {})
    for name, part in zip(DATE_COLUMNS, _calendar.from_date(run.timeline.edges[steps]), strict=True):
        result[name] = np.tile(part, count)
    result |= {
        name: column.ravel() for name, column in (selection.table(record) | _age(selection, record, outcome)).items()
    }
    end = (selection.sums @ outcome.final)[:, :, None]
    result.final = {
        name: column[:, 0] for name, column in (selection.table(end) | _age(selection, end, outcome)).items()
    }
    result.name, result.supply_scale, result._outcome = run.name, outcome.scale, outcome
    result.converged = bool(outcome.reached.all())
    if run.steady and not result.converged:
        who = f"{counted(int((~outcome.reached).sum()), 'member')} of " if ensemble else ""
        report.warn(
            run.where,
            f"{who}run {run.name} did not reach a steady level in {counted(run.steady.max_cycles, 'cycle')}. "
            "Raise MaxIterations, or look for a pool that gains carbon and never loses any.",
        )
    result.warnings = tuple(report.warnings)
    return result


def _overrides(values: Mapping[str, float] | None) -> list[Override]:
    found = []
    for name, value in (values or {}).items():
        where = Where(f"values[{name!r}]")
        try:
            found.append(Override(str(name), float(value), where))
        except (TypeError, ValueError):
            raise where.error("this must be one number. For arrays of values use `ensemble`.") from None
    return found


def _arrays(values: Mapping[str, ArrayLike]) -> dict[str, Array]:
    """The values as columns of one length. A single number stands for every member."""
    arrays = {}
    for name, value in values.items():
        where = Where(f"values[{name!r}]")
        try:
            array = arrays[str(name)] = np.atleast_1d(np.asarray(value, dtype=float))
        except (TypeError, ValueError):
            raise where.error("this must be numbers, one for each member.") from None
        if array.ndim != 1 or not len(array) or not np.isfinite(array).all():
            raise where.error("this must be a one-dimensional array of finite numbers, one for each member.")
    lengths = {len(array) for array in arrays.values()}
    if not lengths or len(lengths - {1}) > 1:
        raise Where("values").error(f"give one or more arrays of the same length, not of lengths {sorted(lengths)}.")
    return {name: np.broadcast_to(array, max(lengths)).copy() for name, array in arrays.items()}


class Setup:
    """A control file and all that it names, read and checked. Get one from `load`.

    Parameters go by the names that `ctool check` lists: `NAME` in every run that has it, or `RUN:NAME` in one.
    """

    def __init__(self, path: Path, runs: Sequence[Run], given: Sequence[Override], report: Report) -> None:
        changed, chosen = overrides.overridden(runs, given) if runs else ([], {})
        check_runs(changed, chosen, report)
        report.raise_errors()
        self._path, self._runs, self._warnings = path, changed, tuple(report.warnings)

    def __repr__(self) -> str:
        return f"<ctool Setup {str(self._path)!r}: {', '.join(self.runs)}>"

    @property
    def runs(self) -> tuple[str, ...]:
        """The runs' names, in the control file's order."""
        return tuple(run.name for run in self._runs)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What is legal in the files or values, but probably not meant."""
        return self._warnings

    def with_values(self, values: Mapping[str, float]) -> "Setup":
        """A copy with these parameter values. The files are neither read again nor changed."""
        report = Report()
        report.warnings.update(dict.fromkeys(self._warnings))
        return Setup(self._path, self._runs, _overrides(values), report)

    def parameters(self, run: str | None = None) -> dict[str, float]:
        """The parameters that act in a run, by default the last, with their values."""
        chosen = self._run(run)
        _, values = compile_alone(chosen, is_source=True)
        in_use = names_in_use(chosen, values) | set(chosen.model.structure.named_values)
        if chosen.scaling != "given":
            in_use.remove("SupplyScale")
        in_use &= values.numbers.keys()
        return {name: float(values.numbers[name]) for name in chosen.model.parameters if name in in_use}

    def simulate(self, run: str | None = None) -> Result:
        """Simulate a run, by default the last, after those that it starts from. Nothing is written."""
        *_, result = self._results([self._run(run).name])
        return result

    def ensemble(
        self, values: Mapping[str, ArrayLike], run: str | None = None, *, columns: Sequence[str] | None = None
    ) -> Result:
        """Simulate a run once for each member, given as arrays of parameter values. `columns` limits the result."""
        *_, result = self._results([self._run(run).name], _arrays(values), columns)
        return result

    def _run(self, name: str | None) -> Run:
        return self._runs[-1 if name is None else Names("run", self.runs).index(str(name), Where("run"))]

    def _results(
        self,
        wanted: Sequence[str],
        arrays: Mapping[str, Array] | None = None,
        columns: Sequence[str] | None = None,
        tick: Tick = no_tick,
    ) -> Iterator[Result]:
        """The `wanted` runs in order, each carrying the warnings of the runs that it starts from."""
        arrays = arrays or {}
        runs, is_wanted, sources = overrides.lineage(self._runs, wanted), set(wanted), overrides.sources(self._runs)
        assigned = overrides.assign(((name, Where(f"values[{name!r}]")) for name in arrays), runs)
        count = len(next(iter(arrays.values()))) if arrays else 1
        idle = set(arrays)
        starts: dict[str, Result] = {}
        for run in runs:
            given = {name: arrays[written] for name, written in assigned[run.name].items()}
            plan = Plan.of(run, given, run.name in sources)
            selection, steps = self._selection(plan, columns if run.name in is_wanted else [], count)
            earlier = starts[run.start_from.run] if run.start_from else None
            compiled = count > 1 and worth_compiling(count * run.timeline.steps)
            readout = Readout(steps, selection.sums)
            outcome = simulate(
                plan,
                Members.alike(count, given),
                readout,
                None if earlier is None else earlier._outcome.handover,
                compiled,
                tick,
            )
            result = _result(outcome, selection, steps, bool(arrays))
            idle -= {assigned[run.name][name] for name in names_in_use(plan.run, outcome.values) & given.keys()}
            if earlier is not None:
                result.converged &= earlier.converged
                result.warnings = tuple(dict.fromkeys(earlier.warnings + result.warnings))
            if run is runs[-1]:
                result.warnings += tuple(f"values[{name!r}]: this has no effect on the run." for name in sorted(idle))
            if run.name in sources:
                starts[run.name] = result
            if run.name in is_wanted:
                yield result

    @staticmethod
    def _selection(plan: Plan, columns: Sequence[str] | None, count: int) -> tuple[Selection, Indices]:
        if columns is not None:
            known = Names("column", plan.layout.columns())
            columns = [
                known.require(name, Where("columns")) for name in ([columns] if isinstance(columns, str) else columns)
            ]
        selection, steps = Selection.of(plan.layout, columns), plan.run.kept_steps()
        if count * len(steps) * len(selection.sums) > 10 * _limits.OUTPUT_NUMBERS:
            raise Where("values").error(
                f"the result would be over the limit of {10 * _limits.OUTPUT_NUMBERS:,} numbers. "
                "Choose fewer columns, set YearlyOutput Y, or use 'ctool batch'."
            )
        return selection, steps


def read_setup(path: Path, given: Sequence[Override], report: Report) -> Setup:
    """`load`, for callers that have found the control file and want its notes too."""
    runs = reading.read_runs(path, report)
    return Setup(path, runs, () if report.errors else given, report)


def load(control: str | os.PathLike[str] = ".", values: Mapping[str, float] | None = None) -> Setup:
    """Read and check a control file, or the setup.dat of a folder, with `values` in place of the files' own.

    Raises `InputError` with every fault found.
    """
    report = Report()
    return read_setup(reading.control_path(Path(control), report), _overrides(values), report)
