"""What a worker is told, and the files through which it gets its share of the tables."""

from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np

from .._arrays import Indices
from .._errors import Where
from .._frozen import frozen
from .._model.description import Run

PartFormat: TypeAlias = Literal["parquet", "arrow", "csv"]
"""How a chunk's rows are written. Parquet parts are the output itself, and the others are joined into one file."""
SCALE = "SupplyScale"
"""An output column that can be asked for beside those of the detail table."""
EVERY_FIELDS_CLIMATE = "all fields"
"""The name of the one series of a climate table that names none."""
FIELD_COLUMNS = ("line", "series", "area")
"""Each row of the scratch file "fields" has these, and then the parameter columns, as 64-bit floats."""


def groups_needed(count: int, size: int) -> int:
    """How many groups of at most `size` it takes to hold `count` things."""
    return (count + size - 1) // size


def supply_record(run: Run) -> np.dtype[np.void]:
    """The type of a row in a run's supply files. `field` and `product` are positions; `content` is the isotope's."""
    columns = [("field", "<i4"), ("date", "<i4"), ("product", "<i4"), ("amount", "<f8")]
    if run.supply_isotope is not None:
        columns.append(("content", "<f8"))
    return np.dtype(columns)


@frozen
class StoredSupply:
    """One run's supply in the scratch folder, with a file of `supply_record`s for each chunk."""

    stem: Path  # The files are STEM-<chunk>.
    rows: Indices  # [chunk]: how many records its file has.
    average: bool  # Whether the records have no years, and so come each year.


@frozen
class StoredClimate:
    """One run's climate in the scratch folder: a file of floats, with one series after another."""

    path: Path
    shape: tuple[int, ...]  # That of one series: [column, date] for values, and [phase, zone] for factors.
    phase: Indices | None  # [step], if the file has each series' factors. None if it has their values.


@frozen
class Template:
    """The runs that each field goes through. The last gives the output."""

    runs: tuple[Run, ...]
    columns: tuple[str, ...]  # The parameter columns of the fields table, as written.
    assigned: dict[str, dict[str, str]]  # For each run, the column of each parameter.

    @property
    def output_run(self) -> Run:
        return self.runs[-1]


@frozen
class BatchJob:
    """All that a worker needs to do any chunk of a batch.

    It is small enough to send with each task, since the tables are in `scratch`, which every worker must see.
    """

    template: Template
    scratch: Path
    parts: Path  # The folder that gets each chunk's rows.
    part_format: PartFormat | None  # None if only the totals are wanted.
    fields: Where  # The table of fields, for messages.
    count: int  # The number of fields.
    chunk_size: int  # The number of fields in each chunk but the last.
    name_bytes: int  # The width of each name in the scratch file "names".
    ascii_names: bool  # Whether all the fields' names are ASCII, so that CSV output needs no byte order mark.
    supply: dict[str, StoredSupply]  # By the name of each run that takes its supply from a table.
    climate: dict[str, StoredClimate]  # By the name of each run that takes its climate from a table.
    steps: Indices  # The steps of the output run whose starting state gives a row.
    columns: tuple[str, ...]  # The output's columns, after the field and the date.
    totals: bool  # Whether area-weighted totals are wanted.
    compiled: bool  # Whether to step with the Numba kernel.
    has_corrected_yields: bool  # Whether ctool 0.1.0 would have made another supply of its table of yields.

    @property
    def chunks(self) -> int:
        return groups_needed(self.count, self.chunk_size)

    @property
    def writes_a_folder(self) -> bool:
        """Whether the parts themselves are the output. Only such a batch can resume."""
        return self.part_format == "parquet"

    def part(self, chunk: int) -> Path:
        """The file that gets a chunk's rows."""
        return self.parts / f"part-{chunk:06d}.{self.part_format}"
