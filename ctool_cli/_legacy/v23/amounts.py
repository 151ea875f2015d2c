"""Reads a totalAmount.xls, whether the original program or ctool wrote it."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._arrays import Array
from ..._errors import MessageLog, Where
from ..._text.cells import Numbers
from ..._text.lines import read_text
from .description import LAYERS, SUBSOIL, TOPSOIL

# The pool that a column belongs to, by the start of its heading. Monthly output has HUM and ROM together.
_YEARLY_POOLS = {"fomc": "FOM", "humc": "HUM", "romc": "ROM"}
_MONTHLY_POOLS = {"fomc": "FOM", "humc": "HUM+ROM", "romc": "HUM+ROM"}


class Amounts(NamedTuple):
    """The stocks in a totalAmount.xls, in t C/ha, with the carbon from plants and from manure added up."""

    time: Array  # [row]: years from the start.
    pools: dict[str, Array]  # [row, layer]: each pool's carbon.
    radiocarbon: Array  # [row, layer]: the 14C of all pools, or 0 if the file has none.


def _read_pool_columns(
    path: Path, header: list[str], lines: list[list[str]], log: MessageLog
) -> list[tuple[str, Array]]:
    """The heading and numbers of each column that holds a pool. `lines` has the cells of the lines below the header."""
    numbers = Numbers(log, comma_expected=True)
    headings = {position: name for position, name in enumerate(header) if name.startswith(tuple(_YEARLY_POOLS))}
    rows = []
    for number, cells in enumerate(lines, 2):
        if any(cells):
            padded = cells + [""] * len(header)
            where = Where(path, number)
            rows.append([numbers.parse(padded[position], where, name) for position, name in headings.items()])
    log.raise_errors()
    return list(zip(headings.values(), np.array(rows).T, strict=True))


def read_amounts(path: Path, log: MessageLog) -> Amounts:
    """Read a yearly or monthly totalAmount.xls, which is tab-separated text."""
    cells = [line.rstrip("\t").split("\t") for line in read_text(path, log).lines]
    header, *lines = cells or [[""]]
    row_count = sum(any(line) for line in lines)
    if not header[0].startswith("fomcPlant") or not row_count:
        raise Where(path, 1).error("this is not the totalAmount.xls of C-TOOL 2.3. Plot its folder instead.")

    is_monthly = "Total" in header
    pool_names = _MONTHLY_POOLS if is_monthly else _YEARLY_POOLS
    pools = {name: np.zeros((row_count, len(LAYERS))) for name in pool_names.values()}
    radiocarbon = np.zeros((row_count, len(LAYERS)))
    for heading, column in _read_pool_columns(path, header, lines, log):
        layer = SUBSOIL if "(2,1)" in heading else TOPSOIL
        stock = radiocarbon if "C14" in heading else pools[pool_names[heading[:4]]]
        stock[:, layer] += column
    rows_a_year = 12 if is_monthly else 1
    return Amounts(time=np.arange(1, row_count + 1) / rows_a_year, pools=pools, radiocarbon=radiocarbon)
