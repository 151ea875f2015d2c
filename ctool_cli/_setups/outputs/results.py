"""The output files of a v1.1 run."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from ... import _calendar
from ..._arrays import Tick
from ..._model.description import DATE_COLUMNS, Run
from ..._model.simulation import Outcome
from ..._model.tracing import trace
from ..._text import paths
from ..._text.output import Transaction
from ..._text.ownership import Recogniser, begins_with
from ..._text.tables_out import write_table
from .state import state_text

AGE = "RadiocarbonAge"
END = "results-end.txt"


def targets(run: Run, parent: Path | None) -> dict[str, Path]:
    """Where the run's files go: to its output directory, or to a folder of its name in `parent`."""
    folder = run.output.folder if parent is None else parent / run.name
    files = {name: folder / f"{name}.txt" for name in ("results", "initstat", "endstate")}
    files["end"] = folder / END
    if run.model.structure.drivers:
        files["factors"] = folder / "factors.txt"
    if run.output.detail_file is not None:
        written = paths.Written.of(run.output.detail_file, run.where)
        parts = written.parts[-1:] if parent is not None or written.root else written.parts
        rooted = written.as_is(run.where) if written.root and parent is None else None
        in_place = rooted is not None and len(written.parts) > 1 and rooted.parent.is_dir()
        files["details"] = rooted if rooted and in_place else paths.absolute(folder.joinpath(*parts))
    return files


def unnamed_tables(run: Run, parent: Path | None) -> dict[Path, Recogniser]:
    """The run's files that C-TOOL v1.1 did not write, whose names a user's own files may have."""
    files = targets(run, parent)
    is_dated_table = begins_with("\t".join(DATE_COLUMNS))
    return {files[name]: is_dated_table for name in ("end", "factors") if name in files}


def write_run(
    transaction: Transaction,
    files: Mapping[str, Path],
    table: Mapping[str, NDArray[Any]],
    final: Mapping[str, NDArray[Any]],
    outcome: Outcome,
    tick: Tick,
) -> None:
    isotope = outcome.prepared_run.run.model.isotope
    totals = [*DATE_COLUMNS, "TotalC", *([f"TotalC.{isotope.unit}"] if isotope else [])]
    dated = isotope is not None and isotope.radioactive
    write_table(transaction, files["results"], {name: table[name] for name in totals + [AGE] * dated}, tick)
    if "details" in files:
        details = {name: table[name] for name in [*DATE_COLUMNS, *outcome.prepared_run.layout.columns()]}
        write_table(transaction, files["details"], details, tick)
    if "factors" in files:
        steps, traced = outcome.prepared_run.run.kept_steps(), trace(outcome.prepared_run, outcome.values)
        dates = {name: table[name] for name in DATE_COLUMNS}
        write_table(transaction, files["factors"], dates | {name: each[steps] for name, each in traced.items()})
    end = _calendar.from_date(outcome.prepared_run.run.timeline.edges[-1:])
    write_table(transaction, files["end"], dict(zip(DATE_COLUMNS, end, strict=True)) | dict(final))
    transaction.write(files["initstat"], state_text(outcome, final=False))
    transaction.write(files["endstate"], state_text(outcome, final=True))
