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
    courses: list[RunCourse] = field(default_factory=list)
    run: Run | None = None  # For the diagram.
    observable: Observable = field(default_factory=lambda: Observable({}))  # Of every run, drawn or not.
    inputs: list[Path] = field(default_factory=list)
    converged: bool = True

    def add_result(self, result: Finished) -> None:
        self.courses.append(courses.of_result(result))
        self.run = self.run or result.run
        self.converged &= result.converged

    def add_folder(self, folder: Folder, names: Sequence[str]) -> None:
        self.courses += map(folder.course, names)
        self.run = self.run or folder.structure_run()


def _check_count(count: int) -> None:
    if count > _MOST_RUNS:
        raise CtoolError(
            f"a figure cannot tell {count:,} runs apart. Choose up to {_MOST_RUNS} with 'ctool plot --run NAME'."
        )


def _chosen(names: Sequence[str], wanted: Sequence[str]) -> list[str]:
    known = Names("run", names)
    return [known.require(name, Where("--run")) for name in wanted] or list(names)


def read_subject(
    control: Path, wanted: Sequence[str], settings: Sequence[str], values: Path | None, simulate: bool, log: MessageLog
) -> Subject:
    if control.suffix.lower() == ".xls":
        name = paths.absolute(control).parent.name
        course = courses.of_layers(name, *read_amounts(control, log), "Years from the start")
        return Subject([course], observable=Observable({name: list(course.columns)}), inputs=[control])
    jobs = read_jobs([control], settings, values, log)
    log.raise_errors()
    job, subject = jobs[0], Subject(inputs=inputs_of(jobs[0]))
    names = _chosen(job.names, wanted)
    if isinstance(job, Control):
        subject.run = job.run(names[0], Where("--run"))
        subject.observable = Observable.of(job.runs)
    else:
        subject.run = job.structure_run()
    if not simulate:
        return subject
    _check_count(len(names))
    if isinstance(job, Control):
        for result in simulate_runs(job, names):
            subject.add_result(result)
            log.warnings.add(*result.warnings)
    else:
        subject.add_folder(job, names)
        columns = list(dict.fromkeys(name for course in subject.courses for name in course.columns))
        subject.observable = Observable(dict.fromkeys(job.names, columns))
    return subject


def _draw(kind: str, subject: Subject, measured: Observations | None) -> Figure:
    if kind != "diagram":
        return timeseries.draw(kind, subject.courses, measured)
    if subject.run is None:
        raise CtoolError(
            "C-TOOL 2.3 has no structure file to draw. Its pools are those of 'ctool example C-TOOL-2014'."
        )
    source = next(file.path.name for file in subject.run.files if file.key == "StructureFile")
    return diagram.draw(subject.run, f"{source}, as in run {subject.run.name}")


def save(
    transaction: Transaction, path: Path, kind: str, subject: Subject, measured: Observations | None = None
) -> None:
    look.save(transaction, path, partial(_draw, kind, subject, measured))


def run_figures(jobs: Sequence[Job], parent: Path | None) -> dict[str, Path]:
    """The kinds of figure that `ctool run --plot` draws for these jobs, and their files."""
    _check_count(sum(len(job.names) for job in jobs))
    kinds = [
        "overview",
        "pools",
        "co2",
        *["diagram"] * any(isinstance(job, Control) or job.structure_run() for job in jobs),
    ]
    return {kind: (parent or inputs_of(jobs[0])[0].parent) / "plots" / (kind + look.ending()) for kind in kinds}
