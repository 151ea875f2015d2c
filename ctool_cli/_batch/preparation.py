"""From a request to a job: reads the template, checks every row of the tables, and cuts them into chunks."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._arrays import Indices
from .._engine.stepping import worth_compiling
from .._errors import MessageLog, Where
from .._model import overrides, traps
from .._model.description import Run
from .._model.prepared_run import PreparedRun
from .._names import Names
from .._setups import programs, reading
from .._text import paths
from .._text.lines import sha256
from .._text.output import refuse_sheet, require_targets, require_writable
from .._text.tables_out import is_workbook_name
from . import doubts, fields
from .chunk_size import chunk_size_for
from .field_columns import fields_form, read_field_columns
from .job import SCALE, BatchJob, Template
from .request import BatchRequest
from .sources import BatchSources
from .tables import TableSource
from .workspace import Workspace, check_replaceable
from .workspace_opening import workspace

_LAST_ASCII = 127


class _ControlRuns(NamedTuple):
    """The runs of a batch's control file, with the values of --set and --values."""

    runs: list[Run]  # All of them.
    chain: Sequence[Run]  # Those that a field goes through.
    overrides_used: dict[str, dict[str, overrides.Override]]  # By the name of the run, and then of the parameter.


def _read_control(request: BatchRequest, sources: BatchSources, log: MessageLog) -> _ControlRuns:
    """Read the control file, which also makes the `sources` open their tables."""
    as_read = reading.read_runs(programs.control_path(request.control, log), log, sources.stand_ins)
    log.raise_errors()
    output_run = sources.chain[-1]
    runs, overrides_used = overrides.overridden(as_read, request.overrides)
    traps.warn_of_overrides(overrides.lineage(as_read, [output_run]), overrides_used, log)
    return _ControlRuns(runs, overrides.lineage(runs, [output_run]), overrides_used)


def _output_steps(run: Run, rows: str) -> Indices:
    """The steps whose starting state gives a row, for this choice of --rows. "final" is the one after the last."""
    steps = np.array([run.timeline.steps]) if rows == "final" else run.kept_steps(rows)
    if not len(steps):
        raise run.where.error(
            "no step starts on or after WriteMonth, so there would be no rows. Change it, or use --rows."
        )
    return steps


def _output_columns(prepared_run: PreparedRun, wanted: Sequence[str]) -> tuple[str, ...]:
    """The `wanted` columns in their proper spelling, each once. If none is wanted, all those of the detail table."""
    of_the_detail_table = tuple(prepared_run.layout.columns())
    if not wanted:
        return of_the_detail_table
    known = Names("column", [*of_the_detail_table, SCALE])
    return tuple(dict.fromkeys(known.require(name, Where("--columns")) for name in wanted))


def _fingerprint(request: BatchRequest, template: Template, columns: Sequence[str]) -> dict[str, str]:
    """All that the parts depend on, by the names that a message uses if one of them changes before a batch resumes.

    Files are given by their checksums and not their paths, so that the inputs may move.
    """
    inputs = {
        "--run": template.output_run.name,
        "--rows": request.rows,
        "--columns": ",".join(columns),
        "--totals": str(request.totals is not None),
    }
    if request.scenario:
        inputs["--scenario"] = request.scenario
    inputs["--set or --values"] = repr(sorted((override.name, override.value) for override in request.overrides))
    if request.output_folder:  # No other batch can resume, so its tables need not be read for this.
        inputs |= {option: sha256(path) for option, path in request.tables.items()}
    for run in template.runs:
        inputs |= {f"{file.key} of run {run.name}": file.sha256 for file in run.files}
    return inputs


def _check_targets(request: BatchRequest, runs: Sequence[Run]) -> None:
    """Raise if an output cannot be written, or would replace an input or a folder of the user's."""
    inputs = [file.path for run in runs for file in run.files]
    inputs += request.tables.values()
    inputs += [override.where.source for override in request.overrides if isinstance(override.where.source, Path)]
    folder = request.output_folder
    files = [path for path in request.outputs if path != folder]
    require_targets(files, inputs, options={request.totals: "--totals"})
    require_writable(files)
    if folder:
        refuse_sheet(folder, Where("-o"))
        check_replaceable(folder)
        if request.totals and request.totals.resolve().is_relative_to(folder.resolve()):
            raise Where("--totals").error("it cannot go inside the folder of Parquet parts. Put it beside that.")


def _check_workbook_size(output: Path | None, rows_below_header: int) -> None:
    """Raise if the output is a workbook, and a sheet cannot hold so many rows."""
    if output and is_workbook_name(output):
        from .._text.workbook_out import check_rows

        check_rows(rows_below_header + 1, output)


def _steps_of_a_field(prepared_runs: Sequence[PreparedRun]) -> int:
    """How many steps one field takes. A steady level takes a pass for each row of the state, and one more."""
    steps = 0
    for prepared_run in prepared_runs:
        passes = prepared_run.layout.rows + 1 if prepared_run.run.steady else 1
        steps += passes * prepared_run.run.timeline.steps
    return steps


@contextmanager
def prepared(
    request: BatchRequest, log: MessageLog, say: Callable[[str], None]
) -> Iterator[tuple[BatchJob, Workspace]]:
    """Check all of a batch's input, and give the job with the workspace that holds its tables during the block.

    `say` gets the notes about the lock on the output.
    """
    sources = BatchSources(request, log)
    control = _read_control(request, sources, log)
    _check_targets(request, control.runs)

    field_table = TableSource.of(request.fields, fields_form(control.chain[-1]), log)
    field_columns = read_field_columns(field_table.header, control.runs, control.chain, log)
    wants_totals = request.totals is not None
    if wants_totals and "area" not in field_columns.own:
        raise field_table.header.where.error("--totals weights the fields by a column 'area'. Add it.")

    template = field_columns.template
    prepared_runs = fields.prepared_runs_of(template)
    steps = _output_steps(template.output_run, request.rows)
    columns = _output_columns(prepared_runs[-1], request.columns)
    average_supply = sources.supply.routing.average if sources.supply else {}
    chunk_size = chunk_size_for(prepared_runs, len(steps) * len(columns), average_supply)

    with workspace(request, _fingerprint(request, template, columns), chunk_size, say) as space:
        index, used_climates = fields.store_fields(
            source=field_table,
            columns=field_columns,
            prepared_runs=prepared_runs,
            climates=sources.climate.names if sources.climate else None,
            needs_areas=wants_totals,
            scratch=space.scratch,
            log=log,
        )
        doubts.warn_of_values(template, field_table.header.where, request.overrides, control.overrides_used, log)
        _check_workbook_size(request.output, index.count * len(steps))
        climate = sources.store_climate(prepared_runs, used_climates, space.scratch)
        supply = sources.store_supply(control.chain, index, space.chunk_size, space.scratch)
        job = BatchJob(
            template=template,
            scratch=space.scratch,
            parts=space.parts,
            part_format=request.part_format,
            fields=replace(field_table.origin, source=paths.absolute(request.fields)),
            count=index.count,
            chunk_size=space.chunk_size,
            name_bytes=index.sorted_names.itemsize,
            ascii_names=bool(index.sorted_names.view(np.uint8).max() <= _LAST_ASCII),
            climate=climate,
            supply=supply,
            steps=steps,
            columns=columns,
            totals=wants_totals,
            has_corrected_yields=sources.has_corrected_yields,
            compiled=worth_compiling(index.count * _steps_of_a_field(prepared_runs)),
        )
        del index  # It may be large, and this function's variables live until the batch ends.
        yield job, space
