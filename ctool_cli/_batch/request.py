"""What a user asks of a batch."""

from collections.abc import Sequence
from pathlib import Path

from .._frozen import frozen
from .._model.overrides import Override
from .job import PartFormat

_PART_FORMATS: dict[str, PartFormat] = {".csv": "csv", ".parquet": "arrow", ".xlsx": "arrow"}  # By the output's ending.


@frozen
class BatchRequest:
    """The arguments of `ctool batch`. Give them by name."""

    control: Path
    fields: Path
    rows: str  # Which times the output has a row for, as in --rows.
    columns: Sequence[str]  # The detail table's columns that the output gets. Empty means all.
    run: str | None = None  # The control file's run that every field follows.
    overrides: Sequence[Override] = ()
    supply: Path | None = None
    yields: Path | None = None  # In place of `supply`.
    management: Path | None = None  # A study's table, in place of either.
    scenario: str | None = None  # Which of its scenarios the output run follows.
    crops: Path | None = None  # The user's own, for `yields` or `management`.
    climate: Path | None = None
    output: Path | None = None
    totals: Path | None = None
    chunk_size: int | None = None  # The number of fields in a task. None leaves that to the memory budget.
    restart: bool = False  # Whether to discard the chunks of an interrupted batch.

    @property
    def tables(self) -> dict[str, Path]:
        """The tables that were given, by the names of their options."""
        by_option = {
            "--fields": self.fields,
            "--supply": self.supply,
            "--climate": self.climate,
            "--yields": self.yields,
            "--management": self.management,
            "--crops": self.crops,
        }
        return {option: path for option, path in by_option.items() if path}

    @property
    def part_format(self) -> PartFormat | None:
        """How each chunk's rows are written. None if only the totals are wanted."""
        if self.output is None:
            return None
        return _PART_FORMATS.get(self.output.suffix.lower(), "parquet")

    @property
    def output_folder(self) -> Path | None:
        """The output, if it is a folder of Parquet parts. Only such a batch can resume."""
        return self.output if self.part_format == "parquet" else None

    @property
    def outputs(self) -> list[Path]:
        """The output and the file of totals, as far as they were asked for."""
        return [path for path in (self.output, self.totals) if path]
