"""The rates and shares that really act in a run, after efficiencies, maintenance and the clay response."""

from .._arrays import Array
from .._frozen import frozen
from .description import Run
from .prepared_run import Members, PreparedRun
from .timeline import Timeline

_STEP_NAMES = {"day": (1, 1), "week": (7, 7), "month": (28, 31), "year": (365, 366)}


@frozen
class Acting:
    """Pools are positions in the structure, and None is CO2."""

    rates: list[str]  # [pool]: as text, or empty for an inert one.
    shares: list[dict[int | None, float]]  # [pool]: where its loss ends.
    supplies: list[list[tuple[str, float, str]]]  # [pool]: a product, its share, and its own rate if it has one.
    time_unit: str


def _step_name(timeline: Timeline) -> str:
    days = timeline.typical_days()
    return next((name for name, (low, high) in _STEP_NAMES.items() if low <= days <= high), f"step of {days:.0f} days")


def acting(run: Run) -> Acting:
    prepared_run = PreparedRun.of(run)
    (system, _, values), layout, zones = (
        prepared_run.compile(Members.alike(1)),
        prepared_run.layout,
        prepared_run.prepared_model.zones,
    )
    pools, owners = run.model.structure.pools, [*layout.pool.tolist(), None]

    def rate_text(row: int) -> str:
        is_driven = zones is not None and zones.rate[zones.of_compartment[row]] is not None
        return f"{system.rates[row, 0]:.4g}{' × weather' * is_driven}" if system.rates[row, 0] else ""

    def by_pool(arrivals: Array) -> dict[int | None, float]:
        found: dict[int | None, float] = {}
        for owner, share in zip(owners, arrivals.tolist(), strict=False):
            found[owner] = found.get(owner, 0.0) + share
        return {owner: share for owner, share in found.items() if share > 1e-12}

    flows = system.flows.matrix(0, system.rows, system.rows)
    inflows = system.inflows.matrix(0, system.rows, system.supply.inlets)
    supplies: list[list[tuple[str, float, str]]] = [[] for _ in pools]
    for product, arrivals in zip(run.model.products, inflows.T, strict=False):
        for row, pool in enumerate(layout.pool.tolist()):
            if arrivals[row] > 0:
                share = float(arrivals[row] / values[product.carbon_content])
                supplies[pool].append((product.name, share, rate_text(row) if layout.rate[row] else ""))
    return Acting(
        rates=[rate_text(row) for row in range(len(pools))],
        shares=[by_pool(flows[:, row]) for row in range(len(pools))],
        supplies=supplies,
        time_unit=run.model.structure.rates_per or _step_name(run.timeline),
    )
