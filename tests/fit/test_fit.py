"""`ctool fit`. Each test names the source of its expected values."""

import itertools

import h5netcdf
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from ctool_cli import load
from ctool_cli._fit.posterior import Posterior
from ctool_cli._fit.predictor import Points, Predictor
from ctool_cli._fit.unknowns import Prior, Unknown
from experiments import LONG_TERM, long_term
from graphs import METHODS, random_setup, table_text
from helpers import (
    EXAMPLES,
    NO_RESPONSES,
    control,
    copy,
    ctool,
    edit,
    needs_shared,
    one_pool,
    pool,
    rows,
    snapshot,
    table,
    write,
)

# One pool that keeps 0.9 a year is linear in its initial stock and in the scale of its supply of 2 a year.
YEARS = np.arange(6)
DESIGN = np.column_stack([0.9**YEARS, 20 * (1 - 0.9**YEARS)])
OBSERVED = DESIGN @ [12, 1.5] + [0.3, -0.4, 0.1, 0.5, -0.6, 0.2]
BOTH = "[parameters]\n[[TotalC]]\nbounds = 0, 40\n[[SupplyScale]]\nbounds = 0, 10\n"


def linear(folder, ini, **files):
    observed = table_text((("out", 2000 + t, "TotalC", y, 0.5) for t, y in zip(YEARS, OBSERVED, strict=True)), ",")
    files = {
        "observed_csv": "run,year,quantity,value,sd\n" + observed,
        "fit_ini": "observations = observed.csv\n" + ini,
    } | files
    return one_pool(folder, **files)


def fit(folder, status=0, name="fit.ini"):
    return ctool("fit", folder / name, "-o", folder / "result", "--no-plot", status=status)


def found(folder, *columns, name="parameters.csv"):
    return np.array([[float(row[column] or "nan") for row in rows(folder / "result" / name)] for column in columns])


def test_evaluate(tmp_path):
    """Expected: Eq. 10-13 by hand. Simulated 10, 11, 11.9 against 9, 12, 15; CO2 is kept apart."""
    observed = "year,month,quantity,value\n2000,,totalc,9\n2001,7,TotalC,12\n2002,1,TotalC,15\n2005,1,CO2,5\n"
    fit(linear(tmp_path, "method = evaluate\n[groups]\nall = out\n", observed_csv=observed))
    statistics = rows(tmp_path / "result/statistics.csv")
    assert [(row["scope"], row["quantity"]) for row in statistics[2:4]] == [("overall", "TotalC"), ("run", "CO2")]
    expected = [3, -3.1 / 3, np.sqrt(11.61 / 3), 100 * 5.7**2 / (18 * (362.61 - 32.9**2 / 3)), 1 - 11.61 / 18]
    assert_allclose([float(statistics[1][name]) for name in ("n", "MBE", "RMSE", "R2", "EF")], expected, rtol=1e-9)
    assert_allclose(found(tmp_path, "residual", name="residuals.csv")[0], [1, -1, -3.1, 10 * 0.9**5 - 5], rtol=1e-9)


@pytest.mark.parametrize("weights", ["equal", "sd", "series"])
def test_least_squares(weights, tmp_path):
    """Expected: ordinary linear regression."""
    before = snapshot(linear(tmp_path, f"weights = {weights}\n{BOTH}"))
    fit(tmp_path)
    best, (squares,), *_ = np.linalg.lstsq(DESIGN, OBSERVED, rcond=None)
    covariance = np.linalg.inv(DESIGN.T @ DESIGN) * (0.25 if weights == "sd" else squares / 4)
    sd, quantile = np.sqrt(np.diag(covariance)), stats.norm.ppf(0.975) if weights == "sd" else stats.t.ppf(0.975, 4)
    assert_allclose(found(tmp_path, "estimate", "sd", "high"), [best, sd, best + quantile * sd], rtol=1e-6)
    assert_allclose(found(tmp_path, "TotalC", name="correlations.csv")[0, 1], covariance[0, 1] / sd.prod(), rtol=1e-6)
    estimate, high = found(tmp_path, "estimate", "high", name="predictions.csv")
    assert_allclose(high - estimate, quantile * np.sqrt(np.diag(DESIGN @ covariance @ DESIGN.T)), rtol=1e-5)

    assert before.items() <= snapshot(tmp_path).items()
    ctool("run", tmp_path, "--values", tmp_path / "result/parameters.csv")
    assert_allclose(table(tmp_path / "out/results.txt")["TotalC"], DESIGN[:5] @ best, rtol=1e-6)


def test_values_given_to_a_fit_travel_with_its_result(tmp_path):
    """Expected: the regression's fitted line, in which twice the carbon content halves the scale."""
    linear(tmp_path, BOTH)
    ctool(
        "fit",
        tmp_path / "fit.ini",
        "-o",
        tmp_path / "result",
        "--no-plot",
        "--set",
        "P.CarbonContent=2",
        "--set",
        "TotalC=9",
    )
    ctool("run", tmp_path, "--values", tmp_path / "result/parameters.csv")
    best = np.linalg.lstsq(DESIGN, OBSERVED, rcond=None)[0]
    assert_allclose(table(tmp_path / "out/results.txt")["TotalC"], DESIGN[:5] @ best, rtol=1e-6)


def test_bounds_and_inseparable_parameters_are_pointed_out(tmp_path):
    assert "TotalC is on its upper bound" in fit(linear(tmp_path, BOTH.replace("0, 40", "0, 11")))
    assert "SupplyScale, P.CarbonContent cannot be told apart" in fit(linear(tmp_path, BOTH + "[[P.CarbonContent]]\n"))
    assert np.isnan(found(tmp_path, "sd")[0]).tolist() == [False, True, True]


def test_invalid_candidates_are_rejected(tmp_path):
    """The data ask for more than all of the supply in A, which would need a negative share to CO2."""
    addtypes = "[OrganicProduct(0)]\nName P\nPool(0) A\nFraction(0) {f}\nPool(1) CO2\nFraction(1) {1 - f}\n"
    linear(tmp_path, "[parameters]\n[[f]]\n", addtypes=addtypes, parameters=NO_RESPONSES + "[Values]\nf 0.5\n")
    assert "edge of the valid values" in fit(tmp_path)
    assert_allclose(found(tmp_path, "estimate"), 1, rtol=1e-5)


def test_chains_and_groups(tmp_path):
    """Expected: each spin-up holds its TotalC with scale TotalC/20, so the scenarios with twice the supply reach
    2·TotalC − TotalC·0.9⁵."""
    spin_up = {"MaxIterations": 9999, "SupplyScale": "auto", "EndYear": 2000}
    later = {"SupplyScale": "inherit", "SupplyFile": "more.dat"}
    runs = [run for n in "abc" for run in (spin_up | {"Name": n + "0"}, later | {"Name": n, "StartFrom": n + "0"})]
    runs = [run | {"OutputDirectory": run["Name"]} for run in runs]
    observed = table_text(
        ((n, 2005, "TotalC", c * (2 - 0.9**5)) for n, c in zip("abc", (30, 32, 50), strict=True)), ","
    )
    ini = "[groups]\nwest = a0, a, b0, b\neast = c0, c\n[parameters]\n[[TotalC]]\nper = group\n"
    fit(
        linear(
            tmp_path, ini, setup=control(*runs), more="1 1 P 4\n", observed_csv="run,year,quantity,value\n" + observed
        )
    )
    assert_allclose(found(tmp_path, "estimate")[0], [31] * 4 + [50] * 2, rtol=1e-7)
    ctool("run", tmp_path, "--values", tmp_path / "result/parameters.csv")
    assert_allclose(table(tmp_path / "b/results.txt")["TotalC"][0], 31, rtol=1e-7)


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.sampled_from(METHODS), st.integers(0, 3), st.booleans())
def test_stacked_runs_predict_their_own_tables(tmp_path_factory, seed, method, isotope, compiled):
    """Expected: each run's detail table with the candidate's values set."""
    folder = tmp_path_factory.mktemp("stack")
    runs = [
        {"Name": "a", "EndYear": 2000},
        {"Name": "b", "EndYear": 2000, "ConditionFile": "other.dat", "SupplyScale": 2},
    ]
    runs += [{"Name": n + "2", "StartYear": 2001, "StartFrom": n, "WriteCO2PerStep": "Y"} for n in "ba"]
    random_setup(folder, seed, method, isotope, tags=True, runs=runs)
    write(folder, other=(folder / "initcond.dat").read_text("utf-8").replace("ClayContent 0.15", "ClayContent 0.3"))
    setup = load(folder)
    names = [name for name in setup.simulate() if name.startswith(("TotalC", "CO2", "L0"))]
    points = [(run, step, name) for run in setup.runs for step in (0, 11) for name in names]
    unknowns = [
        Unknown("P0.DecompositionRate", "", setup.runs, 1, 0, 9, Prior(), None),
        Unknown("TotalC", "b", ("b",), 1, 0, 99, Prior(), None),
    ]
    run, step, quantity = zip(*points, strict=True)
    candidates = np.array([[0.1, 30], [-1, 30], [0.7, 60]])
    predicted, valid = Predictor(setup._control.runs, unknowns, Points(run, np.array(step), quantity), compiled)(
        candidates
    )
    assert valid.tolist() == [True, False, True]
    changed = setup.with_values({"P0.DecompositionRate": 0.7, "b:TotalC": 60})
    results = {run: changed.simulate(run) for run in setup.runs}
    assert_allclose(predicted[2], [results[run][name][step] for run, step, name in points], rtol=1e-8, atol=1e-7)


def test_bayes_with_known_errors(tmp_path):
    """Expected: the exact normal posterior of a linear model under a normal and a flat prior."""
    ini = "method = bayes\nweights = sd\ness = 2500\n" + BOTH.replace("bounds = 0, 40", "prior = normal, 11, 0.5")
    fit(linear(tmp_path, ini))
    covariance = np.linalg.inv(DESIGN.T @ DESIGN / 0.25 + np.diag([4, 0]))
    mean, sd = covariance @ (DESIGN.T @ OBSERVED / 0.25 + [44, 0]), np.sqrt(np.diag(covariance))
    offsets = (found(tmp_path, "estimate", "median", "low", "high") - mean) / sd
    assert_allclose(offsets, np.outer([0, 0, -1.96, 1.96], [1, 1]), atol=0.15)
    assert_allclose(found(tmp_path, "sd")[0], sd, rtol=0.06)
    assert_allclose((found(tmp_path, "mode")[0] - mean) / sd, 0, atol=0.4)
    estimate, high = found(tmp_path, "estimate", "observation_high", name="predictions.csv")
    assert_allclose(high - estimate, 1.96 * np.sqrt(np.diag(DESIGN @ covariance @ DESIGN.T) + 0.25), rtol=0.12)

    draws = rows(tmp_path / "result/draws.csv")
    with h5netcdf.File(tmp_path / "result/posterior.nc") as file:
        assert file["posterior/TotalC"].dimensions == ("chain", "draw")
        assert_allclose(file["posterior/TotalC"][:].ravel(), [float(row["TotalC"]) for row in draws], rtol=1e-9)
    ctool("batch", tmp_path, "--fields", tmp_path / "result/draws.csv", "-o", tmp_path / "all.csv", "--workers", 1)
    assert rows(tmp_path / "all.csv")[5]["TotalC"] == draws[1]["TotalC"]


def test_bayes_with_an_estimated_error_and_a_log_normal_prior(tmp_path):
    """Expected: the posterior of TotalC by quadrature, p ∝ prior · SS^(−n/2), and σ² = SS/χ²(n) given that."""
    fit(linear(tmp_path, "method = bayes\ness = 2500\n[parameters]\n[[TotalC]]\nprior = lognormal, 2, 0.3\n"))
    grid = np.linspace(1, 40, 4000)
    squares = ((OBSERVED - DESIGN[:, 1] - np.outer(grid, DESIGN[:, 0])) ** 2).sum(axis=1)
    density = stats.lognorm.pdf(grid, 0.3, scale=np.exp(2)) * squares**-3
    density /= density.sum()
    mean = grid @ density
    sd, error = np.sqrt((grid - mean) ** 2 @ density), np.sqrt(squares) @ density * stats.chi(6).expect(lambda x: 1 / x)
    estimates = found(tmp_path, "estimate")[0]
    assert abs(estimates[0] - mean) < 0.1 * sd
    assert_allclose(estimates[1], error, rtol=0.04)
    ctool("run", tmp_path, "--values", tmp_path / "result/parameters.csv")


def test_a_limit_gives_status_3_and_a_seed_the_same_draws(tmp_path):
    draws = []
    for seed in (1, 1, 2):
        assert "has not converged" in fit(
            linear(tmp_path, f"method = bayes\nmax_steps = 40\nseed = {seed}\n{BOTH}"), status=3
        )
        draws.append((tmp_path / "result/draws.csv").read_bytes())
    assert draws[0] == draws[1] != draws[2]


def test_ctrl_c_while_sampling(tmp_path, monkeypatch):
    original, calls = Posterior.log_density, itertools.count()

    def interrupted(self, candidates):
        if next(calls) == 9:
            raise KeyboardInterrupt
        return original(self, candidates)

    monkeypatch.setattr(Posterior, "log_density", interrupted)
    assert fit(linear(tmp_path, f"method = bayes\nweights = sd\n{BOTH}"), status=1).split() == ["Aborted!"]
    assert not (tmp_path / "result").exists()


@pytest.mark.parametrize(("weights", "squares"), [("equal", 2199.48), ("sd", 324.976)])
def test_least_squares_on_the_twin(weights, squares, tmp_path):
    """Expected: the sums of squares that a separate model of ICBM reaches on the twin."""
    edit(copy(EXAMPLES / "ICBM", tmp_path) / "fit-least-squares.ini", "equal", weights)
    fit(tmp_path, name="fit-least-squares.ini")
    residual, weight = found(tmp_path, "residual", "weight", name="residuals.csv")
    assert float(f"{weight @ residual**2:.6g}") == squares


def test_the_twin_at_its_true_values_and_its_variants(tmp_path):
    """Expected: RMSE 2.5517 at the true values. More freedom cannot fit worse than 2.5249."""
    path = copy(EXAMPLES / "ICBM", tmp_path) / "fit-least-squares.ini"
    for name in ("[[G]]\n  # ", "[[alpha]]\n  # "):
        edit(path, "# " + name, name.replace("# ", ""))
    fit(tmp_path, name=path.name)
    assert [row["name"] for row in rows(tmp_path / "result/parameters.csv")][-2:] == ["G", "alpha"]
    assert found(tmp_path, "RMSE", name="statistics.csv")[0, -1] < 2.52495
    edit(path, "= least-squares", "= evaluate")
    assert "from an earlier fit: correlations.csv" in fit(tmp_path, name=path.name)
    assert round(found(tmp_path, "RMSE", name="statistics.csv")[0, -1], 4) == 2.5517


@needs_shared
@pytest.mark.parametrize(
    ("fixed", "expected"),
    [
        (None, [[0.26, 5.42, 80.5, 0.805], [-0.16, 5.15, 96.1, 0.961], [0.00, 2.01, 95.7, 0.957]]),
        (0.0192, [[0.29, 5.75, 78.0, 0.780], [0.09, 5.32, 95.9, 0.958], [0.04, 2.06, 95.6, 0.956]]),
        (0.0336, [[0.17, 4.57, 86.2, 0.861], [-0.66, 7.79, 91.5, 0.910], [-0.16, 2.76, 92.0, 0.920]]),
    ],
)
def test_the_long_term_experiments(fixed, expected, tmp_path):
    """Expected: kHUM and the "B, ODE" rows of long-term/EXPECTED.md, within one unit of the last digit."""
    stocks = [row for row in rows(LONG_TERM / "observed.csv") if row["topsoil_c"]]
    observed = table_text(
        ((row["treatment"], int(row["year"]) + 1, "topsoil", row["topsoil_c"]) for row in stocks), ","
    )
    treatments = rows(LONG_TERM / "treatments.csv")
    ini = "observations = observed.csv\nweights = series\n[groups]\n"
    for site in ("Askov", "Rothamsted", "Ultuna"):
        ini += f"{site} = {', '.join(row['treatment'] for row in treatments if row['site'] == site)}\n"
    ini += "[parameters]\n[[TotalC]]\nper = run\n" + ("" if fixed else "[[kHUM]]\nstart = 0.02\n")
    write(long_term(tmp_path, from_table5=False), fit_ini=ini, observed_csv="run,year,quantity,value\n" + observed)
    ctool(
        "fit",
        tmp_path / "fit.ini",
        "-o",
        tmp_path / "result",
        "--no-plot",
        *(["--set", f"kHUM={fixed}"] if fixed else []),
    )
    by_site = found(tmp_path, "MBE", "RMSE", "R2", "EF", name="statistics.csv").T[19:22]
    assert (np.abs(by_site - expected) <= [0.01, 0.01, 0.1, 0.001]).all()
    if not fixed:
        # Not its standard error: the reference takes the series weights for inverse variances.
        assert found(tmp_path, "estimate")[0, -1] == pytest.approx(0.02134, abs=0.0001)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("observed.csv", "out,2001", "ou,2001", "observed.csv, line 3: unknown run 'ou'"),
        ("observed.csv", "2001,TotalC", "2001,Total", "line 3: unknown quantity 'Total'"),
        ("observed.csv", "2005", "2006", "line 7: 2006-01-01 is outside run out"),
        ("observed.csv", ",0.5\n", ",\n", "line 2: 'weights = sd' needs an sd"),
        ("fit.ini", "[[TotalC]]", "[[TotlC]]", "fit.ini, line 4: unknown parameter 'TotlC'"),
        ("fit.ini", "[[TotalC]]", "[[Y1]]", "line 4: Y1 has no effect on any observation"),
        ("fit.ini", "[[TotalC]]", "[[B.DecompositionRate]]", "B.DecompositionRate has no effect on any observation"),
        ("fit.ini", "[[TotalC]]", "[[A.Fraction(0)]]", "cannot change alone"),
        ("fit.ini", "[[TotalC]]", "[[SupplyScale]]", "line 6: '[[SupplyScale]]' is there twice"),
        ("fit.ini", "0, 40", "0, 40\nstart = 50", "line 6: TotalC starts at 50, outside its bounds"),
        ("fit.ini", "0, 40", "0, 40\nstart = 0,5", "write decimals with a point"),
        ("fit.ini", "0, 40", "0,5, 40", "bounds needs two numbers"),
        ("fit.ini", "0, 40", "0, 40\nper = group", "needs a [groups] section"),
        ("fit.ini", "0, 40", "0, 40\nprior = gamma, 1, 2", "prior is 'gamma, 1, 2'"),
        ("fit.ini", "bounds", "bound", "unknown key 'bound'. Did you mean 'bounds'"),
        ("fit.ini", "weights = sd", "weights sd", "line 2: 'weights sd' cannot be read"),
        ("fit.ini", "= sd", "= sd\nmethod = mcmc", "evaluate, least-squares or bayes"),
        ("fit.ini", "observed.csv", "gone.csv", "observations 'gone.csv' was not found"),
    ],
)
def test_fault(name, old, new, message, tmp_path):
    empty_pool = pool("Matter(0)", "B", {"CO2": 1}, DecompositionRate=0.1) + NO_RESPONSES
    edit(linear(tmp_path, "weights = sd\n" + BOTH, parameters=empty_pool) / name, old, new)
    assert message in fit(tmp_path, status=1)
    assert not (tmp_path / "result").exists()
