"""Checks a run's numbers without simulating it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from .._errors import MessageLog
from . import traps
from .description import Model, Run
from .effects import Effects, names_in_use
from .overrides import Override, sources
from .prepared_model import PreparedModel
from .prepared_run import Members, PreparedRun
from .simulation import supplied


def check_model(model: Model, has_start: bool, log: MessageLog) -> None:
    """Log the faults in a model's own numbers. It serves a run that cannot be checked whole, as other files are faulty.

    With `has_start`, the initial stock and fractions are checked too.
    """
    with log.catching():
        prepared_model = PreparedModel.of(model, varied=(), has_start=has_start, linked=False)
        prepared_model.build(count=1, given={}).values.verdict.tell(log)


def _check_run(run: Run, is_source: bool, log: MessageLog) -> None:
    """Log the faults and traps of one run. `is_source` says that another run starts from it."""
    prepared_run = PreparedRun.of(run, is_source=is_source)
    system, _, values = prepared_run.compile(Members.alike(1))
    in_use = names_in_use(run, values)
    traps.doubt_stock(run, values)
    values.verdict.tell(log)
    traps.warn_of_run(prepared_run, system, values, in_use, log)
    if run.scaling == "auto" and not values.verdict.faults:
        scalable_supply = supplied(system)[system.scalable]
        if not scalable_supply.any():
            log.error(
                values.where("SupplyScale"),
                "SupplyScale auto needs some supply in the run's period, of a product that is scaled.",
            )


def check_runs(runs: Sequence[Run], log: MessageLog) -> None:
    """Log the faults and traps of each run, and then the traps that lie between runs."""
    source_names = sources(runs)
    for run in runs:
        with log.catching():
            _check_run(run, run.name in source_names, log)
    traps.warn_of_runs(runs, log)


def warn_of_idle_overrides(
    effects: Effects, given: Sequence[Override], chosen: Mapping[str, Mapping[str, Override]], log: MessageLog
) -> None:
    """Warn of each of the `given` values that cannot act as meant. `chosen` has each run's overrides, by parameter."""
    sets: defaultdict[str, dict[str, str]] = defaultdict(dict)  # By written name and run, the parameter that is set.
    for run, of_run in chosen.items():
        for parameter, override in of_run.items():
            sets[override.name][run] = parameter
    for override in given:
        for doubt in effects.doubts(override.name, sets[override.name]):
            log.warn(override.where, f"{override.name} {doubt}")
