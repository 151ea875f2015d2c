"""Drawn changes against the same scenario spelt out year by year. Expected: the separate expander beside this file."""

import random
from itertools import product

import expander
import numpy as np
import pandas as pd
import pytest

from ctool_cli import InputError, study
from helpers import EXAMPLES, copy

YIELDS = {"winter_wheat": 7, "oat": 5, "oilseed_rape": 3, "silage_maize": 12, "grass": 9, "fallow": None}
CARBON = ["plant_top_c_t_ha", "plant_sub_c_t_ha", "cover_top_c_t_ha", "manure_c_t_ha"]
FIRST, LAST = 2021, 2034


def draw_rotation(dice):
    def year(crop):
        return {
            "crop": crop,
            "yield": YIELDS[crop],
            "straw": dice.choice(["left", "removed"]) if crop in expander.HAS_STRAW else None,
            "cover": dice.choice(["no", "no", "yes", "mustard"]),
            "amendments": {kind: dice.choice([0, 0, 20]) for kind in expander.KINDS},
        }

    return [year(dice.choice(list(YIELDS))) for _ in range(dice.randint(1, 4))]


def draw_what(dice, crops):
    crop, kind = dice.choice(list(YIELDS)), dice.choice(expander.KINDS)
    planting = {"crop": crop} | ({"yield_dm_t_ha": YIELDS[crop] + 1} if YIELDS[crop] else {})
    planting |= {"straw": "left"} if crop in expander.HAS_STRAW else {}
    adding = {"amendment": kind, "amendment_fresh_t_ha": dice.randint(5, 15)}
    removing = {"remove_amendment": dice.choice([*expander.KINDS, "all"])}
    return dice.choice(
        [
            planting,
            planting,
            planting | adding,
            {
                "only_with_crop": dice.choice([each for each in crops if each != "fallow"] or ["oat"]),
                "yield_dm_t_ha": 4,
            },
            {"straw": dice.choice(["left", "removed", 0.5])},
            {"cover_crop": dice.choice(["yes", "no", "vetch"])},
            {"cover_crop": "yes"},
            {"plant_carbon_factor": dice.choice([0.9, 1.2])},
            {"extra_plant_c_t_ha": 0.5},
            {"amendment": dice.choice([kind, "all"]), "amendment_factor": 0.5},
            adding,
            removing,
            adding | removing,
        ]
    )


def draw_row(dice, crops):
    first = dice.randint(2019, 2032)
    when = dice.choice(
        [
            {},
            {},
            {"last_year": dice.randint(2026, 2036)},
            {"first_year": first, "last_year": first + dice.randint(0, 6)},
            {"first_year": first, "every_years": dice.randint(1, 3)},
            {"every_years": 2},
        ]
    )
    where = {"field": dice.choice(["Old", "New"])} if dice.random() < 0.3 else {}
    where |= {"only_with_crop": dice.choice([*crops, "grass"])} if dice.random() < 0.3 else {}
    where |= {"area_share": 0.25} if dice.random() < 0.15 else {}
    return when | where | draw_what(dice, crops)


def management_row(year):
    """Carbon is in proportion to the yield, so a factor on it is one on the yield."""
    row = {"crop": year["crop"], "straw": year["straw"], "cover_crop": year["cover"]}
    row["yield_dm_t_ha"] = year["yield"] and year["yield"] * year.get("factor", 1)
    row["added_straw_c_t_ha"] = year.get("extra")
    return row | {f"{kind}_fresh_t_ha": amount for kind, amount in year["amendments"].items()}


def pieces(rows):
    """Each choice among the rows that hold for a part of the area, with the share of the field that it has."""
    parts = [row for row in rows if "area_share" in row]
    for choice in product((True, False), repeat=len(parts)):
        share = np.prod([0.25 if holds else 0.75 for holds in choice])
        left_out = [row for row, holds in zip(parts, choice, strict=True) if not holds]
        yield share, [row for row in rows if not any(row is each for each in left_out)]


def spelt_out(rows, starts, usual_of):
    """The management of a scenario for each piece of the area, and the pieces' shares."""
    management, shares = [], []
    for number, (share, chosen) in enumerate(pieces(rows)):
        shares.append(share)
        for field, start in starts.items():
            own = [row for row in chosen if row.get("field", field) == field]
            for year in range(start, LAST + 1):
                result = expander.changed(own, year, usual_of, changes_from=max(starts.values()))
                management.append(
                    {"field": field, "scenario": f"piece {number}", "year": year} | management_row(result)
                )
    return management, shares


def inputs_of(folder, management, changes):
    pd.DataFrame(management).to_csv(folder / "management.csv", index=False)
    pd.DataFrame(changes).assign(scenario="changed").to_csv(folder / "changes.csv", index=False)
    return pd.DataFrame(study(folder, until=LAST, models=["AMG"])["inputs"]).set_index(["scenario", "field", "year"])


def agrees(seed, folder):
    """False if the rows clash, as both must then say."""
    dice = random.Random(seed)
    starts, rotation = {"Old": dice.randint(FIRST, 2025), "New": 2026}, draw_rotation(dice)
    fields = [{"field": name, "year": year} for name, year in starts.items()]
    pd.DataFrame(fields).assign(depth_cm=25, clay_pct=12, stock_t_ha=50, ph=7, latitude_deg=55).to_csv(
        folder / "fields.csv", index=False
    )
    usual = [{"scenario": "usual", "year": 2024 + i} | management_row(year) for i, year in enumerate(rotation)]
    rows = [draw_row(dice, [year["crop"] for year in rotation]) for _ in range(dice.randint(1, 5))]
    try:
        spelt, shares = spelt_out(rows, starts, lambda year: rotation[(year - 2024) % len(rotation)])
    except expander.Clash:
        with pytest.raises(InputError, match="to two values"):
            inputs_of(folder, usual, rows)
        return False

    found = inputs_of(folder, usual + spelt, rows)
    expected = sum(share * found.loc[f"piece {number}", CARBON] for number, share in enumerate(shares))
    pd.testing.assert_frame_equal(found.loc["changed", CARBON], expected, rtol=1e-10, atol=1e-10)
    if len(shares) == 1:
        words = ["crop", "straw", "cover_crop"]
        words += [] if any("extra_plant_c_t_ha" in row for row in rows) else ["amendments"]  # That is spelt as straw.
        pd.testing.assert_frame_equal(found.loc["changed", words], found.loc["piece 0", words])
    shuffled = inputs_of(folder, dice.sample(usual, len(usual)), dice.sample(rows, len(rows)))
    pd.testing.assert_frame_equal(shuffled.loc["changed"], found.loc["changed"], check_exact=True)
    return True


@pytest.mark.parametrize("first", range(0, 80, 20))
def test_changes_equal_the_scenario_spelt_out_in_any_order(first, tmp_path):
    folder = copy(EXAMPLES / "Farm", tmp_path)
    assert sum(agrees(seed, folder) for seed in range(first, first + 20)) >= 12


def test_the_expander_and_ctool_both_refuse_a_clash(tmp_path):
    usual = {"crop": "oat", "yield": 5, "straw": "left", "cover": "no", "amendments": {}}
    rows = [{"straw": "removed"}, {"straw": 0.5, "first_year": 2030}]
    with pytest.raises(expander.Clash):
        expander.changed(rows, 2030, lambda _: usual, 2026)
    management = [{"scenario": "usual", "year": 2026} | management_row(usual)]
    with pytest.raises(InputError, match=r"line 3: this row and .*line 2 set the straw to two values in 2030"):
        inputs_of(copy(EXAMPLES / "Farm", tmp_path), management, rows)
