"""The program's month as an affine map for the engine: inputs first, then FOM, HUM and ROM one after another.

A set's state is FOM, HUM and ROM of the topsoil, and then of the subsoil.
"""

import numpy as np

from ..._arrays import Array
from ..._engine.maps import iterate
from ..._frozen import frozen
from ..._model import responses
from .description import Parameters, PoolSet, Scenario

_CO2_SHARE = 0.628
_DOWN_SHARE = 0.372
_PLANT_MONTHS = np.array([0, 0, 0, 0.08, 0.12, 0.16, 0.64, 0, 0, 0, 0, 0])
_MANURE_MONTHS = np.eye(12)[2]
_OMEGA = 2 * 3.1415926 / 31536000  # Per second, with the program's π.
_DEPTHS = np.array([12.5, 50.0]) / np.sqrt(
    2 * 0.35e-6 / _OMEGA
)  # Centimetres over metres, so the wave all but vanishes.


@frozen
class History:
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
        supplies[plant_set, :, 0] = np.outer(top * plant_label, _PLANT_MONTHS).ravel()
        supplies[plant_set, :, 3] = np.outer(sub * plant_label, _PLANT_MONTHS).ravel()
        f_hum = scenario.parameters.sets[plant_set + 1].f_hum
        supplies[plant_set + 1, :, :2] = np.outer(np.outer(manure * manure_label, _MANURE_MONTHS), [1 - f_hum, f_hum])
    supplies[0, :, 0] += scenario.parameters.amendment / 12
    return supplies


def _advance(pools: PoolSet, factors: Array, start: Array, supply: Array) -> tuple[Array, Array, Array]:
    """One set's stocks, CO2 and downward flow, each as [month, layer, pool]."""
    h = float(responses.humification(pools.clay, 1.67, -7.86))
    down = np.array([pools.t_f, _DOWN_SHARE - pools.f_rom, _DOWN_SHARE])
    onward = np.array([(1 - pools.t_f) * h, pools.f_rom, 0])
    respired = np.array([(1 - pools.t_f) * (1 - h), _CO2_SHARE, _CO2_SHARE])

    months = len(factors)
    maps = np.tile(np.eye(6), (months, 1, 1))
    losses = np.empty((months, 2, 3, 6))  # What each pool loses, for each unit of the month's starting state.
    for pool, rate in enumerate((pools.k_fom, pools.k_hum, pools.k_rom)):
        a = rate * factors
        lost = a - a**2 / 2 + a**3 / 6 - a**4 / 24 + pools.decay  # Decayed 14C is shared out like any other loss.
        losses[:, :, pool] = loss = lost[:, :, None] * maps[:, pool::3]
        maps[:, pool::3] -= loss
        maps[:, pool + 3] += down[pool] * loss.sum(axis=1)
        if onward[pool]:
            maps[:, pool + 1 :: 3] += onward[pool] * loss
    states = iterate(maps, np.arange(months), np.einsum("tij,tj->ti", maps, supply), start)
    flows = np.einsum("tlpj,tj->tlp", losses, states[:-1] + supply)
    return states[1:].reshape(months, 2, 3), flows * respired, flows * down


def simulate(scenario: Scenario) -> History:
    with np.errstate(all="ignore"):
        factors = _factors(scenario)
        sets = zip(scenario.parameters.sets, _starts(scenario.parameters), _supplies(scenario), strict=True)
        parts = [_advance(pools, factors, start, supply) for pools, start, supply in sets]
    history = History(*(np.stack(part, axis=1) for part in zip(*parts, strict=True)))
    if not np.isfinite(history.stocks).all() or history.co2.min() < -1e-9:
        raise scenario.where.error(
            f"in scenario {scenario.name} a rate is so high that the monthly step of C-TOOL 2.3 breaks down. "
            "Check that the rates are per month, not per year."
        )
    return history
