"""`ctool batch` against a scalar C loop: CN-SIM, RK4, 100 years of months, 1,000 dated climate series.

Each synthetic field has its own clay, stock and supply. Needs Linux and a C compiler.
"""

import ctypes
import os
import shutil
import statistics
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from common import CTOOL, ROOT, judge, measure, run_benchmark
from ctool_cli._batch import chunk, fields, preparation
from ctool_cli._batch.request import BatchRequest
from ctool_cli._errors import MessageLog

YEARS, SERIES, MONTHS = np.arange(1921, 2021), 1000, np.array([4, 5, 6, 7])
SHARES = np.array([0.08, 0.12, 0.16, 0.64])
CONTROL = """[run(0)]
InputDirectory Baresoil_b4
OutputDirectory out
StructureFile CN-SIM.dat
AddTypeFile addtypes.dat
ConditionFile initcond_bares_b4.dat
SupplyFile soilinp_bares.dat
UseRungeKutta Y
"""


def weather():
    rng = np.random.default_rng(1)
    shape = (SERIES, 12 * len(YEARS))
    return 8 - 8 * np.cos(np.arange(shape[1]) * np.pi / 6) + rng.normal(0, 2, shape), rng.uniform(0.7, 1, shape)


def traits(count):
    rng = np.random.default_rng(2)
    return (
        rng.integers(SERIES, size=count),
        rng.uniform(0.02, 0.4, count),
        rng.uniform(30, 90, count),
        rng.uniform(1, 5, count),
    )


def write_tables(folder):
    """In a process of its own, because a child's peak memory counts that of its parent."""
    shutil.copytree(ROOT / "examples/CN-SIM", folder, dirs_exist_ok=True)
    (folder / "setup.dat").write_text(CONTROL, encoding="utf-8")
    temperature, water = weather()
    series, year, month = (
        part.ravel() for part in np.meshgrid(np.arange(SERIES), YEARS, np.arange(1, 13), indexing="ij")
    )
    climates = pa.array([f"grid{i}" for i in range(SERIES)])
    columns = {"climate": climates.take(series), "year": year, "month": month, "day": np.ones_like(year)}
    pq.write_table(
        pa.table(columns | {"temperature": temperature.ravel(), "water": water.ravel()}), folder / "climate.parquet"
    )

    def supply(names, plant, years):
        row, year, month = (p.ravel() for p in np.meshgrid(np.arange(len(names)), years, np.arange(4), indexing="ij"))
        columns = {"field": names.take(row), "year": year, "month": MONTHS[month], "day": np.ones_like(row)}
        amount = plant[row] * SHARES[month] * (1 + 0.1 * np.sin(year))
        return pa.table(columns | {"product": pa.repeat("PLANT", len(row)), "amount": amount})

    for count in (100_000, 1_000_000):
        series, clay, stock, plant = traits(count)
        names = pa.array([f"field{i:07d}" for i in range(count)])
        columns = {"field": names, "climate": climates.take(series), "ClayContent": clay, "TotalC": stock}
        pq.write_table(pa.table(columns), folder / f"fields{count}.parquet")
        pq.write_table(supply(names, plant, [0]).drop_columns("year"), folder / f"supply{count}.parquet")
    with pq.ParquetWriter(folder / "dated100000.parquet", supply(names[:1], plant, YEARS).schema) as writer:
        for first in range(0, 100_000, 2500):
            writer.write_table(supply(names[first : first + 2500], plant[first:], YEARS))


def command(folder, count, workers, output="parts", supply="supply", columns=("--columns", "TotalC")):
    tables = ["--fields", folder / f"fields{count}.parquet", "--supply", folder / f"{supply}{count}.parquet"]
    tables += ["--climate", folder / "climate.parquet", "-o", folder / output, "--workers", workers]
    runs = [
        measure(CTOOL, "batch", folder, *tables, *columns, one_core=workers == 1)
        for _ in range(3 if count < 10**6 else 2)
    ]
    seconds, memory = min(runs)[0], max(memory for _, memory in runs)
    print(f"{count:,} fields, {workers} worker(s), {supply} to {output} {columns}: {seconds:.1f} s, {memory:.0f} MB")
    return seconds, memory


def baseline(folder, job):
    """A function that runs the C loop on the first chunk, and returns its seconds and final stocks."""
    subprocess.run(
        ["cc", "-O2", "-shared", "-fPIC", ROOT / "benchmarks/baseline.c", "-o", folder / "c.so", "-lm"], check=True
    )
    simulate = ctypes.CDLL(str(folder / "c.so")).simulate
    count = job.chunk_size
    series, clay, stock, plant = (column[:count] for column in traits(100_000))
    _, network, start = fields.prepared_runs_of(job.template)[0].prepared_model.build(
        count, {"ClayContent": clay, "TotalC": stock}
    )
    supply = np.zeros((count, 12))
    supply[:, MONTHS - 1] = np.outer(plant, SHARES)
    flows, inflows, of_plants = network.flows, network.inflows, network.inflows.source == 0
    arrays = [network.rates.T, flows.source, flows.target, flows.share.T, inflows.target[of_plants]]
    arrays = [np.ascontiguousarray(a) for a in (*arrays, inflows.share[of_plants, 0], supply, series, *weather())]
    sizes = [count, 12 * len(YEARS), len(start), len(flows.source), of_plants.sum()]

    def run():
        state = start.T.copy()
        problem = np.array([*sizes, *(array.ctypes.data for array in (*arrays, state))], np.int64)
        began = time.perf_counter()
        simulate(ctypes.c_void_p(problem.ctypes.data))
        return time.perf_counter() - began, state[:, :-1].sum(axis=1)

    return run


def simulation(folder):
    """Nanoseconds for a field-step: the baseline's, and ours from a chunk's tables to its yearly totals in memory."""
    os.sched_setaffinity(0, {0})
    request = BatchRequest(
        control=folder,
        fields=folder / "fields100000.parquet",
        supply=folder / "supply100000.parquet",
        climate=folder / "climate.parquet",
        output=folder / "x",
        rows="year",
        columns=["TotalC"],
    )
    with preparation.prepared(request, MessageLog(), print) as (job, _):
        run_c, pairs = baseline(folder, job), []
        for _ in range(10):
            began = time.perf_counter()
            chunk.simulate_chunk(job, 0)
            pairs.append((time.perf_counter() - began, run_c()[0]))
        ours, theirs = (
            statistics.median(times) * 1e9 / job.chunk_size / 1200 for times in zip(*pairs[1:], strict=True)
        )
    request = replace(request, rows="final", chunk_size=job.chunk_size)
    with preparation.prepared(request, MessageLog(), print) as (job, _):
        difference = np.abs(chunk.simulate_chunk(job, 0)[1]["TotalC"][:, 0] / run_c()[1] - 1).max()
    print(f"a field-step: C {theirs:.0f} ns, ctool {ours:.1f} ns")
    judge("relative difference from the C loop", difference, at_most=1e-10)
    judge("simulation, times as fast as the C loop", theirs / ours, at_least=4)
    return theirs


def main(folder):
    subprocess.run([sys.executable, __file__, folder], check=True)
    command(folder, 100_000, 2)  # Fills Numba's cache.
    small, large, both = command(folder, 100_000, 1), command(folder, 1_000_000, 1), command(folder, 1_000_000, 2)
    one_file = command(folder, 100_000, 1, "out.parquet")
    dated = command(folder, 100_000, 1, supply="dated")
    command(folder, 100_000, 1, columns=())
    bare = simulation(folder) * 1e-9 * 100_000 * 1200
    print(f"the C loop's arithmetic for 100,000 fields: {bare:.1f} s")
    for title, (seconds, _) in (
        ("to a folder", small),
        ("to one file", one_file),
        ("with 40 million supply rows", dated),
    ):
        judge(f"whole command {title}, over that", seconds / bare, at_most=1)
    judge("two workers against one", large[0] / both[0], at_least=1.6)
    judge("time for ten times the fields", large[0] / small[0], at_most=11)
    judge("peak memory, MB", max(large[1], both[1], dated[1]), at_most=1000)
    judge("memory for ten times the fields", large[1] / small[1], at_most=1.5)


if __name__ == "__main__":
    run_benchmark(main, write_tables)
