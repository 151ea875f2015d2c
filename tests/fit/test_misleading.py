"""Fits that could mislead, from tests/cases/fit. Each test names the source of its expected values."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from ctool_cli._cli import console
from ctool_cli._errors import MessageLog
from ctool_cli._fit import least_squares
from ctool_cli._fit.bands import bands
from ctool_cli._fit.problem import read_problem
from helpers import NO_RESPONSES, ctool, edit, one_pool, pool, rows, write


def fit(name="fit.ini", status=0):
    return ctool("fit", name, "-o", "result", "--no-plot", status=status)


def estimates(folder):
    return {row["name"]: float(row["estimate"]) for row in rows(folder / "result" / "parameters.csv")}


def last_prediction(folder):
    return rows(folder / "result" / "predictions.csv")[-1]


@pytest.mark.parametrize("starts", [1, 4])
def test_the_search_gets_off_an_edge(starts, case):
    """Expected: scipy on the closed form."""
    folder = case("fit/ls-stuck-at-edge")
    edit(folder / "fit.ini", "[parameters]", f"starts = {starts}\n[parameters]")
    assert "Weighted sum of squares 0.0491" in fit()
    assert estimates(folder) == pytest.approx({"fa": 0.3008, "fb": 0.5986, "ka": 0.2997}, abs=1e-4)


def test_starts_that_disagree(tmp_path, monkeypatch):
    """The rate is 0.1 at x = 1 and at x = 3."""
    structure = "[Values]\nx 1.2\n" + pool("AddedMatter(0)", "A", {"CO2": 1}, DecompositionRate="{0.1 * (x - 2)**2}")
    observed = "".join(f"{2000 + t},TotalC,{20 - 10 * 0.9**t + 0.01 * (-1) ** t}\n" for t in range(6))
    one_pool(tmp_path, structure=structure + NO_RESPONSES, observed_csv="year,quantity,value\n" + observed)
    monkeypatch.chdir(
        write(tmp_path, fit_ini="observations = observed.csv\nstarts = 8\n[parameters]\n[[x]]\nbounds = 0, 4\n")
    )
    assert "the starts disagree" in fit()
    assert estimates(tmp_path)["x"] == pytest.approx(1, abs=0.01)


def test_the_reported_point_of_a_curved_ridge_fits_the_data(case):
    """The synthetic noise has an sd of 0.4."""
    folder = case("fit/bayes-mean-off-ridge")
    assert "do not fit the data" in fit()
    assert float(rows(folder / "result" / "statistics.csv")[-1]["RMSE"]) < 0.5
    last = last_prediction(folder)
    assert float(last["low"]) < float(last["estimate"]) < float(last["high"])


@pytest.mark.parametrize("name", ["fit.ini", "fit2.ini"])
def test_no_limits_for_what_the_data_do_not_fix(name, case):
    folder = case("fit/band-of-unfixed")
    assert "the course of nomanure depends on values that the data do not fix" in fit(name)
    last = last_prediction(folder)
    assert (last["run"], last["low"], last["high"]) == ("nomanure", "", "")
    assert "do not fix" in last["note"]
    assert all(row["low"] for row in rows(folder / "result" / "predictions.csv") if row["run"] != "nomanure")


def test_the_band_for_an_observation_has_the_error_scales_uncertainty(case):
    """Expected: Student's t with 3 degrees of freedom."""
    folder = case("fit/bayes-observation-band")
    fit()
    last = last_prediction(folder)
    assert (float(last["observation_low"]), float(last["observation_high"])) == pytest.approx((29.93, 41.28), abs=0.25)


@pytest.mark.parametrize("weights", ["equal", "series", "sd"])
def test_limits_cover_95_percent(weights, case):
    """Runs with 4 and 31 observations of 50·exp(−0.005·t), with normal errors of sd 1. 500 trials give ±0.03."""
    folder, trials = case("fit/series-coverage"), 500
    years = {"short": range(0, 31, 10), "long": range(31)}
    truth = np.array([50 * np.exp(-0.005 * t) for run in years for t in years[run]])
    observed = "".join(f"{run},{2000 + t},TotalC,45,1\n" for run in years for t in years[run])
    ini = f"observations = obs.csv\nweights = {weights}\nstarts = 1\n[parameters]\n[[TotalC]]\nper = run\n"
    write(folder, obs_csv="run,year,quantity,value,sd\n" + observed, fit_ini=ini)
    problem, covered, mass = read_problem(folder / "fit.ini", [], MessageLog()), [], []
    for trial, noise in enumerate(np.random.default_rng(0).normal(size=(trials, len(truth)))):
        noisy = replace(problem, observations=replace(problem.observations, value=truth + noise))
        estimate = least_squares.fit(noisy, lambda _: None)
        covered.append((estimate.columns["low"] < 50) & (estimate.columns["high"] > 50))
        if trial < 60:
            mass.append(
                [np.diff(stats.norm.cdf(band.observation[:, -1], truth[-1]))[0] for band in bands(noisy, estimate)]
            )
    assert np.mean(covered, axis=0) == pytest.approx([0.95, 0.95], abs=0.03)
    assert np.mean(mass, axis=0) == pytest.approx([0.95, 0.95], abs=0.02)


def test_bayes_does_not_take_series_weights_for_variances(case):
    """With errors of sd 1, the two estimates have sds of 0.537 and 0.193."""
    folder = case("fit/series-coverage")
    ini = "observations = obs.csv\nmethod = bayes\nweights = series\n"
    ini += "[parameters]\n[[TotalC]]\nper = run\nbounds = 0, 99\n"
    fit(write(folder, fit_ini=ini) / "fit.ini")
    short, long, _ = (float(row["sd"]) for row in rows(folder / "result" / "parameters.csv"))
    assert short / long == pytest.approx(0.537 / 0.193, rel=0.1)


def test_evaluate_prints_its_sum_of_squares_and_progress_is_logged(tmp_path, monkeypatch):
    """Simulated 10 and 11 against 9 and 13."""
    one_pool(tmp_path, observed_csv="year,quantity,value\n2000,TotalC,9\n2001,TotalC,13\n")
    monkeypatch.chdir(write(tmp_path, fit_ini="observations = observed.csv\nmethod = evaluate\n"))
    assert "Weighted sum of squares 5." in fit()
    monkeypatch.setattr(console, "_FIRST_LOGGED_SECONDS", 0)
    write(tmp_path, fit_ini="observations = observed.csv\n[parameters]\n[[out:TotalC]]\n")
    assert "0 s: start 1 of 4, sum of squares" in fit()
