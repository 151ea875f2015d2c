"""Matching the names that users type: exactly, else in any letter case, else with a suggestion."""

import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from itertools import chain

from ._errors import Where, quoted


def fold(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def loosely(name: str) -> str:
    """The name without letter case and blanks, which are easily mistyped and hard to see."""
    return "".join(fold(name).split())


def difference(name: str, twin: str) -> str:
    """Says how two names differ that are `loosely` the same."""
    if fold(name) == fold(twin):
        cause = "letter case"
    else:
        odd = any(letter.isspace() and letter != " " for letter in name + twin)
        cause = "a no-break space or other odd blank" if odd else "blanks"
    return f"It differs from {quoted(twin)} only by {cause}: write both alike."


@lru_cache(maxsize=1024)
def _closest(name: str, known: tuple[str, ...], cutoff: float) -> str | None:
    import difflib

    shuffled = (other for other in known if len(other) > 2 and sorted(other) == sorted(name))
    return next(chain(difflib.get_close_matches(name, known, n=1, cutoff=cutoff), shuffled), None)


class Names:
    """A set of known names of one kind, such as the pools of a structure."""

    def __init__(self, kind: str, names: Iterable[str]) -> None:
        self.kind = kind
        self.position: dict[str, int] = {}
        self._folded: dict[str, list[str]] = {}
        for position, name in enumerate(names):
            if name not in self.position:
                self.position[name] = position
                self._folded.setdefault(fold(name), []).append(name)

    def find(self, name: str, where: Where) -> str | None:
        """The known name that `name` stands for. Raises if it could stand for several."""
        if name in self.position:
            return name
        matches = self._folded.get(fold(name), [])
        if len(matches) > 1:
            choices = " or ".join(map(quoted, matches))
            raise where.error(f"{self.kind} {quoted(name)} is ambiguous: it could be {choices}. Write it exactly.")
        return matches[0] if matches else None

    def require(self, name: str, where: Where) -> str:
        found = self.find(name, where)
        if found is None:
            raise where.error(f"unknown {self.kind} {quoted(name)}. {self.hint(name)}")
        return found

    def index(self, name: str, where: Where) -> int:
        return self.position[self.require(name, where)]

    def nearest(self, name: str, cutoff: float = 0.8) -> str | None:
        """The known name of which `name` looks like a misspelling."""
        close = _closest(fold(name)[:100], tuple(self._folded), cutoff)
        return None if close is None else self._folded[close][0]

    def twin(self, name: str) -> str | None:
        """Another known name that differs from `name` in letter case or blanks alone."""
        loose = loosely(name)
        return next((other for other in self.position if other != name and loosely(other) == loose), None)

    def hint(self, name: str) -> str:
        if twin := self.twin(name):
            return difference(name, twin)
        near = self.nearest(name, cutoff=0.7)
        if near is not None:
            return f"Did you mean {quoted(near)}?"
        names = list(self.position)
        if not names:
            return "There are none to choose from."
        return f"Choose from {', '.join(names[:25])}{', ...' if len(names) > 25 else ''}."
