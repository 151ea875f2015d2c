"""Reads a control file and all that it names, going on after each fault so that all can be reported."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np

from .. import _calendar, _limits
from .._errors import MessageLog, Where, counted, shown
from .._frozen import frozen
from .._model import schedule
from .._model.description import Climate, InputFile, Model, Output, Run, Structure, Supply
from .._model.factors import ResponsesInUse, responses_in_use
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
from .syntax.sections import Settings


@frozen
class StandIn:
    """What a run takes from elsewhere than its own files, as it does from the tables of a batch."""

    supply: bool = False  # Whether the supply comes from elsewhere, so that the SupplyFile is not read.
    climate: Callable[[Period], Climate] | None = None  # Gives a period's climate, in place of the MicroClimateFile.


StandIns: TypeAlias = Callable[[Mapping[str, str | None]], Mapping[str, StandIn]]
"""Chooses the stand-ins, by run. It is given each run's name, with that of the run which it starts from, or None."""


@frozen
class _ModelAsRead:
    """What a run's model files gave. A part is None after a fault, and the others still serve for further checks."""

    model: Model | None
    structure: Structure | None
    products: ProductFile | None


def _read_products(files: RunFiles, structure: Structure | None, log: MessageLog) -> ProductFile | None:
    """The products of the AddTypeFile, which a run without supply may leave out. None after a fault."""
    if "AddTypeFile" in files.settings.given and not files.says_none("AddTypeFile"):
        return files.read("AddTypeFile", lambda text: read_products(text, structure, log), depends_on=id(structure))
    if files.says_none("SupplyFile"):
        return NO_PRODUCTS
    section = files.settings.section
    log.error(section.where, f"AddTypeFile is missing in {section}. Add a line for it, or write 'SupplyFile none'.")
    return None


def _read_model(files: RunFiles, log: MessageLog) -> _ModelAsRead:
    """Read the structure, product and initialisation files, and join them if all three could be read."""
    structure_file = files.read("StructureFile", lambda text: read_structure(text, log))
    structure = structure_file.structure if structure_file else None
    products = _read_products(files, structure, log)
    site = files.read(
        "ConditionFile",
        lambda text: read_initial(text, structure, log) if structure else None,
        depends_on=id(structure),
    )
    model = None
    if structure_file and products and site:
        with log.catching():
            model = assemble(structure_file, products, site, files.settings, log)
    return _ModelAsRead(model, structure, products)


def _read_climate(files: RunFiles, parts: _ModelAsRead, log: MessageLog) -> Climate | None:
    """The run's microclimate, or None if it has none or that is faulty."""
    average = files.settings.flag("UseAverageClimate")
    if parts.model:
        responses = (parts.model.structure.temperature_response, parts.model.structure.water_response)
        in_use = responses_in_use(parts.model)
    else:  # With a faulty model, expect the default columns, and read neither of them.
        responses = (1, 1)
        in_use = ResponsesInUse(temperature=0, water=0)
    structure = parts.structure
    if structure and structure.drivers:
        file = files.read_sheets(
            "MicroClimateFile",
            lambda sheets: read_drivers(sheets, average, structure, in_use, log),
            depends_on=(average, responses, in_use, structure.drivers),
        )
    else:
        file = files.read_sheets(
            "MicroClimateFile",
            lambda sheets: read_climate(sheets, average, responses, in_use, log),
            depends_on=(average, responses, in_use),
        )
    return file.read(period.climate_period(files.settings), log) if file else None


def _read_supply(
    files: RunFiles, products: ProductFile | None, isotope: Isotope | None, timeline: Timeline | None, log: MessageLog
) -> Supply | None:
    """The run's supply, or None after a fault. `isotope` is the one whose value the lines give, if any."""
    if files.says_none("SupplyFile"):
        return Supply.none()
    names = [product.name for product in products.products] if products else []
    average = files.settings.flag("UseAverageAmounts")
    file = files.read_sheets(
        "SupplyFile",
        lambda sheets: read_supply(sheets, names, average, isotope, log) if products else None,
        depends_on=(id(products), average, isotope),
    )
    if file is None:
        return None
    if timeline is None:
        return file.read(period.wanted_period(files.settings), log)
    return file.read((int(timeline.edges[0]), int(timeline.edges[-1])), log)


def _read_atmosphere(files: RunFiles, log: MessageLog) -> Atmosphere | None:
    """The 14C in the radiocarb.dat that lies in or above the input folder, or else in ours. None after a fault."""
    if files.folder is None:
        return None
    users_file = paths.seek("radiocarb.dat", files.folder, files.settings.where("IsotopeType"))
    path = users_file or bundled("data/radiocarb.dat")
    return files.read("Radiocarbon", lambda text: read_atmosphere(text, log), path=path)


def check_supply_years(run: Run, last_year: int, log: MessageLog) -> None:
    """Warn if the supply, which goes on until `last_year`, outlasts the run's table of the atmosphere's 14C."""
    if run.atmosphere and last_year > run.atmosphere.last_year:
        path = next(file.path for file in run.files if file.key == "Radiocarbon")
        log.warn(
            Where(path),
            f"the table ends in {run.atmosphere.last_year}, so later supply keeps its last value, "
            f"{run.atmosphere.percent_modern[-1]:g} pM. Put your own radiocarb.dat beside the set-up to change that.",
        )


def _check_supply(run: Run, where: Where, log: MessageLog) -> None:
    """Tell of the supply's lines that lie outside the run, and refuse too many. `where` is the supply file."""
    supply = run.supply
    first_year, last_year = run.timeline.years
    is_skipped = schedule.outside(supply, run.timeline)
    if is_skipped.any():
        tell = log.warn if is_skipped.all() else log.note
        tell(
            where,
            f"skipped {counted(int(is_skipped.sum()), 'line')} of {len(is_skipped):,}, "
            f"outside the period {first_year} to {last_year} of run {run.name}.",
        )
    if supply.average and len(supply.date) * (last_year + 1 - first_year) > _limits.SUPPLIES:
        raise where.error(f"repeated each year, this is over the limit of {_limits.SUPPLIES:,} supplies. Use fewer.")
    if is_skipped.all():
        return
    last_supply_year = last_year if supply.average else int(_calendar.year_of(supply.date[~is_skipped].max()))
    check_supply_years(run, last_supply_year, log)


def _check_output_size(run: Run) -> None:
    """Raise if the run's tables would hold too many numbers."""
    structure = run.model.structure
    columns = len(structure.pools) + len(structure.layers) + 2  # With TotalC and CO2.
    if run.model.isotope:
        columns *= 2
    may_be_too_large = run.timeline.steps * columns > _limits.OUTPUT_NUMBERS  # Spares most runs the count of rows.
    if may_be_too_large and len(run.kept_steps()) * columns > _limits.OUTPUT_NUMBERS:
        raise run.where.error(
            f"the tables of run {run.name} would be over the limit of {_limits.OUTPUT_NUMBERS:,} numbers. "
            "Set YearlyOutput Y or MonthlyOutput Y."
        )


def _refuse_responses_without_climate(files: RunFiles, model: Model, log: MessageLog) -> None:
    """For a run without a microclimate, report each response that would read one."""
    section = files.settings.section
    for factor, response in zip(("Temperature", "Water"), responses_in_use(model), strict=True):
        if response:
            log.error(
                section.where,
                f"{section} has no MicroClimateFile, but {factor}Response is {response} in "
                f"{shown(files.inputs['StructureFile'].path)}. Give the file, a {factor}Effect, or {factor}Response 0.",
            )


def _timeline(files: RunFiles, parts: _ModelAsRead, climate: Climate | None, log: MessageLog) -> Timeline | None:
    """The run's steps, or None if the microclimate or one of the keys that give them is faulty."""
    settings = files.settings
    if climate is None and "MicroClimateFile" in settings.given:
        return None
    if climate is None and parts.model is not None:
        if parts.model.structure.drivers:
            log.error(settings.section.where, f"{settings.section} has no MicroClimateFile for the Drivers. Give one.")
            return None
        _refuse_responses_without_climate(files, parts.model, log)
    if any(key in settings.given and settings.given[key] is None for key in period.KEYS):
        return None

    structure = parts.structure
    can_cut = structure is None or structure.rates_per is not None
    has_drivers = structure is not None and bool(structure.drivers)
    states_its_step = "MonthStep" in settings.given or "DayStep" in settings.given
    with log.catching():
        if climate and has_drivers and states_its_step:
            return period.timeline_over(settings, climate, can_cut, log)
        return period.timeline_of(settings, climate, can_cut, log)
    return None


def _output(files: RunFiles, log: MessageLog) -> Output:
    """Where the run's tables go, and what they hold."""
    settings = files.settings
    written_input = settings.text("InputDirectory")
    written_output = settings.text("OutputDirectory") or "."
    where = settings.where("OutputDirectory")
    anchor = (written_input, files.folder) if written_input and files.folder else None
    folder = paths.output_folder(written_output, files.base, where, anchor)
    paths.check_output_folder(folder, written_output, files.base, "OutputDirectory", where, log)
    return control.output_of(settings, folder, log)


def _with_start(run: Run, files: RunFiles, earlier: Run | None, log: MessageLog) -> Run | None:
    """The run, linked to the `earlier` run or the state file that its `StartFrom` names. None if that is faulty."""
    where = files.settings.where("StartFrom")
    if earlier:
        model, link = links.link(run.model, run.timeline, earlier, where)
        return replace(run, model=model, start_from=link)
    state = files.read("StartFrom", read_state) if control.state_file_of(files.settings) else None
    if state:
        model, saved = links.link_saved(run.model, run.timeline, state, where, log)
        return replace(run, model=model, saved=saved, files=tuple(files.inputs.values()))
    return None if "StartFrom" in files.settings.given else run


def _read_run(files: RunFiles, name: str, earlier: Run | None, stand_in: StandIn, log: MessageLog) -> Run | None:
    """Read all the files of one run. `earlier` is the run that it starts from, if there is one and that is sound.

    Returns None if a fault leaves too little for a run. No later step will then check its model's numbers, so that is
    done here.
    """
    settings = files.settings
    files.find_folder()
    isotope = control.isotope_of(settings)
    supply_isotope = control.supply_isotope_of(settings)
    steady = control.steady_of(settings)
    parts = _read_model(files, log)
    if stand_in.climate:
        climate: Climate | None = stand_in.climate(period.climate_period(settings))
    else:
        climate = _read_climate(files, parts, log)
    timeline = _timeline(files, parts, climate, log)
    supply = Supply.none() if stand_in.supply else _read_supply(files, parts.products, supply_isotope, timeline, log)
    needs_atmosphere = isotope and isotope.radioactive and not supply_isotope and not steady
    atmosphere = _read_atmosphere(files, log) if needs_atmosphere else None

    with log.catching():
        scaling = control.scaling_of(settings)
        output = _output(files, log)
        if parts.model and timeline and supply:
            unlinked = Run(
                name=name,
                where=settings.section.where,
                model=parts.model,
                timeline=timeline,
                climate=climate,
                supply=supply,
                supply_isotope=supply_isotope,
                atmosphere=atmosphere,
                steady=steady,
                scaling=scaling,
                start_from=None,
                output=output,
                files=tuple(files.inputs.values()),
            )
            if run := _with_start(unlinked, files, earlier, log):
                _check_output_size(run)
                if "SupplyFile" in files.inputs:
                    _check_supply(run, Where(files.inputs["SupplyFile"].path), log)
                return run
    if parts.model:
        has_own_start = "StartFrom" not in settings.given
        check_model(parts.model, has_own_start, log)
    return None


def _sources(names: Sequence[str], sections: Sequence[Settings], log: MessageLog) -> dict[str, str | None]:
    """For each run's name, that of the run which it starts from. None if there is none, or after a fault."""
    known = Names("run", names)
    sources: dict[str, str | None] = dict.fromkeys(names)
    for position, name in enumerate(names):
        with log.catching():
            sources[name] = control.source_of(position, sections, known)
    return sources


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
    sources = _sources(names, sections, log)
    stand_in_of = stand_ins(sources) if stand_ins and names else {}
    shared = SharedFiles(log)
    runs: dict[str, Run] = {}
    total_steps = 0
    for name, settings in zip(names, sections, strict=True):
        earlier = runs.get(sources[name] or "")
        files = RunFiles(settings, path.parent, shared, inputs={"Control": InputFile("Control", path, text.sha256)})
        with log.catching(), np.errstate(all="ignore"):
            if run := _read_run(files, name, earlier, stand_in_of.get(name, StandIn()), log):
                runs[name] = run
                total_steps += run.timeline.steps
        if total_steps > _limits.TOTAL_STEPS:
            raise settings.section.where.error(
                f"the runs so far are over the limit of {_limits.TOTAL_STEPS:,} steps in all. Split the control file."
            )
    return list(runs.values())
