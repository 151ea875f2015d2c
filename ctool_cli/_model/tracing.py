"""The values that follow the weather, step by step, so that they can be checked against a model's equations."""

import numpy as np

from .._arrays import Array
from .parameters import Values
from .prepared_run import PreparedRun
from .weather import DrivenEvaluator


def trace(prepared_run: PreparedRun, values: Values) -> dict[str, Array]:
    """For a single member: each driven parameter and the deficit, as [step]."""
    assert prepared_run.prepared_model.driven is not None
    nodes = prepared_run.prepared_model.driven.values
    with np.errstate(all="ignore"):
        steps = np.arange(prepared_run.run.timeline.steps)
        weather = DrivenEvaluator(
            prepared_run.prepared_model.driven, prepared_run.run, steps, values.numbers, np.zeros(1, np.int64)
        )
        parts = [found for _, found in weather.blocks(list(nodes.values()), 1, as_own=True)]
    return {name: np.concatenate(each)[:, 0] for name, each in zip(nodes, zip(*parts, strict=True), strict=True)}
