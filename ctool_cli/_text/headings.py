"""What a column's heading says: its name without what does not matter, and its unit."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from .._frozen import frozen
from .._names import fold
from .._patterns import pattern

# For each part of a date, the headings that stand for it.
_DATE_NAMES = {
    "date": "date dato datum fecha yyyymmdd yyyymm time timestamp datetime period",
    "year": "year years yr y yy yyyy år aar jahr jaar annee année año anno vuosi",
    "month": "month months mon mo m mm mnth måned maaned månad monat maand mois mes mese kuukausi",
    "day": "day d dd dy dag jour dia día giorno päivä dayofmonth",
    "doy": "doy dayofyear yday jday julianday",
}
_DATE_PART_BY_NAME = {name: part for part, names in _DATE_NAMES.items() for name in names.split()}
DATE_PARTS = tuple(_DATE_NAMES)
YEAR_IN_A_HEADING = r"(1[6-9][0-9]{2}|2[01][0-9]{2})"
"""A regular expression, with one group, for the years 1600 to 2199."""
_REMARK = pattern(r"notes?|remarks?|comments?|source|description|bemærkning(?:er)?|kommentar(?:er)?|bemerkung(?:en)?")
_TIME_ZONE = pattern(r", *(?:GMT|UTC).*")  # As in a logger's "Date Time, GMT+01:00".
_PANDAS_INDEX = pattern(r"__index_level_[0-9]+__|Unnamed: [0-9]+")
_PERCENT_WORDS = {"pct", "percent", "procent", "prozent", "humus"}

# For each unit that ends one of our column names: what a value in another unit is multiplied by.
_FACTORS: dict[str, dict[str, float]] = {
    "t_ha": {"mg_ha": 1, "kg_ha": 1e-3, "dt_ha": 0.1, "hkg_ha": 0.1, "g_m2": 0.01, "kg_m2": 10},
    "kg_ha": {"t_ha": 1000, "dt_ha": 100, "hkg_ha": 100, "g_m2": 10},
    "mm": {"cm": 10, "in": 25.4, "inch": 25.4},
    "cm": {"mm": 0.1, "m": 100, "in": 2.54, "inch": 2.54},
    "m_s": {"km_h": 1 / 3.6},
    "mj_m2": {"kwh_m2": 3.6, "j_cm2": 0.01, "w_m2": 0.0864},
    "g_cm3": {"kg_m3": 1e-3, "t_m3": 1, "kg_l": 1},
    "pct": {"g_kg": 0.1, "mg_kg": 1e-4},
}
_UNIT_WORDS = {word for unit, others in _FACTORS.items() for name in (unit, *others) for word in name.split("_")}
_UNIT_WORDS |= {"c", "f", "k", "n", "dm", "fresh", "fraction", "ac", "acre", "lb", "bu", "ft", "mph", "min", "m3"}


@frozen
class Conversion:
    """From the unit that a column is given in to the one that it is used in: value × factor + offset."""

    factor: float = 1.0
    offset: float = 0.0


SAME_UNIT = Conversion()
FAHRENHEIT = Conversion(5 / 9, -160 / 9)
KELVIN = Conversion(1, -273.15)


@lru_cache(maxsize=4096)
def spelling(name: str) -> str:
    """A name's words in lower case, joined by `_`: "Yield DM (t/ha)" is `yield_dm_t_ha`."""
    plain = fold(unicodedata.normalize("NFKC", name)).replace("%", " pct ")
    return "_".join(re.findall(r"[^\W_]+", plain))


def bare(name: str) -> str:
    """A name in lower case, with nothing between its words: SpringBarley and spring-barley are both `springbarley`."""
    return spelling(name).replace("_", "")


def words(name: str) -> list[str]:
    """A name's words in lower case. A capital after a small letter begins one: "airTemp (C)" has air, temp and c."""
    return spelling(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)).split("_")


def before_brackets(name: str) -> str:
    """A heading without its unit or remark: "Day (of month)" gives "Day "."""
    before, _, _ = name.replace("[", "(").partition("(")
    return before


def date_part(name: str) -> str | None:
    """Which of `DATE_PARTS` a column with this heading holds. None if it holds something else."""
    plain_name = _TIME_ZONE.sub("", before_brackets(name))
    return _DATE_PART_BY_NAME.get(bare(plain_name))


def states_percent(heading: str) -> bool:
    """Whether a heading says that its numbers are in percent. Humus always is."""
    return not _PERCENT_WORDS.isdisjoint(words(heading))


def is_remark(name: str) -> bool:
    """Whether a column is for people, as "Note 2" and "lab comments" are, or is the row number that pandas added."""
    if _PANDAS_INDEX.fullmatch(name):
        return True
    its_words = [word for word in words(before_brackets(name)) if not word.isdigit()]
    first_and_last = its_words[:1] + its_words[-1:]
    return any(map(_REMARK.fullmatch, first_and_last))


def other_units(names: Iterable[str]) -> dict[str, tuple[str, Conversion]]:
    """The `bare` headings that give one of these columns in another unit, each with the column and the conversion.

    For the column `rain_mm`, one of them is `raincm`, with a factor of 10.
    """
    headings: dict[str, tuple[str, Conversion]] = {}
    for name in names:
        spelt = spelling(name)
        for unit, factors in _FACTORS.items():
            if spelt.endswith(f"_{unit}"):
                stem = spelt.removesuffix(unit)
                for other_unit, factor in factors.items():
                    headings[bare(stem + other_unit)] = (name, Conversion(factor))
        if name.endswith("_C"):
            stem = name.removesuffix("C")
            headings[bare(stem + "F")] = (name, FAHRENHEIT)
            headings[bare(stem + "K")] = (name, KELVIN)
    return headings


def measure_of(name: str) -> set[str]:
    """The units and heights in a heading. Two headings that differ in these are not misspellings of each other."""
    units = _UNIT_WORDS.intersection(spelling(name).split("_"))
    heights = set(re.findall(r"[0-9]+", name))
    return units | heights
