"""The page that a study writes. It needs no network, and every user's text in it is escaped."""

import base64
import datetime
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from .._errors import counted
from .._text.lines import sha256
from .._version import __version__
from .interval import EVIDENCE
from .models import MEAN
from .outputs import is_large, rows_of, table_names
from .results import Columns, Results
from .start import CYCLE_YEARS

_FIELDS_LISTED = 50


def _number(value: float, decimals: int = 1, signed: bool = False) -> str:
    if math.isnan(value):
        return "–"
    rounded = round(value, decimals) + 0.0
    return f"{rounded:{'+' * (signed and rounded != 0)},.{decimals}f}".replace("-", "−")


def _records(columns: Columns) -> list[dict[Any, Any]]:
    header, *rows = rows_of(columns)
    return [dict(zip(header, row, strict=True)) for row in rows]


def answers(results: Results) -> list[dict[Any, Any]]:
    """The mean's totals for each scenario but the baseline, with the range of the models."""
    totals, baseline = _records(results.totals()), results.study.job.scenarios[results.study.job.baseline]
    found = [row for row in totals if row["model"] == MEAN and row["scenario"] != baseline]
    for row in found:
        effects = [each["effect_t_ha"] for each in totals if each["scenario"] == row["scenario"]]
        row |= {"least": min(effects), "most": max(effects)}
    return found


def period_text(results: Results) -> str:
    """The years over which the effects build up."""
    fields, years = results.study.fields, results.counted_years
    if np.ptp(fields.counted_from) == 0:
        return f"{counted(int(years[0]), 'year')}, {fields.counted_from[0]} to {fields.last[0]}"
    return f"{years[0]} years from each field's stock" if np.ptp(years) == 0 else f"the years until {fields.last[0]}"


def _field_rows(results: Results) -> list[dict[Any, Any]]:
    fields, scenarios = results.study.fields, results.study.job.scenarios
    rows = [row for row in _records(results.summary()) if row["model"] == MEAN]
    for row in rows:
        field, scenario = fields.position[row["field"]], scenarios.index(row["scenario"])
        row["inputs"] = results.inputs[field, scenario].tolist()
    return rows


def page(results: Results, figures: Mapping[str, str], warnings: Sequence[str], notes: Sequence[str]) -> str:
    """`figures` are SVG texts, by name."""
    study, job, fields = results.study, results.study.job, results.study.fields
    is_listed = len(fields.names) <= _FIELDS_LISTED
    errors = results.simulated[:, -1] - study.observed.stock
    errors = errors[~np.isnan(errors)]
    used = ~np.isnan(results.ends[:, job.baseline, :-1])
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"number": _number, "signed": lambda value, decimals=1: _number(value, decimals, True)}
    return environment.from_string(Path(__file__).with_name("report.html").read_text(encoding="utf-8")).render(
        title=study.options.title,
        options=study.options,
        made=f"ctool {__version__}, {datetime.date.today()}",
        count=len(fields.names),
        extent=counted(len(fields.names), "field"),
        area=float(fields.values["area_ha"].sum()) if results.has_areas else None,
        period=period_text(results),
        baseline=job.scenarios[job.baseline],
        of_baseline=next(
            row
            for row in _records(results.totals())
            if row["model"] == MEAN and row["scenario"] == job.scenarios[job.baseline]
        ),
        answers=answers(results),
        descriptions=study.descriptions,
        strips=study.strips,
        changes_from=fields.changes_from,
        totals=_records(results.totals()),
        models=[model for number, model in enumerate(job.models) if used[:, number].any()],
        is_tested_set=study.has_tested_models,
        evidence=EVIDENCE,
        cycle_years=CYCLE_YEARS,
        figures={name: base64.b64encode(text.encode()).decode() for name, text in figures.items()},
        drawn=len(results.courses),
        field_rows=_field_rows(results) if is_listed else [],
        soils=[
            {"name": name, "year": int(fields.first[i]), "scale": results.scale[i, used[i]].tolist()}
            | {key: float(each[i]) for key, each in fields.values.items()}
            | {"estimated": [key for key, each in fields.estimated.items() if each[i]]}
            for i, name in enumerate(fields.names if is_listed else ())
        ],
        mean_inputs=[
            (name, results.inputs[~np.isnan(results.ends[:, i, -1]), i].mean(axis=0).tolist())
            for i, name in enumerate(job.scenarios)
        ],
        spread=[
            (name, np.nanquantile(results.effects[:, i, -1], [0.05, 0.5, 0.95]).tolist())
            for i, name in enumerate(job.scenarios)
            if i != job.baseline
        ],
        errors={"count": len(errors), "bias": errors.mean(), "rmse": np.sqrt((errors**2).mean())}
        if len(errors)
        else None,
        samples=_records(results.comparison()) if len(study.observed.stock) <= _FIELDS_LISTED else [],
        warnings=[*study.left_out, *warnings],
        notes=notes,
        defaults=study.defaults,
        tables=table_names(study),
        is_large=is_large(study),
        checksums=[(path.name, sha256(path)) for path in study.files]
        + [(f"{model.name}: {file.path.name}", file.sha256) for model in job.models for file in model.files],
    )
