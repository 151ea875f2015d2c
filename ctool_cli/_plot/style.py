"""Colours, panels, legends and saving, the same in every figure."""

import math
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

SHORT_DAYS = 731
"""Runs up to so long are drawn against days."""
DAYS_LABEL = "Days from the start"
DARK_GREY = "#444444"
_LINE_STYLES = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)))
_MARKERS = "os^DvP"
_PAGE_WIDTH = 6.7  # In inches.
_SMALL_TYPE = 8  # In points.
_LONGEST_NAME = 32
_ROUND_STEPS = [1, 2, 5, 10]  # Between the ticks of an axis, times a power of ten.
_COLUMNS_UP_TO = {1: 1, 4: 2, 9: 3, 20: 4}  # Up to so many panels get so many columns.
_MOST_COLUMNS = 6
_LEGEND_ROWS_AN_INCH = 4.4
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


def colour(position: int) -> str:
    """The colour of the series at `position`. The colours repeat."""
    return COLOURS[position % len(COLOURS)]


def line(position: int) -> dict[str, Any]:
    """Matplotlib's keywords for the line of the series at `position`. When the colours repeat, the dashes change."""
    repeat = position // len(COLOURS)
    return {"color": colour(position), "linestyle": _LINE_STYLES[repeat % len(_LINE_STYLES)]}


def points(position: int) -> dict[str, Any]:
    """Matplotlib's keywords for the points of the series at `position`. When the colours repeat, the marker changes."""
    repeat = position // len(COLOURS)
    return {
        "color": colour(position),
        "marker": _MARKERS[repeat % len(_MARKERS)],
        "markersize": 4.5,
        "markeredgecolor": "white",
        "markeredgewidth": 0.5,
        "linestyle": "none",
    }


def short(name: str) -> str:
    """A user's name made fit for a label: with blanks for what cannot be printed, and without its middle if long."""
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    if len(name) <= _LONGEST_NAME:
        return name
    return name[:20] + "…" + name[-11:]


def unit_of(quantity: str) -> str | None:
    """The isotope unit of a column, such as "PM" for "topsoil.PM". It is None for a column of carbon."""
    stem, _, unit = quantity.rpartition(".")
    return unit if stem and unit in _UNITS else None


def axis_label(quantity: str, carbon_unit: str | None) -> str:
    """The label of an axis that shows the column `quantity`. Carbon has no unit if `carbon_unit` is None or empty."""
    isotope_unit = unit_of(quantity)
    if isotope_unit:
        return _UNITS[isotope_unit]
    label = "CO₂ carbon" if quantity == "CO2" else "Carbon"
    return f"{label} ({carbon_unit})" if carbon_unit else label


def _column_count(panel_count: int) -> int:
    """The number of columns that suits a figure with so many panels."""
    for most_panels, columns in _COLUMNS_UP_TO.items():
        if panel_count <= most_panels:
            return columns
    return _MOST_COLUMNS


def _panel_size(panel_count: int, columns: int) -> tuple[float, float]:
    """The width and height of each panel, in inches."""
    if panel_count == 1:
        return 7.0, 4.6
    if columns < 3:
        return 5.0, 3.7
    return 3.4, 2.6


def panels(count: int, columns: int | None = None) -> tuple[Figure, list[Axes]]:
    """A figure with so many panels, which are larger the fewer they are. By default, `count` decides the `columns`."""
    columns = columns or _column_count(count)
    rows = math.ceil(count / columns)
    width, height = _panel_size(count, columns)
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
        axes.xaxis.set_major_locator(MaxNLocator(3, integer=True, steps=_ROUND_STEPS))
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=_ROUND_STEPS))
    return figure, all_axes


def _lettered(text: str, position: int) -> str:
    """The text after the letter of the panel at `position`, as in "(a) text"."""
    return f"({column_letters(position).lower()}) {text}"


def title(axes: Axes, text: str, position: int | None) -> None:
    """Give a panel its title, with the letter for its `position`. A figure's only panel has None, and no letter."""
    axes.set_title(text if position is None else _lettered(text, position), loc="left")


def small_title(axes: Axes, names: Sequence[str], position: int) -> None:
    """Give the small panel at `position` a title of its letter and the `names`, wrapped to its width."""
    text = _lettered(": ".join(map(short, names)), position)
    axes.set_title(textwrap.fill(text, 22), loc="left", fontsize=_SMALL_TYPE, pad=3)


def label_small_panels(figure: Figure, across: str, up: str, same_scale: bool) -> None:
    """Give all panels one label `across` and one `up`.

    With `same_scale` they also span the same values, unless that would flatten the usual panel to under a third.
    """
    figure.supxlabel(across, fontsize="medium")
    figure.supylabel(up, fontsize="medium")
    limits = [axes.get_ylim() for axes in figure.axes]
    lowest = min(low for low, _ in limits)
    highest = max(high for _, high in limits)
    usual_span = statistics.median(high - low for low, high in limits)
    if same_scale and highest - lowest <= 3 * usual_span:
        for axes in figure.axes:
            axes.set_ylim(lowest, highest)
            axes.tick_params(labelleft=axes.get_subplotspec().is_first_col())  # type: ignore[union-attr]


def year_axis(axes: Axes, label: str = "Year") -> None:
    """Label the axis of time, and put its ticks at round whole numbers."""
    axes.set_xlabel(label)
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=_ROUND_STEPS))


def legend(figure: Figure, handles: Sequence[Any], labels: Sequence[str], title: str | None = None) -> None:
    """Put a legend to the right of the panels, and widen the figure so that they keep their width."""
    labels = [short(label) for label in labels]
    rows = int(figure.get_figheight() * _LEGEND_ROWS_AN_INCH)
    columns = math.ceil(len(labels) / rows)
    letters = max(12 if title else 0, *map(len, labels))
    column_inches = 0.75 + 0.075 * letters
    figure.set_figwidth(figure.get_figwidth() + columns * column_inches)
    figure.legend(handles, labels, loc="outside right upper", ncols=columns, title=title, alignment="left")


def legend_below(figure: Figure, handles: Sequence[Any], labels: Sequence[str]) -> None:
    """Put a legend of many entries below the panels. The figure gets a printed page's width, and grows to hold it."""
    labels = [short(label) for label in labels]
    column_inches = 0.5 + 0.065 * max(map(len, labels))
    columns = max(1, min(_MOST_COLUMNS, int(_PAGE_WIDTH / column_inches)))
    panels_height = 1.4 * figure.get_figheight() * _PAGE_WIDTH / figure.get_figwidth()
    legend_height = 0.2 * math.ceil(len(labels) / columns)
    figure.set_size_inches(_PAGE_WIDTH, panels_height + legend_height)
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, fontsize=_SMALL_TYPE, handlelength=1)


@frozen
class FigureSize:
    """The size that the user asks for. What is None is left to the figure, or to the default."""

    width: float | None = None  # In inches.
    height: float | None = None  # In inches.
    dpi: int | None = None


def _resize(figure: Figure, size: FigureSize) -> None:
    """Give the figure the `size`. If that has only one length, the figure keeps its shape."""
    width, height = figure.get_size_inches()
    if size.width:
        factor = size.width / width
    elif size.height:
        factor = size.height / height
    else:
        factor = 1
    figure.set_size_inches(size.width or factor * width, size.height or factor * height)
    if figure.get_layout_engine() is None:  # A drawing, whose letters must shrink with its boxes.
        text_factor = min(figure.get_size_inches() / (width, height))
        for text in figure.findobj(Text):
            text.set_fontsize(float(text.get_fontsize()) * text_factor)


def _missing_letters(complaints: Sequence[str]) -> str:
    """The letters that Matplotlib's `complaints` say are not in the font, each once."""
    matches = (re.match(r"Glyph ([0-9]+) .* missing", complaint) for complaint in complaints)
    return "".join(dict.fromkeys(chr(int(match[1])) for match in matches if match))


def _warnings_for_user(complaints: Sequence[str], path: Path) -> list[str]:
    """Those of Matplotlib's `complaints` about the figure at `path` that a user can act on, in our own words."""
    messages = []
    letters = _missing_letters(complaints)
    viewer_finds_a_font = path.suffix.lower() == ".svg"
    if letters and not viewer_finds_a_font:
        messages.append(
            f"the font lacks {quoted(letters)}, so {shown(path)} shows boxes. Use other letters, or write SVG."
        )
    if any("collapsed" in complaint for complaint in complaints):
        messages.append(f"{shown(path)} is too small for its panels and labels. Make it larger.")
    return messages


def save(transaction: Transaction, path: Path, draw: Callable[[], Figure], size: FigureSize) -> list[str]:
    """Call `draw` with our settings, and save its figure in the format of the path's ending. Returns any warnings."""
    with mpl.rc_context(_SETTINGS), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure = draw()
        _resize(figure, size)
        with transaction.path(path) as staged:
            figure.savefig(
                staged, format=path.suffix[1:].lower(), dpi=size.dpi or marks.DEFAULT_DPI, metadata=marks.metadata(path)
            )
    return _warnings_for_user([str(warning.message) for warning in caught], path)
