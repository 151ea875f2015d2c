"""A year of a calendar in a few words, for tables."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from .calendars import Dose, Year
from .catalogue import Catalogue

_WHOLE_FIELD = 0.9995  # A larger share would be written as 100 %.
_STRAW_WORDS = {0.0: "left", 1.0: "removed"}


def number_text(value: float) -> str:
    """A number without an exponent: to three significant digits, or as a whole number from 100 on."""
    if abs(value) >= 100:
        return f"{value:.0f}"
    rounded = float(f"{value:.3g}")
    return f"{rounded:f}".rstrip("0").removesuffix(".")


def percent_text(share: float) -> str:
    return f"{number_text(100 * share)} %"


def summed(pairs: Iterable[tuple[str, float]]) -> dict[str, float]:
    """The sum of the values for each name, in the order of the alphabet."""
    sums = defaultdict[str, float](float)
    for name, value in pairs:
        sums[name] += value
    return dict(sorted(sums.items()))


def crop_shares(year: Year) -> dict[str, float]:
    """The share of the field that each crop has. With two harvests in a year, they sum to more than 1."""
    return summed((crop, patch.share) for patch in year for crop in set(patch.crops))


def cover_shares(year: Year) -> dict[str, float]:
    """The share of the field that each kind of cover crop has."""
    return summed((cover.kind, patch.share * cover.share) for patch in year for cover in patch.covers)


def _shares_text(shares: Mapping[str, float]) -> str:
    """Lists names like "oat (40 %) + rye (60 %)". One that has the whole field stands alone, and "" is left out."""
    texts = []
    for name, share in shares.items():
        if name:
            texts.append(name if share > _WHOLE_FIELD else f"{name} ({percent_text(share)})")
    return " + ".join(texts)


def crops_text(year: Year) -> str:
    return _shares_text(crop_shares(year))


def covers_text(year: Year) -> str:
    return _shares_text(cover_shares(year))


def straw_text(removed: float) -> str:
    """The share of the straw that is carted off, in words: "left", "removed", or like "50 % removed"."""
    return _STRAW_WORDS.get(round(removed, 4), f"{percent_text(removed)} removed")


def straw_removed(year: Year, catalogue: Catalogue) -> float | None:
    """The share of the straw that is carted off, as a mean by area. None if no crop has any."""
    areas = []
    cleared_areas = []
    for patch in year:
        for harvest in filter(catalogue.has_straw, patch.harvests):
            areas.append(patch.share)
            cleared_areas.append(patch.share * harvest.straw_removed)
    return sum(cleared_areas) / sum(areas) if areas else None


def straw_of_year_text(year: Year, catalogue: Catalogue) -> str:
    """What is done with a year's straw, in words. Empty if no crop has any."""
    removed = straw_removed(year, catalogue)
    return "" if removed is None else straw_text(removed)


def doses_by_kind(year: Year) -> dict[str, Dose]:
    """The total of each kind of amendment, for a hectare of the whole field. It has a fresh weight if all doses do."""
    spread = [dose.times(patch.share * dose.share) for patch in year for dose in patch.doses]
    carbon = summed((dose.kind, dose.carbon) for dose in spread)
    fresh = summed((dose.kind, dose.fresh or 0.0) for dose in spread)
    given_as_carbon = {dose.kind for dose in spread if dose.fresh is None}
    return {kind: Dose(kind, carbon[kind], fresh=None if kind in given_as_carbon else fresh[kind]) for kind in carbon}


def _dose_text(dose: Dose) -> str:
    if dose.fresh is None:
        return f"{dose.kind} {number_text(dose.carbon)} t C/ha"
    return f"{dose.kind} {number_text(dose.fresh)} t/ha"


def doses_text(year: Year) -> str:
    """Lists a year's amendments like "compost 10 t/ha + manure 0.5 t C/ha", by fresh weight where that is known."""
    return " + ".join(map(_dose_text, doses_by_kind(year).values()))
