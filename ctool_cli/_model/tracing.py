"""The values that follow the weather, step by step, so that they can be checked against a model's equations."""

import numpy as np

from .._arrays import Array
from .parameters import Values
from .plan import Plan
from .weather import DrivenEvaluator


def trace(plan: Plan, values: Values) -> dict[str, Array]:
    """For a single member: each driven parameter and the deficit, as [step]."""
    assert plan.blueprint.driven is not None
    nodes = plan.blueprint.driven.values
    with np.errstate(all="ignore"):
        steps = np.arange(plan.run.timeline.steps)
        weather = DrivenEvaluator(plan.blueprint.driven, plan.run, steps, values.numbers, np.zeros(1, np.int64))
        parts = [found for _, found in weather.blocks(list(nodes.values()), 1, as_own=True)]
    return {name: np.concatenate(each)[:, 0] for name, each in zip(nodes, zip(*parts, strict=True), strict=True)}
