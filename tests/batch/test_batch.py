"""`ctool batch`. Expected values: each field's own single run, or a closed form where the test says so."""

import subprocess
import sys
import threading
import time

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from ctool_cli import _resources, load
from ctool_cli._batch import completion
from ctool_cli._batch import fields as fields_table
from ctool_cli._engine import stepping
from graphs import METHODS, random_setup, table_text
from helpers import EXAMPLES, control, copy, ctool, edit, one_pool, rows, snapshot, write

REGION = EXAMPLES / "Region"


def options(folder, suffix="csv"):
    found = [name for name in ("fields", "supply", "climate") if (folder / f"{name}.{suffix}").exists()]
    return ["batch", folder, *(part for name in found for part in (f"--{name}", folder / f"{name}.{suffix}"))]


def batch(folder, output, *more, status=0):
    return ctool(*options(folder), "-o", output, *more, status=status)


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.sampled_from(METHODS), st.integers(0, 3), st.booleans(), st.booleans(), st.booleans())
def test_each_field_equals_its_single_run(tmp_path_factory, seed, method, isotope, spin_up, compiled, own_response):
    folder, rng, count = tmp_path_factory.mktemp("batch"), np.random.default_rng(seed), 30
    steady = {"MaxIterations": 10**6, "SupplyFile": "usual.dat", "MicroClimateFile": "mean.dat", "EndYear": 2000}
    runs = [steady | {"SupplyScale": "auto" if seed % 2 else 1}, {"StartFrom": 0, "SupplyScale": "inherit"}]
    _, template = random_setup(folder, seed, method, isotope, tags=True, runs=runs if spin_up else None)
    write(folder, mean=(folder / "climate.dat").read_bytes(), usual=table_text([(2000, 5, 1, "X0", 2, 0.5)]))
    (folder / "structure.dat").write_text(
        (folder / "structure.dat").read_text("utf-8").replace("Rate 0\n", "Rate 0.01\n"), "utf-8"
    )

    fields = pd.DataFrame({"field": [f"{i:03d}" for i in range(count)], "climate": rng.choice(["a", "b"], count)})
    ranges = {"TotalC": (20, 90), "ClayContent": (0, 0.5), "P0.DecompositionRate": (0.01, 60 if seed % 5 == 0 else 2)}
    ranges |= {"TemperatureAdjust": (0.5, 2), "MinContent": (2, 9)} if own_response else {}
    fields = fields.assign(**{name: rng.uniform(*span, count) for name, span in ranges.items()})
    supply = pd.DataFrame(
        [
            (field, year, month, rng.integers(1, 29), p, rng.random(), z)
            for field in fields.field[1:]
            for year, month, _, p, _, z in template
        ],
        columns=["field", "year", "month", "day", "product", "amount", "isotope"],
    ).sample(frac=1, random_state=seed)
    climate = pd.DataFrame(
        [
            (name, y, m, 1, rng.uniform(-5, 22), rng.uniform(8, 55))
            for y in range(2000, 2003)
            for m in range(1, 13)
            for name in "ba"
        ],
        columns=["climate", "year", "month", "day", "temperature", "water"],
    )
    for name, frame in (("fields", fields), ("supply", supply), ("climate", climate)):
        frame.to_parquet(folder / f"{name}.parquet", index=False)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stepping, "_COMPILE_FROM", 0 if compiled else 10**18)
        ctool(
            *options(folder, "parquet"),
            "-o",
            folder / "all.parquet",
            "--rows",
            "step",
            "--workers",
            1,
            "--chunk-size",
            28,
        )
    found = pd.read_parquet(folder / "all.parquet")

    for _, row in fields.iloc[[0, 9, 29]].iterrows():
        own_supply, own_climate = supply[supply.field == row.field], climate[climate.climate == row.climate]
        write(folder, supply=table_text(own_supply.values[:, 1:]), climate=table_text(own_climate.values[:, 1:]))
        single = load(folder, {name: row[name] for name in ranges}).simulate()
        assert list(found)[1:] == [name for name in single if name != "RadiocarbonAge"]
        for name in list(found)[1:]:
            filled = single[name.partition(".")[0]] > 1e-6 if "." in name else slice(None)
            atol = 1e-7 if ".d1" in name else 1e-12  # A delta has the scale 1000.
            assert_allclose(
                found[found.field == row.field][name].values[filled], single[name][filled], rtol=1e-10, atol=atol
            )


@pytest.fixture(scope="module")
def region(tmp_path_factory):
    output = tmp_path_factory.mktemp("region") / "all.parquet"
    batch(REGION, output, "--workers", 1)
    return pd.read_parquet(output)


def assert_same(frame, expected):
    pd.testing.assert_frame_equal(frame, expected, check_dtype=False, rtol=1e-10, atol=1e-13)


@pytest.mark.parametrize(("name", "size", "workers"), [("parts", 7, 1), ("one.parquet", 64, 2), ("one.csv", 100, 2)])
def test_any_chunk_size_worker_count_and_format(name, size, workers, region, tmp_path):
    batch(REGION, tmp_path / name, "--chunk-size", size, "--workers", workers)
    assert_same(
        pd.read_csv(tmp_path / name, dtype={"field": str}) if "csv" in name else pd.read_parquet(tmp_path / name),
        region,
    )
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_a_cluster_that_loses_a_worker(region, tmp_path):
    """Where the system does not report the broken connection, the scheduler waits `worker_ttl` for a sign of life."""
    import distributed

    with distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        dashboard_address=None,
        processes=False,
        protocol="tcp://",
        scheduler_kwargs={"worker_ttl": "30s"},
    ) as cluster:
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            cluster.scheduler_address,
            "--host",
            "127.0.0.1",
        ]
        command += ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--local-directory", tmp_path / "dask"]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        left_at_kill = []

        def kill_one():
            deadline = time.monotonic() + 120
            while time.monotonic() < deadline and not left_at_kill:
                busy = [len(worker.processing) for worker in list(cluster.scheduler.workers.values())]
                if len(busy) == 2 and min(busy) and len(list(tmp_path.glob("parts.partial/done/*"))) >= 2:
                    workers[0].kill()
                    left_at_kill.append(60 - len(list(tmp_path.glob("parts.partial/done/*"))))
                time.sleep(0.01)

        try:
            cluster.wait_for_workers(2, timeout=120)
            threading.Thread(target=kill_one, daemon=True).start()
            batch(REGION, tmp_path / "parts", "--chunk-size", 5, "--scheduler", cluster.scheduler_address)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert left_at_kill and left_at_kill[0] > 0
    assert_same(pd.read_parquet(tmp_path / "parts"), region)


def interrupt_at(monkeypatch, last):
    original, seen = completion.run_chunk, []

    def run_chunk(job, chunk):
        if chunk == last:
            raise KeyboardInterrupt
        seen.append(chunk)
        return original(job, chunk)

    monkeypatch.setattr(completion, "run_chunk", run_chunk)
    return seen


def test_resume(region, tmp_path, monkeypatch):
    folder, output = copy(REGION, tmp_path / "in"), tmp_path / "parts"
    with monkeypatch.context() as patch:
        interrupt_at(patch, 3)
        batch(folder, output, "--chunk-size", 60, "--workers", 1, status=1)
    assert not output.exists()
    edit(folder / "supply.csv", "PLANT_top", "plant_top")
    assert "these have changed: --supply" in batch(folder, output, status=1)
    edit(folder / "supply.csv", "plant_top", "PLANT_top")
    (tmp_path / "parts.partial/parts/part-000001.parquet").write_bytes(b"cut short")
    seen = interrupt_at(monkeypatch, None)
    assert "Resuming: 2 of 5" in batch(folder, output, "--workers", 1)
    assert seen == [1, 3, 4]
    assert_same(pd.read_parquet(output), region)


@pytest.mark.parametrize("name", ["parts", "one.csv"])
def test_earlier_output_survives_an_interruption_and_restart_replaces_it(name, tmp_path, monkeypatch):
    output = write(tmp_path / "out") / name
    batch(one_pool(tmp_path, fields_csv="field\na\nb\n"), output)
    before = snapshot(output.parent)
    with monkeypatch.context() as patch:
        interrupt_at(patch, 1)
        batch(write(tmp_path, fields_csv="field\nc\nd\n"), output, "--chunk-size", 1, "--workers", 1, status=1)
    assert before.items() <= snapshot(output.parent).items()
    batch(write(tmp_path, fields_csv="field\ne\n"), output, "--restart")
    assert set((pd.read_csv if "csv" in name else pd.read_parquet)(output).field) == {"e"}
    assert [path.name for path in output.parent.iterdir()] == [name]


def test_rows_columns_totals_and_names(tmp_path):
    """Expected: x' = 0.9·x + supply, for five years."""
    fields = "Mit skema\nField;Area;totalc\n007;2;10,0\n=Ærø;0,5;20\n"
    one_pool(tmp_path, fields_csv=fields.encode("cp1252"), supply_csv="field,month,day,product,amount\n007,6,1,p,1\n")
    output = batch(
        tmp_path,
        tmp_path / "o.csv",
        "--rows",
        "final",
        "--columns",
        "totalc,SupplyScale",
        "--totals",
        tmp_path / "t.csv",
    )
    assert "no supply in the period for 1 field, such as '=Ærø'" in output
    first, second = rows(tmp_path / "o.csv")
    assert list(first) == ["field", "Year", "Month", "Day", "TotalC", "SupplyScale"]
    assert (first["field"], first["Year"], second["field"]) == ("007", "2005", "'=Ærø")
    (totals,) = rows(tmp_path / "t.csv")
    expected = 2 * 10 + 0.5 * 20 * 0.9**5
    assert_allclose(
        [float(totals[name]) for name in ("area", "TotalC", "TotalC.mean")], [2.5, expected, expected / 2.5]
    )


def test_without_numba_there_is_a_note(region, tmp_path, monkeypatch):
    monkeypatch.setattr(stepping, "_COMPILE_FROM", 0)
    monkeypatch.setitem(sys.modules, "numba", None)
    assert not _resources.installed("numba")
    assert "without Numba" in batch(REGION, tmp_path / "o.parquet", "--workers", 1)
    assert_same(pd.read_parquet(tmp_path / "o.parquet"), region)


def test_fields_that_do_not_settle(tmp_path):
    one_pool(tmp_path, run={"MaxIterations": 50}, fields_csv="field,A.DecompositionRate\nfast,0.5\nslow,0.001\n")
    assert "1 field did not reach a steady level, such as 'slow'" in batch(tmp_path, tmp_path / "o.csv", status=3)


def test_a_field_without_a_solution_is_named(tmp_path):
    setup = control({"MaxIterations": 999, "SupplyScale": "auto"})
    one_pool(tmp_path, setup=setup, fields_csv="field,P.CarbonContent\na,1\nb,0\n")
    assert "fields.csv, line 3, field 'b': SupplyScale auto finds no factor" in batch(
        tmp_path, tmp_path / "o", status=1
    )


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("fields", "\n003,", "\n001,", "fields.csv, line 4: field '001' is already on line 2"),
        ("fields", "\n003,", "\n,", "line 4: field is empty"),
        ("fields", "\n003,", "\n003,south,1,1,0.1,10\nx,", "line 4, field '003': unknown climate 'south'"),
        ("fields", "\n003,", "\n003,east,1,1,12,10\nx,", "line 4, field '003': ClayContent is 12"),
        ("fields", "\n003,", "\n003,east,1,,0.1,10\nx,", "line 4, field '003': TotalC has no value"),
        ("fields", "\n003,", "\n003,east,1,nan,0.1,10\nx,", "TotalC is 'nan'"),
        ("fields", "\n003,", '\n003,east,1,"1,234",0.1,10\nx,', "'1,234' is ambiguous"),
        ("fields", "\n003,", "\n003,east,1,1,0.1,-1\nx,", "field '003': the formula"),
        ("fields", "ClayContent", "ClayContnt", "line 1: unknown column 'ClayContnt'"),
        ("supply", "\n002,", "\n2,", "field '2': it is not in the fields table"),
        ("supply", "PLANT_top", "PLANT", "field '001': unknown product 'PLANT'"),
        ("supply", "001,4,1,", "001,4,31,", "month 4, day 31 is not a date"),
        ("supply", "001,4,1,PLANT_top,", "001,4,1,PLANT_top,-", "the amount is -"),
        ("supply", "amount", "amount,share", "unknown column 'share'"),
        ("climate", "north,2005,2,", "north,2005,1,", "line 39, climate 'north': this date is there twice"),
        ("climate", "north,2005,2,", "other,2005,2,", "climate 'north' has no row for 2005-02-01"),
        ("climate", "temperature", "water", "'temperature' is missing"),
    ],
)
def test_a_bad_row_is_reported_before_any_computing(name, old, new, message, tmp_path, monkeypatch):
    monkeypatch.setattr(completion, "complete", None)
    fields = copy(REGION, tmp_path) / "fields.csv"
    pd.read_csv(fields, dtype=str).assign(CN=10).to_csv(fields, index=False)
    edit(tmp_path / f"{name}.csv", old, new)
    before = snapshot(tmp_path)
    assert message in batch(tmp_path, tmp_path / "parts", "--workers", 1, status=1)
    assert snapshot(tmp_path) == before


def test_parquet_faults(tmp_path):
    pd.DataFrame({"field": [7, 8], "TotalC": [1, None]}).to_parquet(one_pool(tmp_path) / "fields.parquet")
    command = [*options(tmp_path, "parquet"), "-o", tmp_path / "o"]
    assert "row 2, field '8': TotalC is nan or empty" in ctool(*command, status=1)
    (tmp_path / "fields.parquet").write_bytes(b"PAR1 and no more")
    assert "cannot be read as Parquet" in ctool(*command, status=1)


def test_output_never_replaces_other_files(tmp_path):
    before = snapshot(one_pool(tmp_path, fields_csv="field\na\n"))
    assert "also an input" in batch(tmp_path, tmp_path / "fields.csv", status=1)
    assert "not just the output of a batch" in batch(tmp_path, tmp_path, status=1)
    assert snapshot(tmp_path) == before


def test_a_late_fields_warning_is_not_hidden_by_another_warning(tmp_path, monkeypatch):
    """Expected: ClayResponse 3 warns of an SMB1 death share far from the one that it needs."""
    monkeypatch.setattr(fields_table, "_CHECKED_AT_ONCE", 1)
    edit(copy(EXAMPLES / "CN-SIM", tmp_path) / "CN-SIM.dat", "[Parameters]", "[Parameters]\nStray 1")
    output = batch(write(tmp_path, fields_csv="field,SMB1.DeathRate\na,0.168\nb,0.3\n"), tmp_path / "o.csv")
    assert "'Stray'" in output and "field 'b': ClayResponse 3 moves" in output


def test_a_guessed_encoding_is_shown(case):
    case("input/batch-field-encoding")
    output = ctool("batch", "--fields", "fields.csv", "--climate", "bclimate.csv", "-o", "o.csv")
    assert "fields.csv, line 2: the file is not UTF-8, so it is read as Windows-125" in output


def test_names_that_differ_by_case_or_blanks(case):
    case("input/batch-names-near")
    command = ["batch", "--fields", "fields.csv", "-o", "o.csv", "--climate"]
    assert "It differs from 'WEST' only by letter case" in ctool(*command, "bclimate.csv", status=1)
    assert "only by a no-break space" in ctool(*command, "ok.csv", "--supply", "nbsp.csv", status=1)


@pytest.mark.parametrize(("suffix", "zone"), [("csv", None), ("parquet", None), ("parquet", "Europe/Copenhagen")])
def test_a_climate_table_by_name_with_faults_outside_the_period(suffix, zone, tmp_path):
    """Expected: at a mean of 20 °C and Q10 2, the pool loses a fifth and gains 2 in each of two years."""
    responses = "[Parameters]\nTemperatureResponse 5\nWaterResponse 0\nClayResponse 0\n"
    one_pool(tmp_path, run={"MonthStep": None, "EndYear": 2001}, parameters=responses, fields_csv="field\na\n")
    dates = pd.to_datetime(["1990-01-01", "2000-01-01", "2001-01-01"]).tz_localize(zone)
    climate = pd.DataFrame({"climate": "x", "rain_mm": 5, "date": dates, "Tmin": [-999, 15, 10], "Tmax": [0, 25, 30]})
    getattr(climate.assign(note="dry"), f"to_{suffix}")(tmp_path / f"c.{suffix}", index=False)
    batch(tmp_path, tmp_path / "o.csv", "--climate", tmp_path / f"c.{suffix}", "--rows", "final")
    assert float(rows(tmp_path / "o.csv")[0]["TotalC"]) == pytest.approx((10 * 0.8 + 2) * 0.8 + 2)
