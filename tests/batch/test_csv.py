"""The fast CSV reader gives the cells, line numbers and faults of the plain one, which has tests of its own."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ctool_cli._batch import csv_parts, supply
from ctool_cli._batch.tables import TableSource
from ctool_cli._errors import InputError, MessageLog

ODD_LINES = [
    "",
    "# a comment",
    "||||",
    '"two\nlines"|7|P|1|',
    ' "spaced"|7|P|1|',
    '"a ""b"""|7|P|1|',
    "#5| 7 | P |2e0|a note",
    "short|7|P|1",
    "mårk|7.0|P|+1|",
    "long|7|P|1||surplus",
    "bad|7|P|one|",
    "hex|0x7|P|1|",
    "nan|7|P|nan|",
    "empty|7|P||",
    "point|7|P|1.234|",
    'comma|7|P|"1,234"|',
]


def read(path):
    log, found = MessageLog(), []
    try:
        source = TableSource.of(path, supply.FORM, log)
        for block in source.blocks(supply.read_columns(source, log), log):
            texts, codes = block.distinct("field")
            numbers = (block.numbers(name).tolist() for name in ("month", "amount"))
            found += zip(block.lines.numbers.tolist(), texts.take(codes).to_pylist(), *numbers, strict=True)
    except InputError as error:
        return sorted(error.faults)
    return found


@given(
    st.lists(st.tuples(st.integers(0, 300), st.sampled_from(ODD_LINES)), max_size=3),
    st.sampled_from([",.", ";,", ";.", "\t,"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8-sig", "cp1252", "utf-16"]),
)
def test_same_as_the_plain_reader(tmp_path_factory, odd, marks, line_end, encoding):
    separator, mark = marks
    lines = [f"f{i // 9}|{i % 12 + 1}|P|{i % 5}{mark}{i % 7}5|" for i in range(300)]
    for position, line in odd:
        lines.insert(position, line)
    path = tmp_path_factory.mktemp("csv") / "supply.csv"
    text = "\n".join(["A title", "field|month|product|amount|note", *lines]).replace("|", separator)
    path.write_bytes(text.replace("\n", line_end).encode(encoding))
    plain = read(path)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(csv_parts, "_SMALL", 100)
        patch.setattr(csv_parts, "_PIECE", 1000)
        assert read(path) == plain


def test_danish_excel_takes_the_fast_path(tmp_path, monkeypatch):
    path, slow = tmp_path / "supply.csv", []
    path.write_bytes(("field;month;product;amount\r\n" + "mårk;7;P;0,25\r\n" * 100_000 + ";;;\r\n").encode("cp1252"))
    plainly = csv_parts.part_of
    monkeypatch.setattr(csv_parts, "part_of", lambda rows, *more: slow.extend(rows) or plainly(rows, *more))
    found = read(path)
    assert found[-1] == (100_001, "mårk", 7, 0.25)
    assert np.sum([row[-1] for row in found]) == 25_000
    assert len(slow) < len(found) / 10  # The first lines, and those around the empty row.
