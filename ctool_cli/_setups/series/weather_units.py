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
TENTHS = Conversion(0.1)
INCHES = Conversion(25.4)
METRES = Conversion(1000)


class Unit(NamedTuple):
    conversion: Conversion  # To °C or mm.
    per_seconds: float | None = None  # For a rate. None for an amount that fell since the reading before.


def _by_word(choices: dict[str, Conversion]) -> dict[str, Conversion]:
    return {word: value for spellings, value in choices.items() for word in spellings.split()}


_DEGREES = _by_word({"f degf fahrenheit of": FAHRENHEIT, "k degk kelvin": KELVIN, "c degc celsius oc": SAME_UNIT})
_LENGTHS = _by_word(
    {
        "mm millimeter millimeters millimetre millimetres": SAME_UNIT,
        "cm": Conversion(10),
        "inch inches": INCHES,
        "meter meters metre metres": METRES,
    }
)
_SHORT_LENGTHS = {"m": METRES, "in": INCHES}  # Also a height and a word, so they count only as a name's end.
_SPANS = {
    "s sec second": 1.0,
    "min minute": 60.0,
    "h hr hrs hour hours std heure hora": 3600.0,
    "d day days dag døgn dygn tag j jour dia día": DAY,
    "wk week": 7 * DAY,
    "mo mon month måned monat mois mes": MONTH,
    "y yr year": 12 * MONTH,
}
_SECONDS = {word: seconds for spellings, seconds in _SPANS.items() for word in spellings.split()}
_PER_AREA = pattern(r"(?<![a-z])(?:kg|l)[ _/·.]*m[ _^*]*[-−]?2(?![0-9])", re.IGNORECASE)
_OF_THE_INSTRUMENT = pattern(  # As in "accuracy 0.1" and "sensor F", which are no units.
    r"(?:accuracy|resolution|precision|tolerance|±|\+/-)[ :=]*[0-9.,]+"
    r"|(?:sensor|gauge|probe|logger|channel)[ _][a-z]\b",
    re.IGNORECASE,
)
_SPAN = pattern(r"(?:per )?([0-9]*) ?([a-z]+)")
_TENTHS = pattern(r"0[.,]1(?![0-9])|1/10(?![0-9])|tenths?", re.IGNORECASE)
_HUNDREDTHS = pattern(r"0[.,]01(?![0-9])|1/100(?![0-9])|hundredths?", re.IGNORECASE)
_LIKE_A_UNIT = pattern(r"[a-zA-Z0-9] ?/ ?[a-zA-Z]|[a-zA-Z][-−]1\b|[%°]|^l$")
_PER_ANNUM = pattern(r"(?:/ ?|per )a\b|\ba[-−]1")
_AFTER_A_UNIT = r"(?<![a-z])(?:[cm]?m|in|inch|inches|[cfk])\s*"
_DIVIDED_BY = pattern(_AFTER_A_UNIT + r"(?:/|per )\s*[0-9]*\s*([^\W\d_]*)")
_MULTIPLIED = pattern(_AFTER_A_UNIT + r"[*x×]\s*10|10+\s*[*x×]|10\s*(?:\^|\*\*|[-−])[-−]?[0-9]\s*[°a-z]")
_OF_OTHER_QUANTITIES = {"mj", "kj", "w", "ft", "feet", "hpa", "kpa", "ml", "points", "pts", "pct", "days"}
_BETWEEN_UNITS = {"per", "deg", "degree", "degrees", "water", "equivalent", "kg"}
_BRACKETS = pattern(r"[(\[]([^()\[\]]*)[)\]]")


def _plain(text: str) -> str:
    """The text without superscripts and remarks on the instrument, and with mm for l/m² and kg/m²."""
    return _PER_AREA.sub(" mm ", _OF_THE_INSTRUMENT.sub(" ", unicodedata.normalize("NFKC", text)))


def _words(text: str) -> list[str]:
    """The words of a unit. A tenth or hundredth becomes "scaled", so that its digits do not pass for a height."""
    plain = _plain(text)
    for scale in (_HUNDREDTHS, _TENTHS):
        plain = scale.sub(" scaled ", plain)
    return words(_PER_ANNUM.sub(" year ", plain))


def has_an_unknown_part(text: str) -> bool:
    """Whether a known unit is multiplied or divided by something unknown, as in mm*10, mm/10 and mm/dekad."""
    plain = _plain(text).lower().replace("_", " ")
    divisors = _DIVIDED_BY.findall(plain)
    return _MULTIPLIED.search(plain) is not None or any(each not in (*_SECONDS, "a", "m") for each in divisors)


def _span(after_the_length: Sequence[str]) -> float | None:
    found = _SPAN.match(" ".join(after_the_length))
    return int(found[1] or 1) * _SECONDS[found[2]] if found and found[2] in _SECONDS else None


def _scaled(conversion: Conversion, text: str) -> Conversion:
    scale = 0.1 if _TENTHS.search(text) else 0.01 if _HUNDREDTHS.search(text) else 1
    return conversion if scale == 1 else Conversion(scale * conversion.factor, conversion.offset)


def _of_water(found: Sequence[str]) -> Unit | None:
    for position, word in enumerate(found):
        rest = found[position + 1 :]
        follows_a_number = position > 0 and found[position - 1].isdigit()
        ends_the_name = not rest or _span(rest) is not None or rest[:2] == ["of", "water"]
        if word in _LENGTHS:
            return Unit(_LENGTHS[word], _span(rest))
        if word in _SHORT_LENGTHS and ends_the_name and not follows_a_number:
            return Unit(_SHORT_LENGTHS[word], _span(rest))
    return None


def unit_in(text: str, is_water: bool) -> Unit | None:
    """The unit that a text names, such as "0.1 °C" or "kg m-2 s-1". None if it names none that is known."""
    if has_an_unknown_part(text):
        return None
    text = _plain(text)
    found = _words(text)
    if is_water:
        unit = _of_water(found)
    else:
        named = [word for word in found if word in _DEGREES and (word != "of" or found == ["of"])]
        unit = Unit(_DEGREES[named[-1]]) if named else None
    if unit is None:
        return Unit(TENTHS) if _TENTHS.search(text) else None
    return unit._replace(conversion=_scaled(unit.conversion, text))


def unit_of_heading(heading: str, is_water: bool) -> Unit | None:
    """A heading's first word is its name, even if that is f or m."""
    first_word = re.match(r"\W*[^\W\d_]", heading)
    is_one_letter = first_word is not None and len(words(heading)[0]) == 1 and words(heading)[0] != "c"
    return unit_in(heading[first_word.end() :] if first_word and is_one_letter else heading, is_water)


def bracketed(text: str) -> list[str]:
    return [part.strip() for part in _BRACKETS.findall(text)]


def looks_like_a_unit(text: str) -> bool:
    """Whether a text that `unit_in` does not know is a unit all the same, and no remark such as "2 m" or "mean"."""
    has_its_signs = _LIKE_A_UNIT.search(unicodedata.normalize("NFKC", text).lower()) is not None
    return has_its_signs or has_an_unknown_part(text) or not _OF_OTHER_QUANTITIES.isdisjoint(_words(text))


def is_only_a_unit(text: str) -> bool:
    """Whether a text, such as a part of a sentence, has a unit and nothing else. The unit may be an unknown one."""
    found = {word for word in _words(text) if not word.isdigit()}
    units = {*_DEGREES, *_LENGTHS, *_SHORT_LENGTHS, *_OF_OTHER_QUANTITIES, "scaled"}
    is_all_known = found <= units | _SECONDS.keys() | _BETWEEN_UNITS
    return bool(found & units) and (is_all_known or (len(found) <= 3 and has_an_unknown_part(text)))


def unit_name(unit: Unit, is_water: bool) -> str:
    base = "mm" if is_water else "°C"
    names = {SAME_UNIT: base, FAHRENHEIT: "°F", KELVIN: "K", INCHES: "inches", _LENGTHS["cm"]: "cm", METRES: "m"}
    name = names.get(unit.conversion, f"{unit.conversion.factor:.4g} {base}")
    spans = {1: "a second", 3600: "an hour", DAY: "a day", MONTH: "a month", 12 * MONTH: "a year"}
    spans[7 * DAY] = "a week"
    if unit.per_seconds is None:
        return name
    return f"{name} {spans.get(unit.per_seconds, f'in {unit.per_seconds / 60:g} minutes')}"
