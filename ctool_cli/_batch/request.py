"""What a user asks of a batch."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from .._frozen import frozen
from .._model.overrides import Override


@frozen
class Request:
    control: Path
    run: str | None
    overrides: Sequence[Override]
    fields: Path
    supply: Path | None
    climate: Path | None
    output: Path | None
    totals: Path | None
    rows: str
    columns: Sequence[str]
    chunk_size: int | None
    restart: bool
    yields: Path | None = None
    crops: Path | None = None

    @property
    def tables(self) -> dict[str, Path]:
        """By their options."""
        given = {"--fields": self.fields, "--supply": self.supply, "--climate": self.climate}
        return {
            option: path for option, path in (given | {"--yields": self.yields, "--crops": self.crops}).items() if path
        }

    @property
    def part_format(self) -> Literal["parquet", "arrow", "csv"] | None:
        """Parquet parts are the output itself. The others are joined into one file."""
        if self.output is None:
            return None
        suffix = self.output.suffix.lower()
        return "csv" if suffix == ".csv" else "arrow" if suffix in (".parquet", ".xlsx") else "parquet"
