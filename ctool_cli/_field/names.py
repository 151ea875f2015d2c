"""The words that users write for crops and amendments, and for yes and none. See also data/other-names.csv."""

import csv
from collections.abc import Collection
from functools import cache
from typing import NamedTuple

from .._errors import quoted
from .._names import Names
from .._resources import bundled
from .._text.headings import bare, spelling

_YES = frozenset(("yes", "y", "true", "1", "x", "ja"))
_NONE = frozenset(("no", "n", "none", "false", "0", "nej", ""))


def says_yes(text: str) -> bool:
    """Whether a cell has one of the words for yes."""
    return spelling(text) in _YES


def says_none(text: str) -> bool:
    """Whether a cell is empty, or has one of the words for no cover crop or no amendment."""
    return spelling(text) in _NONE


class OtherName(NamedTuple):
    """An everyday name for a crop or an amendment, such as "corn" for grain_maize."""

    name: str  # The name in the catalogue.
    other_name: str
    could_also_mean: str  # What else a user might mean by it. Empty if it is clear.


@cache
def other_names() -> list[OtherName]:
    _, *lines = bundled("data/other-names.csv").read_text(encoding="utf-8").splitlines()
    return [OtherName(*row) for row in csv.reader(lines)]


def name_in(text: str, known: Collection[str]) -> str | None:
    """The one of the `known` names that a text stands for, or None.

    The text may join its words in any way, be in the singular or the plural, or be an everyday name.
    """
    by_everyday_name = {bare(entry.other_name): entry.name for entry in other_names() if entry.name in known}
    by_spelling = by_everyday_name | {bare(name): name for name in known}
    written = bare(text)
    for form in (written, written.removesuffix("s"), written + "s"):
        if form in by_spelling:
            return by_spelling[form]
    return None


def other_reading(text: str, name: str) -> str | None:
    """A remark that a text was read as `name`, if it is an everyday name that could mean something else. Else None."""
    for entry in other_names():
        if entry.could_also_mean and entry.name == name and bare(entry.other_name) == bare(text):
            return f"{quoted(text)} is read as {name}, not as {entry.could_also_mean}"
    return None


def unknown(kind: str, text: str, known: Collection[str]) -> str:
    """The message for a text that is none of the `known` names of a `kind`, such as "crop".

    If it is a word of several of them, as "wheat" is, the message lists those.
    """
    word = bare(text)
    with_that_word = [name for name in known if word and word in name.split("_")]
    if len(with_that_word) > 1:
        hint = f"Write {' or '.join(with_that_word)}."
    else:
        hint = Names(kind, known).hint(spelling(text))
    return f"unknown {kind} {quoted(text)}. {hint}"
