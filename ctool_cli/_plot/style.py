"""Colours, panels, legends and saving, the same in every figure."""

import io
import math
import re
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator

from .._errors import column_letters, quoted, shown
from .._frozen import frozen
from .._text.output import Transaction
from . import marks

# From the palette of Okabe and Ito (2008), which colour-blind readers can tell apart. Its yellow is too pale for lines.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_LINES = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)))
SHORT_DAYS = 731
"""Runs up to so long are drawn against days."""
DAYS_LABEL = "Days from the start"
_MARKERS = "os^DvP"
_UNITS = {"PM": "¹⁴C (percent modern)", "d14C": "Δ¹⁴C (‰)", "d13C": "δ¹³C (‰)", "TAG": "Tagged share"}
_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # Users' names are plain text, dollar signs included.
    "text.usetex": False,
    "font.size": 9.5,
    "axes.titlesize": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": False,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "legend.handlelength": 3,
    "lines.linewidth": 1.4,
    "figure.constrained_layout.h_pad": 0.08,
    "figure.constrained_layout.w_pad": 0.08,
    "legend.title_fontsize": 8.5,
    "agg.path.chunksize": 10_000,
    "svg.fonttype": "none",  # Text stays text, here and in PDF.
    "pdf.fonttype": 42,
    "svg.hashsalt": "ctool",
}


def line(position: int) -> dict[str, Any]:
    return {"color": COLOURS[position % len(COLOURS)], "linestyle": _LINES[position // len(COLOURS) % len(_LINES)]}


def points(position: int) -> dict[str, Any]:
    marker = _MARKERS[position // len(COLOURS) % len(_MARKERS)]
    return {
        "color": line(position)["color"],
        "marker": marker,
        "markersize": 4.5,
        "markeredgecolor": "white",
        "markeredgewidth": 0.5,
        "linestyle": "none",
    }


def short(name: str) -> str:
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    return name if len(name) <= 32 else name[:20] + "…" + name[-11:]


def unit_of(quantity: str) -> str | None:
    """The isotope unit of a column, if it has one."""
    stem, _, unit = quantity.rpartition(".")
    return unit if stem and unit in _UNITS else None


def axis_label(quantity: str, carbon_unit: str | None) -> str:
    unit, what = unit_of(quantity), "CO₂ carbon" if quantity == "CO2" else "Carbon"
    return _UNITS[unit] if unit else f"{what} ({carbon_unit})" if carbon_unit else what


def panels(count: int, columns: int | None = None) -> tuple[Figure, list[Axes]]:
    """A figure with so many panels, which are larger the fewer they are."""
    columns = columns or (1 if count < 2 else 2 if count < 5 else 3 if count < 10 else 4 if count < 21 else 6)
    rows = math.ceil(count / columns)
    width, height = (7.0, 4.6) if count == 1 else (5.0, 3.7) if columns < 3 else (3.4, 2.6)
    figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, position + 1) for position in range(count)]


def year_axis(axes: Axes, label: str = "Year") -> None:
    axes.set_xlabel(label)
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def legend(figure: Figure, handles: Sequence[Any], labels: Sequence[str], title: str | None = None) -> None:
    """Beside the panels, which keep their width."""
    columns = math.ceil(len(labels) / int(figure.get_figheight() * 4.4))
    labels = [short(label) for label in labels]
    figure.set_figwidth(figure.get_figwidth() + columns * (0.75 + 0.075 * max(12 if title else 0, *map(len, labels))))
    figure.legend(handles, labels, loc="outside right upper", ncols=columns, title=title, alignment="left")


@frozen
class Size:
    """In inches. What is None stays as the figure has it."""

    width: float | None = None
    height: float | None = None
    dpi: int | None = None


def _resize(figure: Figure, size: Size) -> None:
    """With one length given, the figure keeps its shape."""
    width, height = figure.get_size_inches()
    factor = size.width / width if size.width else size.height / height if size.height else 1
    figure.set_size_inches(size.width or factor * width, size.height or factor * height)
    if figure.get_layout_engine() is None:  # A drawing, whose letters must shrink with its boxes.
        for text in figure.findobj(Text):
            text.set_fontsize(float(text.get_fontsize()) * min(figure.get_size_inches() / (width, height)))


def save(transaction: Transaction, path: Path, draw: Callable[[], Figure], size: Size) -> list[str]:
    """Returns warnings."""
    with mpl.rc_context(_SETTINGS), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure = draw()
        _resize(figure, size)
        with transaction.path(path) as staged:
            figure.savefig(
                staged, format=path.suffix[1:].lower(), dpi=size.dpi or marks.DEFAULT_DPI, metadata=marks.metadata(path)
            )
    texts, said = [str(each.message) for each in caught], []
    codes = dict.fromkeys(match[1] for text in texts if (match := re.match(r"Glyph ([0-9]+) .* missing", text)))
    if codes and path.suffix.lower() != ".svg":  # There, the viewer finds a font.
        letters = quoted("".join(chr(int(code)) for code in codes))
        said.append(f"the font lacks {letters}, so {shown(path)} shows boxes. Use other letters, or write SVG.")
    if any("collapsed" in text for text in texts):
        said.append(f"{shown(path)} is too small for its panels and labels. Make it larger.")
    return said


def title(axes: Axes, text: str, position: int | None) -> None:
    """With the panel's letter, unless it is the only one."""
    letter = "" if position is None else f"({column_letters(position).lower()}) "
    axes.set_title(letter + text, loc="left")


def svg_text(draw: Callable[[], Figure]) -> str:
    """For a page. The browser finds a font for each letter."""
    buffer = io.StringIO()
    with mpl.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw().savefig(buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return buffer.getvalue()[buffer.getvalue().index("<svg") :]
