"""Reads RothC's input file, whose lines are found by their position."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ... import _limits
from ..._arrays import Array, Indices
from ..._errors import MessageLog, Where, counted
from ..._frozen import frozen
from ..._setups.series import checks
from ..._text.lines import Text, read_text
from ..._text.places import RowPlaces
from .layouts import AMENDMENT_SHARES, PLANT_SHARES, SHARES, SOIL, RothcLayout, as_rothc_reads, layout_of
from .records import is_blank, leading_numbers, read_record

POOLS = ("DPM", "RPM", "BIO", "HUM")
"""The pools that decay. IOM, which does not, comes after them."""
EQUILIBRIUM_ROWS = slice(12)
"""The first year's rows, which are repeated to equilibrium."""
FORWARD_ROWS = slice(12, None)
"""The months that are simulated from that equilibrium. There may be none."""

_MANURE_SHARES = (0.49, 0.49, 0.0, 0.02)  # For each of the pools, before version 2.1.
_DEFAULT_OPTIONS = {"opt_RMmoist": 1.0, "opt_SMDbare": 1.0}
_DRY_SOIL = ("silt", "BD", "OC", "minRM_Moist")  # Further values on the soil line, unless opt_RMmoist is 1.
_WHOLE = ("opt_RMmoist", "opt_SMDbare", "nsteps", "year", "month", "PC")
_DOUBTED_MISS = 0.0011  # Shares whose sum is further than this from 1 get a warning.
_REFUSED_MISS = 0.0501  # Those further than this get an error.
_COLDEST_DECAY = -5  # °C. Nothing decays below it.


class _AllowedRange(NamedTuple):
    """The values that a number may have, and a sentence to help with one that lies outside them."""

    low: float = -np.inf
    high: float = np.inf
    hint: str = ""


_LIMITS = {
    "opt_RMmoist": _AllowedRange(1, 3),
    "opt_SMDbare": _AllowedRange(1, 2),
    "clay": _AllowedRange(0, 100, "It is in percent."),
    "depth": _AllowedRange(1, 1000, "It is in cm."),
    "iom": _AllowedRange(0, 10_000, "It is in t C/ha."),
    "nsteps": _AllowedRange(12, _limits.STEPS, "It counts the rows, with the 12 of the equilibrium year."),
    "silt": _AllowedRange(0.01, 100, "It is in percent."),
    "BD": _AllowedRange(0.05, 2.65, "It is in g/cm3."),
    "OC": _AllowedRange(0.01, 60, "It is in percent."),
    "minRM_Moist": _AllowedRange(0, 1),
    "year": _AllowedRange(-1e9, 1e9),
    "modern": _AllowedRange(0, 1e4, "It is in percent."),
    "Rain": _AllowedRange(0, 9000, "It is in mm; replace a missing-value code with a real value."),
    "Evap": _AllowedRange(-98, 2000, "It is in mm; replace a missing-value code with a real value."),
    "C_inp": _AllowedRange(0, 500, "It is in t C/ha."),
    "FYM": _AllowedRange(0, 500, "It is in t C/ha."),
    "PC": _AllowedRange(0, 1, "It is 1 for covered soil, and 0 for bare."),
    "DPM_RPM": _AllowedRange(0, 1e6),
    **dict.fromkeys(SHARES, _AllowedRange(0, 1, "It is a share.")),
}


@frozen
class RothcSite:
    """The content of a RothC input file, which has a row for each month."""

    path: Path
    version: str  # "1.0", "2.0" or "2.1".
    soil: dict[str, float]  # The options and the soil's values, by the program's names.
    soil_line: Where
    rows: dict[str, Array]  # [row]: each column, by the program's name.
    plant: Array  # [row, pool]: the plant carbon that enters each of the `POOLS`, in t C/ha.
    manure: Array  # [row, pool]: the same for manure, which version 2.1 calls an amendment.

    @property
    def years(self) -> Indices:
        """The year that each row is labelled with."""
        return self.rows["year"].astype(np.int64)

    @property
    def forward_months(self) -> int:
        """How many rows follow those of the equilibrium."""
        return len(self.rows["year"][FORWARD_ROWS])


def _check_range(name: str, values: Array, lines: RowPlaces, log: MessageLog) -> None:
    """Log an error where the `values` of the column or soil value `name` are not ones that it can have."""
    limits = _LIMITS.get(name, _AllowedRange())
    is_legal = (values >= limits.low) & (values <= limits.high)
    kind = ""
    if name in _WHOLE:
        is_legal &= values == np.round(values)
        kind = "a whole number "
    wanted = f"It must be {kind}from {limits.low:g} to {limits.high:g}. {limits.hint}".strip()
    lines.refuse(~is_legal, log, lambda row: f"{name} is {values[row]:g}. {wanted}")


def _read_values(text: Text, number: int, names: tuple[str, ...], log: MessageLog) -> dict[str, float]:
    """Read the named values from the line `number` on, and raise an error if any is out of range."""
    numbers, _ = read_record(text, number, names)
    values = dict(zip(names, numbers, strict=True))
    for name, value in values.items():
        _check_range(name, np.array([value]), RowPlaces(text.at(), np.array([number])), log)
    log.raise_errors()
    return values


def _read_soil(text: Text, layout: RothcLayout, log: MessageLog) -> dict[str, float]:
    """The two moisture options, and the values of the soil line, which has more of them for dry soils."""
    options = _DEFAULT_OPTIONS
    if layout.options_line:
        options = _read_values(text, layout.options_line, tuple(_DEFAULT_OPTIONS), log)
    if options["opt_RMmoist"] == 1:
        return options | _read_values(text, layout.soil_line, SOIL, log)
    soil = _read_values(text, layout.soil_line, SOIL + _DRY_SOIL, log)
    if soil["clay"] < 0.01 or soil["clay"] + soil["silt"] > 100.5:
        raise text.at(layout.soil_line).error(
            "with this opt_RMmoist, clay must be above 0, and clay and silt at most 100 % together."
        )
    return options | soil


def _next_filled_line(text: Text, number: int) -> int:
    """The number of the first line from `number` on that is not blank. It is beyond the last if there is none."""
    while number <= len(text.lines) and is_blank(text.lines[number - 1]):
        number += 1
    return number


def _read_rows(text: Text, layout: RothcLayout, count: int, log: MessageLog) -> tuple[dict[str, Array], RowPlaces]:
    """The columns of the first `count` rows, and the line on which each row begins. Further rows get a warning."""
    rows: list[list[float]] = []
    first_lines = []
    number = _next_filled_line(text, layout.first_row_line)
    while len(rows) < count and number <= len(text.lines):
        first_lines.append(number)
        row, number = read_record(text, number, layout.columns)
        rows.append(row)
        number = _next_filled_line(text, number)
    if len(rows) < count:
        raise text.at().error(f"nsteps is {count}, but there are {counted(len(rows), 'row')}. Correct it, or add rows.")
    unused = sum(len(leading_numbers(line)) >= len(layout.columns) for line in text.lines[number - 1 :])
    if unused:
        log.warn(text.at(number), f"nsteps is {count}, so {counted(unused, 'row')} from here on are not used.")

    columns = dict(zip(layout.columns, np.array(rows).T, strict=True))
    columns.setdefault("month", np.resize(np.arange(1.0, 13.0), count))
    return columns, RowPlaces(text.at(), np.array(first_lines))


def _check_rows(rows: Mapping[str, Array], lines: RowPlaces, log: MessageLog) -> None:
    """Log errors for values that cannot be simulated, and warnings for those that look like slips."""
    for name, values in rows.items():
        _check_range(name, values, lines, log)
    checks.temperature_in_degrees(rows["Tmp"], lines, log)

    counted_month = np.arange(len(lines.numbers)) % 12 + 1

    def wrong_month(row: int) -> str:
        return (
            f"the month is {rows['month'][row]:g}, but RothC counts the rows, and takes this for month "
            f"{counted_month[row]}. Look for a missing row."
        )

    lines.doubt(rows["month"] != counted_month, log, wrong_month)
    modern = rows["modern"]
    looks_like_a_fraction = (modern > 0) & (modern < 2.5)
    lines.doubt(looks_like_a_fraction, log, lambda row: f"modern is {modern[row]:g}. It is in percent.")
    is_always_frozen = (rows["Tmp"][EQUILIBRIUM_ROWS] < _COLDEST_DECAY).all()
    gets_carbon = (rows["C_inp"] + rows["FYM"])[EQUILIBRIUM_ROWS].any()
    if is_always_frozen and gets_carbon:
        log.error(lines.at(0), "all of the first 12 months are below -5 °C, so there is no equilibrium. Check them.")


def _doubt_titles(text: Text, number: int, names: Sequence[str], log: MessageLog) -> None:
    """Warn if the titles above the line `number` have three or more of the `names`, but in another order.

    The program reads the numbers by their position, whatever the titles say.
    """
    expected = [name.lower() for name in names]
    title_line = "".join(text.lines[number - 2 : number - 1])  # Empty if the file ends before it.
    titles = [word for word in re.findall(r"\w+", title_line.lower()) if word in expected]
    are_clear = len(titles) > 2 and len(set(titles)) == len(titles)
    if are_clear and titles != sorted(titles, key=expected.index):
        log.warn(
            text.at(number - 1),
            f"these titles are in another order than RothC reads the numbers in: {', '.join(names)}. Check them.",
        )


def _pool_shares(rows: Mapping[str, Array], version: str) -> tuple[Array, Array]:
    """The shares of the plant carbon, and of the manure, that enter each pool. Both are [row, pool]."""
    count = len(rows["year"])
    if version == "2.1":
        to_dpm, to_rpm = (rows[name] for name in PLANT_SHARES)
        manure = np.column_stack([rows[name] for name in AMENDMENT_SHARES])
    else:
        ratio = rows["DPM_RPM"]
        to_dpm = ratio / (ratio + 1)
        to_rpm = 1 / (ratio + 1)
        manure = np.tile(_MANURE_SHARES, (count, 1))
    nothing = np.zeros(count)
    return np.column_stack([to_dpm, to_rpm, nothing, nothing]), manure


def _shared_out(amounts: Array, shares: Array, title: str, lines: RowPlaces, log: MessageLog) -> Array:
    """The `amounts[row]` times their `shares[row, pool]`, with a message, naming the `title`, where those miss 1.

    The program uses shares as they are, and so makes or loses carbon if they do not sum to 1.
    """
    totals = shares.sum(axis=1)
    miss = np.where(amounts > 0, np.abs(totals - 1), 0)

    def message(row: int) -> str:
        return f"the shares of the {title} sum to {totals[row]:g}. Make them sum to 1."

    lines.refuse(miss > _REFUSED_MISS, log, message)
    lines.doubt((miss > _DOUBTED_MISS) & (miss <= _REFUSED_MISS), log, message)
    return amounts[:, None] * shares


def read_site(path: Path, log: MessageLog) -> RothcSite:
    """Read and check a RothC input file of any version. Raises an `InputError` if it has faults."""
    text = as_rothc_reads(read_text(path, log))
    layout = layout_of(text)
    soil = _read_soil(text, layout, log)
    soil_line = text.at(layout.soil_line)
    _doubt_titles(text, layout.soil_line, SOIL, log)
    _doubt_titles(text, layout.first_row_line, layout.columns, log)
    if 0 < soil["clay"] < 1:
        log.warn(soil_line, f"clay is {soil['clay']:g}. It is in percent, not a fraction.")

    rows, lines = _read_rows(text, layout, int(soil["nsteps"]), log)
    _check_rows(rows, lines, log)
    log.raise_errors()
    plant_shares, manure_shares = _pool_shares(rows, layout.version)
    plant = _shared_out(rows["C_inp"], plant_shares, "plant carbon", lines, log)
    manure = _shared_out(rows["FYM"], manure_shares, "amendment", lines, log)
    log.raise_errors()
    return RothcSite(
        path=path, version=layout.version, soil=soil, soil_line=soil_line, rows=rows, plant=plant, manure=manure
    )
