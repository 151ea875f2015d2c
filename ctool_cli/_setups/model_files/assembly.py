"""Joins the structure, product and initialisation files into one model."""

import math
from collections.abc import Collection
from dataclasses import replace

from ..._errors import InputError, Message, MessageLog
from ..._model.description import BALANCE, DEFICIT, LIMIT, SCENARIO_KEYS, Model
from ..._model.driven import driven_names, rate_names
from ..._model.formula import Formula
from ..._model.parameters import Parameter
from ..._names import Names
from .. import control
from ..syntax.sections import Settings
from .initial import InitialConditions
from .limits import refuse_limits_on_weather
from .products import ProductFile
from .structure import StructureFile


def _with_declared_names(parameter: Parameter, names: Names, log: MessageLog) -> Parameter:
    """The parameter with the names in its formula spelt as they are declared. Its value is NaN if one is unknown."""
    if not isinstance(parameter.value, Formula):
        return parameter
    with log.catching():
        return replace(parameter, value=parameter.value.renamed(lambda name: names.require(name, parameter.where)))
    return replace(parameter, value=math.nan)


def _given_anew(of_structure: Parameter, of_site: Parameter) -> Parameter:
    """A named value that the initialisation file gives anew. It keeps the structure's limits."""
    parameter = replace(of_site, range=of_structure.range)
    if isinstance(of_structure.value, Formula) and not isinstance(of_site.value, Formula):
        return replace(parameter, instead_of=of_structure.value)
    return parameter


def _run_parameters(settings: Settings, taken: Collection[str]) -> dict[str, Parameter]:
    """SupplyScale and the `SCENARIO_KEYS` as parameters. A scenario key whose name is `taken` becomes run.NAME."""
    parameters = {}
    for name in ("SupplyScale", *SCENARIO_KEYS):
        key = settings.keys[name]
        value = settings.value(name)
        if not isinstance(value, float):  # SupplyScale auto or inherit.
            value = key.default
        is_taken = name in taken and name in SCENARIO_KEYS
        parameters[f"run.{name}" if is_taken else name] = key.parameter(value, settings.origin(name))
    return parameters


def _joined_parameters(
    structure_file: StructureFile, products: ProductFile, site: InitialConditions, settings: Settings
) -> dict[str, Parameter]:
    """The parameters of all three files and of the run. What the initialisation file gives wins over the structure."""
    parameters = structure_file.parameters | products.parameters | site.parameters
    for name in site.parameters.keys() & structure_file.structure.named_values:
        parameters[name] = _given_anew(structure_file.parameters[name], site.parameters[name])
    for name, default in structure_file.site_defaults.items():
        is_given = parameters[name].where.line is not None
        if not is_given:
            parameters[name] = default
    return parameters | _run_parameters(settings, taken=parameters)


def _names_for_formulas(structure_file: StructureFile) -> Names:
    """All that a formula may name."""
    structure = structure_file.structure
    turnovers = [name for name in structure_file.parameters if name.endswith((".TotalTurnover", ".TurnoverRatio"))]
    names = [*structure.named_values, "ClayContent", "TotalC", *turnovers, *structure.drivers]
    if structure.has_deficit:
        names.append(DEFICIT)
    return Names("name", names)


def _refuse_misplaced_weather(model: Model) -> None:
    """Raise for each parameter that follows the weather, and is neither a rate, a named value nor the deficit's."""
    allowed = {*model.structure.named_values, *rate_names(model), BALANCE, LIMIT}
    allowed |= {pool.key("TotalTurnover") for pool in model.structure.pools}
    driven = driven_names(model.parameters)
    cause = "depends on the weather, as only rates and named values may. Give it a constant."
    faults = [
        Message(parameter.where, f"{name} {cause}")
        for name, parameter in model.parameters.items()
        if name in driven and name not in allowed
    ]
    if faults:
        raise InputError(*faults)


def assemble(
    structure_file: StructureFile, products: ProductFile, site: InitialConditions, settings: Settings, log: MessageLog
) -> Model:
    """The model that the three files make, with the method, isotope and scenario from a run's `settings`."""
    structure = structure_file.structure
    names = _names_for_formulas(structure_file)
    parameters = _joined_parameters(structure_file, products, site, settings)
    model = Model(
        structure=structure,
        products=products.products,
        subpools=products.subpools,
        parameters={name: _with_declared_names(parameter, names, log) for name, parameter in parameters.items()},
        method=control.method_of(settings),
        isotope=control.isotope_of(settings),
        carbon_unit=site.carbon_unit,
        measured_layer=site.measured_layer,
    )
    if structure.drivers or structure.has_deficit:
        _refuse_misplaced_weather(model)
        refuse_limits_on_weather(model.parameters, log)
    return model
