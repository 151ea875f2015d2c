"""A C-TOOL 2.3 folder as plain files of the 2014 model."""

import re
from dataclasses import replace
from typing import NamedTuple

from ..._errors import MessageLog, Where
from ..._resources import bundled
from ..._setups.in_memory import run_section
from ..._text.dated_out import dated_text
from .arithmetic import MANURE_MONTH, PLANT_MONTHS
from .description import MANURE, MODE_WITHOUT_14C, MONTHLY_MODE, PLANT, PoolSet, Project, Scenario

_MODEL = bundled("examples/C-TOOL-2014")
_SET_VALUES = ("kFOM", "kHUM", "kROM", "tF", "fROM", "h")  # The named values of which manure's pools get their own.
_DIGITS = 12  # Of the numbers in the files.
_POOL_NAME = r"\b(?:FOM|HUM|ROM)_(?:top|sub)\b"
_POOL_COUNTS = {"AddedMatter": 2, "Matter": 4}  # How many sections of each kind the structure file has.
_AMENDMENT_SECTION = """[OrganicProduct(3)]
Name         AMENDMENT    /spread evenly over the year
Scaled       N
Pool(0)      FOM_top
Fraction(0)  1

"""


class _Addition(NamedTuple):
    """A line of a supply file, without its year."""

    month: int
    product: str
    amount: float  # t C/ha.
    percent_modern: float


def _has_own_manure_pools(scenario: Scenario) -> bool:
    """Whether the scenario has manure, and lets it decay by other parameters than plant carbon, as 2.3 allows."""
    plant = scenario.parameters.sets[PLANT]
    manure = scenario.parameters.sets[MANURE]
    decays_alike = vars(replace(manure, f_hum=plant.f_hum)) == vars(plant)
    return bool(scenario.inputs.manure.any()) and not decays_alike


def _has_radiocarbon(scenario: Scenario) -> bool:
    """Whether the scenario gives a 14C content for its starting stock or for any input."""
    inputs = scenario.inputs
    return bool(scenario.parameters.percent_modern or inputs.plant_pm.any() or inputs.manure_pm.any())


def _renumbered(heading: re.Match[str]) -> str:
    """A pool's heading, such as [Matter(0)], with a number that follows those of the original pools."""
    kind, number = heading.groups()
    return f"[{kind}({int(number) + _POOL_COUNTS[kind]})]"


def _structure_with_manure_pools(structure: str) -> str:
    """The text of a structure file, with a copy of its six pools and their named values under the ending _manure."""
    start = structure.index("[AddedMatter(0)]")
    end = structure.index("[Parameters]")
    pools = structure[start:end]
    manure_pools = re.sub(rf"{_POOL_NAME}|\b(?:{'|'.join(_SET_VALUES)})\b", r"\g<0>_manure", pools)
    manure_pools = re.sub(r"\[(\w+)\(([0-9])\)\]", _renumbered, manure_pools)
    values = "".join(f"{name + '_manure':<14} {{{name}}}\n" for name in _SET_VALUES)
    head = f"{structure[:start].rstrip()}\n/ Carbon from manure has pools of its own\n{values}\n"
    return head + pools + manure_pools + structure[end:]


def _products_with_manure_pools(products: str) -> str:
    """The text of a product file, in which MANURE, the product before the amendment, enters the pools of manure."""
    start = products.index("MANURE")
    end = products.index("[OrganicProduct(3)]")
    manure = re.sub(_POOL_NAME, r"\g<0>_manure", products[start:end])
    return products[:start] + manure + products[end:]


def _set_values(pools: PoolSet) -> dict[str, str]:
    """A set's rates, now per year, and its shares, as text under the names of the 2014 model."""
    numbers = {
        "kFOM": 12 * pools.k_fom,
        "kHUM": 12 * pools.k_hum,
        "kROM": 12 * pools.k_rom,
        "tF": pools.t_f,
        "fROM": pools.f_rom,
    }
    return {name: f"{number:.12g}" for name, number in numbers.items()}


def _manure_values(plant: PoolSet, manure: PoolSet) -> dict[str, str]:
    """The named values of manure's own pools, as text, where they differ from those of plant carbon."""
    plant_values = _set_values(plant)
    values = {f"{name}_manure": value for name, value in _set_values(manure).items() if value != plant_values[name]}
    if manure.clay != plant.clay:
        values["h_manure"] = f"{{1 / (1 + 1.67 * (1.85 + 1.6 * exp(-7.86 * {manure.clay:.12g})))}}"
    return values


def _site_values(scenario: Scenario) -> dict[str, str]:
    """The named values of a scenario's initialisation file, as text."""
    parameters = scenario.parameters
    plant = parameters.sets[PLANT]
    manure = parameters.sets[MANURE]
    numbers = {
        "TotalC": parameters.carbon,
        "ClayContent": plant.clay,
        "CN": max(parameters.cn, 1),
        "fHUM": manure.f_hum,
    }
    for layer, fom, hum in zip(("top", "sub"), parameters.fom_shares, parameters.hum_shares, strict=True):
        numbers[f"startFOM_{layer}"] = fom
        numbers[f"startHUM_{layer}"] = hum
    values = {name: f"{number:.12g}" for name, number in numbers.items()}
    values["CarbonUnit"] = "t C/ha"
    values |= _set_values(plant)
    if _has_own_manure_pools(scenario):
        values |= _manure_values(plant, manure)
    return values


def _initial_text(scenario: Scenario, with_14c: bool) -> str:
    """A scenario's initialisation file: its own values, the example's lines for the pools' shares, and any 14C."""
    lines = [f"/ From {scenario.files.parameters.name}. Its monthly rates are per year here."]
    lines += [f"{name:<14} {value}" for name, value in _site_values(scenario).items()]
    example_lines = (_MODEL / "initcond.dat").read_text(encoding="utf-8").splitlines()
    share_lines = [line for line in example_lines if re.match(_POOL_NAME + " ", line)]
    lines += ["", *share_lines]
    if with_14c:
        for line in share_lines:
            pool, *_ = line.split()
            lines.append(f"{pool + '.PM':<14} {scenario.parameters.percent_modern:.12g}")
    return "\n".join([*lines, "[end]", ""])


def _additions(scenario: Scenario, year: int) -> list[_Addition]:
    """What enters in the year at this position, in order. A year with nothing gets one addition of 0, to show that."""
    topsoil, subsoil, manure, plant_pm, manure_pm = (float(column[year]) for column in scenario.inputs)
    additions = [_Addition(MANURE_MONTH, "MANURE", manure, manure_pm)]
    for month, share in enumerate(PLANT_MONTHS.tolist(), 1):
        additions.append(_Addition(month, "PLANT_top", share * topsoil, plant_pm))
        additions.append(_Addition(month, "PLANT_sub", share * subsoil, plant_pm))
        additions.append(_Addition(month, "AMENDMENT", scenario.parameters.amendment / 12, percent_modern=0))
    real_additions = sorted(addition for addition in additions if addition.amount)
    return real_additions or [_Addition(month=7, product="PLANT_top", amount=0, percent_modern=0)]


def _supply_text(scenario: Scenario, with_14c: bool) -> str:
    """A scenario's supply file, with its yearly inputs spread over the months as C-TOOL 2.3 spreads them."""
    rows: list[list[object]] = [["year", "month", "day", "product", "amount", "PM"]]
    for year in range(scenario.years):
        for month, product, amount, percent_modern in _additions(scenario, year):
            rows.append([scenario.first_year + year, month, 1, product, amount, percent_modern])
    without_14c = (row[:-1] for row in rows)
    return dated_text(rows if with_14c else without_14c, digits=_DIGITS)


def _climate_text(scenario: Scenario) -> str:
    """A scenario's microclimate file, with the temperature of each simulated month."""
    rows: list[list[object]] = [["year", "month", "day", "temperature"]]
    for position, temperature in enumerate(scenario.temperatures[: scenario.months].tolist()):
        year, month = divmod(position, 12)
        rows.append([scenario.first_year + year, month + 1, 1, temperature])
    return dated_text(rows, digits=_DIGITS)


def _run_text(number: int, scenario: Scenario, with_14c: bool, monthly: bool) -> str:
    """The scenario's section [run(number)] of the control file. With `monthly`, its output has every month."""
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
    """The text of each file of the converted set-up, by its path below the new folder."""
    structure = (_MODEL / "C-TOOL-2014.dat").read_text(encoding="utf-8")
    products = (_MODEL / "addtypes.dat").read_text(encoding="utf-8").replace("[end]", _AMENDMENT_SECTION + "[end]")
    files: dict[str, str] = {}
    runs = []
    for number, scenario in enumerate(project.scenarios):
        with_14c = project.mode != MODE_WITHOUT_14C and _has_radiocarbon(scenario)
        runs.append(_run_text(number, scenario, with_14c, monthly=project.mode == MONTHLY_MODE))
        folder = f"runs/{scenario.name}"
        files[f"{folder}/initcond.dat"] = _initial_text(scenario, with_14c)
        files[f"{folder}/supply.dat"] = _supply_text(scenario, with_14c)
        files[f"{folder}/climate.dat"] = _climate_text(scenario)
        if _has_own_manure_pools(scenario):
            files["addtypes-manure-pools.dat"] = _products_with_manure_pools(products)
            files["C-TOOL-2014-manure-pools.dat"] = _structure_with_manure_pools(structure)
            log.note(
                Where(scenario.files.parameters),
                "manure has other parameters than plant carbon, so it gets pools of its own.",
            )
        else:
            files["addtypes.dat"] = products
            files["C-TOOL-2014.dat"] = structure
    files["setup.dat"] = "/ Converted from a C-TOOL 2.3 folder.\n\n" + "".join(runs) + "[end]\n"
    return files
