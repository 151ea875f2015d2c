"""Chooses one station among the rows of a weather file, so that two places are never averaged."""

import re
from collections.abc import Sequence
from typing import TypeAlias

from ..._errors import MessageLog, Where
from ..._names import Names, fold

StationLabel: TypeAlias = tuple[str, ...]
"""The cells of a row that say where it is from: a number, a name, or the latitude and longitude."""
_COORDINATE = re.compile(r"-?[0-9]+[.,][0-9]+")
_FARTHEST_MOVE = 0.1  # In degrees, which is about 10 km.
_MOST_LISTED = 25


def _is_the_same_place(cells: Sequence[str]) -> bool:
    """Whether the cells of one column are all the same, or are coordinates close to each other."""
    if all(map(_COORDINATE.fullmatch, cells)):
        degrees = [float(cell.replace(",", ".")) for cell in cells]
        return max(degrees) - min(degrees) <= _FARTHEST_MOVE
    return len(set(cells)) == 1 and bool(cells[0])


def _follow_each_other(labels: Sequence[StationLabel], dates: Sequence[tuple[str, ...]]) -> bool:
    """Whether the rows' labels are those of one station that was renamed, renumbered or moved.

    They then share no date, and they have the same number or name, or else lie close together.
    """
    if len(set(zip(labels, dates, strict=True))) > len(set(dates)):
        return False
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
    if wanted is None:
        if len(stations) > 1:
            listed = ", ".join(list(by_name)[:_MOST_LISTED])
            if not _follow_each_other(labels, dates):
                raise header.error(f"the file has several stations. Choose one with --station: {listed}.")
            log.warn(header, f"these are read as one station that was renamed or moved: {' and '.join(by_name)}.")
        return stations

    matching = [station for station in stations if fold(wanted) in map(fold, station)]
    is_a_shared_coordinate = len(matching) > 1 and _COORDINATE.fullmatch(wanted) is not None
    if matching and not is_a_shared_coordinate:
        return matching
    return [by_name[Names("station", by_name).require(wanted, header)]]
