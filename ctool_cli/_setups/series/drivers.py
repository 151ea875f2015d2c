"""Which column of a microclimate holds each of a structure's `Drivers`, and whether its values can be right."""

from collections.abc import Mapping, Sequence

from ..._arrays import Array
from ..._errors import MessageLog, Where, quoted
from ..._model.description import Structure, is_temperature
from ..._text.columns import Column
from ..._text.headings import SAME_UNIT, bare, words
from ..._text.records import Header
from . import checks, quantities

_MISSING_CODE = -998
_OF_PET = {"pan": "PET is about 0.75 of pan evaporation.", "actual": "Actual evaporation is less than PET."}


def _quantity(driver: str) -> str | None:
    """What the driver's name says that it is."""
    found = quantities.quantity_of(driver)
    if is_temperature(driver):
        return found if found in quantities.TEMPERATURES else "temperature"
    return found if found in ("rain", "pet", "water") else None


def named_by(heading: str, drivers: Sequence[str]) -> str | None:
    """The driver whose name the heading is, perhaps with a unit."""
    exact = [name for name in drivers if bare(name) == bare(heading)]
    return next(
        iter(exact or [n for n in drivers if bare(n) == bare(heading.replace("[", "(").partition("(")[0])]), None
    )


def role_of(drivers: Sequence[str], heading: str) -> str | None:
    """The driver that a heading names, or whose kind of weather it names. Else that kind."""
    kind = quantities.quantity_of(heading) if words(heading) else None
    alike = [name for name in drivers if kind and _quantity(name) == kind]
    return named_by(heading, drivers) or (alike[0] if len(alike) == 1 else kind)


def columns_for(
    drivers: Sequence[str], header: Header, roles: Sequence[str | None], log: MessageLog
) -> dict[str, Column]:
    columns = {}
    for name in drivers:
        found = [position for position, role in enumerate(roles) if role == name]
        found = [position for position in found if named_by(header.names[position], [name])] or found
        if len(found) > 1:
            first, second = (quoted(header.names[position]) for position in found[:2])
            raise header.at(found[1]).error(f"both {first} and {second} could be the driver {name}. Name one {name}.")
        if not found:
            shown = quoted(", ".join(filter(None, header.names)))
            raise header.where.error(f"the driver {name} is missing in the header {shown}. Add a column '{name}'.")
        heading, quantity = header.names[found[0]], _quantity(name)
        has_unit = quantity and quantity != "water" and bare(heading) != bare(name)
        unit = quantities.stated_unit(heading, quantity, header.at(found[0]), log) if quantity and has_unit else None
        columns[name] = Column(found[0], unit or SAME_UNIT)
        if columns[name].conversion is not SAME_UNIT:
            target = "°C" if is_temperature(name) else "mm"
            log.note(header.at(found[0]), f"the column {quoted(heading)} is converted to {target}.")
        kind = None if named_by(heading, [name]) else quantities.evaporation_kind(heading)
        if kind in _OF_PET:
            log.warn(header.at(found[0]), f"{quoted(heading)} is taken as {name}. {_OF_PET[kind]}")
    return columns


def check(values: Mapping[str, Array], place: checks.Place, log: MessageLog) -> None:
    for name, column in values.items():

        def finding(row: int, name: str = name) -> str:
            return f"{name} is {values[name][row]:g}. Replace a missing-value code with a real value."

        if is_temperature(name):
            checks.temperature_in_degrees(column, place(name), log)
        elif _quantity(name) == "rain":
            place(name).refuse(column < 0, log, finding)
        elif _quantity(name) == "pet":
            place(name).refuse(column <= -99, log, finding)
        else:
            place(name).doubt(column < _MISSING_CODE, log, finding)


def for_responses(structure: Structure, in_use: Sequence[object], where: Where) -> tuple[str | None, str | None]:
    """The drivers that the built-in temperature and water responses read, as far as those are `in_use`."""
    found = []
    for quantity, used in zip(("temperature", "water"), in_use, strict=True):
        names = [name for name in structure.drivers if used and _quantity(name) == quantity]
        if used and len(names) != 1:
            raise where.error(
                f"{quantity.title()}Response needs exactly one driver that is the {quantity}. "
                f"Name that '{quantity.title()}', or set the response to 0."
            )
        found.append(names[0] if names else None)
    return found[0], found[1]
