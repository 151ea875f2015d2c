"""The 2014 model as plain files. Each test names the source of its expected values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ctool_cli import load
from experiments import LONG_TERM, POOLS, PUBLISHED, askov_straw, long_term, straw_statistics
from helpers import EXAMPLES, control, copy, ctool, lines, needs_shared, rows, write

EXAMPLE = EXAMPLES / "C-TOOL-2014"


@needs_shared
def test_end_pools_of_the_17_treatments(tmp_path):
    """Expected: the `ode` rows of table5_computed.csv."""
    setup = load(long_term(tmp_path, from_table5=True))
    setups = {rate: setup.with_values({"kHUM": float(rate)}) for rate in ("0.0192", "0.0336")}
    expected = [row for row in rows(LONG_TERM / "table5_computed.csv") if row["scheme"] == "ode"]
    assert len(expected) == 34
    for row in expected:
        final = setups[row["k_hum"]].simulate(row["treatment"]).final
        assert_allclose(
            [final[name][0] for name in POOLS], [float(row[name.lower()]) for name in POOLS], rtol=0, atol=0.001
        )


@needs_shared
@pytest.mark.parametrize(
    ("structure", "values", "fixed_roots", "yield_roots"),
    [
        ("C-TOOL-2014.dat", PUBLISHED, (0.182, 4.035, 0.316), (-1.059, 4.260, 0.237)),
        ("C-TOOL-2014-table4.dat", {}, (8.529, 9.551, -2.834), (7.081, 8.312, -1.904)),
        ("C-TOOL-2014-table4.dat", {"kHUM": 0.0336}, (-3.799, 5.657, -0.345), (-5.011, 6.615, -0.839)),
    ],
)
def test_askov_straw(structure, values, fixed_roots, yield_roots, tmp_path):
    """Expected: the ODE rows of askov-straw/SOURCE.md."""
    for from_yields, expected in enumerate((fixed_roots, yield_roots)):
        setup = load(askov_straw(tmp_path, structure, from_yields), values)
        assert_allclose(straw_statistics(setup), expected, rtol=0, atol=0.01)


def yearly_matrix(folder, structure, addtypes, pools):
    """Rows CO2 and the pools, a column for each pool: one Euler month from one unit, at factor 1, in pure sand."""
    copy(EXAMPLE, folder)
    run = {"StructureFile": structure, "AddTypeFile": addtypes, "MonthStep": 1, "EndYear": 2000}
    columns = []
    for source in pools:
        initial = lines({"TotalC": 1, source: 1, "ClayContent": 0, "TemperatureEffect": 1})
        result = load(write(folder, setup=control(run), supply="", initcond=initial)).simulate()
        columns.append([12 * (result[name][1] - result[name][0]) for name in ("CO2", *pools)])
    return np.array(columns).T


@pytest.mark.parametrize(
    ("structure", "card"),
    [
        (
            "topsoil-only.dat",
            [[1.233, 1.897e-2, 4.63e-4], [-1.44, 0, 0], [0.207, -1.92e-2, 0], [0, 0.023e-2, -4.63e-4]],
        ),
        ("incubation.dat", [[1.19, 1.206e-2, 2.9e-4], [-1.397, 0, 0], [0.207, -1.229e-2, 0], [0, 0.023e-2, -2.9e-4]]),
    ],
)
def test_one_layer_forms(structure, card, tmp_path):
    """Expected: the model card's matrices, to their printed digits, with the HUM diagonal's lost minus sign."""
    assert_allclose(yearly_matrix(tmp_path, structure, "addtypes-topsoil.dat", POOLS[:3]), card, rtol=3e-3)


def test_two_layer_matrix(tmp_path):
    """Expected: the model card's six-pool matrix, with its missing ROM_sub entry and HUM_sub diagonal corrected."""
    h, (f, u, r) = 1 / (1.67 * 3.45 + 1), (1.44, 0.0192, 4.63e-4)
    card = [
        [f * 0.97 * (1 - h), u * 0.628, r * 0.628] * 2,
        [-f, 0, 0, 0, 0, 0],
        [f * 0.97 * h, -u, 0, 0, 0, 0],
        [0, u * 0.012, -r, 0, 0, 0],
        [f * 0.03, 0, 0, -f * 0.97, 0, 0],
        [0, u * 0.36, 0, f * 0.97 * h, -0.012288, 0],
        [0, 0, r * 0.372, 0, u * 0.012, -r * 0.628],
    ]
    assert_allclose(yearly_matrix(tmp_path, "C-TOOL-2014-table4.dat", "addtypes.dat", POOLS), card, rtol=1e-9)


def test_default_start():
    """Expected: 47 % in the topsoil, the stated shares, and Eq. 6 at C/N 15."""
    result = load(EXAMPLE, {"CN": 15, "TotalC": 100}).simulate("initialisation")
    f = 56.2 * 15**-1.69
    expected = [
        47 * 0.032,
        47 * 0.48 * f,
        47 * (0.968 - 0.48 * f),
        53 * 0.003,
        53 * 0.312 * f,
        53 * (0.997 - 0.312 * f),
    ]
    assert_allclose([result[name][0] for name in POOLS], expected, rtol=1e-13)
    assert_allclose([result["topsoil"][0], result["subsoil"][0]], [47, 53])


def test_the_usual_scenario_of_the_spin_up_holds_the_stock():
    """Expected: TotalC, by the definition of SupplyScale auto."""
    assert_allclose(load(EXAMPLES / "SpinUp", {"TotalC": 150}).simulate("usual")["TotalC"], 150, rtol=1e-10)


def test_the_examples_share_one_structure_and_their_supply_is_current(tmp_path):
    assert len({path.read_bytes() for path in EXAMPLES.glob("*/C-TOOL-2014.dat")}) == 1
    ctool("supply", EXAMPLE / "yields-manure.csv", "--years", 1956, 2019, "-o", tmp_path / "supply.dat")
    assert (tmp_path / "supply.dat").read_text("utf-8") == (EXAMPLE / "supply-manure.dat").read_text("utf-8")
