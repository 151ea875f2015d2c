"""Reads an endstate.txt, for a run that goes on from it.

Such a file lists the pools for people, to four digits. It may end with their exact amounts, which are then used.
"""

import math
from dataclasses import replace
from pathlib import Path

from ..._errors import Where, quoted
from ..._frozen import frozen
from ..._model.isotopes import Isotope
from ..._patterns import pattern
from ..._text.lines import Text
from ..._text.tables_out import unescaped

POOLS_HEADING = "----- POOL CONTENTS -----"
EXACT_HEADING = "----- EXACT STATE -----"
DRIVEN = "driven"
"""Stands in place of the number for a rate that follows the weather."""
_DAMAGED = "Give an endstate.txt as ctool wrote it."
_LINES_BEFORE_POOLS = 200  # The settings above the pools take fewer lines than this.
_TITLE_WIDTH = 22  # In the list of pools, a line's value begins after so many characters.
_EXACT_COLUMNS = 6
_LEAST_AMOUNT = -1e-9  # An amount between this and 0 comes from rounding, and counts as 0.
_BLANKS_OR_BRACKETS = pattern(r"[ ()]+")


@frozen
class SavedRow:
    """The amounts in one pool or sub-pool of a state file."""

    pool: str
    carbon: float
    content: float  # The amount of the isotope.
    subpool: str | None = None  # The name of its `DecayRate` parameter, which only the exact amounts give.
    rate: float | None = None  # The rate of a sub-pool. None for a whole pool, and for a rate that follows the weather.
    formula: str = ""  # The formula of a sub-pool's rate, if the exact amounts give one.
    is_driven: bool = False  # Whether the exact amounts say that this rate follows the weather.


@frozen
class SavedState:
    """What a state file holds."""

    path: Path
    kinds: dict[str, str]  # The kind of each pool, such as BioMatter, by the pool's name.
    rows: list[SavedRow]
    isotope: Isotope | None
    scale: float  # The SupplyScale of the run that wrote it.
    time_unit: str | float | None  # RatesPer, or the days of a step. None in a file without exact amounts.
    deficit: float | None  # The water deficit in mm, if the model had one.


def is_state_file(text: Text) -> bool:
    """Whether the text looks like an initstat.txt or an endstate.txt."""
    return POOLS_HEADING in text.lines[:_LINES_BEFORE_POOLS] and text.lines[0].startswith("Total carbon amount")


def _number(text: str, where: Where) -> float:
    """A finite number. Raises for any other text."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise where.error(f"{quoted(text)} is not a number. {_DAMAGED}")
    return value


def _amount(text: str, where: Where) -> float:
    """A number that is 0 or more. Raises for any other text."""
    value = _number(text, where)
    if value < _LEAST_AMOUNT:
        raise where.error(f"the amount {text} is negative. {_DAMAGED}")
    return max(value, 0.0)


def _first_word(text: str) -> str:
    word, _, _ = text.partition(" ")
    return word


def _after(text: Text, title: str) -> tuple[str, Where] | None:
    """The rest of the last line that begins with the title, and its place. None if no line does."""
    for number in range(len(text.lines), 0, -1):
        line = text.lines[number - 1].strip()
        if line.startswith(title + " "):
            return line.removeprefix(title).strip(), text.at(number)
    return None


def _isotope(text: Text) -> Isotope | None:
    """The isotope that the run tracked, or None."""
    if "Carbon-13 simulation" in text.lines:
        standard = _after(text, "Exact Rzs") or _after(text, "Rzs")
        if standard:
            return Isotope("d13C", _number(*standard))
    if "Carbon-14 simulation" in text.lines:
        is_percent_modern = any(line.endswith(" PM)") for line in text.lines)
        return Isotope("PM" if is_percent_modern else "d14C")
    return Isotope("TAG") if "Tagging simulation" in text.lines else None


def _listed_pools(text: Text, isotope: Isotope | None) -> tuple[dict[str, str], list[SavedRow]]:
    """The kind of each pool by name, and the amounts as they are listed for people.

    An AddedMatter pool has no row of its own. It is followed by its sub-pools, of the type AOM, which have its name
    and its isotope value.
    """
    kinds: dict[str, str] = {}
    rows: list[SavedRow] = []
    kind = name = ""
    carbon = content_per_carbon = 0.0
    for number, line in enumerate(text.lines, 1):
        title = line[:_TITLE_WIDTH].strip()
        value = line[_TITLE_WIDTH:].strip()
        where = text.at(number)
        if title == "Type of pool":
            kind = value
        elif title == "Name of pool" and kind != "AOM":
            name = value
            kinds[name] = kind
        elif title == "Carbon content":  # As in 12.5 (-26 d13C).
            amount, isotope_value, *_ = [*_BLANKS_OR_BRACKETS.split(value), ""]
            carbon = _amount(amount, where)
            if kind != "AOM" and isotope:
                content_per_carbon = float(isotope.content(_number(isotope_value, where)))
            if kind in ("Matter", "BioMatter"):
                rows.append(SavedRow(name, carbon, carbon * content_per_carbon))
        elif title == "Decomposition rate" and kind == "AOM":
            rate = None if value.startswith("{") else _number(_first_word(value), where)
            rows.append(SavedRow(name, carbon, carbon * content_per_carbon, rate=rate))
    return kinds, rows


def _exact_row(line: str, where: Where) -> SavedRow:
    """A line "Compartment" of the exact amounts. Only that of a sub-pool has the last three cells."""
    _, *cells = line.split("\t")
    cells += [""] * _EXACT_COLUMNS
    pool, carbon, content, subpool, rate, formula = cells[:_EXACT_COLUMNS]
    row = SavedRow(unescaped(pool), _amount(carbon, where), _amount(content, where))
    if not subpool:
        return row
    return replace(
        row,
        subpool=unescaped(subpool),
        rate=None if rate == DRIVEN else _amount(rate, where),
        formula=formula.strip("{}"),
        is_driven=rate == DRIVEN,
    )


def _exact_rows(text: Text) -> list[SavedRow]:
    """The amounts below the `EXACT_HEADING`, which the text must have."""
    heading_line = text.lines.index(EXACT_HEADING) + 1
    below = enumerate(text.lines[heading_line:], heading_line + 1)
    return [_exact_row(line, text.at(number)) for number, line in below if line.startswith("Compartment\t")]


def _agree(listed: float, exact: float) -> bool:
    """Whether a sum of amounts with four digits can be the exact stock."""
    return math.isclose(listed, exact, rel_tol=2e-3, abs_tol=1e-12)


def _check_exact_rows(text: Text, kinds: dict[str, str], listed: list[SavedRow], exact: list[SavedRow]) -> None:
    """Raise unless the `exact` amounts of each pool are those that are `listed`, as they may not be after editing."""
    for pool in {*kinds, *(row.pool for row in exact)}:
        listed_stock = sum(row.carbon for row in listed if row.pool == pool)
        exact_stock = sum(row.carbon for row in exact if row.pool == pool)
        if pool not in kinds or not _agree(listed_stock, exact_stock):
            raise text.at().error(f"the exact amounts of {pool} are not those that are listed above them. {_DAMAGED}")


def _time_unit(written: str, where: Where) -> str | float:
    """The unit of the rates: a word such as "month", or the number in a text such as "30.4375 days"."""
    return written if written.isalpha() else _number(_first_word(written), where)


def _supply_scale(text: Text) -> float:
    """The SupplyScale that the run used. It is 1 if the file gives none."""
    stated = _after(text, "SupplyScale")
    if stated is None:
        return 1.0
    written, where = stated
    return _amount(_first_word(written), where)


def read_state(text: Text) -> SavedState:
    """Read an endstate.txt. Raises if it is another file, or if its amounts disagree with each other."""
    if not is_state_file(text):
        raise text.at().error(f"this is not a state file. {_DAMAGED}")
    isotope = _isotope(text)
    kinds, rows = _listed_pools(text, isotope)
    listed_stock = sum(row.carbon for row in rows)
    final_stock = _after(text, "Final")
    if final_stock is None or not _agree(listed_stock, _number(*final_stock)):
        raise text.at().error(f"this is not a whole end state: its pools do not add up to a final stock. {_DAMAGED}")

    rates_per = _after(text, "Rates per")
    time_unit = None
    if EXACT_HEADING in text.lines and rates_per:
        exact_rows = _exact_rows(text)
        _check_exact_rows(text, kinds, rows, exact_rows)
        rows = exact_rows
        time_unit = _time_unit(*rates_per)
    elif listed_stock:  # The final stock has more digits than the pools, so they are scaled to it.
        factor = _number(*final_stock) / listed_stock
        rows = [replace(row, carbon=row.carbon * factor, content=row.content * factor) for row in rows]
    deficit = _after(text, "Water deficit")
    return SavedState(
        path=text.path,
        kinds=kinds,
        rows=rows,
        isotope=isotope,
        scale=_supply_scale(text),
        time_unit=time_unit,
        deficit=_number(*deficit) if deficit else None,
    )
