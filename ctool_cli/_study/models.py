"""A model for studies: a folder of plain files, with a `study.ini` that says how a field feeds it."""

import string
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from .._errors import MessageLog, Where, quoted
from .._field.names import name_in
from .._field.soil.parameters import DESCRIPTION, SoilRules, soil_rules
from .._frozen import frozen
from .._model.description import InputFile, Model, Run
from .._model.factors import responses_in_use
from .._model.prepared_run import PreparedRun
from .._names import Names
from .._resources import bundled
from .._setups.in_memory import read_model
from .._setups.syntax import declarations
from .._setups.syntax.ini import IniSection, read_ini
from .._setups.syntax.sections import Settings
from .._text.cells import Numbers
from .._text.headings import bare
from .options import MODELS, StudyOptions
from .weather_rows import COLUMNS

MEAN = "mean"
"""The name, in a study's results, of the mean of the single models."""
UPDATED = "updated"
"""The name of that mean, once it is shifted to meet the later samples."""
COVER = "cover"
"""What a model may take beside the columns of the weather: 1 in months in which plants cover the soil, and else 0."""
SHOOTS = "shoots"
ROOTS = "roots"
MANURE = "manure"
_KINDS_OF_CARBON = (SHOOTS, ROOTS, MANURE)
_SECTIONS = ("soil", "defaults", "weather", "inputs", "fit")
_GENERAL = ""  # Stands for the lines of [inputs] itself, which hold wherever no sub-section does.


class ModelFiles(NamedTuple):
    """The files that a model for studies was read from."""

    structure: InputFile
    products: InputFile
    initial: InputFile
    description: InputFile


class FitBounds(NamedTuple):
    low: float
    high: float


@frozen
class StudyModel:
    """A model, with all that its `study.ini` says."""

    name: str
    source: str  # Whom to cite. It may be empty.
    model: Model
    files: ModelFiles
    months: int  # The length of a step: 1 or 12.
    delay: bool  # Whether inputs act a year after their harvest.
    layer: str | None  # The model's layer that stands for the field's soil. None if the whole model does.
    soil: SoilRules  # How some of its parameters follow from a field's properties.
    weather: dict[str, str]  # For each of its drivers, the column of the weather that gives it, or `COVER`.
    is_shipped: bool  # Whether it is one of ctool's own.
    fitted: dict[str, FitBounds]  # The parameters that a kept fit file estimates.
    products: dict[str, dict[str, int]]  # By section of [inputs] and kind of carbon: the position of its product.

    @cached_property
    def _first_runs(self) -> dict[frozenset[str], PreparedRun]:
        """The first run that was prepared for each set of varied parameters."""
        return {}

    def prepared_run(self, run: Run, varied: Collection[str]) -> PreparedRun:
        """Prepares a run of this model for members that differ in the parameters `varied`.

        Runs that vary the same parameters share one prepared model, which is slow to make.
        """
        key = frozenset(varied)
        if key not in self._first_runs:
            with_layer = replace(run.model, measured_layer=self.layer)
            self._first_runs[key] = PreparedRun.of(replace(run, model=with_layer), varied)
        first = self._first_runs[key]
        return PreparedRun(replace(run, model=first.run.model), first.prepared_model)

    def section_for(self, *names: str) -> str:
        """The sub-section of [inputs] for the first of these names that has one, or "" if none has.

        A caller gives the most specific name first, such as a crop's before its litter's.
        """
        for name in names:
            for section in self.products:
                if name and name_in(section, [name]):
                    return section
        return _GENERAL

    def product_for(self, kind: str, section: str = _GENERAL) -> int:
        """The position of the product for shoots, roots or manure: that of the sub-section, or else the general one."""
        general = self.products[_GENERAL][kind]
        return self.products[section].get(kind, general)

    @property
    def needs(self) -> list[str]:
        """The columns of the tables `fields` and `weather` that the model cannot do without."""
        in_formulas = [name for formula in self.soil.formulas.values() for name in formula.names]
        properties = [name for name in in_formulas if name not in self.soil.defaults]
        weather = [column for column in self.weather.values() if column != COVER]
        return list(dict.fromkeys(properties + weather))


class _IniLine(NamedTuple):
    """A line `key = text` of a `study.ini`."""

    key: str
    text: str
    where: Where


def _lines_of(section: IniSection | None) -> list[_IniLine]:
    """The lines of a section, or none if it is absent. A value with commas, such as a formula, is kept whole."""
    if section is None:
        return []
    return [_IniLine(key, ", ".join(values), where) for key, values, where in section.entries()]


def _read_products(section: IniSection | None, model: Model) -> dict[str, int]:
    """Reads [inputs] or one of its sub-sections: the position of the product for each kind of carbon that it names."""
    kinds = Names("kind of carbon", _KINDS_OF_CARBON)
    products = Names("product", (product.name for product in model.products))
    return {kinds.require(key, where): products.index(text, where) for key, text, where in _lines_of(section)}


def _drivers_of(model: Model) -> Sequence[str]:
    """What a model takes from the weather: the drivers that it declares, or else what its built-in responses use."""
    if model.structure.drivers:
        return model.structure.drivers
    responses = zip(("temperature", "water"), responses_in_use(model), strict=True)
    return [name for name, is_used in responses if is_used]


def _read_weather(section: IniSection | None, model: Model, heading: Where) -> dict[str, str]:
    """Reads [weather]: the column for each of the model's drivers. A missing line is reported at `heading`."""
    wanted = _drivers_of(model)
    drivers = Names("driver", wanted)
    columns = Names("column", [*COLUMNS, COVER])
    column_of = {drivers.require(key, where): columns.require(text, where) for key, text, where in _lines_of(section)}
    for name in wanted:
        if name not in column_of:
            raise heading.error(f"[weather] has no line for {name}. Give it one of {', '.join(columns.position)}.")
    return {name: column_of[name] for name in wanted}


def _read_fitted(section: IniSection | None, model: Model, log: MessageLog) -> dict[str, FitBounds]:
    """Reads [fit]: the bounds of each parameter that a kept fit file is to estimate."""
    if section is None:
        return {}
    parameters = Names("parameter", model.parameters)
    fitted = {}
    for key, texts, where in section.entries():
        if len(texts) != 2:
            raise where.error(f"{key} needs its two bounds. Write them like 0.01, 0.1.")
        bounds = [Numbers(log).parse(text, where, key) for text in texts]
        fitted[parameters.require(key, where)] = FitBounds(*bounds)
    return fitted


def _read_layer(settings: Settings, model: Model) -> str | None:
    """The model's layer that the key `layer` names, or None without that key."""
    written = settings.text("layer")
    if not written:
        return None
    return Names("layer", model.structure.layers).require(written, settings.where("layer"))


def _read_folder(folder: Path, log: MessageLog) -> StudyModel:
    """Reads a folder's `study.ini`, and the model's files that it names."""
    ini = read_ini(folder / DESCRIPTION, log)
    settings, _ = ini.settings(declarations.declared("study"), log)
    section_names = Names("section", _SECTIONS)
    sections = {section_names.require(child.name, child.where()): child for child in ini.children()}
    log.raise_errors()

    paths = [folder / (settings.text(key) or "") for key in ("structure", "products", "initial")]
    run_keys = {"Integration": settings.text("integration") or ""}
    model, (structure, products, initial) = read_model(paths, run_keys, ini.text.path, log)
    general_products = _read_products(sections.get("inputs"), model)
    if len(general_products) < len(_KINDS_OF_CARBON):
        raise ini.where("inputs").error(
            f"[inputs] needs a product for each of {', '.join(_KINDS_OF_CARBON)}. Add them."
        )

    return StudyModel(
        name=settings.text("name") or folder.absolute().name,
        source=settings.text("source") or "",
        model=model,
        files=ModelFiles(structure, products, initial, InputFile("Study", ini.text.path, ini.text.sha256)),
        months=12 if settings.text("step") == "year" else 1,
        delay=settings.flag("delay"),
        layer=_read_layer(settings, model),
        soil=soil_rules(sections.get("soil"), sections.get("defaults"), model, log),
        weather=_read_weather(sections.get("weather"), model, heading=ini.where("weather")),
        fitted=_read_fitted(sections.get("fit"), model, log),
        is_shipped=folder.parent == bundled("examples"),
        products={
            _GENERAL: general_products,
            **{child.name: _read_products(child, model) for child in sections["inputs"].children()},
        },
    )


def _shipped_model(written: str) -> str | None:
    """The one of our models that has this name, with or without its version. None if there is none, or it is a path."""
    if "/" in written or "\\" in written:
        return None
    without_version = {bare(name).rstrip(string.digits): name for name in MODELS}
    return name_in(written, MODELS) or without_version.get(bare(written))


def _folder_of(written: str, base: Path, where: Where) -> Path:
    """The folder of the model that the user has `written` at `where`. Raises if it has no `study.ini`.

    A folder that the table of settings names is sought in `base`, and one on the command line in the working folder.
    """
    if shipped := _shipped_model(written):
        folder = bundled(f"examples/{shipped}")
    elif isinstance(where.source, Path):
        folder = base / written
    else:
        folder = Path(written)
    if not (folder / DESCRIPTION).is_file():
        hint = Names("model", MODELS).hint(written)
        raise where.error(f"{quoted(written)} is no folder with a {DESCRIPTION}, nor one of our models. {hint}")
    return folder


def read_models(options: StudyOptions, base: Path, log: MessageLog) -> list[StudyModel]:
    """The models that the options name, each one of ours or a folder. `base` is the folder of the study.

    A model with a fault is reported to the log and left out.
    """
    taken_names = {MEAN, "observed"}  # The tables of results have columns with these names.
    if options.updates:
        taken_names.add(UPDATED)
    models = []
    for written in options.models:
        model_log = MessageLog()  # So that one model's faults do not stop the reading of the next.
        with model_log.catching(outermost=True):
            folder = _folder_of(written, base, options.where("models"))
            model = _read_folder(folder, model_log)
            if model.name in taken_names:
                raise Where(folder / DESCRIPTION).error(f"the name {quoted(model.name)} is taken. Give it another.")
            taken_names.add(model.name)
            models.append(model)
        log.adopt(model_log)
    return models
