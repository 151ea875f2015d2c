"""Sixteen long-term trials, run as studies. They are other people's data, and are not shipped.

A field is one treatment. Its scenario `own` is what was done, and `reference` is the practice of its reference field.
"""

from typing import NamedTuple

import pandas as pd

from ctool_cli import study
from helpers import SHARED

MODELS = ["C-TOOL-2014", "RothC", "AMG", "Yasso20", "mean"]
EXPERIMENTS = {  # With their site and replicates. These are not yet laid out as studies.
    "askov-lte": ("askov", 3),
    "askov-straw": ("askov", 3),
    "broadbalk": ("rothamsted", 1),
    "hoosfield": ("rothamsted", 1),
    "ultuna": ("ultuna", 4),
    "highfield-fallow": ("rothamsted", 4),
    "woburn": ("woburn", 1),
}
IN_NORTH_AMERICA = ("pendleton", "ellerslie", "harrow", "lethbridge")
NAMES = (*EXPERIMENTS, "askov-cover", "fosters-ley", "highfield-ley", "woburn-ley", "seehausen", *IN_NORTH_AMERICA)
_KINDS = {  # Of the experiments' treatments, by a part of their names. The others differ in fertiliser.
    "manure": ("manure", "-10a", "-11a", "-11b"),
    "residue": ("straw",),
    "rotation": ("fallow", "grass"),
}


class Trial(NamedTuple):
    fields: pd.DataFrame  # By field: year, stock_t_ha, reference, replicates, kind and site.
    samples: pd.DataFrame  # With `end`, the year at whose end each is compared.
    stocks: pd.DataFrame  # By scenario, field and year, with a column for each model.
    inputs: pd.DataFrame  # By scenario, field and year: the plant carbon and manure that the models got.


def folder_of(name):
    return SHARED / ("experiments" if name in EXPERIMENTS else "trials") / name


def read(name, table):
    return pd.read_csv(folder_of(name) / f"{table}.csv")


def _kind_of(field):
    return next((kind for kind, parts in _KINDS.items() if any(part in field for part in parts)), "fertiliser")


def _fields(name):
    fields = read(name, "fields")
    if name not in EXPERIMENTS:
        return fields.merge(read(name, "references")).set_index("field")
    site, replicates = EXPERIMENTS[name]
    return fields.assign(site=site, replicates=replicates, kind=fields.field.map(_kind_of)).set_index("field")


def _laid_out(name, scratch):
    """An experiment as studies: one for the fields that end in the same year."""
    fields, inputs = read(name, "fields"), read(name, "inputs")
    for until, some in fields.groupby(fields.field.map(inputs.groupby("field").year.max())):
        folder = scratch / f"{name}-{until}"
        folder.mkdir(exist_ok=True)
        management = [
            inputs[inputs.field == source].assign(field=field, scenario=scenario)
            for scenario, sources in (("reference", some.reference), ("own", some.field))
            for field, source in zip(some.field, sources, strict=True)
        ]
        pd.concat(management).to_csv(folder / "management.csv", index=False)
        some.drop(columns="reference").to_csv(folder / "fields.csv", index=False)
        read(name, "weather").to_csv(folder / "weather.csv", index=False)
        pd.DataFrame({"setting": ["until"], "value": [until]}).to_csv(folder / "settings.csv", index=False)
        yield folder


def run(name, scratch, **options):
    folders = _laid_out(name, scratch) if name in EXPERIMENTS else [folder_of(name)]
    results = [study(folder, **options) for folder in folders]
    yearly, inputs = (pd.concat(pd.DataFrame(each[table]) for each in results) for table in ("yearly", "inputs"))
    keys = ["scenario", "field", "year"]
    samples = read(name, "observed").rename(columns={"stock_t_ha": "measured"})
    return Trial(
        fields=_fields(name),
        samples=samples.assign(end=samples.year - (samples.month <= 6)),
        stocks=yearly.pivot(index=keys, columns="model", values="stock_t_ha")[MODELS].sort_index(),
        inputs=inputs.set_index(keys)[["model_plant_c_t_ha", "model_manure_c_t_ha"]].sort_index(),
    )
