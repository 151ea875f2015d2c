"""The shipped AMG, Yasso20 and RothC files. Expected values: the authors' programs, in tests/reference."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from ctool_cli import load
from helpers import EXAMPLES, REFERENCE, control, copy, lines, write

YEARLY = {
    "MicroClimateFile": "weather.csv",
    "SupplyFile": "supply.csv",
    "UseAverageAmounts": "N",
    "Integration": "Continuous",
}


def cases(model):
    return pytest.mark.parametrize("case", sorted((REFERENCE / model).iterdir()), ids=lambda path: path.name)


def read(case):
    site = pd.read_csv(case / "site.csv", index_col="key")["value"]
    return site, *(pd.read_csv(case / f"{name}.csv") for name in ("climate", "inputs", "expected"))


def with_end(result, name):
    return np.append(result[name], result.final[name])


@cases("amg")
def test_amg(case, tmp_path):
    site, climate, inputs, expected = read(case)
    weather = climate.assign(T=climate.temp_C, Rain=climate.precip_mm + climate.irrigation_mm, PET=climate.pet_mm)
    supply = inputs.assign(
        year=inputs.year + 1, month=1, product="HUMIFIED", amount=inputs.carbon * inputs.humified_share
    )
    soil = {"TotalC": site.initial_total, "ClayContent": site.clay_g_kg / 1000, "CaCO3": site.caco3_g_kg}
    soil |= {"pH": site.pH, "CN": site.CN, "stableShare": site.stable_share}
    write(
        copy(EXAMPLES / "AMG", tmp_path),
        setup=control(
            YEARLY | {"StructureFile": "AMG.dat", "StartYear": int(site.first_year), "EndYear": int(site.last_year)}
        ),
        weather_csv=weather[["year", "month", "T", "Rain", "PET"]].to_csv(index=False),
        supply_csv=supply[["year", "month", "product", "amount"]].to_csv(index=False),
    )
    result = load(tmp_path, soil).simulate()
    for ours, theirs in (("active", "active"), ("stable", "stable"), ("TotalC", "total")):
        assert_allclose(with_end(result, ours), expected[theirs], rtol=1e-10)


@cases("yasso20")
def test_yasso20(case, tmp_path):
    site, climate, inputs, expected = read(case)
    first, woody = int(site.first_year), sorted(set(inputs.diameter_cm[inputs.diameter_cm > 2]))
    endings = dict(zip(woody, ("_branch", "_log"), strict=False))
    supply = "year,month,product,amount\n" + "".join(
        f"{row.year},1,TO_{pool}{endings.get(row.diameter_cm, '') * (pool != 'H')},"
        f"{row.carbon * row[f'share_{pool}']!r}\n"
        for _, row in inputs.iterrows()
        for pool in "AWENH"
    )
    run = YEARLY | {"StructureFile": "Yasso20.dat", "StartYear": first, "EndYear": int(site.last_year)}
    run |= {"StructureFile": "Yasso20-woody.dat", "AddTypeFile": "addtypes-woody.dat"} if woody else {}
    steady = {"StartYear": first - 1, "EndYear": first - 1, "MaxIterations": 10**7, "MaxDeltaCarbon": 1e-15}
    runs = [run] if site.start == "given" else [run | steady | {"OutputDirectory": "steady"}, run | {"StartFrom": 0}]
    pools = {pool: float(site.get(f"initial_{pool}", 1)) for pool in "AWENH"}
    initial = {"TotalC": sum(pools.values())} | {pool: amount / sum(pools.values()) for pool, amount in pools.items()}
    write(
        copy(EXAMPLES / "Yasso20", tmp_path),
        setup=control(*runs),
        initcond=lines(initial | {f"diameter{ending}": size for size, ending in endings.items()}),
        weather_csv=climate.to_csv(index=False),
        supply_csv=supply,
    )
    result, closed = load(tmp_path).simulate(), expected[expected.variant == "closed"]
    for pool in "AWENH":
        stock = sum(with_end(result, name) for name in result.final if name.partition("_")[0] == pool)
        assert_allclose(stock, closed[pool], rtol=1e-10)


def test_rothc_inverse_mode():
    """The stock is held, IOM is that of Falloon et al. (1998), and manure is not scaled."""
    result = load(EXAMPLES / "RothC").simulate("inverse")
    assert (result["TotalC"][0], result["IOM"][0]) == pytest.approx((52, 0.049 * 52**1.139))
    assert result.final["CO2"][0] == pytest.approx(2 * result.supply_scale[0] + 0.3)


@pytest.mark.parametrize("name", ["RothC", "AMG", "Yasso20"])
def test_the_examples_give_no_warning(name):
    assert load(EXAMPLES / name).warnings == ()
