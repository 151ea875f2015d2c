"""A study's table `observed` in a fit. Expected: carbon · density · depth by hand, and the study's own comparison."""

import openpyxl
import pandas as pd
import pytest

from helpers import EXAMPLES, copy, ctool, write

FIELDS = "field,year,depth_cm,clay_pct,carbon_pct,bulk_density_g_cm3,stones_pct\nNorth,2026,25,14,1.5,1.4,10\n"
FIT = "observations = {}\nmethod = evaluate\n"


def residuals(folder, observations, status=0):
    write(folder, fit_ini=FIT.format(observations))
    said = ctool("fit", folder / "fit.ini", "-o", folder / "fitted", "--no-plot", status=status)
    return pd.read_csv(folder / "fitted/residuals.csv") if status == 0 else said


@pytest.fixture
def kept(tmp_path):
    """A study with later samples, and its runs of one model as a control file."""
    samples = "field,scenario,year,month,carbon_pct\nNorth,,2028,,1.6\nNorth,straw left,2029,,1.7\n"
    study = write(copy(EXAMPLES / "Farm", tmp_path / "farm"), fields_csv=FIELDS, observed_csv=samples)
    ctool(
        "study", study, "-o", tmp_path / "out", "--keep", tmp_path / "kept", "--models", "C-TOOL-2014", "--until", 2030
    )
    return tmp_path / "kept/C-TOOL-2014"


def test_the_fit_compares_what_the_study_compared(kept, tmp_path):
    found = residuals(kept, "../../farm/observed.csv")
    assert list(found.run) == ["North_usual", "North_straw_left"]
    assert list(found.observed) == pytest.approx([1.6 * 1.4 * 25 * 0.9, 1.7 * 1.4 * 25 * 0.9])
    in_the_study = pd.read_csv(tmp_path / "out/comparison.csv")
    assert list(found.simulated) == pytest.approx(list(in_the_study["C-TOOL-2014_t_ha"]))


def test_the_sheets_of_a_workbook(kept):
    book = openpyxl.Workbook()
    for name, text in (("fields", FIELDS), ("observed", "field,2028\nNorth,52\n")):
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(kept / "farm.xlsx")
    found = residuals(kept, "farm.xlsx")
    assert found[["run", "year", "observed"]].values.tolist() == [["North_usual", 2029, 52]]


def test_percent_carbon_without_its_field(kept):
    write(kept, alone_csv="field,year,carbon_pct\nNorth,2028,1.6\n")
    assert "Give depth_cm and bulk_density_g_cm3" in residuals(kept, "alone.csv", status=1)
    write(kept, alone_csv="field,year,carbon_pct,depth_cm,bulk_density_g_cm3\nNorth,2028,1.6,20,1.5\n")
    assert list(residuals(kept, "alone.csv").observed) == pytest.approx([1.6 * 1.5 * 20])


def test_a_model_with_layers_must_say_which_was_sampled(tmp_path):
    write(copy(EXAMPLES / "C-TOOL-2014", tmp_path), o_csv="field,year,stock_t_ha\nmineral,1990,50\n")
    assert "MeasuredLayer" in residuals(tmp_path, "o.csv", status=1)


def test_a_sample_that_is_deeper_than_a_topsoil(kept):
    write(kept, deep_csv="field,year,SOC 0-100 cm (t C/ha)\nNorth,2028,110\n", fit_ini=FIT.format("deep.csv"))
    said = ctool("fit", kept / "fit.ini", "-o", kept / "fitted", "--no-plot")
    assert "the stocks to 100 cm are compared with topsoil. That is deeper" in said


@pytest.mark.parametrize(
    ("cells", "sd"),
    [("soc_kg_c_m2,sd\nNorth,2028,5.5,0.3", 3), ("carbon_pct,sd\nNorth,2028,1.6,0.1", 0.1 * 1.4 * 25 * 0.9)],
)
def test_an_sd_is_in_the_unit_of_its_value(cells, sd, kept, tmp_path):
    write(tmp_path / "farm", observed_csv=f"field,year,{cells}\n")
    assert list(residuals(kept, "../../farm/observed.csv\nweights = sd").weight) == pytest.approx([1 / sd**2])


def test_a_month_is_compared_with_the_nearest_new_year(kept):
    write(kept, o_csv="field,year,month,stock_t_ha\nNorth,2028,3,50\nNorth,2028,11,50\n")
    assert residuals(kept, "o.csv")[["year", "month"]].values.tolist() == [[2028, 1], [2029, 1]]


def test_runs_that_name_no_field(kept):
    write(
        kept, o_csv="field,scenario,year,stock_t_ha\nHill,usual,2028,50\n", fit_ini=FIT.format("o.csv\ncontrol = North")
    )
    assert "run usual names no field, and is taken as 'Hill'" in ctool(
        "fit", kept / "fit.ini", "-o", kept / "f", "--no-plot"
    )
    write(kept, o_csv="field,year,stock_t_ha\nHill,2028,50\nNorth,2028,50\n")
    assert "Name the runs FIELD_SCENARIO" in residuals(kept, "o.csv\ncontrol = North", status=1)


def test_fields_whose_names_are_alike(kept):
    write(kept, o_csv="field,year,stock_t_ha\nNorth 1/2,2028,50\nNorth 1:2,2028,30\n")
    assert "cannot be told apart" in residuals(kept, "o.csv", status=1)


@pytest.mark.parametrize("fields", [FIELDS, b"\0\1\2"])
@pytest.mark.parametrize(
    "text",
    ["run,2028\nNorth_usual,50\n", "run,year,topsoil (t C/ha),carbon_pct\nNorth_usual,2028,50,1\n"],
)
def test_a_fits_own_table_is_not_taken_for_a_studys(text, fields, kept):
    found = residuals(write(kept, fields_csv=fields, o_csv=text), "o.csv")
    assert found[["year", "observed"]].values.tolist() == [[2028, 50]]
