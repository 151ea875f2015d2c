"""The public Python interface."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import Array, no_tick
from ._errors import MessageLog, Where
from ._model.overrides import Override
from ._resources import require_extra
from ._running import Control, Finished, acting_parameters, checked_control, load_control, simulate_runs
from ._setups import programs

_RUN = Where("run")  # What the message about an unknown run points to: the argument of that name.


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
    """What looked doubtful in simulating this run and those that it starts from."""


def _result(finished: Finished) -> Result:
    """A finished run in its public form."""
    result = Result(finished.table)
    result.name = finished.run.name
    result.final = finished.final
    result.supply_scale = finished.outcome.scale
    result.converged = finished.converged
    result.warnings = finished.warnings
    return result


def _overrides(values: Mapping[str, float] | None) -> list[Override]:
    """A caller's `values`, each with its place for messages. Raises unless each is one number."""
    overrides = []
    for name, value in (values or {}).items():
        where = Where(f"values[{name!r}]")
        try:
            overrides.append(Override(str(name), float(value), where))
        except (TypeError, ValueError):
            raise where.error("this must be one number. For arrays of values use `ensemble`.") from None
    return overrides


def _array(value: ArrayLike, where: Where) -> Array:
    """One or more finite numbers as an array with one axis. Raises for anything else."""
    try:
        array = np.atleast_1d(np.asarray(value, dtype=float))
    except (TypeError, ValueError):
        raise where.error("this must be numbers, one for each member.") from None
    if array.ndim != 1 or not len(array) or not np.isfinite(array).all():
        raise where.error("this must be a one-dimensional array of finite numbers, one for each member.")
    return array


def _arrays(values: Mapping[str, ArrayLike]) -> dict[str, Array]:
    """An ensemble's values as arrays of one length. A single number stands for every member."""
    arrays = {str(name): _array(value, Where(f"values[{name!r}]")) for name, value in values.items()}
    lengths = {len(array) for array in arrays.values()}
    if not lengths or len(lengths - {1}) > 1:
        raise Where("values").error(f"give one or more arrays of the same length, not of lengths {sorted(lengths)}.")
    members = max(lengths)
    return {name: np.broadcast_to(array, members).copy() for name, array in arrays.items()}


def _say_nothing(_: str) -> None:
    """Takes the messages about progress that a command would print."""


class Setup:
    """A control file and all that it names, read and checked. Get one from `load`.

    Parameters go by the names that `ctool check` lists: `NAME` in every run that has it, or `RUN:NAME` in one.
    """

    def __init__(self, control: Control) -> None:
        self._control = control

    def __repr__(self) -> str:
        return f"<ctool Setup {str(self._control.path)!r}: {', '.join(self.runs)}>"

    @property
    def runs(self) -> tuple[str, ...]:
        """The runs' names, in the control file's order."""
        return tuple(self._control.names)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What is legal in the files or values, but probably not meant."""
        return self._control.warnings

    def with_values(self, values: Mapping[str, float]) -> "Setup":
        """A copy with these parameter values. The files are neither read again nor changed."""
        log = MessageLog()
        log.warnings.add(*self._control.warnings)
        return Setup(checked_control(self._control.path, self._control.runs, _overrides(values), log))

    def parameters(self, run: str | None = None) -> dict[str, float]:
        """The parameters that act in a run, by default the last, with their values."""
        return acting_parameters(self._control.run(run, _RUN))

    def _run_name(self, run: str | None) -> str:
        """The name of a run as the control file spells it. None stands for the last run."""
        return self._control.run(run, _RUN).name

    def _finished(
        self, name: str, arrays: Mapping[str, Array] | None = None, columns: Sequence[str] | None = None
    ) -> Finished:
        """Simulate one run, after those that it starts from. `arrays` and `columns` are as for `simulate_runs`."""
        (finished,) = simulate_runs(self._control, [name], arrays, columns)
        return finished

    def simulate(self, run: str | None = None) -> Result:
        """Simulate a run, by default the last, after those that it starts from. Nothing is written."""
        return _result(self._finished(self._run_name(run)))

    def ensemble(
        self, values: Mapping[str, ArrayLike], run: str | None = None, *, columns: Sequence[str] | None = None
    ) -> Result:
        """Simulate a run once for each member, given as arrays of parameter values. `columns` limits the result."""
        return _result(self._finished(self._run_name(run), _arrays(values), columns))

    def ages(
        self,
        run: str | None = None,
        *,
        products: Sequence[str] = (),
        quantiles: Sequence[float] = (0.05, 0.5, 0.95),
        years: Sequence[float] = (1, 20, 100, 500),
        ages: Sequence[float] = (0, 0.1, 1, 10, 100, 1000),
    ) -> "Table":
        """The table of `ctool ages` for a run, by default the last. Its columns are quantity, pool, at and value.

        `products` limits the supply to these. `quantiles` are shares. `years` are the spans for the share left and the
        sequestration, and `ages`, in years, are those at which the densities are given.
        """
        from ._analysis.ages import HEADER, ages_of, checked_numbers

        quantiles = checked_numbers(quantiles, "quantiles", Where("quantiles"))
        years = checked_numbers(years, "years", Where("years"))
        ages = checked_numbers(ages, "ages", Where("ages"))
        finished = self._finished(self._run_name(run), columns=[])
        product_names = [products] if isinstance(products, str) else products
        rows = ages_of(finished.outcome, product_names).rows(quantiles=quantiles, years=years, ages=ages)
        return _table(HEADER, list(rows), MessageLog())

    def sensitivity(
        self,
        quantity: str = "TotalC",
        run: str | None = None,
        *,
        minus: str | None = None,
        date: str | int | None = None,
        ranges: Mapping[str, tuple[float, float]] | str | os.PathLike[str] | None = None,
        members: int = 50_000,
        seed: int = 1,
    ) -> "Table":
        """The table of `ctool sensitivity`: elasticities or, with `ranges` or a fit file's path, Sobol indices.

        They are of the column `quantity` in a run, by default the last, less that in the run `minus` if one is named.
        It is taken at `date`, or else at the run's end. `members` and `seed` are for the sample of Sobol's method.
        """
        from ._analysis.elasticities import Elasticity, elasticities
        from ._analysis.target import note_solved_supply, target_of

        log = MessageLog()
        runs = self._control.runs
        target = target_of(self._control, quantity, run, minus, None if date is None else str(date))
        if ranges is None:
            _, rows = elasticities(target, _say_nothing, log)
            note_solved_supply(self._control, target, [], log)
            return _table(Elasticity._fields, rows, log)

        require_extra("fit", "Sobol's method")
        from ._analysis import sobol

        if isinstance(ranges, Mapping):
            unknowns = sobol.uniform_ranges(ranges, runs, "the range of", log)
        else:
            unknowns = sobol.ranges_in_fit_file(Path(ranges), runs, target, log)
        log.raise_errors()
        _, indices = sobol.indices(target, unknowns, members, seed, _say_nothing, log)
        note_solved_supply(self._control, target, unknowns, log)
        return _table(sobol.Index._fields, indices, log)


def load(control: str | os.PathLike[str] = ".", values: Mapping[str, float] | None = None) -> Setup:
    """Read and check a control file, or the setup.dat of a folder, with `values` in place of the files' own.

    Raises `InputError` with every fault found.
    """
    log = MessageLog()
    return Setup(load_control(programs.control_path(Path(control), log), _overrides(values), log))


class StudyResult(dict[str, dict[str, NDArray[Any]]]):
    """The tables of `ctool study`, each as named columns, by the name of its file: summary, yearly-totals and so on."""

    warnings: tuple[str, ...]
    """What was left out, and what is legal but probably not meant."""
    notes: tuple[str, ...]
    """What was assumed."""
    descriptions: dict[str, str]
    """What each scenario but the baseline does, in words."""


def _with_commas(names: str | Sequence[object] | None) -> str | None:
    """A list of names as an option of the command line would give it. A text, or None, is left as it is."""
    if names is None or isinstance(names, str):
        return names
    return ",".join(map(str, names))


def _paths(paths: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None) -> list[Path]:
    """No path, one path or several, as a list."""
    if isinstance(paths, str | os.PathLike):
        return [Path(paths)]
    return [Path(path) for path in paths or ()]


def study(
    path: str | os.PathLike[str],
    *,
    until: int | None = None,
    baseline: str | None = None,
    models: Sequence[str] | None = None,
    warming: float | None = None,
    start: str | None = None,
    changes_from: int | None = None,
    by: Sequence[str] | None = None,
    target: float | None = None,
    update: bool | None = None,
    weather: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None = None,
) -> StudyResult:
    """Run the study in a workbook or folder, with the options of `ctool study`. Only temporary files are written."""
    import tempfile

    from ._study.options import GivenOptions
    from ._study.preparation import prepare
    from ._study.results import results_of
    from ._study.tables import TABLES
    from ._text.column_files import joined

    options = {
        "until": until,
        "baseline": baseline,
        "models": _with_commas(models),
        "warming": warming,
        "start": start,
        "changes_from": changes_from,
        "by": _with_commas(by),
        "target": target,
        "update": update,
    }
    given = GivenOptions(options, _paths(weather))
    log = MessageLog()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        with log.catching(outermost=True):
            prepared = prepare(Path(path), given, Path(scratch), keeps=False, log=log)
        log.raise_errors()
        results = results_of(prepared, workers=1, tick=no_tick, say=_say_nothing, log=log)
        tables = StudyResult({name: joined(parts_of(results)) for name, parts_of in TABLES.items()})
    tables.warnings = (*prepared.left_out, *log.warnings.texts)
    tables.notes = log.notes.texts
    tables.descriptions = {name: "; ".join(phrases) for name, phrases in prepared.descriptions.items()}
    return tables


class Table(dict[str, NDArray[Any]]):
    """Named NumPy columns, which `pandas.DataFrame(table)` accepts."""

    warnings: tuple[str, ...]
    """What looked doubtful in working out the table."""
    notes: tuple[str, ...]
    """What to know in reading the table."""


def _table(header: Sequence[str], rows: Sequence[Sequence[object]], log: MessageLog) -> Table:
    """The `rows` as columns with the names in `header`, and with the log's warnings and notes."""
    table = Table({name: np.array([row[position] for row in rows]) for position, name in enumerate(header)})
    table.warnings = log.warnings.texts
    table.notes = log.notes.texts
    return table
