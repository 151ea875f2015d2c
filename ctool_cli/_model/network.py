"""Compiles pools and products into rates and edge lists, and the initial state into rows."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._arrays import Array, Number
from .._engine.system import Routes
from .._errors import Where
from .._frozen import frozen
from . import isotopes
from .description import Model, Route
from .layout import StateLayout
from .parameters import Values
from .turnover import turnovers

_Edges = dict[tuple[int, int], Number]


@frozen
class Network:
    """The parts of a `System` that follow from the parameters alone."""

    rates: Array
    flows: Routes
    inflows: Routes
    yearly: Array


def _stack(numbers: Sequence[Number], count: int) -> Array:
    stacked = np.empty((len(numbers), count))
    for position, number in enumerate(numbers):
        stacked[position] = number
    return stacked


def _add(edges: _Edges, source: int, target: int, share: Number) -> None:
    if isinstance(share, np.ndarray) or share != 0:
        edges[source, target] = edges[source, target] + share if (source, target) in edges else share


def _routes(edges: _Edges, count: int) -> Routes:
    keys = sorted(edges)
    source, target = (np.array([key[end] for key in keys], np.int64) for end in (0, 1))
    return Routes(source, target, _stack([edges[key] for key in keys], count))


def _check_sum(values: Values, names: Sequence[str], tolerance: float, where: Where, what: str) -> None:
    total = values[names[0]]
    for name in names[1:]:
        total = total + values[name]
    miss: Number = total - 1
    wrong = miss * miss > tolerance**2 * (1 + 1e-9)
    if wrong.any() if isinstance(wrong, np.ndarray) else wrong:
        values.verdict.refuse(wrong, where, f"{what} sum to", total, f". Make them sum to 1 (±{tolerance:g}).")


def _arrivals(
    model: Model, layout: StateLayout, values: Values, routes: Sequence[Route]
) -> Iterator[tuple[int, Number]]:
    """The rows in which one unit ends that is sent along `routes`. A BioMatter pool respires 1 − E of its part."""
    for route in routes:
        share = values[route.fraction]
        if route.pool is None:
            yield layout.co2, share
        elif (pool := model.structure.pools[route.pool]).kind == "BioMatter":
            kept = share * values[pool.key("UtilizationEfficiency")]
            yield route.pool, kept
            yield layout.co2, share - kept
        else:
            yield route.pool if route.decay_rate is None else layout.subpool[route.decay_rate], share


def _inflows(model: Model, layout: StateLayout, values: Values) -> _Edges:
    """Inlet p is the carbon of product p. The isotope content of the products follows in further inlets."""
    edges: _Edges = {}
    for inlet, product in enumerate(model.products):
        fractions = [route.fraction for route in product.routes]
        _check_sum(values, fractions, 1e-5, product.where, f"the fractions of product {product.name}")
        carbon = values[product.carbon_content]
        for row, share in _arrivals(model, layout, values, product.routes):
            _add(edges, inlet, row, carbon * share)
    if model.isotope:
        edges |= {(inlet + len(model.products), row + layout.isotope_offset): s for (inlet, row), s in edges.items()}
    return edges


def network(model: Model, layout: StateLayout, values: Values) -> Network:
    count, offset = values.verdict.count, layout.isotope_offset
    tagging = model.isotope is not None and model.isotope.unit == "TAG"
    effect: Number = 1.0
    for name in ("TemperatureEffect", "WaterEffect"):
        if (fixed := values.get(name)) is not None:
            effect = effect * fixed

    rates: list[Number] = [0.0] * offset
    edges: _Edges = {}
    for pool, turnover in zip(model.structure.pools, turnovers(model.structure, values), strict=True):
        fractions = [route.fraction for route in pool.routes]
        _check_sum(values, fractions, 1e-6, pool.where, f"the fractions of pool {pool.name}")
        sent = turnover.directed * turnover.routed
        directed = [(row, sent * share) for row, share in _arrivals(model, layout, values, pool.routes)]
        directed.append((layout.co2, turnover.directed - sent))
        tag = pool.tag if tagging else None
        for source in layout.groups[pool.name]:
            own = layout.rate[source]
            rates[source] = (turnover.rate if own is None else values[own]) * (turnover.clay_factor * effect)
            for target, share in directed:
                _add(edges, source, target, share)
                if model.isotope and tag != 0:  # What is tagged gets as much isotope as it has carbon.
                    _add(edges, source if tag else source + offset, target + offset, share)
            for shift in range(0, layout.rows, offset):  # Maintenance keeps the pool's label.
                _add(edges, source + shift, layout.co2 + shift, 1 - turnover.directed)

    yearly = np.ones((layout.rows, count))
    if model.isotope and model.isotope.radioactive:
        yearly[offset:-1] = isotopes.yearly_survival(values["HalfTime"])
    return Network(
        _stack(rates * (layout.rows // offset), count),
        _routes(edges, count),
        _routes(_inflows(model, layout, values), count),
        yearly,
    )


def initial_state(model: Model, layout: StateLayout, values: Values) -> Array:
    """[row, member], from TotalC and the pools' fractions and isotope values."""
    pools, isotope = model.structure.pools, model.isotope
    total = values["TotalC"]
    places = [values.where(pool.initial) for pool in pools]
    where = next((place for place in places if place.line), places[0])
    _check_sum(values, [pool.initial for pool in pools], 1e-3, where, "the initial fractions of the pools")
    if model.measured_layer is not None:
        share: Number = sum((values[pool.initial] for pool in pools if pool.layer == model.measured_layer), 0.0)
        values.verdict.refuse(
            (share == 0) & (total > 0),
            where,
            f"the pools of the MeasuredLayer {model.measured_layer} have no initial share. Give them one.",
        )
        total = total / np.where(share == 0, 1, share)[()]
    state = np.zeros((layout.rows, values.verdict.count))
    for row, pool in enumerate(pools):
        state[row] = total * values[pool.initial]
        if isotope is None:
            continue
        if not isotope.radioactive:
            content = isotope.content(values[pool.key(isotope.unit)])
        elif (modern := values.get(pool.key("PM"))) is not None:
            content = isotopes.Isotope("PM").content(modern)
        else:
            content = isotopes.Isotope("d14C").content(values[pool.key("d14C")])
        state[row + layout.isotope_offset] = state[row] * content
    return np.maximum(state, 0)  # A formula's share may be below 0 by rounding.
