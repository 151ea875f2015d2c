"""A study's tables: the sheets of a workbook, or the files of a folder."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

from .._errors import MessageLog, Where, quoted
from .._resources import has_extra, require_extra
from .._text.columns import Column, Form, match_columns
from .._text.headings import bare, spelling
from .._text.lines import Text
from .._text.records import Header, find_header, rows_below
from .._text.sheets import is_workbook, read_sheets
from .._text.table import Table, header_of, table_below

TABLES = ("fields", "weather", "management", "changes", "observed", "settings", "crops")
Match: TypeAlias = Callable[[Header, Form, MessageLog], dict[str, Column]]
_NEEDED = TABLES[:3]
_OPTIONAL = TABLES[3:]
_FOR_PEOPLE = ("notes", "readme", "lists")
_ENDINGS = (".csv", ".parquet", ".xlsx")
_LARGE_BYTES = 2**21


@dataclass
class StudySources:
    path: Path
    log: MessageLog
    found: dict[str, Text | Path] = field(default_factory=dict)

    @property
    def folder(self) -> Path:
        """Where the files that the study names are sought."""
        return self.path if self.path.is_dir() else self.path.parent

    def require(self, names: Iterable[str]) -> None:
        """Raises unless the study has these tables."""
        lacking = [name for name in names if name not in self.found]
        for name in lacking:
            kind = f"{name}.csv" if self.path.is_dir() else f"sheet {quoted(name)} in view"
            self.log.error(
                Where(self.path), f"there is no {kind}. 'ctool study --template farm.xlsx' writes an example."
            )
        if lacking:
            self.log.raise_errors()

    def origin_of(self, name: str) -> Where:
        source = self.found[name]
        return source.at() if isinstance(source, Text) else Where(source)

    @property
    def files(self) -> list[Path]:
        return list(dict.fromkeys(each.path if isinstance(each, Text) else each for each in self.found.values()))

    def _matched(self, header: Header, form: Form, match: Match) -> dict[str, Column]:
        """Raises the faults of this header, and not those found before it."""
        own = MessageLog()
        columns = match(header, form, own)
        self.log.adopt(own)
        return columns

    def tables(self, name: str, form: Form, match: Match = match_columns) -> Iterator[Table]:
        """One table, or a large one part by part. There is none if it may be left out, and has no rows."""
        source, log = self.found.get(name), self.log
        if isinstance(source, Path) and _is_large(source):
            require_extra("batch", f"the table {source.name}")
            from .._batch.tables import TableSource

            large, count = TableSource.of(source, form, log), 0
            columns = self._matched(large.header, form, match)
            with log.catching():
                for block in large.blocks(columns, log, as_text=True):
                    count += len(block)
                    yield block.as_table(large.header)
            if not count and name not in _OPTIONAL:
                raise large.header.where.error("the table has no rows below its header. Add some.")
        elif source is not None:
            text = source if isinstance(source, Text) else read_sheets(source, log)[0]
            if name in _OPTIONAL and not any(line.strip() for line in text.lines):
                return
            header = header_of(text.lines, text.at(), form, log)
            if name not in _OPTIONAL or any(rows_below(text.lines, header, log)):
                table = table_below(text, header, self._matched(header, form, match), log)
                yield table
                table.parser.finish()

    def pass_over_unlike(self, name: str, form: Form) -> None:
        """Leave an optional table unread, with a warning, if it has hardly any of the form's columns.

        It is then one of the user's own that has this name by chance, such as a log of changes to the workbook.
        """
        source = self.found.get(name)
        if source is None or (isinstance(source, Path) and _is_large(source)):
            return
        text = source if isinstance(source, Text) else read_sheets(source, self.log)[0]
        header = find_header(text.lines, text.at(), form.count_known)
        if any(line.strip() for line in text.lines) and (header is None or form.count_known(header.names) < 2):
            words = [spelling(word) for line in text.lines[:1] for word in re.split(r"[,;\t]", line)]
            reasons = [why for each, why in form.not_modelled.items() if any(re.search(each, word) for word in words)]
            cause = f"this table is not read, as it has hardly any of the columns of a study's {name}."
            self.log.warn(text.at(), " ".join([cause, *reasons[:1]]))
            del self.found[name]

    def require_headers(self, wanted: Mapping[str, tuple[Form, Match]]) -> None:
        """Without its header nothing of a table can be checked, so the faults of all headers come first."""
        sound = 0
        for name, (form, match) in wanted.items():
            with self.log.catching():
                next(self.tables(name, form, match), None)
                sound += 1
        if sound < len(wanted):
            self.log.raise_errors()

    def path_of(self, name: str) -> Path | None:
        """As a command would take it."""
        source = self.found.get(name)
        return source.path.with_name(f"{source.path.name}#{source.sheet}") if isinstance(source, Text) else source


def _is_large(path: Path) -> bool:
    suffix = path.suffix.lower()
    return suffix == ".parquet" or (suffix == ".csv" and path.stat().st_size > _LARGE_BYTES and has_extra("batch"))


def _table_named(title: str) -> str | None:
    return next((name for name in TABLES if bare(title).removesuffix("s") == name.removesuffix("s")), None)


def _files_in(folder: Path) -> list[tuple[str, Text | Path]]:
    """Without what Excel puts beside an open workbook, and macOS beside a file on a stick."""
    files = (each for each in sorted(folder.iterdir()) if not each.name.startswith(("~$", ".")))
    return [(each.stem, each) for each in files if each.suffix.lower() in _ENDINGS]


def _sheets_in(workbook: Path, log: MessageLog) -> list[tuple[str, Text | Path]]:
    sheets = read_sheets(workbook, log)
    for hidden in filter(_table_named, sheets[0].hidden_sheets):
        log.warn(Where(workbook, sheet=hidden), "this sheet is hidden, and so is not read. Unhide it to use it.")
    return [(sheet.sheet, sheet) for sheet in sheets]


def is_study(path: Path) -> bool:
    """Whether a workbook or folder has at least two of the tables that a study needs."""
    if path.is_dir():
        titles = [title for title, _ in _files_in(path)]
    elif is_workbook(path):
        titles = [sheet.sheet for sheet in read_sheets(path, MessageLog())]
    else:
        return False
    return len(set(map(_table_named, titles)).intersection(_NEEDED)) >= 2


def open_study(path: Path, log: MessageLog) -> StudySources:
    if not (path.is_dir() or is_workbook(path)):
        raise Where(path).error("a study is a workbook, or a folder with fields.csv, weather.csv and management.csv.")
    sources = StudySources(path, log)
    for title, source in _files_in(path) if path.is_dir() else _sheets_in(path, log):
        name = _table_named(title)
        if name in sources.found:
            other = source.at() if isinstance(source, Text) else Where(source)
            log.error(other, f"this and {sources.origin_of(name or '')} are both the table {name}. Remove one.")
        elif name:
            sources.found[name] = source
        elif isinstance(source, Text) and bare(title) not in _FOR_PEOPLE:
            log.note(source.at(), f"this sheet is not read. A study has {', '.join(TABLES)}.")
    log.raise_errors()
    return sources
