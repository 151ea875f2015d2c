"""What `ctool plot` and `ctool run --plot` draw."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from .._errors import CtoolError, MessageLog, Where
from .._legacy.v23.amounts import read_amounts
from .._model.description import Run
from .._names import Names
from .._other_programs import Folder
from .._plot import courses, diagram, timeseries
from .._plot.courses import RunCourse
from .._running import Control, Finished, simulate_runs
from .._setups.measured.observations import Observable, Observations
from .._text import paths
from .._text.output import Transaction
from . import look
from .jobs import Job, inputs_of, read_jobs

_MOST_RUNS = 56


@dataclass
class Subject:
    """The runs that figures are to show, gathered one by one."""

    courses: list[RunCourse] = field(default_factory=list)
    run: Run | None = None  # The one whose pools the diagram shows. None for C-TOOL 2.3, which has no structure file.
    observable: Observable = field(default_factory=lambda: Observable({}))  # For every run, whether drawn or not.
    inputs: list[Path] = field(default_factory=list)  # The files that were read, which no figure may replace.
    converged: bool = True  # Whether every run that sought a steady level reached it.

    def add_result(self, result: Finished) -> None:
        """Add a simulated run of a set-up."""
        self.courses.append(courses.of_result(result))
        self.run = self.run or result.run
        self.converged &= result.converged

    def add_folder(self, folder: Folder, names: Sequence[str]) -> None:
        """Add the runs with these `names` of another program's folder."""
        self.courses += map(folder.course, names)
        self.run = self.run or folder.structure_run()


def _refuse_too_many(run_count: int) -> None:
    if run_count > _MOST_RUNS:
        raise CtoolError(
            f"a figure cannot tell {run_count:,} runs apart. Choose up to {_MOST_RUNS} with 'ctool plot --run NAME'."
        )


def _chosen(names: Sequence[str], wanted: Sequence[str]) -> list[str]:
    """The `wanted` runs in their proper spelling, or all the `names` if none is wanted."""
    known = Names("run", names)
    return [known.require(name, Where("--run")) for name in wanted] or list(names)


def _subject_of_amounts(path: Path, log: MessageLog) -> Subject:
    """The stocks in a totalAmount.xls that C-TOOL 2.3 wrote, as one run that is named after its folder."""
    name = paths.absolute(path).parent.name
    course = courses.of_layers(name, *read_amounts(path, log), "Years from the start")
    return Subject([course], observable=Observable({name: list(course.columns)}), inputs=[path])


def _subject_of_setup(setup: Control, names: Sequence[str], simulate: bool, log: MessageLog) -> Subject:
    """The runs with these `names` of a set-up. Unless told to `simulate`, it has no courses."""
    first_run = setup.run(names[0], Where("--run"))
    subject = Subject(run=first_run, observable=Observable.of(setup.runs), inputs=inputs_of(setup))
    if simulate:
        _refuse_too_many(len(names))
        for result in simulate_runs(setup, names):
            subject.add_result(result)
            log.warnings.add(*result.warnings)
    return subject


def _subject_of_folder(folder: Folder, names: Sequence[str], simulate: bool) -> Subject:
    """The runs with these `names` of another program's folder. Unless told to `simulate`, it has no courses."""
    subject = Subject(run=folder.structure_run(), inputs=inputs_of(folder))
    if simulate:
        _refuse_too_many(len(names))
        subject.add_folder(folder, names)
        columns = list(dict.fromkeys(name for course in subject.courses for name in course.columns))
        subject.observable = Observable(dict.fromkeys(folder.names, columns))
    return subject


def read_subject(
    control: Path, wanted: Sequence[str], settings: Sequence[str], values: Path | None, simulate: bool, log: MessageLog
) -> Subject:
    """What `ctool plot` is to draw: the `wanted` runs, or all, of a set-up, a folder or a totalAmount.xls.

    The diagram of the pools needs no results, so for that `simulate` may be false.
    """
    if control.suffix.lower() == ".xls":
        return _subject_of_amounts(control, log)
    jobs = read_jobs([control], settings, values, log)
    log.raise_errors()
    [job] = jobs
    names = _chosen(job.names, wanted)
    if isinstance(job, Control):
        return _subject_of_setup(job, names, simulate, log)
    return _subject_of_folder(job, names, simulate)


def _draw(kind: str, subject: Subject, measured: Observations | None) -> Figure:
    """Draw the diagram of the pools, or the runs over time with any `measured` values."""
    if kind != "diagram":
        return timeseries.draw(kind, subject.courses, measured)
    if subject.run is None:
        raise CtoolError(
            "C-TOOL 2.3 has no structure file to draw. Its pools are those of 'ctool example C-TOOL-2014'."
        )
    structure_file = next(file.path.name for file in subject.run.files if file.key == "StructureFile")
    return diagram.draw(subject.run, f"{structure_file}, as in run {subject.run.name}")


def save(
    transaction: Transaction, path: Path, kind: str, subject: Subject, measured: Observations | None = None
) -> None:
    """Draw the figure that `ctool plot --kind` calls `kind`, and stage it as `path`."""
    look.save(transaction, path, partial(_draw, kind, subject, measured))


def run_figures(jobs: Sequence[Job], parent: Path | None) -> dict[str, Path]:
    """The file for each kind of figure that `ctool run --plot` draws for these jobs.

    They go into a folder plots, which is in `parent`, or else beside the first job's first input.
    """
    _refuse_too_many(sum(len(job.names) for job in jobs))
    kinds = ["overview", "pools", "co2"]
    if any(isinstance(job, Control) or job.structure_run() for job in jobs):
        kinds.append("diagram")
    if parent is None:
        first_input, *_ = inputs_of(jobs[0])
        parent = first_input.parent
    return {kind: parent / "plots" / (kind + look.ending()) for kind in kinds}
