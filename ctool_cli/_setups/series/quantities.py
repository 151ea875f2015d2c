"""Which kind of weather a column's heading names, and in which unit."""

import re
from collections.abc import Mapping, Sequence

from ..._errors import MessageLog, Where, quoted
from ..._patterns import pattern
from ..._text.columns import Column
from ..._text.headings import SAME_UNIT, Conversion, words
from ..._text.records import Header
from .weather_units import DAY, MONTH, has_an_unknown_part, unit_of_heading

TEMPERATURES = ("temperature", "minimum", "maximum")
OTHER = "other"
"""Plainly none of the quantities that a model reads."""
PET_OF_A_PAN = 0.75
"""Potential evapotranspiration as a share of open-pan evaporation, as in RothC (Coleman and Jenkinson 1996)."""
OF_THE_GROUND = frozenset({"soil", "tsoil", "grass", "ground", "surface"})
"""Words that mark a temperature as not that of the air."""


def _any_word(choices: str) -> re.Pattern[str]:
    return pattern(rf"(?:^| )(?:{choices})(?: |$)")


_OTHER = _any_word(
    r"\w*dew\w*|apparent|wet|t2mwet|range|sd|std|stdev|anomaly|flags?|quality|kvalitet|q|qc|qn|attributes|tobs"
    r"|humid\w*|rel hum|rh(?:[0-9]+m)?|wind\w*|ws(?:[0-9]+m)?|radiation|rad|solar|sun\w*|snow\w*|pressure"
    r"|cloud\w*|frost|af|deficit|table|lat|latitude|lon|longitude|elevation|altitude"
)
_LABEL = pattern(r"(?:station|stn|site|location|name|id|plot|field|climate)(?: (?:id|name|no|nr))?")
_TEMPERATURE = _any_word(
    r"\w*temp\w*|lämpötila|m(?:ax|in)tp?|t(?:air|soil|mean|avg|ave|av|m|g|mk|2m|as|mp|max|min|x|n|xk|nk|asmax|asmin)"
    r"|^(?:t|ta|ts|min|max|minimum|maximum|degc|c|celsius)(?= |$)|(?:mean|avg|air|soil|min|max) tc?"
)
_MAXIMUM = pattern(r"max|high|(?:^| )(?:tx|txk)(?: |$)")
_MINIMUM = pattern(r"min(?!g)|low|(?:^| )(?:tn|tnk)(?: |$)")
_WATER = _any_word(r"\w*water\w*|\w*moist\w*|vand\w*|\w*wasser\w*|bodenfeuchte|swc|vwc|theta")
_RAIN = _any_word(
    r"rain\w*|prec\w*|préc\w*|prcp|ppt|pre|pr|rr|rsk|nedb\w*|nederb\w*|nieders\w*|neerslag|pluie|regn?|regen|sade\w*|^p"
)
_NO_SUM_OF_RAIN = _any_word(r"(?<![0-9] )days|max|maximum|highest|greatest|probability|duration")
_PET = _any_word(r"pet|et0|eto|etp|et|epot|ev24|evap\w*|verdunstung|fordampning")
_FACTOR = _any_word(r"factor|effect|response|modifier")
_OTHER_EVAPORATION = _any_word(r"pe|aet|eta|epan|pan|etref|et o")
_EVAPORATIONS = {
    "pan": _any_word(r"e?pan|class a"),
    "actual": _any_word(r"aet|eta|act|actual|real|réelle|aktuel\w*"),
    "potential": _any_word(r"pet?|et0|eto|et o|etp|epot|ev24|etref|pot\w*|ref\w*|fao\w*|penman|makkink"),
}


def quantity_of(heading: str) -> str | None:
    """One of `TEMPERATURES`, "water", "rain", "pet" or `OTHER`; or None if the heading does not show."""
    name = " ".join(words(heading))
    if _OTHER.search(name) or _LABEL.fullmatch(name):
        return OTHER
    if _PET.search(name):
        return "pet"
    if _RAIN.search(name):
        return "water" if _FACTOR.search(name) else OTHER if _NO_SUM_OF_RAIN.search(name) else "rain"
    if _TEMPERATURE.search(name) and not (_WATER.search(name) and "temp" not in name):
        return "maximum" if _MAXIMUM.search(name) else "minimum" if _MINIMUM.search(name) else "temperature"
    return "water" if _WATER.search(name) else None


def evaporation_kind(text: str) -> str | None:
    """Which of potential, actual and pan a heading or description says; "unclear" if it says just evaporation."""
    name = " ".join(words(text))
    if _OTHER.search(name) or not (_PET.search(name) or _OTHER_EVAPORATION.search(name)):
        return None
    return next((kind for kind, says in _EVAPORATIONS.items() if says.search(name)), "unclear")


def stated_unit(heading: str, quantity: str, where: Where, log: MessageLog) -> Conversion | None:
    """How to get °C or mm from the unit that a microclimate's heading states. None if it states none."""
    is_water = quantity not in TEMPERATURES
    if not is_water and _FACTOR.search(" ".join(words(heading))):
        return None
    if has_an_unknown_part(heading):
        log.error(where, f"the unit of {quoted(heading)} is not known. Convert the column to °C or mm.")
    unit = unit_of_heading(heading, is_water)
    if unit is None or unit.per_seconds in (None, MONTH):
        return unit.conversion if unit else None
    if unit.per_seconds == DAY:
        log.warn(where, f"{quoted(heading)} is read as each line's amount, which is right only if lines are days.")
    else:
        log.error(where, f"{quoted(heading)} is a rate, and each line's amount is needed. 'ctool weather' converts it.")
    return unit.conversion


def _only_one(header: Header, roles: Sequence[str | None], quantity: str, remedy: str) -> int | None:
    """The position of a quantity's column. Of two temperatures, it is the one that is not the soil's."""
    found = [position for position, role in enumerate(roles) if role == quantity]
    if len(found) > 1 and quantity in TEMPERATURES:
        found = [i for i in found if not re.search(r"soil|^ts$", header.names[i], re.IGNORECASE)] or found
    if len(found) > 1:
        first, second = (quoted(header.names[position]) for position in found[:2])
        raise header.at(found[1]).error(f"both {first} and {second} could be the {quantity}. {remedy}")
    return found[0] if found else None


def positions_for(
    quantity: str, header: Header, roles: Sequence[str | None], options: Mapping[str, str] | None = None
) -> dict[str, int]:
    """The column of a quantity; for the temperature, failing that, those of minimum and maximum.

    `roles` says what each column holds. The result is empty if the quantity is not there. Two columns of one quantity
    are an error, whose remedy is that quantity's option if the command has `options` for naming columns.
    """

    def position_of(name: str) -> int | None:
        remedy = f"Choose one with {options[name]}." if options else "Remove one, or name it 'note'."
        return _only_one(header, roles, name, remedy)

    positions = {quantity: position_of(quantity)}
    if quantity == "temperature" and positions[quantity] is None:
        positions = {name: position_of(name) for name in ("minimum", "maximum")}
    found = {name: position for name, position in positions.items() if position is not None}
    return found if len(found) == len(positions) else {}


def columns_for(quantity: str, header: Header, roles: Sequence[str | None], log: MessageLog) -> dict[str, Column]:
    """The `positions_for` a quantity, each with its conversion to °C or mm."""
    columns = {}
    for name, position in positions_for(quantity, header, roles).items():
        has_unit = name in (*TEMPERATURES, "rain", "pet")
        unit = stated_unit(header.names[position], name, header.at(position), log) if has_unit else None
        columns[name] = Column(position, unit or SAME_UNIT)
        if unit not in (None, SAME_UNIT):
            target = "°C" if name in TEMPERATURES else "mm"
            log.note(header.at(position), f"the column {quoted(header.names[position])} is converted to {target}.")
    if "minimum" in columns:
        low, high = (quoted(header.names[column.position or 0]) for column in columns.values())
        log.note(header.where, f"the temperature is taken as the mean of {low} and {high}.")
    return columns


def missing_column(quantity: str, header: Header, roles: Sequence[str | None], user: str) -> Exception:
    """The error for a header that lacks a quantity which `user` needs."""
    remedy = f"Add a column '{quantity}'."
    if quantity == "temperature" and {"minimum", "maximum"} & set(roles):
        remedy = "Add the mean, or give both the minimum and the maximum."
    elif quantity == "water" and "rain" in roles:
        remedy = "That is the soil's water content or a factor, not rain. Add it, or set WaterResponse 0."
    shown = quoted(", ".join(filter(None, header.names)))
    return header.where.error(f"'{quantity}' is missing in the header {shown}, and {user} needs it. {remedy}")
