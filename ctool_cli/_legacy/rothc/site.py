"""Reads RothC's input file, whose lines are found by their position."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ... import _limits
from ..._arrays import Array, Indices
from ..._errors import MessageLog, Where, counted
from ..._frozen import frozen
from ..._setups.series import checks
from ..._text.lines import Text, read_text
from ..._text.places import Lines
from .layouts import SHARES, SOIL, as_rothc_reads, layout_of
from .records import leading_numbers, read_record

POOLS = ("DPM", "RPM", "BIO", "HUM")
_MANURE_SHARES = (0.49, 0.49, 0.0, 0.02)
_DRY_SOIL = ("silt", "BD", "OC", "minRM_Moist")
_WHOLE = ("opt_RMmoist", "opt_SMDbare", "nsteps", "year", "month", "PC")
_RANGES: dict[str, tuple[float, float, str]] = {
    "opt_RMmoist": (1, 3, ""),
    "opt_SMDbare": (1, 2, ""),
    "clay": (0, 100, "It is in percent."),
    "depth": (1, 1000, "It is in cm."),
    "iom": (0, 10_000, "It is in t C/ha."),
    "nsteps": (12, _limits.STEPS, "It counts the rows, with the 12 of the equilibrium year."),
    "silt": (0.01, 100, "It is in percent."),
    "BD": (0.05, 2.65, "It is in g/cm3."),
    "OC": (0.01, 60, "It is in percent."),
    "minRM_Moist": (0, 1, ""),
    "year": (-1e9, 1e9, ""),
    "modern": (0, 1e4, "It is in percent."),
    "Rain": (0, 9000, "It is in mm; replace a missing-value code with a real value."),
    "Evap": (-98, 2000, "It is in mm; replace a missing-value code with a real value."),
    "C_inp": (0, 500, "It is in t C/ha."),
    "FYM": (0, 500, "It is in t C/ha."),
    "PC": (0, 1, "It is 1 for covered soil, and 0 for bare."),
    "DPM_RPM": (0, 1e6, ""),
    **dict.fromkeys(SHARES, (0, 1, "It is a share.")),
}


@frozen
class RothcSite:
    """The first 12 rows are the year that is repeated to equilibrium."""

    path: Path
    version: str
    soil: dict[str, float]  # The options and the soil's values, by the program's names.
    soil_line: Where
    rows: dict[str, Array]
    plant: Array  # [row, pool], t C/ha
    manure: Array

    @property
    def years(self) -> Indices:
        return self.rows["year"].astype(np.int64)


def _check(columns: Mapping[str, Array], lines: Lines, log: MessageLog) -> None:
    for name, values in columns.items():
        low, high, hint = _RANGES.get(name, (-np.inf, np.inf, ""))
        bad = ~((values >= low) & (values <= high)) | ((values != np.round(values)) & (name in _WHOLE))
        wanted = f"It must be {'a whole number ' * (name in _WHOLE)}from {low:g} to {high:g}. {hint}".strip()

        def message(row: int, name: str = name, wanted: str = wanted) -> str:
            return f"{name} is {columns[name][row]:g}. {wanted}"

        lines.refuse(bad, log, message)


def _values(text: Text, number: int, names: tuple[str, ...], log: MessageLog) -> dict[str, float]:
    numbers = read_record(text, number, names)[0]
    columns = {name: np.array([value]) for name, value in zip(names, numbers, strict=True)}
    _check(columns, Lines(text.at(), np.array([number])), log)
    log.raise_errors()
    return dict(zip(names, numbers, strict=True))


def _rows(
    text: Text, number: int, count: int, names: tuple[str, ...], log: MessageLog
) -> tuple[dict[str, Array], Lines]:
    rows, starts = list[list[float]](), []
    while True:
        while number <= len(text.lines) and not text.lines[number - 1].strip(", \t"):
            number += 1
        if len(rows) == count or number > len(text.lines):
            break
        starts.append(number)
        row, number = read_record(text, number, names)
        rows.append(row)
    if len(rows) < count:
        raise text.at().error(f"nsteps is {count}, but there are {counted(len(rows), 'row')}. Correct it, or add rows.")
    if unused := sum(len(leading_numbers(line)) >= len(names) for line in text.lines[number - 1 :]):
        log.warn(text.at(number), f"nsteps is {count}, so {counted(unused, 'row')} from here on are not used.")
    return dict(zip(names, np.array(rows).T, strict=True)), Lines(text.at(), np.array(starts))


def _shared_out(amounts: Array, shares: Array, title: str, lines: Lines, log: MessageLog) -> Array:
    """The program uses shares as they are, and so makes or loses carbon if they do not sum to 1."""
    totals = shares.sum(axis=1)
    miss = np.where(amounts > 0, np.abs(totals - 1), 0)

    def message(row: int) -> str:
        return f"the shares of the {title} sum to {totals[row]:g}. Make them sum to 1."

    lines.refuse(miss > 0.0501, log, message)
    lines.doubt((miss > 0.0011) & (miss <= 0.0501), log, message)
    return amounts[:, None] * shares


def _doubt_rows(rows: Mapping[str, Array], lines: Lines, log: MessageLog) -> None:
    counted_month = np.arange(len(lines.numbers)) % 12 + 1
    lines.doubt(
        rows["month"] != counted_month,
        log,
        lambda i: (
            f"the month is {rows['month'][i]:g}, but RothC counts the rows, and takes this for month "
            f"{counted_month[i]}. Look for a missing row."
        ),
    )
    modern = rows["modern"]
    lines.doubt((modern > 0) & (modern < 2.5), log, lambda i: f"modern is {modern[i]:g}. It is in percent.")
    if (rows["Tmp"][:12] < -5).all() and (rows["C_inp"] + rows["FYM"])[:12].any():
        log.error(lines.at(0), "all of the first 12 months are below -5 °C, so there is no equilibrium. Check them.")


def _doubt_titles(text: Text, line: int, names: Sequence[str], log: MessageLog) -> None:
    """The program reads the numbers of this `line` by their position, whatever the titles above it say."""
    own = [name.lower() for name in names]
    titles = [title for title in re.findall(r"\w+", "".join(text.lines[line - 2 : line - 1]).lower()) if title in own]
    if len(set(titles)) == len(titles) > 2 and titles != sorted(titles, key=own.index):
        log.warn(
            text.at(line - 1),
            f"these titles are in another order than RothC reads the numbers in: {', '.join(names)}. Check them.",
        )


def read_site(path: Path, log: MessageLog) -> RothcSite:
    text = as_rothc_reads(read_text(path, log))
    layout = layout_of(text)
    soil, line = {"opt_RMmoist": 1.0, "opt_SMDbare": 1.0}, layout.soil_line
    if layout.options_line:
        soil = _values(text, layout.options_line, tuple(soil), log)
    soil |= _values(text, line, SOIL + _DRY_SOIL * (soil["opt_RMmoist"] != 1), log)
    if soil["opt_RMmoist"] != 1 and (soil["clay"] < 0.01 or soil["clay"] + soil["silt"] > 100.5):
        raise text.at(line).error(
            "with this opt_RMmoist, clay must be above 0, and clay and silt at most 100 % together."
        )
    _doubt_titles(text, line, SOIL, log)
    _doubt_titles(text, layout.first_row_line, layout.columns, log)
    if 0 < soil["clay"] < 1:
        log.warn(text.at(line), f"clay is {soil['clay']:g}. It is in percent, not a fraction.")

    rows, lines = _rows(text, layout.first_row_line, int(soil["nsteps"]), layout.columns, log)
    rows.setdefault("month", np.resize(np.arange(1.0, 13.0), len(lines.numbers)))
    _check(rows, lines, log)
    checks.temperature_in_degrees(rows["Tmp"], lines, log)
    _doubt_rows(rows, lines, log)
    log.raise_errors()
    plant, manure = np.zeros((len(lines.numbers), len(POOLS))), np.tile(_MANURE_SHARES, (len(lines.numbers), 1))
    if layout.version == "2.1":
        plant[:, :2], manure = np.hsplit(np.column_stack([rows[name] for name in SHARES]), [2])
    else:
        plant[:, 0], plant[:, 1] = rows["DPM_RPM"] / (rows["DPM_RPM"] + 1), 1 / (rows["DPM_RPM"] + 1)
    plant = _shared_out(rows["C_inp"], plant, "plant carbon", lines, log)
    manure = _shared_out(rows["FYM"], manure, "amendment", lines, log)
    log.raise_errors()
    return RothcSite(path, layout.version, soil, text.at(line), rows, plant, manure)
