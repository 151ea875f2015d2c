"""Sorts some rows of a scenario into a layer: the rows that make years, and the rows that change years."""

from collections.abc import Sequence
from typing import NamedTuple

from ...rotations import is_numbered
from ...rows import ManagementRow
from .kinds import Kinds
from .slots import FIRST_CALENDAR_YEAR, Laid


class DatedRow(NamedTuple):
    """A row that has a year."""

    year: int  # As a calendar year of the field, even if the row counts from the field's start.
    row: ManagementRow


class ChangeRow(NamedTuple):
    """A row that makes no year of its own, and whose cells are laid over those of others."""

    year: int | None  # As a calendar year of the field. None if the row is for every year.
    row: ManagementRow


class Layer(NamedTuple):
    """The rows of a scenario for all fields, or its rows for one, as they apply to one field."""

    dated: list[DatedRow]  # The rows that make years: whole ones, and those that add something in their years.
    undated: list[ManagementRow]  # The whole rows without a year.
    changes: list[ChangeRow]
    is_own: bool  # Whether the rows name the field.

    @property
    def is_numbered(self) -> bool:
        """Whether the rows that make years count them from the field's start."""
        return any(year != row.year or is_numbered(year) for year, row in self.dated)


def _number_of_first_year(rows: Sequence[ManagementRow], below: Laid | None) -> int | None:
    """The number, 0 or 1, that stands for the field's first year in these rows or below them. None if neither does."""
    years = [row.year for row in rows if row.year is not None]
    if below and below.first_number is not None:
        years.append(below.first_number)
    earliest = min(years, default=FIRST_CALENDAR_YEAR)
    return earliest if is_numbered(earliest) else None


def layer_of(
    rows: Sequence[ManagementRow],
    kinds: Kinds,
    below: Laid | None,
    *,
    is_own: bool,
    first_year: int,
    covers_are_whole: bool,
) -> Layer:
    """Sorts rows that are to be laid over the years `below`, if there are any, for a run that begins in `first_year`.

    With `covers_are_whole`, a cover crop without a yield counts as a whole row. That is for a field that has no other.
    """
    first_number = _number_of_first_year(rows, below)
    row_kinds = [kinds.of(row) for row in rows]
    are_whole = [kind.is_whole or (covers_are_whole and kind.is_cover) for kind in row_kinds]
    years_with_a_crop = {row.year for row, is_whole in zip(rows, are_whole, strict=True) if is_whole}
    has_crop_in_every_year = None in years_with_a_crop
    is_the_first_rotation = below is None and bool(years_with_a_crop) and not has_crop_in_every_year

    layer = Layer(dated=[], undated=[], changes=[], is_own=is_own)
    for row, kind, is_whole in zip(rows, row_kinds, are_whole, strict=True):
        if row.year is None:
            if is_whole:
                layer.undated.append(row)
            else:
                layer.changes.append(ChangeRow(None, row))
            continue
        calendar_year = row.year
        if first_number is not None and row.year < FIRST_CALENDAR_YEAR:
            calendar_year = first_year + row.year - first_number
        its_year_has_a_crop = row.year in years_with_a_crop or has_crop_in_every_year
        if is_the_first_rotation or (its_year_has_a_crop and kind.stands_alone):
            layer.dated.append(DatedRow(calendar_year, row))
        else:
            layer.changes.append(ChangeRow(calendar_year, row))
    return layer
