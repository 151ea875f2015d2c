"""A RothC site on our engine, with the structure of the RothC example and the official program's quirks.

- 14C decays every month, before that month's inputs, and IOM stays 50,000 years old.
- The equilibrium run starts from nothing, and stops in the first year that changes the stock by under 1e-6 t C/ha.
- Δ14C comes from the age by a mean life of 8035 years, which is not quite that of the half-life.
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from ... import _calendar
from ..._arrays import Array
from ..._engine import steady, stepping
from ..._engine.system import Readout, System
from ..._errors import MessageLog, Where
from ..._frozen import frozen
from ..._model.description import DEFICIT, INITIAL_DEFICIT, Climate, Run, Supply
from ..._model.overrides import Override, overridden
from ..._model.parameters import Values
from ..._model.prepared_run import Members, PreparedRun
from ..._model.timeline import Timeline
from ..._model.tracing import trace
from ..._resources import bundled
from ..._setups.in_memory import plain_run, read_model
from .site import POOLS, RothcSite

MODEL = bundled("examples/RothC")
MODEL_FILES = ("RothC.dat", "addtypes.dat", "initcond.dat")
PAN_FACTOR = 0.75
_DECAY = math.log(2) / 5568
_SURVIVAL = math.exp(-_DECAY / 12)
_IOM_AGE = 50_000
_MEAN_LIFE = 8035
_STEADY_CHANGE = 1e-6
_MOST_YEARS = 500_000
_NAMES = {
    "depth": "soilDepth",
    "iom": "inert",
    "opt_RMmoist": "moistureOption",
    "opt_SMDbare": "bareOption",
    "silt": "silt",
    "BD": "bulkDensity",
    "OC": "organicC",
    "minRM_Moist": "minMoisture",
}


@frozen
class RothcHistory:
    """The first row is the equilibrium, and each further one the end of a month."""

    months_to_equilibrium: int
    pools: Array  # [row, pool], with IOM last
    co2: Array
    delta14c: Array
    factors: dict[str, Array]  # [month]: the rate modifiers and the deficit.

    @property
    def stocks(self) -> Array:
        return np.asarray(self.pools.sum(axis=1))


def soil_values(site: RothcSite) -> dict[str, float]:
    """By the names of the structure file."""
    named = {_NAMES[name]: value for name, value in site.soil.items() if name in _NAMES}
    return {"ClayContent": site.soil["clay"] / 100} | named


def drivers_of(site: RothcSite, rows: slice) -> dict[str, Array]:
    columns = {name: values[rows] for name, values in site.rows.items()}
    return {"T": columns["Tmp"], "Rain": columns["Rain"], "PET": PAN_FACTOR * columns["Evap"], "Cover": columns["PC"]}


def first_year(site: RothcSite) -> int:
    """Of the rows after the equilibrium. A year is only a label to the program, and need not be one of a calendar."""
    return int(np.clip(site.years[min(12, len(site.years) - 1)], 1, 9999))


def run_of(site: RothcSite, rows: slice) -> Run:
    model, files = read_model([MODEL / name for name in MODEL_FILES], {"IsotopeType": "2"}, site.path, MessageLog())
    amounts = (site.plant + site.manure)[rows]
    edges = _calendar.to_date(first_year(site), np.arange(len(amounts) + 1) + 1)
    products = [product.name for product in model.products]
    supply = Supply(
        average=False,
        date=np.repeat(edges[:-1], len(POOLS)),
        product=np.tile([products.index(f"AMENDMENT_{pool}") for pool in POOLS], len(amounts)),
        amount=amounts.ravel(),
        content=np.repeat(site.rows["modern"][rows] / 100 / _SURVIVAL, len(POOLS)),  # So that it escapes the decay.
        owner=np.zeros(amounts.size, np.int64),
    )
    climate = Climate(
        edges[:-1], False, None, None, {name: each[None] for name, each in drivers_of(site, rows).items()}
    )
    run = plain_run(
        site.path.absolute().parent.name,
        Where(site.path),
        model,
        Timeline(edges, np.arange(len(amounts))),
        climate,
        supply,
    )
    given = soil_values(site) | {"TotalC": site.soil["iom"] + 1}
    (run,), _ = overridden([run], [Override(name, value, site.soil_line) for name, value in given.items()])
    return replace(run, files=files)


def _compiled(prepared_run: PreparedRun, deficit: float, site: RothcSite) -> tuple[System, Values]:
    system, _, values = prepared_run.compile(Members.alike(1, {INITIAL_DEFICIT: np.array([deficit])}))
    if values.verdict.faults or not values["wilting"] < values["slowing"] < 0:
        raise site.soil_line.error("these soil values give no sound water limits. Check them, and their units.")
    yearly = np.ones_like(system.yearly)
    yearly[prepared_run.layout.isotope_offset + np.arange(len(POOLS))] = _SURVIVAL
    return replace(system, yearly=yearly, year_end=np.ones(system.steps, bool)), values


def _equilibrium(site: RothcSite) -> tuple[Array, float, int]:
    """The state, the deficit and the number of years. A year's map is the same for as long as its first deficit is."""
    prepared_run = PreparedRun.of(run_of(site, slice(12)), [INITIAL_DEFICIT])
    rows = np.concatenate([np.arange(len(POOLS)), prepared_run.layout.isotope_offset + np.arange(len(POOLS))])

    @cache
    def year_from(deficit: float) -> tuple[Array, Array, float]:
        system, values = _compiled(prepared_run, deficit, site)
        (matrix,), (offset,), _ = steady.cycle_map(system, rows, split=False, compiled=False)
        return matrix, offset, round(float(np.ravel(values.numbers[DEFICIT])[0]), 11)

    active, deficit, stock = np.zeros(len(rows)), 0.0, 0.0
    for year in range(1, _MOST_YEARS + 1):
        matrix, offset, deficit = year_from(deficit)
        active = matrix @ active + offset
        before, stock = stock, sum(active[: len(POOLS)].tolist())
        if abs(stock - before) < _STEADY_CHANGE:
            state = np.zeros(prepared_run.layout.rows)
            state[rows] = active
            return state, deficit, year
    raise Where(site.path).error(
        f"the first 12 rows reach no equilibrium in {_MOST_YEARS:,} years. Check their weather."
    )


def simulate(site: RothcSite) -> RothcHistory:
    state, deficit, years = _equilibrium(site)
    states, factors, inert = state[:, None], dict[str, Array](), len(POOLS)
    if len(site.years) > 12:
        prepared_run = PreparedRun.of(run_of(site, slice(12, None)), [INITIAL_DEFICIT])
        system, values = _compiled(prepared_run, deficit, site)
        record, _ = stepping.advance(system, states, Readout(np.arange(system.steps + 1), np.eye(system.rows)))
        states, factors = record[:, 0], trace(prepared_run, values)
    carbon, isotope = np.split(states, 2)
    pools = np.vstack([carbon[:inert], np.full(carbon.shape[1], site.soil["iom"])]).T
    content = isotope[:inert].sum(axis=0) + site.soil["iom"] * math.exp(-_DECAY * _IOM_AGE)
    with np.errstate(all="ignore"):
        ratio = np.where(pools.any(axis=1), content / pools.sum(axis=1), 1.0)
    return RothcHistory(12 * years, pools, carbon[-1], 1000 * (ratio ** (1 / (_DECAY * _MEAN_LIFE)) - 1), factors)
