"""A run as its files describe it. Pools and products hold the names of their parameters, not the numbers."""

import re
from collections.abc import Mapping
from dataclasses import field
from pathlib import Path
from typing import Literal, TypeAlias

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
BALANCE, LIMIT, DEFICIT, INITIAL_DEFICIT = "WaterBalance", "DeficitLimit", "Deficit", "InitialDeficit"
SCENARIO_KEYS = ("SupplyFactor", "TemperatureShift", "TemperatureTrend")
"""The run keys that change what a run is compared with. Given for all runs, they leave steady levels alone."""


def is_temperature(driver: str) -> bool:
    """Whether a driver's name says that it is in °C: T, Tair, T_min, Tsoil10, AirTemp and the like."""
    kinds = "air|soil|mean|avg|min|max|a|s|mp"
    return bool(
        re.fullmatch(
            rf"t_?({kinds})?_?[0-9]*|((air|soil|mean|min|max)_?)?temp(?!\w*(factor|effect))\w*", driver.lower()
        )
    )


@frozen
class Route:
    """A pool's `Direction` or a product's `Pool`. `pool` is a position in the structure, or None for CO2."""

    pool: int | None
    fraction: str
    decay_rate: str | None = None


@frozen
class Pool:
    name: str
    kind: PoolKind
    routes: tuple[Route, ...]
    use_clay: bool
    exponential: bool
    tag: int | None
    layer: str | None
    initial: str  # The parameter that holds its share of TotalC.
    where: Where
    layer_depths: str | None = None  # Text for figures, such as 0-25 cm.

    def key(self, key: str) -> str:
        return f"{self.name}.{key}"


@frozen
class Product:
    name: str
    routes: tuple[Route, ...]
    carbon_content: str
    scaled: bool | None  # None if the file does not say, which means that it is.
    where: Where


@frozen
class Structure:
    pools: tuple[Pool, ...]
    temperature_response: int
    water_response: int
    clay_response: int
    rates_per: str | None  # "day", "month" or "year"; None for a step.
    named_values: tuple[str, ...]
    where: Where
    drivers: tuple[str, ...] = ()
    has_deficit: bool = False

    @property
    def layers(self) -> list[str]:
        return list(dict.fromkeys(pool.layer for pool in self.pools if pool.layer is not None))


@frozen
class Model:
    """All of a run that does not depend on time."""

    structure: Structure
    products: tuple[Product, ...]
    subpools: tuple[tuple[int, str], ...]  # Pool and rate parameter, for each `DecayRate`.
    parameters: Parameters
    method: Method
    isotope: Isotope | None
    carbon_unit: str | None = None
    measured_layer: str | None = None  # The layer whose stock TotalC is, if not the whole soil's.

    def run_key(self, name: str) -> str:
        """The parameter that holds one of the `SCENARIO_KEYS`, which yields its name to a user's own value or pool."""
        return f"run.{name}" if f"run.{name}" in self.parameters else name


@frozen
class Climate:
    """Temperature, water and the drivers as [series, line]; None where the run does not use them."""

    dates: Indices
    average: bool
    temperature: Array | None
    water: Array | None
    drivers: Mapping[str, Array] = field(default_factory=dict)

    @property
    def series(self) -> int:
        columns = [each for each in (self.temperature, self.water, *self.drivers.values()) if each is not None]
        return len(columns[0]) if columns else 1


@frozen
class Supply:
    """One entry for each line of supply. `owner` tells apart the supplies of several fields or runs."""

    average: bool
    date: Indices
    product: Indices
    amount: Array
    content: Array | None  # Isotope for each unit of carbon, where the lines give it.
    owner: Indices
    owners: int = 1

    @classmethod
    def none(cls) -> "Supply":
        empty = np.zeros(0, np.int64)
        return cls(True, empty, empty, np.zeros(0), None, empty)


@frozen
class Steady:
    max_cycles: int
    carbon_tolerance: float
    isotope_tolerance: float


@frozen
class StartFrom:
    """The run whose end is this run's start, and this run's names for its pools and `DecayRate` parameters."""

    run: str
    pools: dict[str, str]
    rates: dict[str, str]
    carried: dict[str, str]  # The deficit, and rates whose product this run lacks, with the earlier name for each.


@frozen
class SavedStart:
    """A start from a state file."""

    path: Path
    amounts: tuple[tuple[str, str | None, float, float], ...]  # Pool, `DecayRate` or None, carbon, isotope content.
    scale: float


@frozen
class Output:
    folder: Path
    detail_file: str | None
    rows: Literal["step", "month", "year"]
    month: int
    co2_per_step: bool


@frozen
class InputFile:
    key: str
    path: Path
    sha256: str


@frozen
class Run:
    name: str
    where: Where
    model: Model
    timeline: Timeline
    climate: Climate | None
    supply: Supply
    supply_isotope: Isotope | None  # If the lines of supply give their own isotope value.
    atmosphere: Atmosphere | None
    steady: Steady | None
    scaling: Literal["given", "auto", "inherit"]
    start_from: StartFrom | None
    output: Output
    files: tuple[InputFile, ...]
    saved: SavedStart | None = None

    @property
    def has_own_start(self) -> bool:
        """Whether it starts from TotalC and the pools' shares."""
        return self.start_from is None and self.saved is None

    @property
    def handed_on(self) -> dict[str, str]:
        """Parameters that each member takes from the earlier run, with that run's name for each."""
        return self.start_from.carried if self.start_from else {}

    def kept_steps(self, rows: str | None = None) -> Indices:
        """The steps that get a row in the tables: each "step", "month" or "year", by default as the run says."""
        rows = rows or self.output.rows
        if rows == "step":
            return np.arange(self.timeline.steps)
        return self.timeline.first_steps(self.output.month if rows == "year" else None)
