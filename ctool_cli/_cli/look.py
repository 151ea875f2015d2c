"""The options that set a figure's size and format, and saving with them."""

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
    return click.get_current_context().meta.get(f"ctool.{name}")


def _option(name: str, kind: Any, metavar: str | None, text: str) -> Callable[[_F], _F]:
    return click.option(name, type=kind, metavar=metavar, help=text, callback=_remember, expose_value=False)


def size_options(function: _F) -> _F:
    function = _option("--dpi", click.IntRange(30, 1200), "N", "Dots an inch of a PNG figure.  [default: 130]")(
        function
    )
    function = _option("--height", click.FloatRange(3, 100), "CM", "Of a figure.")(function)
    return _option("--width", click.FloatRange(4, 100), "CM", "Of a figure. The letters keep their size.")(function)


def format_options(function: _F) -> _F:
    kind = click.Choice(FORMATS, case_sensitive=False)
    return _option("--format", kind, None, "Of figures.  [default: png]")(size_options(function))


def figure_options(function: _F) -> _F:
    """For commands that draw unless they are told not to."""
    text = "Draw figures.  [default: if [plot] is installed]"
    return click.option("--plot/--no-plot", default=None, help=text)(format_options(function))


def ending() -> str:
    return "." + str(_chosen("format") or FORMATS[0])


def wants_plot(plot: bool | None) -> bool:
    if plot:
        require_extra("plot")
    elif plot is None and not (plot := has_extra("plot")):
        click.echo(f"Note: figures need the [plot] extra. Install it with: {install_command('plot')}", err=True)
    return bool(plot)


def figure_recogniser(written_with: Path | None) -> Callable[[Path], bool]:
    """Knows this command's earlier figures. It always writes the file `written_with` beside them, if there is one."""
    from .._plot import marks

    return partial(marks.is_our_figure, dpi=_chosen("dpi") or marks.DEFAULT_DPI, written_with=written_with)


def spare_other_figures(paths: Iterable[Path], written_with: Path | None) -> None:
    """Raises if a picture that ctool did not draw has one of these names, which the user did not choose."""
    from .._text.ownership import refuse_foreign

    refuse_foreign(dict.fromkeys(paths, figure_recogniser(written_with)), "ctool")


def save(transaction: "Transaction", path: Path, draw: Callable[[], "Figure"]) -> None:
    from .._plot import style

    width, height = (length and length / _CM_AN_INCH for length in (_chosen("width"), _chosen("height")))
    console.warn(style.save(transaction, path, draw, style.FigureSize(width, height, _chosen("dpi"))))
