"""From a study's tables to a job: checks every cell, and cuts the fields into chunks in a scratch folder."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from .._arrays import Mask
from .._batch import scratch as scratch_files
from .._engine.stepping import worth_compiling
from .._errors import Report, Where, quoted
from .._field.catalogue import read_catalogue
from .._field.yield_columns import form_of
from .._frozen import frozen
from .._names import Names
from .._text.columns import Form, match_columns
from . import keep
from .chunk import Job, Portion, save
from .fields import FIELDS_FORM, OBSERVED_FORM, Fields, Observed, read_fields, read_observed
from .management import Management, match_header
from .models import StudyModel, read_models
from .options import Options, read_options
from .sources import Match, open_study
from .weather import COLUMNS, WEATHER_FORM, Weather, read_weather

_CHUNK_YEARS = 30_000  # Of all its fields together.
_MOST_KEPT = 2000
_REMEDIES = {"pet_mm": "pet_mm to the weather, or latitude_deg to the fields", "rain_mm": "rain_mm to the weather"}


@frozen
class Study:
    options: Options
    fields: Fields
    observed: Observed
    job: Job
    chunks: int
    defaults: list[str]  # The figures behind the carbon inputs that came from us.
    left_out: list[str]  # A sentence on each model that some fields lack the data for.
    files: list[Path]


def _usable(models: list[StudyModel], fields: Fields, weather: Weather, report: Report) -> tuple[Mask, list[str]]:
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
                report.note(where, f"{model.name} takes {name} as {value:g} for {fields.some(assumed)}.")
        if "pet_mm" in model.needs and (derived & usable[:, number]).any():
            report.note(
                where,
                f"evaporation comes from temperature and latitude for {fields.some(derived)} (Oudin et al. 2005).",
            )
    if not usable.any(axis=1).all():
        report.error(where, f"no model can run {fields.some(usable.sum(axis=1) == 0)}. {' '.join(left_out)}")
    return usable, left_out


def _check_keeping(models: list[StudyModel], fields: Fields) -> None:
    if len(fields.names) > _MOST_KEPT:
        raise Where("--keep").error(f"it writes a folder for each field, up to {_MOST_KEPT:,}. Use fewer fields.")
    for model in models:
        if model.model.subpools or (model.months > 1 and not model.model.structure.drivers):
            raise Where("--keep").error(
                f"no set-up can hold the start or the steps of {model.name}, which has sub-pools or lacks Drivers."
            )


def prepare(path: Path, given: Mapping[str, object], scratch: Path, keeps: bool, report: Report) -> Study:
    """`given` are options from outside. Raises the faults of all tables at once."""
    sources = open_study(path, report)
    options = read_options(sources, given, report)
    models = read_models(options, path if path.is_dir() else path.parent, report)
    own = Report()
    catalogue = read_catalogue(sources.path_of("crops"), own)
    report.adopt(own)
    plain = {"fields": FIELDS_FORM, "weather": WEATHER_FORM, "observed": OBSERVED_FORM}
    headers: dict[str, tuple[Form, Match]] = {name: (form, match_columns) for name, form in plain.items()}
    sources.require_headers(headers | {"management": (form_of(catalogue), match_header)})
    fields = read_fields(sources, options, report)
    size = max(1, _CHUNK_YEARS // (int((fields.last - fields.first).max()) + 1))
    weather, management = None, Management(fields, catalogue, scratch, size, report)
    with report.catching():
        weather = read_weather(sources, fields, report)
    management.read(sources)
    scenarios, baseline = management.scenarios, 0
    with report.catching():
        baseline = Names("scenario", scenarios).index(
            options.baseline or next(iter(scenarios)), options.where("baseline")
        )
    with report.catching():
        observed = read_observed(sources, fields, scenarios, baseline)
    usable, left_out = _usable(models, fields, weather, report) if weather and not report.errors else (None, [])

    used: dict[str, int] = {}
    for chunk, carbon in enumerate(management.chunks()):
        some = slice(chunk * size, (chunk + 1) * size)
        lines, names = fields.lines.take(np.arange(len(fields.names))[some]), fields.names[some]
        lacking = carbon.has[:, 0] & ~carbon.has[:, baseline]
        lines.refuse(
            lacking, report, lambda _: f"the baseline {quoted(options.baseline or '')} has no row for this field."
        )
        if weather and usable is not None:
            folders = [keep.safe_name(name, used) for name in names] if keeps else []
            values = {name: each[some] for name, each in fields.values.items()}
            years = fields.first[some], fields.last[some]
            portion = Portion(names, folders, lines, *years, weather.station[some], values, usable[some], carbon)
            save(scratch / f"portion-{chunk}", portion)
    report.raise_errors()
    assert weather is not None
    if keeps:
        _check_keeping(models, fields)
    scratch_files.append(scratch / "weather", weather.months)
    months = 12 * int((fields.last - fields.first + 1).sum())
    job = Job(
        models=models,
        scenarios=list(scenarios),
        baseline=baseline,
        warming=options.warming,
        holding=options.start == "holding",
        scratch=scratch,
        weather_from=weather.first_year,
        weather_shape=weather.months.shape[1:],
        compiled=worth_compiling(months * len(models) * (len(scenarios) + 5)),
        keeps=keeps,
    )
    return Study(options, fields, observed, job, chunk + 1, list(management.defaults), left_out, sources.files)
