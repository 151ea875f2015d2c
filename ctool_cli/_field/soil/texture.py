"""A soil's clay and sand, as measured or from a texture class such as "sandy loam" or the Danish JB4."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ..._arrays import Array, Mask
from ..._errors import MessageLog, quoted
from ..._frozen import frozen
from ..._names import Names
from ..._resources import bundled
from ..._text.cells import MISSING
from ..._text.columns import Form
from ..._text.headings import spelling
from ..._text.table import CellTable, read_table
from .limits import checked_column

USUAL_SAND_PCT = 40
PEAT_REMEDY = "That is peat, which none of the models describes. Check the unit, or leave the field out."
_WIDEST_CLASS = 15  # Percent of clay from its middle.
_MOST_CLAY_OF_A_CLASS = 50  # The middle of the heaviest class, which has no upper end.
_MOST_CLAY_AND_SAND = 100.5  # Allows for rounding.
_CLASSES_WITHOUT_CLAY = {
    "jb10": "JB10 can have any clay. Give clay_pct.",
    "jb11": f"JB11 has over 10 % organic matter. {PEAT_REMEDY}",
    "jb12": "JB12 can have any clay. Give clay_pct.",
    "peat": PEAT_REMEDY,
}
_PEAT_CLASSES = ("jb11", "peat")


@frozen
class Texture:
    """The clay and sand of each row, in percent."""

    clay: Array
    sand: Array
    from_class: Mask  # Whether the clay is the middle of a class.


class _ClassMiddle(NamedTuple):
    """The usual clay and sand of a texture class, in percent."""

    clay: float
    sand: float  # NaN where the class does not say.


_NO_CLASS = _ClassMiddle(math.nan, math.nan)


def _class_key(text: str) -> str:
    """A class's name in one spelling. It is the same for JB4, JB 4 and jb-4, but not for JB1-2 and JB12."""
    return spelling(text).replace("jb_", "jb")


@cache
def _classes() -> dict[str, _ClassMiddle]:
    """The texture classes that ctool ships, by their `_class_key`."""
    table = read_table(bundled("data/textures.csv"), Form(["texture", "clay_pct", "sand_pct"]), MessageLog())
    middles = map(_ClassMiddle, table.numbers("clay_pct").tolist(), table.numbers("sand_pct", math.nan).tolist())
    return dict(zip(map(_class_key, table.texts("texture")), middles, strict=True))


def _middles_of_classes(table: CellTable) -> list[_ClassMiddle]:
    """The class in each row's `texture`. Peat is a fault, and so is an unknown class in a row without clay."""
    if "texture" not in table:
        return [_NO_CLASS] * len(table)
    heading = spelling(table.header.names[table.columns["texture"].position or 0])
    has_clay = table.filled("clay_pct")
    classes = _classes()
    middles = []
    for row, text in enumerate(table.texts("texture", required=False)):
        is_a_bare_jb_number = heading.startswith("jb") and text[:1].isdigit()
        key = _class_key(f"jb{text}" if is_a_bare_jb_number else text)
        middles.append(classes.get(key, _NO_CLASS))
        is_unknown = key not in classes and text not in MISSING
        if is_unknown and (key in _PEAT_CLASSES or not has_clay[row]):
            remedy = _CLASSES_WITHOUT_CLAY.get(key) or f"{Names('texture', classes).hint(key)} Or give clay_pct."
            table.log.error(table.place("texture").at(row), f"texture is {quoted(text)}. {remedy}")
    return middles


def read_texture(table: CellTable) -> Texture:
    """The texture of each row. Measured clay and sand win over those of its class."""
    clay = checked_column(table, "clay_pct")
    sand = checked_column(table, "sand_pct")
    middles = _middles_of_classes(table)
    class_clay = np.array([middle.clay for middle in middles], float)
    class_sand = np.array([middle.sand for middle in middles], float)
    table.place("clay_pct").refuse(
        ~table.filled("clay_pct") & ~table.filled("texture"),
        table.log,
        lambda _: "the clay is missing. Give clay_pct, or a class under texture, such as 'sandy loam' or JB4.",
    )
    table.place("sand_pct").refuse(
        clay + sand > _MOST_CLAY_AND_SAND,
        table.log,
        lambda i: f"clay and sand sum to {clay[i] + sand[i]:g} %. Correct one.",
    )
    is_beyond_its_class = np.abs(np.minimum(clay, _MOST_CLAY_OF_A_CLASS) - class_clay) > _WIDEST_CLASS
    table.place("texture").doubt(
        is_beyond_its_class,
        table.log,
        lambda i: (
            f"this class has about {class_clay[i]:g} % clay, but clay_pct {clay[i]:g} is used. Clear one of them."
        ),
    )
    return Texture(
        clay=np.where(np.isnan(clay), class_clay, clay),
        sand=np.where(np.isnan(sand), np.nan_to_num(class_sand, nan=USUAL_SAND_PCT), sand),
        from_class=np.isnan(clay) & ~np.isnan(class_clay),
    )
