"""The keys of the author's later structure files, written for the farm model FASSET, in terms of v1.1's."""

from collections.abc import Sequence
from dataclasses import replace

from ..._errors import MessageLog
from ..._model import formula
from ..._model.parameters import Parameter
from ..._names import fold
from ..._text.cells import Numbers
from ..syntax import declarations
from ..syntax.sections import Section, Settings, read_settings

_NITROGEN = ("CNratio", "CNratioMin", "CNratioMax", "NitrificationRate", "NCslope", "NCintercept", "MaxAOM2")
_WATER_LIMITS = {"W1": "MinContent", "W4": "MaxContent"}
_RATES = ("DeathRate", "Maintenance")
_TURNOVER = ("TotalTurnover", "TurnoverRatio")
_RATES_FROM_TURNOVER = {
    "DeathRate": "TotalTurnover * TurnoverRatio",
    "Maintenance": "TotalTurnover * (1 - TurnoverRatio)",
}


def without_nitrogen(sections: Sequence[Section], log: MessageLog) -> list[Section]:
    """The sections without the nitrogen keys, which one note lists. [Values] may use these names for its own ends."""
    names = {fold(name): name for name in _NITROGEN}
    left_out = []
    for section in sections:
        if section.kind != "Values":
            left_out += [entry for entry in section.entries if fold(entry.key) in names]
    if left_out:
        listed = ", ".join(dict.fromkeys(names[fold(entry.key)] for entry in left_out))
        log.note(left_out[0].where, f"the nitrogen keys are not used, since only carbon is simulated: {listed}.")
    return [
        replace(section, entries=[entry for entry in section.entries if entry not in left_out]) for section in sections
    ]


def read_biomatter(section: Section, numbers: Numbers, log: MessageLog) -> Settings:
    """A BioMatter pool's keys, with either DeathRate and Maintenance or else TotalTurnover and TurnoverRatio."""
    written = {fold(entry.key) for entry in section.entries}
    if written.isdisjoint(map(fold, _TURNOVER)):
        return read_settings(section, declarations.declared("pool", "BioMatter"), numbers, log)

    declared = declarations.declared("pool", "BioMatter", "later BioMatter")
    optional_rates = {name: replace(declared[name], required=False, default=None) for name in _RATES}
    settings = read_settings(section, declared | optional_rates, numbers, log)
    has_both_rates = all(name in settings.given for name in _RATES)
    used = _RATES if has_both_rates else _TURNOVER
    unused = _TURNOVER if has_both_rates else _RATES
    settings.require(used, log)
    for name in unused:
        if name in settings.given:
            del settings.given[name]
            log.warn(settings.where(name), f"{name} is ignored, because the pool has {' and '.join(used)}.")
    return settings


def biomatter_rates(pool: str, settings: Settings) -> dict[str, Parameter]:
    """DeathRate and Maintenance as formulas, for a pool that gives its turnover instead. Empty for any other pool."""
    if "DeathRate" in settings.given or "TotalTurnover" not in settings.keys:
        return {}
    where = settings.where("TotalTurnover")
    rates = {}
    for name, text in _RATES_FROM_TURNOVER.items():
        rate = formula.parse(text, where).renamed(lambda key: f"{pool}.{key}")
        rates[f"{pool}.{name}"] = settings.keys[name].parameter(rate, where)
    return rates


def water_limits(general: Settings) -> dict[str, Parameter]:
    """MinContent and MaxContent, as far as [Parameters] gives them as W1 and W4."""
    return {name: general.parameter(key) for key, name in _WATER_LIMITS.items() if key in general.given}
