"""`ctool study`."""

from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .._errors import Report, grouped, shown
from .._resources import require_extra
from . import console

if TYPE_CHECKING:
    from .._study.folders import Folders
    from .._study.preparation import Study
    from .._study.results import Results

_SPREAD_FROM = 12


def _write_template(path: Path) -> None:
    from .._text.output import Transaction, refuse_existing

    if path.suffix.lower() != ".xlsx":
        raise click.BadParameter(
            "the name must end in .xlsx. For CSV, use 'ctool example Farm'.", param_hint="--template"
        )
    require_extra("excel")
    from .._study.template import write_template

    refuse_existing([path], "Give the template another name.")
    with Transaction() as transaction, transaction.path(path) as staged:
        write_template(staged, path)
    click.echo(f"Written to {shown(path)}. Overwrite its example, and run: ctool study {console.typed(path)} -o report")


def _figures(results: "Results") -> dict[str, str]:
    from .._plot import study, style

    drawings = {"stocks": study.stocks}
    if len(results.study.job.scenarios) > 1:
        drawings |= {"effects": study.effects, "gains": study.gains}
        drawings |= {"spread": study.spread} if len(results.ends) >= _SPREAD_FROM else {}
    return {name: style.svg_text(partial(draw, results)) for name, draw in drawings.items()}


def _check_outputs(study: "Study", output: Path) -> None:
    from .._study import outputs
    from .._text.output import require_targets, require_writable
    from .._text.ownership import STUDY, refuse_foreign

    if outputs.is_large(study):
        require_extra("batch", "a study of this size")
    targets = {output / name: outputs.RECOGNISERS[name] for name in outputs.file_names(study)}
    require_targets(targets, study.files, STUDY)
    refuse_foreign(targets, "an earlier study")
    require_writable(targets)


def _write(results: "Results", folders: "Folders", report: Report) -> None:
    from .._study import outputs
    from .._study.portions import part_of
    from .._study.report import page
    from .._text.output import Transaction
    from .._text.ownership import STUDY

    study = results.study
    notes = [note[0].upper() + note[1:] for note in dict.fromkeys(report.notes.values())]
    text = page(results, _figures(results), grouped(report.warnings), notes)
    with Transaction(precious=True, workbooks=STUDY) as transaction:
        outputs.write_tables(transaction, folders.output, results)
        transaction.write(folders.output / outputs.REPORT, text)
        if folders.kept:
            parts = (part_of(study.job, chunk) for chunk in range(study.chunks))
            folders.kept.stage(transaction, (file for part in parts for file in part.kept.items()))
    console.warn_of_leftovers(folders.output, outputs.RECOGNISERS, outputs.file_names(study), "study")


def _print_descriptions(study: "Study") -> None:
    """What each scenario does, for the user to hold against what was meant."""
    if not study.descriptions:
        return
    changes_from = study.fields.changes_from
    begin = f"; changes_from is {changes_from}" if changes_from else ""
    click.echo(f"What each scenario does, against {study.job.scenarios[study.job.baseline]}{begin}")
    width = max(map(len, study.descriptions))
    for name, phrases in study.descriptions.items():
        for label, phrase in zip_longest([name], phrases, fillvalue=""):
            click.echo(console.printable(f"  {label:<{width}}   {phrase}"))
    click.echo()


def _print(results: "Results") -> None:
    from .._study.report import answers, period_text

    baseline = results.study.job.scenarios[results.study.job.baseline]
    if found := answers(results):
        click.echo(f"Effects against {baseline}, over {period_text(results)}")
        keys = ("scenario", "effect_t_ha", "low", "high", "effect_co2_t_ha_yr")
        header = ("scenario", "t C/ha", "low", "high", "t CO2/ha a year")
        console.print_table([header, *([row[key] for key in keys] for row in found)], number="+.2f")
    else:
        totals = results.totals()
        click.echo(
            f"{baseline}: {totals['start_t_ha'][-1]:.1f} -> {totals['end_t_ha'][-1]:.1f} t C/ha "
            f"over {period_text(results)}"
        )


@click.command("study", short_help="Compare scenarios for fields, from a workbook to a report.")
@click.argument("study", required=False, type=console.PATH)
@click.option("--template", type=console.PATH, metavar="FILE.xlsx", help="Write an example workbook, and exit.")
@click.option("-o", "--output", type=console.PATH, metavar="DIR", help="The folder for the report and its tables.")
@click.option("--until", type=int, metavar="YEAR", help="The last year.  [default: 30 years]")
@click.option(
    "--changes-from",
    type=int,
    metavar="YEAR",
    help="Where a change has no first_year.  [default: the latest sample's]",
)
@click.option("--baseline", metavar="NAME", help="The scenario to compare with.  [default: the first]")
@click.option(
    "--models", metavar="A,B", help="Of C-TOOL-2014, RothC, AMG and Yasso20, or folders.  [default: all four]"
)
@click.option("--warming", metavar="°C", help="Reached, in a line, in the last year.")
@click.option(
    "--start",
    type=click.Choice(["steady", "holding"], case_sensitive=False),
    help="'holding' scales plant input to hold the stock, and predicted worse.  [default: steady]",
)
@click.option("--keep", type=console.PATH, metavar="DIR", help="Also write each run as an ordinary set-up.")
@console.worker_options
def command(
    study: Path | None,
    template: Path | None,
    output: Path | None,
    keep: Path | None,
    workers: int | None,
    scheduler: str | None,
    **options: object,
) -> None:
    """What would straw, a cover crop or manure do to these fields' carbon, and how sure is that?

    \b
      ctool study --template farm.xlsx     an example to overwrite
      ctool study farm.xlsx -o report      then open report/report.html

    STUDY is a workbook with the sheets fields, weather, management and changes, or a folder with fields.csv and so on.
    """
    if template and not (study or output):
        return _write_template(template)
    if template or not (study and output):
        raise click.UsageError("give either STUDY and -o DIR, or --template FILE.xlsx alone.")
    executor = console.chosen_workers(workers, scheduler)
    require_extra("study")
    from .._study import outputs, preparation, results
    from .._study.folders import claimed_folders

    console.note_compiling()
    with claimed_folders(output, keep, console.note) as folders, console.reporting() as report:
        prepared = preparation.prepare(study, options, folders.scratch, keep is not None, report)
        _check_outputs(prepared, output)
        with console.progress(prepared.chunks, "Running", prepared.chunks > 1) as tick:
            found = results.results_of(prepared, executor, tick, lambda text: console.warn([text]), report)
        _write(found, folders, report)
    console.warn(prepared.left_out)
    _print_descriptions(prepared)
    _print(found)
    click.echo(f"Written to {shown(output)}. Open {shown(output / outputs.REPORT)}")
    return None
