"""Checks a run's numbers without simulating it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from .._errors import Report
from . import traps
from .blueprint import Blueprint
from .description import Model, Run
from .effects import Effects, names_in_use
from .overrides import Override, sources
from .plan import Members, Plan
from .simulation import supplied


def check_model(model: Model, has_start: bool, report: Report) -> None:
    """For a run whose other files are faulty, so that its numbers are checked all the same."""
    with report.catching():
        Blueprint.of(model, (), has_start, linked=False).build(1, {})[0].verdict.tell(report)


def check_runs(runs: Sequence[Run], report: Report) -> None:
    """Report each run's faults and traps."""
    starts = sources(runs)
    for run in runs:
        with report.catching():
            plan = Plan.of(run, is_source=run.name in starts)
            system, _, values = plan.compile(Members.alike(1))
            in_use = names_in_use(run, values)
            traps.doubt_stock(run, values)
            values.verdict.tell(report)
            traps.warn_of_run(plan, system, values, in_use, report)
            if run.scaling == "auto" and not values.verdict.faults and not supplied(system)[system.scalable].any():
                report.error(
                    values.where("SupplyScale"),
                    "SupplyScale auto needs some supply in the run's period, of a product that is scaled.",
                )
    traps.warn_of_runs(runs, report)


def warn_of_idle_overrides(
    effects: Effects, given: Sequence[Override], chosen: Mapping[str, Mapping[str, Override]], report: Report
) -> None:
    """Warn of each of the `given` values that cannot act as meant. `chosen` has each run's overrides, by parameter."""
    sets: defaultdict[str, dict[str, str]] = defaultdict(dict)
    for run, of_run in chosen.items():
        for parameter, override in of_run.items():
            sets[override.name][run] = parameter
    for override in given:
        for doubt in effects.doubts(override.name, sets[override.name]):
            report.warn(override.where, f"{override.name} {doubt}")
