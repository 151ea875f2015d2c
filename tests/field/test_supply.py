"""`ctool supply`. Expected values: worked by the formulas of Table 3 from Table 2 (Taghizadeh-Toosi et al. 2014)."""

from collections import Counter

import pytest

from helpers import ctool, write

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
    assert {entry[0] for entry in supply(tmp_path, text, "--years", 2000, 2003)} == years


def test_own_crop_and_the_list(tmp_path):
    listed = ctool("supply", "--list-crops")
    assert len(listed.splitlines()) == 2 + 14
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
