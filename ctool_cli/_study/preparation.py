"""From a study's tables to a job: checks every cell, and cuts the fields into chunks in a scratch folder."""

from pathlib import Path

import numpy as np

from .. import _limits
from .._arrays import Array, Mask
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
from .._text.columns import Form, match_columns
from .._text.table import Table
from . import interval, keep
from .calendars import CalendarMaker, Calendars
from .change_rows import OwnNames, changes_form, read_changes
from .changing import Changing
from .descriptions import Describer
from .fields import PROPERTIES, Fields, read_fields
from .groups import with_group_columns
from .models import StudyModel, read_models
from .observed import Observed, doubt_lacking_scenarios, read_observed, refuse_unclear_scenarios
from .options import Given, StudyOptions, read_options
from .portions import Portion, StudyJob, save
from .sources import Match, StudySources, open_study
from .strips import StripCollector, Strips
from .weather import StationWeather, read_weather
from .weather_rows import COLUMNS, WEATHER_FORM
from .year_inputs import inputs_of_years

_OWN_CROPS_HINT = "A table 'crops' adds your own."
_CHUNK_YEARS = 30_000  # Of all its fields together.
_MOST_KEPT = 2000
_RUNS_FOR_A_START = 5  # About so many, to find its steady state.
_REMEDIES = {"pet_mm": "pet_mm to the weather, or latitude_deg to the fields", "rain_mm": "rain_mm to the weather"}


@frozen
class Study:
    options: StudyOptions
    fields: Fields
    observed: Observed
    job: StudyJob
    chunks: int
    defaults: list[str]  # The figures behind the carbon inputs that came from us.
    left_out: list[str]  # A sentence on each model that some fields lack the data for.
    files: list[Path]
    folders: list[str]  # [field]: for its kept set-ups, if there are any.
    descriptions: dict[str, list[str]]  # What each scenario but the baseline does, in words.
    strips: Strips
    has_tested_models: bool  # Whether every field is run by just the models that the interval was tested for.


def _usable(
    models: list[StudyModel], fields: Fields, weather: StationWeather, log: MessageLog
) -> tuple[Mask, list[str]]:
    """[field, model], and what to add for the others."""
    has = {name: ~np.isnan(values) for name, values in fields.values.items()}
    has |= dict(zip(COLUMNS, ~np.isnan(weather.months[weather.station, 0, 0].T), strict=True))
    derived, where = ~has["pet_mm"] & has["latitude_deg"], fields.lines.origin
    has["pet_mm"] = has["pet_mm"] | derived
    usable, left_out = np.ones((len(fields.names), len(models)), bool), []
    for number, model in enumerate(models):
        lacking = [name for name in model.needs if not has[name].all()]
        usable[:, number] = np.all([has[name] for name in model.needs], axis=0)
        if lacking:
            wanted = " and ".join(_REMEDIES.get(name, f"{name} to the fields") for name in lacking)
            left_out.append(
                f"{model.name} is left out for {fields.some(~usable[:, number])}. To include it, add {wanted}."
            )
        for name, value in model.defaults.items():
            if (assumed := usable[:, number] & ~has[name]).any():
                log.note(where, f"{model.name} takes {name} as {value:g} for {fields.some(assumed)}.")
        if "pet_mm" in model.needs and (derived & usable[:, number]).any():
            log.note(
                where,
                f"evaporation comes from temperature and latitude for {fields.some(derived)} (Oudin et al. 2005).",
            )
    if not usable.any(axis=1).all():
        log.error(where, f"no model can run {fields.some(usable.sum(axis=1) == 0)}. {' '.join(left_out)}")
    return usable, left_out


def _check_keeping(models: list[StudyModel], fields: Fields) -> None:
    if len(fields.names) > _MOST_KEPT:
        raise Where("--keep").error(f"it writes a folder for each field, up to {_MOST_KEPT:,}. Use fewer fields.")
    for model in models:
        if model.model.subpools or (model.months > 1 and not model.model.structure.drivers):
            raise Where("--keep").error(
                f"no set-up can hold the start or the steps of {model.name}, which has sub-pools or lacks Drivers."
            )


def _checked_catalogue(sources: StudySources, options: StudyOptions, log: MessageLog) -> Catalogue:
    """The crops that the study may name, once the headers of its tables are found sound."""
    own = MessageLog()
    catalogue = read_catalogue(sources.path_of("crops"), own)
    log.adopt(own)
    sources.pass_over_unlike("changes", changes_form(catalogue))
    headers: dict[str, tuple[Form, Match]] = {}
    headers["fields"] = with_group_columns(FIELDS_FORM, options.by), match_soil_columns
    if not options.weather:
        headers["weather"] = WEATHER_FORM, match_columns
    headers["changes"] = changes_form(catalogue), match_columns
    headers["observed"] = OBSERVED_FORM, match_samples
    headers["management"] = form_of(catalogue), match_yield_columns
    sources.require_headers(headers)
    return catalogue


def _calendar_maker(
    sources: StudySources, change_tables: list[Table], fields: Fields, practice: Practice, scratch: Path
) -> CalendarMaker:
    """Reads the management and the changes."""
    chunk_size = max(1, _CHUNK_YEARS // (int((fields.last - fields.first).max()) + 1))
    scenarios, changing = Scenarios(sources.log), None
    parts = sources.tables("management", form_of(practice.catalogue), match_yield_columns)
    management = read_management(parts, fields, scenarios, practice, Piles(scratch / "management", chunk_size))
    if change_tables:
        own_names = OwnNames(management.crops, management.amendments)
        changing = Changing(read_changes(change_tables, fields, scenarios, practice, own_names), practice.catalogue)
    return CalendarMaker(fields, scenarios.names, management, changing)


def _soil_of_the_layer(fields: Fields, weather: StationWeather, some: slice) -> dict[str, Array]:
    """Some fields' properties as the models get them: for the whole ploughed layer, and in the weather's hemisphere."""
    values = {name: fields.values[name][some] for name in PROPERTIES}
    return values | {
        "depth_cm": fields.layer_cm[some],
        "stock_t_ha": values["stock_t_ha"] / fields.sampled_share[some],
        "latitude_deg": np.where(weather.is_southern[some], -1, 1) * np.abs(values["latitude_deg"]),
    }


def _doubt_own_months(catalogue: Catalogue, where: Where, log: MessageLog) -> None:
    """For a study in the south, where a user may well give a crop's local months."""
    ours = {crop.covered_months for crop in read_catalogue(None, MessageLog()).crops.values()}
    if names := [name for name, crop in catalogue.crops.items() if crop.covered_months not in ours]:
        log.warn(
            where,
            f"the covered_months of {', '.join(names)} are read as those north of the equator, and move by six. "
            "So for a crop that stands from November to March, write May-Sep.",
        )


def _judge_own_crops(catalogue: Catalogue, models: list[StudyModel], where: Where, log: MessageLog) -> None:
    """Say what the user's crops take from ours, and doubt a litter that is neither ours nor any model's."""
    ours = {crop.litter for crop in read_catalogue(None, MessageLog()).crops.values()}
    for name, crop in catalogue.crops.items():
        if crop.borrowed:
            log.note(where, f"{crop.borrowed}.")
        if crop.litter not in {*ours, *catalogue.crops} and not any(model.section_for(crop.litter) for model in models):
            choices = ", ".join(sorted(ours))
            log.warn(where, f"no model knows the litter {quoted(crop.litter)} of {name}. Ours know {choices}.")


@frozen
class _Cutter:
    """Has all that the portions need beside their calendars."""

    fields: Fields
    weather: StationWeather
    usable: Mask
    observed: Observed
    catalogue: Catalogue
    folders: list[str]

    def portion(self, calendars: Calendars) -> Portion:
        fields, some = self.fields, slice(calendars.fields.start, calendars.fields.stop)
        return Portion(
            positions=calendars.fields,
            names=fields.names[some],
            folders=self.folders[some],
            lines=fields.lines.take(np.array(calendars.fields)),
            first=fields.first[some],
            last=fields.last[some],
            station=self.weather.station[some],
            is_southern=self.weather.is_southern[some],
            values=_soil_of_the_layer(fields, self.weather, some),
            sampled_share=fields.sampled_share[some],
            usable=self.usable[some],
            codes=calendars.codes,
            has=calendars.has,
            inputs=inputs_of_years(calendars.years, self.catalogue),
            samples=self.observed.within(calendars.fields),
        )


def _refuse_fields_without_baseline(
    calendars: Calendars, fields: Fields, baseline: int, name: str, log: MessageLog
) -> None:
    lacking = calendars.has[:, 0] & ~calendars.has[:, baseline]
    lines = fields.lines.take(np.array(calendars.fields))
    lines.refuse(lacking, log, lambda _: f"the baseline {quoted(name)} has no row for this field.")


def _judge_answers(options: StudyOptions, fields: Fields, observed: Observed, job: StudyJob, log: MessageLog) -> None:
    """Refuse the options that cannot be applied, and say which totals cannot be given."""
    if options.updates and not len(observed.stock):
        raise options.where("update").error("update needs later samples within the run. Add them to 'observed'.")
    groups = len(fields.groups.labels)
    if (
        groups > 1
        and groups * len(job.scenarios) * len(job.model_names) * len(fields.shared_years) >= _limits.SHEET_ROWS
    ):
        raise options.where("by").error(
            f"these columns make {groups:,} groups, whose yearly totals no sheet holds. Group by fewer columns."
        )
    if not fields.shared_years:
        log.warn(fields.lines.origin, "there is no year in which all fields run, and so no yearly totals. Give until.")
    elif fields.first.min() < fields.shared_years.start:
        log.note(
            fields.lines.origin,
            f"the yearly totals begin in {fields.shared_years.start}, when all fields have started.",
        )


def _job(
    options: StudyOptions, models: list[StudyModel], scenarios: list[str], baseline: int, cutter: _Cutter, scratch: Path
) -> StudyJob:
    fields, weather = cutter.fields, cutter.weather
    months = 12 * int((fields.last - fields.first + 1).sum())
    runs_of_a_field = len(scenarios) * (1 if options.target is None else 2) + _RUNS_FOR_A_START
    return StudyJob(
        models=models,
        scenarios=scenarios,
        baseline=baseline,
        warming=options.warming,
        holding=options.start == "holding",
        scratch=scratch,
        weather_from=weather.first_year,
        weather_shape=weather.months.shape[1:],
        compiled=worth_compiling(months * len(models) * runs_of_a_field),
        keeps=bool(cutter.folders),
        changes_from=fields.changes_from,
        target=options.target,
        updates=options.updates,
    )


def _folders_to_keep(fields: Fields) -> list[str]:
    used: dict[str, int] = {}
    return [keep.safe_name(name, used) for name in fields.names[: _MOST_KEPT + 1]]


def prepare(path: Path, given: Given, scratch: Path, keeps: bool, log: MessageLog) -> Study:
    """Raises the faults of all tables at once."""
    sources = open_study(path, log)
    options = read_options(sources, given, log)
    sources.require(["fields", *([] if options.weather else ["weather"]), "management"])
    models = read_models(options, sources.folder, log)
    catalogue = _checked_catalogue(sources, options, log)
    if own_crops := sources.path_of("crops"):
        _judge_own_crops(catalogue, models, Where(own_crops), log)
    change_tables = list(sources.tables("changes", changes_form(catalogue)))
    has_changes = bool(change_tables) or options.target is not None  # A target asks for a change.
    fields = read_fields(sources, options, has_changes, log)
    if options.weather and "weather" in sources.found:
        log.note(sources.origin_of("weather"), "the study's own table of weather is not used beside the downloads.")
    weather = None
    with log.catching():
        weather = read_weather(sources, options.weather, fields, log)
    if own_crops and weather and weather.is_southern.any():
        _doubt_own_months(catalogue, Where(own_crops), log)
    practice = Practice(catalogue, _OWN_CROPS_HINT, tells_amendments_apart=True)
    maker = _calendar_maker(sources, change_tables, fields, practice, scratch)
    scenarios, baseline = maker.scenarios, 0
    with log.catching():
        baseline = Names("scenario", scenarios).index(options.baseline or scenarios[0], options.where("baseline"))
    with log.catching():
        observed = read_observed(sources, fields, scenarios, baseline)

    cutter, left_out = None, list[str]()
    if weather and not log.errors:
        usable, left_out = _usable(models, fields, weather, log)
        cutter = _Cutter(fields, weather, usable, observed, catalogue, _folders_to_keep(fields) if keeps else [])
    describer = Describer(fields, scenarios, baseline, catalogue)
    collector = StripCollector(fields, scenarios, catalogue)
    for chunk, calendars in enumerate(maker.chunks()):
        _refuse_fields_without_baseline(calendars, fields, baseline, scenarios[baseline], log)
        if cutter and len(observed.stock):
            doubt_lacking_scenarios(observed, calendars, sources.origin_of("observed"), log)
            if options.updates:
                refuse_unclear_scenarios(observed, calendars, fields, sources.origin_of("observed"), log)
        if cutter and not log.errors:
            describer.add(calendars)
            collector.add(calendars)
            save(scratch / f"portion-{chunk}", cutter.portion(calendars))
    log.raise_errors()
    assert cutter is not None

    for name in describer.unchanged():
        log.warn(Where(path), f"the scenario {quoted(name)} changes nothing. Check its rows.")
    if keeps:
        _check_keeping(models, fields)
    job = _job(options, models, scenarios, baseline, cutter, scratch)
    _judge_answers(options, fields, observed, job, log)
    scratch_files.append(scratch / "weather", cutter.weather.months)
    shipped_names = [each.name if each.is_shipped else "" for each in models]
    return Study(
        options=options,
        fields=fields,
        observed=observed,
        job=job,
        chunks=chunk + 1,
        defaults=list(practice.defaults),
        left_out=left_out,
        files=[*sources.files, *options.weather],
        folders=cutter.folders,
        descriptions=describer.phrases(),
        strips=collector.strips(),
        has_tested_models=not left_out and interval.is_tested_set(shipped_names),
    )
