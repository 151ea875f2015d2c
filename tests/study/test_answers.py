"""Yearly and grouped totals, the target, the update and the weather of downloads.

Expected: sums of the yearly stocks by pandas, the target's own definition, and the same input given in another way.
"""

import numpy as np
import pandas as pd
import pytest

from ctool_cli import InputError, study
from ctool_cli._study import preparation
from helpers import EXAMPLES, copy, ctool, edit, write

FIELDS = """\
field,region,soil,year,area_ha,depth_cm,plough_depth_cm,clay_pct,stock_t_ha,bulk_density_g_cm3,ph,latitude_deg
A,West,sand,2022,10,25,20,5,60,1.5,6,55
B,West,loam,2026,30,10,25,14,25,1.4,,55
C,East,loam,2026,60,30,20,16,55,,7,55
"""
UNTIL = 2034


@pytest.fixture
def farm(tmp_path):
    folder = write(copy(EXAMPLES / "Farm", tmp_path / "farm"), fields_csv=FIELDS)
    for year in range(2026, 2030):
        edit(folder / "management.csv", f",{year},", f",{year - 4},")
    return folder


def frames(folder, **options):
    result = study(folder, **{"until": UNTIL, "by": ["region", "soil"]} | options)
    return {name: pd.DataFrame(columns) for name, columns in result.items()}


@pytest.mark.parametrize("in_chunks", [False, True])
def test_the_yearly_totals_follow_from_the_fields(in_chunks, farm, monkeypatch):
    if in_chunks:
        monkeypatch.setattr(preparation, "_CHUNK_YEARS", 1)
    found, fields = frames(farm, by=["region"]), pd.read_csv(farm / "fields.csv").set_index("field")
    yearly = found["yearly"].join(fields[["region", "area_ha"]], on="field")
    before = (
        yearly.groupby(["field", "scenario", "model"]).stock_t_ha.shift().fillna(yearly.field.map(fields.stock_t_ha))
    )
    usual = yearly.query("scenario == 'usual'").set_index(["field", "model", "year"]).stock_t_ha.rename("usual")
    effect = yearly.stock_t_ha - yearly.join(usual, on=["field", "model", "year"]).usual
    assert yearly.effect_t_ha.to_numpy() == pytest.approx(effect.to_numpy())

    tonnes = pd.DataFrame(
        {"area": 1, "stock": yearly.stock_t_ha, "change": yearly.stock_t_ha - before, "effect": effect}
    )
    keys = ["region", "scenario", "model", "year"]
    sums = tonnes.mul(yearly.area_ha, axis=0).groupby([yearly[key] for key in keys]).sum().query("year >= 2026")
    totals = found["yearly-totals"].set_index(keys).sort_index()
    assert list(totals.index) == list(sums.index)
    expected = {
        "area_ha": sums.area,
        "stock_t_ha": sums.stock / sums.area,
        "change_t_ha": sums.change / sums.area,
        "change_co2_t": sums.change * 44 / 12,
        "effect_t_ha": sums.effect / sums.area,
        "effect_co2_t": sums.effect * 44 / 12,
    }
    for name, values in expected.items():
        assert totals[name].to_numpy() == pytest.approx(values.to_numpy(), abs=1e-9)


def test_the_last_years_totals_are_those_of_the_end(farm):
    last = frames(farm)
    columns = ["effect_t_ha", "low", "high"]
    last_year = last["yearly-totals"].query("year == @UNTIL").reset_index()
    pd.testing.assert_frame_equal(last_year[columns], last["totals"][columns])


@pytest.mark.parametrize(
    ("table", "keys", "columns"),
    [
        ("totals", [], ["fields", "area_ha", "effect_t", "effect_co2_t_yr", "low_co2_t_yr", "high_co2_t_yr"]),
        ("yearly-totals", ["year"], ["area_ha", "change_co2_t", "effect_co2_t"]),
    ],
)
def test_the_groups_add_up_to_the_whole(table, keys, columns, farm):
    split, whole = frames(farm)[table], frames(farm, by=[])[table]
    assert list(split) == [*whole, "region", "soil"]
    summed, expected = (each.groupby(["scenario", "model", *keys])[columns].sum() for each in (split, whole))
    pd.testing.assert_frame_equal(summed, expected, atol=1e-9)


def test_groups_by_a_column_that_the_totals_have_too(farm):
    assert set(frames(farm, by=["year"])["yearly-totals"].field_year) == {"2022", "2026"}


def test_tables_by_group_are_replaced_but_not_a_users_own_column(farm):
    for by in ("region", "year,soil", "stock_t_ha", "soil"):
        ctool("study", farm, "-o", farm / "out", "--by", by, "--models", "AMG,RothC", "--workers", 1)
    for name in ("totals", "yearly-totals"):
        edit(farm / f"out/{name}.csv", ",soil\n", ",soil,my price\n")
    assert "totals.csv" in ctool("study", farm, "-o", farm / "out", status=1)


def test_the_end_as_percent_carbon(farm):
    ends = frames(farm)["summary"].query("scenario == 'usual' and model == 'mean'").set_index("field")
    expected = ends.end_t_ha / [1.5 * 25, 1.4 * 10, np.nan]
    assert ends.end_carbon_pct.to_numpy() == pytest.approx(expected.to_numpy(), nan_ok=True)


@pytest.mark.parametrize(
    ("permille", "scenario", "options"),
    [(4, "usual", {}), (0, "ley", {"warming": 2}), (-1, "straw left", {}), (4, "straw left", {"start": "holding"})],
)
def test_the_needed_input_fed_back_as_a_change_meets_its_target(permille, scenario, options, farm):
    needs = frames(farm, target=permille, **options)["summary"].query("scenario == @scenario")
    changes = pd.read_csv(farm / "changes.csv")
    own = changes.query("scenario == @scenario")
    extras = pd.DataFrame({"scenario": needs.model, "field": needs.field, "extra_plant_c_t_ha": needs.needed_c_t_ha_yr})
    pd.concat([*(own.assign(scenario=model) for model in set(needs.model)), extras]).to_csv(
        farm / "changes.csv", index=False
    )
    ends = frames(farm, **options)["summary"].query("scenario == model")
    years = UNTIL + 1 - ends.field.map({"A": 2022, "B": 2026, "C": 2026})
    assert len(ends) == 14
    assert ends.end_t_ha.to_numpy() == pytest.approx(
        (ends.start_t_ha * (1 + permille / 1000) ** years).to_numpy(), rel=1e-9
    )


def test_a_target_without_changes_is_for_every_field(farm):
    (farm / "changes.csv").unlink()
    edit(farm / "fields.csv", "sand,2022", "sand,1990")
    assert not frames(farm, target=4, until=None)["summary"].needed_c_t_ha_yr.isna().any()


def test_holding_leaves_extra_carbon_alone_in_a_product_that_it_does_not_scale(farm, tmp_path):
    mine = copy(EXAMPLES / "C-TOOL-2014", tmp_path / "mine")
    edit(mine / "study.ini", "shoots = PLANT_top", "shoots = MANURE")
    write(farm, changes_csv="scenario,extra_plant_c_t_ha\nmore,1\n")
    steady, holding = (frames(farm, models=[mine], start=start)["summary"] for start in ("steady", "holding"))
    assert holding.effect_t_ha.to_numpy() == pytest.approx(steady.effect_t_ha.to_numpy(), abs=1e-5)


def test_a_sample_of_a_scenario_that_its_field_lacks(farm):
    with (farm / "management.csv").open("a", encoding="utf-8") as file:
        file.write("A,own,,,,,left,,,\n")
    warnings = study(write(farm, observed_csv="field,scenario,year,stock_t_ha\nC,own,2030,55\n")).warnings
    assert any("observed.csv, line 2: this scenario has no row for this field" in text for text in warnings)


SAMPLES = "field,scenario,year,month,stock_t_ha\nA,,2024,10,58\nA,compost,2030,3,63\nB,ley,2028,11,27\n"


def test_the_update_shifts_each_field_by_its_mean_misfit(farm):
    found = frames(write(farm, observed_csv=SAMPLES), update=True)
    stocks = found["yearly"].pivot(index=["field", "scenario", "year"], columns="model", values="stock_t_ha")
    mean = stocks["mean"]
    shifts = {
        "A": (58 - mean["A", "usual", 2024] + 63 - mean["A", "compost", 2029]) / 2,
        "B": 27 - mean["B", "ley", 2028],
        "C": 0,
    }
    assert (stocks.updated - mean).to_numpy() == pytest.approx(
        stocks.index.get_level_values("field").map(shifts).to_numpy()
    )
    by_model = [found["summary"].query("model == @name").reset_index() for name in ("mean", "updated")]
    pd.testing.assert_frame_equal(*(each[["start_t_ha", "effect_t_ha", "low", "high"]] for each in by_model))


def test_each_models_bias_and_rmse(farm):
    found = frames(write(farm, observed_csv=SAMPLES))
    errors = found["errors"].set_index("model")
    for model, samples in (("RothC", 3), ("AMG", 2), ("mean", 3)):
        misfit = (found["comparison"][f"{model}_t_ha"] - [58, 63, 27]).dropna()
        assert list(errors.loc[model]) == pytest.approx([samples, misfit.mean(), np.sqrt((misfit**2).mean())])


@pytest.mark.parametrize(
    ("files", "options", "message"),
    [
        (
            {"observed_csv": SAMPLES.replace("B,ley", "B,")},
            {"update": True},
            "line 4: scenario is empty, and the field's",
        ),
        ({}, {"update": True}, "update needs later samples"),
        ({}, {"by": ["regoin"]}, "region"),
        ({}, {"by": ["county"]}, "the table of fields has no column 'county'"),
        ({}, {"target": 400}, "target is 400 permille"),
        ({"settings_csv": "setting,value\nupdate,perhaps\n"}, {}, "Write yes or no"),
    ],
)
def test_faults(files, options, message, farm):
    with pytest.raises(InputError, match=message):
        frames(write(farm, **files), **options)


def daily_download(path, years):
    days = pd.date_range(f"{years[0]}-01-01", f"{years[-1]}-12-31")
    temperature = (8 - 8 * np.cos(days.day_of_year / 58) + days.year % 3).to_numpy().round(1)
    pd.DataFrame({"date": days, "temperature_C": temperature, "rain_mm": days.day % 5}).to_csv(path, index=False)
    return path


def test_downloads_give_the_weather_that_the_weather_command_makes(farm, tmp_path):
    files = [daily_download(tmp_path / f"{years[0]}.csv", years) for years in ([2022, 2024], [2025, 2027])]
    ctool("weather", *files, "-o", farm / "weather.csv")
    expected = frames(farm)["summary"]
    (farm / "weather.csv").unlink()
    pd.testing.assert_frame_equal(frames(farm, weather=files)["summary"], expected, rtol=1e-5, atol=1e-5)
    said = ctool("study", farm, "--weather", *files, "-o", farm / "out", "--until", UNTIL, "--workers", 1)
    assert "72 months, 2022-01 to 2027-12" in said
    assert pd.read_csv(farm / "out/summary.csv").end_t_ha.to_numpy() == pytest.approx(
        expected.end_t_ha.to_numpy(), rel=1e-5
    )


def test_the_settings_do_what_the_options_do(farm):
    download = daily_download(farm / "download.csv", [2022, 2023])
    expected = frames(write(farm, observed_csv=SAMPLES), target=4, update=True, weather=download)
    settings = f'setting,value\nuntil,{UNTIL}\nby,"region, soil"\ntarget,4\nupdate,yes\nweather,download.csv\n'
    result = study(write(farm, settings_csv=settings))
    for name in ("summary", "totals"):
        pd.testing.assert_frame_equal(pd.DataFrame(result[name]), expected[name])


@pytest.mark.parametrize("model", ["C-TOOL-2014", "RothC", "AMG", "Yasso20"])
def test_the_kept_fit_starts_from_the_studys_misfits(model, farm):
    """Field B is sampled to 10 cm and ploughed to 25, so its runs have 2.5 times the sample's carbon."""
    edit(write(farm, observed_csv=SAMPLES) / "fields.csv", "1.4,,55", "1.4,7,55")
    ctool("study", farm, "-o", farm / "out", "--keep", farm / "kept", "--models", model, "--workers", 1)
    fit_file = farm / "kept" / model / "fit.ini"
    assert "Written to" in ctool("fit", fit_file, "-o", farm / "fitted", "--no-plot")
    edit(fit_file, "observations =", "method = evaluate\nobservations =")
    ctool("fit", fit_file, "-o", farm / "evaluated", "--no-plot")
    residuals, comparison = pd.read_csv(farm / "evaluated/residuals.csv"), pd.read_csv(farm / "out/comparison.csv")
    assert residuals.simulated.to_numpy() == pytest.approx(comparison[f"{model}_t_ha"].to_numpy() * [1, 1, 2.5])
    assert residuals.observed.to_numpy() == pytest.approx([58, 63, 27 * 2.5])
