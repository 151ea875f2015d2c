"""Each field's own spin-up, and tables of yields."""

import pandas as pd
import pytest

from helpers import EXAMPLES, NO_RESPONSES, control, copy, ctool, one_pool, rows, write

SPIN_UP = {"Name": "spin", "OutputDirectory": "spin", "MaxIterations": 10**5, "MaxDeltaCarbon": 1e-13}


def finals(*options, column="TotalC"):
    said = ctool("batch", *options, "--rows", "final", "-o", "out.csv", "--workers", 1)
    return [float(row[column]) for row in pd.read_csv("out.csv").to_dict("records")], said


def test_a_field_under_unchanged_practice_keeps_its_stock(case):
    folder = case("batch/batch-spinup-ignores-field")
    options = ("--fields", "f.csv", "--supply", "s.csv", "--run", "usual")
    assert "run history uses the template's supply for every field" in finals(*options)[1]
    pd.read_csv(folder / "s.csv").assign(run="*").to_csv(folder / "s.csv", index=False)
    stocks, said = finals(*options)
    assert stocks == pytest.approx([125] * len(stocks), abs=0.01)
    assert "template" not in said


def test_supply_and_climate_by_run(tmp_path, monkeypatch):
    """The steady stock is supply/(0.1·factor). Then one year follows with half the factor and no supply."""
    runs = [run | {"MonthStep": None, "EndYear": 2000} for run in (SPIN_UP, {"StartFrom": "spin"})]
    one_pool(
        tmp_path,
        setup=control(*runs),
        parameters=NO_RESPONSES.replace("TemperatureResponse 0", "TemperatureResponse 6"),
        fields_csv="field,climate\na,cold\nb,warm\n",
        supply_csv="field,run,year,month,product,amount\na,spin,,1,P,1\nb,spin,,1,P,3\na,,2000,1,P,0\nb,out,2000,1,P,0\n",
        climate_csv="climate,run,year,month,temperature\ncold,spin,,1,1\nwarm,spin,,1,2\ncold,,2000,1,0.5\nwarm,,2000,1,1\n",
    )
    monkeypatch.chdir(tmp_path)
    stocks, _ = finals("--fields", "fields.csv", "--supply", "supply.csv", "--climate", "climate.csv")
    assert stocks == pytest.approx([10 * 0.95, 15 * 0.9])


YIELDS = "field,year,crop,yield_dm_t_ha,straw,cover_crop,manure_c_t_ha\n" + "".join(
    f"{field},{{}},spring barley,{size},removed,yes,1\n{field},{{}},winter wheat,{size + 2},left,,\n"
    for field, size in (("a", 4), ("b", 6))
)


@pytest.mark.parametrize("form", ["rotation", "dated", "parquet"])
def test_yields_equal_the_table_of_ctool_supply(form, tmp_path, monkeypatch):
    monkeypatch.chdir(write(copy(EXAMPLES / "Region", tmp_path), f_csv="field,TotalC\na,120\nb,140\n"))
    dated = pd.concat(
        pd.read_csv(write(tmp_path, y_csv=YIELDS.format(*[y, y + 1] * 2)) / "y.csv") for y in range(2005, 2025, 2)
    )
    write(tmp_path, y_csv=YIELDS.format(1, 2, 1, 2))
    ctool("supply", "y.csv", "--years", 2005, 2024, "-o", "s.csv")
    expected, _ = finals("--fields", "f.csv", "--supply", "s.csv")
    if form != "rotation":
        dated.to_csv("y.csv", index=False)
        dated.to_parquet("y.parquet", index=False)
    stocks, said = finals("--fields", "f.csv", "--yields", "y.parquet" if form == "parquet" else "y.csv")
    assert stocks == pytest.approx(expected, rel=1e-9)
    assert "defaults used" in said


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("a,2007,oats,4,left\n", "there is no row for 2006 in 'a'"),
        ("c,2006,oats,4,left\n", "line 3, field 'c': it is not in the fields table"),
        ("a,2006,oats,400,left\n", "line 3, field 'a': the yield is 400"),
    ],
)
def test_faults_in_yields(more, message, tmp_path, monkeypatch):
    yields = "field,year,crop,yield_dm_t_ha,straw\na,2005,oats,4,left\n" + more
    monkeypatch.chdir(write(copy(EXAMPLES / "Region", tmp_path), f_csv="field\na\n", y_csv=yields))
    assert message in ctool("batch", "--fields", "f.csv", "--yields", "y.csv", "-o", "o.csv", status=1)


def test_years_that_pandas_keeps_in_its_index(case):
    folder = case("batch/pandas-range-index")
    supply = pd.DataFrame(
        {"year": range(2000, 2030), "field": "x", "month": 1, "day": 1, "product": "P", "amount": 1.0}
    )
    supply.set_index("year").to_parquet(folder / "indexed.parquet")
    assert finals("--fields", "f.csv", "--supply", "indexed.parquet")[0] == pytest.approx([70.82], abs=0.005)
    assert rows(folder / "out.csv")[0]["field"] == "x"
