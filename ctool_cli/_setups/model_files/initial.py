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
from ..syntax.keys import Key
from ..syntax.sections import Entry, Section, Settings, read_sections, report_stray, value_text

_ISOTOPE_KEYS = {unit: key for unit, key in declarations.declared("initial pool").items() if unit != "share"}


@frozen
class InitialConditions:
    """What the initialisation file says of a site."""

    parameters: dict[str, Parameter]  # The file's own keys, and those of the structure's named values that it sets.
    carbon_unit: str | None  # None if the file states none.
    measured_layer: str | None  # The layer whose stock TotalC is. None for the whole soil.


def _parameter_keys(structure: Structure) -> dict[str, Key]:
    """The keys that give numbers: the site's, each pool's share and isotope values, and the named values."""
    keys = dict(declarations.declared("initialisation"))
    if structure.has_deficit:
        keys |= declarations.declared("initial deficit")
    for pool in structure.pools:
        keys[pool.name] = declarations.declared("initial pool")["share"]
        keys |= {pool.key(unit): key for unit, key in _ISOTOPE_KEYS.items()}
    return keys | dict.fromkeys(structure.named_values, declarations.NAMED_VALUE)


def _report_unknown(entry: Entry, section: Section, known: Names, pools: Names, log: MessageLog) -> None:
    """Report a key that is not `known`. If it is like POOL.d13C, say which of its two halves is wrong."""
    stem, _, suffix = entry.key.rpartition(".")
    if stem and fold(suffix) in map(fold, _ISOTOPE_KEYS):
        log.error(entry.where, f"unknown pool {quoted(stem)} in {quoted(entry.key)}. {pools.hint(stem)}")
        return
    pool = pools.find(stem, entry.where) if stem else None
    if pool:
        choices = ", ".join(f"{pool}.{unit}" for unit in _ISOTOPE_KEYS)
        log.error(entry.where, f"unknown key {quoted(entry.key)}. This file can set {choices}.")
    else:
        report_stray(entry, known, section, log)


def _read_settings(text: Text, declared: dict[str, Key], structure: Structure, log: MessageLog) -> Settings:
    """The values of the `declared` keys in a file without sections."""
    (section,) = read_sections(text, (), log)
    settings = Settings(section, declared)
    known = Names("key", declared)
    pools = Names("pool", (pool.name for pool in structure.pools))
    numbers = Numbers(log)
    for entry in section.entries:
        with log.catching():
            if name := known.find(entry.key, entry.where):
                settings.put(name, value_text(entry, declared[name], log), entry.where, numbers, log)
            else:
                _report_unknown(entry, section, known, pools, log)
    numbers.finish()
    return settings


def _measured_layer(settings: Settings, structure: Structure, log: MessageLog) -> str | None:
    """The layer that MeasuredLayer names, in the structure's spelling. None if it is not given, or after a fault."""
    written = settings.text("MeasuredLayer")
    if not written:
        return None
    where = settings.where("MeasuredLayer")
    with log.catching():
        if not structure.layers:
            raise where.error("the structure has no layers. Give its pools a Layer, or remove this line.")
        return Names("layer", structure.layers).require(written, where)
    return None


def read_initial(text: Text, structure: Structure, log: MessageLog) -> InitialConditions:
    """Read the initialisation file, whose keys depend on the structure's pools and named values."""
    if is_state_file(text):
        raise text.at().error(
            "this is a state that ctool wrote. To go on from it, name it under StartFrom, "
            "and keep the site's own file as the ConditionFile."
        )
    parameter_keys = _parameter_keys(structure)
    taken = set(map(fold, parameter_keys))  # A user's pool or value wins over a label of the same name.
    label_keys = {name: key for name, key in declarations.declared("labels").items() if fold(name) not in taken}
    settings = _read_settings(text, parameter_keys | label_keys, structure, log)

    share_names = {pool.name: pool.initial for pool in structure.pools}
    parameters = {}
    for name in parameter_keys:
        is_left_to_structure = name in structure.named_values and name not in settings.given
        if not is_left_to_structure:
            parameters[share_names.get(name, name)] = settings.parameter(name)
    return InitialConditions(
        parameters=parameters,
        carbon_unit=settings.text("CarbonUnit") if "CarbonUnit" in label_keys else None,
        measured_layer=_measured_layer(settings, structure, log) if "MeasuredLayer" in label_keys else None,
    )
