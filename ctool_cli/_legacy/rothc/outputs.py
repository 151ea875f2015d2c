"""year_results.out and month_results.out, laid out as the official program does."""

from collections.abc import Sequence
from typing import NamedTuple

from .simulation import RothcHistory
from .site import FORWARD_ROWS, POOLS, RothcSite

NAMES = ("year_results.out", "month_results.out")
_EMPTY_DELTA = -998.02  # The Δ14C that the program prints for the soil before the equilibrium run.


class _Driver(NamedTuple):
    """A column of the monthly file that shows an input or a rate modifier."""

    heading: str
    source: str  # The name of a column of the site, or of a factor of the history.
    width: int
    decimals: int


_DRIVERS = (
    _Driver("C_Inp_t_C_ha", "C_inp", 13, 3),
    _Driver("FYM_Inp_t_C_ha", "FYM", 15, 3),
    _Driver("TEMP_C", "Tmp", 7, 1),
    _Driver("RM_TMP", "fTemperature", 7, 4),
    _Driver("RAIN_mm", "Rain", 8, 1),
    _Driver("PEVAP_mm", "Evap", 9, 1),
    _Driver("SMD_mm", "Deficit", 7, 2),
    _Driver("RM_Moist", "fMoisture", 9, 4),
    _Driver("PC", "PC", 3, 0),
    _Driver("RM_PC", "fCover", 6, 1),
)
_RENAMED = {"1.0": {"SMD_": "SWC_"}, "2.0": {}, "2.1": {"BIO_": "Bio_", "HUM_": "Hum_", "FYM_": "OA_"}}
"""Where each version's headings differ from those of version 2.0."""


class _Row(NamedTuple):
    """A row of the history, with the labels that the program gives it."""

    year: int
    month: int  # For the equilibrium, the number of months that it took.
    carbon: list[str]  # The cells under `_carbon_headings`.
    delta14c: float


def _carbon_headings(site: RothcSite) -> list[str]:
    """The headings of the pools, of the whole stock and, from version 2.0 on, of CO2."""
    names = [*POOLS, "IOM", "SOC"]
    if site.version != "1.0":
        names.append("CO2")
    return [f" {name}_t_C_ha" for name in names]


def _carbon_cells(site: RothcSite, pools: Sequence[float], stock: float, co2: float) -> list[str]:
    """The cells under `_carbon_headings`. `pools` ends with IOM."""
    cells = [f"{number:11.4f}" for number in (*pools, stock, co2)]
    return cells[: len(_carbon_headings(site))]


def _empty_soil_cells(site: RothcSite) -> list[str]:
    """The cells of carbon for the soil before the equilibrium run, which has nothing but IOM."""
    iom = site.soil["iom"]
    return _carbon_cells(site, [0.0] * len(POOLS) + [iom], stock=iom, co2=0.0)


def _rows(site: RothcSite, history: RothcHistory) -> list[_Row]:
    """The equilibrium, labelled with the year of its last month, and then each forward month."""
    years = site.years[FORWARD_ROWS.start - 1 :].tolist()
    months = [history.months_to_equilibrium, *(month % 12 + 1 for month in range(site.forward_months))]
    stocks = history.stocks
    rows = []
    for row, pools in enumerate(history.pools.tolist()):
        carbon = _carbon_cells(site, pools, stocks[row], history.co2[row])
        rows.append(_Row(years[row], months[row], carbon, history.delta14c[row]))
    return rows


def _text(site: RothcSite, headings: Sequence[str], lines: Sequence[Sequence[str]]) -> str:
    """A file with commas between its cells, and with the `headings` spelt as the site's version does."""
    header = ",".join(headings)
    for old, new in _RENAMED[site.version].items():
        header = header.replace(old, new.rjust(len(old)))
    return "\n".join([header, *map(",".join, lines), ""])


def _yearly_text(site: RothcSite, rows: Sequence[_Row]) -> str:
    """The text of year_results.out: the empty soil, the equilibrium, and every twelfth month after that."""
    equilibrium, *year_ends = rows[::12]
    lines = [
        [f"{0:9d}", f"{0:7d}", *_empty_soil_cells(site), f"{_EMPTY_DELTA:8.2f}"],
        [f"{equilibrium.year:9d}", f"{equilibrium.month:7d}", *equilibrium.carbon, f"{equilibrium.delta14c:8.2f}"],
    ]
    lines += [[f"{row.year:8d}", f"{row.month:8d}", *row.carbon, f"{row.delta14c:8.2f}"] for row in year_ends]
    return _text(site, ["     Year", "  Month", *_carbon_headings(site), "  deltaC"], lines)


def _monthly_text(site: RothcSite, history: RothcHistory, rows: Sequence[_Row]) -> str:
    """The text of month_results.out: the empty soil, the equilibrium, and each month after that with its drivers."""
    equilibrium, *months = rows
    sources = {name: values[FORWARD_ROWS] for name, values in site.rows.items()} | history.factors
    no_drivers = [" " * driver.width for driver in _DRIVERS]
    lines = [
        [f"{equilibrium.year:8d}", f"{0:6d}", *no_drivers, *_empty_soil_cells(site)],
        [f"{equilibrium.year:8d}", f"{equilibrium.month:6d}", *no_drivers, *equilibrium.carbon],
    ]
    for position, row in enumerate(months):
        drivers = []
        for driver in _DRIVERS:
            value = sources[driver.source][position] + 0.0  # Adding 0 turns −0 into 0.
            drivers.append(f"{value:{driver.width}.{driver.decimals}f}")
        lines.append([f"{row.year:8d}", f"{row.month:6d}", *drivers, *row.carbon])
    driver_headings = [driver.heading.rjust(driver.width) for driver in _DRIVERS]
    return _text(site, ["    Year", " Month", *driver_headings, *_carbon_headings(site)], lines)


def texts(site: RothcSite, history: RothcHistory) -> tuple[str, str]:
    """The content of each of the files `NAMES`."""
    rows = _rows(site, history)
    return _yearly_text(site, rows), _monthly_text(site, history, rows)
