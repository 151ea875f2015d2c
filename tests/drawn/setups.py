"""Draws a whole set-up as files: a model, some runs, and some values to set from outside."""

from dataclasses import dataclass
from pathlib import Path

from helpers import lines

from .models import Dice, draw_model

_WEATHER = {"temperature": (0, 18), "T": (0, 18), "water": (12, 45), "Rain": (10, 90)}


@dataclass(frozen=True)
class Run:
    name: str
    keys: dict[str, object]
    supply: list[dict[str, object]]  # The lines of its files, with the names that a batch's tables have.
    climate: list[dict[str, object]]


@dataclass(frozen=True)
class Setup:
    folder: Path
    runs: list[Run]
    settings: dict[str, float]  # For --set.

    @property
    def options(self):
        return [f"--set={name}={value}" for name, value in self.settings.items()]

    def lineage(self, run):
        """The run, and those that it starts from."""
        earlier = next((each for each in self.runs if each.name == run.keys.get("StartFrom")), None)
        return [run, *(self.lineage(earlier) if earlier else [])]


def control_text(runs):
    return "".join(f"[run({number})]\n{lines(run.keys)}" for number, run in enumerate(runs))


def _dates(years, months):
    """An average file has no `years`."""
    return [({"year": year} if year else {}) | {"month": m, "day": 1} for year in years or [None] for m in months]


def _supply(dice, years, products, label_range):
    rows = []
    for date in _dates(years, sorted(dice.sample(range(1, 13), dice.randint(1, 3)))):
        for product in products:
            amount = dice.number(0.5, 2) if product == "PLANT" else dice.choice([0, 0.1, 0.2])
            label = {"isotope": dice.number(*label_range)} if label_range else {}
            rows.append(date | {"product": product, "amount": amount} | label)
    return rows


def _climate(dice, years, columns, months_apart):
    dates = _dates(years, range(1, 13, months_apart))
    return [date | {name: dice.number(*_WEATHER[name]) for name in columns} for date in dates]


def _isotope_keys(dice, isotope):
    """A run's keys, and the range of the isotope values in its supply file, if that has any."""
    keys, is_given = {"IsotopeType": isotope}, dice.chance(0.5)
    if isotope == 2:
        keys |= {"UsePercentModern": dice.choice("YN"), "SupplyFileWith14C": "Y" if is_given else "N"}
        return keys, (95, 130) if is_given else None
    if isotope == 3:
        return keys | {"ReadTAG": "Y" if is_given else "N"}, (0, 1) if is_given else None
    return keys, (-28, -12) if isotope else None


def _start_keys(dice, earlier):
    """Where a run starts, and whether it seeks a steady level."""
    keys = {}
    if earlier and dice.chance(0.8):
        keys["StartFrom"] = dice.choice(earlier).name
        keys["SupplyScale"] = dice.choice(["inherit", "inherit", None, 0.8])
    if dice.chance(0.15 if earlier else 0.5):
        keys |= {"MaxIterations": dice.choice([10**6] * 9 + [3]), "MaxDeltaCarbon": 1e-13, "MaxDeltaIsotope": 1e-12}
        keys |= {"SupplyScale": "auto"} if dice.chance(0.05 if "StartFrom" in keys else 0.6) else {}
    return keys


def _run(dice, model, isotope, earlier, usual_months):
    name = f"r{len(earlier)}"
    first_year = 1990 + 5 * len(earlier)
    years = range(first_year, first_year + dice.randint(1, 4))
    months = dice.choice([1, 3, 12]) if model.has_time_unit else usual_months
    products = list(model.products) if dice.chance(0.6 if earlier else 0.9) else ["PLANT"]
    isotope_keys, label_range = _isotope_keys(dice, 0 if earlier and dice.chance(0.1) else isotope)

    keys = {"Name": name, "InputDirectory": ".", "OutputDirectory": f"out/{name}", "DetailFile": "details.txt"}
    keys |= {"StructureFile": "structure.dat", "ConditionFile": f"initcond-{dice.choice([0, 0, 1])}.dat"}
    keys |= {"AddTypeFile": f"products-{len(products)}.dat", "SupplyFile": f"supply-{name}.dat"}
    keys |= {"StartYear": years[0], "EndYear": years[-1]} | isotope_keys | _start_keys(dice, earlier)
    keys["Integration"] = dice.choice(["Euler", "RungeKutta", "Exact", "Continuous"])
    keys["YearlyOutput"] = dice.choice("YN")
    keys["WriteCO2PerStep"] = dice.choice("YNN")
    keys["SupplyFactor"] = 0.9 if dice.newer(0.15) else None

    is_average = dice.chance(0.6)
    keys["UseAverageAmounts"] = "Y" if is_average else "N"
    supply = _supply(dice, None if is_average else years, products, label_range)
    if earlier and "MaxIterations" not in keys and dice.newer(0.1):
        keys["SupplyFile"], supply = "none", []

    climate = []
    if model.columns:
        is_average = dice.chance(0.6) or (months == 12 and len(years) == 1)
        spans_lines = model.has_drivers and dice.chance(0.5)
        climate = _climate(dice, None if is_average else years, model.columns, 1 if spans_lines else months)
        keys |= {"MicroClimateFile": f"climate-{name}.dat", "UseAverageClimate": "Y" if is_average else "N"}
        keys["MonthStep"] = months if spans_lines else None
        keys["TemperatureShift"] = 1 if dice.newer(0.15) else None
        keys["TemperatureTrend"] = 0.2 if dice.newer(0.15) else None
    else:
        keys |= {"DayStep": 20} if months == 1 and model.has_time_unit and dice.chance(0.5) else {"MonthStep": months}
    if model.has_time_unit and dice.chance(0.1):
        keys |= {"StartYear": None, "EndYear": None, "StartDate": f"{years[0]}-01-01", "EndDate": f"{years[-1]}-11-20"}
    return Run(name, keys, supply, climate)


def _sibling(dice, run, name):
    """A run like another, with its own amounts, weather and site. A fit simulates such runs together."""
    keys = run.keys | {"Name": name, "OutputDirectory": f"out/{name}", "ConditionFile": "initcond-1.dat"}
    keys |= {"SupplyFile": f"supply-{name}.dat"} if run.supply else {}
    keys |= {"MicroClimateFile": f"climate-{name}.dat"} if run.climate else {}
    supply = [row | {"amount": round(row["amount"] * dice.uniform(0.7, 1.3), 3)} for row in run.supply]
    climate = [row | {each: dice.number(*_WEATHER[each]) for each in row if each in _WEATHER} for row in run.climate]
    return Run(name, keys, supply, climate)


def _settings(dice, model, runs):
    settings = {}
    for name in dice.sample(sorted(model.parameters), dice.randint(0, 3)):
        scope = f"{dice.choice(runs).name}:" if dice.chance(0.3) else ""
        settings[scope + name] = round(model.parameters[name] * dice.uniform(0.9, 1.1), 4)
    return settings


def draw_setup(seed, folder):
    """Writes the set-up of this seed into the folder. Most are sound, and some are to be refused."""
    dice = Dice(seed)
    isotope = dice.choice([0, 0, 1, 2, 3])
    model = draw_model(dice, isotope)
    usual_months, runs = dice.choice([1, 3, 12]), []
    for _ in range(dice.choice([1, 2, 2, 3])):
        runs.append(_run(dice, model, isotope, runs, usual_months))
        if dice.chance(0.25):
            runs.append(_sibling(dice, runs[-1], f"r{len(runs)}"))

    sections = [f"[OrganicProduct({number})]\n{text}" for number, text in enumerate(model.products.values())]
    files = {
        "setup": control_text(runs),
        "structure": model.structure,
    }
    files |= {f"initcond-{number}": text for number, text in enumerate(model.initials)}
    files |= {"products-1": sections[0], "products-2": "".join(sections)}
    for run in runs:
        for kind, rows in (("supply", run.supply), ("climate", run.climate)):
            files[f"{kind}-{run.name}"] = "".join(" ".join(map(str, row.values())) + "\n" for row in rows)
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        if text:
            (folder / f"{name}.dat").write_text(text, encoding="utf-8")
    return Setup(folder, runs, _settings(dice, model, runs))
