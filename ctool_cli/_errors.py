"""Faults, warnings and the places they point to."""

from collections import Counter
from collections.abc import Iterable, Iterator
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


class _TooManyFaults(InputError):
    """Ends the reading, with all faults so far."""


class Report:
    """Collects messages, each once, so that reading can go on after a fault."""

    def __init__(self) -> None:
        self.errors: dict[str, None] = {}
        self.warnings: dict[str, None] = {}
        self.notes: dict[str, None] = {}
        self._warnings_in: Counter[Path | str] = Counter()

    def error(self, where: Where, message: str) -> None:
        self._add_errors([f"{where}: {message}"])

    def _add_errors(self, faults: Iterable[str]) -> None:
        self.errors.update(dict.fromkeys(faults))
        if len(self.errors) > _limits.FAULTS:
            raise _TooManyFaults(
                *self.errors, f"reading stopped after {_limits.FAULTS} faults. Are these the right files?"
            )

    def warn(self, where: Where, message: str) -> None:
        if self._warnings_in[where.source] <= _limits.MESSAGES and (text := f"{where}: {message}") not in self.warnings:
            self._warnings_in[where.source] += 1
            if self._warnings_in[where.source] > _limits.MESSAGES:
                text = f"{Where(where.source)}: further warnings are not shown."
            self.warnings[text] = None

    def note(self, where: Where, message: str) -> None:
        self.notes[f"{where}: {message}"] = None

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
