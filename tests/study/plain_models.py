"""C-TOOL 2014, RothC, AMGv2 and Yasso20 as plain loops, written from their descriptions and not from ctool's code.

Each model takes a `Layer`, the `cycle` of years that gives its start, and the `years` to run. It returns the layer's
stock at the end of each of those years. Carbon is in t C/ha, and a list of twelve begins with January.
"""

import math
from typing import NamedTuple

import numpy as np


class Layer(NamedTuple):
    """The soil that a model runs, on the first day."""

    stock: float
    depth_cm: float
    clay_pct: float
    ph: float
    cn: float


class Residue(NamedTuple):
    """The carbon that one crop or cover crop leaves in the layer."""

    shoots: float
    roots: float
    litter: str
    monthly_shares: list


class Year(NamedTuple):
    """All that the models know of a year. Only `residues` does not go month by month."""

    temperature: list
    rain: list
    evaporation: list
    covered: list
    manure: list
    residues: list

    def plant_carbon(self, month):
        return sum((residue.shoots + residue.roots) * residue.monthly_shares[month] for residue in self.residues)


def steady_start(run, size, total):
    """The pools that a cycle gives back unchanged, scaled to sum to `total`.

    `run` takes pools through the cycle. Every model is linear, so run(x) = carried @ x + run(0).
    """
    from_inputs = run(np.zeros(size))[-1]
    carried = np.column_stack([run(unit)[-1] - from_inputs for unit in np.eye(size)])
    steady = np.linalg.solve(np.eye(size) - carried, from_inputs)
    return steady * total / steady.sum()


def co2_to_humus(clay_pct):
    """The ratio of respired to retained carbon (Coleman and Jenkinson 1996), which C-TOOL shares with RothC."""
    return 1.67 * (1.85 + 1.6 * math.exp(-0.0786 * clay_pct))


# C-TOOL 2014 (Taghizadeh-Toosi et al. 2014), with the rates in use since the paper. The pools are FOM, HUM and ROM.
# Nothing rises from the subsoil, so the topsoil can be run alone.


def c_tool_warmth(temperature):
    """The paper's Eq. 2, whose rounded 7.24 makes it 0.99998 at 10 °C."""
    return 7.24 * math.exp(-3.432 + 0.168 * temperature * (1 - 0.5 * temperature / 36.9))


def runge_kutta_step(pools, flows, supply):
    first = flows @ pools + supply
    second = flows @ (pools + first / 2) + supply
    third = flows @ (pools + second / 2) + supply
    fourth = flows @ (pools + third) + supply
    return pools + (first + 2 * second + 2 * third + fourth) / 6


def c_tool_pools(layer, years, pools):
    humified = 1 / (1 + co2_to_humus(layer.clay_pct))
    manure_to_hum = 0.358 - humified
    fom_rate = 1.44
    hum_rate = 0.0336
    rom_rate = 12 * 3.858e-5  # The monthly rate of C-TOOL 2.3, which is 4.63e-4 a year when rounded.
    fom_staying_in_topsoil = 1 - 0.003
    yearly_flows = np.array(
        [
            [-fom_rate, 0, 0],
            [fom_rate * fom_staying_in_topsoil * humified, -hum_rate, 0],
            [0, hum_rate * 0.012, -rom_rate],
        ]
    )
    year_ends = []
    for year in years:
        for month in range(12):
            speed = c_tool_warmth(year.temperature[month])
            supply = year.plant_carbon(month) * np.array([1, 0, 0])
            supply = supply + year.manure[month] * np.array([1 - manure_to_hum, manure_to_hum, 0])
            pools = runge_kutta_step(pools, yearly_flows * speed / 12, supply)
        year_ends.append(pools)
    return year_ends


def c_tool(layer, cycle, years):
    start = steady_start(lambda pools: c_tool_pools(layer, cycle, pools), 3, layer.stock)
    return [pools.sum() for pools in c_tool_pools(layer, years, start)]


# RothC (Coleman and Jenkinson 1996), with standard moisture. The active pools are DPM, RPM, BIO and HUM.

ROTHC_RATES = np.array([10, 0.3, 0.66, 0.02])
ROTHC_RETAINED = np.array([0, 0, 0.46, 0.54])
ROTHC_PLANT = np.array([1.44, 1, 0, 0]) / 2.44
ROTHC_MANURE = np.array([0.49, 0.49, 0, 0.02])


def rothc_warmth(temperature):
    if temperature < -5:
        return 0
    return 47.91 / (1 + math.exp(106.06 / (temperature + 18.27)))


def rothc_speeds(layer, years):
    """For each year, the twelve factors on the rates. The soil lacks no water on the first day."""
    wilting = (20 + 1.3 * layer.clay_pct - 0.01 * layer.clay_pct**2) * layer.depth_cm / 23
    deficit = 0
    speeds = np.zeros((len(years), 12))
    for index, year in enumerate(years):
        for month in range(12):
            covered = year.covered[month]
            driest = wilting if covered else max(0.556 * wilting, deficit)
            deficit = min(driest, max(0, deficit + year.evaporation[month] - year.rain[month]))
            moisture = np.interp(deficit, [0.444 * wilting, wilting], [1, 0.2])
            shade = 0.6 if covered else 1
            speeds[index, month] = rothc_warmth(year.temperature[month]) * moisture * shade
    return speeds


def rothc_pools(layer, years, pools):
    retained_share = 1 / (1 + co2_to_humus(layer.clay_pct))
    year_ends = []
    for year, speeds in zip(years, rothc_speeds(layer, years), strict=True):
        for month in range(12):
            lost = pools * (1 - np.exp(-ROTHC_RATES * speeds[month] / 12))
            pools = pools - lost + lost.sum() * retained_share * ROTHC_RETAINED
            pools = pools + year.plant_carbon(month) * ROTHC_PLANT + year.manure[month] * ROTHC_MANURE
        year_ends.append(pools)
    return year_ends


def rothc(layer, cycle, years):
    inert = 0.049 * layer.stock**1.139  # Falloon et al. (1998)
    start = steady_start(lambda pools: rothc_pools(layer, cycle, pools), 4, layer.stock - inert)
    return [inert + pools.sum() for pools in rothc_pools(layer, years, start)]


# AMGv2 (Clivot et al. 2019), for a soil without carbonate and a yearly mean above 0 °C.

AMG_SHOOTS_KEPT = {"winter_wheat": 0.217, "grass": 0.217, "other": 0.233}
AMG_ROOTS_KEPT = 0.4
AMG_MANURE_KEPT = 0.64


def amg_rate(layer, year):
    warmth = 25 / (1 + 24 * math.exp(0.12 * (15 - sum(year.temperature) / 12)))
    surplus_m = (sum(year.rain) - sum(year.evaporation)) / 1000
    moisture = 1 / (1 + 0.03 * math.exp(-5.247 * surplus_m))
    clay = math.exp(-0.002519 * 10 * layer.clay_pct)
    acidity = math.exp(-0.112 * (layer.ph - 8.5) ** 2)
    nitrogen = 0.2 + 0.8 * math.exp(-0.06 * (layer.cn - 11) ** 2)
    return 0.29 * warmth * moisture * clay * acidity * nitrogen


def amg_humified(year):
    humified = AMG_MANURE_KEPT * sum(year.manure)
    for residue in year.residues:
        humified += AMG_SHOOTS_KEPT[residue.litter] * residue.shoots
        humified += AMG_ROOTS_KEPT * residue.roots
    return humified


def amg(layer, cycle, years):
    """Inputs act a year late, so the first year gets those of the cycle's last."""
    stable = 0.65 * layer.stock
    active = layer.stock - stable
    year_before = cycle[-1]
    stocks = []
    for year in years:
        rate = amg_rate(layer, year)
        level = amg_humified(year_before) / rate
        active = level + (active - level) * math.exp(-rate)
        stocks.append(stable + active)
        year_before = year
    return stocks


# Yasso20 (Viskari et al. 2022), with shares that create no carbon, for litter without wood. The pools: A, W, E, N, H.

YASSO_RATES = np.array([0.51, 5.19, 0.13, 0.1, 0.0015])
YASSO_LINEAR = np.array([0.158, 0.158, 0.158, 0.17, 0.067])
YASSO_QUADRATIC = np.array([-0.002, -0.002, -0.002, -0.005, 0])
YASSO_RAIN = np.array([-1.44, -1.44, -1.44, -2.0, -6.9])
YASSO_ROUTES = np.array(  # From the column's pool to the row's.
    [
        [-1, 0.5, 0, 0.9958, 0],
        [0.9958, -1, 0.99, 0, 0],
        [0, 0, -1, 0, 0],
        [0, 0.163, 0, -1, 0],
        [0.0042, 0.0042, 0.0042, 0.0042, -1],
    ]
)
YASSO_WHEAT = np.array([0.712956, 0.102822, 0.052463, 0.131759, 0])  # Liski et al. (2009)
YASSO_DUNG = np.array([0.701348, 0.102378, 0.067075, 0.129199, 0])  # Liski et al. (2009)
YASSO_GRASS = np.array([0.46, 0.32, 0.04, 0.18, 0])  # Palosuo et al. (2015)


def yasso_flows(year):
    warmth = sum(np.exp(YASSO_LINEAR * degrees + YASSO_QUADRATIC * degrees**2) for degrees in year.temperature) / 12
    moisture = 1 - np.exp(YASSO_RAIN * sum(year.rain) / 1000)
    return YASSO_ROUTES * (YASSO_RATES * warmth * moisture)


def yasso_litter(year):
    litter = sum(year.manure) * YASSO_DUNG
    for residue in year.residues:
        chemistry = YASSO_GRASS if residue.litter == "grass" else YASSO_WHEAT
        litter = litter + (residue.shoots + residue.roots) * chemistry
    return litter


def exponential(matrix):
    """The matrix exponential, as the 256th power of a short series."""
    series = sum(np.linalg.matrix_power(matrix / 256, power) / math.factorial(power) for power in range(10))
    return np.linalg.matrix_power(series, 256)


def yasso_pools(years, pools):
    """Litter flows in evenly, so within a year the pools approach the level that it would hold."""
    year_ends = []
    for year in years:
        flows = yasso_flows(year)
        level = np.linalg.solve(-flows, yasso_litter(year))
        pools = level + exponential(flows) @ (pools - level)
        year_ends.append(pools)
    return year_ends


def yasso20(layer, cycle, years):
    start = steady_start(lambda pools: yasso_pools(cycle, pools), 5, layer.stock)
    return [pools.sum() for pools in yasso_pools(years, start)]


MODELS = {"C-TOOL-2014": c_tool, "RothC": rothc, "AMG": amg, "Yasso20": yasso20}
