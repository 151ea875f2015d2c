"""Draws a model: the texts of its structure, added-matter and initialisation files."""

import random
from dataclasses import dataclass

from helpers import lines, pool

VALUES = {"kFast": 0.9, "kSlow": 0.06, "kManure": 0.3, "share": 0.3, "size": 1.0}
"""The named numbers that every drawn model has, whether or not it uses them."""


class Dice(random.Random):
    """With `is_old`, only what commit 995a57a knew is drawn."""

    def __init__(self, seed):
        super().__init__(seed)
        self.is_old = self.chance(0.3)

    def chance(self, probability):
        return self.random() < probability

    def newer(self, probability):
        """A chance for a feature that came after commit 995a57a."""
        return not self.is_old and self.chance(probability)

    def number(self, low, high):
        return round(self.uniform(low, high), 3)


@dataclass(frozen=True)
class Model:
    structure: str
    products: dict[str, str]  # The section of each, without its heading.
    initials: list[str]  # For two sites.
    columns: list[str]  # Of the microclimate.
    has_drivers: bool
    has_time_unit: bool
    parameters: dict[str, float]  # Some that can be set, each with a legal value.


def _weather(dice):
    """The lines of [Parameters] on the weather, the formulas of [Values], and the microclimate's columns."""
    if not dice.newer(0.5):
        temperature, water = dice.choice([0, 0, 1, 2, 3, 4, 5]), dice.choice([0, 0, 0, 1])
        keys = {"TemperatureResponse": temperature, "WaterResponse": water}
        keys |= {"TemperatureAmplitude": 5} if temperature and dice.chance(0.2) else {}
        return keys, {}, ["temperature"] * bool(temperature) + ["water"] * bool(water)
    keys = {"Drivers": "T Rain"}
    formulas = {
        "warm": dice.choice(["{2 ** ((T - 10) / 10)}", "{mean(exp(0.05 * size * T))}", "{if(T < 2, 0, T / 10)}"]),
        "wet": dice.choice(["{1 - exp(-Rain / 40)}", "{1 - exp(-size * mean(Rain) / 40)}", "1"]),
    }
    if dice.chance(0.35):
        keys |= {"WaterBalance": "{Rain - 6 * T}", "DeficitLimit": dice.choice(["-50", "{-200 * ClayContent}"])}
        formulas["wet"] = "{1 + Deficit / 120}"
    return keys, formulas | {"weather": "{warm * wet}"}, ["T", "Rain"]


def _rate(dice, name, has_drivers):
    forms = [VALUES[name], f"{{{name}}}", f"{{{name} * (1 - ClayContent)}}", "{derived}"]
    if has_drivers and dice.chance(0.7):
        forms = [f"{{{name} * weather}}", f"{{{name} * warm}}", f"{{{name} * wet + 0.01}}"]
    return dice.choice(forms)


def _routes(dice, targets):
    target = dice.choice(targets)
    return dice.choice([{target: 0.25, "CO2": 0.75}, {target: "{share}", "CO2": "{1 - share}"}, {"CO2": 1}])


def _pools(dice, general, isotope):
    """Each pool's section, by its name."""
    has_drivers, has_layers = "Drivers" in general, dice.chance(0.4)
    added = ["A1", "A2"][: dice.randint(1, 2)]
    microbes = ["B"] * dice.chance(0.4)
    matter = ["M1", "M2"][: dice.randint(1, 2)]
    sections = {}
    for kind, names in (("AddedMatter", added), ("BioMatter", microbes), ("Matter", matter)):
        for number, name in enumerate(names):
            keys = {"DecompositionRate": _rate(dice, "kSlow" if kind == "Matter" else "kFast", has_drivers)}
            if kind == "BioMatter":
                factor = " * weather" * has_drivers
                keys = {"DeathRate": f"{{0.2{factor}}}", "Maintenance": f"{{kSlow{factor}}}"}
                keys["UtilizationEfficiency"] = dice.choice([0.6, "{2 * share}"])
            keys["UseClayEffect"] = "Y" if general["ClayResponse"] and dice.chance(0.4) else None
            keys["ExponentialDecay"] = "Y" if dice.chance(0.15) else None
            keys["TAG"] = dice.choice([0, 1]) if isotope == 3 and dice.chance(0.3) else None
            keys["Layer"] = ("sub" if name in ("A2", "M2") else "top") if has_layers else None
            keys["Depth"] = dice.choice([0.1, 0.6]) if "TemperatureAmplitude" in general else None
            others = [other for other in microbes + matter if other != name] or ["CO2"]
            routes = _routes(dice, others) if others != ["CO2"] else {"CO2": 1}
            sections[name] = pool(f"{kind}({number})", name, routes, **keys)
    if dice.chance(0.4):
        layer = "top" if has_layers else None
        sections["I"] = pool(f"Matter({len(matter)})", "I", {"CO2": 1}, DecompositionRate=0, Layer=layer)
    return sections


def _product(dice, name, pools, has_drivers):
    first = dice.choice([each for each in pools if each.startswith("A")])
    keys = {"Name": name, "Pool(0)": first, "Fraction(0)": 1}
    if dice.chance(0.5):
        second = dice.choice([each for each in [*pools, "CO2"] if each not in (first, "I")])
        shares = dice.choice([(0.8, 0.2), ("{1 - share}", "{share}")])
        keys |= {"Fraction(0)": shares[0], "Pool(1)": second, "Fraction(1)": shares[1]}
    if dice.chance(0.3 if name == "PLANT" else 0.7):
        keys["DecayRate(0)"] = _rate(dice, "kManure", has_drivers and dice.chance(0.3))
    keys["CarbonContent"] = dice.choice([0.45, "{0.4 * size}"]) if dice.chance(0.2) else None
    keys["Scaled"] = dice.choice("YN") if name != "PLANT" and dice.newer(0.5) else None
    return lines(keys)


def _initial(dice, pools, isotope, has_layers):
    keys = {"TotalC": dice.number(30, 80), "ClayContent": dice.number(0.05, 0.3)}
    keys |= {"A1": 0.1, "M1": 0.9}
    if "I" in pools:
        keys |= dice.choice([{"M1": 0.8, "I": 0.1}, {"M1": "{0.9 - inert / TotalC}", "I": "{inert / TotalC}"}])
    label, low, high = {0: (None, 0, 0), 1: ("d13C", -28, -20), 2: (dice.choice(["PM", "d14C"]), 60, 100)}.get(
        isotope, ("TAG", 0, 1)
    )
    keys |= {f"{name}.{label}": dice.number(low, high) for name in pools if label}
    keys["MeasuredLayer"] = "top" if has_layers and dice.newer(0.4) else None
    keys["kSlow"] = dice.number(0.03, 0.08) if dice.chance(0.2) else None
    keys["inert"] = 2 if dice.chance(0.15) else None
    keys["TemperatureEffect"] = 0.8 if dice.chance(0.05) else None
    return lines(keys)


def draw_model(dice, isotope):
    """`isotope` is the runs' IsotopeType."""
    general, formulas, columns = _weather(dice)
    has_drivers = "Drivers" in general
    general["ClayResponse"] = dice.choice([0, 1, 2])
    general["RatesPer"] = "year" if dice.newer(0.7) else None
    values = VALUES | {"derived": "{(kFast + kSlow) / 4}", "inert": "{0.05 * TotalC}"} | formulas
    pools = _pools(dice, general, isotope)
    products = {name: _product(dice, name, pools, has_drivers) for name in ("PLANT", "DUNG")}

    parameters = VALUES | {"derived": 0.2, "TotalC": 50, "ClayContent": 0.15, "A1.DecompositionRate": 0.7}
    parameters |= {"DUNG.DecayRate(0)": 0.25} if "DecayRate" in products["DUNG"] else {}
    parameters |= {"SupplyScale": 1.2}
    parameters |= {} if dice.is_old else {"SupplyFactor": 1.1, "TemperatureShift": 1.5, "TemperatureTrend": 0.1}
    parameters |= {"wet": 0.8} if has_drivers else {}
    parameters |= {"InitialDeficit": -10} if "WaterBalance" in general else {}
    parameters |= {1: {"M1.d13C": -22}, 2: {"M1.d14C": -50, "HalfTime": 5730}}.get(isotope, {})
    structure = f"[Parameters]\n{lines(general)}[Values]\n{lines(values)}{''.join(pools.values())}"
    return Model(
        structure=structure,
        products=products,
        initials=[_initial(dice, pools, isotope, "Layer" in structure) for _ in range(2)],
        columns=columns,
        has_drivers=has_drivers,
        has_time_unit=general["RatesPer"] is not None,
        parameters=parameters,
    )
