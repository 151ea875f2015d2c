"""The rates and shares that really act in a run, after efficiencies, maintenance and the clay response."""

from typing import NamedTuple

from .._arrays import Array
from .._engine.system import System
from .._frozen import frozen
from .description import Run
from .layout import StateLayout
from .parameters import Values
from .prepared_run import Members, PreparedRun
from .timeline import Timeline

_STEP_NAMES = {"day": (1, 1), "week": (7, 7), "month": (28, 31), "year": (365, 366)}
"""The least and the most days of a step that has each name."""
_ROUNDING = 1e-12  # A share up to this counts as none.


class PoolSupply(NamedTuple):
    """The part of a product that enters one compartment of a pool."""

    product: str
    share: float  # Of the product's carbon.
    rate: str  # The sub-pool's rate as text, or empty if the part decays at the pool's own rate.


@frozen
class Acting:
    """A run's pools as a diagram shows them. Each list has an entry for each pool of the structure."""

    rates: list[str]  # The pool's rate as text, or empty if it never loses carbon.
    shares: list[dict[int | None, float]]  # The shares of its loss, by the position of the pool reached. None is CO2.
    supplies: list[list[PoolSupply]]
    time_unit: str  # What the rates are per, such as "year".


def _step_name(timeline: Timeline) -> str:
    """A word for the length of a run's steps, such as "month" or "step of 10 days"."""
    days = timeline.typical_days()
    for name, (least, most) in _STEP_NAMES.items():
        if least <= days <= most:
            return name
    return f"step of {days:.0f} days"


def _rate_text(prepared_run: PreparedRun, system: System, row: int) -> str:
    """The first member's rate in a compartment as text, or empty if it is 0."""
    rate = system.rates[row, 0]
    if not rate:
        return ""
    zones = prepared_run.prepared_model.zones
    is_driven = zones is not None and zones.rate[zones.of_compartment[row]] is not None
    return f"{rate:.4g} × weather" if is_driven else f"{rate:.4g}"


def _by_pool(layout: StateLayout, arrivals: Array) -> dict[int | None, float]:
    """Add up the shares of carbon `arrivals[row]` by the position of their pool, with None for CO2."""
    pool_of_row = [*layout.pool.tolist(), None]
    shares: dict[int | None, float] = {}
    for pool, share in zip(pool_of_row, arrivals.tolist(), strict=False):  # This leaves out the isotope's rows.
        shares[pool] = shares.get(pool, 0.0) + share
    return {pool: share for pool, share in shares.items() if share > _ROUNDING}


def _supplies(prepared_run: PreparedRun, system: System, values: Values) -> list[list[PoolSupply]]:
    """For each pool, the parts of products that enter it."""
    model = prepared_run.run.model
    layout = prepared_run.layout
    inflows = system.inflows.matrix(0, system.rows, system.supply.inlets)
    supplies: list[list[PoolSupply]] = [[] for _ in model.structure.pools]
    for inlet, product in enumerate(model.products):
        for row, pool in enumerate(layout.pool.tolist()):
            if inflows[row, inlet] > 0:
                share = float(inflows[row, inlet] / values[product.carbon_content])
                rate = _rate_text(prepared_run, system, row) if layout.rate[row] else ""
                supplies[pool].append(PoolSupply(product.name, share, rate))
    return supplies


def acting(run: Run) -> Acting:
    """The rates and shares of a run, with its own values."""
    prepared_run = PreparedRun.of(run)
    system, _, values = prepared_run.compile(Members.alike(1))
    flows = system.flows.matrix(0, system.rows, system.rows)
    pool_rows = range(len(run.model.structure.pools))
    return Acting(
        rates=[_rate_text(prepared_run, system, row) for row in pool_rows],
        shares=[_by_pool(prepared_run.layout, flows[:, row]) for row in pool_rows],
        supplies=_supplies(prepared_run, system, values),
        time_unit=run.model.structure.rates_per or _step_name(run.timeline),
    )
