"""The program's output files: tab-separated text, despite their names. Headers and stray tabs are as it wrote them."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..._arrays import Array
from .arithmetic import V23History
from .description import (
    CARBON_SETS,
    FOM,
    HUM,
    LAYERS,
    MANURE_14C,
    MONTHLY_MODE,
    RADIOCARBON_SETS,
    ROM,
    SETS,
    SUBSOIL,
    TOPSOIL,
    YEARLY_MODE,
    Scenario,
)

_POOL_HEADINGS = ("fomc", "humc", "romc")
_SET_HEADINGS = ("Plant", "Manure", "PlantC14", "ManureC14")
_SHORT_SET_HEADINGS = ("P", "M", "C14P", "C14M")
_DECEMBERS = slice(11, None, 12)
_HUM_AND_ROM = slice(HUM, None)
_Columns = list[tuple[str, Array]]  # Each column's heading and values. A heading may come twice.


def targets(scenario: Scenario, mode: int, parent: Path | None) -> list[Path]:
    """The files that a scenario writes: in its own output folder, or else in a folder of its name below `parent`."""
    folder = scenario.folder if parent is None else parent / scenario.name
    names = ["totalAmount.xls", "C02.xls"]
    if mode != MONTHLY_MODE:
        names.append("transport.xls")
    return [folder / name for name in names]


def _text(columns: _Columns, header_end: str, row_end: str) -> str:
    """The columns as tab-separated lines. `header_end` and `row_end` are a stray tab at the line's end, or empty."""
    header = "\t".join(heading for heading, _ in columns) + header_end + "\n"
    row_format = "\t".join(["%.15G"] * len(columns)) + row_end + "\n"
    values = np.column_stack([column for _, column in columns]) + 0.0  # Adding 0 turns −0 into 0.
    body = (row_format * len(values)) % tuple(values.ravel().tolist())
    return header + body.replace("NAN", "NaN").replace("INF", "Infinity")


def _yearly_amounts(stocks: Array, with_14c: bool) -> _Columns:
    """The columns of a yearly totalAmount.xls, from `stocks[year, set, layer, pool]`."""
    columns: _Columns = []
    for layer in LAYERS:
        place = f"({layer + 1},1)"
        for pool_set in SETS if with_14c else SETS[CARBON_SETS]:
            for pool, heading in enumerate(_POOL_HEADINGS):
                columns.append((f"{heading}{_SET_HEADINGS[pool_set]}{place}", stocks[:, pool_set, layer, pool]))
        carbon = stocks[:, CARBON_SETS, layer].sum(axis=(1, 2))
        if with_14c:
            radiocarbon = stocks[:, RADIOCARBON_SETS, layer].sum(axis=(1, 2))
            with np.errstate(all="ignore"):
                columns.append(("%", 100 * radiocarbon / carbon))
        columns.append((f"total{place}", carbon))
    return columns


def _yearly_texts(history: V23History, with_14c: bool) -> list[str]:
    """The stocks, CO2 and transport of the yearly modes.

    As in the program, the flows are those of December alone, and the transport of ROM is the subsoil's.
    """
    co2 = history.co2[_DECEMBERS, CARBON_SETS].sum(axis=1)
    respired = [
        (f"{heading}l{layer + 1}", co2[:, layer, pool])
        for pool, heading in enumerate(("Fom", "Hum", "Rom"))
        for layer in LAYERS
    ]
    down = history.downward[_DECEMBERS, CARBON_SETS].sum(axis=1)
    moved = [("Fom", down[:, TOPSOIL, FOM]), ("Hum", down[:, TOPSOIL, HUM]), ("Rom", down[:, SUBSOIL, ROM])]
    return [
        _text(_yearly_amounts(history.stocks[_DECEMBERS], with_14c), header_end="", row_end="\t"),
        _text(respired, header_end="\t", row_end=""),
        _text(moved, header_end="\t", row_end=""),
    ]


def _monthly_amounts(stocks: Array) -> _Columns:
    """The columns of a monthly totalAmount.xls, from `stocks[month, set, layer, pool]`."""
    columns: _Columns = []
    for layer in LAYERS:
        for pool_set, set_heading in enumerate(_SET_HEADINGS):
            label = f"{set_heading}({layer + 1},1)"
            stray_ending = "C14" if layer == TOPSOIL and pool_set == MANURE_14C else ""
            pools = stocks[:, pool_set, layer]
            columns.append((f"fomc{label}{stray_ending}", pools[:, FOM]))
            columns.append((f"humc{label} and romc{label}", pools[:, _HUM_AND_ROM].sum(axis=1)))
        columns.append((f"Total layer {layer + 1}", stocks[:, CARBON_SETS, layer].sum(axis=(1, 2))))
    columns.append(("Total", stocks[:, CARBON_SETS].sum(axis=(1, 2, 3))))
    return columns


def _monthly_co2(co2: Array) -> _Columns:
    """The columns of a monthly C02.xls, from `co2[month, set, layer, pool]`."""
    columns: _Columns = []
    for pool_set, set_heading in enumerate(_SHORT_SET_HEADINGS):
        labels = [f"{set_heading}l{layer + 1}" for layer in LAYERS]
        for layer, label in enumerate(labels):
            columns.append((f"Fom{label}", co2[:, pool_set, layer, FOM]))
        for layer, label in enumerate(labels):
            columns.append((f"Hum{label} and Rom{label}", co2[:, pool_set, layer, _HUM_AND_ROM].sum(axis=1)))
    return columns


def texts(history: V23History, mode: int) -> Sequence[str]:
    """The content of each file that `targets` lists for this mode."""
    if mode != MONTHLY_MODE:
        return _yearly_texts(history, with_14c=mode == YEARLY_MODE)
    return [
        _text(_monthly_amounts(history.stocks), header_end="\t", row_end="\t"),
        _text(_monthly_co2(history.co2), header_end="\t", row_end="\t"),
    ]
