"""The program's month as an affine map for the engine: inputs first, then FOM, HUM and ROM one after another.

A set's state is FOM, HUM and ROM of the topsoil, and then of the subsoil.
"""

from collections.abc import Sequence

import numpy as np

from ..._arrays import Array
from ..._engine.maps import iterate
from ..._frozen import frozen
from ..._model import responses
from .description import Parameters, PoolSet, Scenario

_CO2_SHARE = 0.628
_DOWN_SHARE = 0.372
PLANT_MONTHS = np.array([0, 0, 0, 0.08, 0.12, 0.16, 0.64, 0, 0, 0, 0, 0])
_MANURE_MONTHS = np.eye(12)[2]
_OMEGA = 2 * 3.1415926 / 31536000  # Per second, with the program's π.
_DEPTHS = np.array([12.5, 50.0]) / np.sqrt(
    2 * 0.35e-6 / _OMEGA
)  # Centimetres over metres, so the wave all but vanishes.


@frozen
class V23History:
    """Arrays of [month, set, layer, pool]."""

    stocks: Array  # At the end of the month.
    co2: Array
    downward: Array  # In the subsoil this returns to the pool that it left.


def _factors(scenario: Scenario) -> Array:
    """[month, layer]. The amplitude comes from all temperatures, those beyond the last year too."""
    air = scenario.temperatures
    amplitude = (max(0.0, air.max()) - air.min()) / 2
    month = np.tile(np.arange(1.0, 13.0), len(scenario.inputs))[:, None]
    angle: Array = 86400 * _OMEGA * (30.4166 * month + scenario.parameters.offset)
    soil = responses.soil_temperature(air[: len(month), None], angle, amplitude, _DEPTHS)
    return np.asarray(7.24 * responses.kirschbaum(soil, -3.432, 0.168, 36.9))


def _starts(parameters: Parameters) -> Array:
    """[set, row]. The subsoil's 14C lands in the topsoil, as in the program."""
    factor = 1.0 if parameters.cn < 1 else min(56.2 * parameters.cn**-1.69, 1.0)
    starts = np.zeros((4, 2, 3))
    for layer, share in enumerate((0.47, 0.53)):
        fom, hum = parameters.fom_shares[layer], parameters.hum_shares[layer] * factor
        starts[0, layer] = share * parameters.carbon * np.array([fom, hum, 1 - fom - hum])
    fom, hum = parameters.hum_shares[1] * parameters.fom_share_14c, parameters.hum_shares[1] * factor
    starts[2, 0] = 0.53 * parameters.carbon * parameters.percent_modern / 100 * np.array([fom, hum, 1 - fom - hum])
    return starts.reshape(4, 6)


def _supplies(scenario: Scenario) -> Array:
    """[set, month, row]."""
    top, sub, manure, plant_pm, manure_pm = scenario.inputs.T
    supplies = np.zeros((4, 12 * len(top), 6))
    for plant_set, plant_label, manure_label in ((0, 1.0, 1.0), (2, plant_pm / 100, manure_pm / 100)):
        supplies[plant_set, :, 0] = np.outer(top * plant_label, PLANT_MONTHS).ravel()
        supplies[plant_set, :, 3] = np.outer(sub * plant_label, PLANT_MONTHS).ravel()
        f_hum = scenario.parameters.sets[plant_set + 1].f_hum
        supplies[plant_set + 1, :, :2] = np.outer(np.outer(manure * manure_label, _MANURE_MONTHS), [1 - f_hum, f_hum])
    supplies[0, :, 0] += scenario.parameters.amendment / 12
    return supplies


def _month_maps(sets: Sequence[PoolSet], factors: Array) -> tuple[Array, Array, Array, Array]:
    """The maps [month, set, row, row]; the losses [month, set, layer, pool, row] for each unit of the month's starting
    state; and the shares [set, 1, pool] of a loss that are respired and that go down."""
    t_f, f_rom, clay, decay = np.array([(each.t_f, each.f_rom, each.clay, each.decay) for each in sets]).T
    rates = np.array([(each.k_fom, each.k_hum, each.k_rom) for each in sets]).T
    h, ones = responses.humification(clay, 1.67, -7.86), np.ones(len(sets))
    down = np.array([t_f, _DOWN_SHARE - f_rom, _DOWN_SHARE * ones])
    onward = np.array([(1 - t_f) * h, f_rom])
    respired = np.array([(1 - t_f) * (1 - h), _CO2_SHARE * ones, _CO2_SHARE * ones])

    maps = np.tile(np.eye(6), (len(factors), len(sets), 1, 1))
    losses = np.empty((len(factors), len(sets), 2, 3, 6))
    for pool, rate in enumerate(rates):
        a = rate[:, None] * factors[:, None]
        lost = a * (1 - a / 2 * (1 - a / 3 * (1 - a / 4))) + decay[:, None]  # Decayed 14C is shared out like any loss.
        losses[:, :, :, pool] = loss = lost[..., None] * maps[:, :, pool::3]
        maps[:, :, pool::3] -= loss
        maps[:, :, pool + 3] += down[pool, :, None] * (loss[:, :, 0] + loss[:, :, 1])
        if pool < 2:
            maps[:, :, pool + 1 :: 3] += onward[pool, :, None, None] * loss
    return maps, losses, respired.T[:, None], down.T[:, None]


def _history(scenario: Scenario) -> V23History:
    """The four sets are stepped together."""
    maps, losses, respired, down = _month_maps(scenario.parameters.sets, _factors(scenario))
    supply = _supplies(scenario).transpose(1, 0, 2)[..., None]
    states = iterate(maps, np.arange(len(maps)), maps @ supply, _starts(scenario.parameters)[..., None])
    flows = (losses.reshape(maps.shape) @ (states[:-1] + supply)).reshape(losses.shape[:4])
    return V23History(states[1:].reshape(flows.shape), flows * respired, flows * down)


def simulate(scenario: Scenario) -> V23History:
    with np.errstate(all="ignore"):
        history = _history(scenario)
    if not np.isfinite(history.stocks).all() or history.co2.min() < -1e-9:
        raise scenario.where.error(
            f"in scenario {scenario.name} a rate is so high that the monthly step of C-TOOL 2.3 breaks down. "
            "Check that the rates are per month, not per year."
        )
    return history


def turnover_years(scenario: Scenario) -> dict[str, float]:
    """Of the plant carbon's pools in the topsoil, at the mean temperature factor."""
    plant, factor = scenario.parameters.sets[0], 12 * float(_factors(scenario)[:, 0].mean())
    rates = {"FOM": plant.k_fom, "HUM": plant.k_hum, "ROM": plant.k_rom}
    return {name: 1 / (rate * factor) if rate * factor else np.inf for name, rate in rates.items()}
