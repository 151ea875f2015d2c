"""The long checks of `ctool fit` on the synthetic ICBM twin, and its speed against a NumPy model of ICBM alone."""

import os
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from common import CTOOL, ROOT, finish, judge, measure
from ctool_cli._errors import MessageLog
from ctool_cli._fit import bayes, sampler
from ctool_cli._fit.posterior import Posterior
from ctool_cli._fit.problem import read_problem

sys.path.insert(0, str(ROOT / "tests"))
from helpers import REFERENCE, rows

TWIN = ROOT / "examples/ICBM"
CROPS = ["cereal", "root_crop", "oilseed", "maize"]
AMENDMENTS = {"straw": 0, "green_manure": 0, "farmyard_manure": 1, "peat": 2, "sawdust": 3, "sewage_sludge": 4}


def posterior_checks():
    """Expected: expected_posterior.csv, from 3.8 million draws of a separate model."""
    with tempfile.TemporaryDirectory() as scratch:
        seconds, _ = measure(CTOOL, "fit", TWIN / "fit-bayes.ini", "-o", scratch, one_core=True)
        found = {row["name"]: row for row in rows(Path(scratch, "parameters.csv"))}
        correlations = {row["name"]: row for row in rows(Path(scratch, "correlations.csv"))}
    expected = rows(REFERENCE / "icbm/expected_posterior.csv")

    def worst(ours, theirs):
        return max(
            abs(float(found[row["parameter"]][ours]) - float(row[theirs])) / float(row["sd"]) for row in expected
        )

    print(f"the whole command: {seconds:.0f} s")
    judge("medians, largest error in sd", worst("median", "median"), at_most=0.25)
    judge("95 % limits, largest error in sd", max(worst("low", "q025"), worst("high", "q975")), at_most=0.5)
    judge("R-hat", max(float(row["rhat"]) for row in found.values()), at_most=1.05)
    judge("ESS", min(float(row["ess"]) for row in found.values()), at_least=400)
    judge("correlation of h_r and sr_cereal", float(correlations["h_r"]["sr_cereal"]), at_least=0.8)


def icbm_alone(problem):
    """The closed-form step on two sums of the young pools, for all candidates and treatments at once."""
    names = [run.name for run in problem.runs]
    factor = np.array([np.loadtxt(TWIN / "treatments" / name / "climate.dat", comments="/")[:, 3] for name in names]).T
    inputs = np.zeros((64, len(names), 9))  # Yields of four crop groups, and five kinds of amendment.
    for j, name in enumerate(names):
        path = TWIN / "treatments" / name / "supply.dat"
        supply = path.read_text(encoding="utf-8").splitlines()[1:] if path.exists() else []
        for year, _, _, product, amount in map(str.split, supply):
            if not product.endswith("_grown"):
                column = CROPS.index(product) if product in CROPS else 4 + AMENDMENTS[product]
                inputs[int(year) - 1956, j, column] += float(amount)
    inputs = inputs.reshape(-1, 9)
    year = problem.observations.date.astype("datetime64[D]").astype("datetime64[Y]").astype(int) + 1970 - 1956
    treatment = [names.index(run) for run in problem.observations.run]

    def predict(candidates):
        k1, k2, h_r, h_s = candidates.T[:4]
        stubble, gamma, f_old = candidates.T[12:]
        roots, shoots = 1.65 * gamma / candidates.T[8:12], stubble * gamma
        shape = (64, len(names), len(k1))
        added = (inputs @ np.vstack([roots + shoots, np.ones((5, len(k1)))])).reshape(shape)
        humifiable = (inputs @ np.vstack([h_r * roots + h_s * shoots, candidates.T[3:8]])).reshape(shape)
        a, b = np.exp(factor[:, :, None] * -k1), np.exp(factor[:, :, None] * -k2)
        transfer = (a - b) * (k1 / (k2 - k1))
        young, old, stocks = 43 * (1 - f_old), 43 * f_old, np.empty(shape)
        z = young * (h_r + h_s) / 2
        for t in range(64):
            stocks[t] = young + old
            z = z + humifiable[t]
            young, old, z = (young + added[t]) * a[t], old * b[t] + z * transfer[t], z * a[t]
        return stocks[year, treatment].T, np.ones(len(k1), bool)

    return predict


def speed():
    os.sched_setaffinity(0, {0})
    general = read_problem(TWIN / "fit-bayes.ini", [], MessageLog())
    special = replace(general, predict=icbm_alone(general))
    candidates = general.start * np.random.default_rng(0).uniform(0.97, 1.03, (32, len(general.start)))
    difference = np.abs(general.predict(candidates)[0] - special.predict(candidates)[0]).max()
    judge("difference between the two models", difference, at_most=1e-9)
    start, rates = Posterior(general).approximation(lambda _: None), []
    for title, problem in (("NumPy, ICBM alone", special), ("the general engine", general)):
        began = time.perf_counter()
        chain = sampler.sample(
            Posterior(problem).log_density, *start, problem.bounds, bayes.goal_of(problem), lambda _: None
        )
        seconds = time.perf_counter() - began
        rates.append(chain.ess.min() / seconds)
        print(f"{title}: {chain.steps:,} steps in {seconds:.0f} s, ESS {chain.ess.min():.0f}, {rates[-1]:.1f} a second")
    judge("effective samples a second, general over special", rates[1] / rates[0], at_least=0.5)


if __name__ == "__main__":
    posterior_checks()
    speed()
    finish()
