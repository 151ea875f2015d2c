"""Compares the unit of measured carbon with a set-up's `CarbonUnit`."""

import re

from ..._text.headings import spelling

TONNES_A_HECTARE = "t C/ha"
_IN_TONNES_A_HECTARE = {"t_ha": 1.0, "mg_ha": 1.0, "kg_ha": 1e-3, "kg_m2": 10.0, "g_m2": 0.01}
"""Each unit of a stock, by its `_plain` spelling. On a hectare, Mg is a tonne and never a milligram."""


def _plain(unit: str) -> str:
    """One spelling for a unit, without the element: t_ha for "t C/ha", "tC ha-1" and "tonnes per ha"."""
    spelt = re.sub(r"^(tonnes?|tons?)", "t", spelling(unit))
    spelt = re.sub(r"^(t|[mk]?g)_?(s?oc|c)_", r"\1_", spelt)
    return spelt.replace("_per_", "_").removesuffix("_1").replace("m_2", "m2")


def factor_between(measured: str, of_setup: str | None) -> float | None:
    """What values in the `measured` unit are multiplied by to be in the set-up's. None if that cannot be told.

    A set-up without a `CarbonUnit` is taken to be in t C/ha, but nothing is converted on the strength of that.
    """
    stated = _plain(measured)
    wanted = _plain(of_setup or TONNES_A_HECTARE)
    if stated == wanted:
        return 1.0
    if stated not in _IN_TONNES_A_HECTARE or wanted not in _IN_TONNES_A_HECTARE:
        return None
    factor = _IN_TONNES_A_HECTARE[stated] / _IN_TONNES_A_HECTARE[wanted]
    return factor if of_setup or factor == 1 else None


def units_of_stocks_in(text: str) -> list[str]:
    """The units of mass on an area that a sentence has, such as "kg C/m2"."""
    mass = r"(?<![A-Za-z])(?:t|Mg|k?g) ?C?"
    on_an_area = r"(?: ?/ ?(?:ha|m[2²])| (?:ha-1|m-2))"
    return re.findall(mass + on_an_area, text)
