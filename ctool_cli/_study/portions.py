"""What a worker is told, the chunk of fields that it reads from the scratch folder, and the part that it writes."""

import os
import pickle
from dataclasses import field
from pathlib import Path

import numpy as np

from .._arrays import Array, Indices, Mask
from .._frozen import frozen
from .._text.output import move
from .._text.places import Lines
from .interval import Departure, Limits
from .models import StudyModel
from .year_inputs import Codes, YearInputs


@frozen
class Job:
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


@frozen
class Portion:
    """Some fields. The first axis of each array is the field."""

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


@frozen
class Part:
    """What became of a portion. The first axis of each array is the field, and NaN stands where there is no result."""

    stocks: Array  # [field, scenario, model, year of the run], at its end. The last model is the mean of the others.
    limits: Limits  # [field, scenario, year of the run]: of the mean's effect.
    scale: Array  # [field, model]: of the plant input.
    is_unfed: Mask
    is_unheld: Mask
    kept: dict[str, str] = field(default_factory=dict)  # The texts of the set-ups, by path.


def save(path: Path, content: object) -> None:
    staged = path.with_name(f"staged-{os.urandom(8).hex()}")  # A cluster may run a task twice.
    staged.write_bytes(pickle.dumps(content))
    move(staged, path)


def portion_of(job: Job, chunk: int) -> Portion:
    portion: Portion = pickle.loads((job.scratch / f"portion-{chunk}").read_bytes())
    return portion


def part_of(job: Job, chunk: int) -> Part:
    part: Part = pickle.loads((job.scratch / f"part-{chunk}").read_bytes())
    return part
