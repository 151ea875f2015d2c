"""A RothC site as plain files of the RothC example."""

from collections.abc import Sequence

import numpy as np

from ..._arrays import Array
from ..._errors import MessageLog, Where
from ..._setups.in_memory import MODEL_KEYS, run_section
from ..._setups.series.quantities import PET_OF_A_PAN
from ..._text.dated_out import dated_text
from .simulation import (
    INITIAL_FILE,
    MODEL,
    MODEL_FILES,
    PRODUCT_FILE,
    STRUCTURE_FILE,
    RothcHistory,
    drivers_of,
    first_year,
    soil_values,
)
from .site import EQUILIBRIUM_ROWS, FORWARD_ROWS, POOLS, RothcSite

_DIGITS = 12  # Of the numbers in the files.

_INVERSE_CONTROL = "inverse.dat"
_INVERSE_INITIAL = "initcond-inverse.dat"
_PLANT_POOLS = POOLS[:2]


def _plant_ratio(site: RothcSite) -> float | None:
    """The DPM/RPM ratio that all the site's plant carbon has. It is None if there are several, or none."""
    if "DPM_RPM" not in site.rows:
        return None
    has_plant_carbon = site.rows["C_inp"] > 0
    ratios = set(site.rows["DPM_RPM"][has_plant_carbon].tolist())
    return ratios.pop() if len(ratios) == 1 else None


def _products(site: RothcSite) -> dict[str, Array]:
    """The amount of each of the example's products in each row, in t C/ha.

    Carbon whose shares may change from row to row is split into a product for each pool.
    """
    if _plant_ratio(site) is None:
        plant = {f"PLANT_{pool}": site.plant[:, position] for position, pool in enumerate(_PLANT_POOLS)}
    else:
        plant = {"PLANT": site.rows["C_inp"]}
    if site.version == "2.1":
        manure = {f"AMENDMENT_{pool}": site.manure[:, position] for position, pool in enumerate(POOLS)}
    else:
        manure = {"MANURE": site.rows["FYM"]}
    return plant | manure


def _is_forward(row: int) -> bool:
    """Whether the row comes after the equilibrium year, which is written as an average year without a number."""
    return bool(row >= FORWARD_ROWS.start)


def _date_headings(rows: range) -> list[str]:
    return ["year", "month", "day"] if _is_forward(rows.start) else ["month", "day"]


def _date_cells(site: RothcSite, row: int) -> list[str]:
    """The first day of the row's month, under `_date_headings`. Years are counted by the rows."""
    years_from_first, month = divmod(row - FORWARD_ROWS.start, 12)
    month_and_day = [str(month + 1), "1"]
    if not _is_forward(row):
        return month_and_day
    return [str(first_year(site) + years_from_first), *month_and_day]


def _supply_text(site: RothcSite, rows: range) -> str:
    """The supply file for the `rows` of one run, with each input's Δ14C if it is the forward run.

    A year without any carbon gets a line with 0, so that the fallow is seen to be meant.
    """
    with_14c = _is_forward(rows.start)
    products = _products(site)
    headings = [*_date_headings(rows), "product", "amount"]
    if with_14c:
        headings.append("d14C")
    lines: list[Sequence[object]] = [headings]
    for row in rows:
        amounts = {name: by_row[row] for name, by_row in products.items() if by_row[row]}
        begins_a_fallow = row % 12 == 0 and not any(by_row[row : row + 12].any() for by_row in products.values())
        if begins_a_fallow:
            amounts = {"PLANT": 0.0}
        for name, amount in amounts.items():
            cells = [*_date_cells(site, row), name, amount]
            if with_14c:
                delta14c = 10 * (site.rows["modern"][row] - 100)
                cells.append(delta14c)
            lines.append(cells)
    return dated_text(lines, digits=_DIGITS)


def _climate_text(site: RothcSite, rows: range) -> str:
    """The microclimate file for the `rows` of one run."""
    drivers = drivers_of(site, slice(None))
    lines: list[Sequence[object]] = [[*_date_headings(rows), *drivers]]
    for row in rows:
        values = [by_row[row] for by_row in drivers.values()]
        lines.append([*_date_cells(site, row), *values])
    return dated_text(lines, [f"PET is {PET_OF_A_PAN} of the open-pan evaporation."], digits=_DIGITS)


def _example_text(name: str) -> str:
    return (MODEL / name).read_text(encoding="utf-8")


def _initial_text(site: RothcSite, history: RothcHistory, with_own_inert: bool) -> str:
    """The initialisation file. Without the site's own inert pool, the model works that out from each stock."""
    stock = float(history.stocks[0])
    numbers = {"TotalC": stock} | soil_values(site)
    ratio = _plant_ratio(site)
    if ratio is not None:
        numbers["DPM_RPM"] = ratio
    lines = [f"/ From {site.path.name}. TotalC is its equilibrium."]
    if not with_own_inert:
        inert = numbers.pop("inert")
        lines.append(f"/ The site had 'inert {inert:g}'. Without that line, IOM follows from TotalC.")
    lines.append(f"{'CarbonUnit':<15} t C/ha")
    lines += [f"{name:<15} {value:.12g}" for name, value in numbers.items()]

    if with_own_inert and not stock:  # The example's shares would divide by the stock.
        pool_shares = "IOM 1\n[end]\n"
    else:
        _, _, pool_shares = _example_text(INITIAL_FILE).partition("\n\n")
    return "\n".join([*lines, "", pool_shares])


def _rows_of_runs(site: RothcSite) -> dict[str, range]:
    """The rows of the site's file that each run takes, by its name. Without further rows there is no forward run."""
    if site.forward_months == 1:
        raise Where(site.path).error("one month after the equilibrium makes no dated microclimate. Add another.")
    all_rows = range(len(site.years))
    runs = {"equilibrium": all_rows[EQUILIBRIUM_ROWS]}
    if site.forward_months:
        runs["forward"] = all_rows[FORWARD_ROWS]
    return runs


def _run_keys(site: RothcSite, name: str, is_inverse: bool) -> dict[str, object]:
    """The control file's keys for the run "equilibrium" or "forward"."""
    keys: dict[str, object] = {
        "Name": name,
        "InputDirectory": ".",
        "OutputDirectory": f"out/inverse/{name}" if is_inverse else f"out/{name}",
        **dict(zip(MODEL_KEYS, MODEL_FILES, strict=True)),
        "SupplyFile": f"supply-{name}.dat",
        "MicroClimateFile": f"climate-{name}.dat",
        "DetailFile": "details.txt",
        "IsotopeType": 2,
    }
    if name == "equilibrium":
        year = first_year(site) - 1
        keys |= {
            "StartYear": year,
            "EndYear": year,
            "UseAverageClimate": "Y",
            "UseAverageAmounts": "Y",
            "MaxIterations": 1_000_000,
            "MaxDeltaCarbon": "1e-12",
        }
    else:
        keys |= {"StartFrom": "equilibrium", "SupplyFileWith14C": "Y"}
    if is_inverse:
        keys["ConditionFile"] = _INVERSE_INITIAL
        keys["SupplyScale"] = "auto" if name == "equilibrium" else "inherit"
    return keys


def _control_text(site: RothcSite, is_inverse: bool) -> str:
    """The control file. The inverse one finds the plant input that holds TotalC, in place of the stock for an input."""
    comments = "/ Converted from a RothC folder.\n"
    if is_inverse:
        comments += "/ The inverse mode: plant input is scaled so that the equilibrium is TotalC.\n"
    sections = [
        run_section(number, _run_keys(site, name, is_inverse)) for number, name in enumerate(_rows_of_runs(site))
    ]
    return comments + "\n" + "".join(sections) + "[end]\n"


def _warn_of_differences(site: RothcSite, log: MessageLog) -> None:
    """Warn of what the plain files cannot keep: the 14C of the equilibrium's supply, and years that jump."""
    gets_carbon = (site.plant + site.manure)[EQUILIBRIUM_ROWS].any(axis=1)
    is_not_modern = site.rows["modern"][EQUILIBRIUM_ROWS] != 100
    if (gets_carbon & is_not_modern).any():
        log.warn(Where(site.path), "a steady-level run takes all supply as 100 % modern, so Δ14C will differ.")
    year = first_year(site)
    counted_years = year + np.arange(site.forward_months) // 12
    if (site.years[FORWARD_ROWS] != counted_years).any():
        log.warn(Where(site.path), f"the years do not follow the rows, so they are counted anew from {year}.")


def plain_files(site: RothcSite, history: RothcHistory, log: MessageLog) -> dict[str, str]:
    """The text of each file of the converted set-up, by its name."""
    files = {name: _example_text(name) for name in (STRUCTURE_FILE, PRODUCT_FILE)}
    for name, rows in _rows_of_runs(site).items():
        files[f"supply-{name}.dat"] = _supply_text(site, rows)
        files[f"climate-{name}.dat"] = _climate_text(site, rows)
    files[INITIAL_FILE] = _initial_text(site, history, with_own_inert=True)
    files[_INVERSE_INITIAL] = _initial_text(site, history, with_own_inert=False)
    files["setup.dat"] = _control_text(site, is_inverse=False)
    files[_INVERSE_CONTROL] = _control_text(site, is_inverse=True)
    _warn_of_differences(site, log)
    return files
