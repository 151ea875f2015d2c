"""What a column of a weather file holds, and in which unit. What the file states is believed."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ..._errors import InputError, MessageLog, quoted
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
from ..._text.headings import FAHRENHEIT, KELVIN, SAME_UNIT, Conversion, words
from .layouts import DownloadLayout, position_of, without_unit
from .sheet import Sheet


class UnitSet(NamedTuple):
    """The units of a whole file, as conversions to °C and mm."""

    temperature: Conversion
    water: Conversion


UNIT_SETS = {
    "metric": UnitSet(SAME_UNIT, SAME_UNIT),
    "us": UnitSet(FAHRENHEIT, INCHES),
    "tenths": UnitSet(TENTHS, TENTHS),
    "si": UnitSet(KELVIN, METRES),
}
"""The sets of units, by the names that layouts.toml and --units use."""

# A comma before a digit, as in "0,1 mm", does not end a clause.
_END_OF_A_LEGEND_CLAUSE = re.compile(r"[;,\t](?![0-9])")
_END_OF_A_PROSE_CLAUSE = re.compile(r"[;,](?![0-9])|\. ")
_AFTER_IN = re.compile(r"\bin (?P<rest>.*)")
_BESIDE_A_SUBJECT = re.compile(  # The words that "All daily rain totals are given in mm" has beside the rain.
    "|all|the|and|of|for|is|are|values|data|amounts|totals?|sums|units?|given|measured|recorded|expressed"
    "|note|air|mean|average|daily|monthly|hourly|potential|pan"
)
_IN_A_UNIT = re.compile(r"(?P<subject>.+)(?: in|:) +(?P<unit>.+)")  # "Precipitation in inches" or "Rain: mm"
_OF_A = re.compile(r"\bof (?:an? )?")  # As in "tenths of a millimetre"
_WORDS_OF_A_MEAN = {"mean", "average", "avg", "medel", "medelvärde"}
_WORDS_OF_EXTREMES = {"minimum": {"min", "minimum", "lowest"}, "maximum": {"max", "maximum", "highest"}}


class UnitOptions(NamedTuple):
    """What the user says of the units, with --unit and --units."""

    of_columns: Mapping[str, str]  # A unit's text, by the name of a column or of its quantity.
    of_the_rest: str | None  # One of the `UNIT_SETS`, for what no file states.


class Meaning(NamedTuple):
    """What one column holds, and in which unit."""

    quantity: str  # One of `layouts.QUANTITIES`.
    unit: Unit
    is_stated: bool  # Whether the file or the user named the unit of this very column.
    option: str | None = None  # The key in `UnitOptions.of_columns` that gave the unit, if one did.

    @property
    def is_water(self) -> bool:
        """Whether the column has rain or evaporation, and not a temperature."""
        return self.quantity not in quantities.TEMPERATURES

    @property
    def unit_text(self) -> str:
        """The unit for a message, such as "°F" or "mm a day"."""
        return unit_name(self.unit, self.is_water)


def _narrowed(quantity: str, heading: str, sheet: Sheet) -> str:
    """The quantity, as a column's heading, the words below it and its legend narrow it down.

    A "temperature" may prove to be the "minimum" or the "maximum", and "pet" may prove to be "pan".
    """
    position = position_of(heading, sheet.header.names)
    below = "" if position is None else sheet.words_below(position)
    description = f"{heading} {below} {sheet.legend_of(without_unit(heading))}"
    said = set(words(description))
    if quantity == "temperature" and said.isdisjoint(_WORDS_OF_A_MEAN):
        extremes = [extreme for extreme, spellings in _WORDS_OF_EXTREMES.items() if spellings & said]
        return extremes[0] if len(extremes) == 1 else quantity
    if quantity == "pet" and quantities.evaporation_kind(heading) != "potential":
        return "pan" if quantities.evaporation_kind(description) == "pan" else quantity
    return quantity


def _units_in_a_legend(legend: str) -> list[str]:
    """The parts of a legend that are a unit and nothing else: in brackets, after "in", or between commas."""
    clauses = _END_OF_A_LEGEND_CLAUSE.split(legend)
    after_in = [match["rest"] for match in map(_AFTER_IN.search, clauses) if match]
    parts = [*bracketed(legend), *after_in, *clauses]
    return [part.strip(" .") for part in parts if is_only_a_unit(part)]


def _is_about(subject: str, heading: str, is_water: bool) -> bool:
    """Whether the subject of a sentence, such as "precipitation and evaporation", names a column's kind of weather.

    It must name nothing else: "rain gauge diameter" is not about the rain.
    """
    named = {quantities.quantity_of(word) for word in words(subject) if not _BESIDE_A_SUBJECT.fullmatch(word)}
    if None in named:
        return False
    if not is_water:
        return not named.isdisjoint(quantities.TEMPERATURES)
    kind = "pet" if quantities.evaporation_kind(heading) else "rain"
    return kind in named


def _units_in_prose(heading: str, is_water: bool, sheet: Sheet) -> Iterator[str]:
    """The units that sentences above the table give for a column's kind of weather: "Precipitation in inches"."""
    for line in sheet.head:
        for clause in _END_OF_A_PROSE_CLAUSE.split(line):
            sentence = _IN_A_UNIT.fullmatch(clause.strip(" ."))
            if sentence and _is_about(sentence["subject"], heading, is_water):
                unit = _OF_A.sub("", sentence["unit"])
                if is_only_a_unit(unit):
                    yield unit


def _possible_units(heading: str, sheet: Sheet) -> list[str]:
    """The texts that may be a column's unit, the nearest first: from its heading, the row of units and its legend."""
    texts = list(reversed(bracketed(heading)))
    if has_an_unknown_part(heading):
        texts.append(heading)
    position = position_of(heading, sheet.header.names)
    if position is not None:
        texts.append(sheet.units[position])
    texts += _units_in_a_legend(sheet.legend_of(without_unit(heading)))
    return [text for text in texts if text]


def _first_known_unit(texts: Sequence[str], is_water: bool) -> Unit | None:
    """The unit of the first text that names a known one. None if none does."""
    for text in texts:
        if unit := unit_in(text, is_water):
            return unit
    return None


def _unknown_unit_error(heading: str, unit_text: str, is_water: bool, sheet: Sheet) -> InputError:
    """The error for a column whose unit the file states as `unit_text`, which cannot be converted."""
    known = "mm, cm, m or inches, also for a span of time, as in mm/h" if is_water else "°C, °F or K"
    cause = f"the unit of {quoted(heading)} is {quoted(unit_text)}, which is not known. Convert the column to {known}."
    if "10" in unit_text:
        tenths = "0.1mm" if is_water else "0.1C"
        option = f"{without_unit(heading)}={tenths}"
        cause += f" If it is in tenths, give --unit {quoted(option)}."
    return sheet.header.where.error(cause)


def _stated_unit(heading: str, is_water: bool, sheet: Sheet, layout: DownloadLayout) -> Unit | None:
    """The unit that the file states for a column, or None if it states none. Raises if it states an unknown one."""
    is_a_service_code = layout.units in UNIT_SETS and not bracketed(heading)  # Its letters are no unit.
    unit = None if is_a_service_code else unit_of_heading(heading, is_water)
    texts = _possible_units(heading, sheet)
    if unit is None:
        unit = _first_known_unit(texts, is_water)
    if unit is None and layout.is_own:
        texts += _units_in_prose(heading, is_water, sheet)
        unit = _first_known_unit(texts, is_water)

    # Beside a known unit, only a text that changes it matters, such as "mm*10".
    is_an_unknown_unit = has_an_unknown_part if unit else looks_like_a_unit
    for text in texts:
        if is_an_unknown_unit(text):
            raise _unknown_unit_error(heading, text, is_water, sheet)
    return unit


def _option_for(quantity: str, heading: str, options: UnitOptions) -> str | None:
    """The COLUMN of the first `--unit COLUMN=UNIT` that names this heading or its quantity. None if none does."""
    names = {fold(heading), fold(without_unit(heading)), fold(quantity)}
    return next((key for key in options.of_columns if fold(key) in names), None)


def _unit_of_option(key: str, text: str, is_water: bool, sheet: Sheet) -> Unit:
    """The unit that `--unit key=text` gives. Raises if that is no unit of the column's kind of weather."""
    unit = unit_in(text, is_water)
    if unit is None:
        examples = "mm, 0.1mm, m, inch or mm/day" if is_water else "C, 0.1C, F or K"
        raise sheet.header.where.error(f"--unit {key}={text} names no unit of that column. Write it like {examples}.")
    return unit


def _unit_of_the_set(heading: str, is_water: bool, sheet: Sheet, layout: DownloadLayout, options: UnitOptions) -> Unit:
    """The unit of a column that states none: from the service's set, or else from --units. Raises if neither serves."""
    set_name = layout.units if layout.units in UNIT_SETS else options.of_the_rest
    if set_name is not None and heading not in layout.must_state:
        unit_set = UNIT_SETS[set_name]
        return Unit(unit_set.water if is_water else unit_set.temperature)

    example_unit = "mm/day" if is_water else "K"
    example = f"{without_unit(heading)}={example_unit}"
    remedy = f"for this column alone, like --unit {quoted(example)}"
    if not set_name:
        remedy = f"with --units: metric (°C and mm), us (°F and inches) or tenths (of °C and mm); or {remedy}"
    raise sheet.header.where.error(f"the file does not state the unit of {quoted(heading)}. Give it {remedy}.")


def meaning_of(
    quantity: str, heading: str, sheet: Sheet, layout: DownloadLayout, options: UnitOptions, log: MessageLog
) -> Meaning:
    """What a column holds, given the `quantity` that the layout or the user takes it for.

    The unit comes from --unit; or else from what the file states; or else from the service's set, or from --units.
    """
    narrowed = _narrowed(quantity, heading, sheet)
    is_water = quantity not in quantities.TEMPERATURES
    if option := _option_for(quantity, heading, options):
        unit = _unit_of_option(option, options.of_columns[option], is_water, sheet)
        in_the_heading = unit_of_heading(heading, is_water)
        if in_the_heading and in_the_heading.conversion != unit.conversion:
            log.warn(sheet.header.where, f"{quoted(heading)} states another unit than --unit, which is used.")
        return Meaning(narrowed, unit, is_stated=True, option=option)
    if stated := _stated_unit(heading, is_water, sheet, layout):
        return Meaning(narrowed, stated, is_stated=True)
    return Meaning(narrowed, _unit_of_the_set(heading, is_water, sheet, layout, options), is_stated=False)
