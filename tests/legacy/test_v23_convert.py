"""`ctool convert` for 2.3. The expected stocks are the original program's, which its quirks move by under 0.2 %."""

import pytest

from helpers import REFERENCE, ctool, final, snapshot


@pytest.mark.parametrize("name", ["cold-monthly", "manure-radiocarbon", "plant-only-high-cn"])
def test_converted_folder_stays_close_to_the_original(name, tmp_path):
    said = ctool("convert", REFERENCE / "v2.3" / name, "-o", tmp_path)
    original, converted, difference = map(
        float, next(line for line in said.splitlines() if "TotalC" in line).split()[-3:]
    )
    assert final(tmp_path) == pytest.approx(converted, abs=1e-3)
    assert converted == pytest.approx(original, rel=2e-3)
    assert difference == pytest.approx(converted - original, abs=2e-3)
    assert "0 faults" in ctool("check", tmp_path)


def test_nothing_is_overwritten(tmp_path):
    ctool("convert", REFERENCE / "v2.3" / "cold-monthly", "-o", tmp_path / "new")
    before = snapshot(tmp_path)
    assert "Choose another folder" in ctool(
        "convert", REFERENCE / "v2.3" / "cold-monthly", "-o", tmp_path / "new", status=1
    )
    assert "ordinary set-up already" in ctool("convert", tmp_path / "new", "-o", tmp_path / "again", status=1)
    assert snapshot(tmp_path) == before
