"""Warns of what is legal in a run, but almost surely not meant."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from .. import _calendar
from .._arrays import Array, Indices, Mask
from .._engine.system import System
from .._errors import MessageLog, Where
from .._frozen import frozen
from .description import Run, Structure
from .driven import driven_names
from .formula import MEAN, Formula
from .overrides import Override
from .parameters import Parameter, Values
from .prepared_run import PreparedRun
from .simulation import capped_pools

_LOWEST_USUAL_SCALE = 0.5
_HIGHEST_USUAL_SCALE = 2.0
_AMENDMENT = r"manure|slurry|fym|compost|sludge|digestate|dung|gylle|gødning"
_TONNES_PER_HECTARE = r"(?:t|Mg|tons?|tonnes?) ?C? ?(?:/ ?ha|ha-1|ha⁻¹)"
_PERCENT_BELOW = 8.0  # No arable topsoil has so few t C/ha, and few have more percent.
_MEAN_YEAR = 365.25  # In days, as are the next two.
_LONGEST_YEAR = 366
_NEARLY_A_YEAR = 360
_STEPS_PER_YEAR_TOLERANCE = 0.05  # The share by which stepsPerYear may differ from the run's steps.
_STEP_LENGTH_TOLERANCE = 0.1  # The share by which the steps of runs may differ, if they share rates per step.
_GAP_IN_INTERVALS = 3  # A pause in the supply is a gap if it is over so many times the usual one.
_MOST_GAPS_NAMED = 3


def _is_given(parameter: Parameter) -> bool:
    """Whether the user gave a parameter its value, on a line of a file or from outside, so that it is no default."""
    return parameter.where.line is not None or isinstance(parameter.where.source, str)


def _steps_a_year(run: Run) -> float:
    return _MEAN_YEAR / run.timeline.typical_days()


def odd_scales(scale: Array) -> Mask:
    """Which of the scales that `SupplyScale auto` has found are too far from 1 to be believed."""
    return (scale < _LOWEST_USUAL_SCALE) | (scale > _HIGHEST_USUAL_SCALE)


def odd_scale_text(found: str) -> str:
    """The warning of an odd scale. `found` gives the scale and whom it concerns, such as "3.1 in run 0"."""
    return (
        f"SupplyScale auto found {found}, where {_LOWEST_USUAL_SCALE:g} to {_HIGHEST_USUAL_SCALE:g} is usual. "
        "The supply cannot explain the stock: check its unit (t C/ha, not percent) and depth (MeasuredLayer), "
        "or the soil is not steady."
    )


def _lowest_credible_stock(run: Run) -> float:
    """The TotalC below which a run's stock looks like percent carbon, or 0 if there is no telling.

    Without a stated unit, the stock of a long run must also be less than two years' supply to look so.
    """
    unit = run.model.carbon_unit
    if unit is not None:
        return _PERCENT_BELOW if re.fullmatch(_TONNES_PER_HECTARE, unit) else 0.0
    is_long = run.steady is not None or run.timeline.days > 2 * _LONGEST_YEAR
    if not is_long:
        return 0.0
    supply = run.supply
    is_dated = not supply.average and len(supply.date) > 0
    years = np.ptp(_calendar.year_of(supply.date)) + 1 if is_dated else 1
    yearly_supply = float(supply.amount.sum() / years)
    return min(_PERCENT_BELOW, 2 * yearly_supply)


def doubt_stock(run: Run, values: Values) -> None:
    """Add a doubt to the verdict for the members whose TotalC looks like percent carbon, and not like a stock."""
    stock = values.numbers.get("TotalC")
    if not run.has_own_start or stock is None:
        return
    values.verdict.doubt(
        (stock > 0) & (stock < _lowest_credible_stock(run)),
        values.where("TotalC"),
        before="TotalC is",
        value=stock,
        after=", which looks like percent carbon. The stock in t C/ha is percent x bulk density (g/cm3) x depth (cm).",
    )


def _warn_of_idle_means(run: Run, log: MessageLog) -> None:
    """Warn of a mean(...) in a run whose steps are shorter than a year, and have one line of the microclimate each."""
    with_mean = [
        parameter
        for parameter in run.model.parameters.values()
        if isinstance(parameter.value, Formula) and MEAN in parameter.value.steps
    ]
    if not with_mean or not run.model.structure.drivers:
        return
    lines_are_steps = run.timeline.lines is None
    if lines_are_steps and run.timeline.typical_days() < _NEARLY_A_YEAR:
        log.warn(
            with_mean[0].where,
            f"mean does nothing in run {run.name}, where each line of the microclimate is a step of its own. "
            "For yearly means, give the run 'MonthStep 12'; if this is meant, give it the step that it has.",
        )


def warn_of_idle_keys(run: Run, in_use: set[str], log: MessageLog) -> None:
    """Warn of the lines in a run's files that cannot act. `in_use` are the parameters that do."""
    _warn_of_idle_means(run, log)
    model = run.model
    amplitude = model.parameters["TemperatureAmplitude"]
    lacks_amplitude = amplitude.value == 0 and amplitude.where.line is None
    for pool in model.structure.pools:
        if pool.exponential and model.method != "Euler":
            effect = "is not recommended with Runge-Kutta" if model.method == "RungeKutta" else "has no effect"
            log.warn(pool.where, f"ExponentialDecay in {pool.name} {effect} in run {run.name}.")
        depth = model.parameters[pool.key("Depth")]
        if depth.value is not None and lacks_amplitude:
            log.warn(depth.where, "Depth has no effect without TemperatureAmplitude in [Parameters].")
    for name in model.warming_keys:
        parameter = model.parameters[name]
        is_in_control_file = parameter.where.source == run.where.source
        if parameter.value and is_in_control_file and name not in in_use:
            log.warn(parameter.where, f"{name} has no effect, because run {run.name} reads no temperature in °C.")


def _warn_of_steps_per_year(run: Run, values: Values, in_use: set[str], log: MessageLog) -> None:
    """Warn if the rates use a named value stepsPerYear that does not match the run's steps or its RatesPer."""
    rates_per = run.model.structure.rates_per
    is_used = "stepsPerYear" in in_use and "stepsPerYear" in values.numbers
    if not is_used or rates_per not in (None, "year"):
        return
    stated = float(values["stepsPerYear"])
    meant = 1 if rates_per == "year" else _steps_a_year(run)
    if abs(stated / meant - 1) > _STEPS_PER_YEAR_TOLERANCE:
        log.warn(
            values.where("stepsPerYear"),
            f"stepsPerYear is {stated:g}, but run {run.name} needs {meant:.3g}, so its decay is "
            f"{meant / stated:.3g} times what is meant. Set it to 1, and write 'RatesPer year' in [Parameters].",
        )


def _warn_of_long_steps(prepared_run: PreparedRun, system: System, log: MessageLog) -> None:
    """Warn if rates have a unit of time, and the steps are so long that a pool would lose more than it holds."""
    run = prepared_run.run
    if not run.model.structure.rates_per:
        return
    if capped := capped_pools(prepared_run, system):
        log.warn(
            run.where,
            f"the steps of run {run.name} are too long for {', '.join(capped)}, whose loss is cut to 1 a step. "
            "Use shorter steps, or 'Integration Continuous'.",
        )


def _warn_of_unlabelled_soil(run: Run, values: Values, log: MessageLog) -> None:
    """Warn if a run tracks 13C, and some pools start with carbon but without a d13C."""
    model = run.model
    tracks_13c = model.isotope is not None and model.isotope.unit == "d13C"
    if not tracks_13c or not run.has_own_start:
        return
    has_stock = values.numbers.get("TotalC", 0) > 0
    if not has_stock:
        return
    filled = [pool for pool in model.structure.pools if values.numbers.get(pool.initial, 0) > 0]
    unlabelled = [pool for pool in filled if not _is_given(model.parameters[pool.key("d13C")])]
    if unlabelled:
        first_key = unlabelled[0].key("d13C")
        log.warn(
            model.parameters[first_key].where,
            f"no d13C is given for {', '.join(pool.name for pool in unlabelled)}, so that carbon starts at 0 permil. "
            f"Soils have -12 to -29: write a line such as '{first_key} -27'.",
        )


def _warn_of_scaled_amendments(run: Run, log: MessageLog) -> None:
    """Warn if a found or inherited SupplyScale multiplies a product that is named like manure, unless that is asked."""
    if run.scaling == "given":
        return
    supplied = set(run.supply.product[run.supply.amount > 0].tolist())
    for position, product in enumerate(run.model.products):
        is_scaled_by_default = position in supplied and product.scaled is None
        if is_scaled_by_default and re.search(_AMENDMENT, product.name.lower()):
            log.warn(
                product.where,
                f"SupplyScale {run.scaling} multiplies {product.name} too. If its amounts are known, give the product "
                "'Scaled N'; if this is meant, 'Scaled Y'.",
            )


def bare_years(first: Indices, last: Indices, run: Run) -> tuple[Mask, Mask]:
    """Which supplies start over a year after the run does, and which end over a year before it.

    `first` and `last` have the first and the last date of each supply.
    """
    first_year, last_year = run.timeline.years
    edges = run.timeline.edges
    starts_late = (_calendar.year_of(first) > first_year) & (first - edges[0] > _LONGEST_YEAR)
    ends_early = (_calendar.year_of(last) < last_year) & (edges[-1] - last > _LONGEST_YEAR)
    return starts_late, ends_early


@frozen
class _Gap:
    """Years without supply. They may reach beyond the run."""

    first_year: int
    last_year: int
    cause: str  # Words that can follow "the supply".


def _supply_gaps(run: Run) -> list[_Gap]:
    """The spans of a run in which its dated supply, which must have lines, pauses for longer than is usual for it."""
    dates = run.supply.date
    run_first, run_last = run.timeline.years
    years = np.unique(_calendar.year_of(dates)).tolist()
    usual_interval = float(np.median(np.diff(years))) if len(years) > 1 else 1
    starts_late, ends_early = bare_years(dates.min(keepdims=True), dates.max(keepdims=True), run)
    gaps = []
    if starts_late.any() and years[0] - run_first >= usual_interval:
        gaps.append(_Gap(run_first, years[0] - 1, f"starts in {years[0]}"))
    for before, after in pairwise(years):
        touches_the_run = before < run_last and after > run_first
        if touches_the_run and after - before > _GAP_IN_INTERVALS * usual_interval:
            gaps.append(_Gap(before + 1, after - 1, "has a gap"))
    if ends_early.any() and run_last - years[-1] >= usual_interval:
        gaps.append(_Gap(years[-1] + 1, run_last, f"ends in {years[-1]}"))
    return gaps


def _warn_of_supply_gaps(run: Run, log: MessageLog) -> None:
    """Warn of the first few long times in which a run's dated supply file gives nothing."""
    file = next((file for file in run.files if file.key == "SupplyFile"), None)
    if file is None or run.supply.average or not run.timeline.contains(run.supply.date).any():
        return
    run_first, run_last = run.timeline.years
    for gap in _supply_gaps(run)[:_MOST_GAPS_NAMED]:
        first = max(gap.first_year, run_first)
        last = min(gap.last_year, run_last)
        period = str(first) if first == last else f"{first}-{last}"
        log.warn(
            Where(file.path),
            f"the supply {gap.cause}, so run {run.name} gets none in {period}. "
            "If that fallow is meant, add lines with amount 0 for it.",
        )


def warn_of_run(prepared_run: PreparedRun, system: System, values: Values, in_use: set[str], log: MessageLog) -> None:
    """Warn of the traps in one run, which is compiled for a single member. `in_use` are the parameters that act."""
    run = prepared_run.run
    warn_of_idle_keys(run, in_use, log)
    if not values.verdict.faults:
        _warn_of_steps_per_year(run, values, in_use, log)
        _warn_of_long_steps(prepared_run, system, log)
        _warn_of_unlabelled_soil(run, values, log)
    _warn_of_scaled_amendments(run, log)
    _warn_of_supply_gaps(run, log)


def _warn_of_other_step_length(run: Run, other: Run, log: MessageLog) -> None:
    """Warn if a run's rates are per step, and the `other` run with the same structure has steps of another length."""
    structure = run.model.structure
    rates_are_per_step = structure.rates_per is None and "stepsPerYear" not in structure.named_values
    if rates_are_per_step and abs(_steps_a_year(run) / _steps_a_year(other) - 1) > _STEP_LENGTH_TOLERANCE:
        log.warn(
            run.where,
            f"runs {other.name} and {run.name} have steps of {other.timeline.typical_days():.3g} and "
            f"{run.timeline.typical_days():.3g} days, but share rates that are per step. "
            "Give [Parameters] a RatesPer.",
        )


def _note_scale_left_behind(run: Run, earlier: Run, log: MessageLog) -> None:
    """Note if a run says nothing of SupplyScale, though the `earlier` run that it starts from has found one."""
    if earlier.scaling == "auto" and not _is_given(run.model.parameters["SupplyScale"]):
        log.note(
            run.where,
            f"run {run.name} takes its supply as given, not scaled as in {earlier.name}. "
            "'SupplyScale inherit' would scale it.",
        )


def warn_of_runs(runs: Sequence[Run], log: MessageLog) -> None:
    """Warn of the traps that lie between runs: steps of different lengths, and a found scale that is left behind."""
    by_name = {run.name: run for run in runs}
    first_run_with: dict[Structure, Run] = {}
    for run in runs:
        other = first_run_with.setdefault(run.model.structure, run)
        _warn_of_other_step_length(run, other, log)
        if run.start_from and run.start_from.run in by_name:
            _note_scale_left_behind(run, by_name[run.start_from.run], log)


def replaced_formula_text(name: str) -> str:
    """The warning that a number is given for a parameter which follows the weather."""
    return f"a number replaces the formula of {name}, so it no longer follows the weather. Set a value in it instead."


def replaced_scaling_text(run: Run) -> str:
    """The warning that a number replaces a run's found or inherited SupplyScale. The caller puts a subject first."""
    return f"replaces 'SupplyScale {run.scaling}' in run {run.name}. For 10 % more than that, set SupplyFactor=1.1."


def warn_of_overrides(runs: Sequence[Run], chosen: Mapping[str, Mapping[str, Override]], log: MessageLog) -> None:
    """Warn of overrides that replace a formula of the weather, or a SupplyScale that is found or inherited.

    `chosen` has the overrides by the name of the run and then of the parameter. The `runs` are as they were before.
    """
    for run in runs:
        overrides = chosen.get(run.name, {})
        for name in sorted(driven_names(run.model.parameters).intersection(overrides)):
            log.warn(overrides[name].where, replaced_formula_text(name))
        scale = overrides.get("SupplyScale")
        if scale is None or run.scaling == "given":
            continue
        holds_a_found_scale = ":" in scale.name and run.scaling == "auto"  # To name the run is to mean it.
        if not holds_a_found_scale:
            log.warn(scale.where, f"this {replaced_scaling_text(run)}")
