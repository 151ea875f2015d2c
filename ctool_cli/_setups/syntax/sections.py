"""Files of `[Section(n)]` headings and `Key value` lines."""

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
from .keys import Key, Kind, Value

# As in [Matter(0)]. The groups are the kind and the number, which may be absent.
_HEADING = pattern(r'"?\[([^\]()]*+)(?:\(\s*([0-9]{1,9})\s*\)\s*)?\]')
# As in Fraction(0) = 0.5. The groups are a key in quotation marks, a key without them, and the rest of the line.
_ENTRY = pattern(r'(?:"([^"]+)"|([^\s=;,/"]+(?:\s*\(\s*[0-9]+\s*\))?))(?:,+|[\s=;]*)\s*(.*)')
_NUMBERED = pattern(r"([^\s(]*+)\s*\(\s*([0-9]{1,9})\s*\)")  # As in Fraction(0): the stem and the number.
_QUOTED = pattern(r'"((?:[^"]|"")*)"')  # Inside the quotation marks, "" stands for one.
_EMPTY_CELLS = pattern(r'(?:[\s;,]|""(?![^\s;,]))+')  # Matched on the reversed line, and so from its end.
_FORMULA = pattern(r"\{[^}]*\}?")
_WORD = pattern(r"[^\s=;/]*")
_COMMENT_AFTER_PATH = pattern(r'[\s;,]"?/')
_COMMENT_AFTER_UNIT = pattern(r'\s\s+/|[\t;,]"?/|\s/(?! ?(?:ha|m2|m²|kg|g)\b)')  # Not the slash in t C / ha.
_MORE_ARITHMETIC = pattern(r"\s+[-+*]+\s+[0-9.(]")  # What follows the first number in 2 * 3.
_T = TypeVar("_T")


@frozen
class Entry:
    """A line with a key, as it is written."""

    key: str
    rest: str  # The value, and any comment after it.
    where: Where


@frozen
class Section:
    """A heading, and the lines below it."""

    kind: str  # Matter in [Matter(0)], in its declared spelling. Empty in a file without sections.
    number: int | None  # None if the heading has none.
    where: Where
    entries: list[Entry] = field(default_factory=list)

    def __str__(self) -> str:
        return f"[{self.kind}]" if self.number is None else f"[{self.kind}({self.number})]"

    @property
    def as_a_place(self) -> str:
        """The words " in [Matter(0)]" for a message. Empty in a file without sections."""
        return f" in {self}" if self.kind else ""


def _unquoted(inside: str) -> str:
    """The text that is meant by what stands `inside` quotation marks."""
    return inside.replace('""', '"').strip()


def _clean(line: str) -> str:
    """The line without empty cells after it, and without the quotes that a spreadsheet puts round a one-cell line."""
    line = line.strip()
    if empty_cells := _EMPTY_CELLS.match(line[::-1]):
        line = line[: len(line) - empty_cells.end()]
    in_quotes = _QUOTED.fullmatch(line)
    return _unquoted(in_quotes[1]) if in_quotes else line


def _opened_section(line: str, where: Where, kinds: Names, log: MessageLog) -> Section | None:
    """The section that a heading opens. None if it is faulty or unknown, so that its lines are to be passed over."""
    with log.catching():
        heading = _HEADING.match(line)
        if heading is None:
            example = next(iter(kinds.position))
            raise where.error(f"cannot read the heading {quoted(line)}. Write it like [{example}(0)].")
        written = heading[1].strip()
        number = None if heading[2] is None else int(heading[2])
        if kind := kinds.find(written, where):
            return Section(kind, number, where)
        if near := kinds.nearest(written):
            raise where.error(f"unknown section {quoted(heading[0])}. Did you mean {quoted(near)}?")
        log.warn(where, f"unknown section {quoted(heading[0])} is ignored. {kinds.hint(written)}")
    return None


def check_count(text: Text, noun: str, most: int, remedy: str = "Use fewer.") -> None:
    """Refuse more than `most` numbered sections, before the time is spent on reading them. `noun` names one."""
    count = 0
    for line_number, line in enumerate(text.lines, 1):
        heading = _HEADING.match(line.strip()) if "[" in line else None
        if heading is None:
            continue
        kind, number = heading.groups()
        if fold(kind.strip()) == "end":
            return
        if number is not None:
            count += 1
        if count > most:
            raise text.at(line_number).error(f"the {noun}s are over the limit of {most:,}. {remedy}")


def read_sections(text: Text, kinds: Sequence[str], log: MessageLog) -> list[Section]:
    """The sections of these `kinds`, up to `[end]`. Without `kinds`, the whole file is one section."""
    known_kinds = Names("section", [*kinds, "end"])
    top = Section("", None, text.at())  # The lines before any heading.
    sections = [] if kinds else [top]
    current: Section | None = top  # None below a heading that is faulty or unknown.
    distinct: set[str] = set()  # The keys and unknown headings so far. Each may cost a search for a near match.
    for number, raw in enumerate(text.lines, 1):
        line = _clean(raw)
        first_mark = line.lstrip('"')[:1]
        if not line or first_mark in ("/", "#", ";"):
            continue
        where = text.at(number)
        if len(distinct) > _limits.DISTINCT_KEYS:
            raise where.error(
                f"the file is over the limit of {_limits.DISTINCT_KEYS:,} distinct keys. Is it the right one?"
            )
        if first_mark == "[":
            opened = _opened_section(line, where, known_kinds, log)
            if opened is None:
                distinct.add(line)
            elif opened.kind == "end":
                if any(_HEADING.match(later.strip()) for later in text.lines[number:]):
                    log.note(where, "the sections after [end] are not read.")
                break
            else:
                sections.append(opened)
            if kinds:
                current = opened
        elif current is not None:
            takes_keys = current is not top or not kinds
            entry = _entry(line, where, takes_keys, log)
            if entry:
                current.entries.append(entry)
                distinct.add(entry.key)
    return sections


def _entry(line: str, where: Where, takes_keys: bool, log: MessageLog) -> Entry | None:
    """The entry on a line. None, with a warning, if it has no key or stands in a place that `takes_keys` denies."""
    match = _ENTRY.match(line)
    if match and takes_keys:
        quoted_key, plain_key, rest = match.groups()
        return Entry(quoted_key or plain_key, rest, where)
    if not fold(line).startswith("sep="):  # Such a line tells Excel the separator.
        log.warn(where, f"{quoted(line)} is not a key in a section, and is ignored. Begin a comment with '/'.")
    return None


def in_order(items: Iterable[tuple[int | None, Where, _T]], label: str, log: MessageLog) -> list[_T]:
    """Sort things that are numbered like `label(0)`. Each of the `items` is a number, its place and the thing.

    The numbers must count on from 0 or 1. A thing whose number is missing or taken is reported, and left out.
    """
    things: dict[int, _T] = {}
    places: dict[int, Where] = {}
    for number, where, thing in items:
        if number is None:
            log.error(where, f"{label} has no number. Write {label}({len(things)}).")
        elif number in things:
            first_line = places[number].line
            log.error(where, f"{label}({number}) is already on line {first_line}. Give each a number of its own.")
        else:
            things[number] = thing
            places[number] = where
    expected = 0 if 0 in things else 1
    for number in sorted(things):
        if number != expected:
            log.error(
                places[number], f"there is {label}({number}) but no {label}({expected}). Number them without gaps."
            )
        expected = number + 1
    return [things[number] for number in sorted(things)]


def numbered_sections(sections: Iterable[Section], kind: str, log: MessageLog) -> list[Section]:
    """The sections of one kind, in the order of their numbers, which are checked."""
    of_that_kind = [section for section in sections if section.kind == kind]
    return in_order(((section.number, section.where, section) for section in of_that_kind), kind, log)


def _before_comment(rest: str, kind: Kind) -> str:
    """The value of a unit, path, date or label. It may have blanks, and all but a label may have slashes."""
    if kind == "unit":
        value, *_ = _COMMENT_AFTER_UNIT.split(rest, maxsplit=1)
    elif kind == "label":
        value, *_ = rest.split("/", maxsplit=1)
    else:
        value, *_ = _COMMENT_AFTER_PATH.split(rest, maxsplit=1)
    return value.rstrip("; ,\t").strip()


def _check_after_number(entry: Entry, word: str, log: MessageLog) -> None:
    """Report a value that seems to go on after its first `word`, as 1 000, 2 * 3 and 1/12 do."""
    rest = entry.rest
    after_word = rest[len(word) :]
    if cells.GROUPED.match(rest):
        log.error(entry.where, f"{quoted(rest)} has a blank inside the number. Remove it.")
    elif _MORE_ARITHMETIC.match(after_word):
        log.warn(entry.where, f"only {quoted(word)} is read from {quoted(rest)}. Put a formula in braces.")
    elif after_word.startswith("/") and cells.DIVISION.search(rest[len(word) - 1 :]):
        division, *_ = rest.split()
        log.warn(entry.where, f"{cells.DIVISION_WARNING} Write {{{division}}} to divide.")


def value_text(entry: Entry, key: Key, log: MessageLog) -> str:
    """The part of a line that is its value.

    That is its first word, unless it is in quotation marks, or is a formula, a unit, a path, a date or a label.
    """
    rest = entry.rest
    if in_quotes := _QUOTED.match(rest):
        return _unquoted(in_quotes[1])
    if key.kind in ("unit", "path", "date", "label"):
        return _before_comment(rest, key.kind)
    formula = _FORMULA.match(rest) if key.kind == "parameter" else None
    if formula:
        after_formula = rest[formula.end() :].lstrip()
        if after_formula.startswith(("*", "+", "-", "{", "}")):
            log.error(
                entry.where, f"{quoted(rest)} goes on after its formula. Put all of it inside one pair of braces."
            )
        return formula[0]
    first_word = _WORD.match(rest)
    word = first_word[0].rstrip(',"') if first_word else ""
    if key.kind in ("parameter", "real", "whole"):
        _check_after_number(entry, word, log)
    return word


@dataclass
class Settings:
    """The typed values of one section, by their keys' declared spelling. A numbered key is named like Fraction(0)."""

    section: Section
    keys: Mapping[str, Key]  # Those that the section may have. A numbered one is named like Fraction().
    given: dict[str, Value] = field(default_factory=dict)  # Those that it has. A faulty value is None or NaN.
    places: dict[str, Where] = field(default_factory=dict)  # The line of each that it has.

    def _key(self, name: str) -> Key:
        """The declaration of a key. That of Fraction(0) is found under Fraction()."""
        if name in self.keys:
            return self.keys[name]
        stem, _, _ = name.rpartition("(")
        return self.keys[stem + "()"]

    def where(self, name: str) -> Where:
        """The line of a key, or that of the heading if the key is not given."""
        return self.places.get(name, self.section.where)

    def origin(self, name: str) -> Where:
        """The line of a key, or the file as a whole if the key has its default."""
        return self.places.get(name, Where(self.section.where.source))

    def value(self, name: str) -> Value:
        """The key's value, or its default if it is not given or is None after a fault."""
        given = self.given.get(name)
        return self._key(name).default if given is None else given

    def flag(self, name: str) -> bool:
        return bool(self.value(name))

    def text(self, name: str) -> str | None:
        """The key's value if that is a text, and else None."""
        value = self.value(name)
        return value if isinstance(value, str) else None

    def whole(self, name: str) -> int | None:
        """The key's value if that is a whole number or a date, and else None."""
        value = self.value(name)
        return value if isinstance(value, int) else None

    def real(self, name: str) -> float:
        value = self.value(name)
        assert isinstance(value, float)
        return value

    def parameter(self, name: str) -> Parameter:
        return self._key(name).parameter(self.value(name), self.origin(name))

    def numbers_of(self, stem: str) -> list[int]:
        """The numbers n for which the key `stem(n)` is given, in rising order."""
        opening = stem + "("
        return sorted(int(name[len(opening) : -1]) for name in self.given if name.startswith(opening))

    def put(self, name: str, text: str, where: Where, numbers: Numbers, log: MessageLog) -> None:
        """Convert a key's value from its `text`, and keep it. The first of two equal keys wins."""
        if name in self.given:
            log.warn(where, f"{name} is repeated. The one on line {self.places[name].line} is used; remove one.")
            return
        self.given[name] = self._key(name).convert(name, text, where, numbers, log)
        self.places[name] = where

    def require(self, names: Iterable[str], log: MessageLog) -> None:
        """Report each of these keys that is not given."""
        for name in names:
            if name not in self.given:
                log.error(self.section.where, f"{name} is missing{self.section.as_a_place}. Add a line for it.")

    def require_declared(self, log: MessageLog) -> None:
        """Report each missing key that has no default. Numbered keys are left to the caller."""
        self.require((name for name, key in self.keys.items() if key.required and not name.endswith("()")), log)


def report_stray(entry: Entry, known: Names, section: Section, log: MessageLog, spelling: str | None = None) -> None:
    """Refuse a key that nearly matches a `known` one. Warn of one that belongs elsewhere, and of any other.

    `spelling` is the key as it would be declared, such as Fraction() for Fraction(0). By default it is as written.
    """
    key_and_place = f"{quoted(entry.key)}{section.as_a_place}"
    spelling = spelling or entry.key
    if home := declarations.home_of(spelling):
        log.warn(entry.where, f"{quoted(entry.key)} is ignored{section.as_a_place}. It belongs in {home}.")
        return
    near = known.nearest(spelling) or known.nearest(spelling.removesuffix("()"))
    if not near:
        log.warn(entry.where, f"unknown key {key_and_place} is ignored. Begin a comment with '/'.")
        return
    if near.endswith("()"):
        numbered = _NUMBERED.fullmatch(entry.key)
        near = _with_number(near, numbered[2] if numbered else 0)
    log.error(entry.where, f"unknown key {key_and_place}. Did you mean {quoted(near)}?")


def _with_number(declared_name: str, number: int | str) -> str:
    """A numbered key's name, such as Fraction(2) from Fraction()."""
    return f"{declared_name.removesuffix('()')}({number})"


@cache
def _key_names(names: tuple[str, ...]) -> Names:
    return Names("key", names)


def read_settings(section: Section, declared: Mapping[str, Key], numbers: Numbers, log: MessageLog) -> Settings:
    """Convert a section's entries by the `declared` keys, and report the keys that are unknown or missing."""
    settings = Settings(section, declared)
    known = _key_names(tuple(declared))
    for entry in section.entries:
        numbered = _NUMBERED.fullmatch(entry.key)
        spelling = numbered[1] + "()" if numbered else entry.key
        declared_name = known.find(spelling, entry.where)
        if declared_name is None:
            report_stray(entry, known, section, log, spelling)
        elif declared_name.endswith("()") and not numbered:
            log.error(entry.where, f"{quoted(entry.key)} has no number. Write {_with_number(declared_name, 0)}.")
        else:
            name = _with_number(declared_name, int(numbered[2])) if numbered else declared_name
            settings.put(name, value_text(entry, declared[declared_name], log), entry.where, numbers, log)
    settings.require_declared(log)
    return settings
