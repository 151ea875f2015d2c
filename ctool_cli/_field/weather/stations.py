"""Chooses one station among the rows of a weather file, so that two places are never averaged."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import TypeAlias

from ..._errors import MessageLog, Where
from ..._names import Names, fold
from .times import date_and_time

StationLabel: TypeAlias = tuple[str, ...]
"""The cells of a row that say where it is from: a number, a name, or the latitude and longitude."""
_COORDINATE = re.compile(r"-?[0-9]+[.,][0-9]+")  # "55.49" or "-3,2"
_FARTHEST_MOVE = 0.1  # In degrees, which is about 10 km.
_MOST_LISTED = 25


def _is_the_same_place(cells: Sequence[str]) -> bool:
    """Whether the cells of one column are all the same, or are coordinates close to each other."""
    if all(map(_COORDINATE.fullmatch, cells)):
        degrees = [float(cell.replace(",", ".")) for cell in cells]
        return max(degrees) - min(degrees) <= _FARTHEST_MOVE
    return len(set(cells)) == 1 and bool(cells[0])


def _day_of(date_cells: Sequence[str]) -> tuple[str, ...]:
    """The cells that date a row, without any time of day in them."""
    return tuple(date for date, _ in map(date_and_time, date_cells))


def _overlap_in_time(labels: Sequence[StationLabel], days: Sequence[tuple[str, ...]]) -> bool:
    """Whether rows with different labels are of the same day, given each row's label and day.

    With several readings a day, each change of label may share one day: that on which a logger was swapped.
    """
    rows_by_label_and_day = Counter(zip(labels, days, strict=True))
    labels_by_day = Counter(day for _, day in rows_by_label_and_day)
    shared_days = [day for day, label_count in labels_by_day.items() if label_count > 1]
    has_several_a_day = max(rows_by_label_and_day.values()) > 1
    days_of_swaps = len(set(labels)) - 1 if has_several_a_day else 0
    return len(shared_days) > days_of_swaps


def _are_alike(labels: Sequence[StationLabel]) -> bool:
    """Whether labels may be of one station. They must agree in some column, or in all if all are coordinates."""
    columns = list(zip(*set(labels), strict=True))
    are_all_coordinates = all(_COORDINATE.fullmatch(cell) for column in columns for cell in column)
    agreements = [_is_the_same_place(column) for column in columns]
    return all(agreements) if are_all_coordinates else any(agreements)


def _stations_called(wanted: str, stations: Sequence[StationLabel], header: Where) -> list[StationLabel]:
    """The stations that have `wanted` as one of their cells, or else the one whose whole label it is. Raises if none.

    One coordinate that several stations share does not choose any of them.
    """
    with_that_cell = [station for station in stations if fold(wanted) in map(fold, station)]
    is_a_shared_coordinate = len(with_that_cell) > 1 and _COORDINATE.fullmatch(wanted) is not None
    if with_that_cell and not is_a_shared_coordinate:
        return with_that_cell
    by_name = {",".join(station): station for station in stations}
    name = Names("station", by_name).require(wanted, header)
    return [by_name[name]]


def chosen_stations(
    labels: Sequence[StationLabel], dates: Sequence[tuple[str, ...]], wanted: str | None, header: Where, log: MessageLog
) -> list[StationLabel]:
    """The labels of the rows to read, given each row's label and the cells of its date.

    There are several only for a station that was renamed or moved. Raises if the rows may be of different places.
    `wanted` is the user's choice: all cells of a label with commas between them, or one cell, such as the number.
    """
    stations = list(dict.fromkeys(labels))
    if wanted is not None:
        stations = _stations_called(wanted, stations, header)
    if len(stations) == 1:
        return stations

    names = [",".join(station) for station in stations]
    rows = [row for row, label in enumerate(labels) if label in stations]
    overlap = _overlap_in_time(labels=[labels[row] for row in rows], days=[_day_of(dates[row]) for row in rows])
    if overlap or not _are_alike(stations):
        choices = ", ".join(names[:_MOST_LISTED])
        raise header.error(f"the file has several stations. Choose one with --station: {choices}.")
    if wanted is None:
        log.warn(header, f"these are read as one station that was renamed or moved: {' and '.join(names)}.")
    return stations
