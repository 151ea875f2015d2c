"""Which column of a microclimate holds each of a structure's `Drivers`, and whether its values can be right."""

from collections.abc import Mapping, Sequence

from ..._arrays import Array
from ..._errors import MessageLog, quoted
from ..._model.description import Structure, is_temperature
from ..._text.columns import Column
from ..._text.headings import SAME_UNIT, bare, before_brackets, words
from ..._text.places import RowPlaces
from ..._text.records import Header
from . import checks, quantities
from .dated_columns import listed_names

_MISSING_BELOW = -998  # A lower value of any driver is probably a code for a missing one, such as -999.
_MISSING_PET = -99  # PET may be a little negative, but this or less is such a code.
_UNLIKE_PET = {"pan": "PET is about 0.75 of pan evaporation.", "actual": "Actual evaporation is less than PET."}


def _quantity(driver: str) -> str | None:
    """The kind of weather that a driver's name shows: a temperature, "rain", "pet" or "water". Else None."""
    quantity = quantities.quantity_of(driver)
    if is_temperature(driver):
        return quantity if quantity in quantities.TEMPERATURES else "temperature"
    return quantity if quantity in ("rain", "pet", "water") else None


def _named_by(heading: str, drivers: Sequence[str]) -> str | None:
    """The driver whose name the heading is, perhaps with a unit in brackets after it. None if there is none."""
    for spelling in (heading, before_brackets(heading)):
        for driver in drivers:
            if bare(driver) == bare(spelling):
                return driver
    return None


def role_of(drivers: Sequence[str], heading: str) -> str | None:
    """The driver that a heading names, or the only driver of the kind of weather that it names.

    Failing both, the role is that kind of weather, or None if the heading shows none.
    """
    kind = quantities.quantity_of(heading) if words(heading) else None
    of_that_kind = [driver for driver in drivers if kind and _quantity(driver) == kind]
    if named := _named_by(heading, drivers):
        return named
    return of_that_kind[0] if len(of_that_kind) == 1 else kind


def _position_of(driver: str, header: Header, roles: Sequence[str | None]) -> int:
    """The column of a driver. One with its very name wins over those of its kind. Raises unless there is just one."""
    with_its_role = [position for position, role in enumerate(roles) if role == driver]
    with_its_name = [position for position in with_its_role if _named_by(header.names[position], [driver])]
    positions = with_its_name or with_its_role
    if len(positions) > 1:
        first, second = (quoted(header.names[position]) for position in positions[:2])
        raise header.at(positions[1]).error(
            f"both {first} and {second} could be the driver {driver}. Name one {driver}."
        )
    if not positions:
        raise header.where.error(
            f"the driver {driver} is missing in the header {listed_names(header)}. Add a column '{driver}'."
        )
    return positions[0]


def _column(driver: str, header: Header, position: int, log: MessageLog) -> Column:
    """A driver's column, with the conversion to °C or mm from the unit that its heading states."""
    heading = header.names[position]
    where = header.at(position)
    quantity = _quantity(driver)
    conversion = SAME_UNIT
    if quantity and quantity != "water" and bare(heading) != bare(driver):
        conversion = quantities.stated_unit(heading, quantity, where, log) or SAME_UNIT
    if conversion is not SAME_UNIT:
        unit = "°C" if is_temperature(driver) else "mm"
        log.note(where, f"the column {quoted(heading)} is converted to {unit}.")
    if not _named_by(heading, [driver]):
        evaporation = quantities.evaporation_kind(heading)
        if evaporation in _UNLIKE_PET:
            log.warn(where, f"{quoted(heading)} is taken as {driver}. {_UNLIKE_PET[evaporation]}")
    return Column(position, conversion)


def columns_for(
    drivers: Sequence[str], header: Header, roles: Sequence[str | None], log: MessageLog
) -> dict[str, Column]:
    """The column of each driver. `roles` has what `role_of` says of each of the header's columns."""
    return {driver: _column(driver, header, _position_of(driver, header, roles), log) for driver in drivers}


def _check_driver(driver: str, values: Array, lines: RowPlaces, log: MessageLog) -> None:
    """Refuse the values that the driver's kind of weather cannot have. If its kind is unknown, only warn."""

    def message(row: int) -> str:
        return f"{driver} is {values[row]:g}. Replace a missing-value code with a real value."

    if is_temperature(driver):
        checks.temperature_in_degrees(values, lines, log)
    elif _quantity(driver) == "rain":
        lines.refuse(values < 0, log, message)
    elif _quantity(driver) == "pet":
        lines.refuse(values <= _MISSING_PET, log, message)
    else:
        lines.doubt(values < _MISSING_BELOW, log, message)


def check(values: Mapping[str, Array], place: checks.Place, log: MessageLog) -> None:
    """Look for missing-value codes and wrong units. `values` has each driver's column, by the driver's name."""
    for driver, column in values.items():
        _check_driver(driver, column, place(driver), log)


def read_by_response(structure: Structure, quantity: str) -> str:
    """The driver that the built-in response to "temperature" or "water" reads. Raises unless there is just one."""
    drivers = [driver for driver in structure.drivers if _quantity(driver) == quantity]
    if len(drivers) != 1:
        raise structure.where.error(
            f"{quantity.title()}Response needs exactly one driver that is the {quantity}. "
            f"Name that '{quantity.title()}', or set the response to 0."
        )
    return drivers[0]
