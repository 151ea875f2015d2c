"""From a study's tables to a job: reads and checks every cell, and saves the fields in chunks to a scratch folder."""

from pathlib import Path
from typing import NamedTuple

from .._batch import scratch as scratch_files
from .._engine.stepping import worth_compiling
from .._errors import MessageLog, Where, quoted
from .._field.catalogue import Catalogue, read_catalogue
from .._field.management.scenarios import Scenarios
from .._field.management.table import read_management
from .._field.piles import Piles
from .._field.practice import Practice
from .._field.soil.headings import FIELDS_FORM, OBSERVED_FORM, match_soil_columns
from .._field.soil.wide_samples import match_samples
from .._field.yield_columns import form_of, match_yield_columns
from .._frozen import frozen
from .._names import Names
from .._text.table import CellTable
from . import checks, interval, keep
from .calendars import CalendarMaker, Calendars
from .change_rows import OwnNames, changes_form, read_changes
from .changing import Changing
from .cutting import PortionCutter
from .descriptions import Describer
from .fields import Fields, read_fields
from .groups import with_group_columns
from .model_needs import usable_models
from .models import StudyModel, read_models
from .observed import Observed, doubt_lacking_scenarios, read_observed, refuse_unclear_scenarios
from .options import GivenOptions, StudyOptions, read_options
from .portions import StudyJob, save_portion
from .sources import HeaderRule, StudySources, open_study
from .strips import StripCollector, Strips
from .weather import StationWeather, read_weather
from .weather_rows import WEATHER_FORM

_OWN_CROPS_HINT = "A table 'crops' adds your own."
_CHUNK_YEARS = 30_000  # How many years the runs of a chunk's fields may have together, under one scenario.
_RUNS_FOR_A_START = 5  # Finding a field's steady state is about as much work as so many runs.


@frozen
class Study:
    """A study that is checked and ready to run. Its portions and its weather are in the job's scratch folder."""

    options: StudyOptions
    fields: Fields
    observed: Observed
    job: StudyJob
    chunks: int  # How many portions there are.
    defaults: list[str]  # The figures behind the carbon inputs that came from us, and not from the user.
    left_out: list[str]  # A sentence on each model that some fields lack the data for.
    files: list[Path]  # The files of the tables, and the downloads of weather.
    folders: list[str]  # [field]: the name of its folder of kept set-ups. Empty without `--keep`.
    descriptions: dict[str, list[str]]  # What each scenario but the baseline does, in words.
    strips: Strips
    has_tested_models: bool  # Whether every field is run by just the models that the interval was tested for.


@frozen
class _StudyTables:
    """What a study's tables say. The log may have faults of theirs, and the calendars are yet to be made."""

    sources: StudySources
    options: StudyOptions
    models: list[StudyModel]
    fields: Fields
    weather: StationWeather | None  # None if a fault ended its reading.
    practice: Practice  # Reads the rows of the management and the changes.
    calendar_maker: CalendarMaker
    baseline: int  # A position among the scenarios.
    observed: Observed

    @property
    def scenarios(self) -> list[str]:
        return self.calendar_maker.scenarios


def _require_sound_headers(sources: StudySources, options: StudyOptions, catalogue: Catalogue) -> None:
    """Raises the faults of all the tables' headers. The catalogue decides which amendments may have a column."""
    sources.pass_over_unlike("changes", changes_form(catalogue))
    rules = {"fields": HeaderRule(with_group_columns(FIELDS_FORM, options.by), match_soil_columns)}
    if not options.weather:
        rules["weather"] = HeaderRule(WEATHER_FORM)
    rules["changes"] = HeaderRule(changes_form(catalogue))
    rules["observed"] = HeaderRule(OBSERVED_FORM, match_samples)
    rules["management"] = HeaderRule(form_of(catalogue), match_yield_columns)
    sources.require_headers(rules)


def _read_catalogue(sources: StudySources, log: MessageLog) -> Catalogue:
    """Our crops and amendments, with those of the study's table `crops`. Raises the faults of that table alone."""
    crops_log = MessageLog()
    catalogue = read_catalogue(sources.path_of("crops"), crops_log)
    log.adopt(crops_log)
    return catalogue


def _try_weather(
    sources: StudySources, options: StudyOptions, fields: Fields, log: MessageLog
) -> StationWeather | None:
    """The weather of the downloads, or else of the table. None if a fault, which goes to the log, ends its reading."""
    if options.weather and "weather" in sources:
        log.note(sources.origin_of("weather"), "the study's own table of weather is not used beside the downloads.")
    with log.catching():
        return read_weather(sources, options.weather, fields, log)
    return None


def _calendar_maker(
    sources: StudySources, change_tables: list[CellTable], fields: Fields, practice: Practice, scratch: Path
) -> CalendarMaker:
    """Reads the management and the changes. `change_tables` are the parts of that table, and none if it has no rows."""
    longest_run = int(fields.year_counts.max())
    piles = Piles(scratch / "management", chunk_size=max(1, _CHUNK_YEARS // longest_run))
    scenarios = Scenarios(sources.log)
    management_tables = sources.tables("management", form_of(practice.catalogue), match_yield_columns)
    management = read_management(management_tables, fields, scenarios, practice, piles)
    changing = None
    if change_tables:
        own_names = OwnNames(management.crops, management.amendments)
        changes = read_changes(change_tables, fields, scenarios, practice, own_names)
        changing = Changing(changes, practice.catalogue)
    return CalendarMaker(fields, scenarios.names, management, changing)


def _find_baseline(options: StudyOptions, scenarios: list[str], log: MessageLog) -> int:
    """The position of the scenario that the others are compared with. It is the first by default, or after a fault."""
    with log.catching():
        return Names("scenario", scenarios).index(options.baseline or scenarios[0], options.where("baseline"))
    return 0


def _read_tables(path: Path, given: GivenOptions, scratch: Path, log: MessageLog) -> _StudyTables:
    """Reads each table in turn. A fault raises only if the later tables cannot be checked after it."""
    sources = open_study(path, log)
    options = read_options(sources, given, log)
    sources.require(["fields", "management"] if options.weather else ["fields", "weather", "management"])
    models = read_models(options, sources.folder, log)
    catalogue = _read_catalogue(sources, log)
    _require_sound_headers(sources, options, catalogue)
    own_crops = sources.path_of("crops")
    if own_crops:
        checks.judge_own_crops(catalogue, models, Where(own_crops), log)

    change_tables = list(sources.tables("changes", changes_form(catalogue)))
    has_changes = bool(change_tables) or options.target is not None  # A target asks for a change.
    fields = read_fields(sources, options, has_changes, log)
    weather = _try_weather(sources, options, fields, log)
    if own_crops and weather and weather.is_southern.any():
        checks.doubt_own_months(catalogue, Where(own_crops), log)

    practice = Practice(catalogue, _OWN_CROPS_HINT, tells_amendments_apart=True)
    calendar_maker = _calendar_maker(sources, change_tables, fields, practice, scratch)
    baseline = _find_baseline(options, calendar_maker.scenarios, log)
    observed = Observed.none()
    with log.catching():
        observed = read_observed(sources, fields, calendar_maker.scenarios, baseline)
    return _StudyTables(
        sources=sources,
        options=options,
        models=models,
        fields=fields,
        weather=weather,
        practice=practice,
        calendar_maker=calendar_maker,
        baseline=baseline,
        observed=observed,
    )


def _refuse_fields_without_baseline(tables: _StudyTables, calendars: Calendars, log: MessageLog) -> None:
    """Reports each field of a chunk that has the first scenario, but not the one that is chosen as the baseline."""
    lacks_baseline = calendars.has_scenario[:, 0] & ~calendars.has_scenario[:, tables.baseline]
    message = f"the baseline {quoted(tables.scenarios[tables.baseline])} has no row for this field."
    tables.fields.lines_of(calendars.fields).refuse(lacks_baseline, log, lambda _: message)


def _raise_any_faults(tables: _StudyTables, log: MessageLog) -> None:
    """If the tables have faults, raises them together with those that show only as the calendars are made."""
    if log.errors:
        for calendars in tables.calendar_maker.chunks():
            _refuse_fields_without_baseline(tables, calendars, log)
        log.raise_errors()


def _check_samples(tables: _StudyTables, calendars: Calendars, log: MessageLog) -> None:
    """Reports the later samples of a chunk's fields that do not fit those fields' scenarios."""
    if not len(tables.observed.stock):
        return
    origin = tables.sources.origin_of("observed")
    doubt_lacking_scenarios(tables.observed, calendars, origin, log)
    if tables.options.updates:
        refuse_unclear_scenarios(tables.observed, calendars, tables.fields, origin, log)


class _SavedPortions(NamedTuple):
    """What remains in memory of the calendars, once they are saved."""

    chunks: int
    descriptions: dict[str, list[str]]
    strips: Strips


def _save_portions(tables: _StudyTables, cutter: PortionCutter, scratch: Path, log: MessageLog) -> _SavedPortions:
    """Makes and checks the calendars chunk by chunk, and saves a portion for each. Raises any faults at the end."""
    catalogue = tables.practice.catalogue
    describer = Describer(tables.fields, tables.scenarios, tables.baseline, catalogue)
    collector = StripCollector(tables.fields, tables.scenarios, catalogue)
    chunks = 0
    for calendars in tables.calendar_maker.chunks():
        _refuse_fields_without_baseline(tables, calendars, log)
        _check_samples(tables, calendars, log)
        if not log.errors:
            describer.add(calendars)
            collector.add(calendars)
            save_portion(scratch, chunks, cutter.portion(calendars))
        chunks += 1
    log.raise_errors()

    for name in describer.unchanged():
        log.warn(Where(tables.sources.path), f"the scenario {quoted(name)} changes nothing. Check its rows.")
    return _SavedPortions(chunks, describer.phrases(), collector.strips())


def _estimated_steps(tables: _StudyTables) -> int:
    """About how many monthly steps the whole study takes. A target needs a second run of each scenario."""
    months = 12 * int(tables.fields.year_counts.sum())
    runs_of_a_scenario = 1 if tables.options.target is None else 2
    runs_of_a_field = len(tables.scenarios) * runs_of_a_scenario + _RUNS_FOR_A_START
    return months * len(tables.models) * runs_of_a_field


def _job(tables: _StudyTables, weather: StationWeather, scratch: Path, keeps: bool) -> StudyJob:
    """What each worker is told of the study as a whole."""
    options = tables.options
    return StudyJob(
        models=tables.models,
        scenarios=tables.scenarios,
        baseline=tables.baseline,
        warming=options.warming,
        holding=options.start == "holding",
        scratch=scratch,
        weather_from=weather.first_year,
        weather_shape=weather.months.shape[1:],
        compiled=worth_compiling(_estimated_steps(tables)),
        keeps=keeps,
        changes_from=tables.fields.changes_from,
        target=options.target,
        updates=options.updates,
    )


def _folders_to_keep(fields: Fields) -> list[str]:
    """A distinct name for each field's folder. The list stops just past the limit, as such a study is then refused."""
    names_so_far: dict[str, int] = {}
    return [keep.safe_name(name, names_so_far) for name in fields.names[: checks.MOST_KEPT + 1]]


def _is_tested_set(models: list[StudyModel]) -> bool:
    """Whether the interval was tested for just these models. A user's own does not count, whatever its name."""
    return interval.is_tested_set([model.name if model.is_shipped else "" for model in models])


def prepare(path: Path, given: GivenOptions, scratch: Path, keeps: bool, log: MessageLog) -> Study:
    """Reads the workbook or folder at `path`, and writes what the workers need to the folder `scratch`.

    `keeps` says whether each run is also to be written as a set-up. The faults of all tables are raised at once.
    """
    tables = _read_tables(path, given, scratch, log)
    _raise_any_faults(tables, log)
    fields = tables.fields
    weather = tables.weather
    assert weather is not None  # It is None only after a fault.

    usability = usable_models(tables.models, fields, weather, log)
    cutter = PortionCutter(
        fields=fields,
        weather=weather,
        usable=usability.usable,
        observed=tables.observed,
        catalogue=tables.practice.catalogue,
        folders=_folders_to_keep(fields) if keeps else [],
    )
    saved = _save_portions(tables, cutter, scratch, log)

    if keeps:
        checks.require_keepable(tables.models, fields)
    job = _job(tables, weather, scratch, keeps)
    checks.require_applicable_options(tables.options, fields, tables.observed, job)
    checks.tell_of_years_without_totals(fields, log)
    scratch_files.append(scratch / "weather", weather.months)
    return Study(
        options=tables.options,
        fields=fields,
        observed=tables.observed,
        job=job,
        chunks=saved.chunks,
        defaults=list(tables.practice.defaults),
        left_out=usability.left_out,
        files=[*tables.sources.files, *tables.options.weather],
        folders=cutter.folders,
        descriptions=saved.descriptions,
        strips=saved.strips,
        has_tested_models=not usability.left_out and _is_tested_set(tables.models),
    )
