"""One table of management means the same to `supply`, `batch --yields` and `study`.

Expected: Table 3 of Taghizadeh-Toosi et al. (2014), worked by hand, and weighted by area.
"""

from pathlib import Path

import pandas as pd
import pytest

from helpers import EXAMPLES, copy, ctool, write

WHEAT = 0.45 * 7 * (1 / 0.45 - 1 - 0.55 + 0.7 * 0.25 / (0.75 * 0.45))
BARLEY = 0.45 * 5 * (1 / 0.45 - 1 - 0.55 + 0.8 * 0.17 / (0.83 * 0.45))
HEADER = "field,year,crop,yield_dm_t_ha,straw,amendment,amendment_fresh_t_ha,"
COMMANDS = {
    "supply": ("supply", "management.csv", "-o", "supply.csv"),
    "batch": ("batch", "region", "--fields", "one.csv", "--yields", "management.csv", "-o", "out.csv", "--workers", 1),
    "study": ("study", ".", "-o", "report", "--until", 2027, "--models", "C-TOOL-2014", "--workers", 1),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    copy(EXAMPLES / "Region", tmp_path / "region")
    write(
        tmp_path,
        one_csv="field\nA\n",
        fields_csv="field,year,depth_cm,clay_pct,stock_t_ha\nA,2026,25,14,50\n",
        weather_csv=(EXAMPLES / "Farm/weather.csv").read_bytes(),
    )


def stratum(column, wheat, barley, slurry):
    rows = [f"winter_wheat,7,removed,,,{wheat}", f"spring_barley,5,removed,,,{barley}", f",,,slurry,30,{slurry}"]
    write(Path(), management_csv=HEADER + column + "\n" + "".join(f"A,1,{row}\n" for row in rows))


@pytest.mark.parametrize(
    ("column", "areas", "slurry_share"),
    [("area_share", (0.6, 0.4, 0.5), 0.5), ("area_ha", (6, 4, 2), 0.2), ("area_ha", (6, 4, ""), 1)],
)
def test_each_rows_carbon_is_weighted_by_its_share(column, areas, slurry_share):
    stratum(column, *areas)
    expected = {"PLANT_top": 0.6 * WHEAT + 0.4 * BARLEY, "MANURE": 0.9 * slurry_share}
    ctool(*COMMANDS["supply"])
    supply = pd.read_csv("supply.csv")
    assert supply.groupby("product").amount.sum()[list(expected)].to_dict() == pytest.approx(expected)

    ctool(*COMMANDS["study"])
    year = pd.read_csv("report/inputs.csv").iloc[0]
    assert [year.plant_top_c_t_ha, year.manure_c_t_ha] == pytest.approx(list(expected.values()))
    assert year.crop == "spring_barley (40 %) + winter_wheat (60 %)"

    ctool(*COMMANDS["batch"])
    of_yields = pd.read_csv("out.csv")
    supply.drop(columns="year").to_csv("supply.csv", index=False)
    ctool("batch", "region", "--fields", "one.csv", "--supply", "supply.csv", "-o", "out.csv", "--workers", 1)
    pd.testing.assert_frame_equal(of_yields, pd.read_csv("out.csv"), rtol=1e-8)


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    ("column", "areas", "message"),
    [
        ("area_share", (0.6, 0.3, ""), "the crops' shares in 1 sum to 0.9"),
        ("area_share", (60, 40, ""), "It is a fraction"),
        ("area_ha", (6, 4, 12), "larger than that of all crops"),
        ("area_ha", ("", "", 5), "they have none"),
        ("Variante", ("a", "b", "b"), "tells rows apart"),
        ("manure_c_pct", ("", "", 500), "It is in percent of the fresh weight"),
    ],
)
def test_every_command_has_the_same_checks(command, column, areas, message):
    stratum(column, *areas)
    assert message in ctool(*COMMANDS[command], status=1)


@pytest.mark.parametrize(("share", "is_covered"), [(0.6, 1), (0.5, 0)])
def test_a_month_is_covered_if_over_half_of_the_area_is(share, is_covered):
    stratum("area_share", share, 1 - share, "")
    write(Path(), fields_csv="field,year,depth_cm,clay_pct,stock_t_ha,latitude_deg\nA,2026,25,14,50,55\n")
    ctool("study", ".", "-o", "report", "--until", 2026, "--models", "RothC", "--keep", "kept")
    cover = pd.read_csv("kept/RothC/A/climate-baseline.dat", sep="\t").set_index("month").Cover
    assert list(cover[[1, 6, 9]]) == [is_covered, 1, 0]


@pytest.mark.parametrize(
    ("written", "name", "remark"),
    [
        ("Corn", "grain_maize", "'Corn' is read as grain_maize, not as silage_maize"),
        ("corn silage", "silage_maize", ""),
        ("canola", "oilseed_rape", "'canola' is read as oilseed_rape, not as spring_rape"),
        ("Alfalfa", "lucerne", ""),
    ],
)
def test_everyday_names(written, name, remark):
    write(Path(), management_csv=f"{HEADER}\nA,1,{written},5,removed,FYM,10\n")
    said = ctool(*COMMANDS["supply"])
    assert all(words in said for words in (f"{name}: harvest index", "farmyard_manure: 83 kg", remark))


@pytest.mark.parametrize("command", COMMANDS)
def test_a_crop_without_an_area_among_others_is_pointed_out(command):
    stratum("area_ha", 6, "", 2)
    assert "area_ha is empty, though other crops in 1 have one" in ctool(*COMMANDS[command])


@pytest.mark.parametrize(("column", "areas"), [("share", (0.5, 0.5, 0.5)), ("Area", (60, 40, 10))])
def test_areas_under_another_heading_are_refused(column, areas):
    stratum(column, *areas)
    assert "Name it area_share for shares" in ctool(*COMMANDS["supply"], status=1)
