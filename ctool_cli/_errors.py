"""Faults, warnings and the places they point to."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from . import _limits

_STOPPED = f"reading stopped after {_limits.FAULTS} faults, so there may be more. Are these the right files?"
_MANY_REPEATS = 4


class CtoolError(Exception):
    """Anything that ctool refuses or cannot do. The message gives the cause and the remedy."""


class InputError(CtoolError):
    """Bad input. `faults` holds one message for each fault found."""

    @property
    def faults(self) -> tuple[str, ...]:
        return self.args

    def __str__(self) -> str:
        return "\n".join(self.faults)


def shown(path: Path) -> str:
    """A path as the user would type it from the working folder."""
    try:
        return str(path.absolute().relative_to(Path.cwd()))
    except (ValueError, OSError):
        return str(path)


def quoted(text: str) -> str:
    """A user's text for a message: short, and without control characters."""
    short = text if len(text) <= 100 else text[:97] + "..."
    return "'" + "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in short) + "'"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def column_letters(position: int) -> str:
    """A spreadsheet's name for a column: A for 0, and AA for 26."""
    return (column_letters(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)


@dataclass(frozen=True)
class Where:
    """A file and line, a sheet and cell, or another origin of a value, such as `--set`."""

    source: Path | str
    line: int | None = None
    unit: str = "line"
    subject: str = ""  # Whom the line is about, such as a field.
    sheet: str = ""
    column: int | None = None  # Named in a sheet only.

    def __str__(self) -> str:
        parts = [shown(self.source) if isinstance(self.source, Path) else self.source]
        if self.sheet:
            parts.append(f"sheet {quoted(self.sheet)}")
        if self.line and self.sheet:
            parts.append(
                f"row {self.line}" if self.column is None else f"cell {column_letters(self.column)}{self.line}"
            )
        elif self.line:
            parts.append(f"{self.unit} {self.line}")
        return ", ".join([*parts, self.subject] if self.subject else parts)

    def error(self, message: str) -> InputError:
        return InputError(f"{self}: {message}")


class _TooManyFaults(InputError):
    """Ends the reading, with all faults so far."""


class MessageLog:
    """Collects messages, each once, so that reading can go on after a fault."""

    def __init__(self) -> None:
        self.errors: dict[str, None] = {}
        self.warnings: dict[str, str] = {}  # For each, the message without its place; as in the next.
        self.notes: dict[str, str] = {}
        self.closing: set[str] = set()  # The warnings that are best seen at the very end of a command's output.
        self._warnings_in: Counter[Path | str] = Counter()

    def error(self, where: Where, message: str) -> None:
        self._add_errors([f"{where}: {message}"])

    def _add_errors(self, faults: Iterable[str]) -> None:
        self.errors.update(dict.fromkeys(faults))
        if len(self.errors) > _limits.FAULTS:
            raise _TooManyFaults(*self.errors, _STOPPED)

    def warn(self, where: Where, message: str) -> None:
        if self._warnings_in[where.source] <= _limits.MESSAGES and (text := f"{where}: {message}") not in self.warnings:
            self._warnings_in[where.source] += 1
            if self._warnings_in[where.source] > _limits.MESSAGES:
                message = f"there are over {_limits.MESSAGES} warnings, and the rest are not shown."
                text = f"{Where(where.source)}: {message}"
            self.warnings[text] = message

    def warn_of_unread(self, where: Where, headings: Sequence[str]) -> None:
        """Name the columns of a table that nothing uses, all in one warning."""
        names = ", ".join(map(quoted, headings))
        if headings:
            message = f"the column {names} is not used." if len(headings) == 1 else f"the columns {names} are not used."
            self.warn(where, message)
            self.closing.add(f"{where}: {message}")

    def note(self, where: Where, message: str) -> None:
        self.notes[f"{where}: {message}"] = message

    def adopt(self, other: "MessageLog") -> None:
        """Take over the messages of a trial reading."""
        self.warnings |= other.warnings
        self.notes |= other.notes
        self.closing |= other.closing
        self._add_errors(other.errors)

    @property
    def stopped(self) -> bool:
        """Whether reading ended at the limit on faults, so that there may be more."""
        return _STOPPED in self.errors

    @contextmanager
    def catching(self, outermost: bool = False) -> Iterator[None]:
        """Record an `InputError` from the block, and go on after it. Too many faults end all but the `outermost`."""
        try:
            yield
        except InputError as error:
            if outermost:
                self.errors.update(dict.fromkeys(error.faults))
            elif isinstance(error, _TooManyFaults):
                raise
            else:
                self._add_errors(error.faults)

    def raise_errors(self) -> None:
        if self.errors:
            raise InputError(*self.errors)


class DeafLog(MessageLog):
    """For a trial reading, in which any number of faults is passed over."""

    def error(self, where: Where, message: str) -> None:
        pass


def grouped(messages: Mapping[str, str]) -> list[str]:
    """A report's warnings or notes, with those that differ in their place alone given once, with a count."""
    alike: dict[str, list[str]] = {}
    for text, message in messages.items():
        alike.setdefault(message, []).append(text)
    lines = []
    for message, (first, *others) in alike.items():
        if not others:
            lines.append(first)
            continue
        places = [text.removesuffix(f": {message}") for text in others[:2]] + ["..."] * (len(others) > 2)
        lines.append(f"{first} ({len(others) + 1:,} times; also in {'; '.join(places)})")
    return lines


def without_repeats(faults: Iterable[str]) -> list[str]:
    """The faults, with one that repeats on many lines given once. It is the same if only its numbers differ."""
    alike: dict[str, list[str]] = {}
    for fault in faults:
        place, _, message = fault.partition(": ")
        file_and_column = re.sub(r"(, (?:line|row|cell) [A-Z]*)[0-9]+.*", r"\1", place)
        alike.setdefault(file_and_column + re.sub(r"[-+]?[0-9]+(?:[.,][0-9]+)?", "0", message), []).append(fault)
    lines = []
    for same in alike.values():
        if len(same) < _MANY_REPEATS:
            lines += same
        else:
            last = re.search(r"(?:line|row|cell) [A-Z]*[0-9]+", same[-1].partition(": ")[0])
            lines.append(f"{same[0]} (The like {len(same):,} times{f', down to {last[0]}' if last else ''}.)")
    return lines
