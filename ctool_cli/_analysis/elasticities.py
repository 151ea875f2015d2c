"""By how many percent a result changes for one percent more of each parameter, by central differences."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._errors import MessageLog, Where
from .._fit.unknowns import Prior, Unknown
from .._model import overrides
from .._model.description import Model
from .._model.formula import Formula
from .._running import acting_parameters
from .target import Target

FORMULA = "follows from other parameters"
_STEP = 1e-4
_MOVES = np.array([0.0, 1.0, -1.0, 2.0, -2.0]) * _STEP


class Elasticity(NamedTuple):
    name: str
    value: float  # In the last run that has it.
    elasticity: float
    slope: float  # For one unit more. NaN if the runs have different values.
    note: str


def _siblings(model: Model, name: str) -> list[str]:
    """The shares that sum to 1 together with this one."""
    routes = [*(pool.routes for pool in model.structure.pools), *(product.routes for product in model.products)]
    groups = [[route.fraction for route in each] for each in routes]
    groups.append([pool.initial for pool in model.structure.pools])
    return next(([other for other in group if other != name] for group in groups if name in group), [])


def _members(name: str, acting: Mapping[str, Mapping[str, float]], target: Target) -> tuple[list[Unknown], Array, bool]:
    """One for each of the `_MOVES`, and whether other shares make room."""
    unknowns, columns, has_siblings = list[Unknown](), list[Array](), False
    is_zero = not any(values[name] for values in acting.values())
    for run in (run for run in target.runs if run.name in acting):
        values = acting[run.name]
        moved = {name: values[name] + _MOVES * (1 if is_zero else values[name])}
        others = {other: values.get(other, 0.0) for other in _siblings(run.model, name)}
        if rest := sum(others.values()):
            moved |= {other: share * (1 - (moved[name] - values[name]) / rest) for other, share in others.items()}
            has_siblings = True
        unknowns += [Unknown(each, run.name, (run.name,), 0, -math.inf, math.inf, Prior(), run.where) for each in moved]
        columns += moved.values()
    return unknowns, np.column_stack(columns), has_siblings


def _derivative(found: Array) -> tuple[float, str]:
    """By a move of 1. Where the model refuses one side, the other gives it to the same order."""
    centre, up, down, far_up, far_down = found.tolist()
    if not math.isnan(up - down):
        return (up - down) / (2 * _STEP), ""
    for side, near, far, word in ((1, up, far_up, "lower"), (-1, down, far_down, "higher")):
        if not math.isnan(near - far):
            return side * (4 * near - 3 * centre - far) / (2 * _STEP), f"a {word} value is refused"
    return math.nan, "any other value is refused"


def elasticities(target: Target, say: Callable[[str], None], log: MessageLog) -> tuple[float, list[Elasticity]]:
    """The result itself, and every parameter that acts, largest first."""
    (result,) = target.evaluator([])(np.zeros((1, 0)), log).tolist()
    log.raise_errors()
    if result == 0:
        raise Where("--quantity").error(f"{target.title} is 0, so it has no percent to change by. Choose another.")
    by_run, rows = {run.name: acting_parameters(run) for run in target.runs}, list[Elasticity]()
    names = dict.fromkeys(name for run in target.runs for name in by_run[run.name] if name not in run.handed_on)
    for name in names:
        say(f"parameter {len(rows) + 1} of {len(names)}")
        applies = overrides.resolve(name, target.runs, Where("sensitivity"))
        runs = [
            run for run in target.runs if run.name in applies and name in by_run[run.name].keys() - run.handed_on.keys()
        ]
        if not runs:
            continue
        unknowns, members, has_siblings = _members(name, {run.name: by_run[run.name] for run in runs}, target)
        change, refusal = _derivative(target.evaluator(unknowns)(members, None))
        values = list(dict.fromkeys(by_run[run.name][name] for run in reversed(runs)))
        traits = {
            FORMULA: isinstance(runs[-1].model.parameters[name].value, Formula),
            "the other shares make room": has_siblings,
            "differs between the runs": len(values) > 1,
            "the supply is solved anew": any(run.scaling == "auto" for run in runs),
        }
        notes = [note for note, holds in traits.items() if holds]
        slope = math.nan if len(values) > 1 else change / (values[0] or 1)
        elasticity = change / result if any(values) else 0.0
        rows.append(Elasticity(name, values[0], elasticity, slope, "; ".join(filter(None, [*notes, refusal]))))
    if fixed := [row.name for row in rows if math.isnan(row.elasticity)]:
        log.note(Where("elasticities"), f"there are none for {', '.join(fixed)}: the model refuses any other value.")
    return result, sorted(
        rows, key=lambda row: 1.0 if math.isnan(row.elasticity) else -float(f"{abs(row.elasticity):.6g}")
    )
