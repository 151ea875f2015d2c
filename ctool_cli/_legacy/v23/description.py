"""What a C-TOOL 2.3 folder holds. Rates are per month, and carbon is in t C/ha."""

from pathlib import Path
from typing import NamedTuple

from ..._arrays import Array
from ..._errors import Where
from ..._frozen import frozen

POOLS = ("FOM", "HUM", "ROM")
LAYERS = range(2)
TOPSOIL, SUBSOIL = LAYERS
FOM, HUM, ROM = range(len(POOLS))

# The program keeps four independent sets of these pools and layers: for carbon from plants and from manure, and for
# the 14C of each. An amount of 14C is the carbon times its fraction modern.
SETS = range(4)
PLANT, MANURE, PLANT_14C, MANURE_14C = SETS
CARBON_SETS = slice(PLANT, PLANT_14C)
RADIOCARBON_SETS = slice(PLANT_14C, None)

# The values of mode.txt.
YEARLY_MODE = 0
MODE_WITHOUT_14C = 1  # Its output is yearly too.
MONTHLY_MODE = 2


@frozen
class PoolSet:
    """The parameters of one of the four independent sets of FOM, HUM and ROM in two layers."""

    k_fom: float  # Each pool's rate of decay.
    k_hum: float
    k_rom: float
    clay: float  # The clay content, as a fraction.
    t_f: float  # The share of FOM's loss that moves down.
    f_rom: float  # The share of HUM's loss that becomes ROM.
    f_hum: float = 0.0  # The share of manure that enters as HUM. Plants have none.
    decay: float = 0.0  # The share that radioactive decay takes in a month. Only the sets of 14C have it.


@frozen
class Parameters:
    """The content of a scenario's parameter file."""

    sets: tuple[PoolSet, PoolSet, PoolSet, PoolSet]  # In the order of `SETS`.
    carbon: float  # The stock of both layers at the start.
    cn: float  # The soil's C/N ratio. A high one moves part of the starting HUM to ROM.
    percent_modern: float  # The 14C content at the start.
    hum_shares: tuple[float, float]  # HUM's share of the topsoil's and of the subsoil's starting stock.
    fom_shares: tuple[float, float]  # FOM's share of the same.
    fom_share_14c: float  # Times the subsoil's HUM share, this is FOM's share of the starting 14C.
    amendment: float  # Carbon added to the topsoil's FOM each year, evenly over the months.
    offset: float  # The days by which the yearly wave of the soil's temperature is shifted.


class YearlyInputs(NamedTuple):
    """The columns of a scenario's yearly input file. Each is [year]."""

    topsoil: Array  # Plant carbon.
    subsoil: Array  # Plant carbon.
    manure: Array
    plant_pm: Array  # The 14C content of the plant carbon, in percent modern.
    manure_pm: Array


class ScenarioFiles(NamedTuple):
    parameters: Path
    inputs: Path
    temperatures: Path


@frozen
class Scenario:
    """One simulation of the folder: four lines of runsenarios.txt, and the files that they name."""

    name: str
    where: Where  # The line that names the output folder.
    files: ScenarioFiles
    folder: Path  # For the output.
    parameters: Parameters
    first_year: int
    inputs: YearlyInputs
    temperatures: Array  # [month]: the air's, in °C, from January. They may go on beyond the last year.

    @property
    def years(self) -> int:
        """How many years are simulated."""
        return len(self.inputs.topsoil)

    @property
    def months(self) -> int:
        return 12 * self.years


@frozen
class Project:
    """A whole folder of C-TOOL 2.3."""

    files: tuple[Path, Path]  # runsenarios.txt and mode.txt.
    mode: int
    scenarios: tuple[Scenario, ...]
