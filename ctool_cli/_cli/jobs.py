"""What `run`, `check` and `plot` act on: control files and other programs' folders."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from .._errors import MessageLog, Where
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


@paths.remembering_listings()
def read_jobs(targets: Sequence[Path], settings: Sequence[str], values: Path | None, log: MessageLog) -> list[Job]:
    """Those of the `targets` that are sound. The faults of the others are in the report."""
    overrides = read_overrides(settings, values, log)
    jobs: list[Job] = []
    for target in targets or [Path()]:
        with log.catching():
            path = programs.control_path(target, log)
            if not (program := programs.program_of(path)):
                jobs.append(load_control(path, overrides, log))
            elif overrides:
                raise overrides[0].where.error(
                    f"a {program} folder has no named parameters. Edit it, or use 'ctool convert'."
                )
            else:
                from .._other_programs import read_folder

                jobs.append(read_folder(program, path, log))
    return jobs


def inputs_of(job: Job) -> list[Path]:
    if isinstance(job, Control):
        return [file.path for run in job.runs for file in run.files]
    return job.inputs


def _outputs_of(job: Job, parent: Path | None) -> list[tuple[Path, Where]]:
    if isinstance(job, Control):
        return [(path, run.where) for run in job.runs for path in results.targets(run, parent).values()]
    return job.outputs(parent)


def check_outputs(
    jobs: Sequence[Job], parent: Path | None, values: Path | None, log: MessageLog, more: Sequence[Path] = ()
) -> None:
    targets = [target for job in jobs for target in _outputs_of(job, parent)] + [
        (path, Where("--plot")) for path in more
    ]
    check_targets(targets, [path for job in jobs for path in inputs_of(job)] + ([values] if values else []), log)
    for run in (run for job in jobs if isinstance(job, Control) for run in job.runs):
        with log.catching():
            refuse_foreign(results.unnamed_tables(run, parent), "an earlier run")
