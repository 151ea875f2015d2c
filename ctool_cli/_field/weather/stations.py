"""Chooses one station among the rows of a weather file, so that two places are never averaged."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import TypeAlias

from ..._errors import MessageLog, Where
from ..._names import Names, fold

StationLabel: TypeAlias = tuple[str, ...]
"""The cells of a row that say where it is from: a number, a name, or the latitude and longitude."""
_COORDINATE = re.compile(r"-?[0-9]+[.,][0-9]+")
_TIME_OF_DAY = re.compile(r"[ T]+[0-9]{1,2}[:.][0-9]{2}.*")
_FARTHEST_MOVE = 0.1  # In degrees, which is about 10 km.
_MOST_LISTED = 25


def _is_the_same_place(cells: Sequence[str]) -> bool:
    """Whether the cells of one column are all the same, or are coordinates close to each other."""
    if all(map(_COORDINATE.fullmatch, cells)):
        degrees = [float(cell.replace(",", ".")) for cell in cells]
        return max(degrees) - min(degrees) <= _FARTHEST_MOVE
    return len(set(cells)) == 1 and bool(cells[0])


def _overlap_in_time(labels: Sequence[StationLabel], days: Sequence[tuple[str, ...]]) -> bool:
    """Whether rows with different labels are of the same day, other than the one on which a logger was swapped."""
    rows_of_days = Counter(zip(labels, days, strict=True))
    labels_of_days = Counter(day for _, day in rows_of_days)
    shared = [day for day, count in labels_of_days.items() if count > 1]
    has_several_a_day = max(rows_of_days.values()) > 1
    return len(shared) > (len(set(labels)) - 1 if has_several_a_day else 0)


def _are_alike(labels: Sequence[StationLabel]) -> bool:
    """Whether labels have the same number or name, or else lie close together."""
    columns = list(zip(*set(labels), strict=True))
    are_all_coordinates = all(_COORDINATE.fullmatch(cell) for column in columns for cell in column)
    agreements = [_is_the_same_place(column) for column in columns]
    return all(agreements) if are_all_coordinates else any(agreements)


def chosen_stations(
    labels: Sequence[StationLabel], dates: Sequence[tuple[str, ...]], wanted: str | None, header: Where, log: MessageLog
) -> list[StationLabel]:
    """The labels of the rows to read, given each row's label and the cells of its date.

    `wanted` is the user's choice: all cells of a label with commas between them, or one cell, such as the number.
    """
    stations = list(dict.fromkeys(labels))
    by_name = {",".join(station): station for station in stations}
    if wanted is not None:
        stations = [station for station in stations if fold(wanted) in map(fold, station)]
        is_a_shared_coordinate = len(stations) > 1 and _COORDINATE.fullmatch(wanted) is not None
        if not stations or is_a_shared_coordinate:
            return [by_name[Names("station", by_name).require(wanted, header)]]
    if len(stations) == 1:
        return stations

    names = [",".join(station) for station in stations]
    rows = [row for row, label in enumerate(labels) if label in stations]
    days = [tuple(_TIME_OF_DAY.sub("", cell) for cell in dates[row]) for row in rows]
    if _overlap_in_time([labels[row] for row in rows], days) or not _are_alike(stations):
        raise header.error(
            f"the file has several stations. Choose one with --station: {', '.join(names[:_MOST_LISTED])}."
        )
    if wanted is None:
        log.warn(header, f"these are read as one station that was renamed or moved: {' and '.join(names)}.")
    return stations
