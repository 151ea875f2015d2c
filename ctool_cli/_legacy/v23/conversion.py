"""A C-TOOL 2.3 folder as plain files of the 2014 model."""

import re
from dataclasses import replace

from ..._errors import MessageLog, Where
from ..._resources import bundled
from ..._setups.in_memory import run_section
from .arithmetic import PLANT_MONTHS
from .description import PoolSet, Project, Scenario

_MODEL = bundled("examples/C-TOOL-2014")
_OF_A_SET = ("kFOM", "kHUM", "kROM", "tF", "fROM", "h")
_POOLS = r"\b(?:FOM|HUM|ROM)_(?:top|sub)\b"
_AMENDMENT = """[OrganicProduct(3)]
Name         AMENDMENT    /spread evenly over the year
Scaled       N
Pool(0)      FOM_top
Fraction(0)  1

"""


def _has_own_manure_pools(scenario: Scenario) -> bool:
    """2.3 lets manure's carbon decay by other parameters than that of plants."""
    plant, manure = scenario.parameters.sets[:2]
    return bool(scenario.inputs[:, 2].any()) and vars(replace(manure, f_hum=plant.f_hum)) != vars(plant)


def _with_manure_pools(structure: str) -> str:
    """With a second set of the six pools and their named values, each with the ending _manure."""
    first, last = structure.index("[AddedMatter(0)]"), structure.index("[Parameters]")
    pools = re.sub(rf"{_POOLS}|\b(?:{'|'.join(_OF_A_SET)})\b", r"\g<0>_manure", structure[first:last])
    counts = {"AddedMatter": 2, "Matter": 4}
    pools = re.sub(
        r"\[(\w+)\(([0-9])\)\]", lambda heading: f"[{heading[1]}({int(heading[2]) + counts[heading[1]]})]", pools
    )
    values = "".join(f"{name + '_manure':<14} {{{name}}}\n" for name in _OF_A_SET)
    head = f"{structure[:first].rstrip()}\n/ Carbon from manure has pools of its own\n{values}\n"
    return head + structure[first:last] + pools + structure[last:]


def _set_values(pools: PoolSet, ending: str) -> dict[str, str]:
    rates = {"kFOM": pools.k_fom, "kHUM": pools.k_hum, "kROM": pools.k_rom}
    values = {name: f"{12 * rate:.12g}" for name, rate in rates.items()} | {
        "tF": f"{pools.t_f:.12g}",
        "fROM": f"{pools.f_rom:.12g}",
    }
    return {name + ending: value for name, value in values.items()}


def _site(scenario: Scenario, with_14c: bool) -> str:
    parameters = scenario.parameters
    plant, manure = parameters.sets[:2]
    numbers = {
        "TotalC": parameters.carbon,
        "ClayContent": plant.clay,
        "CN": max(parameters.cn, 1),
        "fHUM": manure.f_hum,
    }
    for layer, fom, hum in zip(("top", "sub"), parameters.fom_shares, parameters.hum_shares, strict=True):
        numbers |= {f"startFOM_{layer}": fom, f"startHUM_{layer}": hum}
    values = (
        {name: f"{number:.12g}" for name, number in numbers.items()} | {"CarbonUnit": "t C/ha"} | _set_values(plant, "")
    )
    if _has_own_manure_pools(scenario):
        own = {
            name: value
            for name, value in _set_values(manure, "_manure").items()
            if value != values[name.removesuffix("_manure")]
        }
        if manure.clay != plant.clay:
            own["h_manure"] = f"{{1 / (1 + 1.67 * (1.85 + 1.6 * exp(-7.86 * {manure.clay:.12g})))}}"
        values |= own
    shares = [
        line
        for line in (_MODEL / "initcond.dat").read_text(encoding="utf-8").splitlines()
        if re.match(_POOLS + " ", line)
    ]
    labels = [f"{line.split()[0] + '.PM':<14} {parameters.percent_modern:.12g}" for line in shares if with_14c]
    lines = [
        f"/ From {scenario.files[0].name}. Its monthly rates are per year here.",
        *(f"{name:<14} {value}" for name, value in values.items()),
    ]
    return "\n".join([*lines, "", *shares, *labels, "[end]", ""])


def _supply(scenario: Scenario, with_14c: bool) -> str:
    lines = ["\t".join(["year", "month", "day", "product", "amount", *["PM"] * with_14c])]
    for year, (top, sub, manure, plant_pm, manure_pm) in enumerate(scenario.inputs.tolist(), scenario.first_year):
        entries = [(3, "MANURE", manure, manure_pm)]
        for month, share in enumerate(PLANT_MONTHS.tolist(), 1):
            entries += [(month, "PLANT_top", share * top, plant_pm), (month, "PLANT_sub", share * sub, plant_pm)]
        entries += [(month, "AMENDMENT", scenario.parameters.amendment / 12, 0) for month in range(1, 13)]
        for month, product, amount, label in sorted(
            [entry for entry in entries if entry[2]] or [(7, "PLANT_top", 0, 0)]
        ):
            lines.append(f"{year}\t{month}\t1\t{product}\t{amount:.12g}" + f"\t{label:.12g}" * with_14c)
    return "\n".join([*lines, ""])


def _climate(scenario: Scenario) -> str:
    temperatures = scenario.temperatures[: 12 * len(scenario.inputs)].tolist()
    lines = (
        f"{scenario.first_year + i // 12}\t{i % 12 + 1}\t1\t{value:.12g}\n" for i, value in enumerate(temperatures)
    )
    return "year\tmonth\tday\ttemperature\n" + "".join(lines)


def _run(number: int, scenario: Scenario, with_14c: bool, monthly: bool) -> str:
    ending = "-manure-pools" if _has_own_manure_pools(scenario) else ""
    keys = {
        "Name": f'"{scenario.name}"',
        "InputDirectory": f'"runs/{scenario.name}"',
        "OutputDirectory": f'"out/{scenario.name}"',
        "StructureFile": f"C-TOOL-2014{ending}.dat",
        "AddTypeFile": f"addtypes{ending}.dat",
        "ConditionFile": "initcond.dat",
        "SupplyFile": "supply.dat",
        "MicroClimateFile": "climate.dat",
        "DetailFile": "details.txt",
        "UseRungeKutta": "Y",
        "YearlyOutput": "N" if monthly else "Y",
    }
    if with_14c:
        keys |= {"IsotopeType": "2", "UsePercentModern": "Y", "SupplyFileWith14C": "Y"}
    return run_section(number, keys)


def plain_files(project: Project, log: MessageLog) -> dict[str, str]:
    """The text of each file, by its path below the new folder."""
    structure, products = ((_MODEL / name).read_text(encoding="utf-8") for name in ("C-TOOL-2014.dat", "addtypes.dat"))
    products = products.replace("[end]", _AMENDMENT + "[end]")
    files: dict[str, str] = {}
    runs = []
    for number, scenario in enumerate(project.scenarios):
        with_14c = project.mode != 1 and bool(scenario.parameters.percent_modern or scenario.inputs[:, 3:].any())
        runs.append(_run(number, scenario, with_14c, project.mode == 2))
        folder = f"runs/{scenario.name}"
        files |= {
            f"{folder}/initcond.dat": _site(scenario, with_14c),
            f"{folder}/supply.dat": _supply(scenario, with_14c),
            f"{folder}/climate.dat": _climate(scenario),
        }
        if _has_own_manure_pools(scenario):
            first, last = products.index("MANURE"), products.index("[OrganicProduct(3)]")
            manure = re.sub(_POOLS, r"\g<0>_manure", products[first:last])
            files["addtypes-manure-pools.dat"] = products[:first] + manure + products[last:]
            files["C-TOOL-2014-manure-pools.dat"] = _with_manure_pools(structure)
            log.note(
                Where(scenario.files[0]), "manure has other parameters than plant carbon, so it gets pools of its own."
            )
        else:
            files |= {"addtypes.dat": products, "C-TOOL-2014.dat": structure}
    return files | {"setup.dat": "/ Converted from a C-TOOL 2.3 folder.\n\n" + "".join(runs) + "[end]\n"}
