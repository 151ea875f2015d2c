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
"""The quantities that are temperatures. The first is the mean."""
OTHER = "other"
"""The quantity of a column that plainly has nothing that a model reads, such as wind or a station's name."""
PET_OF_A_PAN = 0.75
"""Potential evapotranspiration as a share of open-pan evaporation, as in RothC (Coleman and Jenkinson 1996)."""
OF_THE_GROUND = frozenset({"soil", "tsoil", "grass", "ground", "surface"})
"""Words that mark a temperature as not that of the air."""


def _any_word(choices: str) -> re.Pattern[str]:
    """A pattern that finds any of the `choices`, which have | between them, as whole words in a `_spaced` text."""
    return pattern(rf"(?:^| )(?:{choices})(?: |$)")


def _spaced(heading: str) -> str:
    """A heading's words in lower case, with single blanks between them: "air temp c" for "airTemp (°C)"."""
    return " ".join(words(heading))


_OTHER = _any_word(
    r"\w*dew\w*|apparent|wet|t2mwet|range|sd|std|stdev|anomaly|flags?|quality|kvalitet|q|qc|qn|attributes|tobs"
    r"|humid\w*|rel hum|rh(?:[0-9]+m)?|wind\w*|ws(?:[0-9]+m)?|radiation|rad|solar|sun\w*|snow\w*|pressure"
    r"|cloud\w*|frost|af|deficit|table|lat|latitude|lon|longitude|elevation|altitude"
)
_LABEL = pattern(r"(?:station|stn|site|location|name|id|plot|field|climate)(?: (?:id|name|no|nr))?")  # "site id"
_TEMPERATURE = _any_word(  # "air temperature", "mintp", "t2m" or "mean t"; and "t", "min" or "c" as the first word
    r"\w*temp\w*|lämpötila|m(?:ax|in)tp?|t(?:air|soil|mean|avg|ave|av|m|g|mk|2m|as|mp|max|min|x|n|xk|nk|asmax|asmin)"
    r"|^(?:t|ta|ts|min|max|minimum|maximum|degc|c|celsius)(?= |$)|(?:mean|avg|air|soil|min|max) tc?"
)
_MAXIMUM = pattern(r"max|high|(?:^| )(?:tx|txk)(?: |$)")
_MINIMUM = pattern(r"min(?!g)|low|(?:^| )(?:tn|tnk)(?: |$)")
_OF_THE_SOIL = pattern(r"soil|^ts$", re.IGNORECASE)
_WATER = _any_word(r"\w*water\w*|\w*moist\w*|vand\w*|\w*wasser\w*|bodenfeuchte|swc|vwc|theta")
_RAIN = _any_word(
    r"rain\w*|prec\w*|préc\w*|prcp|ppt|pre|pr|rr|rsk|nedb\w*|nederb\w*|nieders\w*|neerslag|pluie|regn?|regen|sade\w*|^p"
)
# "rain days" and "max rain" are no sums, but "rain 7 days" is one.
_NO_SUM_OF_RAIN = _any_word(r"(?<![0-9] )days|max|maximum|highest|greatest|probability|duration")
_PET = _any_word(r"pet|et0|eto|etp|et|epot|ev24|evap\w*|verdunstung|fordampning")
_FACTOR = _any_word(r"factor|effect|response|modifier")
_OTHER_EVAPORATION = _any_word(r"pe|aet|eta|epan|pan|etref|et o")  # Not taken for "pet" by `quantity_of`.
_EVAPORATIONS = {
    "pan": _any_word(r"e?pan|class a"),
    "actual": _any_word(r"aet|eta|act|actual|real|réelle|aktuel\w*"),
    "potential": _any_word(r"pet?|et0|eto|et o|etp|epot|ev24|etref|pot\w*|ref\w*|fao\w*|penman|makkink"),
}


def _kind_of_rain(name: str) -> str:
    """The quantity of a `_spaced` heading that speaks of rain. A "rain factor" is "water", and "rain days" `OTHER`."""
    if _FACTOR.search(name):
        return "water"
    return OTHER if _NO_SUM_OF_RAIN.search(name) else "rain"


def _kind_of_temperature(name: str) -> str:
    """Which of the `TEMPERATURES` a `_spaced` heading of temperature names."""
    if _MAXIMUM.search(name):
        return "maximum"
    return "minimum" if _MINIMUM.search(name) else "temperature"


def quantity_of(heading: str) -> str | None:
    """What a heading names: one of `TEMPERATURES`, "water", "rain", "pet" or `OTHER`. None if it does not show.

    "water" is the soil's water content, or a factor for its effect.
    """
    name = _spaced(heading)
    if _OTHER.search(name) or _LABEL.fullmatch(name):
        return OTHER
    if _PET.search(name):
        return "pet"
    if _RAIN.search(name):
        return _kind_of_rain(name)
    if _TEMPERATURE.search(name):
        is_of_water = _WATER.search(name) and "temp" not in name  # As "max moisture" is.
        return "water" if is_of_water else _kind_of_temperature(name)
    return "water" if _WATER.search(name) else None


def evaporation_kind(text: str) -> str | None:
    """Whether a heading or a description is of "potential", "actual" or "pan" evaporation.

    It is "unclear" if the text says just evaporation, and None if it is of something else.
    """
    name = _spaced(text)
    if _OTHER.search(name):
        return None
    if not _PET.search(name) and not _OTHER_EVAPORATION.search(name):
        return None
    for kind, its_words in _EVAPORATIONS.items():
        if its_words.search(name):
            return kind
    return "unclear"


def stated_unit(heading: str, quantity: str, where: Where, log: MessageLog) -> Conversion | None:
    """How to get °C or mm from the unit that a microclimate's heading states. None if it states none.

    A microclimate needs each line's amount. So a rate per day is warned of, and any other but per month is a fault.
    """
    is_water = quantity not in TEMPERATURES
    if not is_water and _FACTOR.search(_spaced(heading)):
        return None
    if has_an_unknown_part(heading):
        log.error(where, f"the unit of {quoted(heading)} is not known. Convert the column to °C or mm.")
    unit = unit_of_heading(heading, is_water)
    if unit is None:
        return None
    if unit.per_seconds == DAY:
        log.warn(where, f"{quoted(heading)} is read as each line's amount, which is right only if lines are days.")
    elif unit.per_seconds not in (None, MONTH):
        log.error(where, f"{quoted(heading)} is a rate, and each line's amount is needed. 'ctool weather' converts it.")
    return unit.conversion


def _only_position(
    quantity: str, header: Header, roles: Sequence[str | None], options: Mapping[str, str] | None
) -> int | None:
    """The position of the column whose role is this quantity, or None. The arguments are those of `positions_for`.

    Of two temperatures, it is the one that is not the soil's. Raises if that leaves more than one column.
    """
    positions = [position for position, role in enumerate(roles) if role == quantity]
    if len(positions) > 1 and quantity in TEMPERATURES:
        of_the_air = [position for position in positions if not _OF_THE_SOIL.search(header.names[position])]
        positions = of_the_air or positions
    if len(positions) > 1:
        first, second, *_ = positions
        both = f"{quoted(header.names[first])} and {quoted(header.names[second])}"
        remedy = f"Choose one with {options[quantity]}." if options else "Remove one, or name it 'note'."
        raise header.at(second).error(f"both {both} could be the {quantity}. {remedy}")
    return positions[0] if positions else None


def positions_for(
    quantity: str, header: Header, roles: Sequence[str | None], options: Mapping[str, str] | None = None
) -> dict[str, int]:
    """The position of a quantity's column, under its name. Failing a temperature, those of minimum and maximum.

    `roles` says what each column holds. The result is empty if the quantity is not there. Two columns of one quantity
    are an error, whose remedy is that quantity's option if the command has `options` for naming columns.
    """
    position = _only_position(quantity, header, roles, options)
    if position is not None:
        return {quantity: position}
    if quantity != "temperature":
        return {}
    of_minimum = _only_position("minimum", header, roles, options)
    of_maximum = _only_position("maximum", header, roles, options)
    if of_minimum is None or of_maximum is None:
        return {}
    return {"minimum": of_minimum, "maximum": of_maximum}


def _converted_column(quantity: str, position: int, header: Header, log: MessageLog) -> Column:
    """A quantity's column, with the conversion to °C or mm that its heading calls for. A conversion gets a note."""
    if quantity not in (*TEMPERATURES, "rain", "pet"):
        return Column(position)
    heading = header.names[position]
    conversion = stated_unit(heading, quantity, header.at(position), log) or SAME_UNIT
    if conversion != SAME_UNIT:
        target = "°C" if quantity in TEMPERATURES else "mm"
        log.note(header.at(position), f"the column {quoted(heading)} is converted to {target}.")
    return Column(position, conversion)


def columns_for(quantity: str, header: Header, roles: Sequence[str | None], log: MessageLog) -> dict[str, Column]:
    """The columns at the `positions_for` a quantity, each with its conversion to °C or mm. Empty if there are none."""
    positions = positions_for(quantity, header, roles)
    columns = {name: _converted_column(name, position, header, log) for name, position in positions.items()}
    if "minimum" in columns:
        low = quoted(header.names[positions["minimum"]])
        high = quoted(header.names[positions["maximum"]])
        log.note(header.where, f"the temperature is taken as the mean of {low} and {high}.")
    return columns


def missing_column(quantity: str, header: Header, roles: Sequence[str | None], user: str) -> Exception:
    """The error for a header that lacks a quantity which `user`, such as "the water response", needs."""
    remedy = f"Add a column '{quantity}'."
    if quantity == "temperature" and {"minimum", "maximum"} & set(roles):
        remedy = "Add the mean, or give both the minimum and the maximum."
    elif quantity == "water" and "rain" in roles:
        remedy = "That is the soil's water content or a factor, not rain. Add it, or set WaterResponse 0."
    names = quoted(", ".join(filter(None, header.names)))
    return header.where.error(f"'{quantity}' is missing in the header {names}, and {user} needs it. {remedy}")
