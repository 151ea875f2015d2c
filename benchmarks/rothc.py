"""A RothC batch with 14C and each field's own water deficit, against a CN-SIM field-step of the commit 995a57a.

Both run 100 years of months for synthetic fields with their own clay, stock and supply, under 1,000 climate series.
Needs the project's git history.
"""

import os
import shutil
import subprocess
import sys
import time

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from common import ROOT, judge, run_benchmark, unpacked

BASE, FIELDS, SERIES, YEARS, ROUNDS = "995a57a", 8192, 1000, np.arange(1921, 2021), 3
RUN = "[run(0)]\nOutputDirectory out\nAddTypeFile addtypes.dat\nSupplyFile none\n"
CONTROLS = {
    "RothC": "InputDirectory .\nStructureFile RothC.dat\nConditionFile initcond.dat\nIsotopeType 2\n",
    "CN-SIM": "InputDirectory Baresoil_b4\nStructureFile CN-SIM.dat\nConditionFile initcond_bares_b4.dat\n"
    "UseRungeKutta Y\n",
}


def write_tables(folder, model):
    shutil.copytree(ROOT / "examples" / model, folder)
    (folder / "setup.dat").write_text(RUN + CONTROLS[model], encoding="utf-8")
    rng = np.random.default_rng(1)
    series, year, month = (each.ravel() for each in np.meshgrid(range(SERIES), YEARS, range(1, 13), indexing="ij"))
    season = -np.cos((month - 1) * np.pi / 6)
    climate = {"climate": series, "year": year, "month": month, "day": np.ones_like(year)}
    climate["temperature"] = 8 + 8 * season + rng.normal(0, 2, len(year))
    fields = {"field": np.arange(FIELDS), "climate": rng.integers(SERIES, size=FIELDS)}
    fields |= {"ClayContent": rng.uniform(0.02, 0.4, FIELDS), "TotalC": rng.uniform(30, 90, FIELDS)}
    if model == "RothC":
        climate |= {"Rain": rng.gamma(4, 14, len(year)), "PET": 50 + 45 * season, "Cover": 1.0 * (season > 0)}
        fields["soilDepth"] = rng.uniform(20, 30, FIELDS)
    else:
        climate["water"] = rng.uniform(0.7, 1, len(year))
    field, month = (each.ravel() for each in np.meshgrid(range(FIELDS), [4, 5, 6, 7], indexing="ij"))
    supply = {"field": field, "month": month, "day": np.ones_like(field), "product": pa.repeat("PLANT", len(field))}
    supply["amount"] = rng.uniform(0.2, 1, len(field))
    for name, columns in (("climate", climate), ("fields", fields), ("supply", supply)):
        pq.write_table(pa.table(columns), folder / f"{name}.parquet")


def time_a_chunk(folder):
    """Prints a field-step's nanoseconds: from a chunk's tables to its yearly totals, and in the kernel alone."""
    from ctool_cli import _errors
    from ctool_cli._batch import chunk, preparation
    from ctool_cli._engine import kernel

    os.sched_setaffinity(0, {0})
    advance, whole, inner = kernel.advance, [], []

    def timed(times, function, *arguments):
        began = time.perf_counter()
        result = function(*arguments)
        times.append(time.perf_counter() - began)
        return result

    kernel.advance = lambda *arguments: timed(inner, advance, *arguments)
    tables = {name: folder / f"{name}.parquet" for name in ("fields", "supply", "climate")}
    is_base = not hasattr(preparation, "BatchRequest")  # There the classes have other names, and no defaults.
    request_type = preparation.Request if is_base else preparation.BatchRequest
    log = _errors.Report() if is_base else _errors.MessageLog()
    for_notes = [] if is_base else [print]
    unused = {"run": None, "overrides": [], "totals": None, "chunk_size": None, "restart": False}
    request = request_type(control=folder, output=folder / "x", rows="year", columns=["TotalC"], **tables, **unused)
    with preparation.prepared(request, log, *for_notes) as (job, _):
        for _ in range(6):
            timed(whole, chunk.simulate_chunk, job, 0)
    print(*(min(times) * 1e9 / job.chunk_size / (12 * len(YEARS)) for times in (whole, inner)))


def main(scratch):
    unpacked(BASE, scratch)
    jobs = {"then": (scratch, "CN-SIM"), "now": (ROOT, "CN-SIM"), "RothC": (ROOT, "RothC")}
    for model in CONTROLS:
        write_tables(scratch / model, model)
    times = {name: [] for name in jobs}
    for _ in range(ROUNDS):
        for name, (source, model) in jobs.items():
            environment = os.environ | {"PYTHONPATH": str(source)}
            command = [sys.executable, __file__, scratch / model]
            times[name].append(list(map(float, subprocess.check_output(command, env=environment).split())))
    best = {name: np.min(found, axis=0) for name, found in times.items()}
    for name, (whole, inner) in best.items():
        print(f"{name}: {whole:.1f} ns a field-step, of which {inner:.1f} in the kernel")
    judge("RothC over CN-SIM then, from tables to totals", best["RothC"][0] / best["then"][0], at_most=1.8)
    judge("RothC over CN-SIM then, the kernel alone", best["RothC"][1] / best["then"][1], at_most=1.8)
    judge("CN-SIM now over then", best["now"][0] / best["then"][0], at_most=1.1)


if __name__ == "__main__":
    run_benchmark(main, time_a_chunk)
