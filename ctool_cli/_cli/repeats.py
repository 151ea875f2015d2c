"""Shortens a list of messages for the terminal and the report: what repeats is said once, with a count."""

import re
from collections.abc import Callable, Hashable, Iterable

from .._errors import Message

_MANY_REPEATS = 4
_OTHER_PLACES_NAMED = 2


def _groups(messages: Iterable[Message], key: Callable[[Message], Hashable]) -> list[list[Message]]:
    """The messages with the same key together, in the order in which each key first comes."""
    groups: dict[Hashable, list[Message]] = {}
    for message in messages:
        groups.setdefault(key(message), []).append(message)
    return list(groups.values())


def grouped(messages: Iterable[Message]) -> list[str]:
    """Warnings or notes as text. Those that differ in their place alone are given once, with the other places."""
    lines = []
    for first, *others in _groups(messages, lambda message: message.cause):
        if not others:
            lines.append(str(first))
            continue
        places = [str(other.where) for other in others[:_OTHER_PLACES_NAMED]]
        if len(others) > _OTHER_PLACES_NAMED:
            places.append("...")
        lines.append(f"{first} ({len(others) + 1:,} times; also in {'; '.join(places)})")
    return lines


def _kind_of_fault(fault: Message) -> Hashable:
    """What a fault shares with its repeats on other lines: the file, the column, and the cause but for its numbers."""
    cause = re.sub(r"[-+]?[0-9]+(?:[.,][0-9]+)?", "0", fault.cause)
    where = fault.where
    if where is None or not where.line:
        return where, cause
    column = where.column if where.sheet else None
    return where.source, where.sheet, column, cause


def without_repeats(faults: Iterable[Message]) -> list[str]:
    """Faults as text. One that repeats on many lines is given once, with the last of those lines."""
    lines: list[str] = []
    for alike in _groups(faults, _kind_of_fault):
        if len(alike) < _MANY_REPEATS:
            lines += map(str, alike)
            continue
        last = alike[-1].where
        extent = f", down to {last.within_source}" if last and last.line else ""
        lines.append(f"{alike[0]} (The like {len(alike):,} times{extent}.)")
    return lines
