"""`ctool study`."""

import math
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .._errors import MessageLog, shown
from .._resources import require_extra
from . import console
from .repeats import grouped

if TYPE_CHECKING:
    from .._study.answer import Answer
    from .._study.folders import Folders
    from .._study.preparation import Study
    from .._study.results import Results


def _write_template(path: Path) -> None:
    """Write the example workbook, which must not exist yet, and say what to do with it."""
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


def _check_outputs(study: "Study", output: Path) -> None:
    """Raise if a file in the folder `output` cannot be written, or would replace an input or a file of the user's."""
    from .._study import outputs
    from .._text.output import require_targets, require_writable
    from .._text.ownership import refuse_foreign
    from .._text.workbook_kinds import STUDY

    if outputs.is_large(study):
        require_extra("batch", "a study of this size")
    targets = {output / name: outputs.RECOGNISERS[name] for name in outputs.file_names(study)}
    require_targets(targets, study.files, STUDY)
    refuse_foreign(targets, "an earlier study")
    require_writable(targets)


def _capitalised(text: str) -> str:
    """The text with a capital first letter. Unlike `str.capitalize`, this leaves the other letters alone."""
    return text[0].upper() + text[1:]


def _write(results: "Results", answer: "Answer", folders: "Folders", log: MessageLog) -> None:
    """Write the tables, the workbook, the page and any kept set-ups, all or none. The page repeats the log."""
    from .._study import outputs
    from .._study.kept_files import kept_files
    from .._study.page.rendering import PageMessages, page_text
    from .._study.workbook import write_workbook
    from .._text.output import Transaction
    from .._text.workbook_kinds import STUDY

    study = results.study
    warnings = [*study.left_out, *grouped(log.warnings)]
    notes = list(dict.fromkeys(_capitalised(note.cause) for note in log.notes))
    with Transaction(precious=True, workbooks=STUDY) as transaction:
        outputs.write_tables(transaction, folders.output, results)
        with transaction.path(folders.output / outputs.WORKBOOK) as staged:
            write_workbook(staged, results, answer, warnings)
        transaction.write(folders.output / outputs.REPORT, page_text(results, answer, PageMessages(warnings, notes)))
        if folders.kept:
            folders.kept.stage(transaction, kept_files(study))
    console.warn_of_leftovers(folders.output, outputs.RECOGNISERS, outputs.file_names(study), "study")


def _print_descriptions(study: "Study") -> None:
    """Print what each scenario does, for the user to hold against what was meant."""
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


def _print_effects(answer: "Answer") -> None:
    """Print each scenario's effect on the stock at the end, with its interval, if there is more than the baseline."""
    if answer.alternatives:
        click.echo(console.printable(f"Effects against {answer.baseline}, over {answer.period}"))
        header = ("scenario", "t C/ha", "low", "high", "t CO2/ha a year")
        rows = [(scenario.name, *scenario.end, scenario.co2_t_ha_yr) for scenario in answer.alternatives]
        console.print_table([header, *rows], number="+.2f")
        click.echo()


def _print_trend(answer: "Answer", study: "Study") -> None:
    """Print how the stock changes under the baseline."""
    trend = answer.trend
    count = len(study.fields.names)
    title = "The updated stock" if study.job.updates else "The stock"
    in_all = "" if math.isnan(trend.co2_t_yr) else f", or {trend.co2_t_yr:+,.1f} t CO2 a year in all"
    course = f"{trend.start:.1f} -> {trend.end:.1f} t C/ha {trend.period}".strip()
    click.echo(console.printable(f"{title} under {answer.baseline}: {course}"))
    click.echo(f"  {trend.per_year:+.2f} t C/ha a year{in_all}. Fields that lose carbon: {trend.losing:,} of {count:,}")


def _print_needed_carbon(answer: "Answer", study: "Study") -> None:
    """Print the extra plant carbon with which each scenario would meet the --target, if there is one."""
    if study.job.target is not None:
        click.echo(f"\nExtra plant carbon for {study.job.target:g} permille a year; below 0 is a surplus")
        rows = [(answer.baseline, answer.trend.needed)]
        rows += [(scenario.name, scenario.needed) for scenario in answer.alternatives]
        console.print_table([("scenario", "t C/ha a year"), *rows], number="+.2f")


def _print_errors(results: "Results") -> None:
    """Print how far each model is from the fields' later samples, if there are any."""
    from .._study.tables import errors
    from .._text.column_files import rows_of

    if rows := list(rows_of(errors(results))):
        click.echo("\nAgainst the later samples, in t C/ha; a bias above 0 is too high")
        console.print_table([("model", "samples", "bias", "RMSE"), *rows], number=".2f")


class _StudyCommand(click.Command):
    """A command whose --weather takes all the names that follow it, as a shell's wildcard gives them."""

    def parse_args(self, context: click.Context, arguments: list[str]) -> list[str]:
        """Repeat --weather before each of its names, since click knows no option with any number of values."""
        repeated: list[str] = []
        follows_weather = False
        for argument in arguments:
            if argument.startswith("-"):
                follows_weather = argument == "--weather"
            elif follows_weather and repeated[-1] != "--weather":
                repeated.append("--weather")
            repeated.append(argument)
        return super().parse_args(context, repeated)


@click.command("study", cls=_StudyCommand, short_help="Compare scenarios for fields, from a workbook to a report.")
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
@click.option("--by", metavar="A,B", help="Split the totals by these columns of the fields, such as region.")
@click.option("--target", metavar="PERMILLE", help="Find the plant input for this yearly growth. 0 holds the stock.")
@click.option("--update/--no-update", default=None, help="Add the mean, shifted to meet each field's later samples.")
@click.option(
    "--weather", multiple=True, type=console.PATH, metavar="FILE...", help="Downloads, in place of the table weather."
)
@click.option("--keep", type=console.PATH, metavar="DIR", help="Also write each run as a set-up, to run or to fit.")
@console.worker_options
def command(
    study: Path | None,
    template: Path | None,
    output: Path | None,
    keep: Path | None,
    weather: Sequence[Path],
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
        _write_template(template)
        return
    if weather and not study:
        raise click.UsageError("give STUDY before --weather, which takes all the names after it.")
    if template or not (study and output):
        raise click.UsageError("give either STUDY and -o DIR, or --template FILE.xlsx alone.")
    executor = console.chosen_workers(workers, scheduler)
    require_extra("study")
    from .._study import outputs, preparation, results
    from .._study.answer import answer_of
    from .._study.folders import claimed_folders
    from .._study.options import GivenOptions

    console.note_compiling()
    with claimed_folders(output, keep, console.note) as folders, console.message_log() as log:
        prepared = preparation.prepare(study, GivenOptions(options, weather), folders.scratch, keep is not None, log)
        _check_outputs(prepared, output)
        with console.progress(prepared.chunks, "Running", wanted=prepared.chunks > 1) as tick:
            study_results = results.results_of(prepared, executor, tick, console.warn, log)
        answer = answer_of(study_results)
        _write(study_results, answer, folders, log)
    console.warn_of_each(prepared.left_out)
    _print_descriptions(prepared)
    _print_effects(answer)
    _print_trend(answer, prepared)
    _print_needed_carbon(answer, prepared)
    _print_errors(study_results)
    click.echo(f"Written to {shown(output)}. Open {shown(output / outputs.REPORT)}")
