"""The program's month as an affine map for the engine: inputs first, then FOM, HUM and ROM one after another.

The rows of a set's state are FOM, HUM and ROM of the topsoil, and then of the subsoil.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._arrays import Array
from ..._engine.maps import iterate
from ..._frozen import frozen
from ..._model import responses
from .description import (
    FOM,
    HUM,
    LAYERS,
    MANURE,
    MANURE_14C,
    PLANT,
    PLANT_14C,
    POOLS,
    ROM,
    SETS,
    SUBSOIL,
    TOPSOIL,
    Parameters,
    PoolSet,
    Scenario,
)

PLANT_MONTHS = np.array([0, 0, 0, 0.08, 0.12, 0.16, 0.64, 0, 0, 0, 0, 0])
"""The share of a year's plant carbon that enters in each month."""
MANURE_MONTH = 3
_MANURE_MONTHS = np.eye(12)[MANURE_MONTH - 1]
_ROWS = len(LAYERS) * len(POOLS)
_CO2_SHARE = 0.628  # Of the loss of HUM and of ROM.
_DOWN_SHARE = 0.372  # The rest of that loss. It moves down, except for the part of HUM's that becomes ROM.
_START_SHARES = (0.47, 0.53)  # Each layer's share of the starting stock.
_SECONDS_A_DAY = 86400
_DAYS_A_MONTH = 30.4166
_OMEGA = 2 * 3.1415926 / 31536000  # The angular frequency of the year, per second, with the program's π.
_DAMPING_DEPTH = np.sqrt(2 * 0.35e-6 / _OMEGA)  # In metres.
# The program divides each layer's depth in centimetres by that, so the yearly wave all but vanishes.
_RELATIVE_DEPTHS = np.array([12.5, 50.0]) / _DAMPING_DEPTH


@frozen
class V23History:
    """A simulated scenario. Each field is [month, set, layer, pool], in t C/ha."""

    stocks: Array  # At the end of the month.
    co2: Array  # What the pool respired in the month.
    downward: Array  # What moved down from the pool. In the subsoil this returns to the pool that it left.


class _LossShares(NamedTuple):
    """Where each pool's loss goes. Each field is [pool, set]."""

    respired: Array
    down: Array  # To the same pool of the subsoil.
    onward: Array  # To the next pool of the same layer. ROM has none, and no row here.


def _temperature_factors(scenario: Scenario) -> Array:
    """The factor on the rates, as [month, layer].

    As in the program, the amplitude of the year comes from all temperatures, those beyond the last year too.
    """
    air = scenario.temperatures
    amplitude = (max(0.0, air.max()) - air.min()) / 2
    month = np.tile(np.arange(1.0, 13.0), scenario.years)[:, None]
    angle: Array = _SECONDS_A_DAY * _OMEGA * (_DAYS_A_MONTH * month + scenario.parameters.offset)
    soil = responses.soil_temperature(air[: scenario.months, None], angle, amplitude, _RELATIVE_DEPTHS)
    return np.asarray(7.24 * responses.kirschbaum(soil, -3.432, 0.168, 36.9))


def _pool_shares(fom: float, hum: float) -> Array:
    """The shares of FOM, HUM and ROM, of which ROM has the rest."""
    return np.array([fom, hum, 1 - fom - hum])


def _starts(parameters: Parameters) -> Array:
    """The starting stocks, as [set, row]. They all count as plant carbon.

    As in the program, the subsoil's 14C lands in the topsoil, and the subsoil gets none.
    """
    cn_factor = 1.0 if parameters.cn < 1 else min(56.2 * parameters.cn**-1.69, 1.0)
    starts = np.zeros((len(SETS), len(LAYERS), len(POOLS)))
    for layer in LAYERS:
        shares = _pool_shares(fom=parameters.fom_shares[layer], hum=parameters.hum_shares[layer] * cn_factor)
        starts[PLANT, layer] = _START_SHARES[layer] * parameters.carbon * shares

    subsoil_hum = parameters.hum_shares[SUBSOIL]
    shares = _pool_shares(fom=subsoil_hum * parameters.fom_share_14c, hum=subsoil_hum * cn_factor)
    starts[PLANT_14C, TOPSOIL] = _START_SHARES[SUBSOIL] * parameters.carbon * parameters.percent_modern / 100 * shares
    return starts.reshape(len(SETS), _ROWS)


def _supplies(scenario: Scenario) -> Array:
    """What enters at the start of each month, as [set, month, row]."""
    inputs = scenario.inputs
    supplies = np.zeros((len(SETS), scenario.months, len(LAYERS), len(POOLS)))
    for plant_set, content in ((PLANT, 1.0), (PLANT_14C, inputs.plant_pm / 100)):
        supplies[plant_set, :, TOPSOIL, FOM] = np.outer(inputs.topsoil * content, PLANT_MONTHS).ravel()
        supplies[plant_set, :, SUBSOIL, FOM] = np.outer(inputs.subsoil * content, PLANT_MONTHS).ravel()
    for manure_set, content in ((MANURE, 1.0), (MANURE_14C, inputs.manure_pm / 100)):
        manure = np.outer(inputs.manure * content, _MANURE_MONTHS).ravel()
        f_hum = scenario.parameters.sets[manure_set].f_hum
        supplies[manure_set, :, TOPSOIL, FOM] = manure * (1 - f_hum)
        supplies[manure_set, :, TOPSOIL, HUM] = manure * f_hum
    supplies[PLANT, :, TOPSOIL, FOM] += scenario.parameters.amendment / 12
    return supplies.reshape(len(SETS), scenario.months, _ROWS)


def _loss_shares(sets: Sequence[PoolSet]) -> _LossShares:
    """Share out each pool's loss. Of FOM's loss that does not move down, the clay decides how much is humified."""
    t_f = np.array([pool_set.t_f for pool_set in sets])
    f_rom = np.array([pool_set.f_rom for pool_set in sets])
    clay = np.array([pool_set.clay for pool_set in sets])
    humified = responses.humification(clay, 1.67, -7.86)
    ones = np.ones(len(sets))
    return _LossShares(
        respired=np.array([(1 - t_f) * (1 - humified), _CO2_SHARE * ones, _CO2_SHARE * ones]),
        down=np.array([t_f, _DOWN_SHARE - f_rom, _DOWN_SHARE * ones]),
        onward=np.array([(1 - t_f) * humified, f_rom]),
    )


def _runge_kutta_loss(rate: Array) -> Array:
    """The share that one Runge-Kutta step removes at this rate: the series of 1 − exp(−rate), to the fourth power."""
    return rate * (1 - rate / 2 * (1 - rate / 3 * (1 - rate / 4)))


def _month_maps(sets: Sequence[PoolSet], shares: _LossShares, factors: Array) -> tuple[Array, Array]:
    """Each month's map of the state, and the losses in it, for the temperature `factors[month, layer]`.

    The maps are [month, set, to row, from row]. The losses are [month, set, layer, pool, from row]: what the pool
    loses for each unit in a row at the month's start. Decayed 14C is shared out like any other loss.
    """
    months = len(factors)
    rates = np.array([(pool_set.k_fom, pool_set.k_hum, pool_set.k_rom) for pool_set in sets]).T  # [pool, set]
    decay = np.array([pool_set.decay for pool_set in sets])
    maps = np.tile(np.eye(_ROWS), (months, len(sets), 1, 1))
    by_pool = maps.reshape(months, len(sets), len(LAYERS), len(POOLS), _ROWS)  # A view, which changes `maps`.
    losses = np.empty_like(by_pool)
    for pool, rate in enumerate(rates):
        share_lost = _runge_kutta_loss(rate[:, None] * factors[:, None]) + decay[:, None]  # [month, set, layer]
        loss = share_lost[..., None] * by_pool[:, :, :, pool]
        losses[:, :, :, pool] = loss
        by_pool[:, :, :, pool] -= loss
        by_pool[:, :, SUBSOIL, pool] += shares.down[pool, :, None] * (loss[:, :, TOPSOIL] + loss[:, :, SUBSOIL])
        if pool != ROM:
            by_pool[:, :, :, pool + 1] += shares.onward[pool, :, None, None] * loss
    return maps, losses


def _history(scenario: Scenario) -> V23History:
    """Step the four sets together through all months, without checking the result."""
    shares = _loss_shares(scenario.parameters.sets)
    maps, unit_losses = _month_maps(scenario.parameters.sets, shares, _temperature_factors(scenario))
    supply = _supplies(scenario).transpose(1, 0, 2)[..., None]  # [month, set, row, 1]
    states = iterate(maps, np.arange(len(maps)), maps @ supply, _starts(scenario.parameters)[..., None])
    after_supply = states[:-1] + supply
    shape = (scenario.months, len(SETS), len(LAYERS), len(POOLS))
    losses = (unit_losses.reshape(maps.shape) @ after_supply).reshape(shape)
    return V23History(
        stocks=states[1:].reshape(shape),
        co2=losses * shares.respired.T[:, None],
        downward=losses * shares.down.T[:, None],
    )


def simulate(scenario: Scenario) -> V23History:
    """Simulate a scenario as C-TOOL 2.3 does, and raise an error if its rates are too high for a monthly step."""
    with np.errstate(all="ignore"):
        history = _history(scenario)
    broke_down = not np.isfinite(history.stocks).all() or history.co2.min() < -1e-9
    if broke_down:
        raise scenario.where.error(
            f"in scenario {scenario.name} a rate is so high that the monthly step of C-TOOL 2.3 breaks down. "
            "Check that the rates are per month, not per year."
        )
    return history


def turnover_years(scenario: Scenario) -> dict[str, float]:
    """The turnover time of each of the topsoil's pools of plant carbon, at the mean temperature factor, or ∞."""
    plant = scenario.parameters.sets[PLANT]
    yearly_factor = 12 * float(_temperature_factors(scenario)[:, TOPSOIL].mean())
    monthly_rates = {"FOM": plant.k_fom, "HUM": plant.k_hum, "ROM": plant.k_rom}
    yearly_rates = {name: rate * yearly_factor for name, rate in monthly_rates.items()}
    return {name: 1 / rate if rate else np.inf for name, rate in yearly_rates.items()}
