"""Fills the page's templates."""

import datetime
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import jinja2
import numpy as np

from ..._arrays import Array
from ..._text.column_files import Columns, rows_of
from ..._text.lines import sha256
from ..._version import __version__
from .. import sentences, tables
from ..answer import Answer, Place, by_model_over_all_fields, field_places, group_places, single_models, trends
from ..interval import EVIDENCE
from ..outputs import groups_mark, table_names
from ..preparation import Study
from ..results import Results, weighting_of
from ..start import CYCLE_YEARS
from ..totals import ALL_FIELDS
from . import figures
from .charts import pen

_MOST_LISTED = 50  # Fields or groups.
_LISTED_OF_MANY = 15  # How many are listed if there are more than that.
_MOST_LISTED_SAMPLES = 15
_LEAST_FIELDS_FOR_A_SPREAD = 12


class PageMessages(NamedTuple):
    """The texts of a study's warnings and notes, as the page is to show them."""

    warnings: Sequence[str]
    notes: Sequence[str]


def _records(columns: Columns) -> list[dict[str, object]]:
    """The rows of a table, each with its values by the names of their columns."""
    return [dict(zip(columns, row, strict=True)) for row in rows_of(columns)]


def _listed_fields(results: Results) -> list[int]:
    """The positions of the fields that the page lists: all, or of many those with the lowest trends."""
    count = len(results.study.fields.names)
    if count <= _MOST_LISTED:
        return list(range(count))
    lowest: list[int] = np.argsort(trends(results), kind="stable")[:_LISTED_OF_MANY].tolist()
    return lowest


def _listed_groups(results: Results) -> list[Place]:
    """The groups that the page lists: all, or of many those with the lowest trends."""
    groups = group_places(results)
    if len(groups) <= _MOST_LISTED:
        return groups
    return sorted(groups, key=lambda group: group.per_year)[:_LISTED_OF_MANY]


def _checksums(study: Study) -> list[tuple[str, str]]:
    """The name and the SHA-256 of each file of the study and of its models."""
    checksums = [(path.name, sha256(path)) for path in study.files]
    for model in study.job.models:
        checksums += [(f"{model.name}: {file.path.name}", file.sha256) for file in model.files]
    return checksums


def _mean_inputs(results: Results) -> Array:
    """[scenario, one of `INPUT_COLUMNS`]: the input in t C/ha a year, over the fields that each scenario concerns."""
    has_no_result = np.isnan(results.ends[:, :, [results.study.job.mean_model]])
    inputs = np.where(has_no_result, np.nan, results.inputs)
    return np.asarray(weighting_of(results.study).as_a_whole().means(inputs)[ALL_FIELDS])


def _common_variables(study: Study, answer: Answer, messages: PageMessages) -> dict[str, object]:
    """What page.html needs, and what several of its parts share."""
    return {
        "study": study,
        "answer": answer,
        "count": len(study.fields.names),
        "extent": sentences.extent(study),
        "version": __version__,
        "today": datetime.date.today(),
        "files": table_names(study),
        "groups_mark": groups_mark(study),
        "warnings": list(messages.warnings),
        "evidence": EVIDENCE,
    }


def _answer_variables(results: Results, answer: Answer) -> dict[str, object]:
    """What answer.html needs."""
    return {
        "lead": sentences.lead(answer, results.study),
        "cautions": sentences.cautions(results.study),
        "pen": pen,
        "effects_in_time": figures.effects_in_time(results, answer),
        "effects_at_the_end": figures.effects_at_the_end(answer),
        "stock_in_time": figures.stock_in_time(results),
    }


def _fields_variables(results: Results, answer: Answer) -> dict[str, object]:
    """What fields.html needs. A figure that is not to be shown is None."""
    fields = results.study.fields
    listed = _listed_fields(results)
    has_estimated_stock = fields.estimated["carbon_pct"] | fields.estimated["bulk_density_g_cm3"]
    spreads_trends = len(fields.names) >= _LEAST_FIELDS_FOR_A_SPREAD
    spreads_effects = spreads_trends and bool(answer.alternatives)
    lists_samples = len(results.simulated) <= _MOST_LISTED_SAMPLES
    return {
        "listed_fields": field_places(results, listed),
        "estimated_stocks": {fields.names[field] for field in listed if has_estimated_stock[field]},
        "listed_groups": _listed_groups(results),
        "spread_of_trends": figures.spread_of_trends(results, answer) if spreads_trends else None,
        "spread_of_effects": figures.spread_of_effects(results, answer) if spreads_effects else None,
        "errors": _records(tables.errors(results)),
        "samples": _records(tables.comparison(results)) if lists_samples else [],
        "stocks_with_samples": figures.stocks_with_samples(results),
    }


def _method_variables(results: Results, messages: PageMessages) -> dict[str, object]:
    """What method.html needs."""
    return {
        "used_models": single_models(results),
        "ends_by_model": by_model_over_all_fields(results.ends, results).tolist(),
        "effects_by_model": by_model_over_all_fields(results.effects, results).tolist(),
        "mean_inputs": _mean_inputs(results).tolist(),
        "notes": messages.notes,
        "cycle_years": CYCLE_YEARS,
        "checksums": _checksums(results.study),
    }


def page_text(results: Results, answer: Answer, messages: PageMessages) -> str:
    """The whole of report.html."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": sentences.number, "signed": sentences.signed}
    return environment.get_template("page.html").render(
        **_common_variables(results.study, answer, messages),
        **_answer_variables(results, answer),
        **_fields_variables(results, answer),
        **_method_variables(results, messages),
    )
