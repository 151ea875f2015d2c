"""From a request to a job: reads the template, checks every row of the tables, and cuts them into chunks."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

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
from .field_columns import fields_form, read_field_columns
from .job import SCALE, BatchJob, Template
from .request import BatchRequest
from .sources import BatchSources
from .tables import TableSource
from .workspace import Workspace, check_replaceable, workspace

_LARGEST_CHUNK = 4096
_CHUNK_NUMBERS = 2**24  # About 130 MB.


def _steps(run: Run, rows: str) -> Indices:
    steps = np.array([run.timeline.steps]) if rows == "final" else run.kept_steps(rows)
    if not len(steps):
        raise run.where.error(
            "no step starts on or after WriteMonth, so there would be no rows. Change it, or use --rows."
        )
    return steps


def _columns(prepared_run: PreparedRun, wanted: Sequence[str]) -> tuple[str, ...]:
    known = Names("column", [*prepared_run.layout.columns(), SCALE])
    return tuple(
        dict.fromkeys(known.require(name, Where("--columns")) for name in wanted) or prepared_run.layout.columns()
    )


def _chunk_size(prepared_runs: Sequence[PreparedRun], output_numbers: int, average_supply: Mapping[str, bool]) -> int:
    """As many fields as fit the memory budget, whatever the tables hold."""
    numbers = 3 * output_numbers + 4 * max(prepared_run.layout.rows for prepared_run in prepared_runs) ** 2
    for prepared_run in prepared_runs:
        run, zones = prepared_run.run, len(prepared_run.layout.depths)
        numbers += (
            (8 if prepared_run.prepared_model.responses_vary else 1)
            * run.timeline.steps
            * prepared_run.prepared_model.factors_per_member
        )
        numbers += (
            2 * len(run.climate.dates) * max(zones, len(run.model.structure.drivers) // 2) // 3 if run.climate else 0
        )
        if run.name in average_supply:
            slots = min(366, run.timeline.steps) if average_supply[run.name] else run.timeline.steps
            numbers += slots * len(run.model.products) * (2 if run.supply_isotope else 1) // 2
    size = min(_LARGEST_CHUNK, max(1, _CHUNK_NUMBERS // numbers))
    return size if size < 64 else size - size % 64


def _fingerprint(request: BatchRequest, template: Template, columns: Sequence[str]) -> dict[str, str]:
    """All that the parts depend on. Paths are left out, so that the inputs may move."""
    return {
        "--run": template.runs[-1].name,
        "--rows": request.rows,
        "--columns": ",".join(columns),
        "--totals": str(request.totals is not None),
        **({"--scenario": request.scenario} if request.scenario else {}),
        "--set or --values": repr(sorted((each.name, each.value) for each in request.overrides)),
        **{option: sha256(path) for option, path in request.tables.items() if request.part_format == "parquet"},
        **{f"{file.key} of run {run.name}": file.sha256 for run in template.runs for file in run.files},
    }


def _check_targets(request: BatchRequest, runs: Sequence[Run]) -> None:
    inputs = [file.path for run in runs for file in run.files]
    inputs += request.tables.values()
    inputs += [each.where.source for each in request.overrides if isinstance(each.where.source, Path)]
    folder = request.output if request.part_format == "parquet" else None
    files = [path for path in (request.output, request.totals) if path and path != folder]
    require_targets(files, inputs, options={request.totals: "--totals"})
    require_writable(files)
    if folder:
        refuse_sheet(folder, Where("-o"))
        check_replaceable(folder)
        if request.totals and request.totals.resolve().is_relative_to(folder.resolve()):
            raise Where("--totals").error("it cannot go inside the folder of Parquet parts. Put it beside that.")


@contextmanager
def prepared(
    request: BatchRequest, log: MessageLog, say: Callable[[str], None]
) -> Iterator[tuple[BatchJob, Workspace]]:
    sources = BatchSources(request, log)
    as_read = reading.read_runs(programs.control_path(request.control, log), log, sources.stand_ins)
    log.raise_errors()
    runs, chosen = overrides.overridden(as_read, request.overrides)
    traps.warn_of_overrides(overrides.lineage(as_read, sources.chain[-1:]), chosen, log)
    chain = overrides.lineage(runs, sources.chain[-1:])
    _check_targets(request, runs)

    field_table = TableSource.of(request.fields, fields_form(chain[-1]), log)
    field_columns = read_field_columns(field_table.header, runs, chain, log)
    template = field_columns.template
    if request.totals and "area" not in field_columns.own:
        raise field_table.header.where.error("--totals weights the fields by a column 'area'. Add it.")
    prepared_runs = fields.prepared_runs_of(template)
    steps, columns = _steps(chain[-1], request.rows), _columns(prepared_runs[-1], request.columns)
    size = _chunk_size(
        prepared_runs, len(steps) * len(columns), sources.supply.routing.average if sources.supply else {}
    )

    with workspace(request, _fingerprint(request, template, columns), size, say) as space:
        names = sources.climate.names if sources.climate else None
        index, used = fields.store_fields(
            field_table, field_columns, names, request.totals is not None, space.scratch, log
        )
        doubts.warn_of_values(template, field_table.header.where, request.overrides, chosen, log)
        count = len(index.position)
        if request.output and is_workbook_name(request.output):
            from .._text.workbook_out import check_rows

            check_rows(count * len(steps) + 1, request.output)
        work = sum(
            prepared_run.run.timeline.steps * (prepared_run.layout.rows + 1 if prepared_run.run.steady else 1)
            for prepared_run in prepared_runs
        )
        job = BatchJob(
            template=template,
            scratch=space.scratch,
            parts=space.parts,
            part_format=request.part_format,
            fields=replace(field_table.origin, source=paths.absolute(request.fields)),
            count=count,
            chunk_size=space.chunk_size,
            name_bytes=index.sorted_names.itemsize,
            ascii_names=bool(index.sorted_names.view(np.uint8).max() < 128),
            climate=sources.store_climate(prepared_runs, used, space.scratch),
            supply=sources.store_supply(chain, index, space.chunk_size, space.scratch),
            steps=steps,
            columns=columns,
            totals=request.totals is not None,
            has_corrected_yields=sources.has_corrected_yields,
            compiled=worth_compiling(count * work),
        )
        del index
        yield job, space
