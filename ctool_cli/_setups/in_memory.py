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
# Values for the keys that every run must have, though a model alone does not need them.
_PLACEHOLDERS = dict.fromkeys(("InputDirectory", "OutputDirectory", "SupplyFile", *MODEL_KEYS), "none")


def read_model(
    paths: Sequence[Path], keys: Mapping[str, str], source: Path, log: MessageLog
) -> tuple[Model, tuple[InputFile, ...]]:
    """Read a model without a control file, and list the files that it came from. Raises all faults.

    `paths` are the files of the `MODEL_KEYS`, in that order. `keys` are any keys of a run, such as Integration, with
    their values as text. Messages about those point to the file `source`.
    """
    texts = [read_text(path, log, _limits.KEY_FILE_LINES) for path in paths]
    structure_text, products_text, site_text = texts
    structure_file = read_structure(structure_text, log)
    products = read_products(products_text, structure_file.structure, log)
    site = read_initial(site_text, structure_file.structure, log)
    key_lines = [f"{key} {value}" for key, value in {**_PLACEHOLDERS, **keys}.items()]
    (settings,) = control.read_control(Text(source, ["[run(0)]", *key_lines], sha256=""), log)
    model = assemble(structure_file, products, site, settings, log)
    log.raise_errors()
    files = tuple(InputFile(key, text.path, text.sha256) for key, text in zip(MODEL_KEYS, texts, strict=True))
    return model, files


def plain_run(name: str, where: Where, model: Model, timeline: Timeline, climate: Climate, supply: Supply) -> Run:
    """A run that goes once through the timeline from the model's own start, with the supply as given."""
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
        output=Output(folder=Path(), detail_file=None, rows="step", month=1, co2_per_step=False),
        files=(),
    )


def run_section(number: int, keys: Mapping[str, object]) -> str:
    """The text of a control file's section `[run(number)]` with these keys, and a blank line after it."""
    key_lines = "".join(f"{key:<18} {value}\n" for key, value in keys.items())
    return f"[run({number})]\n{key_lines}\n"
