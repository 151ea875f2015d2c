"""All that `--keep` writes: each field's set-ups and, if there are observations, what `ctool fit` needs for a model."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping

from .._setups.in_memory import run_section
from .._text.tables_out import csv_text
from .keep import CONTROL, KeptField, RunKeys, model_files, safe_name
from .models import StudyModel
from .portions import part_of
from .preparation import Study

OBSERVATIONS, FIT_FILE = "observed.csv", "fit.ini"
_RunsByName = Mapping[tuple[str, str], RunKeys]
"""The runs of a model's control file, by their field's folder and their scenario."""
_FIT_TEXT = """# Calibrates {model} on the study's later samples:   ctool fit fit.ini -o fitted
# Each run starts from its field's measured stock, in the pool shares that the study gave it.

observations = {observations}

[parameters]
{parameters}
  # To also fit a factor on all carbon input, or each run's first stock, remove the signs # from its lines.
  # [[SupplyFactor]]
  # bounds = 0.3, 3
  # [[TotalC]]
  # per = run
"""
_CONTROL_REMARK = """/ All runs of the study.
/ Where the plough goes deeper than the sample, they and the observations are of the ploughed layer.

"""
_WITHOUT_PARAMETERS = {"SupplyScale": (0.3, 3.0)}


def _runs_from_above(field: KeptField, used: dict[str, int]) -> _RunsByName:
    """A field's runs as they stand in a control file one folder up."""
    runs = {}
    for scenario, keys in field.runs.items():
        name = safe_name(re.sub("_+", "_", f"{field.folder}_{keys['Name']}"), used)
        moved = {"Name": name, "InputDirectory": field.folder, "OutputDirectory": f"out/{name}"}
        runs[field.folder, scenario] = keys | moved
    return runs


def _observations(study: Study, model: StudyModel, runs: _RunsByName) -> list[tuple[object, ...]]:
    """For the layer that the model ran. A fit's year means its 1 January, which is the end of the year before."""
    observed, rows = study.observed, list[tuple[object, ...]]()
    stocks = observed.stock / study.fields.sampled_share[observed.field]
    for field, scenario, year, stock in zip(observed.field, observed.scenario, observed.year, stocks, strict=True):
        if keys := runs.get((study.folders[field], study.job.scenarios[scenario])):
            rows.append((keys["Name"], int(year) + 1, model.layer or "TotalC", float(stock)))
    return rows


def _fit_text(model: StudyModel) -> str:
    parameters = [
        f"  [[{name}]]\n  bounds = {low:g}, {high:g}\n"
        for name, (low, high) in (model.fitted or _WITHOUT_PARAMETERS).items()
    ]
    return _FIT_TEXT.format(
        model=" ".join(model.name.split()), observations=OBSERVATIONS, parameters="".join(parameters)
    )


def _for_fitting(study: Study, model: StudyModel, runs: _RunsByName) -> dict[str, str]:
    if not (rows := _observations(study, model, runs)):
        return {}
    return {
        CONTROL: _CONTROL_REMARK + "".join(run_section(number, keys) for number, keys in enumerate(runs.values())),
        OBSERVATIONS: csv_text([("run", "year", "quantity", "value"), *rows]),
        FIT_FILE: _fit_text(model),
    }


def kept_files(study: Study) -> Iterator[tuple[str, str]]:
    """The path of each within the folder, and its text."""
    used_for_models, used_for_runs = dict[str, int](), defaultdict[str, dict[str, int]](dict)
    folders = {model.name: safe_name(model.name, used_for_models) for model in study.job.models}
    runs = defaultdict[str, dict[tuple[str, str], RunKeys]](dict)
    for chunk in range(study.chunks):
        for field in part_of(study.job, chunk).kept:
            runs[field.model].update(_runs_from_above(field, used_for_runs[field.model]))
            for name, text in field.files.items():
                yield f"{folders[field.model]}/{field.folder}/{name}", text
    for model in (model for model in study.job.models if model.name in runs):
        for name, text in (model_files(model) | _for_fitting(study, model, runs[model.name])).items():
            yield f"{folders[model.name]}/{name}", text
