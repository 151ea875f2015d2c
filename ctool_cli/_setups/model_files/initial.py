"""Reads the initialisation file."""

from ..._errors import MessageLog, quoted
from ..._frozen import frozen
from ..._model.description import Structure
from ..._model.parameters import Parameter
from ..._names import Names, fold
from ..._text.cells import Numbers
from ..._text.lines import Text
from ..outputs.saved_state import is_state_file
from ..syntax import declarations
from ..syntax.sections import Settings, read_sections, stray, value_text


@frozen
class InitialConditions:
    parameters: dict[str, Parameter]  # Its own, and those named values that it sets for itself.
    carbon_unit: str | None
    measured_layer: str | None


def _measured_layer(settings: Settings, structure: Structure, log: MessageLog) -> str | None:
    written, where = settings.text("MeasuredLayer"), settings.where("MeasuredLayer")
    with log.catching():
        if written and not structure.layers:
            raise where.error("the structure has no layers. Give its pools a Layer, or remove this line.")
        return Names("layer", structure.layers).require(written, where) if written else None
    return None


def read_initial(text: Text, structure: Structure, log: MessageLog) -> InitialConditions:
    if is_state_file(text):
        raise text.at().error(
            "this is a state that ctool wrote. To go on from it, name it under StartFrom, "
            "and keep the site's own file as the ConditionFile."
        )
    per_pool = dict(declarations.declared("initial pool"))
    share = per_pool.pop("share")
    declared = dict(declarations.declared("initialisation"))
    declared |= declarations.declared("initial deficit") if structure.has_deficit else {}
    for pool in structure.pools:
        declared |= {pool.name: share} | {pool.key(unit): key for unit, key in per_pool.items()}
    declared |= dict.fromkeys(structure.named_values, declarations.NAMED_VALUE)

    taken = set(map(fold, declared))
    labels = {name: key for name, key in declarations.declared("labels").items() if fold(name) not in taken}
    declared |= labels

    (section,) = read_sections(text, (), log)
    settings, known, numbers = Settings(section, declared), Names("key", declared), Numbers(log)
    pools = Names("pool", (pool.name for pool in structure.pools))
    for entry in section.entries:
        with log.catching():
            stem, _, suffix = entry.key.rpartition(".")
            if name := known.find(entry.key, entry.where):
                settings.put(name, value_text(entry, declared[name], log), entry.where, numbers, log)
            elif stem and fold(suffix) in map(fold, per_pool):
                log.error(entry.where, f"unknown pool {quoted(stem)} in {quoted(entry.key)}. {pools.hint(stem)}")
            elif stem and (pool_name := pools.find(stem, entry.where)):
                choices = ", ".join(f"{pool_name}.{unit}" for unit in per_pool)
                log.error(entry.where, f"unknown key {quoted(entry.key)}. This file can set {choices}.")
            else:
                stray(entry, known, section, log)
    numbers.finish()

    names = {pool.name: pool.initial for pool in structure.pools}
    parameters = {
        names.get(name, name): settings.parameter(name)
        for name in declared
        if name not in labels and (name in settings.given or name not in structure.named_values)
    }
    unit = settings.text("CarbonUnit") if "CarbonUnit" in labels else None
    return InitialConditions(
        parameters, unit, _measured_layer(settings, structure, log) if "MeasuredLayer" in labels else None
    )
