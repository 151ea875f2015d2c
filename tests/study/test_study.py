"""`ctool study`. Expected values: the same management written out in full, or a closed form."""

import math
import re
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

import ctool_cli
from ctool_cli import InputError, load, study
from ctool_cli._study import outputs, preparation, sources
from helpers import EXAMPLES, NO_RESPONSES, STORED_2, copy, ctool, edit, pool, sheet_rows, write

HEADER = "field,scenario,year,crop,yield_dm_t_ha,straw,cover_crop,cattle_slurry_fresh_t_ha,manure_c_t_ha\n"
BASE = ",usual,2026,winter_wheat,7,removed,,,1\n,usual,2027,oat,5,removed,,,\n,usual,2028,grass,9,,,,\n"


@pytest.fixture
def farm(tmp_path):
    return copy(STORED_2 / "Farm", tmp_path / "farm")


def frame(folder, table="summary", **options):
    return pd.DataFrame(study(folder, **options)[table])


def test_the_template_goes_to_a_report_unedited(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ctool("study", "--template", "farm.xlsx")
    assert "left as it is" in ctool("study", "--template", "farm.xlsx", status=1)
    assert "Warning" not in ctool("study", "farm.xlsx", "-o", "report")
    summary = pd.read_csv("report/summary.csv")
    pd.testing.assert_frame_equal(summary, frame(EXAMPLES / "Farm"), check_dtype=False, rtol=1e-8)
    assert [row[0] for row in sheet_rows("report/results.xlsx", "Fields")] == ["Field", "North", "Meadow", "Hill"]
    assert not re.search(
        r"""(src|href)=["']?(?!data:|")""", (tmp_path / "report/report.html").read_text(encoding="utf-8")
    )


def test_the_tables_follow_from_the_yearly_stocks(farm):
    summary, totals = (frame(farm, table).set_index("model") for table in ("summary", "totals"))
    yearly = frame(farm, "yearly").pivot(index=["field", "scenario", "year"], columns="model", values="stock_t_ha")
    assert yearly["mean"].to_numpy() == pytest.approx(yearly.drop(columns="mean").mean(axis=1))
    row = summary.loc["mean"].query("field == 'North' and scenario == 'slurry'").iloc[0]
    effect = yearly["mean"]["North", "slurry", 2055] - yearly["mean"]["North", "usual", 2055]
    assert row.start_t_ha == pytest.approx(1.45 * 1.48 * 25 * 0.98)
    reach = 0.55 * math.sqrt(effect**2 + 30 * (30 * 0.030 * 0.45 / 0.64) ** 2)  # 30 t of slurry with 3 % carbon.
    expected = (effect, effect * 44 / 12 / 30, effect - reach, effect + reach)
    assert (row.effect_t_ha, row.effect_co2_t_ha_yr, row.low, row.high) == pytest.approx(expected)
    by_area = summary.loc["mean"].query("scenario == 'slurry'").effect_t_ha @ np.array([18.5, 7.2, 11])
    assert totals.loc["mean"].query("scenario == 'slurry'").effect_t.item() == pytest.approx(by_area)


@pytest.mark.parametrize(
    ("short", "full"),
    [
        (",s,,,,left,,,\n", BASE.replace("removed", "left")),
        (",s,,oat,,,yes,,\n", BASE.replace("5,removed,", "5,removed,yes")),
        (",s,2028,,,,,30,\n", BASE.replace("9,,,", "9,,,30")),
        (",s,,,,,,,0\n", BASE.replace(",1\n", ",\n")),
        (",s,2027,rye,6,left,,,\n", BASE.replace("oat,5,removed", "rye,6,left")),
        (",s,,grass,8,,,,\n", ",usual,2026,grass,8,,,,\n"),
        (",s,1,oat,5,left,,,\n,s,2,fallow,,,,,\n", ",usual,2026,oat,5,left,,,\n,usual,2027,fallow,,,,,\n"),
        (",s,2029,grass,8,,,,\n", BASE + "".join(f",usual,{year},grass,8,,,,\n" for year in range(2029, 2035))),
    ],
)
def test_a_scenario_gives_only_what_it_changes(short, full, farm):
    write(farm, management_csv=HEADER + BASE + short + full.replace("usual", "full"))
    inputs = frame(farm, "inputs", until=2034, models=["Yasso20"]).set_index("scenario")
    assert inputs.loc["s"].to_numpy().tolist() == inputs.loc["full"].to_numpy().tolist()
    assert inputs.loc["s"].to_numpy().tolist() != inputs.loc["usual"].to_numpy().tolist()


def test_a_scenario_for_one_field_and_another_baseline(farm):
    write(farm, management_csv=HEADER + BASE + "Hill,more,,,,,,30,\n,left,,,,left,,,\n")
    means = frame(farm, baseline="left").query("model == 'mean'")
    assert list(means.query("scenario == 'more'").field) == ["Hill"]
    assert (means.query("scenario == 'usual'").effect_t_ha < 0).all()


def own_model(folder):
    """One pool that loses 0.02 a year for each °C."""
    structure = (
        pool("Matter(0)", "A", {"CO2": 1}, DecompositionRate="{0.02 * T}") + NO_RESPONSES + "Drivers T\nRatesPer year\n"
    )
    ini = "structure = model.dat\nintegration = Continuous\nstep = year\n[weather]\nT = temperature_C\n[inputs]\n"
    return write(
        folder,
        model=structure,
        addtypes="[OrganicProduct(0)]\nName P\nPool(0) A\nFraction(0) 1\n",
        initcond="A 1\n",
        study_ini=ini + "shoots = P\nroots = P\nmanure = P\n",
    )


def test_a_model_of_ones_own_with_warming_and_holding(farm, tmp_path):
    write(
        farm,
        fields_csv="field,year,clay_pct,depth_cm,stock_t_ha\na,2026,10,25,50\n",
        weather_csv="month,temperature_C\n" + "".join(f"{month},5\n" for month in range(1, 13)),
        management_csv="year,plant_top_c_t_ha\n2026,4\n",
    )
    models, stock = [own_model(tmp_path / "mine")], 50
    for rate in (0.10, 0.12, 0.14):
        stock = 4 / rate + (stock - 4 / rate) * math.exp(-rate)
    assert frame(farm, models=models, until=2028, warming=2).end_t_ha[0] == pytest.approx(stock)
    assert frame(farm, models=models, start="holding").end_t_ha[0] == pytest.approx(50)


@pytest.mark.parametrize("options", [[], ["--start", "holding", "--warming", "2"]])
def test_kept_set_ups_give_the_same_numbers(options, farm, tmp_path):
    ctool("study", farm, "-o", tmp_path / "out", "--keep", tmp_path / "kept", *options)
    summary = pd.read_csv(tmp_path / "out/summary.csv").query("model != 'mean' and field == 'North'")
    for row in summary.itertuples():
        setup = load(tmp_path / "kept" / row.model / row.field)
        final = setup.simulate(row.scenario.replace(" ", "_")).final
        assert final.get("topsoil", final["TotalC"])[0] == pytest.approx(row.end_t_ha, rel=1e-9)
        assert setup.warnings == ()


def test_a_model_without_its_data_is_left_out(farm):
    edit(farm / "fields.csv", "11.9,6.2,", "11.9,,")
    assert study(farm).warnings == ("AMG is left out for 'Hill'. To include it, add ph to the fields.",)
    pd.read_csv(farm / "weather.csv", comment="#").drop(columns="rain_mm").to_csv(farm / "weather.csv", index=False)
    assert set(frame(farm).model) == {"C-TOOL-2014", "mean"}


def test_weather_goes_on_with_its_monthly_means(farm):
    def dated(temperatures):
        rows = (f"{2026 + i},{month},{value}\n" for i, value in enumerate(temperatures) for month in range(1, 13))
        return write(farm, weather_csv="year,month,temperature_C\n" + "".join(rows))

    assert (
        frame(dated([6, 10]), until=2029).end_t_ha.tolist() == frame(dated([6, 10, 8, 8]), until=2029).end_t_ha.tolist()
    )
    assert any("monthly means from 2028" in note for note in study(dated([6, 10])).notes)


def test_all_faults_at_once_by_sheet_and_cell(tmp_path):
    ctool("study", "--template", tmp_path / "farm.xlsx")
    book = openpyxl.load_workbook(tmp_path / "farm.xlsx")
    changes = {
        ("fields", "F2"): (25, "That is peat"),
        ("fields", "G3"): (1350, "It is in g/cm3"),
        ("fields", "D4"): (0.25, "in cm"),
        ("weather", "D5"): (-999, "missing-value code"),
        ("management", "E3"): (6100, "If it is in kg"),
        ("changes", "K4"): ("cow pats", "unknown amendment"),
        ("settings", "B6"): ("hot", "not a number"),
    }
    for (sheet, cell), (value, _) in changes.items():
        book[sheet][cell] = value
    book.save(tmp_path / "farm.xlsx")
    with pytest.raises(InputError) as caught:
        study(tmp_path / "farm.xlsx")
    assert len(caught.value.faults) == len(changes)
    for (sheet, cell), (_, message) in changes.items():
        assert re.search(rf"sheet '{sheet}', (cell {cell}|cell .{cell[1:]}).*{message}", str(caught.value))


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("management", ",usual,2027,spring_barley,6.1,85,removed,,,\n", "", "there is no row for 2027"),
        ("management", ",,winter_wheat,,", ",,rye,,", "no row of its year and crop"),
        ("management", ",slurry", "Norht,slurry", "Did you mean 'North'"),
        ("management", ",usual,2029", ",Usual,2029", "would be a scenario of its own"),
        ("fields", "Hill", "North", "'North' is there twice"),
        ("weather", ",3,3.2,42,\n", "", "the month before this one is missing"),
    ],
)
def test_faults(table, old, new, message, farm):
    edit(farm / f"{table}.csv", old, new)
    assert message in ctool("study", farm, "-o", farm / "out", status=1)
    assert not (farm / "out").exists()


def test_a_row_of_totals_is_the_only_fault_reported(farm):
    edit(farm / "management.csv", ",slurry", "Total,,,,27.3,,,,,\n,slurry")
    with pytest.raises(InputError, match="'Total' is not in the table of fields") as caught:
        study(farm)
    assert len(caught.value.faults) == 1


@pytest.mark.parametrize(
    ("first", "second", "is_doubted"),
    [
        ("straw left", "straw_left", True),
        ("straw left", "straw left.", True),
        ("1.5 t", "15 t", False),
        ("5 t", "-5 t", False),
    ],
)
def test_scenarios_that_differ_in_punctuation_alone(first, second, is_doubted, farm):
    edit(farm / "management.csv", "straw left", first)
    edit(farm / "management.csv", ",slurry", f",{second}")
    warnings = study(farm, until=2029, models=["AMG"]).warnings
    assert any("are run as two scenarios" in text for text in warnings) == is_doubted


def test_an_accent_stored_in_two_ways_is_one_scenario(farm):
    edit(farm / "management.csv", "usual,2026", "ga\u030ard,2026")
    for year in (2027, 2028, 2029):
        edit(farm / "management.csv", f"usual,{year}", f"gård,{year}")
    assert set(study(farm, until=2029, models=["AMG"])["summary"]["scenario"]) == {
        "gård",
        "straw left",
        "cover crop",
        "slurry",
    }


@pytest.mark.parametrize(("warmth", "rain", "message"), [(26, 150, "tropical"), (9, 20, "dry")])
def test_climates_unlike_the_trials(warmth, rain, message, farm):
    write(farm, weather_csv="month,temperature_C,rain_mm\n" + "".join(f"{m},{warmth},{rain}\n" for m in range(1, 13)))
    assert f"the climate is {message}" in study(farm).warnings[0]


def test_users_text_stays_text(farm):
    edit(farm / "fields.csv", "North", "<script>$x^$</script>")
    edit(farm / "management.csv", ",slurry", ",=1+1")
    write(farm, observed_csv="field,scenario,year,month,stock_t_ha\nHill,=1+1,2031,3,47\n")
    ctool("study", farm, "-o", farm / "out")
    page = (farm / "out/report.html").read_text(encoding="utf-8")
    assert "<script>" not in page and "&lt;script&gt;" in page
    assert "'=1+1" in (farm / "out/summary.csv").read_text(encoding="utf-8")
    cells = [cell for sheet in openpyxl.load_workbook(farm / "out/results.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    sample = pd.read_csv(farm / "out/comparison.csv").iloc[0]
    stock = frame(farm, "yearly").query("field == 'Hill' and scenario == '=1+1' and model == 'mean' and year == 2030")
    assert sample.mean_t_ha == pytest.approx(stock.stock_t_ha.item())


@pytest.mark.parametrize("on_dask", [False, True])
def test_a_large_study_equals_a_small_one(on_dask, farm, monkeypatch):
    """In chunks of one field, on other processes, through Arrow's reader, and to Parquet."""
    from distributed import LocalCluster

    write(farm, management_csv=HEADER + BASE + "Hill,usual,2026,rye,6,left,,,\n,more,,,,,,30,\n")
    expected = frame(farm, "yearly")
    for module, name in ((preparation, "_CHUNK_YEARS"), (sources, "_LARGE_BYTES")):
        monkeypatch.setattr(module, name, 1)
    monkeypatch.setattr(outputs, "is_large", lambda _: True)
    if on_dask:
        with LocalCluster(
            n_workers=1, processes=False, dashboard_address=None, protocol="tcp", host="127.0.0.1"
        ) as cluster:
            ctool("study", farm, "-o", farm / "out", "--scheduler", cluster.scheduler_address)
    else:
        ctool("study", farm, "-o", farm / "out", "--workers", 2)
    pd.testing.assert_frame_equal(pd.read_parquet(farm / "out/yearly.parquet"), expected, check_dtype=False, rtol=1e-10)
    assert not list(farm.glob(".ctool*"))


def test_a_small_study_compiles_nothing(farm):
    code = f"import sys, ctool_cli; ctool_cli.study({str(farm)!r}); print({{'numba', 'pyarrow'}} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "set()"
    assert "study" in ctool_cli.__all__
