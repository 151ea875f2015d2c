"""Expected values: reference/experiments, from separate implementations of the four models."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import trials
from helpers import needs_shared

pytestmark = needs_shared


@pytest.mark.parametrize("name", trials.NAMES)
def test_each_experiments_stocks(name, tmp_path):
    expected = trials.read(name, "expected").set_index(["field", "year"]).sort_index()
    found = trials.compared(name, trials.simulated(name, tmp_path)).sort_values(["field", "year"])
    assert list(zip(found.field, found.year, strict=True)) == list(expected.index)
    assert_allclose(found[trials.MODELS[:4]], expected, rtol=0, atol=0.01)


@pytest.mark.parametrize(
    ("start", "stocks", "effects"),
    [
        ("steady", [15.3, 19.6, 18.4, 16.2, 13.2, 38.0], [7.0, 8.9, 8.1, 8.0, 6.6, 17.4]),
        ("holding", [20.6, 21.3, 19.0, 22.1, 18.8, 38.0], [11.4, 12.5, 7.6, 11.4, 9.8, 17.4]),
    ],
)
def test_the_errors_over_all_experiments(start, stocks, effects, tmp_path):
    relative, found = trials.scores(tmp_path, "--start", start)
    assert_allclose(relative.mean(), stocks, rtol=0, atol=0.1)
    assert_allclose(trials.rmse(found), effects, rtol=0, atol=0.1)
    if start == "steady":
        held = np.abs(found["mean"] - found.measured) <= 0.5 * np.abs(found["mean"]) + 6
        assert (held.sum(), len(held)) == (26, 28)
