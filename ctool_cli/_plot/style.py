"""Colours, panels, legends and saving, the same in every figure."""

import math
import operator
import re
import statistics
import textwrap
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
from .._palette import COLOURS
from .._text.output import Transaction
from . import marks

_LINES = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)))
SHORT_DAYS = 731
"""Runs up to so long are drawn against days."""
DAYS_LABEL = "Days from the start"
_PAGE_WIDTH, _SMALL_TYPE = 6.7, 8  # In inches, and in points.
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


def small_panels(count: int) -> tuple[Figure, list[Axes]]:
    """Many panels within the width of a printed page. Give each a `small_title`, and then `label_small_panels`."""
    columns = 3 if count < 10 else 4
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(_PAGE_WIDTH, 0.7 + rows * 0.85 * _PAGE_WIDTH / columns), layout="constrained")
    figure.get_layout_engine().set(h_pad=0.03, w_pad=0.03, wspace=0.06)  # type: ignore[union-attr, call-arg]
    all_axes = [figure.add_subplot(rows, columns, position + 1) for position in range(count)]
    for axes in all_axes:
        axes.tick_params(labelsize=_SMALL_TYPE)
        axes.xaxis.set_major_locator(MaxNLocator(3, integer=True, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    return figure, all_axes


def small_title(axes: Axes, names: Sequence[str], position: int) -> None:
    text = f"({column_letters(position).lower()}) {': '.join(map(short, names))}"
    axes.set_title(textwrap.fill(text, 22), loc="left", fontsize=_SMALL_TYPE, pad=3)


def label_small_panels(figure: Figure, across: str, up: str, same_scale: bool) -> None:
    """One label for each direction. With `same_scale` the panels span the same values, unless that flattens them."""
    figure.supxlabel(across, fontsize="medium")
    figure.supylabel(up, fontsize="medium")
    lows, highs = zip(*(axes.get_ylim() for axes in figure.axes), strict=True)
    span_of_all, usual_span = max(highs) - min(lows), statistics.median(map(operator.sub, highs, lows))
    if same_scale and span_of_all <= 3 * usual_span:
        for axes in figure.axes:
            axes.set_ylim(min(lows), max(highs))
            axes.tick_params(labelleft=axes.get_subplotspec().is_first_col())  # type: ignore[union-attr]


def legend_below(figure: Figure, handles: Sequence[Any], labels: Sequence[str]) -> None:
    """For many entries. The figure gets the width of a printed page, and grows to hold them."""
    labels = [short(label) for label in labels]
    columns = max(1, min(6, int(_PAGE_WIDTH / (0.5 + 0.065 * max(map(len, labels))))))
    of_panels = 1.4 * figure.get_figheight() * _PAGE_WIDTH / figure.get_figwidth()
    figure.set_size_inches(_PAGE_WIDTH, of_panels + 0.2 * math.ceil(len(labels) / columns))
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, fontsize=_SMALL_TYPE, handlelength=1)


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
class FigureSize:
    """In inches. What is None stays as the figure has it."""

    width: float | None = None
    height: float | None = None
    dpi: int | None = None


def _resize(figure: Figure, size: FigureSize) -> None:
    """With one length given, the figure keeps its shape."""
    width, height = figure.get_size_inches()
    factor = size.width / width if size.width else size.height / height if size.height else 1
    figure.set_size_inches(size.width or factor * width, size.height or factor * height)
    if figure.get_layout_engine() is None:  # A drawing, whose letters must shrink with its boxes.
        for text in figure.findobj(Text):
            text.set_fontsize(float(text.get_fontsize()) * min(figure.get_size_inches() / (width, height)))


def save(transaction: Transaction, path: Path, draw: Callable[[], Figure], size: FigureSize) -> list[str]:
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
