"""How a field's soil sets a model's parameters: the sections [soil] and [defaults] of the model's `study.ini`."""

from collections.abc import Mapping

import numpy as np

from ..._arrays import Array, Number
from ..._errors import MessageLog, Where
from ..._frozen import frozen
from ..._model import formula
from ..._model.description import Model, Run
from ..._model.formula import Formula
from ..._names import Names, fold
from ..._setups.syntax import declarations
from ..._setups.syntax.ini import IniSection, read_ini
from ..._text.cells import Numbers

DESCRIPTION = "study.ini"
PROPERTIES = ("stock_t_ha", "clay_pct", "depth_cm", "cn", "ph", "caco3_pct", "latitude_deg")
"""What a model may take from a field."""
_OF_ANY_MODEL = {"TotalC": "stock_t_ha"}
_WITHOUT_A_DESCRIPTION = _OF_ANY_MODEL | {"ClayContent": "clay_pct / 100"}


@frozen
class SoilRules:
    """The parameters that a model takes from a field."""

    formulas: dict[str, Formula]  # By parameter. Their names are among the `PROPERTIES`.
    defaults: dict[str, float]  # For the properties that a field may lack.

    def with_defaults(self, properties: Mapping[str, Array]) -> dict[str, Array]:
        """Some fields' properties, with the default in place of NaN where there is one."""
        return {
            name: np.where(np.isnan(values), self.defaults.get(name, np.nan), values)
            for name, values in properties.items()
        }

    def parameters(self, properties: Mapping[str, Number], count: int) -> dict[str, Array]:
        """By parameter, its value in each of `count` fields with these properties."""
        return {name: np.full(count, rule.evaluate(properties)) for name, rule in self.formulas.items()}


def _formula(text: str, where: Where) -> Formula:
    """A formula of a field's properties, with each spelt as its column is."""
    parsed = formula.parse(text.strip("{}"), where)
    known = Names("property", PROPERTIES)
    return parsed.renamed(lambda name: known.require(name, where))


def soil_rules(soil: IniSection | None, defaults: IniSection | None, model: Model, log: MessageLog) -> SoilRules:
    """The rules of a `study.ini` that has these two sections. Every model takes `TotalC` from the stock."""
    settable = Names("parameter", [*model.structure.named_values, *declarations.declared("initialisation")])
    formulas = {name: _formula(text, model.structure.where) for name, text in _OF_ANY_MODEL.items()}
    for key, texts, where in soil.entries() if soil else ():
        formulas[settable.require(key, where)] = _formula(", ".join(texts), where)

    properties = Names("property", PROPERTIES)
    default_values = {}
    for key, texts, where in defaults.entries() if defaults else ():
        name = properties.require(key, where)
        default_values[name] = Numbers(log).parse(", ".join(texts), where, key)
    return SoilRules(formulas, default_values)


def _described_rules(run: Run, log: MessageLog) -> SoilRules | None:
    """The rules of the `study.ini` beside a run's structure file. None unless there is one that describes that file."""
    structure = next(file.path for file in run.files if file.key == "StructureFile")
    path = structure.with_name(DESCRIPTION)
    if not path.is_file():
        return None
    top = read_ini(path, log)
    settings, _ = top.settings(declarations.declared("study"), log)
    if fold(settings.text("structure") or "") != fold(structure.name):
        return None
    sections = {fold(section.name): section for section in top.children()}
    return soil_rules(sections.get("soil"), sections.get("defaults"), run.model, log)


def soil_rules_of(run: Run, log: MessageLog) -> SoilRules:
    """What a run of a control file takes from a field: what its `study.ini` says, or else the stock and the clay.

    A parameter that is named as a property, such as CN, is set by that too, and keeps its value where that is empty.
    """
    without_description = {name: _formula(text, run.where) for name, text in _WITHOUT_A_DESCRIPTION.items()}
    rules = _described_rules(run, log) or SoilRules(without_description, defaults={})
    formulas = dict(rules.formulas)
    defaults = dict(rules.defaults)
    for name, parameter in run.model.parameters.items():
        is_an_unset_property = fold(name) in PROPERTIES and name not in formulas
        if is_an_unset_property and isinstance(parameter.value, float):
            formulas[name] = _formula(fold(name), run.where)
            defaults.setdefault(fold(name), parameter.value)
    return SoilRules(formulas, defaults)
