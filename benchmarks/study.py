"""`ctool study` on one core: synthetic fields, each with its own rotation, under 3 scenarios for 30 years."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv as pa_csv

import batch
from common import CTOOL, ROOT, finish, judge, measure

STATIONS, YEARS, SCENARIOS, MODELS = 200, np.arange(2026, 2056), 3, 4
CROPS = np.array(["winter_wheat", "spring_barley", "oilseed_rape", "rye", "oat"])


def write_tables(folder, count):
    rng = np.random.default_rng(0)
    fields = {
        "field": np.arange(count),
        "year": np.full(count, YEARS[0]),
        "station": rng.integers(STATIONS, size=count),
    }
    ranges = {"clay_pct": (4, 35), "depth_cm": (20, 30), "stock_t_ha": (35, 80), "ph": (5.5, 7.5), "area_ha": (1, 30)}
    fields |= {name: rng.uniform(*span, count).round(1) for name, span in (ranges | {"latitude_deg": (54, 58)}).items()}
    station, year, month = (each.ravel() for each in np.meshgrid(range(STATIONS), YEARS, range(1, 13), indexing="ij"))
    weather = {"station": station, "year": year, "month": month, "rain_mm": rng.gamma(4, 15, len(year)).round(1)}
    weather["temperature_C"] = (8 - 8 * np.cos((month - 1) * np.pi / 6) + rng.normal(0, 1.5, len(year))).round(1)
    field, year = (each.ravel() for each in np.meshgrid(range(count), YEARS[:5], indexing="ij"))
    management = {"field": field, "scenario": pa.repeat("usual", len(year)), "year": year}
    management |= {"crop": rng.choice(CROPS, len(year)), "yield_dm_t_ha": rng.uniform(3, 8, len(year)).round(2)}
    management |= {"straw": pa.repeat("removed", len(year)), "cattle_slurry_fresh_t_ha": pa.nulls(len(year), pa.int8())}
    folder.mkdir()
    for name, columns in (("fields", fields), ("weather", weather), ("management", management)):
        pa_csv.write_csv(pa.table(columns), folder / f"{name}.csv")
    with (folder / "management.csv").open("a", encoding="utf-8") as file:
        file.write(",straw,,,,left,\n,slurry,,,,,30\n")


def one_field(folder):
    shutil.copytree(ROOT / "examples/Farm", folder)
    lines = (folder / "fields.csv").read_text(encoding="utf-8").splitlines(keepends=True)
    (folder / "fields.csv").write_text("".join(lines[:3]), encoding="utf-8")
    commands = ([CTOOL, "study", folder, "-o", folder / "out"], [sys.executable, "-c", "import numpy"])
    ours, numpy = np.min(
        [[measure(*each, one_core=True, quiet=True)[0] for each in commands] for _ in range(5)], axis=0
    )
    print(f"one field: {ours:.2f} s")
    judge("one field, over importing NumPy", ours / numpy, at_most=25)


def main(scratch):
    one_field(scratch / "one")
    found = {}
    for count in (1000, 10_000, 100_000):  # The first fills Numba's cache.
        folder = scratch / str(count)
        subprocess.run([sys.executable, __file__, folder], check=True)
        found[count] = measure(CTOOL, "study", folder, "-o", folder / "out", "--workers", 1, one_core=True, quiet=True)
        print(f"{count:,} fields: {found[count][0]:.1f} s, {found[count][1]:.0f} MB")
    subprocess.run([sys.executable, batch.__file__, scratch / "c"], check=True)
    month = batch.simulation(scratch / "c") * 1e-9
    each = found[10_000][0] / (10_000 * SCENARIOS * MODELS)
    judge("a field, scenario and model, in years of the C loop's months", each / (12 * month), at_most=200)
    judge("time for ten times the fields", found[100_000][0] / found[10_000][0], at_most=12)
    judge("peak memory, MB", found[100_000][1], at_most=1000)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        write_tables(Path(sys.argv[1]), int(Path(sys.argv[1]).name))
    else:
        with tempfile.TemporaryDirectory() as temporary:
            main(Path(temporary))
        finish()
