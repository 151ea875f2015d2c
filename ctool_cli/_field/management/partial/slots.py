"""The rows that are laid out for each year of a field's run, and the years in which a dated row acts."""

from typing import NamedTuple

from ...rows import ManagementRow

FIRST_CALENDAR_YEAR = 1000
"""In a study whose years are numbered from 0 or 1, any lower year is such a number."""


class Slot(NamedTuple):
    """One year of the run, with the rows that make it."""

    source: int | None  # The calendar year of its rotation's first round that it repeats. None without a rotation.
    rows: tuple[ManagementRow, ...]
    is_numbered: bool = False  # Whether that rotation counts its years from the field's start.
    is_own: bool = False  # Whether these are the field's own rows of the scenario that is being laid.


class FirstRound(NamedTuple):
    """The first round of one of a field's rotations."""

    years: range  # As calendar years of that field.
    is_numbered: bool  # Whether the table counts them from the field's start.


class Laid(NamedTuple):
    """A field's years under one scenario, as far as its rows are laid."""

    slots: list[Slot]  # One for each year of the run, and one for the year after it.
    first_rounds: tuple[FirstRound, ...]  # One for each rotation that it has had, with the latest last.
    first_number: int | None  # The number that the usual rotation gives its first year. None for calendar years.


def has_calendar_year(row: ManagementRow) -> bool:
    """Whether a row's year is written as a calendar year, and is neither a number from the start nor empty."""
    return row.year is not None and row.year >= FIRST_CALENDAR_YEAR


def comes_round(row: ManagementRow, row_year: int, year: int, slot: Slot) -> bool:
    """Whether a later `year` of the run, which has this slot, repeats a row's year. Both are calendar years.

    A row that is written with a calendar year has no place in a numbered rotation, or its meaning would depend on
    when the field was sampled.
    """
    is_repeated_later = slot.source == row_year and year > row_year
    return is_repeated_later and not (slot.is_numbered and has_calendar_year(row))


def acts_in(row: ManagementRow, row_year: int, year: int, slot: Slot) -> bool:
    """Whether a row acts in a `year` of the run, which has this slot: in its own, and whenever that comes round."""
    return year == row_year or comes_round(row, row_year, year, slot)
