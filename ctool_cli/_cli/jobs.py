"""What `run`, `check` and `plot` act on: control files and C-TOOL 2.3 folders."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from .._errors import Report, Where
from .._running import Control, load_control
from .._setups import reading, results
from .._setups.values import read_overrides
from .._text import paths
from .._text.output import check_targets

if TYPE_CHECKING:
    from .._legacy.v23.description import Project

Job: TypeAlias = "Control | Project"


@paths.remembering_listings()
def read_jobs(targets: Sequence[Path], settings: Sequence[str], values: Path | None, report: Report) -> list[Job]:
    """Those of the `targets` that are sound. The faults of the others are in the report."""
    overrides = read_overrides(settings, values, report)
    jobs: list[Job] = []
    for target in targets or [Path()]:
        with report.catching():
            path = reading.control_path(target, report)
            if not reading.is_v23(path):
                jobs.append(load_control(path, overrides, report))
            elif overrides:
                raise overrides[0].where.error("a C-TOOL 2.3 folder has no named parameters. Edit its parameter file.")
            else:
                from .._legacy.v23.folder import read_project

                jobs.append(read_project(path, report))
    return jobs


def inputs_of(job: Job) -> list[Path]:
    if isinstance(job, Control):
        return [file.path for run in job.runs for file in run.files]
    return [*job.files, *(path for scenario in job.scenarios for path in scenario.files)]


def _outputs_of(job: Job, parent: Path | None) -> list[tuple[Path, Where]]:
    if isinstance(job, Control):
        return [(path, run.where) for run in job.runs for path in results.targets(run, parent).values()]
    from .._legacy.v23.outputs import targets

    return [(path, scenario.where) for scenario in job.scenarios for path in targets(scenario, job.mode, parent)]


def check_outputs(
    jobs: Sequence[Job], parent: Path | None, values: Path | None, report: Report, more: Sequence[Path] = ()
) -> None:
    targets = [target for job in jobs for target in _outputs_of(job, parent)] + [
        (path, Where("--plot")) for path in more
    ]
    check_targets(targets, [path for job in jobs for path in inputs_of(job)] + ([values] if values else []), report)
