"""A study's tables: the sheets of a workbook, or the files of a folder."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TypeAlias

from .._errors import MessageLog, Where, quoted
from .._resources import has_extra, require_extra
from .._text.columns import Column, Form, match_columns
from .._text.headings import bare, spelling
from .._text.lines import Text
from .._text.records import Header, find_header, rows_below
from .._text.sheets import is_workbook, read_sheets
from .._text.table import CellTable, header_of, table_below

_NEEDED = ("fields", "weather", "management")
_OPTIONAL = ("changes", "observed", "settings", "crops")
_TABLES = (*_NEEDED, *_OPTIONAL)
_SHEETS_FOR_PEOPLE = ("notes", "readme", "lists")  # These are passed over without a note.
_ENDINGS = (".csv", ".parquet", ".xlsx")
_LARGE_BYTES = 2**21  # A larger CSV file is read part by part.

Match: TypeAlias = Callable[[Header, Form, MessageLog], dict[str, Column]]
"""A function that finds a form's columns in a header, and raises if the header has faults."""
_Source: TypeAlias = Text | Path
"""Where a table is: in a workbook's sheet, which is read already, or in a folder's file."""


class HeaderRule(NamedTuple):
    """The columns that a table takes, and how they are found in its header."""

    form: Form
    match: Match = match_columns


def _origin(source: _Source) -> Where:
    return source.at() if isinstance(source, Text) else Where(source)


def _is_large(path: Path) -> bool:
    """Whether a file is read part by part: any Parquet file, and a large CSV file if the extra 'batch' is there."""
    suffix = path.suffix.lower()
    if suffix == ".csv":
        return path.stat().st_size > _LARGE_BYTES and has_extra("batch")
    return suffix == ".parquet"


def _is_blank(text: Text) -> bool:
    return not any(line.strip() for line in text.lines)


def _why_not_modelled(first_line: str, form: Form) -> str | None:
    """The form's explanation, if a word of a table's first line speaks of something that is not modelled."""
    words = [spelling(word) for word in re.split(r"[,;\t]", first_line)]
    for pattern, reason in form.not_modelled.items():
        if any(re.search(pattern, word) for word in words):
            return reason
    return None


@dataclass
class StudySources:
    """The tables that a study has, by name, ready to be read. Get one from `open_study`."""

    path: Path  # The workbook or the folder.
    log: MessageLog
    by_name: dict[str, _Source] = field(default_factory=dict)

    def __contains__(self, name: str) -> bool:
        return name in self.by_name

    @property
    def folder(self) -> Path:
        """Where the files that the study names are sought."""
        return self.path if self.path.is_dir() else self.path.parent

    @property
    def files(self) -> list[Path]:
        """The files that hold the tables, each once."""
        paths = [source.path if isinstance(source, Text) else source for source in self.by_name.values()]
        return list(dict.fromkeys(paths))

    def origin_of(self, name: str) -> Where:
        """The file or sheet of a table that the study has, for messages."""
        return _origin(self.by_name[name])

    def path_of(self, name: str) -> Path | None:
        """A table's path as a command takes it, such as farm.xlsx#crops for a sheet. None if the study lacks it."""
        source = self.by_name.get(name)
        if isinstance(source, Text):
            return source.path.with_name(f"{source.path.name}#{source.sheet}")
        return source

    def require(self, names: Iterable[str]) -> None:
        """Raises unless the study has these tables."""
        lacking = [name for name in names if name not in self]
        for name in lacking:
            kind = f"{name}.csv" if self.path.is_dir() else f"sheet {quoted(name)} in view"
            remedy = "'ctool study --template farm.xlsx' writes an example."
            self.log.error(Where(self.path), f"there is no {kind}. {remedy}")
        if lacking:
            self.log.raise_errors()

    def _text_of(self, source: _Source) -> Text:
        """All the lines of a sheet or a file. Of a workbook in a folder, the first sheet is read."""
        return source if isinstance(source, Text) else read_sheets(source, self.log)[0]

    def _columns_in(self, header: Header, rule: HeaderRule) -> dict[str, Column]:
        """Finds a table's columns. Raises the faults of this header, and not those that were found before it."""
        header_log = MessageLog()
        columns = rule.match(header, rule.form, header_log)
        self.log.adopt(header_log)
        return columns

    def _read_in_parts(self, path: Path, rule: HeaderRule, is_optional: bool) -> Iterator[CellTable]:
        """Yields a large file as several tables. Raises if it has no rows, unless it `is_optional`."""
        require_extra("batch", f"the table {path.name}")
        from .._batch.tables import TableSource

        source = TableSource.of(path, rule.form, self.log)
        columns = self._columns_in(source.header, rule)
        row_count = 0
        with self.log.catching():
            for block in source.blocks(columns, self.log, as_text=True):
                row_count += len(block)
                yield block.as_table(source.header)
        if not row_count and not is_optional:
            raise source.header.where.error("the table has no rows below its header. Add some.")

    def _read_whole(self, text: Text, rule: HeaderRule, is_optional: bool) -> Iterator[CellTable]:
        """Yields the lines as one table, or nothing if it `is_optional` and has no rows."""
        if is_optional and _is_blank(text):
            return
        header = header_of(text.lines, text.at(), rule.form, self.log)
        if is_optional and not any(rows_below(text.lines, header, self.log)):
            return
        table = table_below(text, header, self._columns_in(header, rule), self.log)
        yield table
        table.parser.finish()  # The caller has read its numbers by now, so their forms can be judged together.

    def tables(self, name: str, form: Form, match: Match = match_columns) -> Iterator[CellTable]:
        """Yields the table of this name: whole, or part by part if it is large.

        Nothing is yielded if the study lacks the table, or if it may be left out and has no rows.
        """
        source = self.by_name.get(name)
        rule = HeaderRule(form, match)
        is_optional = name in _OPTIONAL
        if isinstance(source, Path) and _is_large(source):
            yield from self._read_in_parts(source, rule, is_optional)
        elif source is not None:
            yield from self._read_whole(self._text_of(source), rule, is_optional)

    def pass_over_unlike(self, name: str, form: Form) -> None:
        """Leaves an optional table unread, with a warning, if it has fewer than two of the form's columns.

        It is then one of the user's own that has this name by chance, such as a log of changes to the workbook.
        """
        source = self.by_name.get(name)
        if source is None or (isinstance(source, Path) and _is_large(source)):
            return
        text = self._text_of(source)
        header = find_header(text.lines, text.at(), form.count_known)
        is_like_the_form = header is not None and form.count_known(header.names) >= 2
        if is_like_the_form or _is_blank(text):
            return
        message = f"this table is not read, as it has hardly any of the columns of a study's {name}."
        if reason := _why_not_modelled(text.lines[0], form):
            message += f" {reason}"
        self.log.warn(text.at(), message)
        del self.by_name[name]

    def require_headers(self, rules: Mapping[str, HeaderRule]) -> None:
        """Raises the faults of these tables' headers, all at once. Without its header, no table can be checked."""
        sound_count = 0
        for name, rule in rules.items():
            with self.log.catching():
                next(self.tables(name, rule.form, rule.match), None)
                sound_count += 1
        if sound_count < len(rules):
            self.log.raise_errors()


def _table_named(title: str) -> str | None:
    """The table that a sheet's or a file's name stands for, in the singular or the plural. None if there is none."""
    singular = bare(title).removesuffix("s")
    return next((name for name in _TABLES if name.removesuffix("s") == singular), None)


def _files_in(folder: Path) -> list[Path]:
    """The files that may be tables, without what Excel puts beside an open workbook, or macOS beside a copied file."""
    in_view = [path for path in sorted(folder.iterdir()) if not path.name.startswith(("~$", "."))]
    return [path for path in in_view if path.suffix.lower() in _ENDINGS]


def _sheets_in(workbook: Path, log: MessageLog) -> list[Text]:
    """The sheets that are in view. A hidden one with the name of a table gets a warning."""
    sheets = read_sheets(workbook, log)
    for title in sheets[0].hidden_sheets:
        if _table_named(title):
            log.warn(Where(workbook, sheet=title), "this sheet is hidden, and so is not read. Unhide it to use it.")
    return list(sheets)


def is_study(path: Path) -> bool:
    """Whether a workbook or folder has at least two of the tables that a study needs."""
    if path.is_dir():
        titles = [file.stem for file in _files_in(path)]
    elif is_workbook(path):
        titles = [sheet.sheet for sheet in read_sheets(path, MessageLog())]
    else:
        return False
    tables = {_table_named(title) for title in titles}
    return len(tables.intersection(_NEEDED)) >= 2


def open_study(path: Path, log: MessageLog) -> StudySources:
    """Finds the tables of a workbook or folder by their names. Raises if it is neither, or has a table twice."""
    if not (path.is_dir() or is_workbook(path)):
        raise Where(path).error("a study is a workbook, or a folder with fields.csv, weather.csv and management.csv.")
    sources = StudySources(path, log)
    for source in _files_in(path) if path.is_dir() else _sheets_in(path, log):
        title = source.sheet if isinstance(source, Text) else source.stem
        name = _table_named(title)
        if name is None:
            if isinstance(source, Text) and bare(title) not in _SHEETS_FOR_PEOPLE:
                log.note(source.at(), f"this sheet is not read. A study has {', '.join(_TABLES)}.")
        elif name in sources:
            log.error(_origin(source), f"this and {sources.origin_of(name)} are both the table {name}. Remove one.")
        else:
            sources.by_name[name] = source
    log.raise_errors()
    return sources
