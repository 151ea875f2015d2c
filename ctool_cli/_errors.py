"""Faults, warnings and the places they point to."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from . import _limits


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


@dataclass(frozen=True)
class Where:
    """A file and line, or another origin of a value, such as `--set`."""

    source: Path | str
    line: int | None = None
    unit: str = "line"
    subject: str = ""  # Whom the line is about, such as a field.

    def __str__(self) -> str:
        source = shown(self.source) if isinstance(self.source, Path) else self.source
        return ", ".join(filter(None, (source, f"{self.unit} {self.line}" if self.line else "", self.subject)))

    def error(self, message: str) -> InputError:
        return InputError(f"{self}: {message}")


class Report:
    """Collects messages, each once, so that reading can go on after a fault."""

    def __init__(self) -> None:
        self.errors: dict[str, None] = {}
        self.warnings: dict[str, None] = {}
        self.notes: dict[str, None] = {}
        self._errors_in: Counter[Path | str] = Counter()
        self._warnings_in: Counter[Path | str] = Counter()

    def error(self, where: Where, message: str) -> None:
        """Record a fault. Gives up on a file, by raising, when it has too many."""
        text = f"{where}: {message}"
        if text not in self.errors:
            self._errors_in[where.source] += 1
            if self._errors_in[where.source] > _limits.MESSAGES:
                raise Where(where.source).error(f"over {_limits.MESSAGES} faults. Is this the right file?")
            self.errors[text] = None

    def warn(self, where: Where, message: str) -> None:
        text = f"{where}: {message}"
        if text not in self.warnings:
            self._warnings_in[where.source] += 1
            if self._warnings_in[where.source] > _limits.MESSAGES:
                text = f"{Where(where.source)}: further warnings are not shown."
            self.warnings[text] = None

    def note(self, where: Where, message: str) -> None:
        self.notes[f"{where}: {message}"] = None

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Record an `InputError` from the block, and go on after it."""
        try:
            yield
        except InputError as error:
            self.errors.update(dict.fromkeys(error.faults))

    def raise_errors(self) -> None:
        if self.errors:
            raise InputError(*self.errors)
