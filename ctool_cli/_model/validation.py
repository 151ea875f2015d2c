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
    """For a run whose other files are faulty, so that its numbers are checked all the same."""
    with log.catching():
        PreparedModel.of(model, (), has_start, linked=False).build(1, {})[0].verdict.tell(log)


def check_runs(runs: Sequence[Run], log: MessageLog) -> None:
    """Report each run's faults and traps."""
    starts = sources(runs)
    for run in runs:
        with log.catching():
            prepared_run = PreparedRun.of(run, is_source=run.name in starts)
            system, _, values = prepared_run.compile(Members.alike(1))
            in_use = names_in_use(run, values)
            traps.doubt_stock(run, values)
            values.verdict.tell(log)
            traps.warn_of_run(prepared_run, system, values, in_use, log)
            if run.scaling == "auto" and not values.verdict.faults and not supplied(system)[system.scalable].any():
                log.error(
                    values.where("SupplyScale"),
                    "SupplyScale auto needs some supply in the run's period, of a product that is scaled.",
                )
    traps.warn_of_runs(runs, log)


def warn_of_idle_overrides(
    effects: Effects, given: Sequence[Override], chosen: Mapping[str, Mapping[str, Override]], log: MessageLog
) -> None:
    """Warn of each of the `given` values that cannot act as meant. `chosen` has each run's overrides, by parameter."""
    sets: defaultdict[str, dict[str, str]] = defaultdict(dict)
    for run, of_run in chosen.items():
        for parameter, override in of_run.items():
            sets[override.name][run] = parameter
    for override in given:
        for doubt in effects.doubts(override.name, sets[override.name]):
            log.warn(override.where, f"{override.name} {doubt}")
