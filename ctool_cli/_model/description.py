"""A run as its files describe it. Pools and products hold the names of their parameters, not the numbers."""

import re
from collections.abc import Mapping
from dataclasses import field
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from .._arrays import Array, Indices
from .._engine.system import Method
from .._errors import Where
from .._frozen import frozen
from .isotopes import Atmosphere, Isotope
from .parameters import Parameters
from .timeline import Timeline

PoolKind: TypeAlias = Literal["AddedMatter", "BioMatter", "Matter"]
DATE_COLUMNS = ("Year", "Month", "Day")
# The names of the water deficit and its three inputs, all in mm.
DEFICIT = "Deficit"
BALANCE = "WaterBalance"
LIMIT = "DeficitLimit"
INITIAL_DEFICIT = "InitialDeficit"
SCENARIO_KEYS = ("SupplyFactor", "TemperatureShift", "TemperatureTrend")
"""The run keys that describe a scenario. Given for all runs at once, they leave the steady-level runs alone."""

_T_AND_SUFFIX = r"t_?(air|soil|mean|avg|min|max|a|s|mp)?_?[0-9]*"
_TEMP_BUT_NO_FACTOR = r"((air|soil|mean|min|max)_?)?temp(?!\w*(factor|effect))\w*"


def is_temperature(driver: str) -> bool:
    """Whether a driver's name says that it is in °C: T, Tair, T_min, Tsoil10, AirTemp and the like."""
    return bool(re.fullmatch(f"{_T_AND_SUFFIX}|{_TEMP_BUT_NO_FACTOR}", driver.lower()))


@frozen
class Route:
    """Where a share of some carbon goes: one of a pool's `Direction` sections, or of a product's `Pool` sections."""

    pool: int | None  # A position in the structure, or None for CO2.
    fraction: str  # The parameter that holds the share.
    decay_rate: str | None = None  # The parameter that holds its `DecayRate`. None means the pool's own rate.


@frozen
class Pool:
    """A pool of the structure file."""

    name: str
    kind: PoolKind
    routes: tuple[Route, ...]  # Where its loss goes.
    use_clay: bool  # Whether the clay response acts on it.
    exponential: bool  # Whether it loses 1 − exp(−k) in a step at the rate k, in place of min(k, 1).
    tag: int | None  # The label, 0 or 1, that its outflow gets in a tagging run. None leaves the label as it is.
    layer: str | None
    initial: str  # The parameter that holds its share of TotalC.
    where: Where
    layer_depths: str | None = None  # Text for figures, such as 0-25 cm.

    def key(self, key: str) -> str:
        """The name of the parameter that holds one of this pool's keys, such as HUM.DecompositionRate."""
        return f"{self.name}.{key}"


@frozen
class Product:
    """Something that can be supplied to the soil, such as straw or manure."""

    name: str
    routes: tuple[Route, ...]  # The pools that its carbon enters.
    carbon_content: str  # The parameter that holds the carbon in one unit of it.
    scaled: bool | None  # Whether SupplyScale multiplies it. None if the file does not say, which means that it does.
    where: Where


@frozen
class Structure:
    """The pools of a structure file, and its choices. Responses have the numbers that the file gives; 0 is none."""

    pools: tuple[Pool, ...]
    temperature_response: int
    water_response: int
    clay_response: int
    rates_per: str | None  # "day", "month" or "year". None means that rates are per step.
    named_values: tuple[str, ...]  # The names in the section [Values].
    where: Where
    drivers: tuple[str, ...] = ()  # The names by which formulas read the microclimate's columns.
    has_deficit: bool = False  # Whether it keeps account of a water deficit.

    @property
    def layers(self) -> list[str]:
        """The names of the soil layers, in the order of their first pools."""
        return list(dict.fromkeys(pool.layer for pool in self.pools if pool.layer is not None))


class SubPool(NamedTuple):
    """The part of an AddedMatter pool that decays at a product's own `DecayRate`."""

    pool: int  # A position in the structure.
    rate: str  # The parameter that holds the rate.


@frozen
class Model:
    """All of a run that does not depend on time."""

    structure: Structure
    products: tuple[Product, ...]
    subpools: tuple[SubPool, ...]
    parameters: Parameters
    method: Method
    isotope: Isotope | None
    carbon_unit: str | None = None  # The unit of the stocks, if the files state one.
    measured_layer: str | None = None  # The layer whose stock TotalC is, if not the whole soil's.

    def run_key(self, name: str) -> str:
        """The parameter that holds one of the `SCENARIO_KEYS`: run.NAME if a user's value or pool has taken NAME."""
        return f"run.{name}" if f"run.{name}" in self.parameters else name

    @property
    def warming_keys(self) -> tuple[str, str]:
        """The parameters that hold TemperatureShift (°C) and TemperatureTrend (°C a year)."""
        return self.run_key("TemperatureShift"), self.run_key("TemperatureTrend")


@frozen
class Climate:
    """A microclimate. Its columns are [series, line], and are None where the run does not use them."""

    dates: Indices  # [line]
    average: bool  # Whether it is one year without a number, which repeats.
    temperature: Array | None  # In °C, or a ready factor under TemperatureResponse 6.
    water: Array | None  # In percent, or a ready factor under WaterResponse 2.
    drivers: Mapping[str, Array] = field(default_factory=dict)  # The columns that formulas read, by name.

    @property
    def series(self) -> int:
        """How many series of weather it holds."""
        for column in (self.temperature, self.water, *self.drivers.values()):
            if column is not None:
                return len(column)
        return 1


@frozen
class Supply:
    """What is added to the soil. Each array has one entry for each line of supply."""

    average: bool  # Whether the lines are one year without a number, which repeats.
    date: Indices
    product: Indices  # A position among the model's products.
    amount: Array  # Of the product, before its carbon content is applied.
    content: Array | None  # The isotope content for each unit of carbon, if the lines give it.
    owner: Indices  # Which field or run the line belongs to, where one `Supply` serves several.
    owners: int = 1  # How many of those there are.

    @classmethod
    def none(cls) -> "Supply":
        """A supply without any lines."""
        empty = np.zeros(0, np.int64)
        return cls(average=True, date=empty, product=empty, amount=np.zeros(0), content=None, owner=empty)


@frozen
class Steady:
    """When a steady-level run stops: at a relative change over a cycle below the tolerances, or after `max_cycles`."""

    max_cycles: int
    carbon_tolerance: float
    isotope_tolerance: float


@frozen
class StartFrom:
    """The link to an earlier run, whose end is this run's start."""

    run: str  # The earlier run's name.
    pools: dict[str, str]  # From the earlier run's name for each pool to this run's.
    rates: dict[str, str]  # From the earlier run's name for each `DecayRate` parameter to this run's.
    # From this run's name to the earlier run's, for the values that are taken over: the water deficit, and the rates of
    # sub-pools whose product this run lacks.
    carried: dict[str, str]


class SavedAmount(NamedTuple):
    """What a state file puts into one pool or sub-pool."""

    pool: str  # This run's name for the pool.
    rate: str | None  # The parameter that holds the sub-pool's `DecayRate`. None means the pool's own rate.
    carbon: float
    content: float  # The amount of the isotope.


@frozen
class SavedStart:
    """A start from a state file."""

    path: Path
    amounts: tuple[SavedAmount, ...]
    scale: float  # The SupplyScale of the run that wrote the file.


@frozen
class Output:
    """Where a run's tables go, and what they hold."""

    folder: Path
    detail_file: str | None  # The name of the table of all pools, if one is wanted.
    rows: Literal["step", "month", "year"]  # How often the tables get a row.
    month: int  # The month, 1 to 12, in which a yearly row is taken.
    co2_per_step: bool  # Whether CO2 is the release since the row before, in place of that since the start.


@frozen
class InputFile:
    """A file that a run has read."""

    key: str  # The key of the control file that it answers to, such as SupplyFile.
    path: Path
    sha256: str


@frozen
class Run:
    """One `[run]` section: a model with its steps, climate, supply, start and output."""

    name: str
    where: Where
    model: Model
    timeline: Timeline
    climate: Climate | None
    supply: Supply
    supply_isotope: Isotope | None  # The unit in which the lines of supply give their own isotope value, if they do.
    atmosphere: Atmosphere | None  # Gives the 14C of a supply that has no values of its own.
    steady: Steady | None  # None unless the period is repeated until the pools are steady.
    scaling: Literal["given", "auto", "inherit"]  # SupplyScale is a number, is found, or comes with the start.
    start_from: StartFrom | None
    output: Output
    files: tuple[InputFile, ...]
    saved: SavedStart | None = None

    @property
    def has_own_start(self) -> bool:
        """Whether it starts from TotalC and the pools' shares, and not from another run or a state file."""
        return self.start_from is None and self.saved is None

    @property
    def handed_on(self) -> dict[str, str]:
        """The parameters that each member takes from the earlier run, with that run's name for each."""
        return self.start_from.carried if self.start_from else {}

    def kept_steps(self, rows: str | None = None) -> Indices:
        """The steps that get a row in the tables: each "step", "month" or "year", by default as the run says."""
        rows = rows or self.output.rows
        if rows == "step":
            return np.arange(self.timeline.steps)
        return self.timeline.first_steps(self.output.month if rows == "year" else None)
