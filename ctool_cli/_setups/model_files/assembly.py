"""Joins the structure, product and initialisation files into one model."""

import math
from collections.abc import Collection
from dataclasses import replace

from ..._errors import InputError, Message, MessageLog, Where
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


def _bound(parameter: Parameter, names: Names, log: MessageLog) -> Parameter:
    """The parameter with the names in its formula spelt as they are declared."""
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
    parameters = {}
    for name in ("SupplyScale", *SCENARIO_KEYS):
        value, key = settings.value(name), settings.keys[name]
        where = settings.places.get(name, Where(settings.section.where.source))
        own_name = f"run.{name}" if name in taken and name in SCENARIO_KEYS else name
        parameters[own_name] = key.parameter(value if isinstance(value, float) else key.default, where)
    return parameters


def _refuse_misplaced_weather(model: Model) -> None:
    allowed = {*model.structure.named_values, *rate_names(model), BALANCE, LIMIT}
    allowed |= {pool.key("TotalTurnover") for pool in model.structure.pools}
    driven = driven_names(model.parameters)
    faults = [
        Message(
            parameter.where, f"{name} depends on the weather, as only rates and named values may. Give it a constant."
        )
        for name, parameter in model.parameters.items()
        if name in driven and name not in allowed
    ]
    if faults:
        raise InputError(*faults)


def assemble(
    structure: StructureFile, products: ProductFile, site: InitialConditions, settings: Settings, log: MessageLog
) -> Model:
    """`settings` are the run's."""
    of_pools = [name for name in structure.parameters if name.endswith((".TotalTurnover", ".TurnoverRatio"))]
    weather = [*structure.structure.drivers, *[DEFICIT] * structure.structure.has_deficit]
    names = Names("name", [*structure.structure.named_values, "ClayContent", "TotalC", *of_pools, *weather])
    parameters = structure.parameters | products.parameters | site.parameters
    for name in site.parameters.keys() & structure.structure.named_values:
        parameters[name] = _given_anew(structure.parameters[name], site.parameters[name])
    parameters |= {
        name: value for name, value in structure.site_defaults.items() if parameters[name].where.line is None
    }
    parameters |= _run_parameters(settings, parameters)
    model = Model(
        structure=structure.structure,
        products=products.products,
        subpools=products.subpools,
        parameters={name: _bound(parameter, names, log) for name, parameter in parameters.items()},
        method=control.method_of(settings),
        isotope=control.isotope_of(settings),
        carbon_unit=site.carbon_unit,
        measured_layer=site.measured_layer,
    )
    if weather:
        _refuse_misplaced_weather(model)
        refuse_limits_on_weather(model.parameters, log)
    return model
