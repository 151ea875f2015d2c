"""A year of a calendar in a few words, for tables."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from .calendars import Dose, Year
from .catalogue import Catalogue


def number_text(value: float) -> str:
    """Three significant digits, and never an exponent."""
    return f"{value:.0f}" if abs(value) >= 100 else f"{float(f'{value:.3g}'):f}".rstrip("0").removesuffix(".")


def percent_text(share: float) -> str:
    return f"{number_text(100 * share)} %"


def summed(pairs: Iterable[tuple[str, float]]) -> dict[str, float]:
    """The sum for each name, in the order of the alphabet."""
    sums = defaultdict[str, float](float)
    for name, value in pairs:
        sums[name] += value
    return dict(sorted(sums.items()))


def crop_shares(year: Year) -> dict[str, float]:
    """The share of the field that each crop has. With two harvests in a year, they sum to more than 1."""
    return summed((crop, patch.share) for patch in year for crop in set(patch.crops))


def cover_shares(year: Year) -> dict[str, float]:
    return summed((cover.kind, patch.share * cover.share) for patch in year for cover in patch.covers)


def _with_shares(shares: Mapping[str, float]) -> str:
    named = {name: share for name, share in shares.items() if name}
    return " + ".join(name if share > 0.9995 else f"{name} ({percent_text(share)})" for name, share in named.items())


def crops_text(year: Year) -> str:
    return _with_shares(crop_shares(year))


def covers_text(year: Year) -> str:
    return _with_shares(cover_shares(year))


def straw_text(removed: float) -> str:
    words = {0.0: "left", 1.0: "removed"}
    return words.get(round(removed, 4), f"{percent_text(removed)} removed")


def straw_removed(year: Year, catalogue: Catalogue) -> float | None:
    """The share of the straw that is carted off, as a mean by area. None if no crop has any."""
    pairs = [
        (patch.share, each.straw_removed) for patch in year for each in patch.harvests if catalogue.has_straw(each)
    ]
    return sum(area * removed for area, removed in pairs) / sum(area for area, _ in pairs) if pairs else None


def straw_of_year_text(year: Year, catalogue: Catalogue) -> str:
    removed = straw_removed(year, catalogue)
    return "" if removed is None else straw_text(removed)


def doses_by_kind(year: Year) -> dict[str, Dose]:
    """Each kind of amendment, for a hectare of the whole field. It has a fresh weight if all its doses have."""
    spread = [dose.times(patch.share * dose.share) for patch in year for dose in patch.doses]
    carbon = summed((dose.kind, dose.carbon) for dose in spread)
    fresh = summed((dose.kind, dose.fresh or 0.0) for dose in spread)
    as_carbon = {dose.kind for dose in spread if dose.fresh is None}
    return {kind: Dose(kind, carbon[kind], None if kind in as_carbon else fresh[kind]) for kind in carbon}


def doses_text(year: Year) -> str:
    return " + ".join(
        f"{kind} {number_text(dose.carbon)} t C/ha" if dose.fresh is None else f"{kind} {number_text(dose.fresh)} t/ha"
        for kind, dose in doses_by_kind(year).items()
    )
