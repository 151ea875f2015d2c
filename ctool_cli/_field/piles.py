"""Sorts the rows of a table that may not fit in memory into one scratch file for each chunk of fields."""

import pickle
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from .._frozen import frozen
from .rows import ManagementRow


@frozen
class Piles:
    """The scratch files of one table. Each is a pile: the rows of one chunk of fields."""

    stem: Path  # The files are STEM-<chunk>.
    chunk_size: int  # How many fields a chunk has.

    def _path(self, chunk: int) -> Path:
        return self.stem.with_name(f"{self.stem.name}-{chunk}")

    def add(self, rows: Iterable[tuple[int, str, ManagementRow]]) -> None:
        """Appends rows to their piles. Each comes with its field's position and its series, such as a scenario."""
        piles = defaultdict[int, list[object]](list)
        for field, series, row in rows:
            piles[field // self.chunk_size].append((field, series, row.line, row.year, row.texts))
        for chunk, pile in piles.items():
            with self._path(chunk).open("ab") as file:
                pickle.dump(pile, file)

    def take(self, chunk: int) -> dict[int, dict[str, list[ManagementRow]]]:
        """Reads and removes a chunk's pile. The rows come by field and then by series, in the table's order."""
        by_field: dict[int, dict[str, list[ManagementRow]]] = defaultdict(lambda: defaultdict(list))
        path = self._path(chunk)
        if path.exists():
            with path.open("rb") as file:
                while file.peek(1):
                    for field, series, line, year, texts in pickle.load(file):
                        by_field[field][series].append(ManagementRow(line, year, texts))
            path.unlink()
        return dict(by_field)
