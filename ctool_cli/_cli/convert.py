"""`ctool convert`."""

from pathlib import Path

import click

from .._errors import MessageLog, Messages, Where, shown
from . import console


@click.command("convert", short_help="Write a folder of C-TOOL 2.3 or RothC as an ordinary set-up.")
@click.argument("folder", type=console.PATH)
@click.option("-o", "--output", required=True, type=console.PATH, metavar="DIR", help="A folder for the new files.")
def command(folder: Path, output: Path) -> None:
    """Write FOLDER as plain files of the same model, with its own parameters and inputs.

    Those work with every command. The end stocks are compared with the folder's, whose program has some quirks.
    """
    from .._other_programs import read_folder
    from .._running import load_control, simulate_runs
    from .._setups import programs
    from .._text.output import Transaction, refuse_existing

    with console.message_log() as log:
        path = programs.control_path(folder, log)
        if not (program := programs.program_of(path)):
            raise Where(path).error("this is an ordinary set-up already. Give a folder of C-TOOL 2.3 or RothC.")
        original = read_folder(program, path, log)
        log.warnings = Messages(each for each in log.warnings if "'ctool convert'" not in each.cause)
        before, files = original.end_stocks(), original.plain_files(log)
    refuse_existing((output / name for name in files), "Choose another folder for -o.")
    with Transaction() as transaction:
        for name, text in files.items():
            transaction.write(output / name, text)

    control = load_control((output / "setup.dat").absolute(), (), MessageLog())
    rows: list[tuple[object, ...]] = [("run", "quantity", program, "converted", "difference")]
    for finished in simulate_runs(control, control.names):
        for quantity, old in before[finished.run.name].items():
            new = float(finished.final[quantity][0])
            rows.append((finished.run.name, quantity, old, new, new - old))
    click.echo("At the end of each run, with stocks in t C/ha")
    console.print_table(rows, number=".4f")
    click.echo(f"Written to {shown(output)}")
