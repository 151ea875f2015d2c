"""Reads the added-matter file."""

import math
from collections.abc import Sequence
from dataclasses import replace

from ... import _limits
from ..._errors import MessageLog
from ..._frozen import frozen
from ..._model.description import Pool, Product, Route, Structure, SubPool
from ..._model.parameters import Parameter
from ..._names import Names
from ..._text.cells import Numbers
from ..._text.lines import Text
from ..syntax import declarations
from ..syntax.sections import Settings, check_count, numbered_sections, read_sections, read_settings
from .structure import read_routes, unique_names


@frozen
class ProductFile:
    """What the added-matter file gives."""

    products: tuple[Product, ...]
    subpools: tuple[SubPool, ...]  # One for each `DecayRate` of a route into an AddedMatter pool.
    parameters: dict[str, Parameter]  # By names such as Straw.Fraction(0).


NO_PRODUCTS = ProductFile(products=(), subpools=(), parameters={})


def _with_decay_rate(
    route: Route, key: str, name: str, rate: Parameter, pools: Sequence[Pool], log: MessageLog
) -> Route:
    """The route with the `rate` that its `key` gives, as the parameter `name`, if it leads to an AddedMatter pool.

    Any other route is returned as it is.
    """
    if route.pool is None:
        return route
    pool = pools[route.pool]
    if pool.kind == "AddedMatter":
        return replace(route, decay_rate=name)
    is_faulty = isinstance(rate.value, float) and math.isnan(rate.value)
    if not is_faulty:
        log.warn(rate.where, f"{key} has no effect, because {pool.name} is not an AddedMatter pool.")
    return route


def _product(
    name: str,
    settings: Settings,
    pools: Sequence[Pool],
    targets: Names | None,
    parameters: dict[str, Parameter],
    log: MessageLog,
) -> Product:
    """The product of one section, whose numbers are added to `parameters`. `targets` are as for `read_routes`."""
    prefix = f"product.{name}" if any(pool.name == name for pool in pools) else name
    routes = read_routes(settings, stem="Pool", prefix=prefix, targets=targets, parameters=parameters, log=log)
    for number in settings.numbers_of("DecayRate"):
        key = f"DecayRate({number})"
        rate_name = f"{prefix}.{key}"
        parameters[rate_name] = settings.parameter(key)
        routes[number] = _with_decay_rate(routes[number], key, rate_name, parameters[rate_name], pools, log)
    parameters[f"{prefix}.CarbonContent"] = settings.parameter("CarbonContent")
    return Product(
        name=name,
        routes=tuple(routes.values()),
        carbon_content=f"{prefix}.CarbonContent",
        scaled=settings.flag("Scaled") if "Scaled" in settings.given else None,
        where=settings.section.where,
    )


def _subpools(products: Sequence[Product]) -> tuple[SubPool, ...]:
    """A sub-pool for each of the products' routes that has a rate of its own."""
    routes = [route for product in products for route in product.routes]
    return tuple(
        SubPool(route.pool, route.decay_rate) for route in routes if route.pool is not None and route.decay_rate
    )


def read_products(text: Text, structure: Structure | None, log: MessageLog) -> ProductFile:
    """Read the added-matter file. If the `structure` could not be read it is None, and pool names go unchecked."""
    check_count(text, "product", _limits.PRODUCTS)
    sections = read_sections(text, ["OrganicProduct"], log)
    if not sections:
        raise text.at().error("the file has no products. Each begins with a heading such as [OrganicProduct(0)].")
    numbers = Numbers(log)
    product_settings = [
        read_settings(section, declarations.declared("OrganicProduct"), numbers, log)
        for section in numbered_sections(sections, "OrganicProduct", log)
    ]
    names = unique_names(product_settings, "product", reserved=(), log=log)
    pools = structure.pools if structure else ()
    targets = Names("pool", [*(pool.name for pool in pools), "CO2"]) if structure else None
    parameters: dict[str, Parameter] = {}
    products = []
    for name, settings in zip(names, product_settings, strict=True):
        products.append(_product(name, settings, pools, targets, parameters, log))
    numbers.finish()
    return ProductFile(products=tuple(products), subpools=_subpools(products), parameters=parameters)
