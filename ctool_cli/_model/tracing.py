"""The values that follow the weather, step by step, so that they can be checked against a model's equations."""

import numpy as np

from .._arrays import Array
from .parameters import Values
from .prepared_run import PreparedRun
from .weather import DrivenEvaluator


def trace(prepared_run: PreparedRun, values: Values) -> dict[str, Array]:
    """The value in each step of every parameter that follows the weather, and of the deficit, by name.

    The model must have drivers, and the `values` must be those of a single member.
    """
    driven = prepared_run.prepared_model.driven
    assert driven is not None
    weather = DrivenEvaluator(
        driven,
        prepared_run.run,
        steps=np.arange(prepared_run.run.timeline.steps),
        numbers=values.numbers,
        series=np.zeros(1, np.int64),
    )
    with np.errstate(all="ignore"):
        courses = weather.over_all_steps(list(driven.values.values()))
    return {name: course[:, 0] for name, course in zip(driven.values, courses, strict=True)}
