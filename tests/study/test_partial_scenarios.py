"""Scenarios that the management gives in part. Expected: their rules in docs/management.md, or the years spelt out."""

import pandas as pd
import pytest

from ctool_cli import InputError, study
from helpers import CASES, EXAMPLES, copy, write


def run(case, folder="study", **options):
    return study(CASES / "management" / case / folder, **{"models": ["C-TOOL-2014"]} | options)


def years(result, scenario, field=None):
    inputs = pd.DataFrame(result["inputs"]).query("scenario == @scenario")
    return inputs[inputs.field == (field or inputs.field.iloc[0])].drop(columns=["field", "scenario"]).set_index("year")


def warned(result, line, words):
    return any(f"line {line}: " in text and words in text for text in result.warnings)


@pytest.mark.parametrize(
    ("case", "folder", "scenario", "twin"),
    [
        ("cover-row-replaces-crop", "s", "own row", "column"),
        ("dated-change-drops-crop", "s", "rye and slurry", "spelt out"),
        ("row-order", "s", "radish first", "wheat first"),
        ("straw-change-hits-cover", "s", "sell straw", "sell barley straw"),
    ],
)
def test_two_ways_to_write_one_scenario(case, folder, scenario, twin):
    result = run(case, folder, models=None)
    pd.testing.assert_frame_equal(years(result, scenario), years(result, twin))
    ends = pd.DataFrame(result["summary"]).groupby("scenario").end_t_ha.agg(list)
    assert ends[scenario] == pytest.approx(ends[twin], rel=1e-12)


def test_straw_is_not_a_cover_crops_shoots():
    result = run("straw-change-hits-cover", "s")
    assert list(years(result, "sell straw").cover_top_c_t_ha) == list(years(result, "usual").cover_top_c_t_ha)


@pytest.mark.parametrize(
    ("case", "folder", "message"),
    [
        ("blank-scenario-message", "study", r"management.csv, line 4: scenario is empty"),
        ("crops-option-in-study", "study", r"Write winter_wheat or spring_wheat\. A table 'crops' adds your own"),
        ("fault-names-change-row", "study", r"line 2: yield_dm_t_ha is 'about 5'"),
        ("name-on-first-row", "study", r"line 3: scenario is empty, but the row goes on from the year of 'usual'"),
        ("thousands-unchecked", "s", r"line 3: '1.200' is ambiguous"),
        ("unread-scenario-column", "study", r"'Variante' tells rows apart"),
    ],
)
def test_one_message_that_names_the_cause(case, folder, message):
    with pytest.raises(InputError, match=message) as caught:
        run(case, folder)
    assert len(caught.value.faults) == 1


def test_a_field_that_is_named_on_its_first_row_only():
    with pytest.raises(InputError, match=r"(?s)line 3: field is empty.*'North'.*line 5: field is empty.*'Hill'"):
        run("name-on-first-row", "study2")


def test_a_fields_own_rows_are_laid_over_those_for_all():
    result = run("general-beats-own", "s")
    for scenario in ("usual", "straw"):
        own = years(result, scenario, "B")
        assert set(zip(own.straw, own.amendments, strict=True)) == {("removed", "farmyard_manure 40 t/ha")}
    assert set(years(result, "straw", "A").amendments) == {"cattle_slurry 30 t/ha"}


def test_two_amendments_add_up():
    assert set(years(run("two-amendment-changes"), "both").amendments) == {"cattle_slurry 30 t/ha + compost 10 t/ha"}


def test_a_scenario_never_starts_before_its_year():
    result = run("scenario-starts-in-the-past", until=2035)
    old, new = (years(result, "more ley", field) for field in ("Old", "New"))
    pd.testing.assert_frame_equal(old.loc[:2025], years(result, "usual", "Old").loc[:2025])
    pd.testing.assert_frame_equal(old.loc[2026:], new)
    assert list(new.crop) == ["grass", "spring_barley"] * 5


def test_rows_after_the_last_year_are_passed_over():
    result = run("until-refuses-later-rows", until=2030)
    assert list(years(result, "project").manure_c_t_ha) == pytest.approx([0, 0, 1.2, 0, 0])
    assert result.warnings == ()


def test_a_dated_change_that_comes_round():
    result = run("one-off-repeats")
    assert result.descriptions["compost in 2026"].startswith("in 15 of 30 years")
    assert result.descriptions["compost in 2028"].startswith("in 1 of 30 years")
    assert warned(result, 4, "every_years 2. For once only, give first_year and last_year 2026")
    assert len(result.warnings) == 1


def test_a_rotation_of_another_length():
    result = run("first-year-takes-all")
    assert warned(result, 5, "are read in every year from 2026 on, where the usual rotation has 3 years")
    assert warned(result, 6, "every 3 years from then on")
    result = run("grass-never-ends")
    assert warned(result, 4, "a rotation of 12 years")
    assert warned(result, 16, "give last_year 2035")
    assert len(result.warnings) == 2


def test_what_takes_away_from_the_usual_calendar():
    result = run("scenario-drops-slurry")
    assert warned(result, 4, "taking the place of the one in")
    assert warned(result, 5, "takes away the usual amendment")
    assert ["lies within the rotation" in text for text in result.warnings if "line 6: " in text] == [True]
    assert warned(run("extra-plant-carbon-replaces"), 4, "extra_plant_c_t_ha")


HEADER = "field,scenario,year,crop,yield_dm_t_ha,straw,amendment,amendment_fresh_t_ha\n"
USUAL = ",usual,{},winter_wheat,7,removed,cattle_slurry,40\n,usual,{},oat,5,removed,,\n"


@pytest.mark.parametrize(
    ("first", "rows", "expected"),
    [
        (2026, ",s,,winter_wheat,,,,20\n", ["cattle_slurry 20 t/ha", ""] * 2),
        (2026, ",s,,winter_wheat,,,pig_slurry,\n", ["pig_slurry 40 t/ha", ""] * 2),
        (2026, ",s,,oat,,,none,\n,s,,,,,compost,5\n", ["compost 5 t/ha", ""] * 2),
        (1, ",s,4,,,,compost,5\n", ["cattle_slurry 40 t/ha", "", "cattle_slurry 40 t/ha", "compost 5 t/ha"]),
    ],
)
def test_filled_cells_replace_those_of_the_usual_year(first, rows, expected, tmp_path):
    write(copy(EXAMPLES / "Farm", tmp_path), management_csv=HEADER + USUAL.format(first, first + 1) + rows)
    assert list(years(study(tmp_path, until=2029, models=["AMG"]), "s").amendments) == expected


def test_a_fault_in_a_year_that_is_not_used(tmp_path):
    rows = USUAL.format(2026, 2027) + ",usual,2028,gras,x,,,\n,usual,2031,oat,5,left,,\n"
    write(copy(EXAMPLES / "Farm", tmp_path), management_csv=HEADER + rows)
    assert list(years(study(tmp_path, until=2027, models=["AMG"]), "usual").crop) == ["winter_wheat", "oat"]


@pytest.fixture
def farm(tmp_path):
    """Runs the example farm to 2029 with other management."""

    def running(management, **files):
        copy(EXAMPLES / "Farm", tmp_path).joinpath("changes.csv").unlink()
        return study(write(tmp_path, management_csv=management, **files), until=2029, models=["C-TOOL-2014"])

    return running


def test_a_calendar_year_has_no_place_in_a_numbered_rotation(farm):
    fields = "field,year,depth_cm,clay_pct,stock_t_ha\n" + "".join(f"{y},{y},25,14,50\n" for y in (2024, 2026, 2027))
    rows = ",once,2027,,,,compost,10\n,ley,2027,grass,9,,,\n"
    result = farm(HEADER + USUAL.format(1, 2) + rows, fields_csv=fields)
    for field in ("2024", "2026", "2027"):
        once, ley = (years(result, scenario, field) for scenario in ("once", "ley"))
        assert list(once.index[once.amendments.str.contains("compost")]) == [2027]
        assert list(ley.index[ley.crop == "grass"]) == [2027, 2028, 2029]


@pytest.mark.parametrize(("second", "cover"), [("vetch", "vetch"), ("no", "")])
def test_of_two_cover_crops_the_later_is_used(second, cover, farm):
    result = farm(f"scenario,crop,yield_dm_t_ha,straw,cover_crop,year\nusual,oat,5,left,,\ns,,,,yes,\ns,,,,{second},\n")
    assert set(years(result, "s").cover_crop) == {cover}
    assert warned(result, 4, "The later row is used")


def test_a_change_cannot_name_one_of_several_crop_shares(farm):
    header = "scenario,year,crop,area_share,yield_dm_t_ha,compost_fresh_t_ha\n"
    with pytest.raises(InputError, match="line 4: grass has only a share of the field"):
        farm(header + "usual,1,grass,0.6,9,\nusual,1,potatoes,0.4,9,\ns,,grass,,,10\n")


def test_another_crop_in_a_rotation_of_the_usual_length_takes_the_slurry(farm):
    result = farm(HEADER + ",usual,2026,oat,5,left,cattle_slurry,40\n,s,2026,grass,9,,,\n,t,2026,oat,5,left,,\n")
    assert warned(result, 3, "takes away the usual amendment")
    assert not warned(result, 4, "")


def test_a_dated_amendment_adds_to_an_undated_one(farm):
    result = farm(HEADER + ",usual,,oat,5,left,,\n,usual,,,,,cattle_slurry,20\n,usual,2028,,,,compost,10\n")
    assert years(result, "usual").amendments[2028] == "cattle_slurry 20 t/ha + compost 10 t/ha"


def test_a_row_that_starts_a_scenario_does_not_go_on_from_the_field_above(farm):
    rows = "".join(f"{field},usual,2026,oat,5,left,,\n" for field in ("North", "Meadow", "Hill"))
    result = farm(HEADER + rows + ",s,2027,,,,compost,10\n")
    assert years(result, "s", "North").amendments[2027] == "compost 10 t/ha"


def test_a_year_with_a_cover_crop_alone_keeps_its_name_and_may_have_an_area(farm):
    result = farm("year,crop,yield_dm_t_ha,area_ha\n2026,grass,9,12\n2027,mustard,3,12\n")
    assert list(years(result, "baseline").crop) == ["grass", "mustard"] * 2
