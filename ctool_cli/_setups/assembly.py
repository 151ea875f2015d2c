"""Joins the structure, product and initialisation files into one model."""

import math
from collections.abc import Collection
from dataclasses import replace

from .._errors import InputError, Report, Where
from .._model.description import BALANCE, DEFICIT, LIMIT, SCENARIO_KEYS, Model
from .._model.driven import driven_names, rate_names
from .._model.formula import Formula
from .._model.parameters import Parameter
from .._names import Names
from . import control
from .initial import Site
from .products import ProductFile
from .sections import Settings
from .structure import StructureFile


def _bound(parameter: Parameter, names: Names, report: Report) -> Parameter:
    """The parameter with the names in its formula spelt as they are declared."""
    if not isinstance(parameter.value, Formula):
        return parameter
    with report.catching():
        return replace(parameter, value=parameter.value.renamed(lambda name: names.require(name, parameter.where)))
    return replace(parameter, value=math.nan)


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
        f"{parameter.where}: {name} depends on the weather, as only rates and named values may. Give it a constant."
        for name, parameter in model.parameters.items()
        if name in driven and name not in allowed
    ]
    if faults:
        raise InputError(*faults)


def assemble(structure: StructureFile, products: ProductFile, site: Site, settings: Settings, report: Report) -> Model:
    """`settings` are the run's."""
    of_pools = [name for name in structure.parameters if name.endswith((".TotalTurnover", ".TurnoverRatio"))]
    weather = [*structure.structure.drivers, *[DEFICIT] * structure.structure.has_deficit]
    names = Names("name", [*structure.structure.named_values, "ClayContent", "TotalC", *of_pools, *weather])
    parameters = structure.parameters | products.parameters | site.parameters
    parameters |= {
        name: value for name, value in structure.site_defaults.items() if parameters[name].where.line is None
    }
    parameters |= _run_parameters(settings, parameters)
    model = Model(
        structure=structure.structure,
        products=products.products,
        subpools=products.subpools,
        parameters={name: _bound(parameter, names, report) for name, parameter in parameters.items()},
        method=control.method_of(settings),
        isotope=control.isotope_of(settings)[0],
        carbon_unit=site.carbon_unit,
        measured_layer=site.measured_layer,
    )
    if weather:
        _refuse_misplaced_weather(model)
    return model
