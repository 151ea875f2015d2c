"""Compiles pools and products into rates and edge lists, and the initial state into rows."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._arrays import Array, Number
from .._engine.system import Routes
from .._errors import Where
from .._frozen import frozen
from . import isotopes
from .description import Model, Pool, Route
from .layout import StateLayout
from .parameters import Values
from .turnover import Turnover, turnovers

_Edges = dict[tuple[int, int], Number]
"""The share that goes from a source, which is a row or an inlet, to a target row."""

# How far from 1 each kind of fractions may sum.
_POOL_TOLERANCE = 1e-6
_PRODUCT_TOLERANCE = 1e-5
_INITIAL_TOLERANCE = 1e-3


@frozen
class Network:
    """The parts of a `System` that follow from the parameters alone."""

    rates: Array  # [row, member]: before the factor of the microclimate and of the step's length.
    flows: Routes  # Where the loss of each row goes.
    inflows: Routes  # Where the supply through each inlet goes.
    yearly: Array  # [row, member]: the share that outlasts a year's radioactive decay.


def _stack(numbers: Sequence[Number], count: int) -> Array:
    """The numbers, each a scalar or one for each of `count` members, as an array [number, member]."""
    stacked = np.empty((len(numbers), count))
    for position, number in enumerate(numbers):
        stacked[position] = number
    return stacked


def _add(edges: _Edges, source: int, target: int, share: Number) -> None:
    """Add a share to an edge, which may be new. A scalar 0 makes no edge."""
    if isinstance(share, np.ndarray) or share != 0:
        edge = (source, target)
        edges[edge] = edges[edge] + share if edge in edges else share


def _routes(edges: _Edges, count: int) -> Routes:
    """The edges as the engine takes them for `count` members, sorted by their source."""
    keys = sorted(edges)
    return Routes(
        source=np.array([source for source, _ in keys], np.int64),
        target=np.array([target for _, target in keys], np.int64),
        share=_stack([edges[key] for key in keys], count),
    )


def _check_sum(values: Values, names: Sequence[str], tolerance: float, where: Where, what: str) -> None:
    """Refuse the members for which these parameters do not sum to 1. `what` is how the message calls them."""
    total = values[names[0]]
    for name in names[1:]:
        total = total + values[name]
    miss: Number = total - 1
    is_wrong = miss * miss > tolerance**2 * (1 + 1e-9)  # A miss of just the tolerance passes, despite rounding.
    any_is_wrong = is_wrong.any() if isinstance(is_wrong, np.ndarray) else is_wrong
    if any_is_wrong:
        values.verdict.refuse(is_wrong, where, f"{what} sum to", total, f". Make them sum to 1 (±{tolerance:g}).")


def _arrivals(
    model: Model, layout: StateLayout, values: Values, routes: Sequence[Route]
) -> Iterator[tuple[int, Number]]:
    """Where one unit of carbon that is sent along `routes` ends: pairs of a row and a share. A row may recur.

    A BioMatter pool keeps only its UtilizationEfficiency of what it is sent, and respires the rest.
    """
    for route in routes:
        share = values[route.fraction]
        if route.pool is None:
            yield layout.co2, share
            continue
        pool = model.structure.pools[route.pool]
        if pool.kind == "BioMatter":
            kept = share * values[pool.key("UtilizationEfficiency")]
            yield route.pool, kept
            yield layout.co2, share - kept
        elif route.decay_rate is None:
            yield route.pool, share
        else:
            yield layout.subpool[route.decay_rate], share


def _inflows(model: Model, layout: StateLayout, values: Values) -> _Edges:
    """Where one unit of each product ends. Inlet p is the carbon of product p, and the isotope's inlets follow."""
    edges: _Edges = {}
    for inlet, product in enumerate(model.products):
        fractions = [route.fraction for route in product.routes]
        _check_sum(values, fractions, _PRODUCT_TOLERANCE, product.where, f"the fractions of product {product.name}")
        carbon = values[product.carbon_content]
        for row, share in _arrivals(model, layout, values, product.routes):
            _add(edges, inlet, row, carbon * share)
    if model.isotope:
        for (inlet, row), share in list(edges.items()):
            edges[inlet + len(model.products), row + layout.isotope_offset] = share
    return edges


def _add_outflows(
    edges: _Edges, model: Model, layout: StateLayout, values: Values, pool: Pool, turnover: Turnover
) -> None:
    """Add the edges along which the carbon and the isotope leave each compartment of a pool."""
    offset = layout.isotope_offset
    sent = turnover.directed * turnover.routed
    directed = [(row, sent * share) for row, share in _arrivals(model, layout, values, pool.routes)]
    directed.append((layout.co2, turnover.directed - sent))  # What the clay response turns into CO2.
    maintenance = 1 - turnover.directed
    is_tagging = model.isotope is not None and model.isotope.unit == "TAG"
    tag = pool.tag if is_tagging else None
    for source in layout.groups[pool.name]:
        for target, share in directed:
            _add(edges, source, target, share)
            if model.isotope and tag is None:  # The isotope moves with its carbon.
                _add(edges, source + offset, target + offset, share)
            elif tag:  # What is tagged 1 gets as much isotope as it has carbon. What is tagged 0 gets none.
                _add(edges, source, target + offset, share)
        _add(edges, source, layout.co2, maintenance)
        if model.isotope:  # Maintenance keeps the pool's own label.
            _add(edges, source + offset, layout.co2 + offset, maintenance)


def _fixed_effect(values: Values) -> Number:
    """The product of TemperatureEffect and WaterEffect, each of which counts as 1 if it is not given."""
    product: Number = 1.0
    for name in ("TemperatureEffect", "WaterEffect"):
        effect = values.get(name)
        if effect is not None:
            product = product * effect
    return product


def network(model: Model, layout: StateLayout, values: Values) -> Network:
    """The rates and shares of the members that have these `values`. Faults go to the values' verdict."""
    count = values.verdict.count
    fixed_effect = _fixed_effect(values)
    rates: list[Number] = [0.0] * layout.isotope_offset
    edges: _Edges = {}
    for pool, turnover in zip(model.structure.pools, turnovers(model.structure, values), strict=True):
        fractions = [route.fraction for route in pool.routes]
        _check_sum(values, fractions, _POOL_TOLERANCE, pool.where, f"the fractions of pool {pool.name}")
        _add_outflows(edges, model, layout, values, pool, turnover)
        for row in layout.groups[pool.name]:
            decay_rate = layout.rate[row]
            rate = turnover.rate if decay_rate is None else values[decay_rate]
            rates[row] = rate * (turnover.clay_factor * fixed_effect)
    if model.isotope:
        rates = rates + rates  # The isotope leaves at the rate of its carbon.

    yearly = np.ones((layout.rows, count))
    if model.isotope and model.isotope.radioactive:
        yearly[layout.isotope_offset : -1] = isotopes.yearly_survival(values["HalfTime"])  # The last row is CO2's.
    return Network(
        rates=_stack(rates, count),
        flows=_routes(edges, count),
        inflows=_routes(_inflows(model, layout, values), count),
        yearly=yearly,
    )


def _whole_stock(model: Model, values: Values, measured_stock: Number, where: Where) -> Number:
    """The initial stock of all pools, from that of the MeasuredLayer, if there is one. Faults are put at `where`."""
    layer = model.measured_layer
    if layer is None:
        return measured_stock
    share: Number = sum((values[pool.initial] for pool in model.structure.pools if pool.layer == layer), 0.0)
    values.verdict.refuse(
        (share == 0) & (measured_stock > 0),
        where,
        f"the pools of the MeasuredLayer {layer} have no initial share. Give them one.",
    )
    return measured_stock / np.where(share == 0, 1, share)[()]


def _initial_content(pool: Pool, isotope: isotopes.Isotope, values: Values) -> Number:
    """A pool's isotope content for each unit of its initial carbon. For 14C, its PM is used before its d14C."""
    if not isotope.radioactive:
        return isotope.content(values[pool.key(isotope.unit)])
    percent_modern = values.get(pool.key("PM"))
    if percent_modern is not None:
        return isotopes.Isotope("PM").content(percent_modern)
    return isotopes.Isotope("d14C").content(values[pool.key("d14C")])


def initial_state(model: Model, layout: StateLayout, values: Values) -> Array:
    """The state [row, member] that TotalC, the pools' initial fractions and their isotope values give."""
    pools = model.structure.pools
    measured_stock = values["TotalC"]
    fractions = [pool.initial for pool in pools]
    where = values.first_line_of(fractions)
    _check_sum(values, fractions, _INITIAL_TOLERANCE, where, "the initial fractions of the pools")
    stock = _whole_stock(model, values, measured_stock, where)
    state = np.zeros((layout.rows, values.verdict.count))
    for row, pool in enumerate(pools):
        state[row] = stock * values[pool.initial]
        if model.isotope:
            state[row + layout.isotope_offset] = state[row] * _initial_content(pool, model.isotope, values)
    return np.maximum(state, 0)  # A formula's share may be below 0 by rounding.
