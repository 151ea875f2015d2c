"""The interval for an effect. Expected: its rule in docs/study-method.md, worked by hand."""

import math

import numpy as np
import pandas as pd
import pytest

from ctool_cli import study
from ctool_cli._study import interval
from helpers import CASES, EXAMPLES, ctool


def test_one_year_of_straw_and_a_scenario_that_changes_nothing():
    summary = pd.DataFrame(study(CASES / "prediction/interval-of-nothing", until=2026)["summary"])
    mean = summary.query("model == 'mean'").set_index("scenario")
    effect, straw = mean.effect_t_ha["straw left"], 0.45 * 7 * 0.55
    assert (mean.low["same"], mean.high["same"]) == (0, 0)
    assert (mean.low["straw left"], mean.high["straw left"]) == pytest.approx((0, straw))
    assert 0 < effect < straw


@pytest.mark.parametrize(
    ("effect", "added", "taken", "low", "high"),
    [
        (1.0, 9, 9, 1 - 0.55 * math.sqrt(3), 1 + 0.55 * math.sqrt(3)),
        (0.2, 0.5, 0, 0, 0.5),
        (-0.2, 0, 0.5, -0.5, 0),
        (2.5, 2, 0, 2.5 - 0.55 * math.sqrt(8.25), 2.5),
    ],
    ids=["uncut", "added", "taken", "never past the effect"],
)
def test_the_limits_two_years_after_a_dose(effect, added, taken, low, high):
    """The input differs by 2 in the second of three years, so t is 2 and ΔI is 1."""
    departure = interval.Departure(*(np.array([0, amount, 0]) for amount in (2.0, added, taken)))
    limits = interval.limits(np.array([0, effect, effect]), departure)
    assert (limits.low[0], limits.high[0]) == (0, 0)
    assert (limits.low[2], limits.high[2]) == pytest.approx((low, high))


@pytest.mark.parametrize(("models", "is_tested"), [("Yasso20,AMG,RothC,C-TOOL-2014", True), ("AMG,RothC", False)])
def test_the_report_says_if_its_models_are_not_the_tested_set(models, is_tested, tmp_path):
    ctool("study", EXAMPLES / "Farm", "-o", tmp_path, "--models", models, "--until", 2027, "--workers", 1)
    assert ("which not every field here has" in (tmp_path / "report.html").read_text(encoding="utf-8")) != is_tested
