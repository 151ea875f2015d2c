"""Chooses the column that gives PET, in a table that is no service's download."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from ..._errors import MessageLog, quoted
from ..._setups.series import quantities
from ..._text.headings import words
from ..._text.lines import Text
from ..._text.records import Header
from .layouts import without_unit
from .sheet import legend_of, lines_above

EVAPORATIONS = ("pet", "pan")
"""The quantities that give potential evapotranspiration."""


class EvaporationChoice(NamedTuple):
    """What becomes of a table's columns of evaporation."""

    columns: dict[str, Sequence[str]]  # The heading that is read, under "pet" or "pan". Empty if none is.
    warned_of: Sequence[str] = ()  # The headings that a warning has named.


def _headings_by_kind(text: Text, header: Header) -> dict[str | None, list[str]]:
    """The headings by their `evaporation_kind`. Where a heading does not say which kind it is, its legend may."""
    by_kind: dict[str | None, list[str]] = defaultdict(list)
    for name in header.names:
        kind = quantities.evaporation_kind(name)
        if kind == "unclear":
            legend = legend_of(without_unit(name), lines_above(header, text))
            kind = quantities.evaporation_kind(f"{name} {legend}") or kind
        by_kind[kind].append(name)
    return by_kind


def _refuse_two(names: Sequence[str], options: str, header: Header) -> None:
    """Raise if several headings could give the PET. The message offers the `options` for choosing one."""
    if len(names) > 1:
        raise header.where.error(
            f"both {quoted(names[0])} and {quoted(names[1])} could be the PET. Choose one with {options}."
        )


def choose_evaporation(text: Text, header: Header, log: MessageLog) -> EvaporationChoice:
    """Choose the column of potential evaporation, or else that of a pan.

    Without either, actual evaporation is left out, and one of an unclear kind is taken as potential unless it is
    called "evap". Each of those gets a warning.
    """
    by_kind = _headings_by_kind(text, header)
    for kind, quantity in (("potential", "pet"), ("pan", "pan")):
        _refuse_two(by_kind[kind], f"--{quantity}", header)
        if by_kind[kind]:
            return EvaporationChoice({quantity: by_kind[kind]})

    for name in by_kind["actual"]:
        log.warn(header.where, f"{quoted(name)} is actual evaporation, not potential, and is left out.")
    _refuse_two(by_kind["unclear"], "--pet or --pan", header)
    columns: dict[str, Sequence[str]] = {}
    for name in by_kind["unclear"]:
        is_often_from_a_pan = "evap" in words(name)
        if is_often_from_a_pan:
            treatment = "left out"
        else:
            treatment = "taken as potential"
            columns["pet"] = [name]
        log.warn(
            header.where,
            f"{quoted(name)} could be potential, actual or pan evaporation, and is {treatment}. "
            "Say which, with --pet, --pan or --pet none.",
        )
    return EvaporationChoice(columns, warned_of=by_kind["actual"] + by_kind["unclear"])
