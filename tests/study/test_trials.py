"""Expected values: reference/experiments and reference/trials, from separate implementations of the four models."""

import pytest
from numpy.testing import assert_allclose

import trial_scores
import trials
from ctool_cli._study.interval import EVIDENCE
from helpers import needs_shared

pytestmark = needs_shared
LATER_TRIALS = {  # The error of the stocks, that of "no change", the effects held, and all effects.
    "askov-cover": (4.8, 9.9, 4, 4),
    "fosters-ley": (9.7, 20.7, 3, 4),
    "highfield-ley": (23.0, 33.1, 3, 4),
    "woburn-ley": (8.6, 16.3, 7, 7),
    "seehausen": (8.1, 19.4, 15, 15),
    "pendleton": (8.7, 13.2, 8, 8),
    "ellerslie": (22.8, 14.0, 4, 4),
    "harrow": (14.8, 11.5, 3, 3),
    "lethbridge": (22.5, 11.7, 2, 2),
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    scratch = tmp_path_factory.mktemp("trials")
    return {name: trials.run(name, scratch) for name in trials.NAMES}


@pytest.mark.parametrize("name", trials.EXPERIMENTS)
def test_each_experiments_stocks(name, runs):
    expected = trials.read(name, "expected").set_index(["field", "year"]).sort_index()
    found = trial_scores.compared(runs[name]).sort_values(["field", "year"])
    assert list(zip(found.field, found.year, strict=True)) == list(expected.index)
    assert_allclose(found[trials.MODELS[:4]], expected, rtol=0, atol=0.01)


@pytest.mark.parametrize(
    ("start", "errors"),
    [("steady", [15.3, 19.6, 18.4, 16.2, 13.2, 38.0]), ("holding", [20.6, 21.3, 19.0, 22.1, 18.8, 38.0])],
)
def test_the_errors_of_the_seven_experiments_stocks(start, errors, tmp_path):
    runs = {name: trials.run(name, tmp_path, start=start) for name in trials.EXPERIMENTS}
    assert_allclose(trial_scores.stock_errors(runs).mean(), errors, rtol=0, atol=0.1)


@pytest.mark.parametrize("name", LATER_TRIALS)
def test_each_later_trial(name, runs):
    one = {name: runs[name]}
    errors, effects = trial_scores.stock_errors(one).loc[name], trial_scores.effects(one)
    found = (errors["mean"], errors["No change"], effects.is_held.sum(), len(effects))
    assert_allclose(found, LATER_TRIALS[name], rtol=0, atol=0.1)


def test_the_errors_of_all_effects(runs):
    effects = trial_scores.effects(runs)
    assert_allclose(trial_scores.rmse(effects)[["mean", "No change"]], [5.5, 13.3], rtol=0, atol=0.1)
    slopes = {kind: trial_scores.slope(rows) for kind, rows in effects.groupby("kind") if kind != "rotation"}
    expected = {"cover": 0.6, "residue": 0.75, "fertiliser": 0.46, "manure": 1.25, "ley": 1.7}
    assert slopes == pytest.approx(expected, abs=0.05)


def test_the_evidence_that_the_report_states(runs):
    """The constants are those of the reference, and so they are also the expected values here."""
    effects, errors = trial_scores.effects(runs), trial_scores.stock_errors(runs)
    sure = effects[effects.excludes_zero]
    abroad = errors.loc[list(trials.IN_NORTH_AMERICA)]
    assert (len(runs), effects.site.nunique()) == (EVIDENCE.trials, EVIDENCE.sites)
    assert (effects.is_held.sum(), len(effects)) == (EVIDENCE.held, EVIDENCE.effects) == (73, 79)
    assert (sure.has_right_sign.sum(), len(sure)) == (EVIDENCE.right_sign, EVIDENCE.excluded_zero) == (54, 58)
    assert effects.years.min() == EVIDENCE.shortest_years
    assert errors["mean"].mean() == pytest.approx(EVIDENCE.stock_error_pct, abs=0.05)
    assert errors["No change"].mean() == pytest.approx(EVIDENCE.no_change_error_pct, abs=0.05)
    assert len(abroad) == EVIDENCE.trials_outside_europe
    assert (abroad["No change"] < abroad["mean"]).sum() == EVIDENCE.lost_outside_europe
