"""The table `changes`. Expected: the rules of docs/management.md, worked by hand with the figures of docs/supply.md."""

import pandas as pd
import pytest

from ctool_cli import InputError, study
from helpers import EXAMPLES, copy, ctool, workbook, write

DAIRY = """scenario,year,crop,yield_dm_t_ha,straw,cover_crop,amendment,amendment_fresh_t_ha
usual,2026,silage_maize,13,,yes,cattle_slurry,40
usual,2027,silage_maize,13,,,,
usual,2028,winter_wheat,7,removed,,,
"""
FIELDS = (
    "field,year,area_ha,depth_cm,clay_pct,stock_t_ha,ph,latitude_deg\nA,2026,1,25,14,50,7,55\nB,{},1,25,14,50,7,55\n"
)


@pytest.fixture
def run(tmp_path):
    """Runs a study of two fields, in which each of the `rows` is a dict of the cells of a change to the scenario s."""
    folder = copy(EXAMPLES / "Farm", tmp_path / "farm")

    def running(*rows, management=DAIRY, year_of_b=2026, **options):
        write(folder, management_csv=management, fields_csv=FIELDS.format(year_of_b))
        pd.DataFrame([{"scenario": "s"} | row for row in rows]).to_csv(folder / "changes.csv", index=False)
        return study(folder, **{"models": ["AMG"]} | options)

    return running


def column(result, name, field="A", scenario="s"):
    inputs = pd.DataFrame(result["inputs"]).query("field == @field and scenario == @scenario")
    return inputs[name].tolist()


COMPOST = {"amendment": "compost", "amendment_fresh_t_ha": 10}
GRASS = {"crop": "grass", "yield_dm_t_ha": 9}


@pytest.mark.parametrize(
    ("row", "manure", "words"),
    [
        (
            COMPOST | {"first_year": 2027, "last_year": 2027},
            [1.2, 1.2, 0, 1.2, 0, 0],
            "in 1 of 30 years, compost 0 → 10 t/ha, in 2027",
        ),
        (
            COMPOST | {"remove_amendment": "slurry"},
            [1.2, 0, 0] * 2,
            "in 10 of 30 years, cattle_slurry 40 → 0 and compost 0 → 10 t/ha, from 2026 to 2053",
        ),
        (
            {"amendment": "cattle slurry", "amendment_factor": 0.5},
            [0.6, 0, 0] * 2,
            "in 10 of 30 years, cattle_slurry 40 → 20 t/ha, from 2026 to 2053",
        ),
        (COMPOST | {"first_year": 2028, "every_years": 3}, [1.2, 0, 1.2] * 2, "in 10 of 30 years, compost 0 → 10 t/ha"),
        (
            COMPOST | {"area_share": 0.25},
            [1.5, 0.3, 0.3] * 2,
            "in 30 of 30 years, compost 0 → 2.5 t/ha as a mean of the area",
        ),
    ],
)
def test_amendments(row, manure, words, run):
    result = run(row)
    assert column(result, "manure_c_t_ha")[:6] == pytest.approx(manure)
    assert result.descriptions["s"].startswith(words)
    assert result.warnings == ()


def test_ten_years_of_grass_keep_the_slurry_and_lose_the_cover_crop(run):
    result = run(GRASS | {"first_year": 2026, "last_year": 2035})
    assert column(result, "crop") == ["grass"] * 10 + column(result, "crop", scenario="usual")[10:]
    assert column(result, "manure_c_t_ha") == column(result, "manure_c_t_ha", scenario="usual")
    assert column(result, "cover_crop")[:13] == [""] * 12 + ["cover_crop"]
    assert result.descriptions["s"] == (
        "grass for silage_maize and winter_wheat in 10 of 30 years, from 2026 to 2035; "
        "the cover crop left out in 4 of 30 years, from 2026 to 2035"
    )


def test_more_plant_carbon_spares_the_cover_crop(run):
    result = run({"plant_carbon_factor": 1.1})
    usual = pd.Series(column(result, "plant_top_c_t_ha", scenario="usual"))
    assert column(result, "plant_top_c_t_ha") == pytest.approx(list(1.1 * usual))
    assert column(result, "cover_top_c_t_ha") == column(result, "cover_top_c_t_ha", scenario="usual")
    assert result.descriptions["s"] == "the crops' carbon times 1.1 in 30 of 30 years, from 2026"


def test_no_cover_crop_on_one_field_leaves_the_other_in_the_totals(run):
    result = run({"field": "B", "cover_crop": "no"})
    assert set(column(result, "cover_crop", "B")) == {""}
    assert column(result, "cover_crop", "A") == column(result, "cover_crop", scenario="usual")
    assert list(pd.DataFrame(result["totals"]).area_ha) == [2] * 4
    assert result.descriptions["s"].endswith("on 'B'")


def test_a_cover_crop_comes_before_every_spring_crop_and_the_last_year_looks_ahead(run):
    assert column(run({"cover_crop": "vetch"}, until=2028), "cover_crop") == ["vetch", "", "vetch"]
    assert column(run({"cover_crop": "vetch"}, until=2027), "cover_crop") == ["vetch", ""]


def test_changes_begin_with_the_latest_sample_and_rates_count_from_there(run):
    result = run(COMPOST, year_of_b=2018)
    summary = pd.DataFrame(result["summary"]).query("scenario == 's' and model == 'mean'")
    assert column(result, "year", "B") == list(range(2018, 2056))
    assert column(result, "amendments", "B")[:8] == column(result, "amendments", "B", "usual")[:8]
    assert summary.effect_t_ha.iloc[0] == pytest.approx(summary.effect_t_ha.iloc[1])
    assert list(summary.effect_co2_t_ha_yr) == pytest.approx(list(summary.effect_t_ha * 44 / 12 / 30))
    later = run(COMPOST, changes_from=2030)
    assert column(later, "year")[-1] == 2059
    assert later.descriptions["s"] == "in 30 of 30 years, compost 0 → 10 t/ha, from 2030"


def test_a_scenario_starts_from_its_own_management(run):
    result = run(COMPOST, management=DAIRY + "s,,oat,5,left,,,\n")
    assert set(column(result, "crop")) == {"oat"}
    assert set(column(result, "amendments")) == {"compost 10 t/ha"}


STRATUM = """scenario,crop,area_share,yield_dm_t_ha,straw,amendment,amendment_fresh_t_ha,year
usual,winter_wheat,0.5,7,removed,,,2026
usual,silage_maize,0.3,13,,cattle_slurry,40,2026
usual,grass,0.2,9,,,,2026
"""


@pytest.mark.parametrize(
    ("row", "name", "text"),
    [
        (GRASS | {"only_with_crop": "corn silage"}, "crop", "grass (50 %) + winter_wheat (50 %)"),
        (GRASS | {"only_with_crop": "winter wheat", "area_share": 0.2}, "crop", "grass (30 %) + silage_maize (30 %)"),
        ({"cover_crop": "yes"}, "cover_crop", "cover_crop (30 %)"),
        ({"cover_crop": "yes", "only_with_crop": "silage_maize"}, "cover_crop", "cover_crop (30 %)"),
        (COMPOST | {"remove_amendment": "all"}, "amendments", "compost 3 t/ha"),
        (COMPOST | {"only_with_crop": "grass"}, "amendments", "cattle_slurry 12 t/ha + compost 2 t/ha"),
    ],
)
def test_changes_to_crop_shares(row, name, text, run):
    assert column(run(row, management=STRATUM), name)[0].startswith(text)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([COMPOST | {"first_year": 2028}], "Give last_year 2028 for once, or every_years 1"),
        ([COMPOST | {"scenario": "usual"}], "is the usual scenario"),
        ([COMPOST, COMPOST | {"scenario": ""}], "line 3: scenario is empty"),
        ([COMPOST | {"year": 2028}], "'year' could mean once, or from then on"),
        ([COMPOST | {"dose": 2}], "unknown column 'dose'"),
        ([COMPOST | {"field": "C"}], "'C' is not in the table of fields"),
        ([COMPOST | {"first_year": 2030, "last_year": 2028}], "before first_year"),
        ([COMPOST | {"area_share": 50}], "It is a fraction"),
        ([COMPOST | {"amendment_factor": 0.5}], "both an amount to add and a factor"),
        ([{"amendment_factor": 0.5}], "needs an amendment"),
        ([{"amendment": "compost"}], "has no amount"),
        ([{"amendment": "none"}], "under remove_amendment"),
        ([{"remove_amendment": "slury"}], "unknown amendment 'slury'"),
        ([{"plant_carbon_factor": 110}], "1.1 is 10 % more"),
        ([{"plant_carbon_factor": "10%"}], "1.1 is 10 % more"),
        ([{"remove_amendment": "slurry, FYM"}], "Give each a row of its own"),
        ([COMPOST | {"field": "A, B"}], "Give each a row of its own"),
        ([{"remove_amendment": "no"}], "does not say what changes"),
        ([{"straw": "left", "amendment_c_pct": 5}], "goes with amendment_fresh_t_ha"),
        ([{"yield_dm_t_ha": 8}], "a yield needs a crop"),
        ([{"crop": "winter_wheat", "straw": "left"}], "write it under only_with_crop"),
        ([{"crop": "oat", "yield_dm_t_ha": 5}], "straw is '', and oat has some"),
        ([{"crop": "oil radish"}], "Write it under cover_crop"),
        ([{"only_with_crop": "maize", "straw": "left"}], "Write silage_maize or grain_maize"),
        ([{"first_year": 2030}], "does not say what changes"),
        ([{"extra_plant_c_t_ha": -3}], "more carbon than silage_maize gives in 2026"),
        ([GRASS, {"crop": "fallow", "first_year": 2040}], "set the crop to two values in 2040"),
    ],
)
def test_faults(rows, message, run):
    with pytest.raises(InputError, match=r"changes\.csv, line") as caught:
        run(*rows)
    assert message in str(caught.value)
    assert len(caught.value.faults) == 1


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (COMPOST | {"first_year": 2070, "every_years": 1}, "because none of its years, from 2070 on, lies in"),
        (COMPOST | {"first_year": 1, "last_year": 10}, "Give calendar years"),
        (COMPOST | {"last_year": 2020}, "its last_year is before 2026"),
        ({"remove_amendment": "manure"}, "no manure in its years, but with cattle_slurry"),
        ({"plant_carbon_factor": 10}, "10 times as much, not as percent"),
        (COMPOST | {"only_with_crop": "oat"}, "because none of its years has oat"),
        ({"straw": "removed"}, "because it is so already"),
        ({"straw": "left", "only_with_crop": "silage_maize"}, "because its crops have no straw"),
        ({"cover_crop": "yes", "first_year": 2027, "last_year": 2027}, "because there is no room"),
        (COMPOST | {"remove_amendment": "FYM"}, "starts with no farmyard_manure"),
        (COMPOST | {"only_with_crop": "silage_maize", "every_years": 2}, "every_years counts all years"),
        ({"crop": "winter_wheat", "yield_dm_t_ha": 8, "straw": "removed"}, "If only a new yield"),
    ],
)
def test_doubts(row, message, run):
    assert [text for text in run(row).warnings if "changes.csv, line 2" in text and message in text]


@pytest.mark.parametrize(("crop", "cause"), [("winter_wheat", "it is so already"), ("oat", "take all the land")])
def test_cover_crops_never_outgrow_the_room_of_crop_shares(crop, cause, run):
    management = """scenario,year,crop,area_ha,yield_dm_t_ha,straw,cover_crop
usual,2026,winter_wheat,500,7,removed,yes
usual,2026,oat,500,5,removed,
"""
    result = run({"only_with_crop": crop, "cover_crop": "yes"}, management=management)
    assert set(column(result, "cover_crop")) == {"cover_crop (50 %)"}
    assert cause in result.warnings[0]


def test_a_cover_crop_in_grass_takes_no_room(run):
    header = "year,crop,area_share,yield_dm_t_ha,cover_crop\n"
    result = run({"cover_crop": "yes"}, management=header + "1,grass,0.5,9,yes\n1,potatoes,0.5,9,\n")
    assert set(column(result, "cover_crop")) == {"cover_crop"}


UNDERSOWN = """scenario,year,crop,yield_dm_t_ha,straw,cover_crop
usual,2026,oat,5,removed,ryegrass
usual,2027,grass,9,,
usual,2028,oat,5,removed,mustard
"""


@pytest.mark.parametrize(
    ("rows", "covers"),
    [
        ([GRASS], ["", "", ""]),
        ([{"cover_dm_t_ha": 3}], ["ryegrass", "", "mustard"]),
        ([{"cover_crop": "vetch"}, {"field": "A", "cover_dm_t_ha": 3}], ["ryegrass", "", "vetch"]),
    ],
)
def test_the_kind_of_cover_crop_that_results(rows, covers, run):
    assert column(run(*rows, management=UNDERSOWN), "cover_crop")[:3] == covers


@pytest.mark.parametrize(
    ("rows", "phrases"),
    [
        ([{"cover_crop": "no", "area_share": 0.5}], ["a cover crop on 100 → 50 % of the area in 10 of 30 years"]),
        ([{"cover_crop": "vetch", "last_year": 2026}], ["vetch in place of an unnamed kind as the cover crop in 1 of"]),
        (
            [COMPOST | {"field": "A"}, COMPOST | {"field": "B", "amendment_fresh_t_ha": 30, "last_year": 2026}],
            ["in 30 of 30 years, compost 0 → 10 t/ha, from 2026, on 'A'", "compost 0 → 30 t/ha, in 2026, on 'B'"],
        ),
        (
            [{"remove_amendment": "all"}, {"only_with_crop": "winter_wheat", "cattle_slurry_fresh_t_ha": 80}],
            ["cattle_slurry 40 → 0 t/ha, from 2026", "cattle_slurry 0 → 80 t/ha, from 2028"],
        ),
    ],
)
def test_the_words_tell_unlike_things_apart(rows, phrases, run):
    words = run(*rows).descriptions["s"]
    assert [phrase for phrase in phrases if phrase not in words] == []


def test_a_row_that_only_overrules_another_is_not_idle(run):
    assert run(COMPOST, {"field": "B", "remove_amendment": "compost"}).warnings == ()


def test_a_users_own_table_of_that_name_is_passed_over(tmp_path):
    folder = copy(EXAMPLES / "Farm", tmp_path)
    (folder / "changes.csv").unlink()
    workbook(folder / "changes.xlsx", log=[["when", "who", "what"], ["May", "me", "a new yield"]])
    assert "this table is not read" in study(folder, models=["AMG"]).warnings[0]


def test_the_terminal_and_the_report_say_what_was_understood(tmp_path):
    said = ctool("study", EXAMPLES / "Farm", "-o", tmp_path, "--models", "AMG")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "changes_from is 2026" in said
    for text in (said, page):
        assert "in 10 of 30 years, compost 0 → 15 t/ha" in text
    assert page.count("<title>2035: grass</title>") == 1
    assert page.count("<g><title>") == 5 * 30
