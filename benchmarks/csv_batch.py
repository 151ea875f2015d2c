"""An inventory job from CSV and from Parquet: 20,000 synthetic fields, 20 years, 3.6 million supply rows."""

import shutil
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pyarrow.csv as pa_csv
import pyarrow.parquet as pq

from common import CTOOL, ROOT, judge, measure, run_benchmark

FIELDS, YEARS, REPEATS = 20_000, np.arange(2005, 2025), 5
SLOTS = [(3, "MANURE"), *((month, product) for month in (4, 5, 6, 7) for product in ("PLANT_top", "PLANT_sub"))]
READ_ALONE = "import sys, pyarrow.csv; pyarrow.csv.read_csv(sys.argv[1])"


def write_tables(folder):
    shutil.copytree(ROOT / "examples/Region", folder, dirs_exist_ok=True)
    control = (folder / "setup.dat").read_text(encoding="utf-8").partition("[run(1)]")[2].partition("StartFrom")[0]
    (folder / "setup.dat").write_text("[run(0)]" + control, encoding="utf-8")
    weather = (folder / "climate.csv").read_text(encoding="utf-8").splitlines(keepends=True)
    (folder / "climate.csv").write_text("".join(line for line in weather if "spin-up" not in line), encoding="utf-8")
    rng, names = np.random.default_rng(0), pa.array([f"field{i:06d}" for i in range(FIELDS)])
    fields = {
        "field": names,
        "climate": rng.choice(["north", "east", "west"], FIELDS),
        "TotalC": rng.uniform(90, 170, FIELDS).round(1),
        "ClayContent": rng.uniform(0.03, 0.25, FIELDS).round(3),
    }
    field, year, slot = (part.ravel() for part in np.meshgrid(range(FIELDS), YEARS, range(len(SLOTS)), indexing="ij"))
    supply = {
        "field": names.take(field),
        "year": year,
        "month": np.array([month for month, _ in SLOTS])[slot],
        "day": np.ones_like(year),
        "product": pa.array([product for _, product in SLOTS]).take(slot),
        "amount": rng.uniform(0.05, 1.2, len(year)).round(4),
    }
    for name, columns in (("fields", fields), ("supply", supply)):
        pq.write_table(pa.table(columns), folder / f"{name}.parquet")
        pa_csv.write_csv(pa.table(columns), folder / f"{name}.csv", pa_csv.WriteOptions(quoting_style="none"))
        danish = (folder / f"{name}.csv").read_bytes().translate(bytes.maketrans(b",.", b";,")).replace(b"\n", b"\r\n")
        (folder / f"{name}.danish.csv").write_bytes(danish.replace(b"field0", "mårk0".encode("cp1252")))


def main(folder):
    subprocess.run([sys.executable, __file__, folder], check=True)

    def batch(ending):
        tables = ["--fields", folder / f"fields.{ending}", "--supply", folder / f"supply.{ending}"]
        output = folder / f"out.{ending.rpartition('.')[2]}"
        return [CTOOL, "batch", folder, *tables, "--climate", folder / "climate.csv", "-o", output, "--workers", 1]

    commands = {ending: batch(ending) for ending in ("parquet", "csv", "danish.csv")}
    commands["read_csv"] = [sys.executable, "-c", READ_ALONE, folder / "supply.csv"]
    times = {name: [] for name in commands}
    for _ in range(REPEATS):
        for name, command in commands.items():
            times[name].append(measure(*command, one_core=True, quiet=True)[0])
    best = {name: min(seconds) for name, seconds in times.items()}
    print(", ".join(f"{name} {seconds:.2f} s" for name, seconds in best.items()))
    for name in ("csv", "danish.csv"):
        judge(f"{name} in and CSV out, over Parquet", best[name] / best["parquet"], at_most=1.5)
        judge(f"{name} in and CSV out, over reading the supply alone", best[name] / best["read_csv"], at_most=4)


if __name__ == "__main__":
    run_benchmark(main, write_tables)
