"""Reads a control file and all that it names, going on after each fault so that all can be reported."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np

from .. import _calendar, _limits
from .._errors import MessageLog, Where, counted, shown
from .._frozen import frozen
from .._model import schedule
from .._model.description import Climate, InputFile, Model, Output, Run, Structure, Supply
from .._model.factors import responses_in_use
from .._model.isotopes import Atmosphere, Isotope
from .._model.timeline import Timeline
from .._model.validation import check_model
from .._names import Names
from .._resources import bundled
from .._text import paths
from .._text.lines import read_text
from . import control, links, period
from .model_files.assembly import assemble
from .model_files.initial import read_initial
from .model_files.products import NO_PRODUCTS, ProductFile, read_products
from .model_files.structure import read_structure
from .outputs.saved_state import read_state
from .programs import program_of
from .run_files import RunFiles, SharedFiles
from .series.dated import Period
from .series.microclimate import read_climate, read_drivers
from .series.radiocarbon import read_atmosphere
from .series.supply import read_supply


@frozen
class StandIn:
    """What a run takes from elsewhere than its own files."""

    supply: bool = False
    climate: Callable[[Period], Climate] | None = None


StandIns: TypeAlias = Callable[[Mapping[str, str | None]], Mapping[str, StandIn]]
"""Is given each run's name, with that of the run which it starts from."""


def _products(files: RunFiles, pools: Structure | None, log: MessageLog) -> ProductFile | None:
    if "AddTypeFile" in files.settings.given and not files.says_none("AddTypeFile"):
        return files.read("AddTypeFile", id(pools), lambda text: read_products(text, pools, log))
    if files.says_none("SupplyFile"):
        return NO_PRODUCTS
    section = files.settings.section
    log.error(section.where, f"AddTypeFile is missing in {section}. Add a line for it, or write 'SupplyFile none'.")
    return None


def _model(files: RunFiles, log: MessageLog) -> tuple[Model | None, Structure | None, ProductFile | None]:
    structure = files.read("StructureFile", None, lambda text: read_structure(text, log))
    pools = structure.structure if structure else None
    products = _products(files, pools, log)
    site = files.read("ConditionFile", id(pools), lambda text: read_initial(text, pools, log) if pools else None)
    if structure and products and site:
        with log.catching():
            return assemble(structure, products, site, files.settings, log), pools, products
    return None, pools, products


def _climate(files: RunFiles, model: Model | None, structure: Structure | None, log: MessageLog) -> Climate | None:
    """With a faulty model, only the dates can be checked."""
    average = files.settings.flag("UseAverageClimate")
    responses = (model.structure.temperature_response, model.structure.water_response) if model else (1, 1)
    temperature, water = responses_in_use(model) if model else (0, 0)
    use = (average, responses, (temperature != 0, water != 0))
    if structure and structure.drivers:
        found = files.read_sheets(
            "MicroClimateFile",
            (use, structure.drivers),
            lambda sheets: read_drivers(sheets, average, structure, use[2], log),
        )
    else:
        found = files.read_sheets("MicroClimateFile", use, lambda sheets: read_climate(sheets, *use, log))
    return found.read(period.climate_period(files.settings), log) if found else None


def _supply(
    files: RunFiles, products: ProductFile | None, isotope: Isotope | None, timeline: Timeline | None, log: MessageLog
) -> Supply | None:
    """`isotope` is the one whose value the lines give."""
    if files.says_none("SupplyFile"):
        return Supply.none()
    names = [product.name for product in products.products] if products else []
    average = files.settings.flag("UseAverageAmounts")
    found = files.read_sheets(
        "SupplyFile",
        (id(products), average, isotope),
        lambda sheets: read_supply(sheets, names, average, isotope, log) if products else None,
    )
    used = (int(timeline.edges[0]), int(timeline.edges[-1])) if timeline else period.wanted_period(files.settings)
    return found.read(used, log) if found else None


def _atmosphere(files: RunFiles, log: MessageLog) -> Atmosphere | None:
    if files.folder is None:
        return None
    path = paths.seek("radiocarb.dat", files.folder, files.settings.where("IsotopeType")) or bundled(
        "data/radiocarb.dat"
    )
    return files.read("Radiocarbon", None, lambda text: read_atmosphere(text, log), path)


def check_supply_years(run: Run, last_year: int, log: MessageLog) -> None:
    if run.atmosphere and last_year > run.atmosphere.last_year:
        path = next(file.path for file in run.files if file.key == "Radiocarbon")
        log.warn(
            Where(path),
            f"the table ends in {run.atmosphere.last_year}, so later supply keeps its last value, "
            f"{run.atmosphere.percent_modern[-1]:g} pM. Put your own radiocarb.dat beside the set-up to change that.",
        )


def _check_supply(run: Run, where: Where, log: MessageLog) -> None:
    supply, (first, last) = run.supply, run.timeline.years
    skipped = schedule.outside(supply, run.timeline)
    if skipped.any():
        say = log.warn if skipped.all() else log.note
        lines = counted(int(skipped.sum()), "line")
        say(where, f"skipped {lines} of {len(skipped):,}, outside the period {first} to {last} of run {run.name}.")
    if supply.average and len(supply.date) * (last + 1 - first) > _limits.SUPPLIES:
        raise where.error(f"repeated each year, this is over the limit of {_limits.SUPPLIES:,} supplies. Use fewer.")
    if not skipped.all():
        check_supply_years(run, last if supply.average else int(_calendar.year_of(supply.date[~skipped].max())), log)


def _check_size(run: Run) -> None:
    structure = run.model.structure
    columns = (len(structure.pools) + len(structure.layers) + 2) * (2 if run.model.isotope else 1)
    if (
        run.timeline.steps * columns > _limits.OUTPUT_NUMBERS
        and len(run.kept_steps()) * columns > _limits.OUTPUT_NUMBERS
    ):
        raise run.where.error(
            f"the tables of run {run.name} would be over the limit of {_limits.OUTPUT_NUMBERS:,} numbers. "
            "Set YearlyOutput Y or MonthlyOutput Y."
        )


def _timeline(
    files: RunFiles, model: Model | None, structure: Structure | None, climate: Climate | None, log: MessageLog
) -> Timeline | None:
    settings = files.settings
    if climate is None and "MicroClimateFile" in settings.given:
        return None
    if climate is None and model is not None:
        if model.structure.drivers:
            log.error(settings.section.where, f"{settings.section} has no MicroClimateFile for the Drivers. Give one.")
            return None
        for factor, response in zip(("Temperature", "Water"), responses_in_use(model), strict=True):
            if response:
                log.error(
                    settings.section.where,
                    f"{settings.section} has no MicroClimateFile, but {factor}Response is {response} in "
                    f"{shown(files.found['StructureFile'].path)}. "
                    f"Give the file, a {factor}Effect, or {factor}Response 0.",
                )
    if any(settings.given.get(key, 0) is None for key in period.KEYS):
        return None
    with log.catching():
        can_cut = structure is None or structure.rates_per is not None
        if climate and structure and structure.drivers and {"MonthStep", "DayStep"} & settings.given.keys():
            return period.timeline_over(settings, climate, can_cut, log)
        return period.timeline_of(settings, climate, can_cut, log)
    return None


def _output(files: RunFiles, log: MessageLog) -> Output:
    settings = files.settings
    source, written = settings.text("InputDirectory"), settings.text("OutputDirectory") or "."
    where, anchor = settings.where("OutputDirectory"), (source, files.folder) if source and files.folder else None
    folder = paths.output_folder(written, files.base, where, anchor)
    paths.check_output_folder(folder, written, files.base, "OutputDirectory", where, log)
    return control.output_of(settings, folder, log)


def _started(run: Run, files: RunFiles, earlier: Run | None, log: MessageLog) -> Run | None:
    """The run with what `StartFrom` names, or None if that is faulty."""
    where = files.settings.where("StartFrom")
    if earlier:
        model, link = links.link(run.model, run.timeline, earlier, where)
        return replace(run, model=model, start_from=link)
    if control.state_file_of(files.settings) and (state := files.read("StartFrom", None, read_state)):
        model, saved = links.link_saved(run.model, run.timeline, state, where, log)
        return replace(run, model=model, saved=saved, files=tuple(files.found.values()))
    return None if "StartFrom" in files.settings.given else run


def _read_run(files: RunFiles, name: str, earlier: Run | None, stand_in: StandIn, log: MessageLog) -> Run | None:
    """The run, or None if a fault leaves too little of it. The numbers of its model are then checked here."""
    settings = files.settings
    files.find_folder()
    isotope, in_supply = control.isotope_of(settings)
    steady = control.steady_of(settings)
    model, structure, products = _model(files, log)
    climate = (
        stand_in.climate(period.climate_period(settings))
        if stand_in.climate
        else _climate(files, model, structure, log)
    )
    timeline = _timeline(files, model, structure, climate, log)
    supply = Supply.none() if stand_in.supply else _supply(files, products, in_supply, timeline, log)
    atmosphere = _atmosphere(files, log) if isotope and isotope.radioactive and not (in_supply or steady) else None

    with log.catching():
        scaling, output = control.scaling_of(settings), _output(files, log)
        if model and timeline and supply:
            unstarted = Run(
                name=name,
                where=settings.section.where,
                model=model,
                timeline=timeline,
                climate=climate,
                supply=supply,
                supply_isotope=in_supply,
                atmosphere=atmosphere,
                steady=steady,
                scaling=scaling,
                start_from=None,
                output=output,
                files=tuple(files.found.values()),
            )
            if run := _started(unstarted, files, earlier, log):
                _check_size(run)
                if "SupplyFile" in files.found:
                    _check_supply(run, Where(files.found["SupplyFile"].path), log)
                return run
    if model:
        check_model(model, "StartFrom" not in settings.given, log)
    return None


@paths.remembering_listings()
def read_runs(path: Path, log: MessageLog, stand_ins: StandIns | None = None) -> list[Run]:
    """The runs of a control file, as far as faults allow. Their numbers are not yet checked."""
    if program := program_of(path):
        raise Where(path).error(
            f"a {program} folder works with 'ctool run', 'check' and 'plot' only. "
            "For the rest, 'ctool convert' writes it as plain files."
        )
    text = read_text(path, log, _limits.KEY_FILE_LINES)
    sections = control.read_control(text, log)
    names = control.run_names(sections, path.parent, log)
    known, shared = Names("run", names), SharedFiles(log)
    sources: dict[str, str | None] = dict.fromkeys(names)
    for position, name in enumerate(names):
        with log.catching():
            sources[name] = control.source_of(position, sections, known)
    replaced = stand_ins(sources) if stand_ins and names else {}
    runs: dict[str, Run] = {}
    steps = 0
    for name, settings in zip(names, sections, strict=True):
        earlier = runs.get(sources[name] or "")
        files = RunFiles(settings, path.parent, shared, found={"Control": InputFile("Control", path, text.sha256)})
        with log.catching(), np.errstate(all="ignore"):
            if run := _read_run(files, name, earlier, replaced.get(name, StandIn()), log):
                runs[name] = run
                steps += run.timeline.steps
        if steps > _limits.TOTAL_STEPS:
            raise settings.section.where.error(
                f"the runs so far are over the limit of {_limits.TOTAL_STEPS:,} steps in all. Split the control file."
            )
    return list(runs.values())
