"""Warns of the values in a batch that cannot act as meant: its columns, `--set`, and the lines of its template."""

from collections.abc import Mapping, Sequence

from .._errors import MessageLog, Where, quoted
from .._model import traps
from .._model.driven import driven_names
from .._model.effects import Effects
from .._model.overrides import Override, set_by
from .._model.validation import warn_of_idle_overrides
from .job import Template


def _warn_of_column(column: str, template: Template, effects: Effects, header: Where, log: MessageLog) -> None:
    """Warn if a column of the fields has no effect, or takes the place of a formula or of a solved SupplyScale."""
    parameter_by_run = set_by(column, template.assigned)
    for doubt in effects.doubts(column, parameter_by_run):
        log.warn(header, f"the column {quoted(column)} {doubt}")
    for run in template.runs:
        parameter = parameter_by_run.get(run.name)
        if parameter in driven_names(run.model.parameters):
            log.warn(header, traps.replaced_formula_text(column))
        if parameter == "SupplyScale" and run.scaling != "given":
            log.warn(header, f"the column {quoted(column)} {traps.replaced_scaling_text(run)}")


def _warn_of_overrides(
    given: Sequence[Override],
    chosen: Mapping[str, Mapping[str, Override]],
    template: Template,
    effects: Effects,
    log: MessageLog,
) -> None:
    """Warn of each `--set` that is idle, or that a column hides by setting the same parameter."""
    remaining: dict[str, dict[str, Override]] = {run: {} for run in template.assigned}
    hidden_by: dict[str, str] = {}
    for run, columns in template.assigned.items():
        for parameter, override in chosen[run].items():
            if parameter in columns:
                hidden_by[override.name] = columns[parameter]
            else:
                remaining[run][parameter] = override
    for override in given:
        if column := hidden_by.get(override.name):
            log.warn(override.where, f"{override.name} gives way to the column {quoted(column)}. Keep one.")
    others = [override for override in given if override.name not in hidden_by]
    warn_of_idle_overrides(effects, others, remaining, log)


def warn_of_values(
    template: Template,
    header: Where,
    given: Sequence[Override],
    chosen: Mapping[str, Mapping[str, Override]],
    log: MessageLog,
) -> None:
    """Warn of the columns, overrides and template lines that cannot act as meant.

    `header` is that of the fields table. `chosen` has each run's share of the `given` overrides, by parameter.
    """
    effects = Effects(template.runs, template.assigned)
    for column in template.columns:
        _warn_of_column(column, template, effects, header, log)
    _warn_of_overrides(given, chosen, template, effects, log)
    for run in template.runs:
        traps.warn_of_idle_keys(run, effects.use_in(run).read, log)
