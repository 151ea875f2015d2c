"""A RothC site as plain files of the RothC example."""

import numpy as np

from ..._arrays import Array
from ..._errors import MessageLog, Where
from ..._setups.in_memory import MODEL_KEYS, run_section
from .simulation import MODEL, MODEL_FILES, PAN_FACTOR, RothcHistory, drivers_of, first_year, soil_values
from .site import POOLS, RothcSite

_INVERSE_CONTROL = "inverse.dat"
_INVERSE_INITIAL = "initcond-inverse.dat"


def _plant_ratio(site: RothcSite) -> float | None:
    """DPM/RPM, if all plant carbon has the same."""
    ratios = set(site.rows["DPM_RPM"][site.rows["C_inp"] > 0].tolist()) if "DPM_RPM" in site.rows else set()
    return ratios.pop() if len(ratios) == 1 else None


def _products(site: RothcSite) -> dict[str, Array]:
    """Each product's amount in each row."""
    plant = {f"PLANT_{pool}": site.plant[:, i] for i, pool in enumerate(POOLS[:2])}
    manure = {f"AMENDMENT_{pool}": site.manure[:, i] for i, pool in enumerate(POOLS)}
    plant = plant if _plant_ratio(site) is None else {"PLANT": site.rows["C_inp"]}
    return plant | (manure if site.version == "2.1" else {"MANURE": site.rows["FYM"]})


def _date(site: RothcSite, row: int) -> str:
    return f"{row + 1}\t1" if row < 12 else f"{first_year(site) + row // 12 - 1}\t{row % 12 + 1}\t1"


def _supply(site: RothcSite, rows: range) -> str:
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


def _climate(site: RothcSite, rows: range) -> str:
    drivers = drivers_of(site, slice(None))
    lines = [
        f"/ PET is {PAN_FACTOR} of the open-pan evaporation.",
        "year\t" * (rows[0] >= 12) + "month\tday\t" + "\t".join(drivers),
    ]
    lines += ["\t".join([_date(site, row), *(f"{each[row]:.12g}" for each in drivers.values())]) for row in rows]
    return "\n".join([*lines, ""])


def _initial(site: RothcSite, history: RothcHistory, with_own_inert: bool) -> str:
    """The initialisation file. Without the site's own inert pool, the model works that out from each stock."""
    ratio, stock = _plant_ratio(site), float(history.stocks[0])
    numbers = {"TotalC": stock} | soil_values(site) | ({} if ratio is None else {"DPM_RPM": ratio})
    lines = [f"/ From {site.path.name}. TotalC is its equilibrium."]
    if not with_own_inert:
        lines.append(f"/ The site had 'inert {numbers.pop('inert'):g}'. Without that line, IOM follows from TotalC.")
    lines.append(f"{'CarbonUnit':<15} t C/ha")
    lines += [f"{name:<15} {value:.12g}" for name, value in numbers.items()]
    shipped = (MODEL / MODEL_FILES[2]).read_text(encoding="utf-8").partition("\n\n")[2]
    return "\n".join([*lines, "", shipped if stock or not with_own_inert else "IOM 1\n[end]\n"])


def _rows_of_runs(site: RothcSite) -> dict[str, range]:
    """The rows of the site's file that each run takes. There may be none after the equilibrium."""
    forward = range(12, len(site.years))
    if len(forward) == 1:
        raise Where(site.path).error("one month after the equilibrium makes no dated microclimate. Add another.")
    return {"equilibrium": range(12)} | ({"forward": forward} if forward else {})


def _control(site: RothcSite, is_inverse: bool) -> str:
    """The control file. The inverse one finds the plant input that holds TotalC, in place of the stock for an input."""
    year = first_year(site) - 1
    own_keys: dict[str, dict[str, object]] = {
        "equilibrium": {"StartYear": year, "EndYear": year, "UseAverageClimate": "Y", "UseAverageAmounts": "Y"}
        | {"MaxIterations": 1_000_000, "MaxDeltaCarbon": "1e-12"},
        "forward": {"StartFrom": "equilibrium", "SupplyFileWith14C": "Y"},
    }
    text = "/ Converted from a RothC folder.\n"
    if is_inverse:
        text += "/ The inverse mode: plant input is scaled so that the equilibrium is TotalC.\n"
    text += "\n"
    for number, name in enumerate(_rows_of_runs(site)):
        keys: dict[str, object] = {"Name": name, "InputDirectory": ".", "OutputDirectory": f"out/{name}"}
        keys |= dict(zip(MODEL_KEYS, MODEL_FILES, strict=True))
        keys |= {"SupplyFile": f"supply-{name}.dat", "MicroClimateFile": f"climate-{name}.dat"}
        keys |= {"DetailFile": "details.txt", "IsotopeType": 2} | own_keys[name]
        if is_inverse:
            keys |= {"OutputDirectory": f"out/inverse/{name}", "ConditionFile": _INVERSE_INITIAL}
            keys |= {"SupplyScale": "inherit" if "StartFrom" in keys else "auto"}
        text += run_section(number, keys)
    return text + "[end]\n"


def plain_files(site: RothcSite, history: RothcHistory, log: MessageLog) -> dict[str, str]:
    """The text of each file, by its name."""
    files = {name: (MODEL / name).read_text(encoding="utf-8") for name in MODEL_FILES[:2]}
    for name, rows in _rows_of_runs(site).items():
        files[f"supply-{name}.dat"] = _supply(site, rows)
        files[f"climate-{name}.dat"] = _climate(site, rows)
    files[MODEL_FILES[2]] = _initial(site, history, with_own_inert=True)
    files[_INVERSE_INITIAL] = _initial(site, history, with_own_inert=False)
    files["setup.dat"] = _control(site, is_inverse=False)
    files[_INVERSE_CONTROL] = _control(site, is_inverse=True)

    if (site.rows["modern"][:12] != 100)[(site.plant + site.manure)[:12].any(axis=1)].any():
        log.warn(Where(site.path), "a steady-level run takes all supply as 100 % modern, so Δ14C will differ.")
    year = first_year(site)
    if (site.years[12:] != year + np.arange(len(site.years) - 12) // 12).any():
        log.warn(Where(site.path), f"the years do not follow the rows, so they are counted anew from {year}.")
    return files
