"""What `run`, `check` and `plot` act on: control files and C-TOOL 2.3 folders."""

from collections.abc import Sequence
from pathlib import Path

from .._api import Setup, read_setup
from .._errors import Report, Where
from .._files import results, setups
from .._files.output import check_targets
from .._files.values import read_overrides


def read_jobs(targets: Sequence[Path], settings: Sequence[str], values: Path | None, report: Report) -> list[Setup]:
    """Those of the `targets` that are sound. The faults of the others are in the report."""
    overrides = read_overrides(settings, values, report)
    jobs = []
    for target in targets or [Path()]:
        with report.catching():
            jobs.append(read_setup(setups.control_path(target, report), overrides, report))
    return jobs


def inputs_of(jobs: Sequence[Setup]) -> list[Path]:
    return [file.path for job in jobs for run in job._runs for file in run.files]


def check_outputs(
    jobs: Sequence[Setup], parent: Path | None, values: Path | None, report: Report, more: Sequence[Path] = ()
) -> None:
    targets = [(path, run.where) for job in jobs for run in job._runs for path in results.targets(run, parent).values()]
    targets += [(path, Where("--plot")) for path in more]
    check_targets(targets, inputs_of(jobs) + ([values] if values else []), report)
