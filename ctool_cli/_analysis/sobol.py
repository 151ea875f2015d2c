"""Sobol's indices: each parameter's share of a result's variance, alone and in all (Saltelli et al. 2010)."""

import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import stats

from .._arrays import Array
from .._engine.stepping import worth_compiling
from .._errors import MessageLog, Where, counted
from .._fit.unknowns import Prior, Unknown, read_groups, read_unknowns, sections_of
from .._model import overrides, traps
from .._model.description import Run
from .._model.driven import driven_names
from .._setups.syntax.ini import read_ini
from .target import Evaluate, Target

_FEWEST_SETS = 64
_FEWEST_AT_ONCE = 64  # Members.
_MOST_AT_ONCE = 4096
_MEMBER_STEPS_AT_ONCE = 2**23
_RESAMPLES = 200  # For the bootstrap that gives the limits.
_RANGES = Where("the ranges")


class Index(NamedTuple):
    """A parameter's shares of the result's variance, each with its lower and upper 95 % limit: a row of the table."""

    name: str
    first_order: float  # The share that the parameter causes alone.
    first_low: float
    first_high: float
    total: float  # The share with all its interactions.
    total_low: float
    total_high: float


def ranges_in_fit_file(path: Path, runs: Sequence[Run], target: Target, log: MessageLog) -> list[Unknown]:
    """The parameters of the fit file at `path`, whose bounds and priors are the ranges to vary them over."""
    sections = sections_of(read_ini(path, log))
    groups = read_groups(sections.get("groups"), runs, log)
    simulated = {run.name for run in target.runs}
    return read_unknowns(sections.get("parameters"), runs, simulated, groups, "ranges", log)


def _uniform_range(
    written: str, low: float, high: float, runs: Sequence[Run], where: Where, log: MessageLog
) -> Unknown:
    """The unknown that varies evenly from `low` to `high`, for a parameter `written` as NAME or RUN:NAME."""
    if not -math.inf < low < high < math.inf:
        raise where.error(f"{low:g} to {high:g} is no range. Give two finite numbers, the lower first.")
    name_in_runs = overrides.resolve(written, runs, where)
    if not name_in_runs:
        raise where.error(f"this leaves steady-level runs alone. Name the run, as in RUN:{written}.")
    varied_runs = [run for run in runs if run.name in name_in_runs]
    first_run = varied_runs[0]
    name = name_in_runs[first_run.name]
    first_run.model.parameters[name].range.require_free(name, where)
    if any(name in driven_names(run.model.parameters) for run in varied_runs):
        log.warn(where, traps.replaced_formula_text(name))
    scope = first_run.name if ":" in written else ""
    return Unknown(name, scope, tuple(name_in_runs), start=low, low=low, high=high, prior=Prior(), where=where)


def uniform_ranges(
    given: Mapping[str, tuple[float, float]], runs: Sequence[Run], source: str, log: MessageLog
) -> list[Unknown]:
    """An unknown with a uniform prior for each name and (low, high) that is `given`.

    `source` comes before the name in messages, as in "--range kHUM".
    """
    return [
        _uniform_range(written, low, high, runs, Where(f"{source} {written}"), log)
        for written, (low, high) in given.items()
    ]


def _quantiles(unknown: Unknown, shares: Array) -> Array:
    """The values below which lie these `shares` of the unknown's prior, cut off at its bounds."""
    prior = unknown.prior
    if prior.kind == "uniform":
        return unknown.low + shares * (unknown.high - unknown.low)
    is_lognormal = prior.kind == "lognormal"
    bounds = np.array([unknown.low, unknown.high])
    if is_lognormal:
        with np.errstate(divide="ignore"):
            bounds = np.log(bounds)
    low, high = (bounds - prior.mean) / prior.sd
    normal = stats.truncnorm.ppf(np.clip(shares, 1e-12, 1), low, high, prior.mean, prior.sd)
    return np.asarray(np.exp(normal) if is_lognormal else normal)


def _design(unknowns: Sequence[Unknown], sets: int, seed: int) -> Array:
    """The values to simulate, as [set, member, unknown].

    A set begins with two independent members, A and B. Then, for each unknown, comes A with that one value from B.
    """
    shares = stats.qmc.Sobol(2 * len(unknowns), seed=seed).random(sets).reshape(sets, 2, -1)
    pairs = np.stack([_quantiles(unknown, shares[..., i]) for i, unknown in enumerate(unknowns)], axis=-1)
    a, b = np.split(pairs, 2, axis=1)
    mixed = np.where(np.eye(len(unknowns), dtype=bool), b, a)
    return np.concatenate([a, b, mixed], axis=1)


def _steps_of_a_member(runs: Sequence[Run]) -> int:
    """Roughly how many steps one member takes. A steady level costs a pass for each pool, and two more."""
    steps = 0
    for run in runs:
        passes = len(run.model.structure.pools) + 2 if run.steady else 1
        steps += run.timeline.steps * passes
    return steps


def _results(design: Array, evaluate: Evaluate, runs: Sequence[Run], say: Callable[[str], None]) -> Array:
    """Evaluate the `design[set, member, unknown]` in parts that suit the length of the `runs`, giving [set, member]."""
    members = design.reshape(-1, design.shape[-1])
    longest_run = max(run.timeline.steps for run in runs)
    at_once = max(_FEWEST_AT_ONCE, min(_MOST_AT_ONCE, _MEMBER_STEPS_AT_ONCE // longest_run))
    parts = []
    for first in range(0, len(members), at_once):
        say(f"member {first:,} of {len(members):,}")
        parts.append(evaluate(members[first : first + at_once], None))
    return np.concatenate(parts).reshape(len(design), -1)


def _complete_sets(results: Array, design: Array, evaluate: Evaluate, log: MessageLog) -> Array:
    """The sets of `results[set, member]` in which the model refused no member, cut to a power of two for the estimator.

    The first refused member of the `design` is evaluated again, so that the warning or error can give a reason.
    """
    refused = np.isnan(results)
    if not refused.any():
        return results
    reasons = MessageLog()
    evaluate(design[refused][:1], reasons)
    finding = f"the model refuses {int(refused.sum()):,} of {counted(results.size, 'member')}, as in: "
    if reasons.errors:
        finding += str(reasons.errors.first)
    complete = results[~refused.any(axis=1)]
    if len(complete) < _FEWEST_SETS:
        raise _RANGES.error(f"{finding} Too few are left. Narrow the ranges.")
    kept = np.asarray(complete[: 2 ** int(math.log2(len(complete)))])
    log.warn(
        _RANGES, f"{finding} The indices rest on {kept.size:,} others, and so describe a narrower range than was given."
    )
    return kept


def _estimate(results: Array) -> Array:
    """The indices [first order and total, unknown] from the `results[set, member]` of a design."""
    # SciPy fails on one result of one parameter, so the result is given twice.
    twice = np.stack([results.T] * 2, axis=1)
    estimated = stats.sobol_indices(func={"f_A": twice[0], "f_B": twice[1], "f_AB": twice[2:]}, n=len(results))
    return np.array([estimated.first_order[0], estimated.total_order[0]]).reshape(2, -1)


def _rows(unknowns: Sequence[Unknown], results: Array, seed: int) -> list[Index]:
    """Each unknown's indices from the `results[set, member]`, with limits from resampling the sets."""
    first_order, total = _estimate(results).tolist()
    resamples = np.random.default_rng(seed).integers(len(results), size=(_RESAMPLES, len(results)))
    low, high = np.quantile([_estimate(results[sets]) for sets in resamples], [0.025, 0.975], axis=0)
    first_low, total_low = low.tolist()
    first_high, total_high = high.tolist()
    return [
        Index(unknown.label, first_order[i], first_low[i], first_high[i], total[i], total_low[i], total_high[i])
        for i, unknown in enumerate(unknowns)
    ]


def indices(
    target: Target, unknowns: Sequence[Unknown], members: int, seed: int, say: Callable[[str], None], log: MessageLog
) -> tuple[Array, list[Index]]:
    """Vary the `unknowns` over their ranges in at least so many `members`, and tell `say` the progress.

    Returns the target's values [set, member], with NaN where the model refuses, and the indices, largest total first.
    """
    varied = [(unknown.name, run) for unknown in unknowns for run in unknown.runs]
    has_repeats = len(set(varied)) < len(varied)
    if not unknowns or has_repeats:
        raise _RANGES.error("each parameter needs one range, and there must be some. Correct them.")
    set_size = len(unknowns) + 2
    sets = 2 ** math.ceil(math.log2(max(members / set_size, _FEWEST_SETS)))
    design = _design(unknowns, sets, seed)
    compiled = worth_compiling(sets * set_size * _steps_of_a_member(target.runs))
    evaluate = target.evaluator(unknowns, compiled)
    results = _results(design, evaluate, target.runs, say)

    complete = _complete_sets(results, design, evaluate, log)
    if np.ptp(complete) <= 1e-12 * np.abs(complete).max():
        raise _RANGES.error(f"{target.title} is the same throughout. Choose parameters that act on it.")
    return results, sorted(_rows(unknowns, complete, seed), key=lambda row: -row.total)
