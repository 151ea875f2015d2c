"""RothC's input under other names and in other forms. Expected: the stock that the cases state for the same site."""

import re

import pytest

from helpers import CASES, ctool

SITE = (CASES / "tables/rothc-file-not-recognised/north_field.dat").read_text(encoding="utf-8")
EARLY = (CASES / "tables/rothc-no-month-column/RothC_input.dat").read_text(encoding="utf-8")


def without_units(text):
    """The earliest layout has no lines of units."""
    return "".join(line for number, line in enumerate(text.splitlines(keepends=True), 1) if number not in (3, 6))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("north_field.dat", SITE),
        ("site.csv", re.sub("[ \t]+", ",", SITE)),
        ("site.csv", re.sub("[ \t]+", ";", SITE).replace(".", ",")),
        ("RothC_input.dat", EARLY),
        ("early.txt", without_units(EARLY)),
    ],
    ids=["any name", "commas", "semicolons", "no month", "no month or units"],
)
def test_site(name, text, tmp_path):
    (tmp_path / name).write_text(text, encoding="utf-8")
    for target in (tmp_path, tmp_path / name):
        assert ctool("run", target).count("29.7884") == 2


def test_a_scenario_of_rothc_26(tmp_path):
    (tmp_path / "HOOS.SET").write_text("'HOOS'\n1\n", encoding="utf-8")
    said = ctool("run", tmp_path / "HOOS.SET", status=1)
    assert "RothC-26.3" in said
    assert len(said.splitlines()) == 1


def test_titles_in_another_order(tmp_path):
    (tmp_path / "RothC_input.dat").write_text(EARLY.replace("clay depth", "depth clay"), encoding="utf-8")
    assert "these titles are in another order" in ctool("run", tmp_path)
