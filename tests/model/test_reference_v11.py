"""Expected values: the output of the C-TOOL author's pool classes (tests/reference), and the manual's section 6.2."""

import numpy as np
import pytest

from helpers import EXAMPLES, REFERENCE, SHARED, copy, ctool, needs_shared, table

CASES = sorted((REFERENCE / "v1.1/cases").iterdir())


def assert_agrees(folder, expected_path):
    actual, expected = table(next(folder.glob("details.*"))), table(expected_path)
    assert list(actual) == list(expected)
    stamp = [10000 * t["Year"] + 100 * t["Month"] + t["Day"] for t in (actual, expected)]
    kept = np.searchsorted(*stamp)
    assert kept[-1] == len(stamp[0]) - 1
    for name, values in expected.items():
        np.testing.assert_allclose(actual[name][kept], values, rtol=1e-8, atol=1e-5 if ".d1" in name else 1e-11)


@pytest.mark.parametrize("case", CASES, ids=lambda path: path.name)
def test_synthetic_cases(case, tmp_path):
    ctool("run", case, "-o", tmp_path)
    assert_agrees(tmp_path / "out", case / "expected.tsv")


@pytest.mark.parametrize(
    ("example", "run"), [("ThreePoolModel", "carbon13"), ("ThreePoolModel", "tag"), ("CN-SIM", "Baresoil_b4")]
)
def test_examples_without_radiocarbon(example, run, tmp_path):
    ctool("run", EXAMPLES / example, "-o", tmp_path)
    assert_agrees(tmp_path / run, REFERENCE / f"v1.1/examples/{run}.tsv")


@needs_shared
@pytest.mark.parametrize("example", ["ThreePoolModel", "CN-SIM"])
def test_examples_with_the_authors_radiocarbon(example, tmp_path):
    folder = copy(EXAMPLES / example, tmp_path / example)
    (tmp_path / "radiocarb.dat").write_bytes((SHARED / "v1.1/c-tool-v1_1/radiocarb.dat").read_bytes())
    ctool(folder)
    for expected in (SHARED / "v1.1/expected" / example).iterdir():
        assert_agrees(folder / expected.stem, expected)


def test_initial_state_has_the_figures_of_section_6_2(tmp_path):
    ctool("run", EXAMPLES / "ThreePoolModel", "-o", tmp_path)
    text = (tmp_path / "npk1/initstat.txt").read_text(encoding="utf-8")
    for line in (
        "Total carbon amount: 42.2",
        "    TemperatureAdjust 7.24",
        "Potential clay effect according to RothC-26.3. Value is 4.13",
        "    ClayParameter1 3.09",
        "Carbon content         2.954 (100 PM)",
        "Carbon content         22.37 (99.4 PM)",
        "Carbon content         16.88 (81.7 PM)",
    ):
        assert line in text.splitlines()
    assert text.count("SHA-256") == 7
