"""How near the studies come to the trials' stocks and effects, by the rules of docs/validation.md."""

import numpy as np
import pandas as pd

from ctool_cli._study import interval
from trials import MODELS

NO_CHANGE = "No change"
PLOT_SD = 0.045
"""How much a plot's stock lastingly differs from its replicates', as a share of it."""
SAMPLING_SD = 0.069
"""The noise of one sampling of one plot, as a share of its stock."""
Z_OF_90_PERCENT = 1.645


def measurement_sd(stock, plots, samplings):
    """The noise of a measured effect in t C/ha, as the difference of two means over so many plots and samplings."""
    return np.asarray(stock * np.sqrt(2 / plots * (PLOT_SD**2 + SAMPLING_SD**2 / samplings)))


def compared(trial):
    """Each sample beside the stocks that were simulated for it, and its field's first stock."""
    samples = trial.samples.join(trial.stocks.loc["own"], on=["field", "end"])
    samples[NO_CHANGE] = samples.field.map(trial.fields.stock_t_ha)
    return samples.fillna(dict.fromkeys(MODELS, samples[NO_CHANGE]))


def rmse(rows):
    return np.sqrt((rows[[*MODELS, NO_CHANGE]].sub(rows.measured, axis=0) ** 2).mean())


def stock_errors(trials):
    """By trial and model: the RMSE, in percent of the mean measured stock."""
    samples = {name: compared(trial) for name, trial in trials.items()}
    return pd.DataFrame({name: 100 * rmse(rows) / rows.measured.mean() for name, rows in samples.items()}).T


def _effect_by_year(trial, field):
    """For each sampling year that a field shares with its reference."""
    reference, start = trial.fields.reference[field], trial.fields.year[field]
    samples = trial.samples.groupby(["field", "year"]).agg({"measured": "mean", "end": "max"})
    difference = (samples.measured[field] - samples.measured[reference]).dropna()
    late = difference[difference.index > (start + difference.index.max()) / 2]
    ends = samples.end[field][late.index].to_numpy()

    own, usual = (trial.stocks.loc[scenario, field].loc[ends] for scenario in ("own", "reference"))
    of_the_reference = trial.stocks.loc["own", reference].loc[ends, "mean"]
    left_of_the_start = usual["mean"] - of_the_reference  # Both fields under the same practice.
    distance = (trial.inputs.loc["own", field] - trial.inputs.loc["reference", field]).abs().sum(axis=1)
    return (own - usual).assign(
        measured=late.to_numpy() - left_of_the_start,
        years=ends - start + 1,
        distance=distance.expanding().mean()[ends],
        stock=(own["mean"] + of_the_reference) / 2,
    )


def _effects_of(trial):
    fields = trial.fields
    for field, row in fields.iterrows():
        starts_with_its_reference = row.reference in fields.index and fields.year[row.reference] == row.year
        if field != row.reference and starts_with_its_reference:
            last = _effect_by_year(trial, field).tail(3)
            yield {"field": field, "samplings": len(last), **last.mean(), **row[["kind", "site", "replicates"]]}


def effects(trials):
    """Each field against its reference, as the mean of their last three samplings in the second half of the run."""
    rows = pd.DataFrame({"trial": name, **row} for name, trial in trials.items() for row in _effects_of(trial))
    rows[NO_CHANGE] = 0.0
    rows["half_width"] = interval.half_width(rows["mean"], rows.years, rows.distance)
    rows["noise"] = measurement_sd(rows.stock, rows.replicates, rows.samplings)
    reach = np.hypot(rows.half_width, Z_OF_90_PERCENT * rows.noise)
    rows["is_held"] = (rows.measured - rows["mean"]).abs() <= reach
    rows["excludes_zero"] = rows["mean"].abs() > rows.half_width
    rows["has_right_sign"] = np.sign(rows["mean"]) == np.sign(rows.measured)
    return rows.set_index(["trial", "field"])


def slope(rows):
    """Measured over predicted effects, by least squares through zero."""
    return (rows.measured * rows["mean"]).sum() / (rows["mean"] ** 2).sum()
