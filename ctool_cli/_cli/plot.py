"""`ctool plot`."""

from collections.abc import Sequence
from pathlib import Path

import click

from .._errors import shown
from .._resources import require_extra
from . import console, look

_KINDS = ("overview", "total", "pools", "layers", "isotope", "co2", "diagram")
_ENDINGS = [f".{name}" for name in look.FORMATS]


@click.command("plot", short_help="Draw runs over time, or the pool diagram.")
@click.argument("control", type=console.PATH, default=".")
@click.option(
    "--kind",
    type=click.Choice(_KINDS, case_sensitive=False),
    default="overview",
    show_default=True,
    help="The overview has the whole soil, its layers, its isotope value and whatever was observed.",
)
@click.option("--run", "runs", multiple=True, metavar="NAME", help="Only this run. May be repeated.")
@click.option(
    "--observed", type=console.PATH, metavar="CSV", help="Measurements: run, year, [month, day], quantity, value, [sd]."
)
@click.option(
    "-o", "--output", type=console.PATH, metavar="FILE", help="A .png, .svg or .pdf file.  [default: KIND.png]"
)
@look.size_options
@console.value_options
def command(
    control: Path,
    kind: str,
    runs: Sequence[str],
    observed: Path | None,
    output: Path | None,
    settings: Sequence[str],
    values: Path | None,
) -> None:
    """Simulate CONTROL and draw it. No tables are written, and no display is needed.

    CONTROL is a setup.dat, its folder, a C-TOOL 2.3 folder, or a totalAmount.xls that 2.3 wrote.
    """
    if output is None:
        output = Path(f"{kind}.png")
        look.spare_other_figures([output], written_with=None)
    if output.suffix.lower() not in _ENDINGS:
        raise click.BadParameter(f"the name must end in {', '.join(_ENDINGS)}.", param_hint="-o")
    require_extra("plot")
    from .._field.soil.as_observations import read_measurements
    from .._text.output import Transaction, require_targets
    from . import figures

    with console.message_log() as log:
        subject = figures.read_subject(control, runs, settings, values, simulate=kind != "diagram", log=log)
        measured = read_measurements(observed, subject.observable, log) if observed else None
        require_targets([output], subject.inputs + console.given_paths(observed, values))
    with Transaction() as transaction:
        figures.save(transaction, output, kind, subject, measured)
    click.echo(f"Written to {shown(output)}")
    if not subject.converged:
        raise SystemExit(console.NOT_CONVERGED)
