"""Checks a run's numbers without simulating it."""

from collections.abc import Mapping, Sequence

from .._errors import Report
from . import traps
from .blueprint import Blueprint
from .description import INITIAL_DEFICIT, SCENARIO_KEYS, Model, Run
from .overrides import Override, sources
from .parameters import Values
from .plan import Members, Plan
from .simulation import supplied


def check_model(model: Model, has_start: bool, report: Report) -> None:
    """For a run whose other files are faulty, so that its numbers are checked all the same."""
    with report.catching():
        Blueprint.of(model, (), has_start, linked=False).build(1, {})[0].verdict.tell(report)


def names_in_use(run: Run, values: Values) -> set[str]:
    """The parameters that can change the run's results."""
    if run.scaling == "auto":
        values.read.add("TotalC")
    return values.used() - {INITIAL_DEFICIT}.intersection(run.handed_on)


def check_runs(
    runs: Sequence[Run], given: Sequence[Override], chosen: Mapping[str, Mapping[str, Override]], report: Report
) -> None:
    """Report each run's faults and traps, and each of the `given` values that changes no run."""
    starts, idle = sources(runs), {override.name: override for override in given}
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
            for name in in_use & chosen.get(run.name, {}).keys():
                idle.pop(chosen[run.name][name].name, None)
    traps.warn_of_runs(runs, report)
    if not report.errors:
        for override in idle.values():
            is_spared = override.name in SCENARIO_KEYS and any(run.steady for run in runs)
            remedy = (
                f"A steady-level run takes it as RUN:{override.name} only."
                if is_spared
                else "'ctool check' lists those that have."
            )
            report.warn(override.where, f"{override.name} has no effect on any run. {remedy}")
