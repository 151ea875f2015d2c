"""Reads the model structure file. After a fault it goes on with a stand-in, so that the rest is still checked."""

import re
from collections.abc import Sequence
from typing import get_args

from ... import _limits
from ..._errors import MessageLog, Where, quoted
from ..._frozen import frozen
from ..._model import formula
from ..._model.description import (
    BALANCE,
    DATE_COLUMNS,
    DEFICIT,
    INITIAL_DEFICIT,
    LIMIT,
    Pool,
    PoolKind,
    Route,
    Structure,
)
from ..._model.parameters import Parameter
from ..._names import Names, fold
from ..._text.cells import Numbers
from ..._text.lines import Text
from ..syntax import declarations
from ..syntax.sections import (
    Section,
    Settings,
    check_count,
    in_order,
    numbered_sections,
    read_sections,
    read_settings,
    value_text,
)
from . import dialect
from .limits import with_limits

_POOL_KINDS: tuple[PoolKind, ...] = get_args(PoolKind)
_COLUMNS = (*DATE_COLUMNS, "CO2", "TotalC", "RadiocarbonAge")


@frozen
class StructureFile:
    structure: Structure
    parameters: dict[str, Parameter]
    site_defaults: dict[str, Parameter]  # For keys that the initialisation file leaves out.


def unique_names(members: Sequence[Settings], noun: str, reserved: Sequence[str], log: MessageLog) -> list[str]:
    names: dict[str, Where] = {}
    for settings in members:
        name, where = settings.text("Name"), settings.where("Name")
        if name in names:
            log.error(where, f"the {noun} name {quoted(name)} is already on line {names[name].line}. Rename one.")
        elif name is not None and fold(name) in map(fold, reserved):
            log.error(where, f"{quoted(name)} has another meaning, and cannot name a {noun}. Rename it.")
            name = None
        while name is None or name in names:
            name = f"{name or ''}{settings.section}"
        names[name] = where
    return list(names)


def read_routes(
    settings: Settings, stem: str, prefix: str, pools: Names | None, parameters: dict[str, Parameter], log: MessageLog
) -> dict[int, Route]:
    """The pairs `stem(n)` and `Fraction(n)`, by number. Their fractions are added to `parameters`."""
    numbers = settings.numbers_of(stem)
    in_order(((n, settings.where(f"{stem}({n})"), n) for n in numbers), stem, log)
    numbers = sorted({*numbers, *settings.numbers_of("Fraction"), *settings.numbers_of("DecayRate")}) or [0]
    routes = {}
    for number in numbers:
        key, fraction = f"{stem}({number})", f"Fraction({number})"
        settings.require([key, fraction], log)
        parameters[f"{prefix}.{fraction}"] = settings.parameter(fraction)
        pool = None
        if pools is not None and (target := settings.text(key)) is not None:
            with log.catching():
                name = pools.require(target, settings.where(key))
                pool = None if name == "CO2" else pools.position[name]
        routes[number] = Route(pool, f"{prefix}.{fraction}")
    return routes


def _merged(sections: Sequence[Section], kind: str, text: Text, log: MessageLog) -> Section:
    found = [section for section in sections if section.kind == kind]
    for section in found[1:]:
        log.warn(section.where, f"[{kind}] is repeated. Both are read as one.")
    return Section(kind, None, found[0].where if found else text.at(), [e for s in found for e in s.entries])


def _named_values(section: Section, taken: Sequence[str], numbers: Numbers, log: MessageLog) -> dict[str, Parameter]:
    if len(section.entries) > _limits.VALUES:
        raise section.where.error(f"[Values] is over the limit of {_limits.VALUES:,} names. Use fewer.")
    settings = Settings(section, {entry.key: declarations.NAMED_VALUE for entry in section.entries})
    for entry in section.entries:
        if not formula.NAME.fullmatch(entry.key):
            log.error(
                entry.where, f"{quoted(entry.key)} cannot name a value. Use letters, digits and '_', a letter first."
            )
        elif entry.key in taken or fold(entry.key) in formula.RESERVED:
            log.error(entry.where, f"{quoted(entry.key)} already names a pool, key or function. Rename the value.")
        else:
            settings.put(entry.key, value_text(entry, declarations.NAMED_VALUE, log), entry.where, numbers, log)
    return {name: settings.parameter(name) for name in settings.given}


def _layer(settings: Settings, layers: dict[str, str], pools: Sequence[str], log: MessageLog) -> str | None:
    layer = settings.text("Layer")
    if layer is None:
        return None
    if layer in pools or fold(layer) in map(fold, _COLUMNS):
        log.error(settings.where("Layer"), f"{quoted(layer)} is already a column of the tables. Rename the layer.")
        return None
    return layers.setdefault(fold(layer), layer)


def _drivers(general: Settings, taken: Sequence[str], log: MessageLog) -> tuple[str, ...]:
    names, where = re.findall(r"[^\s,;]+", general.text("Drivers") or ""), general.where("Drivers")
    for position, name in enumerate(names):
        if not formula.NAME.fullmatch(name):
            log.error(where, f"{quoted(name)} cannot name a driver. Use letters, digits and '_', a letter first.")
        elif name in taken or fold(name) in (
            *formula.RESERVED,
            "year",
            "month",
            "day",
            "date",
            *map(fold, names[:position]),
        ):
            log.error(where, f"{quoted(name)} already names something else. Rename the driver.")
    return tuple(dict.fromkeys(names))


def _deficit(general: Settings, log: MessageLog) -> dict[str, Parameter]:
    if general.given.keys().isdisjoint((BALANCE, LIMIT)):
        return {}
    general.require([BALANCE, LIMIT, "Drivers"], log)
    if not general.text("Drivers"):
        return {}
    return {name: general.parameter(name) for name in (BALANCE, LIMIT)}


def _response(general: Settings, key: str, drivers: Sequence[str]) -> int:
    """With drivers, the formulas are the responses, unless the file asks for one of ours too."""
    return 0 if drivers and key not in general.given else general.whole(key) or 0


def _pool_settings(section: Section, numbers: Numbers, log: MessageLog) -> Settings:
    if section.kind == "BioMatter":
        return dialect.read_biomatter(section, numbers, log)
    return read_settings(section, declarations.declared("pool", "Matter"), numbers, log)


def read_structure(text: Text, log: MessageLog) -> StructureFile:
    numbers = Numbers(log)
    check_count(text, "pool", _limits.POOLS)
    sections = dialect.without_nitrogen(read_sections(text, [*_POOL_KINDS, "Parameters", "Values", "Limits"], log), log)
    found = [
        (kind, _pool_settings(section, numbers, log))
        for kind in _POOL_KINDS
        for section in numbered_sections(sections, kind, log)
    ]
    if not found:
        raise text.at().error("the file has no pools. Each begins with a heading such as [Matter(0)].")
    site_keys = list(declarations.declared("initialisation"))
    names = unique_names([settings for _, settings in found], "pool", [*_COLUMNS, *site_keys], log)
    general = read_settings(
        _merged(sections, "Parameters", text, log),
        declarations.declared("Parameters", "later Parameters", "time", "weather"),
        numbers,
        log,
    )
    deficit = _deficit(general, log)
    general_keys = [*declarations.declared("Parameters"), "SupplyScale", *deficit]
    general_keys += [DEFICIT, INITIAL_DEFICIT] if deficit else []
    values = _named_values(_merged(sections, "Values", text, log), names + site_keys + general_keys, numbers, log)
    values = with_limits(values, _merged(sections, "Limits", text, log), numbers, log)

    drivers = _drivers(general, [*names, *site_keys, *general_keys, *values], log)
    parameters = (
        values
        | deficit
        | {
            name: general.parameter(name)
            for name, key in declarations.declared("Parameters").items()
            if key.kind == "parameter"
        }
    )
    targets = Names("pool", [*names, "CO2"])
    layers: dict[str, str] = {}
    pools = []
    for name, (kind, settings) in zip(names, found, strict=True):
        for key, declaration in settings.keys.items():
            if declaration.kind == "parameter" and not key.endswith("()"):
                parameters[f"{name}.{key}"] = settings.parameter(key)
        parameters |= dialect.biomatter_rates(name, settings)
        pools.append(
            Pool(
                name=name,
                kind=kind,
                routes=tuple(read_routes(settings, "Direction", name, targets, parameters, log).values()),
                use_clay=settings.flag("UseClayEffect"),
                exponential=settings.flag("ExponentialDecay"),
                tag=settings.whole("TAG"),
                layer=_layer(settings, layers, names, log),
                initial=f"{name}.InitialFraction" if name in general_keys else name,
                where=settings.section.where,
                layer_depths=settings.text("LayerDepths"),
            )
        )
    numbers.finish()
    structure = Structure(
        pools=tuple(pools),
        temperature_response=_response(general, "TemperatureResponse", drivers),
        water_response=_response(general, "WaterResponse", drivers),
        clay_response=general.whole("ClayResponse") or 0,
        rates_per=general.text("RatesPer"),
        named_values=tuple(values),
        where=general.section.where,
        drivers=drivers,
        has_deficit=bool(deficit),
    )
    return StructureFile(structure, parameters, dialect.water_limits(general))
