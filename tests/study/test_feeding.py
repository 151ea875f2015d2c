"""From a field and its calendar to the models. Expected: closed forms of the rules in docs/study-method.md."""

import numpy as np
import pandas as pd
import pytest

from ctool_cli import InputError, load, study
from helpers import CASES, EXAMPLES, copy, ctool, write

FIELD = "field,year,depth_cm,plough_depth_cm,clay_pct,stock_t_ha,ph,latitude_deg\n"
WHEAT = "scenario,year,crop,yield_dm_t_ha,straw\nusual,2026,winter_wheat,7,removed\n"


@pytest.fixture
def folder(tmp_path):
    """One field of wheat, in the example's weather."""
    weather = (EXAMPLES / "Farm/weather.csv").read_bytes()
    return write(
        tmp_path / "s", weather_csv=weather, management_csv=WHEAT, fields_csv=FIELD + "A,2026,25,,14,50,7,55\n"
    )


def summary(folder, keys, **options):
    return pd.DataFrame(study(folder, **options)["summary"]).set_index([*keys, "model"]).sort_index()


def test_a_renamed_crop_gives_the_same_numbers(tmp_path):
    copy(CASES / "prediction/crop-name-decides", tmp_path)
    assert any("takes its covered_months and litter from our spring_barley" in each for each in study(tmp_path).notes)
    listed = ctool("supply", "--list-crops").splitlines()
    header = next(line for line in listed if line.startswith("crop,"))
    rows = [line for line in listed[listed.index(header) + 1 :] if line]
    names = [row.partition(",")[0] for row in rows]
    own = [f"plant{number},{row.partition(',')[2]}" for number, row in enumerate(rows)]
    years = [f"ours,{2026 + i},{name},4,left\nmine,{2026 + i},plant{i},4,left\n" for i, name in enumerate(names)]
    write(tmp_path, crops_csv="\n".join([header, *own]), management_csv=WHEAT.splitlines()[0] + "\n" + "".join(years))
    ends = summary(tmp_path, ["scenario"]).end_t_ha
    assert len(names) == 24
    assert ends["mine"].to_numpy() == pytest.approx(ends["ours"].to_numpy(), rel=1e-12)


def test_an_everyday_name_does_not_choose_the_litter(folder):
    crops = "crop,harvest_index,straw_ratio,root_share,topsoil_share,covered_months,litter\n"
    crops += "".join(f"{name},0.7,0,0.45,0.9,all,other\n" for name in ("ley", "mine"))
    write(folder, crops_csv=crops, management_csv="scenario,year,crop,yield_dm_t_ha\na,1,ley,9\nb,1,mine,9\n")
    assert summary(folder, ["scenario"]).effect_t_ha["b"].to_numpy() == pytest.approx(0)


def test_an_own_h_goes_with_its_kind(folder):
    header = "scenario,year,crop,yield_dm_t_ha,amendment,amendment_c_t_ha,amendment_h\n"
    rows = "usual,1,grass,9,seaweed,1,0.1\nkind,,,,compost,,\nh,,,,,,0.5\n"
    result = study(write(folder, management_csv=header + rows), models=["AMG"])
    manure = pd.DataFrame(result["inputs"]).groupby("scenario").model_manure_c_t_ha.first()
    assert manure.to_dict() == pytest.approx({"usual": 0.1 / 0.64, "kind": 0.82 / 0.64, "h": 0.5 / 0.64})
    assert result.descriptions["h"].startswith("another amendment_h for seaweed")


def test_a_shallow_sample_of_a_ploughed_soil_gives_its_share(folder):
    fields = FIELD + "deep,2026,25,25,14,50,7,55\nshallow,2026,10,25,14,20,7,55\n"
    write(folder, fields_csv=fields, changes_csv="scenario,straw,cover_crop,compost_fresh_t_ha\ns,left,yes,10\n")
    found = summary(folder, ["field", "scenario"])
    pd.testing.assert_frame_equal(found.loc["shallow"], 0.4 * found.loc["deep"], rtol=1e-10)
    assert any("gains or loses 2.5 times as much" in each for each in study(folder).notes)


def test_kept_set_ups_hold_the_ploughed_layer(folder):
    write(folder, fields_csv=FIELD + "A,2026,10,25,14,20,7,55\n")
    ctool("study", folder, "-o", folder / "out", "--keep", folder / "kept", "--models", "RothC", "--workers", 1)
    end = pd.read_csv(folder / "out/summary.csv").end_t_ha[0]
    assert load(folder / "kept/RothC/A").simulate().final["TotalC"][0] == pytest.approx(2.5 * end)
    assert "The study's stocks are theirs times 0.4." in (folder / "kept/RothC/A/setup.dat").read_text(encoding="utf-8")


def test_depths_that_need_a_warning():
    warnings = study(CASES / "prediction/depth-10cm", models=["AMG"]).warnings
    assert "line 2: the sample is 10 cm deep, and the field is taken as ploughed to 20 cm" in warnings[0]
    assert "line 4: the sample is 40 cm deep" in warnings[1]


@pytest.mark.parametrize("depth", [10, 25, 30])
def test_the_layer_gets_its_share_of_the_roots(depth, folder):
    write(folder, fields_csv=FIELD + f"A,2026,{depth},0,14,40,7,55\n")
    shoots, roots = 0.45 * 7 * (1 / 0.45 - 1 - 0.55), 0.45 * 7 * 0.25 / (0.75 * 0.45)
    found = study(folder, models=["AMG"])["inputs"]["model_plant_c_t_ha"]
    assert found == pytest.approx(np.full(30, shoots + roots * (1 - 0.3 ** (depth / 25))))


def test_amendments_effects_are_in_the_ratio_of_their_h(folder):
    h = {"farmyard_manure": 0.64, "cattle_slurry": 0.45, "compost": 0.82, "sewage_sludge": 0.46, "horse_manure": 0.49}
    rows = "".join(f"{kind},{kind},1,\n" for kind in h) + "own,compost,1,0.2\nunknown,seaweed,1,\nunnamed,,1,\n"
    write(folder, changes_csv="scenario,amendment,amendment_c_t_ha,amendment_h\n" + rows)
    effects = summary(folder, ["scenario"]).effect_t_ha
    for name, share in (h | {"own": 0.2, "unknown": 0.64, "unnamed": 0.64}).items():
        assert effects[name].to_numpy() == pytest.approx(effects["farmyard_manure"].to_numpy() * share / 0.64)
    (warning,) = study(folder).warnings
    assert "unknown amendment 'seaweed'" in warning


def test_the_seasons_of_the_south(folder):
    """In the north, wheat gives its carbon from April to July, and leaves the soil bare in September."""
    north = pd.read_csv(folder / "weather.csv", comment="#")
    south = north.assign(month=(north.month + 5) % 12 + 1)
    pd.concat([north.assign(station="N"), south.assign(station="S")]).to_csv(folder / "weather.csv", index=False)
    rows = "N,2026,25,,14,50,7,45,N\nS,2026,25,,14,50,7,-45,S\nsign,2026,25,,14,50,7,45,S\n"
    write(folder, fields_csv=FIELD.replace("\n", ",station\n") + rows)
    ends = summary(folder, ["field"]).end_t_ha
    assert ends["sign"].to_numpy() == pytest.approx(ends["S"].to_numpy(), rel=1e-12)
    ctool("study", folder, "-o", folder / "out", "--keep", folder / "kept", "--workers", 1)
    supply, climate = (
        pd.read_csv(folder / f"kept/RothC/S/{name}-usual.dat", sep="\t") for name in ("supply", "climate")
    )
    assert set(supply.month) == {10, 11, 12, 1}
    assert set(climate.month[climate.Cover == 0]) == {3}
    (warning,) = study(folder).warnings
    assert "southern hemisphere, and the latitude of 'sign' says otherwise" in warning


def test_biochar_is_refused():
    with pytest.raises(InputError, match=r"line 4: 'biochar' cannot be used\. Biochar and peat are not") as caught:
        study(CASES / "prediction/biochar-as-manure")
    assert len(caught.value.faults) == 1


@pytest.mark.parametrize(
    ("changes", "answer"),
    [
        ("scenario,amendment,amendment_c_t_ha\ns,Sphagnum peat,2\n", "Biochar and peat are not modelled"),
        ("scenario,straw,biochar_t_ha\ns,left,2\n", "Biochar and peat are not modelled"),
        ("scenario,straw,tillage\ns,left,none\n", "Tillage is not modelled"),
        ("scenario,crop,yield_dm_t_ha\ns,grazed grass,6\n", "Give the grass that grew as its yield"),
        ("scenario,straw,irrigation_mm\ns,left,100\n", "Add it to the rain of a station"),
    ],
)
def test_what_is_not_modelled_gets_a_plain_answer(changes, answer, folder):
    with pytest.raises(InputError, match=answer):
        study(write(folder, changes_csv=changes))


def test_a_scenario_named_for_what_is_not_modelled(folder):
    (warning,) = study(write(folder, changes_csv="scenario,straw\nno-till,left\n")).warnings
    assert "'no-till' has the effect of its rows alone. Tillage is not modelled" in warning


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"changes_csv": "scenario,tillage\ns,none\n"}, "Tillage is not modelled"),
        ({"changes_csv": "scenario,amendment,amendment_fresh_t_ha,amendment_c_pct\ns,slurry,9,30\n"}, "has about 3 %"),
        ({"management_csv": "year,crop,yield_dm_t_ha\n1,ryegrass,9\n"}, "For a ley that is harvested, write grass"),
        ({"management_csv": "year,crop,yield_dm_t_ha,cover_crop,cover_dm_t_ha\n1,grass,9,no,2\n"}, "are not used"),
        ({"crops_csv": "crop,harvest_index,straw_ratio,root_share,topsoil_share\nx,0.5,0,0.95,0.8\n"}, "Even grass"),
        (
            {
                "crops_csv": "crop,harvest_index,straw_ratio,root_share,topsoil_share,covered_months\n"
                "x,0.5,0,0.2,0.8,Nov-Mar\n",
                "fields_csv": FIELD + "A,2026,25,,14,50,7,-5\n",
                "weather_csv": "month,temperature_C\n" + "".join(f"{month},12\n" for month in range(1, 13)),
            },
            "the covered_months of x are read as those north of the equator",
        ),
    ],
)
def test_what_may_not_be_meant(files, message, folder):
    (warning,) = study(write(folder, **files), models=["C-TOOL-2014"]).warnings
    assert message in warning
