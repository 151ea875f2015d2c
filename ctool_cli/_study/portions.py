"""What a worker is told, the chunk of fields that it reads from the scratch folder, and the part that it writes."""

import os
import pickle
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Indices, Mask
from .._frozen import frozen
from .._text.output import move
from .._text.places import RowPlaces
from .interval import Departure, Limits
from .keep import KeptField
from .models import MEAN, UPDATED, StudyModel
from .observed import Observed
from .year_inputs import Codes, YearInputs


@frozen
class StudyJob:
    """What a worker needs to know of the study as a whole. It is small enough to send with each task."""

    models: list[StudyModel]  # The single models.
    scenarios: list[str]
    baseline: int  # A position among the scenarios.
    warming: float  # In °C, reached in the last year of each run.
    holding: bool  # Whether plant input is scaled so that the baseline would hold the measured stock.
    scratch: Path  # The folder of the portions, the parts and the weather, which all workers can see.
    weather_from: int  # The first year in the scratch file "weather".
    weather_shape: tuple[int, ...]  # The shape of one station's weather in that file: [year, month, column].
    compiled: bool  # Whether the study is large enough to be worth the compiled kernel.
    keeps: bool  # Whether each run is also to be written as a set-up.
    changes_from: int | None  # The year from which an undated change acts. None without changes or a target.
    target: float | None  # The yearly growth of the stock to aim at, in permille. None if there is no target.
    updates: bool  # Whether the mean is also given as shifted to meet each field's later samples.

    @property
    def model_names(self) -> list[str]:
        """The single models, their mean, and perhaps that mean as updated by the observed stocks."""
        derived = [MEAN, UPDATED] if self.updates else [MEAN]
        return [model.name for model in self.models] + derived

    @property
    def mean_model(self) -> int:
        """The position of the mean among the `model_names`."""
        return len(self.models)

    @property
    def answer_model(self) -> int:
        """The position of the model whose stocks are the answer: the updated mean if there is one, else the mean."""
        return len(self.model_names) - 1


@frozen
class Portion:
    """One chunk of a study's fields, with all that is needed to run them. The first axis of each array is the field."""

    positions: range  # Where these fields stand in the study.
    names: list[str]
    folders: list[str]  # The name of each field's folder of kept set-ups. Empty without `--keep`.
    lines: RowPlaces  # Each field's row in the table of fields, for messages.
    first: Indices  # The first calendar year of each field's run.
    last: Indices  # The last such year.
    station: Indices  # The position of each field's station in the scratch file "weather".
    is_southern: Mask  # Whether the field has the seasons of the southern hemisphere.
    values: dict[str, Array]  # The soil of the layer that the models run, which may be deeper than the sample.
    sampled_share: Array  # The part of that layer that was sampled, from 0 to 1.
    usable: Mask  # [field, single model]: whether the field has the data that the model needs.
    codes: Codes  # [field, scenario, year of the run]: which of the distinct years in `inputs` it is.
    has_scenario: Mask  # [field, scenario]: whether the scenario concerns the field.
    inputs: YearInputs
    samples: Observed  # The later samples of these fields, which they name by their positions in the portion.

    @property
    def year_counts(self) -> Indices:
        """[field]: how many years its run has."""
        return self.last + 1 - self.first

    @property
    def sampled_stock(self) -> Array:
        """[field]: the measured stock at the start, in t C/ha."""
        return self.values["stock_t_ha"] * self.sampled_share

    def at_the_end(self, by_year: Array) -> Array:
        """From [field, ..., year of the run] to [field, ...]: the values in each field's last year."""
        return np.asarray(by_year[np.arange(len(by_year)), ..., self.last - self.first])

    def _in_the_sample(self, carbon: Array) -> Array:
        """The part of the whole layer's carbon [field, scenario, year] that lies within the sampled depth."""
        return carbon * self.sampled_share[:, None, None]

    def model_plant_carbon(self) -> Array:
        """[field, scenario, year]: the plant carbon that reaches the sampled layer, in t C/ha."""
        depth_cm = self.values["depth_cm"][:, None, None]
        return self._in_the_sample(self.inputs.plant_carbon(self.codes, depth_cm))

    def model_manure_carbon(self) -> Array:
        """[field, scenario, year]: the amendments that reach the sampled layer, in t C/ha of cattle manure."""
        return self._in_the_sample(self.inputs.as_manure[self.codes])

    def departure(self, baseline: int) -> Departure:
        """[field, scenario, year]: how each scenario's input differs from that of the scenario `baseline`.

        Plant carbon and each kind of amendment are counted apart, so a swap both adds and withholds.
        """

        def beyond_baseline(carbon: Array) -> Array:
            return carbon - carbon[:, [baseline]]

        more_plant = beyond_baseline(self.model_plant_carbon())
        more_manure = beyond_baseline(self.model_manure_carbon())
        added = np.maximum(more_plant, 0)
        taken = np.maximum(-more_plant, 0)
        for carbon in self.inputs.amendments.values():
            more_of_kind = beyond_baseline(self._in_the_sample(carbon[self.codes]))
            added += np.maximum(more_of_kind, 0)
            taken += np.maximum(-more_of_kind, 0)
        return Departure(distance=np.abs(more_plant) + np.abs(more_manure), added=added, taken=taken)


class Starts(NamedTuple):
    """How each field began in each single model. The arrays are [field, model]."""

    scale: Array  # The factor on plant input.
    is_unfed: Mask  # Whether the baseline brings no carbon, so that the model's own shares were used.
    is_unheld: Mask  # Whether the input was to hold the stock, but no factor on plant input would.

    @classmethod
    def plain(cls, field_count: int, model_count: int) -> "Starts":
        """Starts with no scaling and nothing to warn of."""
        shape = (field_count, model_count)
        return cls(scale=np.ones(shape), is_unfed=np.zeros(shape, bool), is_unheld=np.zeros(shape, bool))

    @classmethod
    def joined(cls, chunks: Sequence["Starts"]) -> "Starts":
        """The starts of several chunks of fields, one after another."""
        return cls(
            scale=np.concatenate([chunk.scale for chunk in chunks]),
            is_unfed=np.concatenate([chunk.is_unfed for chunk in chunks]),
            is_unheld=np.concatenate([chunk.is_unheld for chunk in chunks]),
        )


@frozen
class Part:
    """The results of one portion. The model axis is that of `StudyJob.model_names`, and NaN stands for no result."""

    stocks: Array  # [field, scenario, model, year of the run]: at the end of the year, in t C/ha.
    limits: Limits  # [field, scenario, year of the run]: the interval around the mean's effect.
    needed: Array  # [field, scenario, model]: the extra plant carbon that meets the target, in t C/ha a year.
    simulated: Array  # [sample of the portion, model]: the stock that the sample is compared with, in t C/ha.
    starts: Starts
    kept: list[KeptField]  # The set-ups for `--keep`. Empty without that option.


def _save(path: Path, content: object) -> None:
    """Pickles something into a scratch file, which is then either whole or absent."""
    staged = path.with_name(f"staged-{os.urandom(8).hex()}")  # A cluster may run a task twice.
    staged.write_bytes(pickle.dumps(content))
    move(staged, path)


def save_portion(scratch: Path, chunk: int, portion: Portion) -> None:
    """Writes a chunk's fields to the scratch folder, for `portion_of` to read."""
    _save(scratch / f"portion-{chunk}", portion)


def save_part(job: StudyJob, chunk: int, part: Part) -> None:
    """Writes a chunk's results to the scratch folder, for `part_of` to read."""
    _save(job.scratch / f"part-{chunk}", part)


def portion_of(job: StudyJob, chunk: int) -> Portion:
    """Reads a chunk's fields from the scratch folder."""
    portion: Portion = pickle.loads((job.scratch / f"portion-{chunk}").read_bytes())
    return portion


def part_of(job: StudyJob, chunk: int) -> Part:
    """Reads a finished chunk's results from the scratch folder."""
    part: Part = pickle.loads((job.scratch / f"part-{chunk}").read_bytes())
    return part
