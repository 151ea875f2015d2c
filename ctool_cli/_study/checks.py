"""Checks of a study that no one table can make: whether its options and its own crops suit the rest of it."""

from collections.abc import Collection, Sequence

from .. import _limits
from .._errors import MessageLog, Where, quoted
from .._field.allometry import Crop
from .._field.catalogue import Catalogue, read_catalogue
from .fields import Fields
from .models import StudyModel
from .observed import Observed
from .options import StudyOptions
from .portions import StudyJob

MOST_KEPT = 2000
"""The most fields for which `--keep` writes set-ups."""


def _our_crops() -> Collection[Crop]:
    return read_catalogue(None, MessageLog()).crops.values()


def doubt_own_months(catalogue: Catalogue, where: Where, log: MessageLog) -> None:
    """Warns of the crops whose covered months are unlike any of ours: in the south, they may be the local months."""
    our_months = {crop.covered_months for crop in _our_crops()}
    names = [name for name, crop in catalogue.crops.items() if crop.covered_months not in our_months]
    if names:
        log.warn(
            where,
            f"the covered_months of {', '.join(names)} are read as those north of the equator, and move by six. "
            "So for a crop that stands from November to March, write May-Sep.",
        )


def judge_own_crops(catalogue: Catalogue, models: Sequence[StudyModel], where: Where, log: MessageLog) -> None:
    """Notes what the user's crops take from ours, and warns of a litter that is neither ours nor any model's."""
    our_litters = {crop.litter for crop in _our_crops()}
    for name, crop in catalogue.crops.items():
        if crop.borrowed:
            log.note(where, f"{crop.borrowed}.")
        is_known = crop.litter in our_litters or crop.litter in catalogue.crops
        if not is_known and not any(model.section_for(crop.litter) for model in models):
            choices = ", ".join(sorted(our_litters))
            log.warn(where, f"no model knows the litter {quoted(crop.litter)} of {name}. Ours know {choices}.")


def require_keepable(models: Sequence[StudyModel], fields: Fields) -> None:
    """Raises unless `--keep` can write a set-up for each field and model."""
    option = Where("--keep")
    if len(fields.names) > MOST_KEPT:
        raise option.error(f"it writes a folder for each field, up to {MOST_KEPT:,}. Use fewer fields.")
    for model in models:
        is_yearly_without_drivers = model.months > 1 and not model.model.structure.drivers
        if model.model.subpools or is_yearly_without_drivers:
            raise option.error(
                f"no set-up can hold the start or the steps of {model.name}, which has sub-pools or lacks Drivers."
            )


def require_applicable_options(options: StudyOptions, fields: Fields, observed: Observed, job: StudyJob) -> None:
    """Raises if `update` has no samples to go by, or if `by` makes more yearly totals than a sheet holds."""
    if options.updates and not len(observed.stock):
        raise options.where("update").error("update needs later samples within the run. Add them to 'observed'.")
    groups = len(fields.groups.labels)
    rows_of_totals = groups * len(job.scenarios) * len(job.model_names) * len(fields.shared_years)
    if groups > 1 and rows_of_totals >= _limits.SHEET_ROWS:
        raise options.where("by").error(
            f"these columns make {groups:,} groups, whose yearly totals no sheet holds. Group by fewer columns."
        )


def tell_of_years_without_totals(fields: Fields, log: MessageLog) -> None:
    """Says so if the yearly totals begin late or cannot be given, since they need a year in which all fields run."""
    where = fields.lines.origin
    shared_years = fields.shared_years
    if not shared_years:
        log.warn(where, "there is no year in which all fields run, and so no yearly totals. Give until.")
    elif fields.first.min() < shared_years.start:
        log.note(where, f"the yearly totals begin in {shared_years.start}, when all fields have started.")
