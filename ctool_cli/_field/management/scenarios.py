"""The names of a study's scenarios, in the order in which its tables give them."""

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field

from ..._errors import MessageLog, Where, quoted
from ..._names import difference, loosely
from ..._patterns import pattern
from .. import not_modelled

UNNAMED = "baseline"
"""The scenario of the management's rows that name none."""
_MOST_SCENARIOS = 100
_PUNCTUATION = pattern(r"[_;:!'\"]|[.,](?![0-9])|-(?=[^\W\d])")  # Not a decimal mark, nor the sign of a number.


def _unpunctuated(name: str) -> str:
    """A key that is the same for names which differ only in case, spacing or punctuation."""
    return _PUNCTUATION.sub("", loosely(unicodedata.normalize("NFKC", name)))


def normal_name(text: str) -> str:
    """A name in Unicode's composed form, so that the two ways to store an accent give one scenario."""
    return unicodedata.normalize("NFC", text)


@dataclass
class Scenarios:
    """Collects the scenarios' names while the management and the changes are read."""

    log: MessageLog
    names: list[str] = field(default_factory=list)

    @property
    def usual(self) -> str:
        """The first scenario, which the others start from."""
        return self.names[0]

    def _twin_of(self, name: str, key: Callable[[str], str]) -> str | None:
        """The first of the names so far that has the same `key` as this one, or None."""
        return next((other for other in self.names if key(other) == key(name)), None)

    def add(self, name: str, where: Where) -> None:
        """Takes a new name. Reports it if it looks like one that is there, or speaks of what is not modelled."""
        if len(self.names) == _MOST_SCENARIOS:
            raise where.error(f"there are over {_MOST_SCENARIOS} scenarios. Split the study.")
        if twin := self._twin_of(name, loosely):
            self.log.error(where, f"{quoted(name)} would be a scenario of its own. {difference(name, twin)}")
        elif twin := self._twin_of(name, _unpunctuated):
            remedy = "If they are one, spell them alike."
            self.log.warn(where, f"{quoted(name)} and {quoted(twin)} are run as two scenarios. {remedy}")
        if reason := not_modelled.of_practice(name):
            self.log.warn(where, f"{quoted(name)} has the effect of its rows alone. {reason}")
        self.names.append(name)

    def put_first(self, name: str) -> None:
        """Makes one of the scenarios the usual one. The others keep their order."""
        self.names.remove(name)
        self.names.insert(0, name)
