"""A study's tables in a batch. Expected: the same batch from tables in its own names, with values worked by hand."""

import pandas as pd
import pytest

from helpers import EXAMPLES, copy, ctool, edit, write

FIELDS = """field,year,area_ha,depth_cm,clay_pct,carbon_pct,bulk_density_g_cm3,stock_t_ha,cn,region
North,2005,18,25,14,1.5,1.4,,11,west
Hill,2005,6,25,7,,,46,,east
"""
AS_PARAMETERS = f"field,area,ClayContent,TotalC,CN\nNorth,18,0.14,{1.5 * 1.4 * 25},11\nHill,6,0.07,46,10\n"
MANAGEMENT = """field,scenario,year,crop,yield_dm_t_ha,straw
,usual,2005,winter wheat,7,removed
,usual,2006,spring barley,5,removed
Hill,usual,2005,winter wheat,6,removed
Hill,usual,2006,spring barley,4,removed
,straw,,,,left
"""


@pytest.fixture
def region(tmp_path):
    folder = write(copy(EXAMPLES / "Region", tmp_path), study_csv=FIELDS, own_csv=AS_PARAMETERS)
    edit(folder / "initcond.dat", "CarbonUnit", "MeasuredLayer topsoil\nCarbonUnit")
    return folder


def batch(folder, *options, status=0):
    """The output, or else what was said. An option that ends in .csv or .xlsx is a file in the folder."""
    arguments = [folder / each if each.endswith((".csv", ".xlsx")) else each for each in options]
    said = ctool("batch", folder, *arguments, "-o", folder / "out.csv", "--workers", 1, status=status)
    return pd.read_csv(folder / "out.csv") if status == 0 else said


def assert_same(found, expected):
    pd.testing.assert_frame_equal(found, expected, rtol=1e-10)


def test_the_soil_report_sets_the_parameters(region):
    found = batch(region, "--fields", "study.csv", "--totals", "of-study.csv")
    assert_same(found, batch(region, "--fields", "own.csv", "--totals", "of-own.csv"))
    assert_same(pd.read_csv(region / "of-study.csv"), pd.read_csv(region / "of-own.csv"))


def test_a_models_study_ini_says_what_it_takes(tmp_path):
    write(
        copy(EXAMPLES / "AMG", tmp_path),
        study_csv="field,clay_pct,stock_t_ha,ph,caco3_pct\nA,20,50,7.5,2\nB,10,40,6,\n",
        own_csv="field,ClayContent,TotalC,pH,CaCO3\nA,0.2,50,7.5,20\nB,0.1,40,6,0\n",
    )
    assert_same(batch(tmp_path, "--fields", "study.csv"), batch(tmp_path, "--fields", "own.csv"))


@pytest.mark.parametrize(("scenario", "straw"), [([], "removed"), (["--scenario", "straw"], "left")])
def test_the_management_is_repeated_and_feeds_the_spin_up(scenario, straw, region):
    rows = ["field,run,year,crop,yield_dm_t_ha,straw"]
    for field, wheat, barley in (("North", 7, 5), ("Hill", 6, 4)):
        for year in range(2001, 2025):
            crop = f"winter wheat,{wheat}" if year % 2 else f"spring barley,{barley}"
            rows.append(f"{field},*,{year},{crop},{straw if year >= 2005 else 'removed'}")
    write(region, management_csv=MANAGEMENT, yields_csv="\n".join(rows))
    found = batch(region, "--fields", "study.csv", "--management", "management.csv", *scenario)
    assert_same(found, batch(region, "--fields", "own.csv", "--yields", "yields.csv"))


def test_a_mean_year_for_all_fields(region):
    write(
        region,
        weather_csv="station,year,month,temperature_C,rain_mm,pet_mm\n"
        + "".join(f",,{m},{m},50,\n" for m in range(1, 13)),
        climate_csv="climate,month,temperature\n" + "".join(f"here,{m},{m}\n" for m in range(1, 13)),
    )
    found = batch(region, "--fields", "study.csv", "--weather", "weather.csv")
    assert_same(found, batch(region, "--fields", "own.csv", "--climate", "climate.csv"))


def test_the_template_workbook_is_read_as_its_tables_are(region):
    ctool("study", "--template", region / "farm.xlsx")
    copy(EXAMPLES / "Farm", region / "farm")
    tables = ("fields", "weather", "management")
    from_sheets = batch(region, *(part for name in tables for part in (f"--{name}", "farm.xlsx")))
    assert_same(from_sheets, batch(region, *(part for name in tables for part in (f"--{name}", f"farm/{name}.csv"))))


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ("field,stock_t_ha,TotalC\nA,50,50\n", "both the column 'TotalC' and the soil's columns"),
        ("field,carbon_pct,depth_cm\nA,2,20\n", "From a percent it takes depth_cm, and bulk_density_g_cm3 or the clay"),
        ("field,stock_t_ha,kHUMM\nA,50,0.02\n", "Did you mean 'kHUM'"),
    ],
)
def test_fields_that_are_refused(fields, cause, region):
    assert cause in batch(write(region, f_csv=fields), "--fields", "f.csv", status=1)


def test_a_samples_stock_is_not_that_of_all_layers(region):
    edit(region / "initcond.dat", "MeasuredLayer topsoil\n", "")
    assert "'MeasuredLayer topsoil'" in batch(region, "--fields", "study.csv", status=1)


def test_a_stock_of_another_year_is_doubted(region):
    write(region, f_csv="field,year,stock_t_ha\nA,2012,50\n")
    said = ctool("batch", region, "--fields", region / "f.csv", "-o", region / "out.csv")
    assert "some fields have another year than 2005" in said


def test_a_template_in_another_unit(region):
    tables = ("--fields", "study.csv", "--management", "management.csv", "--columns", "topsoil,SupplyScale")
    in_tonnes = batch(write(region, management_csv=MANAGEMENT), *tables)
    edit(region / "initcond.dat", "t C/ha\nClay", "kg C/m2\nClay")
    assert_same(batch(region, *tables), in_tonnes.assign(topsoil=in_tonnes.topsoil / 10))


def test_the_studys_own_crops(region):
    crops = ctool("supply", "--list-crops").replace("winter_wheat,0.45", "winter_wheat,0.6")
    tables = ("--fields", "study.csv", "--management", "management.csv")
    named = batch(write(region, management_csv=MANAGEMENT, mine_csv=crops), *tables, "--crops", "mine.csv")
    assert not named.equals(batch(region, *tables))
    assert_same(batch(write(region, crops_csv=crops), *tables), named)


def test_a_sample_of_another_depth_than_the_layer_is_doubted(region):
    write(region, f_csv="field,depth_cm,stock_t_ha\nA,25,50\nB,10,25\n")
    said = ctool("batch", region, "--fields", region / "f.csv", "-o", region / "out.csv")
    assert "some samples are not 25 cm deep" in said


def test_management_without_rows_or_products(region, tmp_path):
    write(region, m_csv="year,crop,yield_dm_t_ha\n")
    assert "no rows" in batch(region, "--fields", "study.csv", "--management", "m.csv", status=1)
    rothc = write(copy(EXAMPLES / "RothC", tmp_path / "rothc"), f_csv=FIELDS, m_csv=MANAGEMENT)
    assert "has no PLANT_top" in batch(rothc, "--fields", "f.csv", "--management", "m.csv", status=1)


def test_a_carbon_content_keeps_the_yields_from_being_converted(region):
    edit(write(region, m_csv=MANAGEMENT) / "initcond.dat", "t C/ha\nClay", "kg C/m2\nClay")
    options = ("--fields", region / "study.csv", "--management", region / "m.csv", "-o", region / "out.csv")
    assert "is not converted" in ctool("batch", region, *options, "--set", "MANURE.CarbonContent=0.4")
