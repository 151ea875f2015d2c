"""Reads a scenario's three files."""

import math
import re
from collections.abc import Sequence

import numpy as np

from ..._arrays import Array
from ..._errors import MessageLog, Where, quoted
from ..._model.parameters import Range
from ..._setups.series import checks
from ..._text.cells import NUMBER, Numbers
from ..._text.lines import Text
from ..._text.places import Lines
from ..._text.rows import split
from .description import Parameters, PoolSet

_PARAMETER_LINES = 58
_ANY, _POSITIVE, _SHARE = Range(), Range(0), Range(0, 1, hint="It is a fraction, not percent.")
_RATE = Range(0, 100, hint="It is per month.")
# For each field of PoolSet: its title, its range, and its line for plant, manure, plant 14C and manure 14C.
# Plant 14C takes the HUM rate of line 12: the program never reads line 33.
_SET_LINES: dict[str, tuple[str, Range, tuple[int | None, ...]]] = {
    "k_fom": ("the FOM rate", _RATE, (14, 25, 35, 47)),
    "k_hum": ("the HUM rate", _RATE, (12, 22, 12, 44)),
    "k_rom": ("the ROM rate", _RATE, (19, 30, 40, 52)),
    "clay": ("the clay content", _SHARE, (15, 26, 36, 48)),
    "t_f": ("tF", _SHARE, (16, 27, 37, 49)),
    "f_rom": ("the ROM fraction", Range(0, 0.372, hint="0.628 of HUM's loss is CO2."), (18, 29, 39, 51)),
    "f_hum": ("the HUM fraction", _SHARE, (None, 23, None, 45)),
    "decay": ("the radioactive decay", Range(0, 1), (None, None, 41, 53)),
}
_INPUT_COLUMNS = ("topsoil plant carbon", "subsoil plant carbon", "manure carbon", "plant pM", "manure pM")


def is_blank(line: str) -> bool:
    return not line.replace("\xa0", " ").strip(' \t;,"')


def second_field(line: str) -> str:
    """The value of a `label TAB value` line. Without a tab, whatever follows the label."""
    for separator in "\t;":
        if separator in line.rstrip():
            return next((cell for cell in line.split(separator)[1:] if cell.strip()), "").strip().strip('"').strip()
    match = re.search(r"""[\s,=]"?([-+−]?[0-9.][^\s"]*?)"?[\s,]*$""", line)
    return match[1] if match else ""


def read_parameters(text: Text, log: MessageLog) -> Parameters:
    """The file is positional. Blank lines count, as in the program, unless it only makes sense without them."""
    lines = list(enumerate(text.lines, 1))
    wanted = {2, 3, 5, 6, 7, 8, 9, 55, 56, 58} | {n for _, _, places in _SET_LINES.values() for n in places if n}

    def fits(candidate: list[tuple[int, str]]) -> bool:
        return len(candidate) >= _PARAMETER_LINES and all(
            NUMBER.fullmatch(second_field(candidate[n - 1][1])) for n in wanted
        )

    if not fits(lines) and fits(filled := [pair for pair in lines if not is_blank(pair[1])]):
        lines = filled
    if len(lines) < _PARAMETER_LINES:
        raise text.at(max(len(lines), 1)).error(
            f"the file ends here, but C-TOOL 2.3 reads {_PARAMETER_LINES} lines by their position. "
            "Restore the missing ones."
        )
    numbers = Numbers(log)

    def value(position: int, title: str, legal: Range) -> float:
        number, line = lines[position - 1]
        field = second_field(line)
        if not field:
            log.error(
                text.at(number),
                f"{quoted(line)} should hold {title}, after a tab. Values are read by position: "
                "restore the line order.",
            )
            return math.nan
        found = numbers.parse(field, text.at(number), title)
        if legal.excludes(found):
            log.error(text.at(number), f"{title} is {field}. {legal.remedy()}")
        return found

    plant, manure, plant_14c, manure_14c = (
        PoolSet(
            **{name: value(n, title, legal) for name, (title, legal, places) in _SET_LINES.items() if (n := places[i])}
        )
        for i in range(4)
    )
    parameters = Parameters(
        sets=(plant, manure, plant_14c, manure_14c),
        carbon=value(7, "the initial carbon", _POSITIVE),
        cn=value(8, "C/N", _POSITIVE),
        percent_modern=value(6, "the initial pM", _POSITIVE),
        hum_shares=(value(5, "the topsoil's HUM share", _SHARE), value(2, "the subsoil's HUM share", _SHARE)),
        fom_shares=(value(55, "the topsoil's FOM share", _SHARE), value(56, "the subsoil's FOM share", _SHARE)),
        fom_share_14c=value(58, "the FOM share of 14C", _SHARE),
        amendment=value(9, "the amendment", _POSITIVE),
        offset=value(3, "the offset", _ANY),
    )
    for hum, fom, position in zip(parameters.hum_shares, parameters.fom_shares, (5, 2), strict=True):
        if hum + fom > 1 + 1e-12:
            where = text.at(lines[position - 1][0])
            log.error(where, f"this layer's HUM and FOM shares sum to {hum + fom:g}. Keep their sum to 1 at most.")
    unread = second_field(lines[32][1]).replace(",", ".")
    if parameters.percent_modern and NUMBER.fullmatch(unread) and unread.isascii() and float(unread) != plant.k_hum:
        log.warn(
            text.at(lines[32][0]), "C-TOOL 2.3 never reads this rate. Plant 14C decays at the HUM rate of line 12."
        )
    numbers.finish()
    return parameters


def _check_header(cells: Sequence[str], where: Where, log: MessageLog) -> None:
    for word, position in (("sub", 2), ("manure", 3)):
        found = next((i for i, cell in enumerate(cells) if word in cell.lower()), position)
        if len(cells) >= 6 and found != position:
            log.warn(where, f"the header suggests another order than is read: year, {', '.join(_INPUT_COLUMNS)}.")


def read_inputs(text: Text, log: MessageLog) -> tuple[int, Array]:
    """The first year's label, and a row for each simulated year."""
    numbers = Numbers(log)
    years: list[int] = []
    rows: list[list[float]] = []
    header_seen = False
    for number, line in enumerate(text.lines, 1):
        where = text.at(number)
        if is_blank(line):
            header_seen |= number == 1
            continue
        cells, separator = split(line.strip())
        is_data = bool(cells) and bool(NUMBER.fullmatch(cells[0]))
        if "\t" in line.strip():
            cells = [cell.strip().strip('"') for cell in line.split("\t")]
        if line.startswith(("\t", ";")):
            if is_data:
                log.warn(where, "the line has no year, so it is skipped, as in C-TOOL 2.3.")
        elif not rows and not is_data and sum(bool(NUMBER.fullmatch(cell)) for cell in cells) < 3:
            header_seen = True
            _check_header(re.split("[\t;,]", line), where, log)
        elif not header_seen:
            header_seen = True
            log.error(
                where, f"{quoted(line)} is data, but C-TOOL 2.3 skips the first line. Put a header line above it."
            )
        elif len(cells) < 6 or (separator == "," and len(cells) > 6):
            log.error(where, f"{quoted(line)} should be a year and five numbers: {', '.join(_INPUT_COLUMNS)}.")
        else:
            numbers.comma_expected |= separator == ";"
            year = numbers.whole(cells[0], where, "the year") or 0
            if years and year != years[-1] + 1 and len(years) == years[-1] + 1 - years[0]:
                log.warn(
                    where, f"year {year} follows {years[-1]}. Each line is simulated as the next year all the same."
                )
            years.append(year)
            rows.append(
                [numbers.parse(cell, where, title) for cell, title in zip(cells[1:], _INPUT_COLUMNS, strict=False)]
            )
            for found, title in zip(rows[-1], _INPUT_COLUMNS, strict=True):
                if found < 0:
                    log.error(where, f"{title} is {found:g}. It must be 0 or more.")
    numbers.finish()
    if not rows:
        raise text.at().error("the file has no years. Below a header line, write a year and five numbers on each line.")
    return years[0], np.array(rows)


def read_temperatures(text: Text, log: MessageLog) -> Array:
    numbers = Numbers(log)
    found: dict[int, str] = {}
    for number, line in enumerate(text.lines, 1):
        if is_blank(line) or (not found and len(line) > 4 and not re.match(r'[\s"]*(?:[-+−.]*[0-9]|#[A-Z])', line)):
            continue
        if found and number - 1 not in found:
            log.warn(text.at(number - 1), "the blank line is skipped. If it is a missing month, fill it in.")
        found[number] = line.strip().rstrip(" \t;,").strip('"')
    lines = Lines(text.at(), np.array(list(found)))
    temperatures = numbers.column(list(found.values()), lines, "the temperature")
    numbers.finish()
    checks.climate(temperatures, None, (1, 0), lambda _: lines, log)
    return temperatures
