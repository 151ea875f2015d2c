"""The units of temperature, rain and evaporation, as a heading, a row of units or a legend states them."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from ..._patterns import pattern
from ..._text.headings import FAHRENHEIT, KELVIN, SAME_UNIT, Conversion, words

# Spans of time, in seconds
MINUTE = 60
HOUR = 3600
DAY = 86_400
MONTH = 365.25 / 12 * DAY
"""Stands for a calendar month, whatever its length."""
_WEEK = 7 * DAY
_YEAR = 12 * MONTH

TENTHS = Conversion(0.1)
INCHES = Conversion(25.4)
METRES = Conversion(1000)
_CENTIMETRES = Conversion(10)


class Unit(NamedTuple):
    """A unit of temperature, of an amount of water, or of water in a span of time."""

    conversion: Conversion  # To °C or mm.
    per_seconds: float | None = None  # The span of a rate: 3600 for mm/h. None for what is no rate.


def _by_word(by_spellings: dict[str, Conversion]) -> dict[str, Conversion]:
    """An entry for each word, from entries whose keys have several spellings with blanks between them."""
    return {word: conversion for spellings, conversion in by_spellings.items() for word in spellings.split()}


# "oc" and "of" are °C and °F with a letter for the ring.
_DEGREES = _by_word({"f degf fahrenheit of": FAHRENHEIT, "k degk kelvin": KELVIN, "c degc celsius oc": SAME_UNIT})
_LENGTHS = _by_word(
    {
        "mm millimeter millimeters millimetre millimetres": SAME_UNIT,
        "cm": _CENTIMETRES,
        "inch inches": INCHES,
        "meter meters metre metres": METRES,
    }
)
_SHORT_LENGTHS = {"m": METRES, "in": INCHES}  # Also a height and a word, so they count only as a name's end.
_SPELLINGS_OF_SPANS = {
    "s sec second": 1,
    "min minute": MINUTE,
    "h hr hrs hour hours std heure hora": HOUR,
    "d day days dag døgn dygn tag j jour dia día": DAY,
    "wk week": _WEEK,
    "mo mon month måned monat mois mes": MONTH,
    "y yr year": _YEAR,
}
_SECONDS = {word: seconds for spellings, seconds in _SPELLINGS_OF_SPANS.items() for word in spellings.split()}
_KNOWN_DIVISORS = {*_SECONDS, "a", "m"}  # With the "a" of "mm/a", which is a year.
_OF_OTHER_QUANTITIES = {"mj", "kj", "w", "ft", "feet", "hpa", "kpa", "ml", "points", "pts", "pct", "days"}
_UNIT_WORDS = {*_DEGREES, *_LENGTHS, *_SHORT_LENGTHS, *_OF_OTHER_QUANTITIES, "scaled"}
_WORDS_BESIDE_A_UNIT = {*_SECONDS, "per", "deg", "degree", "degrees", "water", "equivalent", "kg"}
_MOST_WORDS_OF_AN_UNKNOWN_UNIT = 3

_NAMES_OF_CONVERSIONS = {FAHRENHEIT: "°F", KELVIN: "K", INCHES: "inches", _CENTIMETRES: "cm", METRES: "m"}
_NAMES_OF_SPANS = {1: "a second", HOUR: "an hour", DAY: "a day", _WEEK: "a week", MONTH: "a month", _YEAR: "a year"}

_PER_AREA = pattern(r"(?<![a-z])(?:kg|l)[ _/·.]*m[ _^*]*[-−]?2(?![0-9])", re.IGNORECASE)  # "kg m-2" or "l/m^2"
_OF_THE_INSTRUMENT = pattern(  # As in "accuracy 0.1" and "sensor F", which are no units.
    r"(?:accuracy|resolution|precision|tolerance|±|\+/-)[ :=]*[0-9.,]+"
    r"|(?:sensor|gauge|probe|logger|channel)[ _][a-z]\b",
    re.IGNORECASE,
)
_SPAN = pattern(r"(?:per )?(?P<count>[0-9]*) ?(?P<word>[a-z]+)")  # "day", "per hour" or "10 min"
_TENTHS = pattern(r"0[.,]1(?![0-9])|1/10(?![0-9])|tenths?", re.IGNORECASE)
_HUNDREDTHS = pattern(r"0[.,]01(?![0-9])|1/100(?![0-9])|hundredths?", re.IGNORECASE)
_LIKE_A_UNIT = pattern(r"[a-zA-Z0-9] ?/ ?[a-zA-Z]|[a-zA-Z][-−]1\b|[%°]|^l$")  # "m/s", "s-1", "%", "°" or "l"
_PER_ANNUM = pattern(r"(?:/ ?|per )a\b|\ba[-−]1")  # "/a", "per a" or "a-1"
_AFTER_A_UNIT = r"(?<![a-z])(?:[cm]?m|in|inch|inches|[cfk])\s*"
_DIVIDED_BY = pattern(_AFTER_A_UNIT + r"(?:/|per )\s*[0-9]*\s*([^\W\d_]*)")  # Gives "min" for "mm/10 min"
# "mm*10", "10 x mm" or "10^-1 mm"
_MULTIPLIED = pattern(_AFTER_A_UNIT + r"[*x×]\s*10|10+\s*[*x×]|10\s*(?:\^|\*\*|[-−])[-−]?[0-9]\s*[°a-z]")
_BRACKETS = pattern(r"[(\[]([^()\[\]]*)[)\]]")
_UP_TO_THE_FIRST_LETTER = pattern(r"\W*[^\W\d_]")


def _plain(text: str) -> str:
    """The text without superscripts and remarks on the instrument, and with mm for l/m² and kg/m²."""
    plain = unicodedata.normalize("NFKC", text)
    plain = _OF_THE_INSTRUMENT.sub(" ", plain)
    return _PER_AREA.sub(" mm ", plain)


def _unit_words(text: str) -> list[str]:
    """The words of a unit. A tenth or hundredth becomes "scaled", so that its digits do not pass for a height."""
    plain = _plain(text)
    for scale in (_HUNDREDTHS, _TENTHS):
        plain = scale.sub(" scaled ", plain)
    return words(_PER_ANNUM.sub(" year ", plain))


def has_an_unknown_part(text: str) -> bool:
    """Whether a known unit is multiplied or divided by something unknown, as in mm*10, mm/10 and mm/dekad."""
    plain = _plain(text).lower().replace("_", " ")
    has_an_unknown_divisor = not _KNOWN_DIVISORS.issuperset(_DIVIDED_BY.findall(plain))
    return has_an_unknown_divisor or _MULTIPLIED.search(plain) is not None


def _span_in_seconds(after_the_length: Sequence[str]) -> float | None:
    """The span of time that these words begin with: 600 for the "10 min" of "mm/10 min". None if there is none."""
    span = _SPAN.match(" ".join(after_the_length))
    if span is None or span["word"] not in _SECONDS:
        return None
    return int(span["count"] or 1) * _SECONDS[span["word"]]


def _scaled(conversion: Conversion, text: str) -> Conversion:
    """The conversion for tenths or hundredths of a unit, if the text says so. Otherwise it stays as it is."""
    if _TENTHS.search(text):
        return Conversion(0.1 * conversion.factor, conversion.offset)
    if _HUNDREDTHS.search(text):
        return Conversion(0.01 * conversion.factor, conversion.offset)
    return conversion


def _unit_of_water(unit_words: Sequence[str]) -> Unit | None:
    """The first length among the words, with any span of time after it. None if they have no length."""
    for position, word in enumerate(unit_words):
        rest = unit_words[position + 1 :]
        span = _span_in_seconds(rest)
        if word in _LENGTHS:
            return Unit(_LENGTHS[word], span)
        follows_a_number = position > 0 and unit_words[position - 1].isdigit()
        ends_the_name = not rest or span is not None or rest[:2] == ["of", "water"]
        if word in _SHORT_LENGTHS and ends_the_name and not follows_a_number:
            return Unit(_SHORT_LENGTHS[word], span)
    return None


def _unit_of_temperature(unit_words: Sequence[str]) -> Unit | None:
    """The last kind of degrees among the words, or None. "of" counts as °F only if it stands alone."""
    degrees = [word for word in unit_words if word in _DEGREES]
    if len(unit_words) > 1:
        degrees = [word for word in degrees if word != "of"]
    return Unit(_DEGREES[degrees[-1]]) if degrees else None


def unit_in(text: str, is_water: bool) -> Unit | None:
    """The unit that a text names, such as "0.1 °C" or "kg m-2 s-1". None if it names none that is known.

    It is a unit of rain or evaporation if `is_water`, and else of temperature. "Tenths" alone are of mm or °C.
    """
    if has_an_unknown_part(text):
        return None
    plain = _plain(text)
    unit_words = _unit_words(plain)
    unit = _unit_of_water(unit_words) if is_water else _unit_of_temperature(unit_words)
    if unit is None:
        return Unit(TENTHS) if _TENTHS.search(plain) else None
    return unit._replace(conversion=_scaled(unit.conversion, plain))


def unit_of_heading(heading: str, is_water: bool) -> Unit | None:
    """The unit that a heading such as "rain_mm" or "Temp (°F)" states. None if it states none that is known.

    A single letter at its start, such as F or m, is the column's name and no unit. The exception is C.
    """
    first_letter = _UP_TO_THE_FIRST_LETTER.match(heading)
    first_word, *_ = words(heading)
    is_named_by_a_letter = len(first_word) == 1 and first_word != "c"
    if first_letter and is_named_by_a_letter:
        return unit_in(heading[first_letter.end() :], is_water)
    return unit_in(heading, is_water)


def bracketed(text: str) -> list[str]:
    """What stands in each pair of round or square brackets: "Max" and "°C" for "Temp (Max) [°C]"."""
    return [part.strip() for part in _BRACKETS.findall(text)]


def looks_like_a_unit(text: str) -> bool:
    """Whether a text that `unit_in` does not know is a unit all the same, and no remark such as "2 m" or "mean"."""
    has_the_signs_of_one = _LIKE_A_UNIT.search(unicodedata.normalize("NFKC", text).lower()) is not None
    is_of_another_quantity = not _OF_OTHER_QUANTITIES.isdisjoint(_unit_words(text))
    return has_the_signs_of_one or is_of_another_quantity or has_an_unknown_part(text)


def is_only_a_unit(text: str) -> bool:
    """Whether a text, such as a part of a sentence, has a unit and nothing else. The unit may be an unknown one."""
    its_words = {word for word in _unit_words(text) if not word.isdigit()}
    if its_words.isdisjoint(_UNIT_WORDS):
        return False
    other_words = its_words - _UNIT_WORDS - _WORDS_BESIDE_A_UNIT
    if not other_words:
        return True
    return len(its_words) <= _MOST_WORDS_OF_AN_UNKNOWN_UNIT and has_an_unknown_part(text)


def _conversion_name(conversion: Conversion, is_water: bool) -> str:
    """The name of the unit that a conversion starts from, such as "mm", "°F" or "0.1 °C"."""
    base = "mm" if is_water else "°C"
    if conversion == SAME_UNIT:
        return base
    return _NAMES_OF_CONVERSIONS.get(conversion, f"{conversion.factor:.4g} {base}")


def unit_name(unit: Unit, is_water: bool) -> str:
    """A unit for a message, such as "°F", "0.1 mm", "inches a day" or "mm in 10 minutes"."""
    name = _conversion_name(unit.conversion, is_water)
    if unit.per_seconds is None:
        return name
    span = _NAMES_OF_SPANS.get(unit.per_seconds, f"in {unit.per_seconds / MINUTE:g} minutes")
    return f"{name} {span}"
