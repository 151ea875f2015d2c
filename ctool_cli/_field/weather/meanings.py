"""What a column of a weather file holds, and in which unit. What the file states is believed."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ..._errors import MessageLog, quoted
from ..._names import fold
from ..._setups.series import quantities
from ..._setups.series.weather_units import (
    INCHES,
    METRES,
    TENTHS,
    Unit,
    bracketed,
    has_an_unknown_part,
    is_only_a_unit,
    looks_like_a_unit,
    unit_in,
    unit_name,
    unit_of_heading,
)
from ..._text.headings import FAHRENHEIT, KELVIN, SAME_UNIT, words
from .layouts import DownloadLayout, position_of, without_unit
from .sheet import Sheet

UNIT_SETS = {
    "metric": (SAME_UNIT, SAME_UNIT),
    "us": (FAHRENHEIT, INCHES),
    "tenths": (TENTHS, TENTHS),
    "si": (KELVIN, METRES),
}
"""By name: the units of temperature and of water."""
_IN_A_UNIT = re.compile(r"(?P<subject>.+)(?: in|:) +(?P<unit>.+)")
_OF_A_MEAN = {"mean", "average", "avg", "medel", "medelvärde"}
_EXTREMES = {"minimum": {"min", "minimum", "lowest"}, "maximum": {"max", "maximum", "highest"}}


class UnitOptions(NamedTuple):
    """What the user says of the units."""

    of_columns: Mapping[str, str]  # By the name of a column, or of its quantity.
    of_the_rest: str | None  # One of the `UNIT_SETS`, for what no file states.


class Meaning(NamedTuple):
    quantity: str
    unit: Unit
    is_stated: bool  # Whether the file or the user named the unit of this very column.
    option: str | None = None  # The key in `UnitOptions.of_columns` that did.

    @property
    def is_water(self) -> bool:
        return self.quantity not in quantities.TEMPERATURES

    @property
    def unit_text(self) -> str:
        return unit_name(self.unit, self.is_water)


def _described(quantity: str, heading: str, sheet: Sheet) -> str:
    """The quantity, as the heading and the legend narrow it down."""
    position = position_of(heading, sheet.header.names)
    below = "" if position is None else sheet.words_below(position)
    description = f"{heading} {below} {sheet.legend_of(without_unit(heading))}"
    said = set(words(description))
    if quantity == "temperature" and said.isdisjoint(_OF_A_MEAN):
        extremes = [name for name, spellings in _EXTREMES.items() if spellings & said]
        return extremes[0] if len(extremes) == 1 else quantity
    if quantity == "pet" and quantities.evaporation_kind(heading) != "potential":
        return "pan" if quantities.evaporation_kind(description) == "pan" else quantity
    return quantity


def _units_in_a_legend(legend: str) -> list[str]:
    """What stands in brackets, between commas or after "in", if that is a unit and no prose."""
    clauses = re.split(r"[;,\t](?![0-9])", legend)
    endings = [found[1] for clause in clauses if (found := re.search(r"\bin (.*)", clause))]
    return [text.strip(" .") for text in (*bracketed(legend), *endings, *clauses) if is_only_a_unit(text)]


def _is_about(subject: str, heading: str, is_water: bool) -> bool:
    """Whether the subject of a sentence, such as "precipitation and evaporation", names a column's kind of weather."""
    named = {quantities.quantity_of(word) for word in words(subject)}
    if not is_water:
        return not named.isdisjoint(quantities.TEMPERATURES)
    kind = "pet" if quantities.evaporation_kind(heading) else "rain"
    return kind in named


def _units_in_prose(heading: str, is_water: bool, sheet: Sheet) -> Iterator[str]:
    """The units that sentences above the table give for a column's kind of weather: "Precipitation in inches"."""
    for line in sheet.head:
        for clause in re.split(r"[;,](?![0-9])|\. ", line):
            sentence = _IN_A_UNIT.fullmatch(clause.strip(" ."))
            if sentence and _is_about(sentence["subject"], heading, is_water):
                unit = re.sub(r"\bof (?:an? )?", "", sentence["unit"])
                if is_only_a_unit(unit):
                    yield unit


def _statements(heading: str, sheet: Sheet) -> Iterator[str]:
    """The texts that may be a column's unit, with the nearest first."""
    yield from reversed(bracketed(heading))
    if has_an_unknown_part(heading):
        yield heading
    if (position := position_of(heading, sheet.header.names)) is not None:
        yield sheet.units[position]
    yield from _units_in_a_legend(sheet.legend_of(without_unit(heading)))


def _stated_unit(heading: str, is_water: bool, sheet: Sheet, layout: DownloadLayout) -> Unit | None:
    """Raises if the file states one that is not known."""
    in_the_name = None if layout.units in UNIT_SETS and not bracketed(heading) else unit_of_heading(heading, is_water)
    texts = list(filter(None, _statements(heading, sheet)))
    if layout.is_own and not in_the_name and not any(unit_in(text, is_water) for text in texts):
        texts += _units_in_prose(heading, is_water, sheet)
    unit = next(filter(None, [in_the_name, *(unit_in(text, is_water) for text in texts)]), None)
    unknown = next(filter(has_an_unknown_part if unit else looks_like_a_unit, texts), None)
    if unknown:
        known = "mm, cm, m or inches, also for a span of time, as in mm/h" if is_water else "°C, °F or K"
        tenths = quoted(f"{without_unit(heading)}=0.1{'mm' if is_water else 'C'}")
        raise sheet.header.where.error(
            f"the unit of {quoted(heading)} is {quoted(unknown)}, which is not known. Convert the column to {known}."
            + (f" If it is in tenths, give --unit {tenths}." if "10" in unknown else "")
        )
    return unit


def _users_unit(key: str, text: str, is_water: bool, sheet: Sheet) -> Unit:
    unit = unit_in(text, is_water)
    if unit is None:
        examples = "mm, 0.1mm, m, inch or mm/day" if is_water else "C, 0.1C, F or K"
        raise sheet.header.where.error(f"--unit {key}={text} names no unit of that column. Write it like {examples}.")
    return unit


def meaning_of(
    quantity: str, heading: str, sheet: Sheet, layout: DownloadLayout, options: UnitOptions, log: MessageLog
) -> Meaning:
    """`quantity` is what the layout, or the user, takes the column for."""
    narrowed, is_water = _described(quantity, heading, sheet), quantity not in quantities.TEMPERATURES
    names = {fold(name) for name in (heading, without_unit(heading), quantity)}
    if key := next((key for key in options.of_columns if fold(key) in names), None):
        unit = _users_unit(key, options.of_columns[key], is_water, sheet)
        stated = unit_of_heading(heading, is_water)
        if stated and stated.conversion != unit.conversion:
            log.warn(sheet.header.where, f"{quoted(heading)} states another unit than --unit, which is used.")
        return Meaning(narrowed, unit, is_stated=True, option=key)
    if stated := _stated_unit(heading, is_water, sheet, layout):
        return Meaning(narrowed, stated, is_stated=True)
    unit_set = layout.units if layout.units in UNIT_SETS else options.of_the_rest
    if unit_set is None or heading in layout.must_state:
        example = f"{without_unit(heading)}={'mm/day' if is_water else 'K'}"
        of_all = "with --units: metric (°C and mm), us (°F and inches) or tenths (of °C and mm); or "
        raise sheet.header.where.error(
            f"the file does not state the unit of {quoted(heading)}. "
            f"Give it {'' if unit_set else of_all}for this column alone, like --unit {quoted(example)}."
        )
    return Meaning(narrowed, Unit(UNIT_SETS[unit_set][is_water]), is_stated=False)
