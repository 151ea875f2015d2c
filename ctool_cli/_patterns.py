"""Regular expressions that are compiled on first use. Most are for odd input, and start-up is most of a run."""

import re
from typing import cast


class _Pattern:
    """Stands in for a compiled pattern. Its text, `pattern`, can be read without compiling it."""

    def __init__(self, pattern: str, flags: int) -> None:
        self.pattern = pattern
        self._flags = flags

    def __getattr__(self, name: str) -> object:
        """Fetch a method of the compiled pattern, and keep it, so that later calls do not come here."""
        method = getattr(re.compile(self.pattern, self._flags), name)
        setattr(self, name, method)
        return method


def pattern(text: str, flags: int = 0) -> re.Pattern[str]:
    """Like `re.compile`, but the work is put off until a method of the pattern is called."""
    return cast("re.Pattern[str]", _Pattern(text, flags))
