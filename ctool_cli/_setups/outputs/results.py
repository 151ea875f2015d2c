"""The output files of a v1.1 run."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from ... import _calendar
from ..._arrays import Tick
from ..._errors import Where
from ..._model.description import DATE_COLUMNS, Run
from ..._model.isotopes import Isotope
from ..._model.simulation import Outcome
from ..._model.tracing import trace
from ..._text import paths
from ..._text.output import Transaction
from ..._text.ownership import Recogniser, begins_with
from ..._text.tables_out import write_table
from .state import state_text

AGE = "RadiocarbonAge"
END = "results-end.txt"


def _detail_path(detail_file: str, folder: Path, stays_in_folder: bool, where: Where) -> Path:
    """Where the table of all pools goes. A relative `detail_file` counts from the run's output `folder`.

    A rooted one is followed only if its own folder exists here, and is not the root. Otherwise, and always if it
    `stays_in_folder`, only the file's name is used.
    """
    written = paths.WrittenPath.of(detail_file, where)
    if not written.root and not stays_in_folder:
        return paths.absolute(folder.joinpath(*written.parts))
    if not stays_in_folder:
        rooted = written.as_is(where)
        if rooted is not None and len(written.parts) > 1 and rooted.parent.is_dir():
            return rooted
    return paths.absolute(folder.joinpath(*written.parts[-1:]))


def targets(run: Run, parent: Path | None) -> dict[str, Path]:
    """Where the run's files go: to its output directory, or to a folder of its name in `parent`.

    The keys are "results", "initstat", "endstate" and "end", with "factors" and "details" if the run writes those.
    """
    folder = run.output.folder if parent is None else parent / run.name
    files = {name: folder / f"{name}.txt" for name in ("results", "initstat", "endstate")}
    files["end"] = folder / END
    if run.model.structure.drivers:
        files["factors"] = folder / "factors.txt"
    if run.output.detail_file is not None:
        files["details"] = _detail_path(
            run.output.detail_file, folder, stays_in_folder=parent is not None, where=run.where
        )
    return files


def tables_new_since_v11(run: Run, parent: Path | None) -> dict[Path, Recogniser]:
    """Those `targets` that C-TOOL v1.1 did not write, so that a user's own file may be there.

    Each comes with a test of whether a file in its place is ours.
    """
    files = targets(run, parent)
    is_dated_table = begins_with("\t".join(DATE_COLUMNS))
    return {files[name]: is_dated_table for name in ("end", "factors") if name in files}


def _total_columns(isotope: Isotope | None) -> list[str]:
    """The columns of results.txt after the date."""
    columns = ["TotalC"]
    if isotope:
        columns.append(f"TotalC.{isotope.unit}")
    if isotope and isotope.radioactive:
        columns.append(AGE)
    return columns


def write_run(
    transaction: Transaction,
    files: Mapping[str, Path],
    table: Mapping[str, NDArray[Any]],
    final: Mapping[str, NDArray[Any]],
    outcome: Outcome,
    tick: Tick,
) -> None:
    """Write the `files` of a run with one member, as `targets` names them.

    `table` has all its columns, with a row for each kept step. `final` has their values after the last step.
    """
    prepared_run = outcome.prepared_run
    run = prepared_run.run
    dates = {name: table[name] for name in DATE_COLUMNS}
    totals = {name: table[name] for name in _total_columns(run.model.isotope)}
    write_table(transaction, files["results"], dates | totals, tick)
    if "details" in files:
        details = {name: table[name] for name in prepared_run.layout.columns()}
        write_table(transaction, files["details"], dates | details, tick)
    if "factors" in files:
        steps = run.kept_steps()
        factors = {name: values[steps] for name, values in trace(prepared_run, outcome.values).items()}
        write_table(transaction, files["factors"], dates | factors)
    end_date = dict(zip(DATE_COLUMNS, _calendar.from_date(run.timeline.edges[-1:]), strict=True))
    write_table(transaction, files["end"], end_date | dict(final))
    transaction.write(files["initstat"], state_text(outcome, final=False))
    transaction.write(files["endstate"], state_text(outcome, final=True))
