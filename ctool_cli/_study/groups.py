"""The groups of fields that `--by` makes: those that agree in some columns of the table `fields`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._arrays import Indices
from .._errors import Where, quoted
from .._frozen import frozen
from .._names import Names
from .._text.columns import Form
from .._text.table import Table

Label = tuple[str, ...]
"""A field's cells in those columns."""


@frozen
class Groups:
    columns: Sequence[str]
    labels: list[Label]  # In the order in which they first appear. Without columns there is one, which is empty.
    of_field: Indices


def with_group_columns(form: Form, columns: Sequence[str]) -> Form:
    """The form of the table `fields`, which then also takes the user's own columns that are grouped by."""
    return replace(form, optional=[*form.optional, *(name for name in columns if not form.find(name))])


def labels_of(table: Table, form: Form, columns: Sequence[str], option: Where) -> list[Label]:
    """Each row's cells in the columns that are grouped by. `option` is where those were named."""
    cells = []
    for written in columns:
        name, _ = form.find(written) or ("", None)
        if name not in table:
            hint = Names("column", filter(None, table.header.names)).hint(written)
            raise option.error(f"the table of fields has no column {quoted(written)}. {hint}")
        cells.append(table.texts(name, required=False))
        if "" in cells[-1]:
            where = table.place(name).at(cells[-1].index(""))
            table.log.warn(where, f"{written} is empty, so the field is in a group without a name.")
    return list(zip(*cells, strict=True)) if cells else [()] * len(table)


def groups_of(columns: Sequence[str], labels: Sequence[Label]) -> Groups:
    positions: dict[Label, int] = {}
    of_field = np.array([positions.setdefault(label, len(positions)) for label in labels], np.int64)
    return Groups(columns, list(positions), of_field)


def look_alikes(groups: Groups) -> list[str]:
    """A sentence on each column in which two texts differ in case or punctuation alone."""
    found = []
    for position, column in enumerate(groups.columns):
        first_spelling: dict[str, str] = {}
        for text in dict.fromkeys(label[position] for label in groups.labels):
            other = first_spelling.setdefault("".join(text.casefold().replace("_", " ").split()), text)
            if other != text:
                found.append(f"under {column}, {quoted(other)} and {quoted(text)} are two groups. Spell them alike.")
                break
    return found
