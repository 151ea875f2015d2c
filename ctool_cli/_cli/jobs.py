"""What `run`, `check` and `plot` act on: control files and other programs' folders."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from .._errors import MessageLog, Where
from .._model.overrides import Override
from .._running import Control, load_control
from .._setups import programs
from .._setups.outputs import results
from .._setups.values import read_overrides
from .._text import paths
from .._text.output import check_targets
from .._text.ownership import refuse_foreign

if TYPE_CHECKING:
    from .._other_programs import Folder

Job: TypeAlias = "Control | Folder"


def _read_job(target: Path, overrides: Sequence[Override], log: MessageLog) -> Job:
    """The set-up or other program's folder at `target`, which is a control file or a folder."""
    path = programs.control_path(target, log)
    program = programs.program_of(path)
    if not program:
        return load_control(path, overrides, log)
    if overrides:
        raise overrides[0].where.error(f"a {program} folder has no named parameters. Edit it, or use 'ctool convert'.")
    from .._other_programs import read_folder

    return read_folder(program, path, log)


@paths.remembering_listings()
def read_jobs(targets: Sequence[Path], settings: Sequence[str], values: Path | None, log: MessageLog) -> list[Job]:
    """Those of the `targets` that are sound, with --set and --values applied. The others' faults are in the log.

    Without `targets`, the current folder is read.
    """
    overrides = read_overrides(settings, values, log)
    jobs: list[Job] = []
    for target in targets or [Path()]:
        with log.catching():
            jobs.append(_read_job(target, overrides, log))
    return jobs


def inputs_of(job: Job) -> list[Path]:
    """Every file that was read for a job."""
    if isinstance(job, Control):
        return [file.path for run in job.runs for file in run.files]
    return job.inputs


def _outputs_of(job: Job, parent: Path | None) -> list[tuple[Path, Where]]:
    """Every file that running a job would write, with the place that asks for it. `parent` is the folder of -o."""
    if isinstance(job, Control):
        return [(path, run.where) for run in job.runs for path in results.targets(run, parent).values()]
    return job.outputs(parent)


def check_outputs(
    jobs: Sequence[Job], parent: Path | None, values: Path | None, log: MessageLog, figures: Sequence[Path] = ()
) -> None:
    """Report the jobs' outputs and `figures` that coincide, or would replace an input or a file of the user's.

    `parent` is the folder of -o, and `values` the table of --values, which is an input too.
    """
    targets = [target for job in jobs for target in _outputs_of(job, parent)]
    targets += [(path, Where("--plot")) for path in figures]
    inputs = [path for job in jobs for path in inputs_of(job)]
    if values:
        inputs.append(values)
    check_targets(targets, inputs, log)

    runs = [run for job in jobs if isinstance(job, Control) for run in job.runs]
    for run in runs:
        with log.catching():
            refuse_foreign(results.tables_new_since_v11(run, parent), "an earlier run")
