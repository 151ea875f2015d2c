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


def without_nitrogen(sections: Sequence[Section], log: MessageLog) -> list[Section]:
    """With one note for all the keys that are left out. [Values] may use these names for its own ends."""
    names = {fold(name): name for name in _NITROGEN}
    found = [
        entry
        for section in sections
        if section.kind != "Values"
        for entry in section.entries
        if fold(entry.key) in names
    ]
    if found:
        listed = ", ".join(dict.fromkeys(names[fold(entry.key)] for entry in found))
        log.note(found[0].where, f"the nitrogen keys are not used, since only carbon is simulated: {listed}.")
    return [
        replace(section, entries=[entry for entry in section.entries if entry not in found]) for section in sections
    ]


def read_biomatter(section: Section, numbers: Numbers, log: MessageLog) -> Settings:
    """The pool's keys, with either DeathRate and Maintenance or TotalTurnover and TurnoverRatio."""
    later = declarations.declared("later BioMatter")
    declared = dict(declarations.declared("pool", "BioMatter")) | later
    written = {fold(entry.key) for entry in section.entries}
    if written.isdisjoint(map(fold, later)):
        return read_settings(section, declarations.declared("pool", "BioMatter"), numbers, log)
    optional = {name: replace(declared[name], required=False, default=None) for name in _RATES}
    settings = read_settings(section, declared | optional, numbers, log)
    used, unused = (_RATES, tuple(later)) if all(name in settings.given for name in _RATES) else (tuple(later), _RATES)
    settings.require(used, log)
    for name in unused:
        if name in settings.given:
            del settings.given[name]
            log.warn(settings.where(name), f"{name} is ignored, because the pool has {' and '.join(used)}.")
    return settings


def biomatter_rates(pool: str, settings: Settings) -> dict[str, Parameter]:
    """DeathRate t·r and Maintenance t·(1 − r), for a pool that gives its total turnover t and the ratio r."""
    if "DeathRate" in settings.given or "TotalTurnover" not in settings.keys:
        return {}
    where, texts = (
        settings.where("TotalTurnover"),
        ("TotalTurnover * TurnoverRatio", "TotalTurnover * (1 - TurnoverRatio)"),
    )
    formulas = (formula.parse(text, where).renamed(lambda key: f"{pool}.{key}") for text in texts)
    return {
        f"{pool}.{name}": settings.keys[name].parameter(rate, where)
        for name, rate in zip(_RATES, formulas, strict=True)
    }


def water_limits(general: Settings) -> dict[str, Parameter]:
    """MinContent and MaxContent, as far as [Parameters] gives them as W1 and W4."""
    return {name: general.parameter(key) for key, name in _WATER_LIMITS.items() if key in general.given}
