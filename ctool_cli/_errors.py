"""Faults, warnings and the places they point to."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from . import _limits

_STOPPED = f"reading stopped after {_limits.FAULTS} faults, so there may be more. Are these the right files?"
_LONGEST_QUOTATION = 100
_LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"


class CtoolError(Exception):
    """Anything that ctool refuses or cannot do. The message gives the cause and the remedy."""


class InputError(CtoolError):
    """Bad input. `faults` holds one message for each fault found."""

    def __init__(self, *faults: "str | Message") -> None:
        super().__init__(*map(str, faults))
        self._messages = tuple(as_message(fault) for fault in faults)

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


def _printable(character: str) -> str:
    """The character itself if it can be printed; a blank for a tab or a line break; and else a question mark."""
    if character.isprintable():
        return character
    return " " if character.isspace() else "?"


def quoted(text: str) -> str:
    """A user's text for a message: in quotation marks, short, and without control characters."""
    if len(text) > _LONGEST_QUOTATION:
        text = text[: _LONGEST_QUOTATION - len("...")] + "..."
    return "'" + "".join(map(_printable, text)) + "'"


def counted(count: int, noun: str) -> str:
    """A number with its noun, such as "1 field" or "2,500 fields"."""
    ending = "" if count == 1 else "s"
    return f"{count:,} {noun}{ending}"


def column_letters(position: int) -> str:
    """A spreadsheet's name for a column: A for 0, and AA for 26."""
    full_rounds, last = divmod(position, len(_LETTERS))
    before = column_letters(full_rounds - 1) if full_rounds > 0 else ""
    return before + _LETTERS[last]


@dataclass(frozen=True)
class Where:
    """A file and line, a sheet and cell, or another origin of a value, such as `--set`."""

    source: Path | str
    line: int | None = None  # Counted from 1. None if the whole source is meant.
    unit: str = "line"  # What a message calls a line, outside a sheet.
    subject: str = ""  # Whom the line is about, such as a field.
    sheet: str = ""  # Its name, if the source is a workbook.
    column: int | None = None  # Counted from 0. A message names it in a sheet only.

    @property
    def within_source(self) -> str:
        """The line, row or cell alone, such as "line 3" or "cell B7". Empty if the whole source is meant."""
        if not self.line:
            return ""
        if not self.sheet:
            return f"{self.unit} {self.line}"
        if self.column is None:
            return f"row {self.line}"
        return f"cell {column_letters(self.column)}{self.line}"

    def __str__(self) -> str:
        source = shown(self.source) if isinstance(self.source, Path) else self.source
        sheet = f"sheet {quoted(self.sheet)}" if self.sheet else ""
        details = [part for part in (sheet, self.within_source, self.subject) if part]
        return ", ".join([source, *details])

    def error(self, cause: str) -> InputError:
        """The error to raise for a fault at this place."""
        return InputError(Message(self, cause))


@dataclass(frozen=True)
class Message:
    """A fault, a warning or a note: what is the matter, and where."""

    where: Where | None  # None if it concerns no one place, or if the cause names the place itself.
    cause: str  # With the remedy, if there is one.
    is_shown_last: bool = False  # Whether a command holds it back until the end of its output, where it is seen.

    def __str__(self) -> str:
        return self.cause if self.where is None else f"{self.where}: {self.cause}"


def as_message(message: str | Message) -> Message:
    """A message as it is, and a plain text as a message without a place."""
    return message if isinstance(message, Message) else Message(None, str(message))


def messages_of(error: CtoolError) -> tuple[Message, ...]:
    """The faults that an error stands for, with their places where those are known."""
    return error._messages if isinstance(error, InputError) else (as_message(str(error)),)


class Messages:
    """Messages in the order in which they came. Of those that read the same, the first is kept."""

    def __init__(self, messages: Iterable[str | Message] = ()) -> None:
        self._by_text: dict[str, Message] = {}
        self.add(*messages)

    def add(self, *messages: str | Message) -> None:
        for message in messages:
            self._by_text.setdefault(str(message), as_message(message))

    def __iter__(self) -> Iterator[Message]:
        return iter(self._by_text.values())

    def __len__(self) -> int:
        return len(self._by_text)

    def __contains__(self, message: object) -> bool:
        return str(message) in self._by_text

    @property
    def first(self) -> Message:
        return next(iter(self))

    @property
    def texts(self) -> tuple[str, ...]:
        """Each message as the user reads it, with its place."""
        return tuple(self._by_text)


class _TooManyFaults(InputError):
    """Raised with all the faults so far, when there are so many that reading should end."""


class MessageLog:
    """Collects faults, warnings and notes, so that reading can go on after a fault and name all of them at once."""

    def __init__(self) -> None:
        self.errors = Messages()
        self.warnings = Messages()
        self.notes = Messages()
        self._warnings_by_source: Counter[Path | str] = Counter()

    def error(self, where: Where, cause: str) -> None:
        """Record a fault. Raises once there are too many to be worth reading on."""
        self._add_errors([Message(where, cause)])

    def _add_errors(self, faults: Iterable[Message]) -> None:
        """Record these faults, and raise if that makes too many."""
        self.errors.add(*faults)
        if len(self.errors) > _limits.FAULTS:
            raise _TooManyFaults(*self.errors, _STOPPED)

    def warn(self, where: Where, cause: str, is_shown_last: bool = False) -> None:
        """Record a warning. Beyond a limit for each file, one last warning says that there are more.

        One that `is_shown_last` is held back by a command until the end of its output.
        """
        warning = Message(where, cause, is_shown_last)
        if warning in self.warnings:
            return
        self._warnings_by_source[where.source] += 1
        if self._warnings_by_source[where.source] > _limits.MESSAGES:
            too_many = f"there are over {_limits.MESSAGES} warnings, and the rest are not shown."
            warning = Message(Where(where.source), too_many)
        self.warnings.add(warning)

    def warn_of_unread(self, where: Where, headings: Sequence[str]) -> None:
        """Name the columns of a table that nothing uses, all in one warning."""
        if not headings:
            return
        names = ", ".join(map(quoted, headings))
        cause = f"the column {names} is not used." if len(headings) == 1 else f"the columns {names} are not used."
        self.warn(where, cause, is_shown_last=True)

    def forget_unread(self, header: Where) -> None:
        """Take back the warning of a header's unread columns, when one of them turns out to be a fault."""

        def is_that_warning(warning: Message) -> bool:
            if not warning.is_shown_last or warning.where is None:
                return False
            return replace(warning.where, column=None) == header

        self.warnings = Messages(warning for warning in self.warnings if not is_that_warning(warning))

    def note(self, where: Where, cause: str) -> None:
        """Record how something was read, which needs no action."""
        self.notes.add(Message(where, cause))

    def adopt(self, other: "MessageLog") -> None:
        """Take over all the messages of another log, such as that of a trial reading which is now accepted."""
        self.warnings.add(*other.warnings)
        self.notes.add(*other.notes)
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
                self.errors.add(*messages_of(error))
            elif isinstance(error, _TooManyFaults):
                raise
            else:
                self._add_errors(messages_of(error))

    def raise_errors(self) -> None:
        """Raise the faults so far, if there are any."""
        if self.errors:
            raise InputError(*self.errors)


class DeafLog(MessageLog):
    """A log that forgets its faults. It serves a trial reading, in which any number of them is passed over."""

    def error(self, where: Where, cause: str) -> None:
        pass
