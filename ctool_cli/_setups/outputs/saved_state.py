"""Reads an endstate.txt, for a run that goes on from it."""

import math
import re
from dataclasses import replace
from pathlib import Path

from ..._errors import Where, quoted
from ..._frozen import frozen
from ..._model.isotopes import Isotope
from ..._text.lines import Text
from ..._text.tables_out import unescaped

POOLS_HEADING = "----- POOL CONTENTS -----"
EXACT_HEADING = "----- EXACT STATE -----"
DRIVEN = "driven"
_DAMAGED = "Give an endstate.txt as ctool wrote it."


@frozen
class SavedRow:
    pool: str
    carbon: float
    content: float  # Of the isotope.
    subpool: str | None = None  # Its `DecayRate`, where the file names that.
    rate: float | None = None
    formula: str = ""
    is_driven: bool = False


@frozen
class SavedState:
    path: Path
    kinds: dict[str, str]  # Of the pools.
    rows: list[SavedRow]
    isotope: Isotope | None
    scale: float
    time_unit: str | float | None  # RatesPer, or the days of a step. None in a file without exact amounts.
    deficit: float | None


def is_state_file(text: Text) -> bool:
    return POOLS_HEADING in text.lines[:200] and text.lines[0].startswith("Total carbon amount")


def _number(text: str, where: Where) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise where.error(f"{quoted(text)} is not a number. {_DAMAGED}")
    return value


def _amount(text: str, where: Where) -> float:
    value = _number(text, where)
    if value < -1e-9:
        raise where.error(f"the amount {text} is negative. {_DAMAGED}")
    return max(value, 0.0)


def _after(text: Text, title: str) -> tuple[str, Where] | None:
    """The rest of the last line that begins with the title."""
    found = [
        (line.strip(), number) for number, line in enumerate(text.lines, 1) if line.strip().startswith(title + " ")
    ]
    return (found[-1][0].removeprefix(title).strip(), text.at(found[-1][1])) if found else None


def _isotope(text: Text) -> Isotope | None:
    if "Carbon-13 simulation" in text.lines and (standard := _after(text, "Exact Rzs") or _after(text, "Rzs")):
        return Isotope("d13C", _number(*standard))
    if "Carbon-14 simulation" in text.lines:
        return Isotope("PM" if any(line.endswith(" PM)") for line in text.lines) else "d14C")
    return Isotope("TAG") if "Tagging simulation" in text.lines else None


def _listed(text: Text, isotope: Isotope | None) -> tuple[dict[str, str], list[SavedRow]]:
    """The pools as they are listed for people, with four digits. Sub-pools have their pool's isotope value."""
    kinds: dict[str, str] = {}
    rows: list[SavedRow] = []
    kind, name, label, carbon = "", "", 0.0, 0.0
    for number, line in enumerate(text.lines, 1):
        title, where = line[:22].strip(), text.at(number)
        value = line[22:].strip()
        if title == "Type of pool":
            kind = value
        elif title == "Name of pool" and kind != "AOM":
            name, kinds[value] = value, kind
        elif title == "Carbon content":
            amount, *of_isotope = re.split(r"[ ()]+", value)
            carbon = _amount(amount, where)
            if kind != "AOM" and isotope:
                label = float(isotope.content(_number("".join(of_isotope[:1]), where)))
            if kind in ("Matter", "BioMatter"):
                rows.append(SavedRow(name, carbon, carbon * label))
        elif title == "Decomposition rate" and kind == "AOM":
            rate = None if value.startswith("{") else _number(value.split(" ")[0], where)
            rows.append(SavedRow(name, carbon, carbon * label, rate=rate))
    return kinds, rows


def _exact_rows(text: Text) -> list[SavedRow]:
    first, rows = text.lines.index(EXACT_HEADING) + 1, []
    for number, line in enumerate(text.lines[first:], first + 1):
        if line.startswith("Compartment\t"):
            pool, carbon, content, subpool, rate, formula = [*line.split("\t"), *[""] * 6][1:7]
            where = text.at(number)
            row = SavedRow(unescaped(pool), _amount(carbon, where), _amount(content, where))
            if subpool:
                row = replace(row, subpool=unescaped(subpool), formula=formula.strip("{}"), is_driven=rate == DRIVEN)
                row = row if row.is_driven else replace(row, rate=_amount(rate, where))
            rows.append(row)
    return rows


def read_state(text: Text) -> SavedState:
    if not is_state_file(text):
        raise text.at().error(f"this is not a state file. {_DAMAGED}")
    isotope = _isotope(text)
    kinds, rows = _listed(text, isotope)
    scale, final, unit = _after(text, "SupplyScale"), _after(text, "Final"), _after(text, "Rates per")
    listed = sum(row.carbon for row in rows)
    if final is None or not math.isclose(listed, _number(*final), rel_tol=2e-3, abs_tol=1e-12):
        raise text.at().error(f"this is not a whole end state: its pools do not add up to a final stock. {_DAMAGED}")
    time_unit: str | float | None = None
    if EXACT_HEADING in text.lines and unit:
        exact = _exact_rows(text)
        for pool in {*kinds, *(row.pool for row in exact)}:
            stocks = [sum(row.carbon for row in each if row.pool == pool) for each in (rows, exact)]
            if pool not in kinds or not math.isclose(stocks[0], stocks[1], rel_tol=2e-3, abs_tol=1e-12):
                raise text.at().error(
                    f"the exact amounts of {pool} are not those that are listed above them. {_DAMAGED}"
                )
        rows, time_unit = exact, unit[0] if unit[0].isalpha() else _number(unit[0].split(" ")[0], unit[1])
    elif listed:  # The total has more digits than the pools.
        factor = _number(*final) / listed
        rows = [SavedRow(row.pool, row.carbon * factor, row.content * factor, rate=row.rate) for row in rows]
    factor, deficit = _amount(scale[0].split(" ")[0], scale[1]) if scale else 1.0, _after(text, "Water deficit")
    return SavedState(text.path, kinds, rows, isotope, factor, time_unit, _number(*deficit) if deficit else None)
