"""Reads the added-matter file."""

import math

from ... import _limits
from ..._errors import MessageLog
from ..._frozen import frozen
from ..._model.description import Product, Route, Structure
from ..._model.parameters import Parameter
from ..._names import Names
from ..._text.cells import Numbers
from ..._text.lines import Text
from ..syntax import declarations
from ..syntax.sections import check_count, numbered_sections, read_sections, read_settings
from .structure import read_routes, unique_names


@frozen
class ProductFile:
    products: tuple[Product, ...]
    subpools: tuple[tuple[int, str], ...]
    parameters: dict[str, Parameter]


def read_products(text: Text, structure: Structure | None, log: MessageLog) -> ProductFile:
    """`structure` is None if that file could not be read."""
    numbers = Numbers(log)
    check_count(text, "product", _limits.PRODUCTS)
    sections = read_sections(text, ["OrganicProduct"], log)
    if not sections:
        raise text.at().error("the file has no products. Each begins with a heading such as [OrganicProduct(0)].")
    found = [
        read_settings(section, declarations.declared("OrganicProduct"), numbers, log)
        for section in numbered_sections(sections, "OrganicProduct", log)
    ]
    pools = structure.pools if structure else ()
    targets = Names("pool", [*(pool.name for pool in pools), "CO2"]) if structure else None
    parameters: dict[str, Parameter] = {}
    products, subpools = [], []
    for name, settings in zip(unique_names(found, "product", (), log), found, strict=True):
        prefix = f"product.{name}" if any(pool.name == name for pool in pools) else name
        routes = read_routes(settings, "Pool", prefix, targets, parameters, log)
        for number in settings.numbers_of("DecayRate"):
            key, pool = f"DecayRate({number})", routes[number].pool
            rate = parameters[f"{prefix}.{key}"] = settings.parameter(key)
            if pool is not None and pools[pool].kind == "AddedMatter":
                routes[number] = Route(pool, routes[number].fraction, f"{prefix}.{key}")
                subpools.append((pool, f"{prefix}.{key}"))
            elif pool is not None and not (isinstance(rate.value, float) and math.isnan(rate.value)):
                log.warn(rate.where, f"{key} has no effect, because {pools[pool].name} is not an AddedMatter pool.")
        parameters[f"{prefix}.CarbonContent"] = settings.parameter("CarbonContent")
        scaled = settings.flag("Scaled") if "Scaled" in settings.given else None
        products.append(
            Product(name, tuple(routes.values()), f"{prefix}.CarbonContent", scaled, settings.section.where)
        )
    numbers.finish()
    return ProductFile(tuple(products), tuple(subpools), parameters)


NO_PRODUCTS = ProductFile((), (), {})
