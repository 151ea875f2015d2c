"""What a user asks of a batch."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from .._frozen import frozen
from .._model.overrides import Override


@frozen
class BatchRequest:
    """The arguments of `ctool batch`. Give them by name."""

    control: Path
    fields: Path
    rows: str  # Which times the output has a row for, as in --rows.
    columns: Sequence[str]  # Of the detail table, for the output.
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
    chunk_size: int | None = None  # Fields in a task.
    restart: bool = False  # Whether to discard the chunks of an interrupted batch.

    @property
    def tables(self) -> dict[str, Path]:
        """By their options."""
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
    def part_format(self) -> Literal["parquet", "arrow", "csv"] | None:
        """Parquet parts are the output itself. The others are joined into one file."""
        if self.output is None:
            return None
        suffix = self.output.suffix.lower()
        return "csv" if suffix == ".csv" else "arrow" if suffix in (".parquet", ".xlsx") else "parquet"
