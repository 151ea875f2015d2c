"""The names that users give crops and amendments. The everyday ones are listed in data/other-names.csv."""

import csv
from collections.abc import Collection
from functools import cache
from typing import NamedTuple

from .._errors import quoted
from .._names import Names
from .._resources import bundled
from .._text.headings import bare, spelling


class OtherName(NamedTuple):
    name: str  # In the catalogue.
    other_name: str
    could_also_mean: str


@cache
def other_names() -> list[OtherName]:
    lines = bundled("data/other-names.csv").read_text(encoding="utf-8").splitlines()
    return [OtherName(*row) for row in csv.reader(lines[1:])]


def name_in(text: str, known: Collection[str]) -> str | None:
    """The known name that a text stands for, however its words are joined, in the plural, or under another name."""
    names = {bare(each.other_name): each.name for each in other_names() if each.name in known}
    names |= {bare(name): name for name in known}
    key = bare(text)
    return next((names[form] for form in (key, key.removesuffix("s"), key + "s") if form in names), None)


def other_reading(text: str, name: str) -> str | None:
    """A remark on how an everyday name was read, if it could mean something else than `name`."""
    for each in other_names():
        if each.could_also_mean and each.name == name and bare(each.other_name) == bare(text):
            return f"{quoted(text)} is read as {name}, not as {each.could_also_mean}"
    return None


def unknown(kind: str, text: str, known: Collection[str]) -> str:
    """The message for a name that is not known."""
    parts = [name for name in known if bare(text) and bare(text) in name.split("_")]
    hint = f"Write {' or '.join(parts)}." if len(parts) > 1 else Names(kind, known).hint(spelling(text))
    return f"unknown {kind} {quoted(text)}. {hint}"
