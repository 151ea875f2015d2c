"""A RothC site on our engine, with the structure of the RothC example and the official program's quirks.

- 14C decays every month, before that month's inputs, and IOM stays 50,000 years old.
- The equilibrium run starts from nothing, and stops in the first year that changes the stock by under 1e-6 t C/ha.
- Δ14C comes from the age by a mean life of 8035 years, which is not quite that of the half-life.
"""

import math
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from ... import _calendar
from ..._arrays import Array, Indices
from ..._engine import steady, stepping
from ..._engine.system import Readout, System
from ..._errors import MessageLog, Where
from ..._frozen import frozen
from ..._model.description import DEFICIT, INITIAL_DEFICIT, Climate, Model, Run, Supply
from ..._model.overrides import Override, overridden
from ..._model.parameters import Values
from ..._model.prepared_run import Members, PreparedRun
from ..._model.timeline import Timeline
from ..._model.tracing import trace
from ..._resources import bundled
from ..._setups.in_memory import plain_run, read_model
from ..._setups.series.quantities import PET_OF_A_PAN
from .site import EQUILIBRIUM_ROWS, FORWARD_ROWS, POOLS, RothcSite

MODEL = bundled("examples/RothC")
STRUCTURE_FILE = "RothC.dat"
PRODUCT_FILE = "addtypes.dat"
INITIAL_FILE = "initcond.dat"
MODEL_FILES = (STRUCTURE_FILE, PRODUCT_FILE, INITIAL_FILE)
_DECAY = math.log(2) / 5568  # The rate of 14C, per year.
_MONTHLY_SURVIVAL = math.exp(-_DECAY / 12)
_IOM_AGE = 50_000  # Years.
_MEAN_LIFE = 8035  # Years.
_STEADY_CHANGE = 1e-6  # t C/ha in a year.
_MOST_YEARS = 500_000
_PARAMETER_NAMES = {  # The structure file's name for each of the program's soil values.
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
    """A simulated site. The first row is the equilibrium, and each further one the end of a month."""

    months_to_equilibrium: int
    pools: Array  # [row, pool], in t C/ha, with IOM last.
    co2: Array  # [row]: the carbon respired since the equilibrium, in t C/ha.
    delta14c: Array  # [row]: Δ14C of the whole soil, in ‰.
    factors: dict[str, Array]  # [month]: the rate modifiers and the moisture deficit. Empty without forward months.

    @property
    def stocks(self) -> Array:
        """The whole soil's carbon in each row."""
        return np.asarray(self.pools.sum(axis=1))


class _Equilibrium(NamedTuple):
    state: Array  # [row of the engine's state]
    deficit: float  # The moisture deficit at the year's end, in mm. It is 0 or negative.
    years: int  # How many it took to get there.


class _YearMap(NamedTuple):
    """One year as the map x' = matrix @ x + offset of the decaying pools' carbon and 14C."""

    matrix: Array
    offset: Array
    end_deficit: float  # In mm, and rounded, so that it soon repeats exactly.


def soil_values(site: RothcSite) -> dict[str, float]:
    """The site's options and soil values, under the names and in the units of the structure file."""
    renamed = {_PARAMETER_NAMES[name]: value for name, value in site.soil.items() if name in _PARAMETER_NAMES}
    return {"ClayContent": site.soil["clay"] / 100} | renamed


def drivers_of(site: RothcSite, rows: slice) -> dict[str, Array]:
    """The weather and the plant cover in these rows, under the names of the structure file's drivers."""
    columns = {name: values[rows] for name, values in site.rows.items()}
    return {"T": columns["Tmp"], "Rain": columns["Rain"], "PET": PET_OF_A_PAN * columns["Evap"], "Cover": columns["PC"]}


def first_year(site: RothcSite) -> int:
    """The year of the first row after the equilibrium, or else of the last row, cut to the years 1 to 9999.

    A year is only a label to the program, and need not be one of a calendar.
    """
    year = site.years[FORWARD_ROWS][0] if site.forward_months else site.years[-1]
    return int(np.clip(year, 1, 9999))


def _supply(site: RothcSite, rows: slice, dates: Indices, model: Model) -> Supply:
    """The plant carbon and manure of these rows, on their `dates`, as one product of the `model` for each pool."""
    amounts = (site.plant + site.manure)[rows]
    products = [product.name for product in model.products]
    # The engine lets 14C decay after a month's inputs, and the program before. So the inputs get that much more.
    content = site.rows["modern"][rows] / 100 / _MONTHLY_SURVIVAL
    return Supply(
        average=False,
        date=np.repeat(dates, len(POOLS)),
        product=np.tile([products.index(f"AMENDMENT_{pool}") for pool in POOLS], len(amounts)),
        amount=amounts.ravel(),
        content=np.repeat(content, len(POOLS)),
        owner=np.zeros(amounts.size, np.int64),
    )


def run_of(site: RothcSite, rows: slice) -> Run:
    """A run of the RothC example with the site's soil, and a monthly step for each of these rows from `first_year`."""
    model, files = read_model([MODEL / name for name in MODEL_FILES], {"IsotopeType": "2"}, site.path, MessageLog())
    months = len(site.years[rows])
    edges = _calendar.to_date(first_year(site), np.arange(months + 1) + 1)
    dates = edges[:-1]
    drivers = {name: values[None] for name, values in drivers_of(site, rows).items()}
    run = plain_run(
        name=site.path.absolute().parent.name,
        where=Where(site.path),
        model=model,
        timeline=Timeline(edges, np.arange(months)),
        climate=Climate(dates, average=False, temperature=None, water=None, drivers=drivers),
        supply=_supply(site, rows, dates, model),
    )
    # The run's own start is not used, but it must be valid, with more carbon than the inert pool holds.
    values = soil_values(site) | {"TotalC": site.soil["iom"] + 1}
    (run,), _ = overridden([run], [Override(name, value, site.soil_line) for name, value in values.items()])
    return replace(run, files=files)


def _isotope_rows(prepared_run: PreparedRun) -> Indices:
    """The rows of the state that hold the 14C of the pools that decay."""
    return prepared_run.layout.isotope_offset + np.arange(len(POOLS))


def _compiled(prepared_run: PreparedRun, deficit: float, site: RothcSite) -> tuple[System, Values]:
    """The run's arrays and parameter values, starting from this moisture `deficit`, with 14C decaying every month."""
    system, _, values = prepared_run.compile(Members.alike(1, {INITIAL_DEFICIT: np.array([deficit])}))
    if values.verdict.faults or not values["wilting"] < values["slowing"] < 0:
        raise site.soil_line.error("these soil values give no sound water limits. Check them, and their units.")
    # The engine applies a factor at each year's end, so every step is made one.
    survival = np.ones_like(system.yearly)
    survival[_isotope_rows(prepared_run)] = _MONTHLY_SURVIVAL
    return replace(system, yearly=survival, year_end=np.ones(system.steps, bool)), values


def _equilibrium(site: RothcSite) -> _Equilibrium:
    """Repeat the site's first year, from an empty and wet soil, until its stock hardly changes."""
    prepared_run = PreparedRun.of(run_of(site, EQUILIBRIUM_ROWS), [INITIAL_DEFICIT])
    rows = np.concatenate([np.arange(len(POOLS)), _isotope_rows(prepared_run)])

    @cache
    def year_from(deficit: float) -> _YearMap:
        """The map of a year, which depends on nothing but the moisture deficit that it starts with."""
        system, values = _compiled(prepared_run, deficit, site)
        (matrix,), (offset,), _ = steady.cycle_map(system, rows, split=False, compiled=False)
        end_deficit = float(np.ravel(values.numbers[DEFICIT])[0])
        return _YearMap(matrix, offset, round(end_deficit, 11))

    amounts = np.zeros(len(rows))
    deficit = 0.0
    earlier_stock = 0.0
    for year in range(1, _MOST_YEARS + 1):
        matrix, offset, deficit = year_from(deficit)
        amounts = matrix @ amounts + offset
        stock = sum(amounts[: len(POOLS)].tolist())
        if abs(stock - earlier_stock) < _STEADY_CHANGE:
            state = np.zeros(prepared_run.layout.rows)
            state[rows] = amounts
            return _Equilibrium(state, deficit, years=year)
        earlier_stock = stock
    raise Where(site.path).error(
        f"the first 12 rows reach no equilibrium in {_MOST_YEARS:,} years. Check their weather."
    )


def _forward(site: RothcSite, equilibrium: _Equilibrium) -> tuple[Array, dict[str, Array]]:
    """The states [row of the state, time] at the equilibrium and after each forward month, and each month's factors."""
    start = equilibrium.state[:, None]
    if not site.forward_months:
        return start, {}
    prepared_run = PreparedRun.of(run_of(site, FORWARD_ROWS), [INITIAL_DEFICIT])
    system, values = _compiled(prepared_run, equilibrium.deficit, site)
    everything = Readout(steps=np.arange(system.steps + 1), sums=np.eye(system.rows))
    record, _ = stepping.advance(system, start, everything)
    return record[:, 0], trace(prepared_run, values)


def _delta14c(radiocarbon: Array, pools: Array) -> Array:
    """Δ14C in ‰ by way of the age, from the `radiocarbon[row]` in all the `pools[row, pool]`. An empty soil has 0."""
    with np.errstate(all="ignore"):
        fraction_modern = np.where(pools.any(axis=1), radiocarbon / pools.sum(axis=1), 1.0)
    return np.asarray(1000 * (fraction_modern ** (1 / (_DECAY * _MEAN_LIFE)) - 1))


def simulate(site: RothcSite) -> RothcHistory:
    """Run the site to equilibrium, and then through its further months, as the official program does."""
    equilibrium = _equilibrium(site)
    states, factors = _forward(site, equilibrium)
    carbon, isotope = np.split(states, 2)  # Each has the decaying pools first, and CO2 last.
    iom = site.soil["iom"]
    pools = np.vstack([carbon[: len(POOLS)], np.full(carbon.shape[1], iom)]).T
    radiocarbon = isotope[: len(POOLS)].sum(axis=0) + iom * math.exp(-_DECAY * _IOM_AGE)
    return RothcHistory(
        months_to_equilibrium=12 * equilibrium.years,
        pools=pools,
        co2=carbon[-1],
        delta14c=_delta14c(radiocarbon, pools),
        factors=factors,
    )
