"""`ctool convert`."""

from pathlib import Path

import click

from .._errors import Report, Where, shown
from . import console


@click.command("convert", short_help="Write a C-TOOL 2.3 folder as ordinary set-up files.")
@click.argument("folder", type=console.PATH)
@click.option("-o", "--output", required=True, type=console.PATH, metavar="DIR", help="A folder for the new files.")
def command(folder: Path, output: Path) -> None:
    """Write FOLDER as plain files of the 2014 model, with its own parameters and inputs.

    Those work with every command. The end stocks are compared with the folder's, whose program has some quirks.
    """
    from .._legacy.v23 import arithmetic, conversion
    from .._legacy.v23.folder import read_project
    from .._running import load_control, simulate_runs
    from .._setups import reading
    from .._text.output import Transaction, refuse_existing

    with console.reporting() as report:
        path = reading.control_path(folder, report)
        if not reading.is_v23(path):
            raise Where(path).error("this is an ordinary set-up already. Give a C-TOOL 2.3 folder.")
        project = read_project(path, report)
        report.warnings = {text: cause for text, cause in report.warnings.items() if "'ctool convert'" not in cause}
        before = [arithmetic.simulate(scenario).stocks[-1, :2].sum(axis=(0, 2)) for scenario in project.scenarios]
        files = conversion.plain_files(project, report)
    refuse_existing((output / name for name in files), "Choose another folder for -o.")
    with Transaction() as transaction:
        for name, text in files.items():
            transaction.write(output / name, text)

    control = load_control((output / "setup.dat").absolute(), (), Report())
    rows: list[tuple[object, ...]] = [("run", "layer", "C-TOOL 2.3", "converted", "difference")]
    for finished, old in zip(simulate_runs(control, control.names), before, strict=True):
        for layer, stock in zip(("topsoil", "subsoil", "TotalC"), (*old, old.sum()), strict=True):
            new = float(finished.final[layer][0])
            rows.append((finished.run.name, layer, float(stock), new, new - stock))
    click.echo("End stocks, t C/ha")
    console.print_table(rows, number=".3f")
    click.echo(f"Written to {shown(output)}")
