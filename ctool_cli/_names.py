"""Matching the names that users type: exactly, else in any letter case, else with a suggestion."""

import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from ._errors import Where, quoted

# How alike two names must be, from 0 to 1, for one to count as a misspelling, and to be worth a suggestion.
_MISSPELLING = 0.8
_SUGGESTION = 0.7
_LONGEST_COMPARED = 100  # Only so many characters of a name are compared, since that is slow.
_MOST_LISTED = 25


def fold(name: str) -> str:
    """The form in which names are compared: without letter case, and with each accented letter encoded in one way."""
    return unicodedata.normalize("NFC", name).casefold()


def loosely(name: str) -> str:
    """The name without letter case and blanks, which are easily mistyped and hard to see."""
    return "".join(fold(name).split())


def difference(name: str, twin: str) -> str:
    """A sentence that says how a name differs from a `twin` that is `loosely` the same."""
    if fold(name) == fold(twin):
        cause = "letter case"
    else:
        has_odd_blank = any(letter.isspace() and letter != " " for letter in name + twin)
        cause = "a no-break space or other odd blank" if has_odd_blank else "blanks"
    return f"It differs from {quoted(twin)} only by {cause}: write both alike."


@lru_cache(maxsize=1024)
def _closest(name: str, known: tuple[str, ...], cutoff: float) -> str | None:
    """The `known` name that is at least `cutoff` alike, or else one with the same letters in another order, or None."""
    import difflib

    if matches := difflib.get_close_matches(name, known, n=1, cutoff=cutoff):
        return matches[0]
    letters = sorted(name)
    return next((other for other in known if len(other) > 2 and sorted(other) == letters), None)


class Names:
    """A set of known names of one kind, such as the pools of a structure."""

    def __init__(self, kind: str, names: Iterable[str]) -> None:
        self.kind = kind  # The noun for one of them in messages, such as "pool".
        self.position: dict[str, int] = {}  # Where each name first comes among those given.
        self._folded: dict[str, list[str]] = {}  # The names that have each folded form.
        for position, name in enumerate(names):
            if name not in self.position:
                self.position[name] = position
                self._folded.setdefault(fold(name), []).append(name)

    def find(self, name: str, where: Where) -> str | None:
        """The known name that `name` stands for, or None. Raises if it could stand for several."""
        if name in self.position:
            return name
        matches = self._folded.get(fold(name), [])
        if len(matches) > 1:
            choices = " or ".join(map(quoted, matches))
            raise where.error(f"{self.kind} {quoted(name)} is ambiguous: it could be {choices}. Write it exactly.")
        return matches[0] if matches else None

    def require(self, name: str, where: Where) -> str:
        """The known name that `name` stands for. Raises, with a hint, if there is none."""
        known = self.find(name, where)
        if known is None:
            raise where.error(f"unknown {self.kind} {quoted(name)}. {self.hint(name)}")
        return known

    def index(self, name: str, where: Where) -> int:
        """The position of the known name that `name` stands for. Raises if there is none."""
        return self.position[self.require(name, where)]

    def nearest(self, name: str, cutoff: float = _MISSPELLING) -> str | None:
        """The known name of which `name` looks like a misspelling, or None."""
        folded = _closest(fold(name)[:_LONGEST_COMPARED], tuple(self._folded), cutoff)
        return None if folded is None else self._folded[folded][0]

    def twin(self, name: str) -> str | None:
        """Another known name that differs from `name` in letter case or blanks alone, or None."""
        loose = loosely(name)
        return next((other for other in self.position if other != name and loosely(other) == loose), None)

    def hint(self, name: str) -> str:
        """A sentence for the message about an unknown name. It suggests a known name, or else lists them."""
        if twin := self.twin(name):
            return difference(name, twin)
        near = self.nearest(name, cutoff=_SUGGESTION)
        if near is not None:
            return f"Did you mean {quoted(near)}?"
        names = list(self.position)
        if not names:
            return "There are none to choose from."
        if len(names) > _MOST_LISTED:
            names = [*names[:_MOST_LISTED], "..."]
        return f"Choose from {', '.join(names)}."
