"""The program's output files: tab-separated text, despite their names. Headers and stray tabs are as it wrote them."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..._arrays import Array
from .arithmetic import V23History
from .description import Scenario

_POOLS = ("fomc", "humc", "romc")
_SETS = ("Plant", "Manure", "PlantC14", "ManureC14")
_Columns = list[tuple[str, Array]]


def targets(scenario: Scenario, mode: int, parent: Path | None) -> list[Path]:
    folder = scenario.folder if parent is None else parent / scenario.name
    return [folder / name for name in ("totalAmount.xls", "C02.xls", "transport.xls")[: 2 if mode == 2 else 3]]


def _text(columns: _Columns, header_end: str, row_end: str) -> str:
    line = "\t".join(["%.15G"] * len(columns)) + row_end + "\n"
    values = np.column_stack([column for _, column in columns]) + 0.0
    body = (line * len(values)) % tuple(values.ravel().tolist())
    return (
        "\t".join(name for name, _ in columns)
        + header_end
        + "\n"
        + body.replace("NAN", "NaN").replace("INF", "Infinity")
    )


def _yearly(history: V23History, with_14c: bool) -> list[str]:
    stocks = history.stocks[11::12]
    amounts: _Columns = []
    for layer in range(2):
        place, total = f"({layer + 1},1)", stocks[:, :2, layer].sum(axis=(1, 2))
        for position, name in enumerate(_SETS if with_14c else _SETS[:2]):
            amounts += [(f"{pool}{name}{place}", stocks[:, position, layer, i]) for i, pool in enumerate(_POOLS)]
        if with_14c:
            with np.errstate(all="ignore"):
                amounts.append(("%", 100 * stocks[:, 2:, layer].sum(axis=(1, 2)) / total))
        amounts.append((f"total{place}", total))
    co2, down = (flow[11::12, :2].sum(axis=1) for flow in (history.co2, history.downward))
    released = [
        (f"{pool}l{layer + 1}", co2[:, layer, i]) for i, pool in enumerate(("Fom", "Hum", "Rom")) for layer in range(2)
    ]
    moved = [("Fom", down[:, 0, 0]), ("Hum", down[:, 0, 1]), ("Rom", down[:, 1, 2])]
    return [_text(amounts, "", "\t"), _text(released, "\t", ""), _text(moved, "\t", "")]


def _monthly(history: V23History) -> list[str]:
    stocks, co2 = history.stocks, history.co2
    amounts: _Columns = []
    for layer in range(2):
        for position, name in enumerate(_SETS):
            label, pools = f"{name}({layer + 1},1)", stocks[:, position, layer]
            amounts.append((f"fomc{label}" + ("C14" if (layer, position) == (0, 3) else ""), pools[:, 0]))
            amounts.append((f"humc{label} and romc{label}", pools[:, 1:].sum(axis=1)))
        amounts.append((f"Total layer {layer + 1}", stocks[:, :2, layer].sum(axis=(1, 2))))
    amounts.append(("Total", stocks[:, :2].sum(axis=(1, 2, 3))))
    released: _Columns = []
    for position, name in enumerate(("P", "M", "C14P", "C14M")):
        released += [(f"Fom{name}l{n}", co2[:, position, n - 1, 0]) for n in (1, 2)]
        released += [(f"Hum{name}l{n} and Rom{name}l{n}", co2[:, position, n - 1, 1:].sum(axis=1)) for n in (1, 2)]
    return [_text(amounts, "\t", "\t"), _text(released, "\t", "\t")]


def texts(history: V23History, mode: int) -> Sequence[str]:
    """The content of each of `targets`."""
    return _monthly(history) if mode == 2 else _yearly(history, with_14c=mode == 0)
