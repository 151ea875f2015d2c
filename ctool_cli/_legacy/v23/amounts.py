"""Reads a totalAmount.xls, whether the original program or ctool wrote it."""

from pathlib import Path

import numpy as np

from ..._arrays import Array
from ..._errors import MessageLog, Where
from ..._text.cells import Numbers
from ..._text.lines import read_text


def read_amounts(path: Path, log: MessageLog) -> tuple[Array, dict[str, Array], Array]:
    """Years from the start, each pool's carbon as [row, layer], and the layers' 14C."""
    header, *lines = [line.rstrip("\t").split("\t") for line in read_text(path, log).lines] or [[""]]
    if not header[0].startswith("fomcPlant") or not any(any(line) for line in lines):
        raise Where(path, 1).error("this is not the totalAmount.xls of C-TOOL 2.3. Plot its folder instead.")
    numbers, rows = Numbers(log, comma_expected=True), []
    wanted = [(position, name) for position, name in enumerate(header) if name.startswith(("fomc", "humc", "romc"))]
    for number, cells in enumerate(lines, 2):
        if any(cells):
            where, cells = Where(path, number), cells + [""] * len(header)
            rows.append([numbers.parse(cells[position], where, name) for position, name in wanted])
    log.raise_errors()

    monthly = "Total" in header
    titles = {"fomc": "FOM", "humc": "HUM+ROM"} if monthly else {"fomc": "FOM", "humc": "HUM", "romc": "ROM"}
    pools, radiocarbon = {title: np.zeros((len(rows), 2)) for title in titles.values()}, np.zeros((len(rows), 2))
    for (_, name), column in zip(wanted, np.array(rows).T, strict=True):
        (radiocarbon if "C14" in name else pools[titles.get(name[:4], titles["humc"])])[:, int("(2,1)" in name)] += (
            column
        )
    return np.arange(1, len(rows) + 1) / (12 if monthly else 1), pools, radiocarbon
