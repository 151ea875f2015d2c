"""Reads a scenario's parameter file, in which each value is known by the position of its line, not by its label."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from ..._errors import MessageLog, Where, quoted
from ..._model.parameters import Range
from ..._text.cells import NUMBER, Numbers
from ..._text.lines import Text
from .description import LAYERS, PLANT, SETS, Parameters, PoolSet
from .inputs import is_blank

PERCENT_MODERN_LINE = 6
_LINE_COUNT = 58
_UNREAD_LINE = 33  # It holds the HUM rate of plant 14C, for which the program takes that of plant carbon.
_ANY = Range()
_NOT_NEGATIVE = Range(0)
_SHARE = Range(0, 1, hint="It is a fraction, not percent.")
_RATE = Range(0, 100, hint="It is per month.")
_ROM_SHARE = Range(0, 0.372, hint="0.628 of HUM's loss is CO2.")


class _Value(NamedTuple):
    """A value that the file holds once."""

    title: str  # For messages.
    legal: Range
    position: int  # Of its line, from 1.


class _SetValue(NamedTuple):
    """A value that the file holds for each set of pools."""

    title: str
    legal: Range
    positions: tuple[int | None, ...]  # For plant, manure, plant 14C and manure 14C. None if the set lacks it.


_SET_VALUES = {
    "k_fom": _SetValue("the FOM rate", _RATE, (14, 25, 35, 47)),
    "k_hum": _SetValue("the HUM rate", _RATE, (12, 22, 12, 44)),
    "k_rom": _SetValue("the ROM rate", _RATE, (19, 30, 40, 52)),
    "clay": _SetValue("the clay content", _SHARE, (15, 26, 36, 48)),
    "t_f": _SetValue("tF", _SHARE, (16, 27, 37, 49)),
    "f_rom": _SetValue("the ROM fraction", _ROM_SHARE, (18, 29, 39, 51)),
    "f_hum": _SetValue("the HUM fraction", _SHARE, (None, 23, None, 45)),
    "decay": _SetValue("the radioactive decay", Range(0, 1), (None, None, 41, 53)),
}
"""The fields of `PoolSet`."""
_SITE_VALUES = {
    "carbon": _Value("the initial carbon", _NOT_NEGATIVE, 7),
    "cn": _Value("C/N", _NOT_NEGATIVE, 8),
    "percent_modern": _Value("the initial pM", _NOT_NEGATIVE, PERCENT_MODERN_LINE),
    "top_hum": _Value("the topsoil's HUM share", _SHARE, 5),
    "sub_hum": _Value("the subsoil's HUM share", _SHARE, 2),
    "top_fom": _Value("the topsoil's FOM share", _SHARE, 55),
    "sub_fom": _Value("the subsoil's FOM share", _SHARE, 56),
    "fom_share_14c": _Value("the FOM share of 14C", _SHARE, 58),
    "amendment": _Value("the amendment", _NOT_NEGATIVE, 9),
    "offset": _Value("the offset", _ANY, 3),
}


class _ParameterLine(NamedTuple):
    text: str
    where: Where


def _value_text(line: str) -> str:
    """The value of a `label TAB value` line, or "". Without a tab or semicolon, it is the number that ends the line."""
    for separator in "\t;":
        if separator in line.rstrip():
            _, *cells = line.split(separator)
            first_filled = next((cell for cell in cells if cell.strip()), "")
            return first_filled.strip().strip('"').strip()
    match = re.search(r"""[\s,=]"?([-+−]?[0-9.][^\s"]*?)"?[\s,]*$""", line)
    return match[1] if match else ""


def _has_every_number(lines: Sequence[_ParameterLine]) -> bool:
    """Whether a number stands at each position that the program reads."""
    if len(lines) < _LINE_COUNT:
        return False
    positions = {value.position for value in _SITE_VALUES.values()}
    positions |= {position for value in _SET_VALUES.values() for position in value.positions if position}
    return all(NUMBER.fullmatch(_value_text(lines[position - 1].text)) for position in positions)


def _counted_lines(text: Text) -> list[_ParameterLine]:
    """The lines that have a position. Blank ones do, as in the program, unless the file only fits without them."""
    lines = [_ParameterLine(line, text.at(number)) for number, line in enumerate(text.lines, 1)]
    filled_lines = [line for line in lines if not is_blank(line.text)]
    if not _has_every_number(lines) and _has_every_number(filled_lines):
        return filled_lines
    if len(lines) < _LINE_COUNT:
        raise text.at(max(len(lines), 1)).error(
            f"the file ends here, but C-TOOL 2.3 reads {_LINE_COUNT} lines by their position. Restore the missing ones."
        )
    return lines


def _read_value(value: _Value, lines: Sequence[_ParameterLine], numbers: Numbers, log: MessageLog) -> float:
    """The number on the value's line, or NaN if there is none. A missing or illegal number is logged as an error."""
    line = lines[value.position - 1]
    written = _value_text(line.text)
    if not written:
        log.error(
            line.where,
            f"{quoted(line.text)} should hold {value.title}, after a tab. Values are read by position: "
            "restore the line order.",
        )
        return math.nan
    number = numbers.parse(written, line.where, value.title)
    if value.legal.excludes(number):
        log.error(line.where, f"{value.title} is {written}. {value.legal.remedy()}")
    return number


def _read_set(pool_set: int, lines: Sequence[_ParameterLine], numbers: Numbers, log: MessageLog) -> PoolSet:
    """The parameters of one of the `SETS`."""
    fields = {}
    for name, value in _SET_VALUES.items():
        position = value.positions[pool_set]
        if position:
            fields[name] = _read_value(_Value(value.title, value.legal, position), lines, numbers, log)
    return PoolSet(**fields)


def _check_start_shares(parameters: Parameters, lines: Sequence[_ParameterLine], log: MessageLog) -> None:
    """Log an error for each layer in which HUM and FOM together start with more than the whole stock."""
    for layer, hum_name in zip(LAYERS, ("top_hum", "sub_hum"), strict=True):
        total = parameters.hum_shares[layer] + parameters.fom_shares[layer]
        if total > 1 + 1e-12:
            where = lines[_SITE_VALUES[hum_name].position - 1].where
            log.error(where, f"this layer's HUM and FOM shares sum to {total:g}. Keep their sum to 1 at most.")


def _warn_of_unread_rate(parameters: Parameters, lines: Sequence[_ParameterLine], log: MessageLog) -> None:
    """Warn if the soil starts with 14C, and the line that the program skips has another rate than the one it uses."""
    line = lines[_UNREAD_LINE - 1]
    written = _value_text(line.text).replace(",", ".")
    is_a_number = NUMBER.fullmatch(written) and written.isascii()
    if parameters.percent_modern and is_a_number and float(written) != parameters.sets[PLANT].k_hum:
        log.warn(line.where, "C-TOOL 2.3 never reads this rate. Plant 14C decays at the HUM rate of line 12.")


def read_parameters(text: Text, log: MessageLog) -> Parameters:
    """Read a parameter file. Faults in single values are logged, and only a file that is too short raises an error."""
    lines = _counted_lines(text)
    numbers = Numbers(log)
    plant, manure, plant_14c, manure_14c = (_read_set(pool_set, lines, numbers, log) for pool_set in SETS)
    site = {name: _read_value(value, lines, numbers, log) for name, value in _SITE_VALUES.items()}
    parameters = Parameters(
        sets=(plant, manure, plant_14c, manure_14c),
        carbon=site["carbon"],
        cn=site["cn"],
        percent_modern=site["percent_modern"],
        hum_shares=(site["top_hum"], site["sub_hum"]),
        fom_shares=(site["top_fom"], site["sub_fom"]),
        fom_share_14c=site["fom_share_14c"],
        amendment=site["amendment"],
        offset=site["offset"],
    )
    _check_start_shares(parameters, lines, log)
    _warn_of_unread_rate(parameters, lines, log)
    numbers.finish()
    return parameters
