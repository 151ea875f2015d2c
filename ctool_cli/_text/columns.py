"""Matches a header's names with the columns that a table takes."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import field
from functools import cached_property

from .._errors import Report, quoted
from .._frozen import frozen
from .._names import Names
from .headings import SAME_UNIT, Conversion, bare, date_part, is_remark, measure_of, other_units, spelling, words
from .records import Header


@frozen
class Column:
    position: int | None  # In the file; None if it varies from line to line.
    conversion: Conversion = SAME_UNIT


@frozen
class Form:
    """The columns that a table takes.

    An unknown column is refused if it nearly matches a missing one, if the form is `strict`, or if one of its words
    matches a pattern in `matters`, whose value is the remedy. Any other is warned of, and a remark is passed over.
    """

    required: Sequence[str]
    optional: Sequence[str] = ()
    aliases: Mapping[str, str] = field(default_factory=dict)
    converted: Mapping[str, tuple[str, Conversion]] = field(default_factory=dict)  # Beyond those of `other_units`.
    matters: Mapping[str, str] = field(default_factory=dict)
    not_modelled: Mapping[str, str] = field(default_factory=dict)  # What to say, by a pattern for the whole spelling.
    strict: bool = False

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys([*self.required, *self.optional]))

    @cached_property
    def _known(self) -> dict[str, tuple[str, Conversion]]:
        same = {name: name for name in self.names} | dict(self.aliases)
        known = {heading: (same[name], how) for heading, (name, how) in other_units(same).items()}
        known |= {bare(heading): found for heading, found in self.converted.items()}
        return known | {bare(heading): (name, SAME_UNIT) for heading, name in same.items()}

    def find(self, heading: str) -> tuple[str, Conversion] | None:
        """The column that a heading stands for, and how to get its unit."""
        if found := self._known.get(bare(heading)):
            return found
        part = date_part(heading) if len(heading) > 2 else None  # A letter or two may mean anything here.
        return (part, SAME_UNIT) if part is not None and part in self.names and bare(heading) != "time" else None

    def count_known(self, headings: list[str]) -> int:
        return len({found[0] for heading in headings if heading and (found := self.find(heading))})


def _suggestion(heading: str, near: str) -> str:
    given, wanted = measure_of(heading), measure_of(near)
    if given - wanted:
        return (
            f"It is not {quoted(near)}, which has another unit or height. "
            f"Convert the values to those of {quoted(near)} in a column of that name."
        )
    return f"Did you mean {quoted(near)}?" + (" Check that the values are in that unit." if wanted - given else "")


def _judge_unknown(position: int, header: Header, form: Form, absent: Names, report: Report) -> str | None:
    """Returns the missing column that it seems to be."""
    heading, where = header.names[position], header.at(position)
    near = absent.nearest(spelling(heading))
    for pattern, remedy in form.matters.items():
        if any(re.search(pattern, word) for word in words(heading)):
            report.error(where, f"the column {quoted(heading)} {remedy}")
            return near
    reason = next((text for each, text in form.not_modelled.items() if re.search(each, spelling(heading))), None)
    if reason:
        say = report.error if form.strict else report.warn
        say(where, f"the column {quoted(heading)} is not used. {reason}")
        return None
    if near:
        report.error(where, f"unknown column {quoted(heading)}. {_suggestion(heading, near)}")
    elif form.strict:
        report.error(where, f"unknown column {quoted(heading)}. Remove it; the table takes {', '.join(form.names)}.")
    else:
        report.warn(where, f"the column {quoted(heading)} is not used.")
    return near


def known_columns(header: Header, form: Form, report: Report) -> dict[str, Column]:
    """A column under its own name wins over one under another name or unit, which is then left over."""
    matches = [(position, *found) for position, heading in enumerate(header.names) if (found := form.find(heading))]
    exact = {name for position, name, _ in matches if bare(header.names[position]) == bare(name)}
    columns: dict[str, Column] = {}
    for position, name, conversion in matches:
        heading = header.names[position]
        if name in exact and bare(heading) != bare(name):
            continue
        if name in columns:
            first = quoted(header.names[columns[name].position or 0])
            cause = "is there twice" if first == quoted(heading) else f"and the column {first} both give {name}"
            report.error(header.at(position), f"the column {quoted(heading)} {cause}. Remove one.")
        elif conversion is not SAME_UNIT:
            report.note(header.at(position), f"the column {quoted(heading)} is converted to {name}.")
        columns.setdefault(name, Column(position, conversion))
    return columns


def left_over(header: Header, columns: Mapping[str, Column]) -> list[int]:
    """The positions of the columns that are neither known nor remarks."""
    taken = {column.position for column in columns.values()}
    return [i for i, heading in enumerate(header.names) if heading and i not in taken and not is_remark(heading)]


def match_columns(header: Header, form: Form, report: Report) -> dict[str, Column]:
    """Each known column. Where the form takes a `date`, that stands for year, month and day."""
    columns = known_columns(header, form, report)
    present = {*columns, *(("year", "month", "day") if "date" in columns else ())}
    absent = Names("column", (name for name in form.names if name not in present and name != "date"))
    suggested = {_judge_unknown(position, header, form, absent, report) for position in left_over(header, columns)}
    for name in form.required:
        if name not in present and name not in suggested:
            report.error(
                header.where, f"the column {quoted(name)} is missing. The table needs {', '.join(form.required)}."
            )
    report.raise_errors()
    return columns
