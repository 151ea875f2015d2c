"""What a worker is told, the chunk of fields that it reads from the scratch folder, and the part that it writes."""

import os
import pickle
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Indices, Mask
from .._frozen import frozen
from .._text.output import move
from .._text.places import Lines
from .interval import Departure, Limits
from .keep import KeptField
from .models import MEAN, UPDATED, StudyModel
from .observed import Observed
from .year_inputs import Codes, YearInputs


@frozen
class StudyJob:
    """Small enough to send with each task."""

    models: list[StudyModel]
    scenarios: list[str]
    baseline: int
    warming: float
    holding: bool
    scratch: Path
    weather_from: int  # The first year in the file "weather",
    weather_shape: tuple[int, ...]  # and the shape of each station there.
    compiled: bool
    keeps: bool
    changes_from: int | None  # The year from which an undated change acts, if there are any or a target.
    target: float | None  # The yearly growth of the stock to aim at, in permille.
    updates: bool

    @property
    def model_names(self) -> list[str]:
        """The single models, their mean, and perhaps that mean as updated by the observed stocks."""
        return [*(model.name for model in self.models), MEAN, *([UPDATED] if self.updates else [])]

    @property
    def mean(self) -> int:
        """The position of the mean among the `model_names`."""
        return len(self.models)

    @property
    def answer(self) -> int:
        """The position of the model whose stocks are the answer: the updated mean if there is one, else the mean."""
        return len(self.model_names) - 1


@frozen
class Portion:
    """Some fields. The first axis of each array is the field."""

    positions: range  # In the study.
    names: list[str]
    folders: list[str]  # For their kept set-ups.
    lines: Lines
    first: Indices
    last: Indices
    station: Indices
    is_southern: Mask
    values: dict[str, Array]  # The soil of the layer that the models run, which may be deeper than the sample.
    sampled_share: Array  # The part of that layer that was sampled.
    usable: Mask  # [field, model]
    codes: Codes  # [field, scenario, year of the run]
    has: Mask  # [field, scenario]: whether the scenario concerns the field.
    inputs: YearInputs
    samples: Observed  # Of these fields, by their positions in the portion.

    @property
    def sampled_stock(self) -> Array:
        """The measured stock at the start, in t C/ha."""
        return self.values["stock_t_ha"] * self.sampled_share

    def at_the_end(self, by_year: Array) -> Array:
        """From [field, ..., year of the run] to [field, ...], in each field's last year."""
        return np.asarray(by_year[np.arange(len(by_year)), ..., self.last - self.first])

    def _in_the_sample(self, carbon: Array) -> Array:
        return carbon * self.sampled_share[:, None, None]

    def model_plant_carbon(self) -> Array:
        """[field, scenario, year]: what reaches the sampled layer, in t C/ha."""
        return self._in_the_sample(self.inputs.plant_carbon(self.codes, self.values["depth_cm"][:, None, None]))

    def model_manure_carbon(self) -> Array:
        """[field, scenario, year]: the amendments that reach the sampled layer, in t C/ha of cattle manure."""
        return self._in_the_sample(self.inputs.as_manure[self.codes])

    def departure(self, baseline: int) -> Departure:
        """[field, scenario, year]. Plant carbon counts as one thing, and each kind of amendment as another."""

        def beyond_baseline(carbon: Array) -> Array:
            return carbon - carbon[:, [baseline]]

        plants = beyond_baseline(self.model_plant_carbon())
        added, taken = np.maximum(plants, 0), np.maximum(-plants, 0)
        for carbon in self.inputs.amendments.values():
            of_kind = beyond_baseline(self._in_the_sample(carbon[self.codes]))
            added += np.maximum(of_kind, 0)
            taken += np.maximum(-of_kind, 0)
        return Departure(np.abs(plants) + np.abs(beyond_baseline(self.model_manure_carbon())), added, taken)


class Starts(NamedTuple):
    """How each field began in each single model. The arrays are [field, model], and `Start` explains them."""

    scale: Array
    is_unfed: Mask
    is_unheld: Mask


@frozen
class Part:
    """What became of a portion. The models are those of `Job.model_names`, and NaN stands where there is no result."""

    stocks: Array  # [field, scenario, model, year of the run]: at its end, in t C/ha.
    limits: Limits  # [field, scenario, year of the run]: of the mean's effect.
    needed: Array  # [field, scenario, model]: the extra plant carbon that meets the target, in t C/ha a year.
    simulated: Array  # [sample of the portion, model]
    starts: Starts
    kept: list[KeptField]


def save(path: Path, content: object) -> None:
    staged = path.with_name(f"staged-{os.urandom(8).hex()}")  # A cluster may run a task twice.
    staged.write_bytes(pickle.dumps(content))
    move(staged, path)


def portion_of(job: StudyJob, chunk: int) -> Portion:
    portion: Portion = pickle.loads((job.scratch / f"portion-{chunk}").read_bytes())
    return portion


def part_of(job: StudyJob, chunk: int) -> Part:
    part: Part = pickle.loads((job.scratch / f"part-{chunk}").read_bytes())
    return part
