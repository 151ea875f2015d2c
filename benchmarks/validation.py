"""How well `ctool study` predicts sixteen long-term trials: the tables and figure of docs/validation.md."""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from common import ROOT
from ctool_cli import load, study
from ctool_cli._plot import style

sys.path.insert(0, str(ROOT / "tests"))
import trial_scores
import trials
from experiments import STRAW, askov_straw

PRACTICES = {
    "residue": "straw and residues",
    "manure": "manure",
    "cover": "cover crop",
    "ley": "ley",
    "fertiliser": "fertiliser",
    "rotation": "fallow or other crops",
}
HORIZONS = [0, 20, 40, 70, 200]
FARM_ROWS = """,yearly cover crop,,,,,,yes,,
,manure,,,,,,,farmyard_manure,20
"""


def draw(effects):
    figure = Figure(figsize=(7.2, 4.8), layout="constrained")
    axes, ends = figure.add_subplot(aspect="equal"), (-30, 70)
    axes.plot(ends, ends, color="black", linewidth=0.8, label="1:1")
    axes.vlines(
        effects.measured,
        effects["mean"] - effects.half_width,
        effects["mean"] + effects.half_width,
        color="#c8c8c8",
        linewidth=1,
        zorder=1,
        label="interval",
    )
    for position, (kind, name) in enumerate(PRACTICES.items()):
        rows = effects[effects.kind == kind]
        marks = style.points(position) | {"marker": "os^DvP"[position], "markersize": 5}
        axes.plot(rows.measured, rows["mean"], label=name, **marks)
    axes.set(xlim=ends, ylim=ends, xlabel="Measured effect (t C/ha)", ylabel="Predicted effect (t C/ha)")
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(ROOT / "docs/validation.png", dpi=120, bbox_inches="tight")


def scores(effects):
    errors = trial_scores.rmse(effects)
    return pd.Series(
        {
            "effects": len(effects),
            "sites": effects.site.nunique(),
            "RMSE": errors["mean"],
            "of no effect": errors[trial_scores.NO_CHANGE],
            "measured/predicted": trial_scores.slope(effects),
            "held": effects.is_held.sum(),
        }
    )


def print_effects(effects):
    for groups in (effects.kind.map(PRACTICES), pd.cut(effects.years, HORIZONS), "trial"):
        print(effects.groupby(groups, observed=True).apply(scores).round(2).to_string())
    print("All", scores(effects).round(2), sep="\n")
    sure, models = effects[effects.excludes_zero], effects[trials.MODELS[:4]]
    in_range = effects.measured.between(models.min(axis=1), models.max(axis=1))
    without_noise = (effects.measured - effects["mean"]).abs() <= effects.half_width
    print(f"Of {len(sure)} intervals without zero, {sure.has_right_sign.sum()} had the right sign.")
    print(f"Without the noise the interval holds {without_noise.sum()}, and the models' range holds {in_range.sum()}.")
    print(effects.loc[~effects.is_held | (effects.index.get_level_values(0) == "askov-lte"), ["measured", "mean"]])


def print_farm_rates(scratch):
    """The example farm's yearly gains, for practices that have a published mean."""
    farm = shutil.copytree(ROOT / "examples/Farm", scratch / "farm")
    with (farm / "management.csv").open("a", encoding="utf-8") as file:
        file.write(FARM_ROWS)
    for years in (10, 18, 30):
        result = study(farm, until=2025 + years)
        effects = pd.DataFrame(result["totals"]).query("model == 'mean'").set_index("scenario").effect_t_ha
        manure = pd.DataFrame(result["inputs"]).query("scenario == 'manure'").manure_c_t_ha.mean()
        print(f"t C/ha a year over {years} years:", (effects / years).round(2).to_dict())
        print(f"Retained of the manure's {manure:.2f} t C/ha a year: {effects['manure'] / years / manure:.0%}")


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
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        for start in ("holding", "steady"):
            runs = {name: trials.run(name, scratch, start=start) for name in trials.NAMES}
            stocks, effects = trial_scores.stock_errors(runs), trial_scores.effects(runs)
            stocks.loc["all"] = stocks.mean()
            print(f"Start {start}: stocks, %", stocks.round(1), sep="\n")
            print("Effects, t C/ha", trial_scores.rmse(effects).round(1), sep="\n")
        print_effects(effects)
        print(sum(len(run.samples) for run in runs.values()), "stocks")
        draw(effects)
        print_farm_rates(scratch)
        askov_straw_figures(scratch)


if __name__ == "__main__":
    main()
