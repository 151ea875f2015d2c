"""Files of `[Section(n)]` headings and `Key value` lines."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import TypeVar

from ... import _limits
from ..._errors import MessageLog, Where, quoted
from ..._frozen import frozen
from ..._model.parameters import Parameter
from ..._names import Names, fold
from ..._patterns import pattern
from ..._text import cells
from ..._text.cells import Numbers
from ..._text.lines import Text
from . import declarations
from .keys import Key, Value

_HEADING = pattern(r'"?\[([^\]()]*+)(?:\(\s*([0-9]{1,9})\s*\)\s*)?\]')
_ENTRY = pattern(r'(?:"([^"]+)"|([^\s=;,/"]+(?:\s*\(\s*[0-9]+\s*\))?))(?:,+|[\s=;]*)\s*(.*)')
_NUMBERED = pattern(r"([^\s(]*+)\s*\(\s*([0-9]{1,9})\s*\)")
_QUOTED = pattern(r'"((?:[^"]|"")*)"')
_EMPTY_CELLS = pattern(r'(?:[\s;,]|""(?![^\s;,]))+')  # Matched from the end of a line.
_FORMULA = pattern(r"\{[^}]*\}?")
_WORD = pattern(r"[^\s=;/]*")
_COMMENT_AFTER_PATH = pattern(r'[\s;,]"?/')
_T = TypeVar("_T")


@frozen
class Entry:
    key: str
    rest: str
    where: Where


@frozen
class Section:
    kind: str
    number: int | None
    where: Where
    entries: list[Entry] = field(default_factory=list)

    def __str__(self) -> str:
        return f"[{self.kind}]" if self.number is None else f"[{self.kind}({self.number})]"


def _clean(line: str) -> str:
    """Without empty cells around it, and without the quotes that a spreadsheet puts round a one-cell line."""
    line = line.strip()
    if empty_cells := _EMPTY_CELLS.match(line[::-1]):
        line = line[: len(line) - empty_cells.end()]
    whole = _QUOTED.fullmatch(line)
    return whole[1].replace('""', '"').strip() if whole else line


def _heading(line: str, where: Where, kinds: Names, log: MessageLog) -> Section | None:
    """The section that a heading opens, or None if its lines are to be passed over."""
    with log.catching():
        match = _HEADING.match(line)
        if match is None:
            raise where.error(
                f"cannot read the heading {quoted(line)}. Write it like [{next(iter(kinds.position))}(0)]."
            )
        if kind := kinds.find(written := match[1].strip(), where):
            return Section(kind, None if match[2] is None else int(match[2]), where)
        if near := kinds.nearest(written):
            raise where.error(f"unknown section {quoted(match[0])}. Did you mean {quoted(near)}?")
        log.warn(where, f"unknown section {quoted(match[0])} is ignored. {kinds.hint(written)}")
    return None


def check_count(text: Text, noun: str, most: int, remedy: str = "Use fewer.") -> None:
    """Refuse too many numbered sections, before the time is spent on reading them."""
    count = 0
    for number, line in enumerate(text.lines, 1):
        if "[" in line and (heading := _HEADING.match(line.strip())):
            if fold(heading[1].strip()) == "end":
                return
            count += heading[2] is not None
            if count > most:
                raise text.at(number).error(f"the {noun}s are over the limit of {most:,}. {remedy}")


def read_sections(text: Text, kinds: Sequence[str], log: MessageLog) -> list[Section]:
    """The sections up to `[end]`. A file with no `kinds` of section is one section."""
    names = Names("section", [*kinds, "end"])
    current: Section | None = Section("", None, text.at())
    sections = [current] if current and not kinds else []
    seen: set[str] = set()
    for number, raw in enumerate(text.lines, 1):
        line = _clean(raw)
        if not line or line.lstrip('"').startswith(("/", "#", ";")):
            continue
        where = text.at(number)
        if len(seen) > _limits.DISTINCT_KEYS:
            raise where.error(
                f"the file is over the limit of {_limits.DISTINCT_KEYS:,} distinct keys. Is it the right one?"
            )
        if line.lstrip('"').startswith("["):
            opened = _heading(line, where, names, log)
            seen.update([] if opened else [line])
            if opened and opened.kind == "end":
                if any(_HEADING.match(later.strip()) for later in text.lines[number:]):
                    log.note(where, "the sections after [end] are not read.")
                break
            if kinds:
                current = opened
                sections += [opened] if opened else []
        elif current is not None and (entry := _ENTRY.match(line)) and (current.kind or not kinds):
            current.entries.append(Entry(entry[1] or entry[2], entry[3], where))
            seen.add(current.entries[-1].key)
        elif current is not None and not fold(line).startswith("sep="):
            log.warn(where, f"{quoted(line)} is not a key in a section, and is ignored. Begin a comment with '/'.")
    return sections


def in_order(items: Iterable[tuple[int | None, Where, _T]], label: str, log: MessageLog) -> list[_T]:
    """Things numbered like `Matter(0)`, by number. They must count on from 0 or 1, each once."""
    numbered: dict[int, tuple[Where, _T]] = {}
    for number, where, item in items:
        if number is None:
            log.error(where, f"{label} has no number. Write {label}({len(numbered)}).")
        elif number in numbered:
            first = numbered[number][0].line
            log.error(where, f"{label}({number}) is already on line {first}. Give each a number of its own.")
        else:
            numbered[number] = (where, item)
    expected = min(min(numbered, default=0), 1)
    for number in sorted(numbered):
        if number != expected:
            log.error(
                numbered[number][0], f"there is {label}({number}) but no {label}({expected}). Number them without gaps."
            )
        expected = number + 1
    return [numbered[number][1] for number in sorted(numbered)]


def numbered_sections(sections: Iterable[Section], kind: str, log: MessageLog) -> list[Section]:
    return in_order(((s.number, s.where, s) for s in sections if s.kind == kind), kind, log)


def value_text(entry: Entry, key: Key, log: MessageLog) -> str:
    """The part of a line that is its value: the first word, but for formulas, paths, units, dates and run names."""
    rest = entry.rest
    if match := _QUOTED.match(rest):
        return match[1].replace('""', '"').strip()
    if key.kind == "unit":  # As in t C / ha.
        return re.split(r'\s\s+/|[\t;,]"?/|\s/(?! ?(?:ha|m2|m²|kg|g)\b)', rest, maxsplit=1)[0].rstrip("; ,\t").strip()
    if key.kind in ("path", "date"):
        return _COMMENT_AFTER_PATH.split(rest, maxsplit=1)[0].rstrip("; ,\t").strip()
    if key.kind == "label":
        return rest.split("/")[0].rstrip("; ,\t").strip()
    if key.kind == "parameter" and (match := _FORMULA.match(rest)):
        if rest[match.end() :].lstrip().startswith(("*", "+", "-", "{", "}")):
            log.error(
                entry.where, f"{quoted(rest)} goes on after its formula. Put all of it inside one pair of braces."
            )
        return match[0]
    word = match[0].rstrip(',"') if (match := _WORD.match(rest)) else ""
    if key.kind in ("parameter", "real", "whole"):
        if cells.GROUPED.match(rest):
            log.error(entry.where, f"{quoted(rest)} has a blank inside the number. Remove it.")
        elif re.match(r"\s+[-+*]+\s+[0-9.(]", rest[len(word) :]):
            log.warn(entry.where, f"only {quoted(word)} is read from {quoted(rest)}. Put a formula in braces.")
        elif cells.DIVISION.search(rest[len(word) - 1 :]) and rest[len(word) :].startswith("/"):
            log.warn(entry.where, f"{cells.DIVISION_WARNING} Write {{{rest.split()[0]}}} to divide.")
    return word


@dataclass
class Settings:
    """The typed values of one section, by their keys' declared spelling."""

    section: Section
    keys: Mapping[str, Key]
    given: dict[str, Value] = field(default_factory=dict)
    places: dict[str, Where] = field(default_factory=dict)

    def _key(self, name: str) -> Key:
        return self.keys[name] if name in self.keys else self.keys[name.rpartition("(")[0] + "()"]

    def where(self, name: str) -> Where:
        return self.places.get(name, self.section.where)

    def value(self, name: str) -> Value:
        given = self.given.get(name)
        return self._key(name).default if given is None else given

    def flag(self, name: str) -> bool:
        return bool(self.value(name))

    def text(self, name: str) -> str | None:
        value = self.value(name)
        return value if isinstance(value, str) else None

    def whole(self, name: str) -> int | None:
        value = self.value(name)
        return value if isinstance(value, int) else None

    def real(self, name: str) -> float:
        value = self.value(name)
        assert isinstance(value, float)
        return value

    def parameter(self, name: str) -> Parameter:
        return self._key(name).parameter(self.value(name), self.places.get(name, Where(self.section.where.source)))

    def numbers_of(self, stem: str) -> list[int]:
        return sorted(int(name[len(stem) + 1 : -1]) for name in self.given if name.startswith(stem + "("))

    def put(self, name: str, text: str, where: Where, numbers: Numbers, log: MessageLog) -> None:
        """Take a value. The first of two equal keys wins."""
        if name in self.given:
            log.warn(where, f"{name} is repeated. The one on line {self.places[name].line} is used; remove one.")
            return
        self.given[name] = self._key(name).convert(name, text, where, numbers, log)
        self.places[name] = where

    def require(self, names: Iterable[str], log: MessageLog) -> None:
        for name in names:
            if name not in self.given:
                place = f" in {self.section}" if self.section.kind else ""
                log.error(self.section.where, f"{name} is missing{place}. Add a line for it.")

    def require_declared(self, log: MessageLog) -> None:
        self.require((n for n, key in self.keys.items() if key.required and not n.endswith("()")), log)


def stray(entry: Entry, known: Names, section: Section, log: MessageLog, spelling: str | None = None) -> None:
    """Refuse a key that nearly matches a known one, and warn of any other."""
    place = f" in {section}" if section.kind else ""
    spelling = spelling or entry.key
    if home := declarations.home_of(spelling):
        log.warn(entry.where, f"{quoted(entry.key)} is ignored{place}. It belongs in {home}.")
    elif near := known.nearest(spelling) or known.nearest(spelling.removesuffix("()")):
        if near.endswith("()"):
            near = f"{near[:-2]}({match[2] if (match := _NUMBERED.fullmatch(entry.key)) else 0})"
        log.error(entry.where, f"unknown key {quoted(entry.key)}{place}. Did you mean {quoted(near)}?")
    else:
        log.warn(entry.where, f"unknown key {quoted(entry.key)}{place} is ignored. Begin a comment with '/'.")


@cache
def _key_names(names: tuple[str, ...]) -> Names:
    return Names("key", names)


def read_settings(section: Section, declared: Mapping[str, Key], numbers: Numbers, log: MessageLog) -> Settings:
    settings = Settings(section, declared)
    known = _key_names(tuple(declared))
    for entry in section.entries:
        numbered = _NUMBERED.fullmatch(entry.key)
        spelling = numbered[1] + "()" if numbered else entry.key
        name = known.find(spelling, entry.where)
        if name is None:
            stray(entry, known, section, log, spelling)
        elif name.endswith("()") and not numbered:
            log.error(entry.where, f"{quoted(entry.key)} has no number. Write {name[:-2]}(0).")
        else:
            text = value_text(entry, declared[name], log)
            settings.put(f"{name[:-2]}({int(numbered[2])})" if numbered else name, text, entry.where, numbers, log)
    settings.require_declared(log)
    return settings
