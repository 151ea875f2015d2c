"""The list of what ctool has assumed in reading a table of management, which the user is shown."""

from collections.abc import Iterator

from .names import other_reading


class DefaultsUsed:
    """Remarks on the figures that came from the catalogue. Each is kept once, in the order of first use."""

    def __init__(self) -> None:
        self._remarks: dict[str, None] = {}

    def __iter__(self) -> Iterator[str]:
        return iter(self._remarks)

    def __len__(self) -> int:
        return len(self._remarks)

    def add(self, remark: str) -> None:
        self._remarks[remark] = None

    def add_reading(self, text: str, name: str) -> None:
        """Adds that the user's `text` was read as the catalogue's `name`, if it could have meant something else."""
        if remark := other_reading(text, name):
            self.add(remark)
