"""Sobol's indices: each parameter's share of a result's variance, alone and in all (Saltelli et al. 2010)."""

import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import stats

from .._arrays import Array, Indices
from .._engine.stepping import worth_compiling
from .._errors import MessageLog, Where, counted
from .._fit.unknowns import Prior, Unknown, read_groups, read_unknowns
from .._model import overrides, traps
from .._model.description import Run
from .._model.driven import driven_names
from .._names import Names
from .._setups.syntax.ini import read_ini
from .target import Evaluate, Target

_FEWEST_SETS = 64
_AT_ONCE = 4096
_RESAMPLES = 200


class Index(NamedTuple):
    name: str
    first_order: float
    first_low: float
    first_high: float
    total: float
    total_low: float
    total_high: float


def ranges_in(path: Path, runs: Sequence[Run], target: Target, log: MessageLog) -> list[Unknown]:
    """The bounds and priors of a fit file."""
    known = Names("section", ["parameters", "groups"])
    sections = {known.require(child.name, child.where()): child for child in read_ini(path, log).children()}
    groups, used = read_groups(sections.get("groups"), runs, log), {run.name for run in target.runs}
    return read_unknowns(sections.get("parameters"), runs, used, groups, "ranges", log)


def ranges_of(
    given: Mapping[str, tuple[float, float]], runs: Sequence[Run], source: str, log: MessageLog
) -> list[Unknown]:
    """Each is uniform."""
    unknowns = []
    for written, (low, high) in given.items():
        where = Where(f"{source} {written}")
        if not -math.inf < low < high < math.inf:
            raise where.error(f"{low:g} to {high:g} is no range. Give two finite numbers, the lower first.")
        if not (applies := overrides.resolve(written, runs, where)):
            raise where.error(f"this leaves steady-level runs alone. Name the run, as in RUN:{written}.")
        name, scope = next(iter(applies.values())), next(iter(applies)) if ":" in written else ""
        next(run for run in runs if run.name in applies).model.parameters[name].range.require_free(name, where)
        if any(run.name in applies and name in driven_names(run.model.parameters) for run in runs):
            log.warn(where, traps.replaced_formula_text(name))
        unknowns.append(Unknown(name, scope, tuple(applies), low, low, high, Prior(), where))
    return unknowns


def _values(unknown: Unknown, shares: Array) -> Array:
    """The quantiles of its prior, cut off at its bounds."""
    prior, bounds = unknown.prior, np.array([unknown.low, unknown.high])
    if prior.kind == "uniform":
        return unknown.low + shares * (unknown.high - unknown.low)
    with np.errstate(divide="ignore"):
        low, high = ((np.log(bounds) if prior.kind == "lognormal" else bounds) - prior.mean) / prior.sd
    found = stats.truncnorm.ppf(np.clip(shares, 1e-12, 1), low, high, prior.mean, prior.sd)
    return np.asarray(np.exp(found) if prior.kind == "lognormal" else found)


def _design(unknowns: Sequence[Unknown], sets: int, seed: int) -> Array:
    """[set, member, unknown]. A set has two independent members, and then the first with each value of the second."""
    shares = stats.qmc.Sobol(2 * len(unknowns), seed=seed).random(sets).reshape(sets, 2, -1)
    pairs = np.stack([_values(unknown, shares[..., i]) for i, unknown in enumerate(unknowns)], axis=-1)
    return np.concatenate([pairs, np.where(np.eye(len(unknowns), dtype=bool), pairs[:, 1:], pairs[:, :1])], axis=1)


def _complete_sets(found: Array, design: Array, evaluate: Evaluate, log: MessageLog) -> Array:
    """A refused member spoils its set, and the estimator takes a power of two of them."""
    if not (refused := np.isnan(found)).any():
        return found
    why = MessageLog()
    evaluate(design[refused][:1], why)
    whole, where = found[~refused.any(axis=1)], Where("the ranges")
    finding = f"the model refuses {int(refused.sum()):,} of {counted(found.size, 'member')}, as in: "
    finding += str(why.errors.first) if why.errors else ""
    if len(whole) < _FEWEST_SETS:
        raise where.error(f"{finding} Too few are left. Narrow the ranges.")
    kept = np.asarray(whole[: 2 ** int(math.log2(len(whole)))])
    log.warn(
        where, f"{finding} The indices rest on {kept.size:,} others, and so describe a narrower range than was given."
    )
    return kept


def indices(
    target: Target, unknowns: Sequence[Unknown], members: int, seed: int, say: Callable[[str], None], log: MessageLog
) -> tuple[Array, list[Index]]:
    """The results [set, member], and the indices with their 95 % limits, largest total first."""
    taken = [(unknown.name, run) for unknown in unknowns for run in unknown.runs]
    if not unknowns or len(set(taken)) < len(taken):
        raise Where("the ranges").error("each parameter needs one range, and there must be some. Correct them.")
    sets = 2 ** math.ceil(math.log2(max(members / (len(unknowns) + 2), _FEWEST_SETS)))
    design = _design(unknowns, sets, seed)
    flat, parts = design.reshape(-1, len(unknowns)), []
    steps = sum(run.timeline.steps * (len(run.model.structure.pools) + 2 if run.steady else 1) for run in target.runs)
    evaluate = target.evaluator(unknowns, worth_compiling(len(flat) * steps))
    size = max(64, min(_AT_ONCE, 2**23 // max(run.timeline.steps for run in target.runs)))
    for first in range(0, len(flat), size):
        say(f"member {first:,} of {len(flat):,}")
        parts.append(evaluate(flat[first : first + size], None))
    results = np.concatenate(parts).reshape(sets, -1)
    found = _complete_sets(results, design, evaluate, log)
    if np.ptp(found) <= 1e-12 * np.abs(found).max():
        raise Where("the ranges").error(f"{target.title} is the same throughout. Choose parameters that act on it.")

    def estimate(rows: Indices) -> Array:
        # SciPy fails on one result of one parameter, so the result is given twice.
        twice = np.stack([found[rows].T] * 2, axis=1)
        result = stats.sobol_indices(func={"f_A": twice[0], "f_B": twice[1], "f_AB": twice[2:]}, n=len(rows))
        return np.array([result.first_order[0], result.total_order[0]]).reshape(2, -1)

    resamples = np.random.default_rng(seed).integers(len(found), size=(_RESAMPLES, len(found)))
    low, high = np.quantile([estimate(rows) for rows in resamples], [0.025, 0.975], axis=0)
    numbers = np.stack([estimate(np.arange(len(found))), low, high], axis=1).reshape(6, -1).T.tolist()
    rows = [Index(unknown.label, *each) for unknown, each in zip(unknowns, numbers, strict=True)]
    return results, sorted(rows, key=lambda row: -row.total)
