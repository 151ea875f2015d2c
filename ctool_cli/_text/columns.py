"""Matches a header's names with the columns that a table takes."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import field
from functools import cached_property
from typing import NamedTuple

from .._errors import MessageLog, quoted
from .._frozen import frozen
from .._names import Names
from .headings import SAME_UNIT, Conversion, bare, date_part, is_remark, measure_of, other_units, spelling, words
from .records import Header

_SPELT_OUT_DATE = ("year", "month", "day")


@frozen
class Column:
    """Where a known column stands in its file, and how to get its values into the unit of its name."""

    position: int | None  # Counted from 0. None if it varies from line to line.
    conversion: Conversion = SAME_UNIT


class ColumnMatch(NamedTuple):
    """The column that a heading stands for, and the conversion from the heading's unit to the column's."""

    name: str
    conversion: Conversion


@frozen
class Form:
    """The columns that a table takes, and what to say of those that it does not.

    An unknown column is refused if it seems to matter, if it nearly matches a missing one, or if the form is `strict`.
    Any other is warned of, and a remark is passed over.
    """

    required: Sequence[str]
    optional: Sequence[str] = ()
    # Other headings, each with the column that it stands for.
    aliases: Mapping[str, str] = field(default_factory=dict)
    # Headings in units that `other_units` does not know, each with its column and conversion.
    converted: Mapping[str, tuple[str, Conversion]] = field(default_factory=dict)

    # The keys of the next five are regular expressions, which are searched for in the heading of an unknown column.
    # If one is in a word of the heading, the column is refused. The value ends the sentence "the column 'x' ...".
    matters: Mapping[str, str] = field(default_factory=dict)
    # The same, but searched for in the whole `spelling`, and only if no missing column has a name near it.
    matters_by_heading: Mapping[str, str] = field(default_factory=dict)
    # For a key of `matters_by_heading`, a column whose presence makes such a heading harmless.
    excused_by: Mapping[str, str] = field(default_factory=dict)
    # If one is in the `spelling` of a column that is not refused, the value is added to its warning.
    doubted: Mapping[str, str] = field(default_factory=dict)
    # If one is in the `spelling`, the value says why ctool has no use for the column.
    not_modelled: Mapping[str, str] = field(default_factory=dict)

    strict: bool = False
    sheet: str = ""  # The name of the sheet that is taken, of several that suit equally well.

    @property
    def names(self) -> list[str]:
        """All the columns, each once, with the required ones first."""
        return list(dict.fromkeys([*self.required, *self.optional]))

    @cached_property
    def _matches(self) -> dict[str, ColumnMatch]:
        """What each `bare` heading stands for. A name or alias wins over a heading that needs a conversion."""
        column_of = {name: name for name in self.names} | dict(self.aliases)
        matches = {}
        for heading, (name_or_alias, conversion) in other_units(column_of).items():
            matches[heading] = ColumnMatch(column_of[name_or_alias], conversion)
        for heading, (name, conversion) in self.converted.items():
            matches[bare(heading)] = ColumnMatch(name, conversion)
        for heading, name in column_of.items():
            matches[bare(heading)] = ColumnMatch(name, SAME_UNIT)
        return matches

    def find(self, heading: str) -> ColumnMatch | None:
        """The column that a heading stands for, or None if it is unknown. Parts of a date have many names."""
        if match := self._matches.get(bare(heading)):
            return match
        could_mean_anything = len(heading) <= 2 or bare(heading) == "time"
        if could_mean_anything:
            return None
        part = date_part(heading)
        if part is None or part not in self.names:
            return None
        return ColumnMatch(part, SAME_UNIT)

    def columns_among(self, headings: Iterable[str]) -> set[str]:
        """The names of the columns that these headings stand for."""
        matches = (self.find(heading) for heading in headings if heading)
        return {match.name for match in matches if match}

    def count_known(self, headings: list[str]) -> int:
        """How many different columns these headings stand for."""
        return len(self.columns_among(headings))


def with_date_parts(columns: Collection[str]) -> set[str]:
    """The names of some columns, and year, month and day too if `date` is among them."""
    return {*columns, *_SPELT_OUT_DATE} if "date" in columns else set(columns)


def _suggestion(heading: str, near: str) -> str:
    """What to tell of an unknown heading that resembles the column `near`. Renaming it is no cure for another unit."""
    stated = measure_of(heading)
    wanted = measure_of(near)
    if stated - wanted:
        return (
            f"It is not {quoted(near)}, which has another unit or height. "
            f"Convert the values to those of {quoted(near)} in a column of that name."
        )
    if wanted - stated:
        return f"Did you mean {quoted(near)}? Check that the values are in that unit."
    return f"Did you mean {quoted(near)}?"


class _Verdict(NamedTuple):
    """What became of a column that is not known."""

    seems_to_be: str | None = None  # The missing column whose name is near its heading, if there is one.
    is_unread: bool = False  # Whether it is harmless as far as its heading shows, and nothing has been said of it.


def _first_that_fits(by_pattern: Mapping[str, str], texts: Sequence[str]) -> str | None:
    """The value of the first regular expression that is found in any of the `texts`. None if none is."""
    for expression, value in by_pattern.items():
        if any(re.search(expression, text) for text in texts):
            return value
    return None


def _unexcused(form: Form, absent: Names) -> dict[str, str]:
    """The form's `matters_by_heading`, without those that are excused by a column that the table has."""
    excused = {expression for expression, column in form.excused_by.items() if column not in absent.position}
    return {expression: remedy for expression, remedy in form.matters_by_heading.items() if expression not in excused}


def _judge_unknown(position: int, header: Header, form: Form, absent: Names, log: MessageLog) -> _Verdict:
    """Refuse or warn of an unknown column, if there is cause. `absent` has the form's columns that the table lacks."""
    heading = header.names[position]
    where = header.at(position)
    spelt = spelling(heading)
    near = absent.nearest(spelt)
    if remedy := _first_that_fits(form.matters, words(heading)):
        log.error(where, f"the column {quoted(heading)} {remedy}")
        return _Verdict(seems_to_be=near)
    if reason := _first_that_fits(form.not_modelled, [spelt]):
        say = log.error if form.strict else log.warn
        say(where, f"the column {quoted(heading)} is not used. {reason}")
        return _Verdict()
    if near:
        log.error(where, f"unknown column {quoted(heading)}. {_suggestion(heading, near)}")
    elif remedy := _first_that_fits(_unexcused(form, absent), [spelt]):
        log.error(where, f"the column {quoted(heading)} {remedy}")
    elif form.strict:
        log.error(where, f"unknown column {quoted(heading)}. Remove it; the table takes {', '.join(form.names)}.")
    elif doubt := _first_that_fits(form.doubted, [spelt]):
        log.warn(where, f"the column {quoted(heading)} is not used. {doubt}")
    else:
        return _Verdict(is_unread=True)
    return _Verdict(seems_to_be=near)


def _refuse_repeat(name: str, earlier: Column, position: int, header: Header, log: MessageLog) -> None:
    """Log that the heading at `position` gives the column `name`, which an `earlier` heading gave too."""
    first = quoted(header.names[earlier.position or 0])
    second = quoted(header.names[position])
    cause = "is there twice" if first == second else f"and the column {first} both give {name}"
    log.error(header.at(position), f"the column {second} {cause}. Remove one.")


def known_columns(header: Header, form: Form, log: MessageLog) -> dict[str, Column]:
    """The form's columns that a header has, by their names. One that is there twice is a fault.

    But a column under its own name wins over one under another name or unit, which is then left over.
    """
    matches = {position: match for position, match in enumerate(map(form.find, header.names)) if match}
    under_own_name = {
        match.name for position, match in matches.items() if bare(header.names[position]) == bare(match.name)
    }
    columns: dict[str, Column] = {}
    for position, (name, conversion) in matches.items():
        heading = header.names[position]
        if name in under_own_name and bare(heading) != bare(name):
            continue
        if name in columns:
            _refuse_repeat(name, columns[name], position, header, log)
            continue
        if conversion is not SAME_UNIT:
            log.note(header.at(position), f"the column {quoted(heading)} is converted to {name}.")
        columns[name] = Column(position, conversion)
    return columns


def left_over(header: Header, columns: Mapping[str, Column]) -> list[int]:
    """The positions of the headings that are neither among the known `columns` nor remarks."""
    taken = {column.position for column in columns.values()}
    return [
        position
        for position, heading in enumerate(header.names)
        if heading and position not in taken and not is_remark(heading)
    ]


def match_columns(header: Header, form: Form, log: MessageLog) -> dict[str, Column]:
    """The form's columns that a header has, by their names. Raises if one is missing or an unknown one is refused.

    Where the form takes a `date`, that stands for year, month and day.
    """
    columns = known_columns(header, form, log)
    present = with_date_parts(columns)
    absent = Names("column", (name for name in form.names if name not in present and name != "date"))
    verdicts = {
        position: _judge_unknown(position, header, form, absent, log) for position in left_over(header, columns)
    }

    unread = [position for position, verdict in verdicts.items() if verdict.is_unread]
    where = header.at(unread[0]) if len(unread) == 1 else header.where
    log.warn_of_unread(where, [header.names[position] for position in unread])

    suggested = {verdict.seems_to_be for verdict in verdicts.values()}  # These have had their message.
    for name in form.required:
        if name not in present and name not in suggested:
            log.error(
                header.where, f"the column {quoted(name)} is missing. The table needs {', '.join(form.required)}."
            )
    log.raise_errors()
    return columns
