"""Which models can run which fields, by the columns that the fields and their weather fill."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Mask
from .._errors import MessageLog
from .fields import Fields
from .models import StudyModel
from .weather import StationWeather
from .weather_rows import COLUMNS

_WHAT_TO_ADD = {"pet_mm": "pet_mm to the weather, or latitude_deg to the fields", "rain_mm": "rain_mm to the weather"}


class Usability(NamedTuple):
    usable: Mask  # [field, model]: whether the field has all that the model needs.
    left_out: list[str]  # A sentence on each model that some fields lack the data for, with the remedy.


def _filled_columns(fields: Fields, weather: StationWeather) -> dict[str, Mask]:
    """For each column of the fields and of the weather, [field]: whether the field has a value in it."""
    is_filled = {name: ~np.isnan(values) for name, values in fields.values.items()}
    first_month = weather.months[weather.station, 0, 0]  # A station has a column in every month, or in none.
    for position, name in enumerate(COLUMNS):
        is_filled[name] = ~np.isnan(first_month[:, position])
    return is_filled


def _why_left_out(model: StudyModel, is_available: Mapping[str, Mask], whom: str) -> str:
    """The sentence that says what to add so that a model can run the fields that `whom` names."""
    lacking = [name for name in model.needs if not is_available[name].all()]
    wanted = " and ".join(_WHAT_TO_ADD.get(name, f"{name} to the fields") for name in lacking)
    return f"{model.name} is left out for {whom}. To include it, add {wanted}."


def usable_models(models: Sequence[StudyModel], fields: Fields, weather: StationWeather, log: MessageLog) -> Usability:
    """Finds the models that can run each field. Notes what is assumed for that, and reports fields that none can."""
    where = fields.lines.origin
    is_filled = _filled_columns(fields, weather)
    has_derived_pet = ~is_filled["pet_mm"] & is_filled["latitude_deg"]
    is_available = is_filled | {"pet_mm": is_filled["pet_mm"] | has_derived_pet}

    usable = np.ones((len(fields.names), len(models)), bool)
    left_out = []
    for position, model in enumerate(models):
        for name in model.needs:
            usable[:, position] &= is_available[name]
        can_run = usable[:, position]
        if not can_run.all():
            left_out.append(_why_left_out(model, is_available, whom=fields.in_words(~can_run)))
        for name, default in model.soil.defaults.items():
            takes_default = can_run & ~is_available[name]
            if takes_default.any():
                log.note(where, f"{model.name} takes {name} as {default:g} for {fields.in_words(takes_default)}.")
        if "pet_mm" in model.needs and (has_derived_pet & can_run).any():
            whom = fields.in_words(has_derived_pet)
            log.note(where, f"evaporation comes from temperature and latitude for {whom} (Oudin et al. 2005).")

    has_no_model = np.asarray(~usable.any(axis=1))
    if has_no_model.any():
        log.error(where, f"no model can run {fields.in_words(has_no_model)}. {' '.join(left_out)}")
    return Usability(usable, left_out)
