"""Fills the page's templates."""

import datetime
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import jinja2
import numpy as np

from ..._text.column_files import Columns, rows_of
from ..._text.lines import sha256
from ..._version import __version__
from .. import sentences, tables
from ..answer import Answer, Place, by_model_over_all_fields, field_places, group_places, single_models, trends
from ..interval import EVIDENCE
from ..outputs import groups_mark, table_names
from ..results import Results, weighting_of
from ..start import CYCLE_YEARS
from . import figures
from .charts import pen

_MOST_LISTED = 50  # Fields, groups or samples.
_LISTED_OF_MANY = 15
_SPREAD_FROM = 12


class Messages(NamedTuple):
    warnings: Sequence[str]
    notes: Sequence[str]


def _records(columns: Columns) -> list[dict[str, object]]:
    return [dict(zip(columns, row, strict=True)) for row in rows_of(columns)]


def _listed_fields(results: Results) -> list[int]:
    """All of them, or of many those whose own trend is the lowest."""
    count = len(results.study.fields.names)
    if count <= _MOST_LISTED:
        return list(range(count))
    lowest: list[int] = np.argsort(trends(results), kind="stable")[:_LISTED_OF_MANY].tolist()
    return lowest


def _listed_groups(results: Results) -> list[Place]:
    groups = group_places(results)
    return groups if len(groups) <= _MOST_LISTED else sorted(groups, key=lambda each: each.per_year)[:_LISTED_OF_MANY]


def _of_the_answer(results: Results, answer: Answer, messages: Messages) -> dict[str, object]:
    study = results.study
    return {
        "lead": sentences.lead(answer, study),
        "warnings": list(messages.warnings),
        "cautions": sentences.cautions(study),
        "effects_in_time": figures.effects_in_time(results, answer),
        "effects_at_the_end": figures.effects_at_the_end(answer),
        "stock_in_time": figures.stock_in_time(results),
    }


def _of_the_fields(results: Results, answer: Answer) -> dict[str, object]:
    fields, listed = results.study.fields, _listed_fields(results)
    has_estimated_stock = fields.estimated["carbon_pct"] | fields.estimated["bulk_density_g_cm3"]
    shows_spread = len(fields.names) >= _SPREAD_FROM
    return {
        "listed_fields": field_places(results, listed),
        "estimated_stocks": {fields.names[field] for field in listed if has_estimated_stock[field]},
        "listed_groups": _listed_groups(results),
        "spread_of_trends": shows_spread and figures.spread_of_trends(results, answer),
        "spread_of_effects": shows_spread and answer.alternatives and figures.spread_of_effects(results, answer),
        "errors": _records(tables.errors(results)),
        "samples": _records(tables.comparison(results)) if len(results.simulated) <= _LISTED_OF_MANY else [],
        "stocks_with_samples": figures.stocks_with_samples(results),
    }


def _of_the_method(results: Results, messages: Messages) -> dict[str, object]:
    study, job = results.study, results.study.job
    inputs = np.where(np.isnan(results.ends[:, :, [job.mean]]), np.nan, results.inputs)
    model_files = [(f"{model.name}: {file.path.name}", file.sha256) for model in job.models for file in model.files]
    return {
        "used_models": single_models(results),
        "ends_by_model": by_model_over_all_fields(results.ends, results).tolist(),
        "effects_by_model": by_model_over_all_fields(results.effects, results).tolist(),
        "mean_inputs": weighting_of(study).as_a_whole().means(inputs)[0].tolist(),
        "notes": messages.notes,
        "evidence": EVIDENCE,
        "cycle_years": CYCLE_YEARS,
        "checksums": [(path.name, sha256(path)) for path in study.files] + model_files,
    }


def page_text(results: Results, answer: Answer, messages: Messages) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": sentences.number, "signed": sentences.signed}
    study = results.study
    return environment.get_template("page.html").render(
        study=study,
        answer=answer,
        count=len(study.fields.names),
        extent=sentences.extent(study),
        version=__version__,
        today=datetime.date.today(),
        files=table_names(study),
        groups_mark=groups_mark(study),
        pen=pen,
        **_of_the_answer(results, answer, messages),
        **_of_the_fields(results, answer),
        **_of_the_method(results, messages),
    )
