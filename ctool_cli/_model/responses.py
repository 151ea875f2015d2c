"""Rate modifiers. Equation numbers are those of Petersen (2003); temperatures are in °C, clay is a fraction."""

import numpy as np

from .._arrays import Array, Number

_ZERO_CELSIUS = 273.2  # In kelvin, to the digits of Eq. 6.


def kirschbaum(temperature: Number, alpha: Number, beta: Number, optimum: Number) -> Number:
    """Relative decay rate before scaling (Kirschbaum 1995; Eq. 5, whose print lacks a factor T)."""
    return np.exp(alpha + beta * temperature * (1 - 0.5 * temperature / optimum))


def arrhenius(temperature: Number, omega: Number, reference: Number) -> Number:
    """Relative decay rate, which is 1 at the `reference` temperature (Eq. 6). `omega` is in kelvin."""
    return np.exp(omega * (temperature - reference) / ((temperature + _ZERO_CELSIUS) * (reference + _ZERO_CELSIUS)))


def vant_hoff(temperature: Number, q10: Number, reference: Number) -> Number:
    """Relative decay rate, which is 1 at the `reference` temperature and rises `q10` times in 10 °C (Eq. 7)."""
    return np.power(q10, (temperature - reference) / 10)


def daisy(temperature: Number) -> Array:
    """Relative decay rate (Hansen et al. 1990; Eq. 8)."""
    warm = np.exp(0.47 - 0.027 * temperature + 0.00193 * temperature**2)
    return np.where(temperature > 20, warm, 0.1 * np.maximum(temperature, 0))


def rothc(temperature: Number) -> Array:
    """Relative decay rate (Coleman and Jenkinson 1996; Eq. 9)."""
    above_limit = np.maximum(temperature + 18.3, 0.2)  # The floor keeps the exponential from overflowing.
    return np.where(temperature > -18.3, 47.9 / (1 + np.exp(106 / above_limit)), 0.0)


def soil_temperature(air: Number, angle: Number, amplitude: Number, relative_depth: Number) -> Number:
    """The temperature at a depth: that of the air plus a damped yearly wave (Taghizadeh-Toosi et al. 2014, Eq. 3).

    `angle` is ωt, the time of year in radians, and `relative_depth` is the depth over the damping depth.
    """
    return air + amplitude * np.exp(-relative_depth) * np.sin(angle - relative_depth)


def johnsson(water: Array, limits: tuple[Number, Number, Number, Number], y1: Number, y2: Number, m: Number) -> Array:
    """Relative decay rate at a water content in percent, with `limits` W1 to W4 (Johnsson et al. 1987; Eq. 10).

    It is `y1` up to W1, 1 from W2 to W3, and `y2` above W4. The slopes between these have the exponent `m`.
    """
    w1, w2, w3, w4 = limits
    dry = y1 + (1 - y1) * ((water - w1) / (w2 - w1)) ** m
    wet = 1 - (1 - y2) * ((water - w3) / (w4 - w3)) ** m
    return np.select([water <= w1, water <= w2, water <= w3, water <= w4], [y1, dry, 1.0, wet], y2)


def hansen(clay: Number, limit: Number, floor: Number) -> Number:
    """Relative decay rate, from 1 without clay down to `floor` at `limit` and above (Hansen et al. 1990; Eq. 11)."""
    return 1 - (1 - floor) * np.minimum(clay / limit, 1)


def coleman_jenkinson(clay: Number, a1: Number, a2: Number, a3: Number) -> Number:
    """The ratio of CO2 loss to the loss to other pools (Coleman and Jenkinson 1996; Eq. 12)."""
    return a1 + a2 * np.exp(a3 * clay)


def humification(clay: Number, scale: Number, a3: Number) -> Number:
    """CN-SIM's humification coefficient h: the share of plant carbon that reaches NOM on its first pass (Eq. 13)."""
    return 1 / (1 + scale * coleman_jenkinson(clay, 1.85, 1.6, a3))
