"""Reads the model structure file. After a fault it goes on with a stand-in, so that the rest is still checked."""

from collections.abc import Sequence
from typing import cast, get_args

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
from ..._patterns import pattern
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
_COLUMNS = (*DATE_COLUMNS, "CO2", "TotalC", "RadiocarbonAge")  # Of the output tables, besides pools and layers.
_DATE_WORDS = ("year", "month", "day", "date")
_NAME_IN_LIST = pattern(r"[^\s,;]+")


@frozen
class StructureFile:
    """What the structure file gives."""

    structure: Structure
    parameters: dict[str, Parameter]  # The named values, the keys of [Parameters], and each pool's as POOL.KEY.
    site_defaults: dict[str, Parameter]  # For keys that the initialisation file leaves out.


def unique_names(sections: Sequence[Settings], noun: str, reserved: Sequence[str], log: MessageLog) -> list[str]:
    """The `Name` in each section of a pool or a product, as `noun` says.

    Where that is missing, repeated or `reserved`, the section's heading makes a stand-in, such as HUM[Matter(1)].
    """
    names: dict[str, Where] = {}
    for settings in sections:
        name = settings.text("Name")
        where = settings.where("Name")
        if name in names:
            log.error(where, f"the {noun} name {quoted(name)} is already on line {names[name].line}. Rename one.")
        elif name is not None and fold(name) in map(fold, reserved):
            log.error(where, f"{quoted(name)} has another meaning, and cannot name a {noun}. Rename it.")
            name = None
        while name is None or name in names:
            name = f"{name or ''}{settings.section}"
        names[name] = where
    return list(names)


def _target(settings: Settings, key: str, targets: Names | None, log: MessageLog) -> int | None:
    """The position of the pool that a key such as Direction(0) names. None for CO2, and if it cannot be told."""
    written = settings.text(key)
    if targets is None or written is None:
        return None
    with log.catching():
        name = targets.require(written, settings.where(key))
        return None if name == "CO2" else targets.position[name]
    return None


def read_routes(
    settings: Settings, stem: str, prefix: str, targets: Names | None, parameters: dict[str, Parameter], log: MessageLog
) -> dict[int, Route]:
    """The routes that the pairs `stem(n)` and `Fraction(n)` give, by n. `stem` is "Direction" or "Pool".

    Each fraction is added to `parameters`, as `prefix.Fraction(n)`. `targets` has the pools' names and then CO2, or is
    None if they are not known.
    """
    with_target = settings.numbers_of(stem)
    in_order(((number, settings.where(f"{stem}({number})"), number) for number in with_target), stem, log)
    mentioned = {*with_target, *settings.numbers_of("Fraction"), *settings.numbers_of("DecayRate")}
    routes = {}
    for number in sorted(mentioned) or [0]:  # There must be one at least.
        target_key = f"{stem}({number})"
        fraction_key = f"Fraction({number})"
        settings.require([target_key, fraction_key], log)
        fraction = f"{prefix}.{fraction_key}"
        parameters[fraction] = settings.parameter(fraction_key)
        routes[number] = Route(_target(settings, target_key, targets, log), fraction)
    return routes


def _merged(sections: Sequence[Section], kind: str, text: Text, log: MessageLog) -> Section:
    """All the sections of a kind that should occur once, as one section. It is empty if the file has none."""
    of_that_kind = [section for section in sections if section.kind == kind]
    for repeat in of_that_kind[1:]:
        log.warn(repeat.where, f"[{kind}] is repeated. Both are read as one.")
    where = of_that_kind[0].where if of_that_kind else text.at()
    entries = [entry for section in of_that_kind for entry in section.entries]
    return Section(kind, None, where, entries)


def _named_values(section: Section, taken: Sequence[str], numbers: Numbers, log: MessageLog) -> dict[str, Parameter]:
    """The parameters in [Values]. One whose name is illegal or `taken` is reported, and left out."""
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


def _layer(settings: Settings, spellings: dict[str, str], pool_names: Sequence[str], log: MessageLog) -> str | None:
    """A pool's `Layer`, or None if it has none or a faulty one.

    `spellings` has the first spelling of each layer so far, by its folded name. A new layer is added to it.
    """
    layer = settings.text("Layer")
    if layer is None:
        return None
    if layer in pool_names or fold(layer) in map(fold, _COLUMNS):
        log.error(settings.where("Layer"), f"{quoted(layer)} is already a column of the tables. Rename the layer.")
        return None
    return spellings.setdefault(fold(layer), layer)


def _drivers(general: Settings, taken: Sequence[str], log: MessageLog) -> tuple[str, ...]:
    """The names after `Drivers` in [Parameters]. Those that are illegal, repeated or `taken` are reported."""
    names = _NAME_IN_LIST.findall(general.text("Drivers") or "")
    where = general.where("Drivers")
    taken_in_any_case = {*formula.RESERVED, *_DATE_WORDS}
    for name in names:
        if not formula.NAME.fullmatch(name):
            log.error(where, f"{quoted(name)} cannot name a driver. Use letters, digits and '_', a letter first.")
        elif name in taken or fold(name) in taken_in_any_case:
            log.error(where, f"{quoted(name)} already names something else. Rename the driver.")
        taken_in_any_case.add(fold(name))
    return tuple(dict.fromkeys(names))


def _deficit(general: Settings, log: MessageLog) -> dict[str, Parameter]:
    """WaterBalance and DeficitLimit from [Parameters]. Empty if it has neither, or has no `Drivers` for them."""
    if general.given.keys().isdisjoint((BALANCE, LIMIT)):
        return {}
    general.require([BALANCE, LIMIT, "Drivers"], log)
    if not general.text("Drivers"):
        return {}
    return {name: general.parameter(name) for name in (BALANCE, LIMIT)}


def _response(general: Settings, key: str, drivers: Sequence[str]) -> int:
    """The number of a built-in response. With drivers it is 0 by default, since the formulas are the responses."""
    if drivers and key not in general.given:
        return 0
    return general.whole(key) or 0


def _pool_settings(sections: Sequence[Section], numbers: Numbers, log: MessageLog) -> list[Settings]:
    """The keys of each pool, in the order of the pools' kinds and then of their numbers."""
    pools = []
    for kind in _POOL_KINDS:
        for section in numbered_sections(sections, kind, log):
            if kind == "BioMatter":
                pools.append(dialect.read_biomatter(section, numbers, log))
            else:
                pools.append(read_settings(section, declarations.declared("pool", "Matter"), numbers, log))
    return pools


def _pool_parameters(name: str, settings: Settings) -> dict[str, Parameter]:
    """A pool's numbers apart from its fractions, by names such as HUM.DecompositionRate."""
    parameters = {}
    for key, declaration in settings.keys.items():
        if declaration.kind == "parameter" and not key.endswith("()"):
            parameters[f"{name}.{key}"] = settings.parameter(key)
    return parameters | dialect.biomatter_rates(name, settings)


def _pools(
    names: Sequence[str], pool_settings: Sequence[Settings], general_keys: Sequence[str], log: MessageLog
) -> tuple[tuple[Pool, ...], dict[str, Parameter]]:
    """The pools, and all their parameters.

    A pool's initial share has the pool's own name, unless that is one of the `general_keys`.
    """
    targets = Names("pool", [*names, "CO2"])
    layer_spellings: dict[str, str] = {}
    parameters: dict[str, Parameter] = {}
    pools = []
    for name, settings in zip(names, pool_settings, strict=True):
        parameters |= _pool_parameters(name, settings)
        routes = read_routes(settings, stem="Direction", prefix=name, targets=targets, parameters=parameters, log=log)
        pool = Pool(
            name=name,
            kind=cast(PoolKind, settings.section.kind),
            routes=tuple(routes.values()),
            use_clay=settings.flag("UseClayEffect"),
            exponential=settings.flag("ExponentialDecay"),
            tag=settings.whole("TAG"),
            layer=_layer(settings, layer_spellings, names, log),
            initial=f"{name}.InitialFraction" if name in general_keys else name,
            where=settings.section.where,
            layer_depths=settings.text("LayerDepths"),
        )
        pools.append(pool)
    return tuple(pools), parameters


def _response_parameters(general: Settings) -> dict[str, Parameter]:
    """The numbers of the built-in responses and the half-life of 14C, as [Parameters] gives them or by default."""
    keys = declarations.declared("Parameters")
    return {name: general.parameter(name) for name, key in keys.items() if key.kind == "parameter"}


def read_structure(text: Text, log: MessageLog) -> StructureFile:
    """Read the pools, and the sections [Parameters], [Values] and [Limits]. Raises if there is no pool."""
    check_count(text, "pool", _limits.POOLS)
    sections = read_sections(text, [*_POOL_KINDS, "Parameters", "Values", "Limits"], log)
    sections = dialect.without_nitrogen(sections, log)
    numbers = Numbers(log)

    pool_settings = _pool_settings(sections, numbers, log)
    if not pool_settings:
        raise text.at().error("the file has no pools. Each begins with a heading such as [Matter(0)].")
    site_keys = list(declarations.declared("initialisation"))
    pool_names = unique_names(pool_settings, "pool", reserved=[*_COLUMNS, *site_keys], log=log)

    declared = declarations.declared("Parameters", "later Parameters", "time", "weather")
    general = read_settings(_merged(sections, "Parameters", text, log), declared, numbers, log)
    deficit = _deficit(general, log)
    general_keys = [*declarations.declared("Parameters"), "SupplyScale"]
    if deficit:
        general_keys += [*deficit, DEFICIT, INITIAL_DEFICIT]

    taken = [*pool_names, *site_keys, *general_keys]
    values = _named_values(_merged(sections, "Values", text, log), taken, numbers, log)
    values = with_limits(values, _merged(sections, "Limits", text, log), numbers, log)
    drivers = _drivers(general, [*taken, *values], log)
    pools, pool_parameters = _pools(pool_names, pool_settings, general_keys, log)
    numbers.finish()

    structure = Structure(
        pools=pools,
        temperature_response=_response(general, "TemperatureResponse", drivers),
        water_response=_response(general, "WaterResponse", drivers),
        clay_response=general.whole("ClayResponse") or 0,
        rates_per=general.text("RatesPer"),
        named_values=tuple(values),
        where=general.section.where,
        drivers=drivers,
        has_deficit=bool(deficit),
    )
    parameters = values | deficit | _response_parameters(general) | pool_parameters
    return StructureFile(structure=structure, parameters=parameters, site_defaults=dialect.water_limits(general))
