"""How well `ctool study` predicts seven long-term experiments: the tables and figure of docs/validation.md."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from common import ROOT
from ctool_cli import load
from ctool_cli._plot import style

sys.path.insert(0, str(ROOT / "tests"))
import trials
from experiments import STRAW, askov_straw


def draw(effects):
    figure = Figure(figsize=(6.4, 5.2), layout="constrained")
    axes, line = figure.add_subplot(aspect="equal"), np.linspace(-45, 65, 221)
    reach = 0.5 * np.abs(line) + 6
    axes.fill_betweenx(line, line - reach, line + reach, color="#e8e8e8", label="the interval")
    axes.plot(line, line, color="black", linewidth=0.8, label="1:1")
    for position, (name, rows) in enumerate(effects.groupby(level=0, sort=False)):
        marks = style.points(position) | {"marker": "os^DvP"[position], "markersize": 7}
        axes.plot(rows.measured, rows["mean"], label=name, **marks)
    axes.set(xlim=(-40, 65), ylim=(-40, 65), xlabel="Measured effect (t C/ha)", ylabel="Mean of four models (t C/ha)")
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(ROOT / "docs/validation.png", dpi=110, bbox_inches="tight")


def askov_straw_figures(scratch):
    """For C-TOOL 2014 in its published set-up: the carbon that the straw left by the last three samplings."""
    setup = load(askov_straw(scratch, "C-TOOL-2014.dat", yield_roots=False))
    samples = pd.read_csv(STRAW / "observed.csv").merge(pd.read_csv(STRAW / "plots.csv"))
    courses = {int(run): setup.simulate(run)["topsoil"] for run in setup.runs}
    inputs = pd.read_csv(STRAW / "inputs.csv").set_index(["plot", "year"]).plant_top.groupby("plot").cumsum()
    keys = list(zip(samples["plot"], samples.year, strict=True))
    samples["simulated"] = [courses[plot][12 * (year - 1951) + 10] for plot, year in keys]
    samples["added"] = inputs[keys].to_numpy()
    late = (
        samples[samples.year.isin(np.unique(samples.year)[-3:])]
        .groupby("straw_rate")[["topsoil_c", "simulated", "added"]]
        .mean()
    )
    gain = (late - late.loc[0]).drop(0)
    print("Share of the added carbon retained\n", gain[["topsoil_c", "simulated"]].div(gain.added, axis=0).round(3))
    variance = samples.groupby(["straw_rate", "year"]).topsoil_c.var().mean()
    print(f"sd of the replicates {np.sqrt(variance):.2f}; about their own means {np.sqrt(variance * 2 / 3):.2f}")
    print(f"RMSE {np.sqrt(((samples.simulated - samples.topsoil_c) ** 2).mean()):.2f}")


def main():
    for start in ("holding", "steady"):
        with tempfile.TemporaryDirectory() as scratch:
            stocks, effects = trials.scores(Path(scratch), "--start", start)
        errors = effects.groupby(level=0, sort=False).apply(trials.rmse)
        stocks.loc["all"], errors.loc["all"] = stocks.mean(), trials.rmse(effects)
        print(f"Start {start}: stocks, %", stocks.round(1), "Effects, t C/ha", errors.round(1), sep="\n")
    models = effects[trials.MODELS[:4]]
    held = np.abs(effects["mean"] - effects.measured) <= 0.5 * np.abs(effects["mean"]) + 6
    in_range = effects.measured.between(models.min(axis=1), models.max(axis=1))
    print(f"Of {len(effects)} effects, the interval holds {held.sum()}, and the models' range {in_range.sum()}.")
    print(effects[~held | (effects.index.get_level_values(0) == "askov-lte")][["measured", "mean"]].round(1))
    draw(effects)
    with tempfile.TemporaryDirectory() as scratch:
        askov_straw_figures(Path(scratch))


if __name__ == "__main__":
    main()
