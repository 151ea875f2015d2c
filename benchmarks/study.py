"""`ctool study` on one core, for synthetic fields over 30 years. Needs the git history.

Its time is held against an earlier release's, with that release's Farm example as the management. Its growth and
memory are measured on fields that each have their own rotation.
"""

import shutil
import subprocess
import sys
import tempfile

import numpy as np
import pyarrow as pa
import pyarrow.csv as pa_csv

import batch
from common import CTOOL, ROOT, judge, measure, run_benchmark, unpacked

EARLIER = "a9e21a1"
STATIONS, YEARS, SCENARIOS, MODELS = 200, np.arange(2026, 2056), 3, 4
CROPS = np.array(["winter_wheat", "spring_barley", "oilseed_rape", "rye", "oat"])


def drawn_fields(rng, count):
    ranges = {
        "clay_pct": (4, 35),
        "depth_cm": (20, 30),
        "stock_t_ha": (35, 80),
        "ph": (5.5, 7.5),
        "area_ha": (1, 30),
        "latitude_deg": (54, 58),
    }
    soils = {name: rng.uniform(*span, count).round(1) for name, span in ranges.items()}
    return {"field": np.arange(count), "year": np.full(count, YEARS[0])} | soils


def write_tables(folder, count):
    rng = np.random.default_rng(0)
    fields = drawn_fields(rng, count) | {"station": rng.integers(STATIONS, size=count)}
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


def farm_with_fields(example, folder, count):
    shutil.copytree(example, folder)
    fields = drawn_fields(np.random.default_rng(0), count)
    pa_csv.write_csv(pa.table(fields), folder / "fields.csv")
    return folder


def run_from(source, folder):
    """Seconds and MB for a study, by the code in the folder `source`."""
    code = f"import sys; sys.path.insert(0, {str(source)!r}); from ctool_cli._cli import main; main()"
    with tempfile.TemporaryDirectory() as output:
        arguments = ("study", folder, "-o", output, "--workers", 1)
        return measure(sys.executable, "-c", code, *arguments, one_core=True, quiet=True)


def beside_the_earlier_release(scratch):
    """The best of three runs each, taken in turns. The first of them also fills the caches."""
    earlier = unpacked(EARLIER, scratch / EARLIER)
    for count, at_most in ((1, 1), (200, 0.5), (10_000, 0.5)):
        folder = farm_with_fields(earlier / "examples/Farm", scratch / f"farm-{count}", count)
        ours, theirs = np.min([[run_from(source, folder)[0] for source in (ROOT, earlier)] for _ in range(3)], axis=0)
        print(f"{count:,} fields: {ours:.2f} s, and {theirs:.2f} s in {EARLIER}")
        judge(f"{count:,} fields, over the time of {EARLIER}", ours / theirs, at_most=at_most)


def many_scenarios(scratch):
    folder = farm_with_fields(ROOT / "examples/Farm", scratch / "scenarios", 2000)
    rows = "".join(f"{dose} t of compost,{dose}\n" for dose in range(1, 30))
    (folder / "changes.csv").write_text("scenario,compost_fresh_t_ha\n" + rows, encoding="utf-8")
    seconds, memory = run_from(ROOT, folder)
    print(f"2,000 fields under 30 scenarios: {seconds:.1f} s")
    judge("their peak memory, MB", memory, at_most=1000)


def main(scratch):
    beside_the_earlier_release(scratch)
    many_scenarios(scratch)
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
    run_benchmark(main, lambda folder: write_tables(folder, int(folder.name)))
