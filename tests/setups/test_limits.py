"""A model file's own limits on its values. Expected: the declarations, and the closed form of one decaying pool."""

import pytest

from ctool_cli import InputError, load
from helpers import EXAMPLES, NO_RESPONSES, copy, ctool, edit, final, one_pool, write


def limited(folder, limit):
    return one_pool(folder, "{k}", parameters=f"{NO_RESPONSES}[Values]\nk 0.1\n[Limits]\nk {limit}\n")


@pytest.mark.parametrize(
    ("limit", "legal", "illegal", "remedy"),
    [
        ("one of 0.1 0.5 1", 0.5, 0.3, "0.1, 0.5 or 1"),
        ("One of 0.1, 0.5  /per year", 0.5, 0.3, "0.1 or 0.5"),
        ("0.1 to 0.5", 0.5, 0.51, "from 0.1 to 0.5"),
        ("0,1 to 0,5", 0.5, 0.09, "from 0.1 to 0.5"),
        ("at least 0.1", 0.1, 0.09, "0.1 or more"),
        ("above 0.05", 0.06, 0.05, "above 0.05"),
        ("at most 0.5", 0.5, 0.6, "at most 0.5"),
    ],
)
def test_each_form(limit, legal, illegal, remedy, tmp_path):
    limited(tmp_path, limit)
    assert final(tmp_path, k=legal, SupplyScale=0) == pytest.approx(10 * (1 - legal) ** 5)
    with pytest.raises(InputError, match=f"k is {illegal}. It must be {remedy}.*Limits"):
        load(tmp_path, {"k": illegal})
    with pytest.raises(InputError, match=f"for member 1, k is {illegal}"):
        load(tmp_path).ensemble({"k": [legal, illegal, legal]})


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        ("1 2 3", "is no limit for k"),
        ("one of 1,2", "is no limit for k"),
        ("", "is no limit for k"),
        ("1 to 0", "leave no room"),
        ("0 to many", "a limit of k"),
        ("above 0\nk at most 1", "limits twice"),
        ("above 0\nkk above 0", "unknown named value 'kk'"),
    ],
)
def test_a_limit_that_cannot_be_read(limit, cause, tmp_path):
    said = ctool("check", limited(tmp_path, limit), status=1)
    assert cause in said
    assert "structure.dat, line" in said


def test_rothcs_options_from_the_site_file_and_a_batch(tmp_path, monkeypatch):
    monkeypatch.chdir(copy(EXAMPLES / "RothC", tmp_path))
    write(tmp_path, fields_csv="field,moistureOption\na,1\nb,2.5\nc,3\n")
    said = ctool("batch", "--fields", "fields.csv", "-o", "out.csv", status=1)
    assert "field 'b': moistureOption is 2.5. It must be 1, 2 or 3" in said
    edit(tmp_path / "initcond.dat", "soilDepth    23", "moistureOption 7")
    assert "initcond.dat, line 4: moistureOption is 7. It must be 1, 2 or 3" in ctool("run", status=1)


def test_a_value_that_follows_the_weather_can_have_none(tmp_path):
    edit(copy(EXAMPLES / "RothC", tmp_path) / "RothC.dat", "[Limits]", "[Limits]\nfCover 0 to 1")
    assert "fCover follows the weather" in ctool("check", tmp_path, status=1)


def test_a_fit_keeps_to_a_range_and_refuses_choices(tmp_path, monkeypatch):
    """The observations are those of k = 0.5, without supply."""
    monkeypatch.chdir(limited(tmp_path, "0 to 0.3"))
    observed = "run,year,quantity,value\nout,2001,TotalC,5\nout,2002,TotalC,2.5\n"
    write(tmp_path, observed_csv=observed, fit_ini="observations = observed.csv\n[parameters]\n[[k]]\n")
    fit = ("fit", "fit.ini", "-o", "fit", "--no-plot", "--set", "SupplyScale=0")
    ctool(*fit)
    assert (tmp_path / "fit/parameters.csv").read_text(encoding="utf-8").splitlines()[1].startswith("k,,0.3,")
    limited(tmp_path, "one of 0.1 0.5")
    assert "k cannot vary freely" in ctool(*fit, status=1)
