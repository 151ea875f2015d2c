"""A RothC site as plain files of the RothC example."""

import numpy as np

from ..._arrays import Array
from ..._errors import Report, Where
from ..._setups.in_memory import MODEL_KEYS, run_section
from .simulation import MODEL, MODEL_FILES, PAN_FACTOR, History, drivers_of, first_year, soil_values
from .site import POOLS, Site


def _plant_ratio(site: Site) -> float | None:
    """DPM/RPM, if all plant carbon has the same."""
    ratios = set(site.rows["DPM_RPM"][site.rows["C_inp"] > 0].tolist()) if "DPM_RPM" in site.rows else set()
    return ratios.pop() if len(ratios) == 1 else None


def _products(site: Site) -> dict[str, Array]:
    """Each product's amount in each row."""
    plant = {f"PLANT_{pool}": site.plant[:, i] for i, pool in enumerate(POOLS[:2])}
    manure = {f"AMENDMENT_{pool}": site.manure[:, i] for i, pool in enumerate(POOLS)}
    plant = plant if _plant_ratio(site) is None else {"PLANT": site.rows["C_inp"]}
    return plant | (manure if site.version == "2.1" else {"MANURE": site.rows["FYM"]})


def _date(site: Site, row: int) -> str:
    return f"{row + 1}\t1" if row < 12 else f"{first_year(site) + row // 12 - 1}\t{row % 12 + 1}\t1"


def _supply(site: Site, rows: range) -> str:
    """Each year has a line, so that a fallow is seen to be meant."""
    is_dated, products = rows[0] >= 12, _products(site)
    lines = ["year\t" * is_dated + "month\tday\tproduct\tamount" + "\td14C" * is_dated]
    for row in rows:
        label = f"\t{10 * (site.rows['modern'][row] - 100):.12g}" * is_dated
        amounts = {name: each[row] for name, each in products.items() if each[row]}
        if row % 12 == 0 and not any(each[row : row + 12].any() for each in products.values()):
            amounts = {"PLANT": 0.0}
        lines += [f"{_date(site, row)}\t{name}\t{amount:.12g}{label}" for name, amount in amounts.items()]
    return "\n".join([*lines, ""])


def _climate(site: Site, rows: range) -> str:
    drivers = drivers_of(site, slice(None))
    lines = [
        f"/ PET is {PAN_FACTOR} of the open-pan evaporation.",
        "year\t" * (rows[0] >= 12) + "month\tday\t" + "\t".join(drivers),
    ]
    lines += ["\t".join([_date(site, row), *(f"{each[row]:.12g}" for each in drivers.values())]) for row in rows]
    return "\n".join([*lines, ""])


def _initial(site: Site, history: History) -> str:
    ratio, stock = _plant_ratio(site), float(history.stocks[0])
    numbers = {"TotalC": stock} | soil_values(site) | ({} if ratio is None else {"DPM_RPM": ratio})
    shipped = (MODEL / MODEL_FILES[2]).read_text(encoding="utf-8").partition("\n\n")[2]
    lines = [f"/ From {site.path.name}. TotalC is its equilibrium.", f"{'CarbonUnit':<15} t C/ha"]
    lines += [f"{name:<15} {value:.12g}" for name, value in numbers.items()]
    return "\n".join([*lines, "", shipped if stock else "IOM 1\n[end]\n"])


def plain_files(site: Site, history: History, report: Report) -> dict[str, str]:
    """The text of each file, by its name."""
    files = {name: (MODEL / name).read_text(encoding="utf-8") for name in MODEL_FILES[:2]}
    files[MODEL_FILES[2]] = _initial(site, history)
    year = first_year(site) - 1
    options: dict[str, dict[str, object]] = {
        "equilibrium": {"StartYear": year, "EndYear": year, "UseAverageClimate": "Y", "UseAverageAmounts": "Y"}
        | {"MaxIterations": 1_000_000, "MaxDeltaCarbon": "1e-12"},
        "forward": {"StartFrom": "equilibrium", "SupplyFileWith14C": "Y"},
    }
    control = "/ Converted from a RothC folder.\n\n"
    for number, (name, rows) in enumerate(zip(options, (range(12), range(12, len(site.years))), strict=True)):
        if len(rows) == 1:
            raise Where(site.path).error("one month after the equilibrium makes no dated microclimate. Add another.")
        if rows:
            files |= {f"supply-{name}.dat": _supply(site, rows), f"climate-{name}.dat": _climate(site, rows)}
            keys: dict[str, object] = {"Name": name, "InputDirectory": ".", "OutputDirectory": f"out/{name}"}
            keys |= dict(zip(MODEL_KEYS, MODEL_FILES, strict=True))
            keys |= {"SupplyFile": f"supply-{name}.dat", "MicroClimateFile": f"climate-{name}.dat"}
            control += run_section(number, keys | {"DetailFile": "details.txt", "IsotopeType": 2} | options[name])
    if (site.rows["modern"][:12] != 100)[(site.plant + site.manure)[:12].any(axis=1)].any():
        report.warn(Where(site.path), "a steady-level run takes all supply as 100 % modern, so Δ14C will differ.")
    if (site.years[12:] != year + 1 + np.arange(len(site.years) - 12) // 12).any():
        report.warn(Where(site.path), f"the years do not follow the rows, so they are counted anew from {year + 1}.")
    return files | {"setup.dat": control + "[end]\n"}
