"""Runs whose model comes from plain files, and whose weather and supply come from elsewhere."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from .. import _limits
from .._errors import MessageLog, Where
from .._model.description import Climate, InputFile, Model, Output, Run, Supply
from .._model.timeline import Timeline
from .._text.lines import Text, read_text
from . import control
from .model_files.assembly import assemble
from .model_files.initial import read_initial
from .model_files.products import read_products
from .model_files.structure import read_structure

MODEL_KEYS = ("StructureFile", "AddTypeFile", "ConditionFile")
_PLACEHOLDERS = dict.fromkeys(("InputDirectory", "OutputDirectory", "SupplyFile", *MODEL_KEYS), "none")


def read_model(
    paths: Sequence[Path], keys: Mapping[str, str], source: Path, log: MessageLog
) -> tuple[Model, tuple[InputFile, ...]]:
    """`paths` are those of the `MODEL_KEYS`. `keys` are a run's, such as Integration, and stand in `source`."""
    texts = [read_text(path, log, _limits.KEY_FILE_LINES) for path in paths]
    structure = read_structure(texts[0], log)
    products, site = (
        read_products(texts[1], structure.structure, log),
        read_initial(texts[2], structure.structure, log),
    )
    lines = ["[run(0)]", *(f"{key} {value}" for key, value in (_PLACEHOLDERS | dict(keys)).items())]
    (settings,) = control.read_control(Text(source, lines, ""), log)
    model = assemble(structure, products, site, settings, log)
    log.raise_errors()
    return model, tuple(InputFile(key, text.path, text.sha256) for key, text in zip(MODEL_KEYS, texts, strict=True))


def plain_run(name: str, where: Where, model: Model, timeline: Timeline, climate: Climate, supply: Supply) -> Run:
    """From the model's own start, with the supply as given."""
    return Run(
        name=name,
        where=where,
        model=model,
        timeline=timeline,
        climate=climate,
        supply=supply,
        supply_isotope=None if supply.content is None else model.isotope,
        atmosphere=None,
        steady=None,
        scaling="given",
        start_from=None,
        output=Output(Path(), None, "step", 1, co2_per_step=False),
        files=(),
    )


def run_section(number: int, keys: Mapping[str, object]) -> str:
    """As it stands in a control file."""
    return f"[run({number})]\n" + "".join(f"{key:<18} {value}\n" for key, value in keys.items()) + "\n"
