"""Joins the structure, product and initialisation files into one model, and links a run to the one it starts from."""

import math
from dataclasses import replace

from .._engine.system import Method
from .._errors import Report, Where
from .._model.description import Model, Run, StartFrom
from .._model.formula import Formula
from .._model.isotopes import Isotope
from .._model.parameters import Parameter, Values, Verdict, ordered
from .._model.timeline import Timeline
from .._names import Names
from .products import ProductFile
from .structure import StructureFile


def _bound(parameter: Parameter, names: Names, report: Report) -> Parameter:
    """The parameter with the names in its formula spelt as they are declared."""
    if not isinstance(parameter.value, Formula):
        return parameter
    with report.catching():
        return replace(parameter, value=parameter.value.renamed(lambda name: names.require(name, parameter.where)))
    return replace(parameter, value=math.nan)


def assemble(
    structure: StructureFile,
    products: ProductFile,
    site: dict[str, Parameter],
    method: Method,
    isotope: Isotope | None,
    report: Report,
) -> Model:
    of_pools = [name for name in structure.parameters if name.endswith((".TotalTurnover", ".TurnoverRatio"))]
    names = Names("name", [*structure.structure.named_values, "ClayContent", "TotalC", *of_pools])
    site = site | {name: value for name, value in structure.site_defaults.items() if site[name].where.line is None}
    parameters = {
        name: _bound(parameter, names, report)
        for name, parameter in (structure.parameters | products.parameters | site).items()
    }
    return Model(structure.structure, products.products, products.subpools, parameters, method, isotope)


def _constant(model: Model, name: str) -> Parameter:
    values = Values(model.parameters, {}, Verdict(1))
    values.evaluate(ordered(model.parameters), {})
    return replace(model.parameters[name], value=float(values[name]))


def link(model: Model, timeline: Timeline, earlier: Run, where: Where) -> tuple[Model, StartFrom]:
    """Match the earlier run's pools by name, and keep those of its sub-pools that this run's products lack."""
    old, new = earlier.model.isotope, model.isotope
    if new and not (old and (old == new or (old.radioactive and new.radioactive))):
        raise where.error(
            f"run {earlier.name} does not track this run's isotope. Give both the same IsotopeType and Rzs."
        )
    pools = model.structure.pools
    names = Names("pool", (pool.name for pool in pools))
    matched = {}
    for pool in earlier.model.structure.pools:
        name = names.find(pool.name, where)
        if name is None or pools[names.position[name]].kind != pool.kind:
            raise where.error(
                f"run {earlier.name} has the {pool.kind} pool {pool.name}, and this run has not, so its carbon would "
                "be lost. Use the same pools in both."
            )
        matched[pool.name] = name

    rates, subpools, parameters = {}, list(model.subpools), dict(model.parameters)
    for old_pool, rate in earlier.model.subpools:
        position = names.position[matched[earlier.model.structure.pools[old_pool].name]]
        rates[rate] = rate
        if (position, rate) not in subpools:
            if not math.isclose(timeline.typical_days(), earlier.timeline.typical_days(), rel_tol=0.02):
                raise where.error(
                    f"run {earlier.name} has a sub-pool for {rate}, and another step length than this run. "
                    "List that product in this run's AddTypeFile too, with its rate for this step."
                )
            while rates[rate] in parameters:
                rates[rate] = "earlier." + rates[rate]
            parameters[rates[rate]] = _constant(earlier.model, rate)
            subpools.append((position, rates[rate]))
    return replace(model, subpools=tuple(subpools), parameters=parameters), StartFrom(earlier.name, matched, rates)
