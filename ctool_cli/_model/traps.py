"""Warns of what is legal in a run, but almost surely not meant."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from .. import _calendar
from .._arrays import Array, Indices, Mask
from .._engine.system import System
from .._errors import MessageLog, Where
from .description import Run
from .driven import driven_names
from .formula import Formula
from .overrides import Override
from .parameters import Parameter, Values
from .prepared_run import PreparedRun
from .simulation import capped_pools

USUAL_SCALES = (0.5, 2.0)
_AMENDMENT = r"manure|slurry|fym|compost|sludge|digestate|dung|gylle|gødning"
_PERCENT_BELOW = 8.0  # No arable topsoil has so few t C/ha, and few have more percent.


def _is_given(parameter: Parameter) -> bool:
    return parameter.where.line is not None or isinstance(parameter.where.source, str)


def _steps_a_year(run: Run) -> float:
    return 365.25 / run.timeline.typical_days()


def odd_scales(scale: Array) -> Mask:
    return (scale < USUAL_SCALES[0]) | (scale > USUAL_SCALES[1])


def odd_scale_text(found: str) -> str:
    return (
        f"SupplyScale auto found {found}, where {USUAL_SCALES[0]:g} to {USUAL_SCALES[1]:g} is usual. The supply cannot "
        "explain the stock: check its unit (t C/ha, not percent) and depth (MeasuredLayer), or the soil is not steady."
    )


def doubt_stock(run: Run, values: Values) -> None:
    """A stock that looks like percent carbon: small for its unit or, without one, against a year's supply."""
    if not run.has_own_start or (stock := values.numbers.get("TotalC")) is None:
        return
    highest, unit = _PERCENT_BELOW, run.model.carbon_unit
    if unit is None:
        supply = run.supply
        years = 1 if supply.average or not len(supply.date) else np.ptp(_calendar.year_of(supply.date)) + 1
        is_long = run.steady is not None or run.timeline.edges[-1] - run.timeline.edges[0] > 2 * 366
        highest = min(highest, 2 * float(supply.amount.sum() / years)) if is_long else 0
    elif not re.fullmatch(r"(?:t|Mg|tons?|tonnes?) ?C? ?(?:/ ?ha|ha-1|ha⁻¹)", unit):
        return
    values.verdict.doubt(
        (stock > 0) & (stock < highest),
        values.where("TotalC"),
        "TotalC is",
        stock,
        ", which looks like percent carbon. The stock in t C/ha is percent x bulk density (g/cm3) x depth (cm).",
    )


def warn_of_idle_keys(run: Run, in_use: set[str], log: MessageLog) -> None:
    """Warn of the lines in a run's files that cannot act. `in_use` are the parameters that do."""
    _idle_means(run, log)
    model = run.model
    for pool in model.structure.pools:
        if pool.exponential and model.method != "Euler":
            effect = "is not recommended with Runge-Kutta" if model.method == "RungeKutta" else "has no effect"
            log.warn(pool.where, f"ExponentialDecay in {pool.name} {effect} in run {run.name}.")
        depth, amplitude = model.parameters[pool.key("Depth")], model.parameters["TemperatureAmplitude"]
        if depth.value is not None and amplitude.value == 0 and amplitude.where.line is None:
            log.warn(depth.where, "Depth has no effect without TemperatureAmplitude in [Parameters].")
    for name in map(model.run_key, ("TemperatureShift", "TemperatureTrend")):
        parameter = model.parameters[name]
        if parameter.value and name not in in_use and parameter.where.source == run.where.source:
            log.warn(parameter.where, f"{name} has no effect, because run {run.name} reads no temperature in °C.")


def _time_unit(prepared_run: PreparedRun, system: System, values: Values, in_use: set[str], log: MessageLog) -> None:
    run, structure = prepared_run.run, prepared_run.run.model.structure
    if "stepsPerYear" in in_use and "stepsPerYear" in values.numbers:
        stated, meant = float(values["stepsPerYear"]), 1 if structure.rates_per == "year" else _steps_a_year(run)
        if structure.rates_per in (None, "year") and abs(stated / meant - 1) > 0.05:
            log.warn(
                values.where("stepsPerYear"),
                f"stepsPerYear is {stated:g}, but run {run.name} needs {meant:.3g}, so its decay is "
                f"{meant / stated:.3g} times what is meant. Set it to 1, and write 'RatesPer year' in [Parameters].",
            )
    if structure.rates_per and (capped := capped_pools(prepared_run, system)):
        log.warn(
            run.where,
            f"the steps of run {run.name} are too long for {', '.join(capped)}, whose loss is cut to 1 a step. "
            "Use shorter steps, or 'Integration Continuous'.",
        )


def _idle_means(run: Run, log: MessageLog) -> None:
    formulas = run.model.parameters.values()
    with_mean = [each for each in formulas if isinstance(each.value, Formula) and ("unary", "mean") in each.value.steps]
    if with_mean and run.timeline.lines is None and run.model.structure.drivers and run.timeline.typical_days() < 360:
        log.warn(
            with_mean[0].where,
            f"mean does nothing in run {run.name}, where each line of the microclimate is a step of its own. "
            "For yearly means, give the run 'MonthStep 12'; if this is meant, give it the step that it has.",
        )


def _unlabelled_soil(run: Run, values: Values, log: MessageLog) -> None:
    model = run.model
    if model.isotope and model.isotope.unit == "d13C" and run.has_own_start and values.numbers.get("TotalC", 0) > 0:
        pools = [pool for pool in model.structure.pools if values.numbers.get(pool.initial, 0) > 0]
        if lacking := [pool for pool in pools if not _is_given(model.parameters[pool.key("d13C")])]:
            log.warn(
                model.parameters[lacking[0].key("d13C")].where,
                f"no d13C is given for {', '.join(pool.name for pool in lacking)}, so that carbon starts at 0 permil. "
                f"Soils have -12 to -29: write a line such as '{lacking[0].key('d13C')} -27'.",
            )


def _scaled_amendments(run: Run, log: MessageLog) -> None:
    supplied = set(run.supply.product[run.supply.amount > 0].tolist()) if run.scaling != "given" else set()
    for position, product in enumerate(run.model.products):
        if position in supplied and product.scaled is None and re.search(_AMENDMENT, product.name.lower()):
            log.warn(
                product.where,
                f"SupplyScale {run.scaling} multiplies {product.name} too. If its amounts are known, give the product "
                "'Scaled N'; if this is meant, 'Scaled Y'.",
            )


def bare_years(first: Indices, last: Indices, run: Run) -> tuple[Mask, Mask]:
    """Whether supplies from the dates `first` to `last` start late in the run, and whether they end early."""
    (first_year, last_year), edges = run.timeline.years, run.timeline.edges
    late = (_calendar.year_of(first) > first_year) & (first - edges[0] > 366)
    return late, (_calendar.year_of(last) < last_year) & (edges[-1] - last > 366)


def _supply_gaps(run: Run, log: MessageLog) -> None:
    """A longer time without supply than is usual in the file."""
    file = next((file for file in run.files if file.key == "SupplyFile"), None)
    dates, (first, last) = run.supply.date, run.timeline.years
    if (
        file is None
        or run.supply.average
        or not ((dates >= run.timeline.edges[0]) & (dates < run.timeline.edges[-1])).any()
    ):
        return
    years = np.unique(_calendar.year_of(dates))
    usual = float(np.median(np.diff(years))) if len(years) > 1 else 1
    late, early = bare_years(dates.min(keepdims=True), dates.max(keepdims=True), run)
    spans = [(first, years[0] - 1, f"starts in {years[0]}")] if late[0] and years[0] - first >= usual else []
    spans += [
        (a + 1, b - 1, "has a gap") for a, b in pairwise(years.tolist()) if b - a > 3 * usual and a < last and b > first
    ]
    spans += [(years[-1] + 1, last, f"ends in {years[-1]}")] if early[0] and last - years[-1] >= usual else []
    for start, end, cause in spans[:3]:
        period = "-".join(dict.fromkeys(map(str, (max(start, first), min(end, last)))))
        log.warn(
            Where(file.path),
            f"the supply {cause}, so run {run.name} gets none in {period}. "
            "If that fallow is meant, add lines with amount 0 for it.",
        )


def warn_of_run(prepared_run: PreparedRun, system: System, values: Values, in_use: set[str], log: MessageLog) -> None:
    """`in_use` are the parameters that act."""
    warn_of_idle_keys(prepared_run.run, in_use, log)
    if not values.verdict.faults:
        _time_unit(prepared_run, system, values, in_use, log)
        _unlabelled_soil(prepared_run.run, values, log)
    _scaled_amendments(prepared_run.run, log)
    _supply_gaps(prepared_run.run, log)


def warn_of_runs(runs: Sequence[Run], log: MessageLog) -> None:
    """Rates per step cannot suit two step lengths, and a scale that was found is easily left behind."""
    by_name, first_with = {run.name: run for run in runs}, dict[object, Run]()
    for run in runs:
        structure = run.model.structure
        other = first_with.setdefault(structure, run)
        per_step = structure.rates_per is None and "stepsPerYear" not in structure.named_values
        if per_step and abs(_steps_a_year(run) / _steps_a_year(other) - 1) > 0.1:
            log.warn(
                run.where,
                f"runs {other.name} and {run.name} have steps of {other.timeline.typical_days():.3g} and "
                f"{run.timeline.typical_days():.3g} days, but share rates that are per step. "
                "Give [Parameters] a RatesPer.",
            )
        earlier = by_name.get(run.start_from.run) if run.start_from else None
        if earlier and earlier.scaling == "auto" and not _is_given(run.model.parameters["SupplyScale"]):
            log.note(
                run.where,
                f"run {run.name} takes its supply as given, not scaled as in {earlier.name}. "
                "'SupplyScale inherit' would scale it.",
            )


def replaced_formula_text(name: str) -> str:
    return f"a number replaces the formula of {name}, so it no longer follows the weather. Set a value in it instead."


def replaced_scaling_text(run: Run) -> str:
    return f"replaces 'SupplyScale {run.scaling}' in run {run.name}. For 10 % more than that, set SupplyFactor=1.1."


def warn_of_overrides(runs: Sequence[Run], chosen: Mapping[str, Mapping[str, Override]], log: MessageLog) -> None:
    """`runs` are as they were before the `chosen` values."""
    for run in runs:
        for name in driven_names(run.model.parameters).intersection(chosen.get(run.name, ())):
            log.warn(chosen[run.name][name].where, replaced_formula_text(name))
        override = chosen.get(run.name, {}).get("SupplyScale")
        holds_a_found_scale = override is not None and ":" in override.name and run.scaling == "auto"
        if override and run.scaling != "given" and not holds_a_found_scale:
            log.warn(override.where, f"this {replaced_scaling_text(run)}")
