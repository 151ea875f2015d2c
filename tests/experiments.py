"""Set-ups of the 2014 model for the measured experiments in ../shared/reference/v2.3."""

import numpy as np

from graphs import table_text
from helpers import EXAMPLES, SHARED, control, copy, lines, rows, write

LONG_TERM, STRAW = SHARED / "v2.3/long-term", SHARED / "v2.3/askov-straw"
POOLS = ("FOM_top", "HUM_top", "ROM_top", "FOM_sub", "HUM_sub", "ROM_sub")
RUN = {"MicroClimateFile": "climate.dat", "MonthStep": None, "UseAverageAmounts": "N", "UseRungeKutta": "Y"}


def supply_text(records, top="plant_top", sub="plant_sub"):
    found = []
    for row in records:
        found.append((row["year"], 3, 1, "MANURE", row["manure"]))
        for month, share in zip((4, 5, 6, 7), (0.08, 0.12, 0.16, 0.64), strict=True):
            found += [
                (row["year"], month, 1, name, share * float(row[key]))
                for name, key in (("PLANT_top", top), ("PLANT_sub", sub))
            ]
    return table_text(found)


def climate_text(records):
    return table_text((row["year"], row["month"], 1, row["temperature"]) for row in records)


def given_pools(amounts, clay):
    total = sum(amounts)
    return lines({"TotalC": total, "ClayContent": clay} | {n: a / total for n, a in zip(POOLS, amounts, strict=True)})


def long_term(folder, from_table5):
    """One run for each treatment, with Table 4: from Table 5's start pools, or from 30 years before the experiment."""
    copy(EXAMPLES / "C-TOOL-2014", folder)
    inputs, temperatures = rows(LONG_TERM / "inputs.csv"), rows(LONG_TERM / "temperature.csv")
    starts = {row["treatment"]: row for row in rows(LONG_TERM / "table5.csv") if row["stage"] == "start"}
    for series in {row["series"] for row in temperatures}:
        write(folder, **{series: climate_text(row for row in temperatures if row["series"] == series)})
    shares = (folder / "initcond.dat").read_text(encoding="utf-8").partition("\n\n")[2]
    runs = []
    for row in rows(LONG_TERM / "treatments.csv"):
        name = row["treatment"]
        if from_table5 and name not in starts:
            continue
        initial = lines({"TotalC": 120, "ClayContent": row["clay"], "CN": row["cn"]}) + shares
        if from_table5:
            initial = given_pools([float(starts[name][pool.lower()]) for pool in POOLS], row["clay"])
        write(folder / name, initcond=initial, supply=supply_text(r for r in inputs if r["treatment"] == name))
        first = row["first_experimental_year" if from_table5 else "first_year"]
        runs.append(
            RUN
            | {"InputDirectory": name, "OutputDirectory": name, "StructureFile": "C-TOOL-2014-table4.dat"}
            | {"MicroClimateFile": row["series"] + ".dat", "StartYear": first, "EndYear": row["last_year"]}
        )
    return write(folder, setup=control(*runs))


def askov_straw(folder, structure, yield_roots):
    """One run for each plot, with the published layer totals and clay."""
    copy(EXAMPLES / "C-TOOL-2014", folder)
    top, sub = 1.88573 + 28.6619025 + 29.1273675, 0.141 + 14.6781 + 32.1809
    site = lines({"TotalC": top + sub, "ClayContent": 0.117, "topShare": top / (top + sub)})
    site += (folder / "initcond.dat").read_text(encoding="utf-8").partition("\n\n")[2]
    inputs, runs = rows(STRAW / "inputs.csv"), []
    columns = ("plant_top_yield", "plant_sub_yield") if yield_roots else ()
    for plot in (row["plot"] for row in rows(STRAW / "plots.csv")):
        write(folder / plot, supply=supply_text((row for row in inputs if row["plot"] == plot), *columns))
        runs.append(RUN | {"InputDirectory": plot, "OutputDirectory": plot, "StructureFile": structure})
        runs[-1] |= {"StartYear": 1951, "EndYear": 2019}
    return write(folder, setup=control(*runs), initcond=site, climate=climate_text(rows(STRAW / "temperature.csv")))


def straw_statistics(setup):
    """MBE, RMSE and EF of the topsoil at the end of October."""
    results = {run: setup.simulate(run) for run in setup.runs}
    pairs = [
        (results[row["plot"]]["topsoil"][12 * (int(row["year"]) - 1951) + 10], float(row["topsoil_c"]))
        for row in rows(STRAW / "observed.csv")
    ]
    simulated, observed = np.array(pairs).T
    errors = simulated - observed
    return errors.mean(), np.sqrt((errors**2).mean()), 1 - (errors**2).mean() / observed.var()


PUBLISHED = {
    "kROM": 12 * 3.85e-5,
    "tF": 0.0025,
    "fHUM": 0.12,
    "startFOM_top": 0.0316,
    "startHUM_top": 0.4803,
    "startFOM_sub": 0.003,
    "startHUM_sub": 0.3123,
}
