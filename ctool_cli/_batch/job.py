"""What a worker is told, and the files through which it gets its share of the tables."""

from pathlib import Path
from typing import Literal

import numpy as np

from .._arrays import Indices
from .._errors import Where
from .._frozen import frozen
from .._model.description import Run

SCALE = "SupplyScale"
"""An output column that can be asked for beside those of the detail table."""
EVERY_FIELDS_CLIMATE = "all fields"
"""The name of the one series of a climate table that names none."""
FIELD_COLUMNS = ("line", "series", "area")
"""Each row of the file "fields" has these, and then the parameter columns, as 64-bit floats."""


def supply_record(has_isotope: bool) -> np.dtype[np.void]:
    """A row of a chunk's supply file."""
    fields = [("field", "<i4"), ("date", "<i4"), ("product", "<i4"), ("amount", "<f8")]
    return np.dtype(fields + [("content", "<f8")] * has_isotope)


@frozen
class StoredSupply:
    stem: Path  # The files are STEM-<chunk>.
    rows: Indices  # In each.
    average: bool


@frozen
class StoredClimate:
    path: Path
    shape: tuple[int, ...]  # Of a series.
    phase: Indices | None  # If the file has the series' factors, not their values.


@frozen
class Template:
    """The runs that each field goes through. The last gives the output."""

    runs: tuple[Run, ...]
    columns: tuple[str, ...]  # The parameter columns of the fields table, as written.
    assigned: dict[str, dict[str, str]]  # For each run, the column of each parameter.


@frozen
class BatchJob:
    """Small enough to send with each task. The tables are in `scratch`, which every worker must see."""

    template: Template
    scratch: Path
    parts: Path
    part_format: Literal["parquet", "arrow", "csv"] | None
    fields: Where  # The table.
    count: int
    chunk_size: int
    name_bytes: int  # The width of each name in the file "names".
    ascii_names: bool
    supply: dict[str, StoredSupply]  # For the runs that take it from a table.
    climate: dict[str, StoredClimate]
    steps: Indices
    columns: tuple[str, ...]
    totals: bool
    compiled: bool
    has_corrected_yields: bool  # Whether ctool 0.1.0 would have made another supply of its table of yields.

    @property
    def chunks(self) -> int:
        return -(-self.count // self.chunk_size)

    def part(self, chunk: int) -> Path:
        return self.parts / f"part-{chunk:06d}.{self.part_format}"
