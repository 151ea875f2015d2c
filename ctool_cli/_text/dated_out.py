"""Writes the text of a supply or microclimate file: a line for each date, with tabs between its cells."""

from collections.abc import Iterable, Sequence


def dated_text(rows: Iterable[Sequence[object]], comments: Sequence[str] = (), digits: int | None = None) -> str:
    """A file's text: the `comments`, each after "/ ", and then the `rows`, of which the first may be a header.

    A float is rounded to so many significant `digits`. With None it is written exactly.
    """

    def text_of(cell: object) -> str:
        return f"{cell:.{digits}g}" if digits and isinstance(cell, float) else str(cell)

    lines = [f"/ {comment}" for comment in comments]
    lines += ["\t".join(map(text_of, row)) for row in rows]
    return "".join(f"{line}\n" for line in lines)
