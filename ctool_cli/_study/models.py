"""A model for studies: a folder of plain files, with a `study.ini` that says how a field feeds it."""

import string
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from .._errors import MessageLog, Where, quoted
from .._field.names import name_in
from .._frozen import frozen
from .._model import formula
from .._model.description import InputFile, Model, Run
from .._model.factors import responses_in_use
from .._model.formula import Formula
from .._model.prepared_run import PreparedRun
from .._names import Names
from .._resources import bundled
from .._setups.in_memory import read_model
from .._setups.syntax import declarations
from .._setups.syntax.ini import IniSection, read_ini
from .._text.cells import Numbers
from .._text.headings import bare
from .fields import PROPERTIES
from .options import MODELS, StudyOptions
from .weather_rows import COLUMNS

DESCRIPTION = "study.ini"
MEAN, UPDATED, COVER = "mean", "updated", "cover"
SHOOTS, ROOTS, MANURE = KINDS = ("shoots", "roots", "manure")
_SECTIONS = ("soil", "defaults", "weather", "inputs", "fit")


@frozen
class StudyModel:
    name: str
    source: str  # Whom to cite.
    model: Model
    files: tuple[InputFile, ...]
    months: int  # Of a step.
    delay: bool  # Whether inputs act a year after their harvest.
    layer: str | None  # That stands for the sampled soil.
    soil: dict[str, Formula]  # Parameters, from a field's properties.
    defaults: dict[str, float]  # For properties that a field lacks.
    weather: dict[str, str]  # The column for each of the microclimate's.
    is_shipped: bool
    fitted: dict[str, tuple[float, float]]  # The parameters that a kept fit file estimates, with their bounds.
    products: dict[str, dict[str, int]]  # For each kind of carbon, by crop or litter; "" is any other.

    @cached_property
    def _prepared_runs(self) -> dict[frozenset[str], PreparedRun]:
        return {}

    def prepared_run(self, run: Run, varied: Collection[str]) -> PreparedRun:
        """The plan of a run of this model. Runs that vary the same names share one blueprint, which is slow to make."""
        if (first := self._prepared_runs.get(frozenset(varied))) is None:
            own = replace(run, model=replace(run.model, measured_layer=self.layer))
            first = self._prepared_runs[frozenset(varied)] = PreparedRun.of(own, varied)
        return PreparedRun(replace(run, model=first.run.model), first.prepared_model)

    def section_for(self, *names: str) -> str:
        """The first section of its [inputs] that has one of these names, such as a crop's and then its litter's."""
        return next((section for name in names for section in self.products if name and name_in(section, [name])), "")

    def product_for(self, kind: str, section: str = "") -> int:
        """The product that takes one of the `KINDS` of carbon."""
        return self.products[section].get(kind, self.products[""][kind])

    @property
    def needs(self) -> list[str]:
        """The columns of `fields` and `weather` that it cannot do without."""
        properties = [name for each in self.soil.values() for name in each.names if name not in self.defaults]
        return list(dict.fromkeys([*properties, *(name for name in self.weather.values() if name != COVER)]))


def _entries(node: IniSection | None) -> list[tuple[str, str, Where]]:
    return [(key, ", ".join(values), where) for key, values, where in node.entries()] if node else []


def _products(node: IniSection, model: Model) -> dict[str, int]:
    kinds, products = Names("kind of carbon", KINDS), Names("product", (product.name for product in model.products))
    return {kinds.require(key, where): products.index(text, where) for key, text, where in _entries(node)}


def _soil(node: IniSection | None, model: Model) -> dict[str, Formula]:
    settable = Names("parameter", [*model.structure.named_values, *declarations.declared("initialisation")])
    known, soil = Names("property", PROPERTIES), {}
    for key, text, where in [("TotalC", "stock_t_ha", model.structure.where), *_entries(node)]:
        parsed = formula.parse(text.strip("{}"), where)
        spelt = {name: known.require(name, where) for name in parsed.names}
        soil[settable.require(key, where)] = parsed.renamed(spelt.__getitem__)
    return soil


def _weather(node: IniSection | None, model: Model, top: Where) -> dict[str, str]:
    built_in = [name for name, used in zip(("temperature", "water"), responses_in_use(model), strict=True) if used]
    wanted, columns = model.structure.drivers or built_in, Names("column", [*COLUMNS, COVER])
    known = Names("driver", wanted)
    given = {known.require(key, where): columns.require(text, where) for key, text, where in _entries(node)}
    for name in [name for name in wanted if name not in given]:
        raise top.error(f"[weather] has no line for {name}. Give it one of {', '.join(columns.position)}.")
    return {name: given[name] for name in wanted}


def _fitted(node: IniSection | None, model: Model, log: MessageLog) -> dict[str, tuple[float, float]]:
    known, fitted = Names("parameter", model.parameters), {}
    for key, texts, where in node.entries() if node else ():
        if len(texts) != 2:
            raise where.error(f"{key} needs its two bounds. Write them like 0.01, 0.1.")
        low, high = (Numbers(log).parse(text, where, key) for text in texts)
        fitted[known.require(key, where)] = low, high
    return fitted


def _read(folder: Path, log: MessageLog) -> StudyModel:
    top = read_ini(folder / DESCRIPTION, log)
    settings, _ = top.settings(declarations.declared("study"), log)
    known = Names("section", _SECTIONS)
    sections = {known.require(child.name, child.where()): child for child in top.children()}
    log.raise_errors()
    paths = [folder / (settings.text(key) or "") for key in ("structure", "products", "initial")]
    model, files = read_model(paths, {"Integration": settings.text("integration") or ""}, top.text.path, log)
    if "inputs" not in sections or len(general := _products(sections["inputs"], model)) < len(KINDS):
        raise top.where("inputs").error(f"[inputs] needs a product for each of {', '.join(KINDS)}. Add them.")
    name, layer, properties = (
        settings.text("name") or folder.absolute().name,
        settings.text("layer"),
        Names("property", PROPERTIES),
    )
    return StudyModel(
        name=name,
        source=settings.text("source") or "",
        model=model,
        files=(*files, InputFile("Study", top.text.path, top.text.sha256)),
        months=12 if settings.text("step") == "year" else 1,
        delay=settings.flag("delay"),
        layer=Names("layer", model.structure.layers).require(layer, settings.where("layer")) if layer else None,
        soil=_soil(sections.get("soil"), model),
        defaults={
            properties.require(key, where): Numbers(log).parse(text, where, key)
            for key, text, where in _entries(sections.get("defaults"))
        },
        weather=_weather(sections.get("weather"), model, top.where("weather")),
        fitted=_fitted(sections.get("fit"), model, log),
        is_shipped=folder.parent == bundled("examples"),
        products={"": general} | {child.name: _products(child, model) for child in sections["inputs"].children()},
    )


def _shipped_model(written: str) -> str | None:
    """The one of our models that has this name, with or without its version."""
    without_version = {bare(name).rstrip(string.digits): name for name in MODELS}
    return name_in(written, MODELS) or without_version.get(bare(written))


def read_models(options: StudyOptions, base: Path, log: MessageLog) -> list[StudyModel]:
    """Each is one of ours, or a folder. One that the table of settings names is sought beside the study."""
    where, ours, models = options.where("models"), Names("model", MODELS), list[StudyModel]()
    for written in options.models:
        folder, own = (base / written if isinstance(where.source, Path) else Path(written)), MessageLog()
        with own.catching(outermost=True):
            if shipped := _shipped_model(written):
                folder = bundled(f"examples/{shipped}") if "/" not in written.replace("\\", "/") else folder
            if not (folder / DESCRIPTION).is_file():
                raise where.error(
                    f"{quoted(written)} is no folder with a {DESCRIPTION}, nor one of our models. {ours.hint(written)}"
                )
            model = _read(folder, own)
            of_the_study = (MEAN, "observed", UPDATED) if options.updates else (MEAN, "observed")
            if model.name in (*of_the_study, *(other.name for other in models)):
                raise Where(folder / DESCRIPTION).error(f"the name {quoted(model.name)} is taken. Give it another.")
            models.append(model)
        log.adopt(own)
    return models
