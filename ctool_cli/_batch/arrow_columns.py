"""Converts single Arrow columns, whose type is whatever the program that wrote the table chose."""

import uuid

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._arrays import Mask

_UUID = pa.binary(16)
_EXACT_WHOLE_NUMBERS = 2.0**53  # A float holds every whole number below this.


def as_mask(column: pa.Array) -> Mask:
    return np.asarray(column.to_numpy(zero_copy_only=False), bool)


def holds_text(column: pa.Array) -> bool:
    return bool(pa.types.is_string(column.type) or pa.types.is_large_string(column.type))


def holds_numbers(column: pa.Array) -> bool:
    """Whether the column can be cast to floats. That includes a column with nothing but empty cells."""
    tests = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_null)
    return any(test(column.type) for test in tests)


def matching(texts: pa.Array, pattern: str) -> Mask:
    """Which of the texts contain a match of the regular expression."""
    return as_mask(pc.match_substring_regex(texts, pattern))


def as_texts(column: pa.Array) -> pa.Array:
    """The cells as people would write them, with "" for an empty one.

    So 12345678901 keeps its digits even if it is stored as a float, and a UUID has its dashes.
    """
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if isinstance(column, pa.ExtensionArray):
        column = column.storage
    if column.type == _UUID:
        return pa.array([str(uuid.UUID(bytes=cell)) if cell else "" for cell in column.to_pylist()], pa.string())
    texts = column.cast(pa.string())
    if pa.types.is_floating(column.type):
        is_whole = pc.and_(pc.equal(column, pc.floor(column)), pc.less(pc.abs(column), _EXACT_WHOLE_NUMBERS))
        digits = column.cast(pa.int64(), safe=False).cast(pa.string())
        texts = pc.if_else(is_whole, digits, texts)
    return texts.fill_null("")


def local_times(column: pa.Array) -> pa.Array:
    """Timestamps in whole seconds, as the clock shows them in the column's time zone.

    Python does the converting, since on Windows Arrow knows no zones.
    """
    column = column.cast(pa.timestamp("s", column.type.tz), safe=False)
    if column.type.tz is None:
        return column
    instants = column.unique()
    on_the_clock = [instant.replace(tzinfo=None) if instant else None for instant in instants.to_pylist()]
    positions = pc.index_in(column.cast(pa.int64()), instants.cast(pa.int64()))
    return pa.array(on_the_clock, pa.timestamp("s")).take(positions)
