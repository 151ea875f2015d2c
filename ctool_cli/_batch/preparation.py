"""From a request to a job: reads the template, checks every row of the tables, and cuts them into chunks."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from .._arrays import Indices
from .._engine.stepping import worth_compiling
from .._errors import Report, Where
from .._frozen import frozen
from .._model import overrides
from .._model.description import Run
from .._model.overrides import Override
from .._model.plan import Plan
from .._names import Names
from .._setups import reading
from .._text import paths
from .._text.columns import Form
from .._text.lines import sha256
from .._text.output import require_targets
from .._text.tables_out import is_workbook_name
from .._version import __version__
from . import climate, fields, supply
from .job import SCALE, Job, Template
from .tables import Source, is_average
from .workspace import Workspace, check_replaceable, workspace

_LARGEST_CHUNK = 4096
_CHUNK_NUMBERS = 2**24  # About 130 MB.


@frozen
class Request:
    control: Path
    run: str | None
    overrides: Sequence[Override]
    fields: Path
    supply: Path | None
    climate: Path | None
    output: Path | None
    totals: Path | None
    rows: str
    columns: Sequence[str]
    chunk_size: int | None
    restart: bool

    @property
    def part_format(self) -> Literal["parquet", "arrow", "csv"] | None:
        """Parquet parts are the output itself. The others are joined into one file."""
        if self.output is None:
            return None
        suffix = self.output.suffix.lower()
        return "csv" if suffix == ".csv" else "arrow" if suffix in (".parquet", ".xlsx") else "parquet"


def _steps(run: Run, rows: str) -> Indices:
    steps = np.array([run.timeline.steps]) if rows == "final" else run.kept_steps(rows)
    if not len(steps):
        raise run.where.error(
            "no step starts on or after WriteMonth, so there would be no rows. Change it, or use --rows."
        )
    return steps


def _columns(plan: Plan, wanted: Sequence[str]) -> tuple[str, ...]:
    known = Names("column", [*plan.layout.columns(), SCALE])
    return tuple(dict.fromkeys(known.require(name, Where("--columns")) for name in wanted) or plan.layout.columns())


def _chunk_size(plans: Sequence[Plan], output_numbers: int, supply_columns: Collection[str] | None) -> int:
    """As many fields as fit the memory budget, whatever the tables hold."""
    last = plans[-1].run
    numbers = 3 * output_numbers + 4 * max(plan.layout.rows for plan in plans) ** 2
    numbers += sum(
        8 * plan.run.timeline.steps * len(plan.layout.depths) for plan in plans if plan.blueprint.responses_vary
    )
    if last.climate:
        numbers += 2 * len(last.climate.dates) * len(plans[-1].layout.depths) // 3
    if supply_columns is not None:
        slots = last.timeline.steps if not is_average(supply_columns) else min(366, last.timeline.steps)
        numbers += slots * len(last.model.products) * (2 if last.supply_isotope else 1) // 2
    size = min(_LARGEST_CHUNK, max(1, _CHUNK_NUMBERS // numbers))
    return size if size < 64 else size - size % 64


def _fingerprint(request: Request, template: Template, columns: Sequence[str]) -> dict[str, str]:
    """All that the parts depend on. Paths are left out, so that the inputs may move."""
    tables = {"--fields": request.fields, "--supply": request.supply, "--climate": request.climate}
    return {
        "the version of ctool": __version__,
        "--run": template.runs[-1].name,
        "--rows": request.rows,
        "--columns": ",".join(columns),
        "--totals": str(request.totals is not None),
        "--set or --values": repr(sorted((each.name, each.value) for each in request.overrides)),
        **{option: sha256(path) for option, path in tables.items() if path and request.part_format == "parquet"},
        **{f"{file.key} of run {run.name}": file.sha256 for run in template.runs for file in run.files},
    }


def _check_targets(request: Request, runs: Sequence[Run]) -> None:
    inputs = [file.path for run in runs for file in run.files]
    inputs += [path for path in (request.fields, request.supply, request.climate) if path]
    inputs += [each.where.source for each in request.overrides if isinstance(each.where.source, Path)]
    folder = request.output if request.part_format == "parquet" else None
    require_targets([path for path in (request.output, request.totals) if path and path != folder], inputs)
    if folder:
        check_replaceable(folder)
        if request.totals and paths.absolute(request.totals).is_relative_to(paths.absolute(folder)):
            raise Where("--totals").error("it cannot go inside the folder of Parquet parts. Put it beside that.")


@contextmanager
def prepared(request: Request, report: Report) -> Iterator[tuple[Job, Workspace]]:
    climates = climate.open_climate(request.climate, report) if request.climate else None
    stand_in = reading.StandIn(request.run, request.supply is not None, climates.scan if climates else None)
    runs = reading.read_runs(reading.control_path(request.control, report), report, stand_in)
    report.raise_errors()
    runs, _ = overrides.overridden(runs, request.overrides)
    last = runs[Names("run", (run.name for run in runs)).index(request.run, Where("--run")) if request.run else -1]
    _check_targets(request, runs)

    field_table = Source.of(request.fields, Form(["field"], [*fields.OWN, *last.model.parameters]), report)
    template, positions = fields.read_columns(field_table, runs, overrides.lineage(runs, [last.name]), report)
    if request.totals and "area" not in positions:
        raise field_table.header.where.error("--totals weights the fields by a column 'area'. Add it.")
    supply_table = Source.of(request.supply, supply.FORM, report) if request.supply else None
    supply_columns = supply.read_columns(supply_table, last, report) if supply_table else None
    plans = fields.plans_of(template)
    steps, columns = _steps(last, request.rows), _columns(plans[-1], request.columns)
    size = request.chunk_size or _chunk_size(plans, len(steps) * len(columns), supply_columns)

    place = paths.absolute(request.output or request.totals or Path())
    inputs = _fingerprint(request, template, columns)
    with workspace(place, request.part_format == "parquet", inputs, size, request.restart) as space:
        names = climates.names if climates else None
        index, used = fields.store_fields(field_table, positions, template, names, space.scratch, report)
        if climates:
            climate.store_climate(climates, used, plans[-1], space.scratch, report)
        supply_rows = None
        if supply_table and supply_columns:
            supply_rows = supply.store_supply(
                supply_table, supply_columns, last, index, space.chunk_size, space.scratch, report
            )
        count = len(index.position)
        del index
        if request.output and is_workbook_name(request.output):
            from .._text.workbook_out import check_rows

            check_rows(count * len(steps) + 1, request.output)
        work = sum(plan.run.timeline.steps * (plan.layout.rows + 1 if plan.run.steady else 1) for plan in plans)
        job = Job(
            template=template,
            scratch=space.scratch,
            parts=space.parts,
            part_format=request.part_format,
            fields=replace(field_table.origin, source=paths.absolute(request.fields)),
            count=count,
            chunk_size=space.chunk_size,
            supply_rows=supply_rows,
            supply_is_average=is_average(supply_columns or ()),
            has_climate=climates is not None,
            steps=steps,
            columns=columns,
            totals=request.totals is not None,
            compiled=worth_compiling(count * work),
        )
        yield job, space
