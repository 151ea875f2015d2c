"""All that `--keep` writes: each field's set-ups and, if there are observations, what `ctool fit` needs for a model."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from .._text.tables_out import csv_text
from .keep import CONTROL, KeptField, RunKeys, control_text, model_files, safe_name
from .models import FitBounds, StudyModel
from .portions import part_of
from .preparation import Study

_OBSERVATIONS = "observed.csv"
_FIT_FILE = "fit.ini"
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
_FITTED_BY_DEFAULT = {"SupplyScale": FitBounds(0.3, 3.0)}  # For a model whose study.ini names no parameters to fit.


@dataclass
class _ModelFolder:
    """One model's folder, which gathers its fields' runs for a control file that has them all."""

    model: StudyModel
    name: str
    runs: dict[tuple[str, str], RunKeys] = field(default_factory=dict)  # By their field's folder and their scenario.
    _used_run_names: dict[str, int] = field(default_factory=dict)

    def add_runs(self, kept: KeptField) -> None:
        """Adds a field's runs, with names and paths that hold in this folder, one above the field's."""
        for scenario, keys in kept.runs.items():
            field_and_scenario = re.sub("_+", "_", f"{kept.folder}_{keys['Name']}")
            name = safe_name(field_and_scenario, self._used_run_names)
            moved = {"Name": name, "InputDirectory": kept.folder, "OutputDirectory": f"out/{name}"}
            self.runs[kept.folder, scenario] = keys | moved


def _observation_rows(study: Study, folder: _ModelFolder) -> list[tuple[object, ...]]:
    """The run, year, quantity and value of each later sample that a model has a run for.

    The stocks are for the whole layer that the model ran. A fit's year means its 1 January, which is the end of the
    year before.
    """
    observed = study.observed
    layer_stocks = observed.stock / study.fields.sampled_share[observed.field]
    quantity = folder.model.layer or "TotalC"
    rows: list[tuple[object, ...]] = []
    for sample, stock in enumerate(layer_stocks.tolist()):
        field_folder = study.folders[observed.field[sample]]
        scenario = study.job.scenarios[observed.scenario[sample]]
        if keys := folder.runs.get((field_folder, scenario)):
            rows.append((keys["Name"], int(observed.year[sample]) + 1, quantity, stock))
    return rows


def _fit_text(model: StudyModel) -> str:
    """The file that tells `ctool fit` which of a model's parameters to estimate."""
    fitted = model.fitted or _FITTED_BY_DEFAULT
    sections = [f"  [[{name}]]\n  bounds = {bounds.low:g}, {bounds.high:g}\n" for name, bounds in fitted.items()]
    name_in_one_line = " ".join(model.name.split())
    return _FIT_TEXT.format(model=name_in_one_line, observations=_OBSERVATIONS, parameters="".join(sections))


def _files_for_fitting(study: Study, folder: _ModelFolder) -> dict[str, str]:
    """The texts that `ctool fit` needs for a model, by their names. There are none if it ran no sampled field."""
    rows = _observation_rows(study, folder)
    if not rows:
        return {}
    return {
        CONTROL: _CONTROL_REMARK + control_text(folder.runs.values()),
        _OBSERVATIONS: csv_text([("run", "year", "quantity", "value"), *rows]),
        _FIT_FILE: _fit_text(folder.model),
    }


def kept_files(study: Study) -> Iterator[tuple[str, str]]:
    """Each file that `--keep` writes: its path within that folder, and its text."""
    used_names: dict[str, int] = {}
    folders = {model.name: _ModelFolder(model, safe_name(model.name, used_names)) for model in study.job.models}
    for chunk in range(study.chunks):
        for kept in part_of(study.job, chunk).kept:
            folder = folders[kept.model]
            folder.add_runs(kept)
            for name, text in kept.files.items():
                yield f"{folder.name}/{kept.folder}/{name}", text

    for folder in folders.values():
        if folder.runs:
            shared_files = model_files(folder.model) | _files_for_fitting(study, folder)
            for name, text in shared_files.items():
                yield f"{folder.name}/{name}", text
