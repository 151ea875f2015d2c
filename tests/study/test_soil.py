"""A soil report as it comes. Expected: the formulas of docs/study-method.md, worked by hand."""

import math

import pandas as pd
import pytest

from ctool_cli import InputError, study
from helpers import CASES, EXAMPLES, copy, ctool, sheet_rows, write


def hollis(carbon, clay, sand):
    return 0.80806 + 0.82384 * math.exp(-0.27993 * carbon) + 0.0014065 * sand - 0.0010299 * clay


@pytest.fixture
def run(tmp_path):
    """Runs one field with these cells, and perhaps a later sample of it."""

    def running(cells, sample=None):
        copy(EXAMPLES / "Farm", tmp_path)
        pd.DataFrame([{"field": "A", "year": 2026, "depth_cm": 20} | cells]).to_csv(
            tmp_path / "fields.csv", index=False
        )
        if sample:
            pd.DataFrame([{"field": "A", "year": 2028} | sample]).to_csv(tmp_path / "observed.csv", index=False)
        return study(tmp_path, models=["C-TOOL-2014"], until=2030)

    return running


@pytest.mark.parametrize(
    ("cells", "stock"),
    [
        ({"clay_pct": 14, "Humus %": 3, "bulk_density_g_cm3": 1.4}, 3 * 0.58 * 1.4 * 20),
        ({"clay_pct": 14, "carbon_pct": 2}, 2 * hollis(2, 14, 40) * 20),
        ({"clay_pct": 14, "sand_pct": 70, "carbon_pct": 2, "stones_pct": 10}, 2 * hollis(2, 14, 70) * 18),
        ({"texture": "Sandy loam", "organic_matter_pct": 3}, 1.74 * hollis(1.74, 10, 65) * 20),
        ({"texture": "silt loam", "clay_pct": 20, "carbon_pct": 2}, 2 * hollis(2, 20, 21) * 20),
        ({"texture": "JB 6", "carbon_pct": 2}, 2 * hollis(2, 12.5, 40) * 20),
        ({"JB": 7, "carbon_pct": 2}, 2 * hollis(2, 20, 40) * 20),
    ],
)
def test_the_stock(cells, stock, run):
    result = run(cells)
    assert result["summary"]["start_t_ha"][0] == pytest.approx(stock)
    assert result.warnings == ()


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"texture": "JB11", "carbon_pct": 8}, "That is peat"),
        ({"texture": "JB10", "carbon_pct": 2}, "JB10 can have any clay"),
        ({"texture": "sandy lome", "carbon_pct": 2}, "Did you mean 'sandy_loam'"),
        ({"carbon_pct": 2}, "the clay is missing"),
        ({"clay_pct": 14, "carbon_pct": 2, "plough_depth_cm": 0.25}, "It is in cm, not m"),
        ({"clay_pct": 14}, "the stock is missing"),
        ({"clay_pct": 14, "organic_matter_pct": 30}, "That is peat"),
    ],
)
def test_faults(cells, message, run):
    with pytest.raises(InputError, match=f"fields.csv, line 2: .*{message}"):
        run(cells)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"stones_pct": 0.15}, "stones_pct is read as 0.15 %. For 15 %, write 15"),
        ({"texture": "clay"}, "this class has about 50 % clay, but clay_pct 14 is used"),
    ],
)
def test_doubts(cells, message, run):
    (warning,) = run({"clay_pct": 14, "carbon_pct": 2} | cells).warnings
    assert message in warning


def test_a_later_sample_that_no_soil_could_reach(run):
    (warning,) = run({"clay_pct": 14, "stock_t_ha": 35}, {"stock_t_ha": 60}).warnings
    assert "from 35.0 to 60.0 t C/ha, which is hardly possible" in warning


def test_percent_carbon_beside_a_stock_that_it_contradicts():
    warnings = study(CASES / "prediction/carbon-beside-stock", models=["C-TOOL-2014"]).warnings
    assert f"46 is used, but the percent of carbon gives about {3 * hollis(3, 7, 40) * 25:.0f} t C/ha" in warnings[0]


def test_a_later_sample_takes_its_fields_stones():
    comparison = study(CASES / "prediction/observed-stones")["comparison"]
    assert comparison["observed_t_ha"] == pytest.approx([1.6 * 1.4 * 25 * 0.8])


@pytest.mark.parametrize(
    ("sample", "stock"),
    [
        ({"carbon_pct": 2.2}, 2.2 * hollis(2, 14, 40) * 18),
        ({"carbon_pct": 2.2, "bulk_density_g_cm3": 1.3, "stones_pct": 0}, 2.2 * 1.3 * 20),
        ({"stock_t_ha": 52, "carbon_pct": 2, "bulk_density_g_cm3": 1.3}, 52),
        ({"stock_t_ha": 25, "depth_cm": 10}, 50),
    ],
)
def test_a_later_sample_takes_what_it_lacks(sample, stock, run):
    result = run({"clay_pct": 14, "carbon_pct": 2, "stones_pct": 10}, sample)
    assert result["comparison"]["observed_t_ha"] == pytest.approx([stock])


@pytest.mark.parametrize("first", [{}, {"carbon_pct": 0.6}])
def test_a_later_sample_without_a_sound_density_is_doubted(first, run):
    result = run({"clay_pct": 14, "stock_t_ha": 46} | first, {"carbon_pct": 1.4})
    assert result["comparison"]["observed_t_ha"] == pytest.approx([1.4 * hollis(1.4, 14, 40) * 20])
    assert "observed.csv, line 2: neither this sample nor its field has a density" in result.warnings[-1]


def test_a_later_sample_below_the_plough_is_refused(run):
    with pytest.raises(InputError, match="Such stocks cannot be compared"):
        run({"clay_pct": 14, "carbon_pct": 2}, {"carbon_pct": 2, "depth_cm": 30})


def test_the_report_marks_each_estimate(tmp_path):
    rows = "field,year,depth_cm,texture,organic_matter_pct\nA,2026,20,loam,3\n"
    ctool("study", write(copy(EXAMPLES / "Farm", tmp_path), fields_csv=rows), "-o", tmp_path / "out", "--workers", 1)
    page, density = (tmp_path / "out/report.html").read_text(encoding="utf-8"), hollis(1.74, 18, 41)
    for text in (f"≈ {1.74 * density * 20:.1f}", "Estimated, not measured: the carbon", "(Hollis et al. 2012)"):
        assert text in page
    assert sheet_rows(tmp_path / "out/results.xlsx", "Soils")[1][-1] == "carbon, clay, density"


@pytest.mark.parametrize("cells", [{"OC (g/kg)": 20, "BD (g/cm3)": 1.4}, {"Stock (t C/ha)": 56}])
def test_headings_of_a_laboratory(cells, run):
    assert run({"clay_pct": 14} | cells)["summary"]["start_t_ha"][0] == pytest.approx(2 * 1.4 * 20)


@pytest.mark.parametrize(
    "text",
    [
        "field,2028,2029\nA,56,58.8\n",
        "field,OC (g/kg) 2028,OC (g/kg) 2029\nA,20,21\n",
        "field,date,Stock (t C/ha)\nA,2028-10-01,56\nA,2029-11-20,58.8\n",
    ],
)
def test_later_samples_in_any_layout(text, run, tmp_path):
    run({"clay_pct": 14, "carbon_pct": 2, "bulk_density_g_cm3": 1.4})
    found = study(write(tmp_path, observed_csv=text), models=["C-TOOL-2014"], until=2030)["comparison"]
    by_year = dict(zip(found["year"], found["observed_t_ha"], strict=True))
    assert by_year == pytest.approx({2028: 2 * 1.4 * 20, 2029: 2.1 * 1.4 * 20})


@pytest.mark.parametrize("cells", [{"limestone_t_ha": 2}, {"sand_coarse_pct": 9}, {"stones_pct": 0, "stone_class": 1}])
def test_columns_that_only_look_like_stones(cells, run):
    assert run({"clay_pct": 14, "stock_t_ha": 56} | cells)["summary"]["start_t_ha"][0] == 56


@pytest.mark.parametrize(
    "cells", [{"Stock 0-20 cm (t C/ha)": 56}, {"Stock 0 20 Cm (T C/Ha)": 56}, {"OC 0–20 cm (%)": 2, "BD (g/cm3)": 1.4}]
)
def test_a_heading_that_states_the_depth(cells, run, tmp_path):
    assert run({"clay_pct": 14} | cells)["summary"]["start_t_ha"][0] == pytest.approx(56)
    pd.read_csv(tmp_path / "fields.csv").drop(columns="depth_cm").to_csv(tmp_path / "fields.csv", index=False)
    assert study(tmp_path, models=["C-TOOL-2014"], until=2030)["summary"]["start_t_ha"][0] == pytest.approx(56)
    with pytest.raises(InputError, match="depth_cm is 25, but the heading of the carbon says 0 to 20 cm"):
        run({"clay_pct": 14, "depth_cm": 25} | cells)


def test_later_samples_whose_heading_states_another_depth(run, tmp_path):
    run({"clay_pct": 14, "stock_t_ha": 56})
    write(tmp_path, observed_csv="field,Stock 0-10 cm (t C/ha) 2028\nA,29\n")
    assert study(tmp_path, models=["C-TOOL-2014"], until=2030)["comparison"]["observed_t_ha"] == pytest.approx([58])


@pytest.mark.parametrize(("heading", "remedy"), [(">2 mm (%)", "stones_pct"), ("Density", "bulk_density_g_cm3")])
def test_columns_that_would_change_the_stock(heading, remedy, run):
    with pytest.raises(InputError, match=f"name it {remedy}"):
        run({"clay_pct": 14, "carbon_pct": 2, heading: 1.4})


def test_no_note_on_organic_matter_where_there_is_none(tmp_path):
    write(copy(EXAMPLES / "Farm", tmp_path), fields_csv="field,year,depth_cm,clay_pct,Kulstof\nA,2026,20,14,2\n")
    assert "0.58" not in ctool("study", tmp_path, "-o", tmp_path / "out", status=1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (",,,,0-10 cm\nfield,year,depth_cm,clay_pct,carbon_pct\nA,2026,30,14,2\n", "carbon says 0 to 10 cm"),
        ("field,year,clay_pct,OC 10-30 cm (%)\nA,2026,14,2\n", "begins below the surface"),
        ("field,year,depth_cm,clay_pct,carbon_pct,Db\nA,2026,30,14,2,1.1\n", "name it bulk_density_g_cm3"),
    ],
)
def test_layers_and_densities_that_would_be_passed_over(text, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        study(write(copy(EXAMPLES / "Farm", tmp_path), fields_csv=text))


@pytest.mark.parametrize(
    ("text", "stock"),
    [
        ("field,year,Depth (in),stock_t_ha\nA,2028,4,30\n", 30 * 20 / 10.16),
        ("field,Stock 0-20 cm (kg C/m2) 2028\nA,5.7\n", 57),
    ],
)
def test_later_samples_in_other_units(text, stock, run, tmp_path):
    run({"clay_pct": 14, "stock_t_ha": 56})
    found = study(write(tmp_path, observed_csv=text), models=["C-TOOL-2014"], until=2030)["comparison"]
    assert found["observed_t_ha"] == pytest.approx([stock])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("field,year,layer,stock_t_ha\nA,2028,0-10,30\nA,2028,10-20,25\n", "could be the sample's depth"),
        ("field,stock_t_ha 2028,Stock (lb/ac) 2029\nA,57,50000\n", "would not be read"),
    ],
)
def test_later_samples_that_would_be_misread(text, cause, run, tmp_path):
    run({"clay_pct": 14, "stock_t_ha": 56})
    with pytest.raises(InputError, match=cause):
        study(write(tmp_path, observed_csv=text))


@pytest.mark.parametrize("other", ["BD 0-10 cm (g/cm3)", "Stock 0-10 cm (t C/ha)"])
def test_the_layer_of_another_column_is_not_the_stocks(other, run):
    value = 1.3 if other.startswith("BD") else 29
    result = run({"clay_pct": 14, "stock_t_ha": 56, other: value}, {"stock_t_ha": 57, other: value})
    assert (result["summary"]["start_t_ha"][0], result["comparison"]["observed_t_ha"][0]) == (56, 57)
