"""`ctool convert`."""

from collections.abc import Mapping
from pathlib import Path

import click

from .._errors import MessageLog, Messages, Where, shown
from . import console


def _print_comparison(control_file: Path, program: str, end_stocks: Mapping[str, Mapping[str, float]]) -> None:
    """Run the converted set-up, and print its end stocks beside the `program`'s, which are by run and by quantity."""
    from .._running import load_control, simulate_runs

    control = load_control(control_file.absolute(), (), MessageLog())
    rows: list[tuple[object, ...]] = [("run", "quantity", program, "converted", "difference")]
    for finished in simulate_runs(control, control.names):
        for quantity, original in end_stocks[finished.run.name].items():
            converted = float(finished.final[quantity][0])
            rows.append((finished.run.name, quantity, original, converted, converted - original))
    click.echo("At the end of each run, with stocks in t C/ha")
    console.print_table(rows, number=".4f")


@click.command("convert", short_help="Write a folder of C-TOOL 2.3 or RothC as an ordinary set-up.")
@click.argument("folder", type=console.PATH)
@click.option("-o", "--output", required=True, type=console.PATH, metavar="DIR", help="A folder for the new files.")
def command(folder: Path, output: Path) -> None:
    """Write FOLDER as plain files of the same model, with its own parameters and inputs.

    Those work with every command. The end stocks are compared with the folder's, whose program has some quirks.
    """
    from .._other_programs import read_folder
    from .._setups import programs
    from .._text.output import Transaction, refuse_existing

    with console.message_log() as log:
        path = programs.control_path(folder, log)
        program = programs.program_of(path)
        if not program:
            raise Where(path).error("this is an ordinary set-up already. Give a folder of C-TOOL 2.3 or RothC.")
        original = read_folder(program, path, log)
        # The user has already taken the advice to convert the folder.
        log.warnings = Messages(warning for warning in log.warnings if "'ctool convert'" not in warning.cause)
        end_stocks = original.end_stocks()
        files = original.plain_files(log)
    refuse_existing((output / name for name in files), "Choose another folder for -o.")
    with Transaction() as transaction:
        for name, text in files.items():
            transaction.write(output / name, text)
    _print_comparison(output / "setup.dat", program, end_stocks)
    click.echo(f"Written to {shown(output)}")
