"""Sends a drawn set-up through every command and the API. None may crash, and all must give the same answers.

The expected value of each check is the answer of another path through the program, or the balance of carbon.
"""

import re
import shutil
from contextlib import chdir
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from ctool_cli import CtoolError, load
from helpers import ctool, table

from .setups import control_text, draw_setup

DATES = ["Year", "Month", "Day"]


def _observable(result):
    """The columns of carbon, and the whole soil's isotope value."""
    names = (name for name in result if name not in (*DATES, "RadiocarbonAge"))
    return [name for name in names if "." not in name or name.startswith("TotalC.")]


def _assert_same(found, expected, rtol=1e-8):
    """The isotope value of a pool that is all but empty is noise, so it is left out."""
    for name in expected:
        if name != "RadiocarbonAge":
            carbon = np.asarray(expected[name.partition(".")[0]])
            counts = carbon > 1e-6 if "." in name else slice(None)
            actual, desired = np.asarray(found[name])[counts], np.asarray(expected[name])[counts]
            assert_allclose(actual, desired, rtol=rtol, atol=1e-5 if "." in name else 1e-8, err_msg=name)


def _attempt(action):
    """What the action returns, or None if ctool refuses it."""
    try:
        return action()
    except CtoolError:
        return None


def _simulated(settings, run=None):
    return _attempt(lambda: load(".", settings).simulate(run))


def _other_values(setup):
    return {name: value * 0.97 for name, value in setup.settings.items()}


def _run_and_check(setup):
    """Returns the API's result for each run, or None if the set-up is refused."""
    is_sound = _attempt(lambda: load(".", setup.settings)) is not None
    ctool("check", *setup.options, status=0 if is_sound else 1)
    results = [_simulated(setup.settings, run.name) for run in setup.runs]
    if any(result is None for result in results):
        ctool("run", *setup.options, status=1)
        return None
    ctool("run", *setup.options, status=0 if all(result.converged for result in results) else 3)
    for result in results:
        folder = Path("out", result.name)
        _assert_same(table(folder / "details.txt"), result)
        _assert_same(table(folder / "results-end.txt"), result.final)
        residual = re.search(r"Residual +(\S+)", (folder / "endstate.txt").read_text(encoding="utf-8"))[1]
        assert abs(float(residual)) < 1e-8 * (1 + result.final["TotalC"][0])
    return results


def _values_given_later(setup, last):
    if changed := _attempt(lambda: load(".")):
        _assert_same(changed.with_values(setup.settings).simulate().final, last.final)


def _from_the_state_file(setup, last):
    """The last run alone, from the endstate.txt of the run before it. None if it starts from none."""
    run = setup.runs[-1]
    if "StartFrom" not in run.keys:
        return None
    shutil.copyfile(f"out/{run.keys['StartFrom']}/endstate.txt", "saved.txt")
    alone = replace(run, keys=run.keys | {"StartFrom": "saved.txt"})
    Path("setup.dat").write_text(control_text([alone]), encoding="utf-8")
    of_all = {name: value for name, value in setup.settings.items() if ":" not in name}
    of_its_own = {name: value for name, value in setup.settings.items() if name.startswith(f"{run.name}:")}
    restarted = replace(setup, runs=[alone], settings=of_all | of_its_own)
    if result := _simulated(restarted.settings):  # A setting may name what only an earlier run had.
        _assert_same(result.final, last.final)
    return restarted


def _chain_settings(setup, plain):
    """The settings that concern the last run or one that it starts from, as only those may be an ensemble's."""
    chain = setup.lineage(setup.runs[-1])
    names = [run.name for run in chain]
    has_dung = any(
        run.keys["AddTypeFile"] == "products-2.dat" or "DUNG.DecayRate(0)" in plain.parameters(run.name)
        for run in chain
    )
    return {
        name: value
        for name, value in setup.settings.items()
        if (":" not in name or name.partition(":")[0] in names) and (has_dung or "DUNG" not in name)
    }


def _ensemble(setup, last):
    other = _other_values(setup)
    second, plain = _simulated(other), _attempt(lambda: load("."))
    if second is None or plain is None or not (settings := _chain_settings(setup, plain)):
        return
    members = plain.ensemble({name: [value, other[name]] for name, value in settings.items()})
    for member, single in enumerate([last, second]):
        _assert_same({name: values[[member]] for name, values in members.final.items()}, single.final)


def _batch(setup, last, compiled):
    """Once with the settings as --set and the last run's files as tables, and once with the settings as columns."""
    run, options = setup.runs[-1], []
    for kind, key, rows in (("supply", "field", run.supply), ("climate", "climate", run.climate)):
        if rows:
            pd.DataFrame([{key: name} | row for name in "ab" for row in rows]).to_csv(f"{kind}.csv", index=False)
            options += [f"--{kind}", f"{kind}.csv"]

    def batch(fields, *more, converges):
        pd.DataFrame(fields).to_csv("fields.csv", index=False)
        with mock.patch("ctool_cli._batch.preparation.worth_compiling", return_value=compiled):
            arguments = ["--fields", "fields.csv", "-o", "batch.csv", "--workers", 1, *more]
            ctool("batch", *arguments, status=0 if converges else 3)
        return pd.read_csv("batch.csv").groupby("field")

    fields = [{"field": name} | ({"climate": name} if run.climate else {}) for name in "ab"]
    rows = "year" if run.keys["YearlyOutput"] == "Y" else "step"
    found = batch(fields, "--rows", rows, *options, *setup.options, converges=last.converged)
    _assert_same(found.get_group("b"), last)

    if second := _simulated(_other_values(setup)):
        fields = [{"field": "a"} | setup.settings, {"field": "b"} | _other_values(setup)]
        found = batch(fields, "--rows", "final", converges=last.converged and second.converged)
        _assert_same(found.get_group("a"), last.final)
        _assert_same(found.get_group("b"), second.final)


def _fit(setup, results):
    """Each run's own table is its observations, so nothing is left over, and a fit finds its way back to them."""
    rows = [
        {"run": result.name, **{part.lower(): result[part][-1] for part in DATES}, "quantity": name}
        | {"value": result[name][-1], "sd": 1}
        for result in results
        for name in _observable(result)
    ]
    pd.DataFrame(rows).to_csv("observed.csv", index=False)

    def fit(method, parameters, options, tolerance=1e-6):
        text = f"observations = observed.csv\nweights = sd\nmethod = {method}\nstarts = 1\n[parameters]\n{parameters}"
        Path("fit.ini").write_text(text, encoding="utf-8")
        said = ctool("fit", "fit.ini", "-o", "fit", "--no-plot", *options, status=None)
        if "Error" in said:
            assert parameters, said
            assert re.search("has no effect on any|leaves steady-level runs alone|is there twice|cannot fix", said), (
                said
            )
        else:
            assert_allclose(pd.read_csv("fit/residuals.csv").residual, 0, atol=tolerance)

    fit("evaluate", "", setup.options)
    if setup.settings:
        fit("evaluate", "".join(f"[[{name}]]\nstart = {value}\n" for name, value in setup.settings.items()), [])
        name, value = next(iter(setup.settings.items()))
        fit("least-squares", f"[[{name}]]\nstart = {value * 0.99}\n", setup.options[1:], tolerance=1e-4)


def _sensitivity(setup, last):
    """The slope for a named value is that between two single runs."""
    said = ctool("sensitivity", "-o", "ranks.csv", "--no-plot", *setup.options)
    assert_allclose(float(re.search(r"-\d\d is (\S+)\.\n", said)[1]), last.final["TotalC"][0], rtol=1e-5)
    ranks = pd.read_csv("ranks.csv").set_index("name")
    for name in ("kManure", "size", "ClayContent"):
        if name in ranks.index and not np.isnan(ranks.slope[name]):
            others = {each: value for each, value in setup.settings.items() if not each.endswith(name)}
            step = 1e-4 * ranks.value[name]
            up, down = (_simulated(others | {name: ranks.value[name] + move}) for move in (step, -step))
            if up and down:
                slope = (up.final["TotalC"][0] - down.final["TotalC"][0]) / (2 * step)
                assert_allclose(ranks.slope[name], slope, rtol=1e-3, atol=1e-3, err_msg=name)


def _ages(setup, last):
    """In a run to a steady level, the cycle's stock is the run's own."""
    ages = _attempt(lambda: load(".", setup.settings).ages())
    ctool("ages", "-o", "ages.csv", "--no-plot", *setup.options, status=0 if ages else 1)
    if ages is None:
        return
    written = pd.read_csv("ages.csv")
    assert_allclose(written.value, ages["value"], rtol=1e-8, atol=1e-12)
    if "MaxIterations" in setup.runs[-1].keys and last.converged:
        stock = written.value[written.quantity.isin(["stock_at_start", "inert_stock"])].sum()
        assert_allclose(stock, last.final["TotalC"][0], rtol=1e-6)


def _check_all(setup, compiled):
    """Returns the last run's result, or None if the set-up is refused."""
    results = _run_and_check(setup)
    if results is None:
        Path("fields.csv").write_text("field\na\n", encoding="utf-8")
        for command in (["ages"], ["sensitivity"], ["batch", "--fields", "fields.csv", "-o", "batch.csv"]):
            ctool(*command, *setup.options, status=None)
        return None
    last = results[-1]
    _values_given_later(setup, last)
    _ensemble(setup, last)
    _batch(setup, last, compiled)
    _ages(setup, last)
    if all(result.converged for result in results):
        _fit(setup, results)
        _sensitivity(setup, last)
    return last


def check_seed(seed, folder):
    """Raises if anything crashes or disagrees. Returns whether the set-up was accepted."""
    setup, compiled = draw_setup(seed, folder), seed % 2 == 1
    with chdir(folder):
        last = _check_all(setup, compiled)
        if last is None:
            return False
        if seed % 25 == 0:
            ctool("run", "--plot", "--dpi", 30, *setup.options, status=None)
        if restarted := _from_the_state_file(setup, last):
            _check_all(restarted, compiled)
    return True
