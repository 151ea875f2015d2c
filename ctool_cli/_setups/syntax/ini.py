"""Our own .ini files: read by ConfigObj, and typed by the declared keys."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from configobj import ConfigObj, ConfigObjError, DuplicateError

from ... import _limits
from ..._errors import MessageLog, Where, quoted
from ..._frozen import frozen
from ..._names import Names
from ..._patterns import pattern
from ..._text.cells import Numbers
from ..._text.lines import Text, read_text
from .keys import Key
from .sections import Section, Settings

_LONG_BLANK = pattern(r"\s{8,}|\xa0")  # ConfigObj's patterns are slow on long blanks.
_HEADING = pattern(r"""\s*((?:\[\s*)+)["']?(.*?)["']?\s*(?:\]\s*)+(?:#.*)?$""")


@frozen
class IniSection:
    """The file, or a section of it."""

    name: str
    content: Mapping[str, Any]
    trail: tuple[str, ...]
    text: Text
    places: dict[tuple[str, ...], int]

    def where(self, *key: str) -> Where:
        return self.text.at(self.places.get((*self.trail, *key)))

    def children(self) -> Iterator["IniSection"]:
        for name, content in self.content.items():
            if isinstance(content, Mapping):
                yield IniSection(name, content, (*self.trail, name), self.text, self.places)

    def entries(self) -> Iterator[tuple[str, list[str], Where]]:
        """Each key, its comma-separated values, and its place."""
        for key, value in self.content.items():
            if not isinstance(value, Mapping):
                yield key, [value] if isinstance(value, str) else list(value), self.where(key)

    def settings(self, declared: Mapping[str, Key], log: MessageLog) -> tuple[Settings, dict[str, list[str]]]:
        """The typed values, and those that are lists. No legacy file has stray keys, so any unknown one is a fault."""
        settings, lists = Settings(Section(self.name, None, self.where()), declared), {}
        known = Names("key", declared)
        for key, values, where in self.entries():
            with log.catching():
                name = known.require(key, where)
                if declared[name].kind == "list":
                    lists[name], settings.places[name] = values, where
                elif len(values) > 1:
                    raise where.error(
                        f"{name} is {quoted(','.join(values))}, but takes one value. A comma separates values here: "
                        "write decimals with a point, and put a name with a comma in quotes."
                    )
                else:
                    settings.put(name, "".join(values), where, Numbers(log), log)
        settings.require_declared(log)
        return settings, lists


def _places(lines: Sequence[str]) -> dict[tuple[str, ...], int]:
    """The line of each heading and key, which ConfigObj does not keep."""
    places: dict[tuple[str, ...], int] = {}
    trail: tuple[str, ...] = ()
    for number, line in enumerate(lines, 1):
        if heading := _HEADING.match(line):
            trail = (*trail[: heading[1].count("[") - 1], heading[2])
            places[trail] = number
        elif "=" in line:
            places.setdefault((*trail, line.partition("=")[0].strip().strip("\"'")), number)
    return places


def read_ini(path: Path, log: MessageLog) -> IniSection:
    text = read_text(path, log, _limits.KEY_FILE_LINES)
    lines = [_LONG_BLANK.sub(" ", line).strip().rstrip("; \t") for line in text.lines]
    lines = ["" if line.startswith((";", "/")) or not line.strip(",") else line for line in lines]
    try:
        content = ConfigObj(lines, interpolation=False, raise_errors=True)
    except ConfigObjError as error:
        cause = "is there twice. Remove one" if isinstance(error, DuplicateError) else "cannot be read"
        form = "" if isinstance(error, DuplicateError) else " Write 'key = value', [section] or, inside one, [[name]]."
        raise text.at(error.line_number).error(f"{quoted(error.line.strip())} {cause}.{form}") from None
    return IniSection("", content, (), text, _places(lines))
