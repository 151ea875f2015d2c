"""Reads a CSV file of any size with Arrow's reader, and gives the same cells and line numbers as the plain one.

The file is cut into pieces at line ends. A piece in which anything is unusual, such as a blank line, a comment or a
fault, is halved until it is small, and that is left to the plain reader. So only the lines around it are slow.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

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

TEXT_COLUMNS = ("field", "climate", "product", "run", "date")
_WHOLE_COLUMNS = ("year", "month", "day")
_PIECE = 2**22  # The bytes that are read at once.
_SMALL = 2**15  # A piece of up to so many bytes goes to the plain reader.
_SMALL_PIECES_AS_TEXT = 8  # A piece up to so many times larger is tried as text, if Arrow cannot convert its numbers.
_LONGEST_LINE_BYTES = 4 * _limits.LINE_LENGTH
_MOST_LINES_IN_A_CELL = 100  # How far back a cut may move, to get out of quotation marks.
_CODED_TEXT = pa.dictionary(pa.int32(), pa.binary())
_ODD_TEXT = re.compile('[\x00-\x1f"\ufeff\u200b]')
_LINE_END = re.compile(rb"\r\n?|\n")


class RawRows(NamedTuple):
    """Some consecutive rows of a table, as a file's reader gives them."""

    columns: dict[str, pa.Array]
    line_numbers: Indices


def part_of(rows: list[tuple[int, list[str]]], positions: Mapping[str, int]) -> RawRows:
    """The columns at these `positions`, as text. Each of the `rows` is a line number and that line's cells."""
    columns = {}
    for name, position in positions.items():
        columns[name] = pa.array([cells[position] for _, cells in rows], pa.string())
    return RawRows(columns, np.array([number for number, _ in rows]))


def _cut(data: bytes, before: int) -> int:
    """The place just after the last line end in `data[:before]`, or 0 if there is none.

    If that is within quotation marks, a line end shortly before it that is outside them is taken instead.
    """
    line_end = b"\n"
    if data.find(line_end, 0, before) < 0:
        line_end = b"\r"
        before -= 1  # A last \r may be the first half of \r\n.
    last = data.rfind(line_end, 0, before) + 1
    if b'"' not in data:
        return last
    cut = last
    quotes_before_cut = data.count(b'"', 0, cut)
    for _ in range(_MOST_LINES_IN_A_CELL):
        if cut == 0:
            break
        if quotes_before_cut % 2 == 0:
            return cut
        line_start = data.rfind(line_end, 0, cut - 1) + 1
        quotes_before_cut -= data.count(b'"', line_start, cut)
        cut = line_start
    return last


def _pieces(blocks: Iterator[bytes], lines_to_skip: int) -> Iterator[bytes]:
    """A file's `blocks` of bytes, without its first lines, and cut anew so that each ends with a whole line."""
    rest = b""
    for block in blocks:
        data = rest + block
        while lines_to_skip:
            line_end = _LINE_END.search(data)
            if line_end is None:
                break
            data = data[line_end.end() :]
            lines_to_skip -= 1
        cut = _cut(data, len(data))
        if not cut and len(data) > _LONGEST_LINE_BYTES:
            cut = len(data)  # The plain reader will refuse a line of this length.
        if cut and not lines_to_skip:
            yield data[:cut]
            data = data[cut:]
        rest = data
    if rest and not lines_to_skip:
        yield rest


def _line_count(data: bytes) -> int:
    line_ends = data.count(b"\n")
    return line_ends if data.endswith(b"\n") else line_ends + 1


def _may_have_hexadecimals(data: bytes) -> bool:
    """Whether the data have something like 0x1F, which Arrow would accept as an integer."""
    return any(x in data and b"0" + x in data for x in (b"x", b"X"))  # The search for one byte is much faster.


def _ordinary(column: pa.Array, name: str | None, encoding: str) -> pa.Array | None:
    """The column with its texts decoded and trimmed, or None if it has anything that the plain reader must judge.

    The `name` is None for a column without a heading, in which any text at all is unusual.
    """
    if column.type != _CODED_TEXT:
        if column.null_count:  # The rows of a run that repeats each year have no year.
            return column if name == "year" else None
        is_within_limits = (np.abs(column.to_numpy()) <= _limits.MAGNITUDE).all()
        return column if is_within_limits else None
    texts = [text.decode(byte_encoding(encoding), "replace").strip() for text in column.dictionary.to_pylist()]
    is_unusual = _ODD_TEXT.search("".join(texts)) if name else any(texts)
    if is_unusual:
        return None
    return pa.DictionaryArray.from_arrays(column.indices, pa.array(texts, pa.string()), safe=False)


def _shows_data(column: pa.Array) -> bool:
    """Whether this column proves that no row is empty or a comment."""
    if not pa.types.is_dictionary(column.type):
        return not column.null_count
    return not pc.any(pc.match_substring_regex(column.dictionary, "^#|^$")).as_py()


@dataclass
class CsvReader:
    """Reads the rows below a CSV file's header, once.

    With a `parser`, sound numbers come as numbers, and whatever comes as text is for that parser to judge.
    Without one, all cells come as text.
    """

    path: Path
    encoding: str
    header: Header
    positions: Mapping[str, int]  # Of the columns to be read, by their names.
    parser: Numbers | None
    log: MessageLog
    marks_used: set[str] = field(default_factory=set)  # The decimal marks of numbers that the parser has not seen.
    line: int = 0  # The number of the next line to be read.

    def parts(self) -> Iterator[RawRows]:
        """All rows, some at a time. The first come as text, so that the parser can learn the decimal mark."""
        header_line = self.header.where.line or 0
        self.line = header_line + 1
        blocks = byte_blocks(self.path, self.encoding, _PIECE, self.log)
        for number, piece in enumerate(_pieces(blocks, header_line)):
            is_a_large_first = number == 0 and len(piece) > _SMALL
            cut = _cut(piece, _SMALL) if is_a_large_first else 0
            if cut:
                yield from self._plainly(piece[:cut])
                piece = piece[cut:]
            yield from self._parts_of(piece)

    def _plainly(self, data: bytes) -> Iterator[RawRows]:
        """The rows in some whole lines, by the plain reader, which reports their faults."""
        lines = lines_in(data, self.encoding, self.line, self.path)
        rows = list(rows_from(lines, self.line, self.header, self.log))
        self.line += len(lines)
        if rows:
            yield part_of(rows, self.positions)

    def _parts_of(self, data: bytes) -> Iterator[RawRows]:
        """The rows in some whole lines: by Arrow if they are all ordinary, and else half by half."""
        if len(data) <= _SMALL or self.header.separator == " ":  # Arrow cannot split at runs of blanks.
            yield from self._plainly(data)
            return
        decimal_mark = self.parser.likely_mark if self.parser else None
        columns = self._ordinary_columns(data, decimal_mark)
        if not columns and decimal_mark and len(data) <= _SMALL_PIECES_AS_TEXT * _SMALL:
            columns = self._ordinary_columns(data, decimal_mark=None)
        if columns:
            first_line = self.line
            self.line += len(next(iter(columns.values())))
            yield RawRows(columns, np.arange(first_line, self.line))
        elif cut := _cut(data, len(data) // 2):
            yield from self._parts_of(data[:cut])
            yield from self._parts_of(data[cut:])
        else:
            yield from self._plainly(data)

    def _types(self, data: bytes, decimal_mark: str | None) -> dict[int, pa.DataType]:
        """Arrow's type for each column that is used, by position; and for those without a name, which must be empty."""
        whole_number = pa.float64() if _may_have_hexadecimals(data) else pa.int32()
        types = {position: _CODED_TEXT for position, name in enumerate(self.header.names) if position and not name}
        for name, position in self.positions.items():
            if not decimal_mark or name in TEXT_COLUMNS:
                types[position] = _CODED_TEXT
            elif name in _WHOLE_COLUMNS:
                types[position] = whole_number
            else:
                types[position] = pa.float64()
        return types

    def _arrow_table(self, data: bytes, decimal_mark: str | None) -> pa.Table | None:
        """The data as Arrow reads them, with each column named by its position. None unless each line is one row."""
        types = {str(position): kind for position, kind in self._types(data, decimal_mark).items()}
        all_columns = [str(position) for position in range(len(self.header.names))]
        has_quotes = b'"' in data
        try:
            table = pa_csv.read_csv(
                pa.BufferReader(data),
                pa_csv.ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=all_columns),
                pa_csv.ParseOptions(
                    delimiter=self.header.separator, quote_char='"' if has_quotes else False, ignore_empty_lines=False
                ),
                pa_csv.ConvertOptions(
                    column_types=types,
                    include_columns=list(types),
                    null_values=[""] if "run" in self.positions else [],
                    decimal_point=decimal_mark or ".",
                ),
            )
        except pa.ArrowInvalid:
            return None
        if has_quotes and table.num_rows != _line_count(data):
            return None
        return table

    def _ordinary_columns(self, data: bytes, decimal_mark: str | None) -> dict[str, pa.Array] | None:
        """The columns by name, or None unless each line is an ordinary row. Without a mark, numbers stay text."""
        table = self._arrow_table(data, decimal_mark)
        if table is None:
            return None
        name_at = {str(position): name for name, position in self.positions.items()}
        columns = {}
        for position, chunked in zip(table.column_names, table.columns, strict=True):
            name = name_at.get(position)
            column = chunked.chunk(0) if chunked.num_chunks == 1 else chunked.combine_chunks()
            column = _ordinary(column, name, self.encoding)
            if column is None:
                return None
            if name is not None:
                columns[name] = column
        if not any(map(_shows_data, columns.values())):
            return None
        if decimal_mark:
            self.marks_used.add(decimal_mark)
        return columns
