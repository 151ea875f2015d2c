"""The author's later structure files. Expected: DeathRate = t·r and Maintenance = t·(1 − r), as in his FASSET."""

from pathlib import Path

import pytest

from ctool_cli import load
from helpers import ctool, edit, write


@pytest.fixture
def structure(case):
    return case("input/total-turnover-dialect") / "s.dat"


def test_total_turnover_and_ratio(structure):
    found = load(".").parameters()
    assert (found["BUG.DeathRate"], found["BUG.Maintenance"]) == pytest.approx((0.008, 0.012))
    assert load(".", {"BUG.TurnoverRatio": 0.25}).parameters()["BUG.DeathRate"] == pytest.approx(0.005)
    later = load(".").simulate()["TotalC"]
    edit(structure, "TotalTurnover 0.02\nTurnoverRatio 0.4", "DeathRate 0.008\nMaintenance 0.012")
    assert later == pytest.approx(load(".").simulate()["TotalC"], rel=1e-14)


def test_the_nitrogen_keys_get_one_note(structure):
    edit(structure, "W1 0", "W1 0\nNitrificationRate 0.1\nNCslope 1\nNCintercept 2\nMaxAOM2 0.9")
    output = ctool("check")
    assert output.count("Note:") == 1
    assert "0 faults, 0 warnings" in output


def test_w1_and_w4_yield_to_the_initialisation_file(structure):
    edit(structure, "WaterResponse 0", "WaterResponse 1\nW2Offset 1\nW3Offset -1")
    edit(Path("setup.dat"), "MonthStep 1", "MicroClimateFile c.dat\nUseAverageClimate Y")
    write(Path(), c="1 1 3\n")
    found = load(".").parameters()
    assert (found["MinContent"], found["MaxContent"]) == (0, 6)
    write(Path(), i="TotalC 40\nOLD 1\nMaxContent 9\n")
    found = load(".").parameters()
    assert (found["MinContent"], found["MaxContent"]) == (0, 9)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("TurnoverRatio 0.4\n", "", "TurnoverRatio is missing"),
        ("ClayResponse 0", "ClayResponse 9", "ClayResponse is 9"),
    ],
)
def test_refusal(structure, old, new, message):
    edit(structure, old, new)
    assert message in ctool("check", status=1)
