"""The groups of fields that `--by` makes: those that agree in some columns of the table `fields`."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from .._arrays import Indices
from .._errors import Where, quoted
from .._frozen import frozen
from .._names import Names
from .._text.columns import Form
from .._text.table import CellTable

Label = tuple[str, ...]
"""A field's cells in those columns."""


@frozen
class Groups:
    """The groups of a study's fields. Without `--by` there is one, whose label is empty."""

    columns: Sequence[str]  # The columns that are grouped by, as the user wrote them.
    labels: list[Label]  # [group], in the order in which they first appear.
    of_field: Indices  # [field]: the position of its group.


def with_group_columns(form: Form, columns: Sequence[str]) -> Form:
    """The form of the table `fields`, widened to take the user's own columns that are grouped by."""
    own_columns = [name for name in columns if not form.find(name)]
    return replace(form, optional=[*form.optional, *own_columns])


def _cells_under(written: str, table: CellTable, form: Form, option: Where) -> list[str]:
    """The cells of the column that the user has `written` at `option`. Raises if there is no such column."""
    name, _ = form.find(written) or ("", None)
    if name not in table:
        hint = Names("column", filter(None, table.header.names)).hint(written)
        raise option.error(f"the table of fields has no column {quoted(written)}. {hint}")
    cells = table.texts(name, required=False)
    if "" in cells:
        where = table.place(name).at(cells.index(""))
        table.log.warn(where, f"{written} is empty, so the field is in a group without a name.")
    return cells


def labels_of(table: CellTable, form: Form, columns: Sequence[str], option: Where) -> list[Label]:
    """Each row's cells in the `columns` that are grouped by. `option` is where the user named those."""
    if not columns:
        return [()] * len(table)
    by_column = [_cells_under(written, table, form, option) for written in columns]
    return list(zip(*by_column, strict=True))


def groups_of(columns: Sequence[str], labels: Sequence[Label]) -> Groups:
    """Puts fields with equal labels in one group. `labels` has one for each field."""
    distinct = list(dict.fromkeys(labels))
    position_of = {label: position for position, label in enumerate(distinct)}
    of_field = np.array([position_of[label] for label in labels], np.int64)
    return Groups(columns, distinct, of_field)


def _first_look_alikes(texts: Iterable[str]) -> tuple[str, str] | None:
    """The first two texts that differ in case, spaces or underscores alone, or None if there are none."""
    first_spelling: dict[str, str] = {}
    for text in dict.fromkeys(texts):
        essence = "".join(text.casefold().replace("_", " ").split())
        if essence in first_spelling:
            return first_spelling[essence], text
        first_spelling[essence] = text
    return None


def look_alikes(groups: Groups) -> list[str]:
    """A warning for each column in which two texts differ in case, spaces or underscores alone."""
    warnings = []
    for position, column in enumerate(groups.columns):
        if spellings := _first_look_alikes(label[position] for label in groups.labels):
            first, second = spellings
            warnings.append(f"under {column}, {quoted(first)} and {quoted(second)} are two groups. Spell them alike.")
    return warnings
