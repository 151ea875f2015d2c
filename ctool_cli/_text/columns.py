"""Matches a header's names with the columns that a table takes."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import field
from functools import cached_property
from typing import NamedTuple

from .._errors import MessageLog, quoted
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
    matters_by_heading: Mapping[str, str] = field(default_factory=dict)  # As `matters`, by the whole spelling.
    excused_by: Mapping[str, str] = field(default_factory=dict)  # For such a pattern, a column that lifts it.
    doubted: Mapping[str, str] = field(default_factory=dict)  # What to add to the warning, by the same.
    not_modelled: Mapping[str, str] = field(default_factory=dict)  # What to say, by a pattern for the whole spelling.
    strict: bool = False
    sheet: str = ""  # The name of the sheet that is taken, of several that suit equally well.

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


class _Verdict(NamedTuple):
    """On a column that is not known."""

    seems_to_be: str | None = None  # A missing one.
    is_unread: bool = False  # Whether it is harmless as far as its heading shows, and nothing has been said of it.


def _first_that_fits(by_pattern: Mapping[str, str], names: Sequence[str]) -> str | None:
    return next((text for each, text in by_pattern.items() if any(re.search(each, name) for name in names)), None)


def _judge_unknown(position: int, header: Header, form: Form, absent: Names, log: MessageLog) -> _Verdict:
    heading, where = header.names[position], header.at(position)
    near = absent.nearest(spelling(heading))
    if remedy := _first_that_fits(form.matters, words(heading)):
        log.error(where, f"the column {quoted(heading)} {remedy}")
        return _Verdict(seems_to_be=near)
    if reason := _first_that_fits(form.not_modelled, [spelling(heading)]):
        say = log.error if form.strict else log.warn
        say(where, f"the column {quoted(heading)} is not used. {reason}")
        return _Verdict()
    excused = {pattern for pattern, column in form.excused_by.items() if column not in absent.position}
    unexcused = {pattern: text for pattern, text in form.matters_by_heading.items() if pattern not in excused}
    if not near and (remedy := _first_that_fits(unexcused, [spelling(heading)])):
        log.error(where, f"the column {quoted(heading)} {remedy}")
    elif near:
        log.error(where, f"unknown column {quoted(heading)}. {_suggestion(heading, near)}")
    elif form.strict:
        log.error(where, f"unknown column {quoted(heading)}. Remove it; the table takes {', '.join(form.names)}.")
    elif doubt := _first_that_fits(form.doubted, [spelling(heading)]):
        log.warn(where, f"the column {quoted(heading)} is not used. {doubt}")
    else:
        return _Verdict(is_unread=True)
    return _Verdict(seems_to_be=near)


def known_columns(header: Header, form: Form, log: MessageLog) -> dict[str, Column]:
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
            log.error(header.at(position), f"the column {quoted(heading)} {cause}. Remove one.")
        elif conversion is not SAME_UNIT:
            log.note(header.at(position), f"the column {quoted(heading)} is converted to {name}.")
        columns.setdefault(name, Column(position, conversion))
    return columns


def left_over(header: Header, columns: Mapping[str, Column]) -> list[int]:
    """The positions of the columns that are neither known nor remarks."""
    taken = {column.position for column in columns.values()}
    return [i for i, heading in enumerate(header.names) if heading and i not in taken and not is_remark(heading)]


def match_columns(header: Header, form: Form, log: MessageLog) -> dict[str, Column]:
    """Each known column. Where the form takes a `date`, that stands for year, month and day."""
    columns = known_columns(header, form, log)
    present = {*columns, *(("year", "month", "day") if "date" in columns else ())}
    absent = Names("column", (name for name in form.names if name not in present and name != "date"))
    verdicts = {each: _judge_unknown(each, header, form, absent, log) for each in left_over(header, columns)}
    suggested = {verdict.seems_to_be for verdict in verdicts.values()}
    unread = [position for position, verdict in verdicts.items() if verdict.is_unread]
    log.warn_of_unread(header.at(unread[0]) if len(unread) == 1 else header.where, [header.names[i] for i in unread])
    for name in form.required:
        if name not in present and name not in suggested:
            log.error(
                header.where, f"the column {quoted(name)} is missing. The table needs {', '.join(form.required)}."
            )
    log.raise_errors()
    return columns
