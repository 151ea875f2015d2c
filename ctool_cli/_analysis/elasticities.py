"""By how many percent a result changes for one percent more of each parameter, by central differences."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._errors import MessageLog, Where
from .._fit.unknowns import Prior, Unknown
from .._model import overrides
from .._model.description import Model, Run
from .._model.formula import Formula
from .._running import acting_parameters
from .target import Target

FORMULA = "follows from other parameters"
_STEP = 1e-4
_MOVES = np.array([0.0, 1.0, -1.0, 2.0, -2.0]) * _STEP  # As shares of the value, or as they are if that is 0.
_ValuesByRun = Mapping[str, Mapping[str, float]]  # [run][parameter]: the values of the parameters that act.


class Elasticity(NamedTuple):
    """How the result answers a change of one parameter: a row of the table."""

    name: str
    value: float  # The parameter's value in the last run that has it.
    elasticity: float  # Percent of the result for one percent more. NaN if the model refuses any other value.
    slope: float  # The result's change for one unit more. NaN if the runs have different values.
    note: str


class _Trial(NamedTuple):
    """The members that try each of the `_MOVES` of one parameter."""

    unknowns: list[Unknown]  # The parameter in each run, and any shares that make room for it.
    members: Array  # [move, unknown]
    moves_siblings: bool  # Whether there are such shares.


def _siblings(model: Model, name: str) -> list[str]:
    """The names of the shares that sum to 1 together with the parameter `name`. There are none if it is no share."""
    pools = model.structure.pools
    groups = [[route.fraction for route in pool.routes] for pool in pools]
    groups += [[route.fraction for route in product.routes] for product in model.products]
    groups.append([pool.initial for pool in pools])
    for group in groups:
        if name in group:
            return [other for other in group if other != name]
    return []


def _trial(name: str, runs: Sequence[Run], acting: _ValuesByRun) -> _Trial:
    """Move the parameter `name` in all the `runs` at once. If it is a share, the others give way in proportion."""
    is_zero = not any(acting[run.name][name] for run in runs)
    unknowns: list[Unknown] = []
    columns: list[Array] = []
    moves_siblings = False
    for run in runs:
        value = acting[run.name][name]
        moved = {name: value + _MOVES * (1 if is_zero else value)}
        siblings = {other: acting[run.name].get(other, 0.0) for other in _siblings(run.model, name)}
        rest = sum(siblings.values())
        if rest:
            shrinkage = 1 - (moved[name] - value) / rest
            moved |= {other: share * shrinkage for other, share in siblings.items()}
            moves_siblings = True
        for parameter, values in moved.items():
            unknown = Unknown(
                parameter, run.name, (run.name,), start=0, low=-math.inf, high=math.inf, prior=Prior(), where=run.where
            )
            unknowns.append(unknown)
            columns.append(values)
    return _Trial(unknowns, np.column_stack(columns), moves_siblings)


def _derivative(results: Array) -> tuple[float, str]:
    """The result's change for a move of 1, from the `results` at the `_MOVES`, and a note on any that are refused.

    A refused move has the result NaN. The two moves on the other side then give the derivative to the same order.
    """
    centre, up, down, far_up, far_down = results.tolist()
    if not math.isnan(up - down):
        return (up - down) / (2 * _STEP), ""
    if not math.isnan(up - far_up):
        return (4 * up - 3 * centre - far_up) / (2 * _STEP), "a lower value is refused"
    if not math.isnan(down - far_down):
        return -(4 * down - 3 * centre - far_down) / (2 * _STEP), "a higher value is refused"
    return math.nan, "any other value is refused"


def _runs_to_move(name: str, target: Target, acting: _ValuesByRun) -> list[Run]:
    """The target's runs that a new value of the parameter would be set in, and act in, without being handed on."""
    applies_to = overrides.resolve(name, target.runs, Where("sensitivity"))
    return [
        run for run in target.runs if run.name in applies_to and name in acting[run.name] and name not in run.handed_on
    ]


def _elasticity(name: str, runs: Sequence[Run], acting: _ValuesByRun, target: Target, result: float) -> Elasticity:
    """The row for the parameter `name`, which is moved in the `runs`. `result` is the target without any move."""
    trial = _trial(name, runs, acting)
    evaluate = target.evaluator(trial.unknowns)
    change, refusal = _derivative(evaluate(trial.members, None))
    values = [acting[run.name][name] for run in runs]
    runs_differ = len(set(values)) > 1
    traits = {
        FORMULA: isinstance(runs[-1].model.parameters[name].value, Formula),
        "the other shares make room": trial.moves_siblings,
        "differs between the runs": runs_differ,
        "the supply is solved anew": any(run.scaling == "auto" for run in runs),
    }
    notes = [note for note, holds in traits.items() if holds]
    if refusal:
        notes.append(refusal)
    return Elasticity(
        name=name,
        value=values[-1],
        elasticity=change / result if any(values) else 0.0,
        slope=math.nan if runs_differ else change / (values[-1] or 1),
        note="; ".join(notes),
    )


def _rank(row: Elasticity) -> float:
    """A key that sorts the largest elasticity first and NaN last. Those that agree to six digits keep their order."""
    if math.isnan(row.elasticity):
        return 1.0
    return -float(f"{abs(row.elasticity):.6g}")


def elasticities(target: Target, say: Callable[[str], None], log: MessageLog) -> tuple[float, list[Elasticity]]:
    """The target's own value, and a row for every parameter that acts, largest first. `say` is told the progress."""
    evaluate_as_given = target.evaluator([])
    (result,) = evaluate_as_given(np.zeros((1, 0)), log).tolist()
    log.raise_errors()
    if result == 0:
        raise Where("--quantity").error(f"{target.title} is 0, so it has no percent to change by. Choose another.")

    acting = {run.name: acting_parameters(run) for run in target.runs}
    names = dict.fromkeys(name for run in target.runs for name in acting[run.name] if name not in run.handed_on)
    rows: list[Elasticity] = []
    for name in names:
        say(f"parameter {len(rows) + 1} of {len(names)}")
        runs = _runs_to_move(name, target, acting)
        if runs:
            rows.append(_elasticity(name, runs, acting, target, result))
    immovable = [row.name for row in rows if math.isnan(row.elasticity)]
    if immovable:
        log.note(
            Where("elasticities"), f"there are none for {', '.join(immovable)}: the model refuses any other value."
        )
    return result, sorted(rows, key=_rank)
