"""Reads a CSV file of any size with Arrow's reader, and gives the same cells and line numbers as the plain one.

The file is cut into pieces at line ends. A piece in which anything is unusual, such as a blank line, a comment or a
fault, is halved until it is small, and that is left to the plain reader. So only the lines around it are slow.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as pa_csv

from .. import _limits
from .._arrays import Indices
from .._errors import MessageLog
from .._text.cells import Numbers
from .._text.lines import byte_blocks, byte_encoding, lines_in
from .._text.records import Header, rows_from

Part: TypeAlias = tuple[dict[str, pa.Array], Indices]
"""Some rows' columns, and their line numbers."""
TEXT_COLUMNS = ("field", "climate", "product", "run", "date")
_WHOLE_COLUMNS = ("year", "month", "day")
_PIECE = 2**22
_SMALL = 2**15
_CODED = pa.dictionary(pa.int32(), pa.binary())
_ODD_TEXT = re.compile('[\x00-\x1f"\ufeff\u200b]')
_LINE_END = re.compile(rb"\r\n?|\n")


def part_of(rows: list[tuple[int, list[str]]], positions: Mapping[str, int]) -> Part:
    columns = {name: pa.array([row[i] for _, row in rows], pa.string()) for name, i in positions.items()}
    return columns, np.array([number for number, _ in rows])


def _cut(data: bytes, before: int) -> int:
    """Just after a line end that is `before` that place and, if one is near, outside quotation marks. Else 0."""
    mark = b"\n" if data.find(b"\n", 0, before) >= 0 else b"\r"
    end = last = data.rfind(mark, 0, before - (mark == b"\r")) + 1
    quotes = data.count(b'"', 0, end) if b'"' in data else 0
    for _ in range(100):
        if quotes % 2 == 0 or not end:
            return end or last
        start = data.rfind(mark, 0, end - 1) + 1
        quotes, end = quotes - data.count(b'"', start, end), start
    return last


def _pieces(blocks: Iterator[bytes], skipped_lines: int) -> Iterator[bytes]:
    rest = b""
    for block in blocks:
        data = rest + block
        while skipped_lines and (end := _LINE_END.search(data)):
            data, skipped_lines = data[end.end() :], skipped_lines - 1
        cut = _cut(data, len(data)) or len(data) * (len(data) > 4 * _limits.LINE_LENGTH)
        if cut and not skipped_lines:
            yield data[:cut]
            data = data[cut:]
        rest = data
    if rest and not skipped_lines:
        yield rest


@dataclass
class CsvReader:
    """With a `parser`, sound numbers come as numbers. Whatever comes as text is for that parser to judge."""

    path: Path
    encoding: str
    header: Header
    positions: Mapping[str, int]
    parser: Numbers | None
    log: MessageLog
    marks_used: set[str] = field(default_factory=set)  # The decimal marks of numbers that the parser has not seen.
    line: int = 0

    def parts(self) -> Iterator[Part]:
        above = self.header.where.line or 0
        self.line = above + 1
        for number, piece in enumerate(_pieces(byte_blocks(self.path, self.encoding, _PIECE, self.log), above)):
            if number == 0 and len(piece) > _SMALL and (cut := _cut(piece, _SMALL)):  # Shows the decimal mark.
                yield from self._plainly(piece[:cut])
                piece = piece[cut:]
            yield from self._parts_of(piece)

    def _plainly(self, data: bytes) -> Iterator[Part]:
        lines = lines_in(data, self.encoding, self.line, self.path)
        rows = list(rows_from(lines, self.line, self.header, self.log))
        self.line += len(lines)
        if rows:
            yield part_of(rows, self.positions)

    def _parts_of(self, data: bytes) -> Iterator[Part]:
        if len(data) <= _SMALL or self.header.separator == " ":  # Arrow cannot split at runs of blanks.
            yield from self._plainly(data)
            return
        mark = self.parser.likely_mark if self.parser else None
        columns = self._read(data, mark) or (self._read(data, None) if mark and len(data) <= 8 * _SMALL else None)
        if columns:
            count = len(next(iter(columns.values())))
            self.line += count
            yield columns, np.arange(self.line - count, self.line)
        elif cut := _cut(data, len(data) // 2):
            yield from self._parts_of(data[:cut])
            yield from self._parts_of(data[cut:])
        else:
            yield from self._plainly(data)

    def _types(self, data: bytes, mark: str | None) -> dict[int, pa.DataType]:
        """Of the columns that are used, and of those without a name, which must be empty."""
        whole = pa.float64() if any(x in data and b"0" + x in data for x in (b"x", b"X")) else pa.int32()  # No 0x1F.
        types = {position: _CODED for position, name in enumerate(self.header.names) if position and not name}
        for name, position in self.positions.items():
            number = whole if name in _WHOLE_COLUMNS else pa.float64()
            types[position] = number if mark and name not in TEXT_COLUMNS else _CODED
        return types

    def _read(self, data: bytes, mark: str | None) -> dict[str, pa.Array] | None:
        """The columns, if each line is one ordinary row. With a decimal `mark`, numbers are converted."""
        types, names = self._types(data, mark), [str(i) for i in range(len(self.header.names))]
        has_quotes = b'"' in data
        try:
            table = pa_csv.read_csv(
                pa.BufferReader(data),
                pa_csv.ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=names),
                pa_csv.ParseOptions(
                    delimiter=self.header.separator, quote_char='"' if has_quotes else False, ignore_empty_lines=False
                ),
                pa_csv.ConvertOptions(
                    column_types={names[i]: kind for i, kind in types.items()},
                    include_columns=[names[i] for i in types],
                    null_values=[""] if "run" in self.positions else [],
                    decimal_point=mark or ".",
                ),
            )
        except pa.ArrowInvalid:
            return None
        if has_quotes and table.num_rows != data.count(b"\n") + (not data.endswith(b"\n")):
            return None
        columns, used = {}, {position: name for name, position in self.positions.items()}
        for position in types:
            chunks = table.column(names[position])
            column = _checked(
                chunks.chunk(0) if chunks.num_chunks == 1 else chunks.combine_chunks(),
                used.get(position),
                self.encoding,
            )
            if column is None:
                return None
            if position in used:
                columns[used[position]] = column
        if not any(map(_shows_data, columns.values())):
            return None
        self.marks_used |= {mark} if mark else set()
        return columns


def _checked(column: pa.Array, name: str | None, encoding: str) -> pa.Array | None:
    """The column with its texts trimmed, or None if it has anything unusual."""
    if column.type != _CODED:
        if column.null_count:  # The rows of a run that repeats each year have no year.
            return column if name == "year" else None
        return column if (np.abs(column.to_numpy()) <= _limits.MAGNITUDE).all() else None
    decoded = [text.decode(byte_encoding(encoding), "replace").strip() for text in column.dictionary.to_pylist()]
    if _ODD_TEXT.search("".join(decoded)) if name else any(decoded):
        return None
    return pa.DictionaryArray.from_arrays(column.indices, pa.array(decoded, pa.string()), safe=False)


def _shows_data(column: pa.Array) -> bool:
    """Whether this column proves that no row is empty or a comment."""
    if not pa.types.is_dictionary(column.type):
        return not column.null_count
    return not pc.any(pc.match_substring_regex(column.dictionary, "^#|^$")).as_py()
