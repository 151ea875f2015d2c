"""Sorts the rows of a table that may not fit in memory into one scratch file for each chunk of fields."""

import pickle
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from .._frozen import frozen
from .rows import ManagementRow


@frozen
class Piles:
    stem: Path  # The files are STEM-<chunk>.
    chunk_size: int

    def _path(self, chunk: int) -> Path:
        return self.stem.with_name(f"{self.stem.name}-{chunk}")

    def add(self, rows: Iterable[tuple[int, str, ManagementRow]]) -> None:
        """Each row comes with the position of its field, and with the name of its series, such as a scenario."""
        piles = defaultdict[int, list[object]](list)
        for field, series, row in rows:
            piles[field // self.chunk_size].append((field, series, row.line, row.year, row.texts))
        for chunk, pile in piles.items():
            with self._path(chunk).open("ab") as file:
                pickle.dump(pile, file)

    def take(self, chunk: int) -> dict[int, dict[str, list[ManagementRow]]]:
        """A chunk's rows, by field and series, in the order of the table. Its file is removed."""
        found: dict[int, dict[str, list[ManagementRow]]] = defaultdict(lambda: defaultdict(list))
        path = self._path(chunk)
        if path.exists():
            with path.open("rb") as file:
                while file.peek(1):
                    for field, series, line, year, texts in pickle.load(file):
                        found[field][series].append(ManagementRow(line, year, texts))
            path.unlink()
        return dict(found)
