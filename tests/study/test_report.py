"""The page and the workbook. Expected: the study's own tables, which other tests hold to their sources."""

import html
import re
import zipfile

import openpyxl
import pandas as pd
import pytest

from helpers import CASES, EXAMPLES, copy, ctool, edit, sheet_rows, write


def reported(folder, output, *options):
    """The page's text without its tags, and what the terminal said."""
    said = ctool("study", folder, "-o", output, "--workers", 1, *options)
    page = (output / "report.html").read_text(encoding="utf-8").partition("<body>")[2]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page)).replace("−", "-").split()), said


@pytest.fixture
def farm(tmp_path):
    return copy(EXAMPLES / "Farm", tmp_path / "farm")


def test_the_first_page_has_each_effect_after_5_and_10_years_and_at_the_end(farm, tmp_path):
    text, _ = reported(farm, tmp_path)
    first_page = text.partition("The fields ")[0]
    totals = pd.read_csv(tmp_path / "yearly-totals.csv").query("model == 'mean' and scenario == 'compost'")
    figures = [
        f"{row.effect_t_ha:+.1f} {row.low:+.1f} to {row.high:+.1f}" for row in totals.iloc[[4, 9, 29]].itertuples()
    ]
    assert f"compost 0 → 15 t/ha, from 2026 to 2053. {' '.join(figures)}" in first_page


def test_the_table_of_fields_says_which_lose_carbon(farm, tmp_path):
    text, said = reported(farm, tmp_path)
    summary = pd.read_csv(tmp_path / "summary.csv").query("model == 'mean'")
    usual = summary.query("scenario == 'usual'").set_index("field")
    trends = (usual.end_t_ha - usual.start_t_ha) / 30
    for field, trend in trends.items():
        effects = " ".join(f"{each:+.1f}" for each in summary.query("field == @field").effect_t_ha[1:])
        assert f"{field} {usual.start_t_ha[field]:.1f} {trend:+.2f} {effects}".replace("-0.00", "0.00") in text
    assert f"{(trends < 0).sum()} of the 3 fields lose carbon" in text
    assert f"Fields that lose carbon: {(trends < 0).sum()} of 3" in said


def test_one_scenario_is_a_report_on_the_stock(farm, tmp_path):
    (farm / "changes.csv").unlink()
    text, said = reported(farm, tmp_path)
    totals = pd.read_csv(tmp_path / "yearly-totals.csv").query("model == 'mean'")
    assert f"or {abs(totals.change_co2_t.mean()):.1f} t CO₂ a year in all" in text
    assert f"After 5 years {totals.stock_t_ha.iloc[4]:.1f}" in text
    assert "Effect" not in text + said
    assert sheet_rows(tmp_path / "results.xlsx", "Answer")[4][:2] == ["When", "Stock (t C/ha)"]


def test_the_models_range_is_over_the_same_fields_as_the_mean(tmp_path):
    text, _ = reported(CASES / "prediction/range-over-other-fields", tmp_path)
    least, most = map(float, re.search(r"Effect: manure .*? (\S+) to (\S+)", text).groups())
    totals = pd.read_csv(tmp_path / "totals.csv").query("scenario == 'manure' and fields == 2")
    assert (least, most) == pytest.approx((totals.effect_t_ha.min(), totals.effect_t_ha.max()), abs=0.06)


def test_many_fields_and_scenarios(farm, tmp_path):
    fields = "".join(f"f{i},2026,25,14,{30 + i}\n" for i in range(60))
    changes = "".join(f"dose {i},{i}\n" for i in range(1, 11))
    write(farm, fields_csv="field,year,depth_cm,clay_pct,stock_t_ha\n" + fields)
    write(farm, changes_csv="scenario,compost_fresh_t_ha\n" + changes)
    text, _ = reported(farm, tmp_path, "--models", "C-TOOL-2014", "--until", 2029)
    assert "These 15 of the 60 fields have the lowest trends" in text
    assert re.findall(r" (f\d+) \d", text)[:15] == [f"f{i}" for i in range(59, 44, -1)]
    assert len(sheet_rows(tmp_path / "results.xlsx", "Fields")) == 61


def test_the_workbook_begins_with_the_answer_and_a_chart(farm, tmp_path):
    reported(farm, tmp_path)
    path = tmp_path / "results.xlsx"
    assert openpyxl.load_workbook(path).sheetnames[0] == "Answer"
    assert "xl/charts/chart1.xml" in zipfile.ZipFile(path).namelist()
    rows = {row[0]: row for row in sheet_rows(path, "Answer")}
    compost = dict(zip(rows["Scenario"], rows["compost"], strict=True))
    expected = pd.read_csv(tmp_path / "totals.csv").query("model == 'mean' and scenario == 'compost'").iloc[0]
    found = [compost[name] for name in ("Effect at the end (t C/ha)", "Interval from", "As CO₂ in all (t a year)")]
    assert found == pytest.approx([expected.effect_t_ha, expected.low, expected.effect_co2_t_yr])


def test_a_second_chart_in_the_workbook_is_the_users(farm, tmp_path):
    reported(farm, tmp_path)
    reported(farm, tmp_path)
    with zipfile.ZipFile(tmp_path / "results.xlsx", "a") as book:
        book.writestr("xl/charts/chart2.xml", book.read("xl/charts/chart1.xml"))
    assert "has gained a chart" in ctool("study", farm, "-o", tmp_path, status=1)


def test_a_scenario_that_concerns_no_land(farm, tmp_path):
    edit(farm / "fields.csv", "Hill,2026,11,", "Hill,2026,0,")
    (farm / "changes.csv").unlink()
    with (farm / "management.csv").open("a", encoding="utf-8") as file:
        file.write("Hill,straw,,,,,left,,,\n")
    assert "No other scenario concerns a field that has an area" in reported(farm, tmp_path)[0]


def test_the_update_and_the_target_in_words_against_another_baseline(farm, tmp_path):
    write(farm, observed_csv="field,scenario,year,stock_t_ha\nNorth,compost,2027,58\n")
    text, _ = reported(farm, tmp_path, "--update", "--target", 9, "--baseline", "compost")
    ends = pd.read_csv(tmp_path / "totals.csv").query("scenario == 'compost'").set_index("model").end_t_ha
    shift, single = ends["updated"] - ends["mean"], ends.drop(["mean", "updated"])
    needed = (
        pd.read_csv(tmp_path / "summary.csv").query("scenario == 'compost' and model == 'updated'").needed_c_t_ha_yr
    )
    assert f"So {shift:+.1f} t C/ha of that change is a shift" in text
    assert f"end between {single.min() + shift:.1f} and {single.max() + shift:.1f}" in text
    assert f"“compost” needs {needed @ [18.5, 7.2, 11] / 36.7:.2f} t more plant carbon" in text


def test_fields_of_different_years_are_shown_by_calendar_year(farm, tmp_path):
    edit(farm / "fields.csv", "Hill,2026", "Hill,2030")
    assert "from the samples of 2026 to 2030 until 2059" in reported(farm, tmp_path)[0]
    (farm / "changes.csv").unlink()
    reported(farm, tmp_path, "--until", 2035, "--by", "clay_pct")
    totals = pd.read_csv(tmp_path / "yearly-totals.csv").query("model == 'mean'").groupby("year").change_co2_t.sum()
    shown = {row[0]: row[3] for row in sheet_rows(tmp_path / "results.xlsx", "Year by year")[2:]}
    assert shown == pytest.approx(totals.to_dict())
