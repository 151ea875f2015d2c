"""What a C-TOOL 2.3 folder holds. Rates are per month, and carbon is in t C/ha."""

from pathlib import Path

from ..._arrays import Array
from ..._errors import Where
from ..._frozen import frozen


@frozen
class PoolSet:
    """The parameters of one of the four independent sets of FOM, HUM and ROM in two layers."""

    k_fom: float
    k_hum: float
    k_rom: float
    clay: float
    t_f: float
    f_rom: float
    f_hum: float = 0.0
    decay: float = 0.0


@frozen
class Parameters:
    sets: tuple[PoolSet, PoolSet, PoolSet, PoolSet]  # Plant, manure, and the 14C of each.
    carbon: float
    cn: float
    percent_modern: float
    hum_shares: tuple[float, float]  # Topsoil and subsoil, as is the next.
    fom_shares: tuple[float, float]
    fom_share_14c: float
    amendment: float  # Per year.
    offset: float  # Days.


@frozen
class Scenario:
    name: str
    where: Where
    files: tuple[Path, Path, Path]  # Parameters, yearly inputs and temperatures.
    folder: Path
    parameters: Parameters
    first_year: int
    inputs: Array  # [year, (topsoil, subsoil, manure, pM of plants, pM of manure)]
    temperatures: Array  # [month]; may go on beyond the inputs.


@frozen
class Project:
    files: tuple[Path, Path]  # runsenarios.txt and mode.txt.
    mode: int
    scenarios: tuple[Scenario, ...]
