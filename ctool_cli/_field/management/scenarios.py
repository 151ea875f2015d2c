"""The names of a study's scenarios, in the order in which its tables give them."""

import unicodedata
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
    return _PUNCTUATION.sub("", loosely(unicodedata.normalize("NFKC", name)))


def normal_name(text: str) -> str:
    """An accent can be stored in two ways."""
    return unicodedata.normalize("NFC", text)


@dataclass
class Scenarios:
    log: MessageLog
    names: list[str] = field(default_factory=list)

    @property
    def usual(self) -> str:
        return self.names[0]

    def add(self, name: str, where: Where) -> None:
        """Take a new name, and report it if it looks like one that is there."""
        if len(self.names) == _MOST_SCENARIOS:
            raise where.error(f"there are over {_MOST_SCENARIOS} scenarios. Split the study.")
        if twin := next((other for other in self.names if loosely(other) == loosely(name)), None):
            self.log.error(where, f"{quoted(name)} would be a scenario of its own. {difference(name, twin)}")
        elif twin := next((other for other in self.names if _unpunctuated(other) == _unpunctuated(name)), None):
            self.log.warn(
                where, f"{quoted(name)} and {quoted(twin)} are run as two scenarios. If they are one, spell them alike."
            )
        if reason := not_modelled.of_practice(name):
            self.log.warn(where, f"{quoted(name)} has the effect of its rows alone. {reason}")
        self.names.append(name)

    def put_first(self, name: str) -> None:
        self.names.sort(key=lambda each: each != name)
