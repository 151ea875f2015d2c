"""`ctool supply`. Expected values: worked by the formulas of Table 3 from Table 2 (Taghizadeh-Toosi et al. 2014)."""

from collections import Counter

import pytest

from helpers import EXAMPLES, copy, ctool, final, rows, write

HEADER = "year,crop,yield_dm_t_ha,straw,manure_c_t_ha\n"


def supply(folder, text, *options):
    ctool("supply", write(folder, yields_csv=text) / "yields.csv", "-o", folder / "supply.dat", *options)
    found = (folder / "supply.dat").read_text(encoding="utf-8").splitlines()
    return [line.split() for line in found if not line.startswith("/")]


def totals(entries):
    found = Counter()
    for *_, product, amount in entries:
        found[product] += float(amount)
    return dict(found)


@pytest.mark.parametrize(
    ("row", "top", "sub"),
    [
        # Cmain 3.6; residues 4.4, or 2.42 without the straw; below ground 8/3, of which 70 % in the topsoil.
        ("Winter wheat,8,left", 4.4 + 0.7 * 8 / 3, 0.8),
        ("winter_wheat,8,removed", 2.42 + 0.7 * 8 / 3, 0.8),
        ("winter-wheat,8,0.5", 3.41 + 0.7 * 8 / 3, 0.8),
        # Cmain 2.25; residues 1.5125; below ground 0.85/0.83.
        ("spring_barley,5,removed", 1.5125 + 0.8 * 0.85 / 0.83, 0.2 * 0.85 / 0.83),
        # Cmain 3.15; residues 1.35; below ground 2.025/0.55.
        ("grass,7,", 1.35 + 0.9 * 2.025 / 0.55, 0.2025 / 0.55),
    ],
)
def test_allometry(row, top, sub, tmp_path):
    entries = supply(tmp_path, f"{HEADER}2001,{row},1.5\n")
    assert totals(entries) == pytest.approx({"PLANT_top": top, "PLANT_sub": sub, "MANURE": 1.5})
    shares = {int(month): float(amount) / top for _, month, _, product, amount in entries if product == "PLANT_top"}
    assert shares == pytest.approx({4: 0.08, 5: 0.12, 6: 0.16, 7: 0.64})
    assert entries[0][:4] == ["2001", "3", "1", "MANURE"]


def test_fresh_weights_from_a_danish_spreadsheet(tmp_path):
    text = "Mark 7;;\nYear;Crop;Yield fresh kg ha;dry_matter_pct;straw;manure_fresh_t_ha;manure_c_pct;\n"
    entries = supply(tmp_path, (text + '2001;"winter wheat";10000;80,0;left;30;5,0;\n;;;\n').encode("utf-16"))
    assert totals(entries) == pytest.approx({"PLANT_top": 4.4 + 0.7 * 8 / 3, "PLANT_sub": 0.8, "MANURE": 1.5})


@pytest.mark.parametrize(("first", "years"), [(1, {"2000", "2002"}), (1991, {"2001", "2003"})])
def test_rotation(first, years, tmp_path):
    text = f"{HEADER}{first},grass,7,,\n{first + 1},fallow,,,\n"
    assert {entry[0] for entry in supply(tmp_path, text, "--years", 2000, 2003) if float(entry[-1])} == years


def test_own_crop_and_the_list(tmp_path):
    listed = ctool("supply", "--list-crops")
    assert len(listed.splitlines()) == 2 + 24
    write(tmp_path, crops_csv=listed + "pea,0.5,0,0.2,1,0.4,\n")
    entries = supply(tmp_path, HEADER + "2001,pea,5,,\n", "--crops", tmp_path / "crops.csv")
    assert totals(entries) == pytest.approx({"PLANT_top": 2 + 1})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,crop,yield\n2001,rye,5\n", "line 1: the column 'yield' does not give its unit"),
        ("year,crop,yield_dm_t_ha,manure\n2001,grass,5,30\n", "'manure' does not give its unit"),
        ("year,crop,yield_fresh_t_ha\n2001,potatoes,40\n", "line 2: a fresh yield needs dry_matter_pct"),
        ("year,crop,yield_fresh_t_ha,dry_matter_pct\n2001,potatoes,40,0.22\n", "in percent"),
        (HEADER + "2001,ry,5,left,0\n", "line 2: unknown crop 'ry'. Did you mean 'rye'"),
        (HEADER + "2001,rye,5,,0\n", "straw is ''"),
        (HEADER + "2001,rye,,left,0\n", "has no yield"),
        (HEADER + "2001,rye,5000,left,0\n", "If it is in kg"),
        (HEADER + "2001,rye,5,5,left,0\n", "more cells than the header"),
        (HEADER + "2001,rye,5,left,0\n2003,rye,5,left,0\n", "no row for 2002"),
        ("2001,rye,5,left,0\n", "found no header"),
        ("2000,rye,5,left,0\n" + HEADER + "2001,rye,5,left,0\n", "above the header"),
    ],
)
def test_fault(text, message, tmp_path):
    assert message in ctool("supply", write(tmp_path, y_csv=text) / "y.csv", "-o", tmp_path / "s.dat", status=1)
    assert not (tmp_path / "s.dat").exists()


def test_the_table_is_never_overwritten(tmp_path):
    path = write(tmp_path, y_csv=HEADER + "2001,rye,5,left,0\n") / "y.csv"
    assert "also an input" in ctool("supply", path, "-o", path, status=1)


def plant_and_manure(folder, text):
    found = totals(supply(folder, text))
    return found.get("PLANT_top", 0) + found.get("PLANT_sub", 0), found.get("MANURE", 0)


GRASS = 1.35 + 2.025 / 0.55  # From 7 t of dry matter.


@pytest.mark.parametrize(
    ("columns", "cells", "more_plant", "manure"),
    [
        ("cover_crop", "yes", 0.45 * 1.5 / (1 - 0.26), 0),
        ("cover_crop,cover_dm_t_ha", "oil radish,2", 0.45 * 2 / (1 - 0.14), 0),
        ("cover_crop,cover_dm_t_ha", "no,", 0, 0),
        ("added_straw_dm_t_ha", "4", 0.45 * 4, 0),
        ("added_straw_fresh_t_ha", "4", 0.383 * 4, 0),
        ("amendment,amendment_fresh_t_ha", "Pig slurry,30", 0, 0.017 * 30),
        ("amendment,amendment_fresh_t_ha,amendment_c_pct", "seaweed,10,5", 0, 0.5),
        ("slurry_fresh_t_ha,compost_fresh_kg_ha,digestate_c_t_ha", "20,5000,0.1", 0, 0.6 + 0.6 + 0.1),
        ("Manure C (kg/ha),Remarks", "1500,wet", 0, 1.5),
    ],
)
def test_further_inputs(columns, cells, more_plant, manure, tmp_path):
    """Expected: the figures of docs/supply.md. A cover crop gives 0.45 · shoots / (1 − β)."""
    text = f"year,crop,yield_dm_t_ha,{columns}\n2001,grass,7,{cells}\n"
    assert plant_and_manure(tmp_path, text) == pytest.approx((GRASS + more_plant, manure))
    assert "Warning" not in ctool("supply", tmp_path / "yields.csv")


def test_a_cover_crop_as_a_row_comes_in_november_and_its_default_is_shown(tmp_path):
    entries = supply(tmp_path, "year,crop,yield_dm_t_ha\n2001,fallow,\n2001,catch crop,\n")
    assert {entry[1] for entry in entries} == {"11"}
    assert "1.5 t dry matter/ha of shoots (Denmark's" in ctool("supply", tmp_path / "yields.csv")


@pytest.mark.parametrize(("straw", "kept"), [("left", 0.45 * 5), ("removed", 0)])
def test_measured_straw(straw, kept, tmp_path):
    """Expected: the residues without straw of `test_allometry`, and the carbon of the straw that is left."""
    entries = supply(tmp_path, f"year,crop,yield_dm_t_ha,straw,straw_dm_t_ha\n2001,winter_wheat,8,{straw},5\n")
    assert totals(entries)["PLANT_top"] == pytest.approx(2.42 + 0.7 * 8 / 3 + kept)


def test_d13c(tmp_path):
    entries = supply(
        tmp_path, "year,crop,yield_dm_t_ha,manure_c_t_ha,δ13C,manure_d13C\n2001,silage_maize,12,1,-12,-27\n"
    )
    assert {(product, float(label)) for *_, product, _, label in entries} == {
        ("MANURE", -27),
        ("PLANT_top", -12),
        ("PLANT_sub", -12),
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,crop,yield_dm_t_ha,Slurry_C\n2001,grass,5,1\n", "'Slurry_C' does not give its unit"),
        ("year,crop,yield_dm_t_ha,rep\n2001,grass,5,1\n2001,grass,5,2\n", "'rep' tells rows apart"),
        ("year,crop,yield_dm_t_ha,plot no\n2001,grass,5,1\n2002,grass,5,2\n", "'plot no' tells rows apart"),
        ("year,crop,yield_dm_t_ha,plant_top_c_t_ha\n2001,grass,5,2\n", "both a yield and plant carbon"),
        ("year,crop,yield_dm_t_ha,amendment\n2001,grass,5,compost\n", "'compost' has no amount"),
        ("year,crop,yield_dm_t_ha,amendment,amendment_fresh_t_ha\n2001,grass,5,seaweed,3\n", "unknown amendment"),
        ("year,crop,yield_dm_t_ha,d13C\n2001,grass,5,-27\n2002,grass,5,\n", "line 3: d13C has no value"),
        ("year,crop,yield_dm_t_ha\n2001,maize,5\n", "Write silage_maize or grain_maize"),
        ("field,year,crop,yield_dm_t_ha\na,2001,grass,5\na,2003,grass,5\n", "no row for 2002 in 'a'"),
    ],
)
def test_a_table_that_would_mislead(text, message, tmp_path):
    assert message in ctool("supply", write(tmp_path, y_csv=text) / "y.csv", status=1)


def test_a_fault_outside_the_years_is_passed_over(tmp_path):
    entries = supply(tmp_path, HEADER + "1990,gras,x,,\n2001,grass,7,,\n2002,fallow,,,\n", "--years", 2001, 2002)
    assert sum(totals(entries).values()) == pytest.approx(GRASS)


def test_plots_are_not_summed(case):
    """Expected: 5 t of barley without its straw give 2.332 t C to the topsoil of each field."""
    folder = case("input/supply-sums-plots")
    assert "a supply file holds one" in ctool("supply", "y.csv", "-o", "s.dat", status=1)
    ctool("supply", "y2.csv", "-o", "s.csv")
    to_topsoil = Counter()
    for row in rows(folder / "s.csv"):
        to_topsoil[row["field"]] += float(row["amount"]) * (row["product"] == "PLANT_top")
    assert len(to_topsoil) > 1
    assert list(to_topsoil.values()) == pytest.approx([2.332] * len(to_topsoil), abs=5e-4)


@pytest.mark.parametrize("name", ["s.csv", "s.xlsx", "s.parquet"])
def test_fields_and_scenarios_give_a_batch_its_supply(name, tmp_path, monkeypatch):
    """Expected: the single run on that field's and scenario's own supply file."""
    monkeypatch.chdir(copy(EXAMPLES / "Region", tmp_path))
    text = "field,scenario,year,crop,yield_dm_t_ha,straw\n" + "".join(
        f"{field},{straw},1,rye,{amount},{straw}\n"
        for field, amount in (("a", 4), ("b", 6))
        for straw in ("left", "removed")
    )
    write(tmp_path, y_csv=text, f_csv="field\na_left\na_removed\nb_left\nb_removed\n")
    ctool("supply", "y.csv", "--years", 2005, 2024, "-o", name)
    ctool("batch", "--fields", "f.csv", "--supply", name, "--rows", "final", "-o", "o.csv")
    ctool("supply", "y.csv", "--years", 2005, 2024, "--field", "b", "--scenario", "left", "-o", "one.dat")
    before, _, last = (tmp_path / "setup.dat").read_text(encoding="utf-8").rpartition("[run(")
    write(
        tmp_path, setup=before + "[run(" + last.replace("supply-usual.dat", "one.dat").replace("UseAverageAmounts", "/")
    )
    assert float(rows(tmp_path / "o.csv")[2]["TotalC"]) == pytest.approx(final("."), rel=1e-9)


def test_leaving_grass_is_warned_of(case):
    case("input/cover-crop-left")
    assert "grass has no straw, so leaving it changes nothing" in ctool("supply", "y.csv")


def test_crops_go_by_their_common_names(case):
    case("input/crops-missing")
    output = ctool("supply", "y.csv")
    assert [name for name in ("spring_barley", "spring_wheat", "field_pea + cover_crop") if name not in output] == []


def test_manure_in_kg(case):
    case("input/manure-kg-hint")
    assert " 1.500 " in ctool("supply", "y.csv")
    assert "If it is in kg, name the column manure_c_kg_ha" in ctool("supply", "y2.csv", status=1)
    assert "'C_manure' does not give its unit" in ctool("supply", "y3.csv", status=1)


def test_yearly_carbon(case):
    """Expected: 8, 12, 16 and 64 % of 3.1."""
    folder = case("input/yearly-carbon-table", model=True)
    entries = supply(folder, (folder / "c.txt").read_bytes())
    first_year = [float(amount) for year, _, _, product, amount in entries if (year, product) == ("2001", "PLANT_top")]
    assert first_year == pytest.approx([0.248, 0.372, 0.496, 1.984])
    assert "Make one of it with: ctool supply c.txt" in ctool("run", status=1)
