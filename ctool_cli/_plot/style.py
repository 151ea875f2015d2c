"""Colours, panels, legends and saving, the same in every figure."""

import io
import math
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._text.output import Transaction

# From the palette of Okabe and Ito (2008), which colour-blind readers can tell apart. Its yellow is too pale for lines.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_LINES = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)))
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
    return name if len(name) <= 32 else name[:20] + "…" + name[-11:]


def unit_of(quantity: str) -> str | None:
    """The isotope unit of a column, if it has one."""
    stem, _, unit = quantity.rpartition(".")
    return unit if stem and unit in _UNITS else None


def axis_label(quantity: str, carbon_unit: str | None) -> str:
    unit = unit_of(quantity)
    return _UNITS[unit] if unit else f"Carbon ({carbon_unit})" if carbon_unit else "Carbon"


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


def save(transaction: Transaction, path: Path, draw: Callable[[], Figure]) -> None:
    with mpl.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # Such a letter is drawn as a box.
        figure = draw()
        with transaction.path(path) as staged:
            figure.savefig(staged, format=path.suffix[1:].lower(), dpi=130)


def svg_text(draw: Callable[[], Figure]) -> str:
    """For a page. The browser finds a font for each letter."""
    buffer = io.StringIO()
    with mpl.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw().savefig(buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return buffer.getvalue()[buffer.getvalue().index("<svg") :]
