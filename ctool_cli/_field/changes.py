"""What a row of the table `changes` says. `year_changes` applies such rows, by the rules in docs/management.md."""

import math
from typing import NamedTuple

from .._frozen import frozen
from .calendars import Cover, Dose, Harvest, Patch
from .carbon import is_plant_carbon

ALL = "all"
"""Stands for every kind of amendment. Added straw and extra plant carbon are not among those."""


class Factor(NamedTuple):
    """What to multiply the usual amount of an amendment by."""

    kind: str  # A kind of amendment, or `ALL`.
    value: float


@frozen
class Change:
    """One row of the table. What it leaves alone is None, or empty."""

    line: int
    is_own: bool  # Whether it names a field.
    years: range  # The calendar years in which it is due.
    only_with_crop: str | None  # The crop that it is limited to.
    area_share: float  # The part that it changes, of the land that it would otherwise change.
    harvest: Harvest | None  # The new crop. What is done with its straw is in `straw_removed`.
    dry_matter: float | None  # A new yield for the crop that is there, in t/ha.
    straw_removed: float | None  # The share of the straw that is carted off.
    covers: tuple[Cover, ...] | None  # The cover crop to grow. Empty for "no".
    names_cover: bool  # Whether it fills the column cover_crop, and does not give the shoots alone.
    plant_factor: float | None  # Multiplies the main crops' carbon.
    amendment_factor: Factor | None
    additions: tuple[Dose, ...]  # Amendments, added straw and extra plant carbon.
    removal: str | None  # The kind of amendment to take away, or `ALL`.

    def is_for(self, *crops: str) -> bool:
        """Whether the row's only_with_crop is one of these crops, or is empty."""
        return self.only_with_crop is None or self.only_with_crop in crops

    @property
    def rank(self) -> tuple[bool, bool]:
        """A key that sorts more specific rows last. Naming a field counts for more than only_with_crop does."""
        return self.is_own, self.only_with_crop is not None

    @property
    def is_swap(self) -> bool:
        """Whether it removes an amendment and adds something in its place."""
        return self.removal is not None and bool(self.additions)


class Fault(NamedTuple):
    """Something that the rows make impossible: two values for one thing, straw that is not given, or carbon below 0."""

    change: Change  # The row to report.
    column: str  # Its cell to report.
    other: Change | None = None  # The row that sets the same thing to another value, if that is the fault.
    crop: str = ""  # Else the crop whose straw is not given, or from which too much carbon is taken.


def is_of_kind(dose: Dose, kind: str | None) -> bool:
    """Whether a dose is of a kind of amendment, which may be `ALL`. No dose is of the kind None."""
    return kind == dose.kind or (kind == ALL and not is_plant_carbon(dose))


def share_with(patch: Patch, kind: str | None) -> float:
    """The part of a patch that gets this kind of amendment, if the parts that its doses are for are independent."""
    share_without = math.prod(1 - dose.share for dose in patch.doses if is_of_kind(dose, kind))
    return 1 - share_without
