"""The seven long-term experiments, as studies. They are other people's data, and are not shipped."""

import numpy as np
import pandas as pd

from helpers import SHARED, ctool

TRIALS = SHARED / "experiments"
NAMES = ("askov-lte", "askov-straw", "broadbalk", "hoosfield", "ultuna", "highfield-fallow", "woburn")
MODELS = ["C-TOOL-2014", "RothC", "AMG", "Yasso20", "mean"]


def read(name, table):
    return pd.read_csv(TRIALS / name / f"{table}.csv")


def simulated(name, scratch, *options):
    """Stocks by field and year, with a column for each model. Each field's baseline is its reference's practice."""
    fields, inputs, found = read(name, "fields"), read(name, "inputs"), []
    for until, some in fields.groupby(fields.field.map(inputs.groupby("field").year.max())):
        folder = scratch / f"{name}-{until}"
        folder.mkdir()
        management = [
            inputs[inputs.field == source].assign(field=field, scenario=scenario)
            for scenario, sources in (("reference", some.reference), ("own", some.field))
            for field, source in zip(some.field, sources, strict=True)
        ]
        pd.concat(management).to_csv(folder / "management.csv", index=False)
        some.drop(columns="reference").to_csv(folder / "fields.csv", index=False)
        read(name, "weather").to_csv(folder / "weather.csv", index=False)
        ctool("study", folder, "-o", folder / "out", "--until", until, *options)
        found.append(pd.read_csv(folder / "out/yearly.csv").query("scenario == 'own'"))
    return pd.concat(found).pivot(index=["field", "year"], columns="model", values="stock_t_ha")[MODELS]


def compared(name, stocks):
    """Each sample with the stocks at the end of its year, or of the year before if it is from January to June."""
    samples, fields = read(name, "observed"), read(name, "fields").set_index("field")
    samples["end"] = samples.year - (samples.month <= 6)
    samples["No change"] = samples.field.map(fields.stock_t_ha)
    samples = samples.join(stocks, on=["field", "end"]).rename(columns={"stock_t_ha": "measured"})
    return samples.fillna(dict.fromkeys(MODELS, samples["No change"]))


def effects(name, samples):
    """Each field minus its reference, over their last three shared years in the second half of the run."""
    fields, found = read(name, "fields").set_index("field"), {}
    by_field = {
        field: rows.groupby("year")[["measured", *MODELS, "No change"]].mean()
        for field, rows in samples.groupby("field")
    }
    for field, reference, start in zip(fields.index, fields.reference, fields.year, strict=True):
        if field != reference and reference in fields.index and fields.year[reference] == start:
            shared = (by_field[field] - by_field[reference]).dropna()
            found[field] = shared[shared.index > (start + shared.index.max()) / 2].tail(3).mean()
    return pd.DataFrame(found).T


def rmse(rows):
    return np.sqrt((rows[[*MODELS, "No change"]].sub(rows.measured, axis=0) ** 2).mean())


def scores(scratch, *options):
    """By experiment: the relative RMSE of the stocks in percent, and all effects."""
    relative, found = {}, {}
    for name in NAMES:
        samples = compared(name, simulated(name, scratch, *options))
        relative[name], found[name] = 100 * rmse(samples) / samples.measured.mean(), effects(name, samples)
    return pd.DataFrame(relative).T, pd.concat({name: rows for name, rows in found.items() if len(rows)})
