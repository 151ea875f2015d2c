"""Random pool graphs, written as files."""

import numpy as np

from helpers import control, lines, pool, write

METHODS = ("Euler", "RungeKutta", "Exact", "Continuous")
WEATHER = """Drivers temperature water
WaterResponse 1
WaterBalance {water - 30 - temperature}
DeficitLimit {if(temperature > 8, -40, -10) * (1 + ClayContent)}
[Values]
wet {1 + Deficit / 100}
warm {mean(exp(0.02 * temperature * (1 - ClayContent)))}
"""


def _shares(rng, targets):
    chosen = rng.choice(targets, rng.integers(1, min(4, len(targets) + 1)), replace=False)
    return dict(zip(chosen.tolist(), rng.dirichlet(np.ones(len(chosen))).tolist(), strict=True))


def random_setup(folder, seed, method, isotope=0, label=None, tags=False, runs=None):
    """Up to six pools of all kinds with loops and sub-pools, under dated monthly climate for 2000-2002.

    For every third seed, some rates follow drivers and a water deficit.
    `label` gives every pool and supply one isotope value.
    Returns the pools' names and the supply rows.
    """
    rng = np.random.default_rng(seed)
    kinds = ["AddedMatter", *rng.choice(["AddedMatter", "BioMatter", "Matter"], rng.integers(0, 6)).tolist()]
    names = [f"P{i}" for i in range(len(kinds))]
    structure = ""
    for i, kind in enumerate(kinds):
        rate = 10 ** rng.uniform(-2.5, 0.5)
        keys = {"DecompositionRate": rate if i == 0 or rng.random() < 0.9 else 0}
        if kind == "BioMatter":
            keys = {
                "UtilizationEfficiency": rng.uniform(0.1, 0.9),
                "DeathRate": rate,
                "Maintenance": rate * rng.random(),
            }
        if seed % 3 == 0 and i % 3 < 2:
            factor = ("wet", "wet * warm")[i % 3]
            keys |= {key: f"{{{keys[key]} * {factor}}}" for key in keys if key != "UtilizationEfficiency" and keys[key]}
        keys |= {"UseClayEffect": rng.integers(2), "ExponentialDecay": int(rng.random() < 0.3), "Layer": f"L{i % 2}"}
        keys |= {"TAG": rng.integers(2) if tags and rng.random() < 0.5 else None, "Depth": 0.2 * (i % 2) or None}
        routes = {to: share * 0.7 for to, share in _shares(rng, names).items()} | {"CO2": 0.3}
        structure += pool(f"{kind}({kinds[:i].count(kind)})", names[i], routes, **keys)
    responses = {"TemperatureResponse": rng.integers(1, 6), "ClayResponse": rng.integers(3), "TemperatureAmplitude": 5}
    products = ""
    for p in range(2):
        products += f"[OrganicProduct({p})]\nName X{p}\n"
        for j, (to, share) in enumerate(_shares(rng, [*names, "CO2"] if p else names).items()):
            products += f"Pool({j}) {to}\nFraction({j}) {share}\n"
            if to != "CO2" and kinds[names.index(to)] == "AddedMatter" and rng.random() < 0.6:
                products += f"DecayRate({j}) {rng.uniform(0.01, 1.5)}\n"

    def value():
        return label if label is not None else (0, rng.uniform(-30, -10), rng.uniform(-200, 500), rng.random())[isotope]

    initial = dict(zip(names, rng.dirichlet(np.ones(len(names))).tolist(), strict=True))
    if isotope:
        initial |= {f"{name}.{('d13C', 'd14C', 'TAG')[isotope - 1]}": value() for name in names}
    supply = [
        (rng.integers(2000, 2003), rng.integers(1, 13), rng.integers(1, 29), f"X{i % 2}", rng.uniform(0, 3), value())
        for i in range(8)
    ]
    climate = [(y, m, 1, rng.uniform(-5, 22), rng.uniform(8, 55)) for y in range(2000, 2003) for m in range(1, 13)]
    run = {"EndYear": 2002, "UseAverageAmounts": "N", "MonthStep": None, "MicroClimateFile": "climate.dat"}
    run |= {"Integration": method, "IsotopeType": isotope, "ReadTAG": "Y", "SupplyFileWith14C": "Y"}
    write(
        folder,
        setup=control(*(run | each for each in runs or [{}])),
        structure=structure + "[Parameters]\n" + lines(responses) + WEATHER * (seed % 3 == 0),
        addtypes=products,
        initcond=lines({"TotalC": 50, "ClayContent": 0.15} | initial),
        supply=table_text(row[: 5 + bool(isotope)] for row in supply),
        climate=table_text(climate),
    )
    return names, supply


def table_text(rows, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)
