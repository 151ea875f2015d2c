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
# As in [[ "name" ]] # comment. The groups are the opening brackets, which give the depth, and the name.
_HEADING = pattern(r"""\s*((?:\[\s*)+)["']?(.*?)["']?\s*(?:\]\s*)+(?:#.*)?$""")


@frozen
class IniSection:
    """A whole .ini file, or one of its sections at any depth."""

    name: str  # Empty for the whole file.
    content: Mapping[str, Any]  # As ConfigObj gives it: a text, a list of texts or a section for each name.
    trail: tuple[str, ...]  # The names of the sections that lead to this one, with its own.
    text: Text
    places: dict[tuple[str, ...], int]  # The line of each heading and key in the file, by its trail.

    def where(self, *key: str) -> Where:
        """The line of one of the section's keys or, without a key, of its heading."""
        return self.text.at(self.places.get((*self.trail, *key)))

    def children(self) -> Iterator["IniSection"]:
        """The sections directly inside this one."""
        for name, content in self.content.items():
            if isinstance(content, Mapping):
                yield IniSection(name, content, (*self.trail, name), self.text, self.places)

    def entries(self) -> Iterator[tuple[str, list[str], Where]]:
        """Each key, its comma-separated values, and its place."""
        for key, value in self.content.items():
            if isinstance(value, str):
                yield key, [value], self.where(key)
            elif not isinstance(value, Mapping):
                yield key, list(value), self.where(key)

    def settings(self, declared: Mapping[str, Key], log: MessageLog) -> tuple[Settings, dict[str, list[str]]]:
        """The typed values of the `declared` keys, and apart from them the texts of the keys that take a list.

        Any unknown key is a fault, since no older program's files have to be read in this form.
        """
        settings = Settings(Section(self.name, None, self.where()), declared)
        lists = {}
        known = Names("key", declared)
        for key, values, where in self.entries():
            with log.catching():
                name = known.require(key, where)
                if declared[name].kind == "list":
                    lists[name] = values
                    settings.places[name] = where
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
            brackets, name = heading.groups()
            parents = trail[: brackets.count("[") - 1]
            trail = (*parents, name)
            places[trail] = number
        elif "=" in line:
            before_equals, _, _ = line.partition("=")
            key = before_equals.strip().strip("\"'")
            places.setdefault((*trail, key), number)
    return places


def _cleaned(line: str) -> str:
    """The line without the empty cells that a spreadsheet adds. A comment after ; or / becomes a blank line."""
    line = _LONG_BLANK.sub(" ", line).strip().rstrip("; \t")
    is_comment = line.startswith((";", "/"))
    return "" if is_comment or not line.strip(",") else line


def read_ini(path: Path, log: MessageLog) -> IniSection:
    """Read a whole .ini file. Raises at the first line that is repeated or cannot be read."""
    text = read_text(path, log, _limits.KEY_FILE_LINES)
    lines = [_cleaned(line) for line in text.lines]
    try:
        content = ConfigObj(lines, interpolation=False, raise_errors=True)
    except ConfigObjError as error:
        if isinstance(error, DuplicateError):
            cause = "is there twice. Remove one."
        else:
            cause = "cannot be read. Write 'key = value', [section] or, inside one, [[name]]."
        raise text.at(error.line_number).error(f"{quoted(error.line.strip())} {cause}") from None
    return IniSection(name="", content=content, trail=(), text=text, places=_places(lines))
