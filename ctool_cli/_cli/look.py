"""The options that set a figure's size and format, and saving with them.

Their values are not passed to the commands. They are kept in click's context, where the functions here find them.
"""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from .._resources import has_extra, install_command, require_extra
from . import console

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .._text.output import Transaction

FORMATS = ("png", "svg", "pdf")
_F = TypeVar("_F", bound=Callable[..., object])
_CM_AN_INCH = 2.54


def _remember(context: click.Context, option: click.Parameter, value: object) -> None:
    context.meta[f"ctool.{option.name}"] = value


def _chosen(name: str) -> Any:
    """The value of the option --NAME in the running command. None if it was not given, or the command has none."""
    return click.get_current_context().meta.get(f"ctool.{name}")


def _remembered_option(name: str, kind: Any, metavar: str | None, text: str) -> Callable[[_F], _F]:
    """An option with this help `text`, whose value is kept for `_chosen`."""
    return click.option(name, type=kind, metavar=metavar, help=text, callback=_remember, expose_value=False)


def size_options(command: _F) -> _F:
    """Give a command the options --width, --height and --dpi."""
    width = _remembered_option("--width", click.FloatRange(4, 100), "CM", "Of a figure. The letters keep their size.")
    height = _remembered_option("--height", click.FloatRange(3, 100), "CM", "Of a figure.")
    dpi = _remembered_option("--dpi", click.IntRange(30, 1200), "N", "Dots an inch of a PNG figure.  [default: 130]")
    return width(height(dpi(command)))


def format_options(command: _F) -> _F:
    """Give a command --format and the `size_options`."""
    formats = click.Choice(FORMATS, case_sensitive=False)
    file_format = _remembered_option("--format", formats, None, "Of figures.  [default: png]")
    return file_format(size_options(command))


def figure_options(command: _F) -> _F:
    """Give --plot/--no-plot and the `format_options` to a command that draws unless it is told not to."""
    plot = click.option("--plot/--no-plot", default=None, help="Draw figures.  [default: if [plot] is installed]")
    return plot(format_options(command))


def ending() -> str:
    """How the names of figures end under the chosen --format, such as ".png"."""
    return "." + str(_chosen("format") or FORMATS[0])


def wants_plot(plot: bool | None) -> bool:
    """Whether to draw. `plot` is None if neither --plot nor --no-plot was given, which means: if that is possible."""
    if plot is None:
        can_draw = has_extra("plot")
        if not can_draw:
            console.note(f"figures need the [plot] extra. Install it with: {install_command('plot')}")
        return can_draw
    if plot:
        require_extra("plot")
    return plot


def figure_recogniser(written_with: Path | None) -> Callable[[Path], bool]:
    """A test of whether a file is one of this command's earlier figures.

    `written_with` is a file that the command always writes beside its figures, if there is one.
    """
    from .._plot import marks

    return partial(marks.is_our_figure, dpi=_chosen("dpi") or marks.DEFAULT_DPI, written_with=written_with)


def spare_other_figures(paths: Iterable[Path], written_with: Path | None) -> None:
    """Raise if a picture that ctool did not draw has one of these names, which the user did not choose."""
    from .._text.ownership import refuse_foreign

    refuse_foreign(dict.fromkeys(paths, figure_recogniser(written_with)), "ctool")


def _inches(centimetres: float | None) -> float | None:
    return None if centimetres is None else centimetres / _CM_AN_INCH


def save(transaction: "Transaction", path: Path, draw: Callable[[], "Figure"]) -> None:
    """Stage the figure that `draw` makes, at the chosen size, and print any warnings about it."""
    from .._plot import style

    size = style.FigureSize(_inches(_chosen("width")), _inches(_chosen("height")), _chosen("dpi"))
    console.warn_of_each(style.save(transaction, path, draw, size))
