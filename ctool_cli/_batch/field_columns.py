"""What the columns of a batch's fields are: its own three, parameters of the template, or a study's soil report."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from .._errors import InputError, MessageLog, Where, messages_of, quoted
from .._field.soil.headings import without_depths
from .._model import overrides
from .._model.description import Run
from .._names import Names, fold
from .._setups.values import ERROR_SD
from .._text.columns import Column, Form
from .._text.headings import is_remark
from .._text.records import Header
from .job import Template
from .soils import SIGNS_OF_A_SOIL_REPORT, SOIL_FORM, SoilReport, soil_report
from .tables import IGNORED_HEADING

_OWN = ("field", "climate", "area")
_AS_IN_A_STUDY = {"area_ha": "area", "station": "climate"}
_OF_DRAWS = ("chain", "draw")  # A fit's draws.csv has these beside its parameters.


class FieldColumns(NamedTuple):
    """The columns of the table of fields, as a template reads them."""

    template: Template
    own: dict[str, Column]  # `field`, and perhaps `climate` and `area`.
    parameters: dict[str, Column]  # By their headings.
    soil: SoilReport | None  # None unless the table has a study's columns of clay or carbon.

    @property
    def all(self) -> dict[str, Column]:
        """Every column that is read."""
        of_the_soil = self.soil.columns if self.soil else {}
        return of_the_soil | self.own | self.parameters


def fields_form(run: Run) -> Form:
    """The names by which the header of the table is found, if `run` gives the output."""
    return Form(["field"], [*_OWN, *SOIL_FORM.names, *run.model.parameters], SOIL_FORM.aliases, sheet="fields")


def _is_a_parameter(heading: str, runs: Sequence[Run], where: Where) -> bool:
    """Whether the heading names a parameter of the runs, in any form that --set accepts."""
    try:
        overrides.resolve(heading, runs, where)
    except InputError:
        return False
    return True


def _is_a_soil_report(header: Header, runs: Sequence[Run]) -> bool:
    """Whether the table gives clay or carbon under a study's heading, which is not also one of the parameters."""
    for heading in without_depths(header).names:
        name, _ = SOIL_FORM.find(heading) or (None, None)
        if name in SIGNS_OF_A_SOIL_REPORT and not _is_a_parameter(heading, runs, header.where):
            return True
    return False


def _own_name(heading: str, runs: Sequence[Run], where: Where) -> str | None:
    """Which of a batch's own three columns a heading stands for, if any."""
    if fold(heading) in _OWN:
        return fold(heading)
    name, _ = SOIL_FORM.find(heading) or ("", None)
    name = _AS_IN_A_STUDY.get(name, name)
    return name if name in _OWN and not _is_a_parameter(heading, runs, where) else None


def _refuse_unknown(heading: str, error: InputError, where: Where, log: MessageLog) -> None:
    """Report a column that is no parameter. `error` says why it is none."""
    if near := Names("column", _OWN).nearest(heading):
        remedy = f"Did you mean {quoted(near)}?"
    else:
        remedy = f"It is not {', '.join(_OWN)}: {messages_of(error)[0].cause}"
    log.error(where, f"unknown column {quoted(heading)}. {remedy}")


def _sets_a_parameter(heading: str, runs: Sequence[Run], chain: Sequence[Run], where: Where, log: MessageLog) -> bool:
    """Whether a column sets a parameter in the `chain` of runs. If it does not, the log says why."""
    if not heading or heading in _OF_DRAWS or heading.startswith(ERROR_SD):
        return False
    try:
        by_run = overrides.resolve(heading, runs, where)
    except InputError as error:
        if not is_remark(heading):
            _refuse_unknown(heading, error, where, log)
        return False
    if any(run.name in by_run for run in chain):
        return True
    if by_run:
        log.note(where, f"columns of other runs, such as {quoted(min(by_run))}, are not used.")
    else:
        log.warn(where, f"the column {quoted(heading)} leaves steady-level runs alone. Name it RUN:{heading}.")
    return False


def _positions_of_the_soil(header: Header, runs: Sequence[Run]) -> set[int]:
    """The positions of a soil report's columns, and of the user's own, which are neither parameters nor like one."""
    parameters = Names("parameter", (name for run in runs for name in run.model.parameters))
    positions = set()
    for position, heading in enumerate(without_depths(header).names):
        is_like_a_parameter = (
            ":" in heading or parameters.nearest(heading) or _is_a_parameter(heading, runs, header.where)
        )
        if SOIL_FORM.find(heading) or not is_like_a_parameter:
            positions.add(position)
    return positions


def read_field_columns(header: Header, runs: Sequence[Run], chain: Sequence[Run], log: MessageLog) -> FieldColumns:
    """Sort the header's columns. `chain` has those of the control file's `runs` that a field goes through."""
    where = header.where
    of_the_soil = _positions_of_the_soil(header, runs) if _is_a_soil_report(header, runs) else set()
    own: dict[str, Column] = {}
    parameters: dict[str, Column] = {}
    for position, heading in enumerate(header.names):
        own_name = _own_name(heading, runs, where)
        if own_name in own or heading in parameters:
            log.error(where, f"the column {quoted(heading)} is there twice. Remove one.")
        elif own_name:
            own[own_name] = Column(position)
            of_the_soil.discard(position)
        elif position not in of_the_soil and _sets_a_parameter(heading, runs, chain, where, log):
            parameters[heading] = Column(position)
    if "field" not in own:
        log.error(where, "the column 'field' is missing. Add it, with a name for each row.")
    log.raise_errors()

    soil = None
    if of_the_soil:
        names = [name if position in of_the_soil else IGNORED_HEADING for position, name in enumerate(header.names)]
        soil = soil_report(replace(header, names=names), chain, log)
    from_the_soil = list(soil.rules.formulas) if soil else []
    for heading in parameters:
        if fold(heading) in map(fold, from_the_soil):
            raise where.error(f"both the column {quoted(heading)} and the soil's columns give it. Remove one.")

    given = (*parameters, *from_the_soil)
    assigned = overrides.assign(((name, where) for name in given), runs)
    template = Template(tuple(chain), given, {run.name: assigned[run.name] for run in chain})
    return FieldColumns(template, own, parameters, soil)
