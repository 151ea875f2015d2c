"""Tables of measurements. Expected: the values that each table states."""

import pytest

from ctool_cli import InputError
from ctool_cli._calendar import date_text, to_date
from ctool_cli._errors import MessageLog
from ctool_cli._setups.measured.observations import Observable, read_observations
from helpers import ctool, rows, write

TWO_RUNS = {"plot1": ["TotalC", "CO2"], "straw": ["TotalC", "CO2"]}


def read(folder, text, columns=TWO_RUNS, unit=None):
    starts = dict.fromkeys(columns, int(to_date(2000)))
    found = read_observations(
        write(folder, o_csv=text) / "o.csv", Observable(columns, starts, "TotalC", unit), MessageLog()
    )
    return sorted(zip(found.run, map(date_text, found.date), found.quantity, found.value.tolist(), strict=True))


@pytest.mark.parametrize(
    "text",
    [
        "run,year,quantity,value\nplot1,2001,TotalC,5\nplot1,2002,TotalC,NA\nplot2,2001,x,6\nstraw,2002,TotalC,7\n",
        "Plot,date,quantity,value,remarks\nplot1,20010101,TotalC,5,dry\nstraw,2002-01,TotalC,7,\n",
        "year,quantity,plot1,straw\n2001,TotalC,5,\n2002,TotalC,NA,7\n",
        "run,year,TotalC,CO2\nplot1,2001,5,\nstraw,2002,7,\n",
    ],
)
def test_form(text, tmp_path):
    assert read(tmp_path, text) == [("plot1", "2001-01-01", "TotalC", 5), ("straw", "2002-01-01", "TotalC", 7)]


def test_plots_are_not_pooled_into_a_single_run(tmp_path):
    with pytest.raises(InputError, match="If the column names replicates"):
        read(tmp_path, "plot,year,quantity,value\na,2001,TotalC,5\nb,2001,TotalC,6\n", {"out": ["TotalC"]})


def test_a_date_column_in_observations_and_in_a_batch(case):
    """Expected of the batch: the same as from year, month and day."""
    folder = case("input/observations-date")
    ctool("plot", "--observed", "o.csv")
    write(folder, parts_csv="field,year,month,day,product,amount\nA,1961,8,15,PLANTRES,2\n")
    for name in ("s", "parts"):
        ctool("batch", "--fields", "f.csv", "--supply", f"{name}.csv", "-o", f"from-{name}.csv")
    assert rows(folder / "from-s.csv") == rows(folder / "from-parts.csv")


def test_missing_values_other_plots_and_no_quantity_where_there_are_layers(case):
    case("input/observations-forms", model=True)
    output = ctool("plot", "--observed", "a.csv")
    assert "skipped 1 missing value" in output
    assert "skipped 1 row of plots that are not in the control file: 'other'" in output
    ctool("plot", "--observed", "b.csv")
    assert "does not say what was measured" in ctool("plot", "--observed", "c.csv", status=1)


@pytest.mark.parametrize(
    "text",
    [
        "plot,2001,2002\nplot1,50,\nstraw,,52\n",
        "plot,C_2001,C_2002\nplot1,50,\nstraw,,52\n",
        "plot,TotalC 2001,TotalC 2002\nplot1,50,\nstraw,,52\n",
        "year,plot1,straw\n2001,50,\n2002,,52\n",
        '"run" "year" "value"\n"1" "plot1" 2001 50\n"2" "straw" 2002 52\n',
    ],
)
def test_a_column_for_each_year_or_plot_and_no_quantity(text, tmp_path):
    assert read(tmp_path, text) == [("plot1", "2001-01-01", "TotalC", 50), ("straw", "2002-01-01", "TotalC", 52)]


def test_a_column_for_each_jar(tmp_path):
    found = read(tmp_path, "day,jar1,jar2\n1,2,3\n31,20,21\n", {"soil": ["TotalC", "CO2"]})
    assert [each[1:] for each in found] == [
        ("2000-01-02", "CO2", 2),
        ("2000-01-02", "CO2", 3),
        ("2000-02-01", "CO2", 20),
        ("2000-02-01", "CO2", 21),
    ]


def test_values_that_could_be_several_things(tmp_path):
    with pytest.raises(InputError, match="does not say what was measured"):
        read(tmp_path, "day,value\n1,100\n31,80\n", {"soil": ["TotalC", "CO2"]})


def test_a_row_for_each_jar(tmp_path):
    found = read(tmp_path, "jar,day 1,day 31\n1,2,20\n2,3,21\n", {"soil": ["TotalC", "CO2"]})
    assert found == read(tmp_path, "day,jar1,jar2\n1,2,3\n31,20,21\n", {"soil": ["TotalC", "CO2"]})


def test_a_code_is_no_stock(tmp_path):
    with pytest.raises(InputError, match="clear the cell"):
        read(tmp_path, "run,year,TotalC\nplot1,2001,-999\n")


@pytest.mark.parametrize("heading", ["TotalC (t C/ha)", "value [Mg ha-1]"])
def test_tonnes_a_hectare_in_a_heading(heading, tmp_path):
    assert read(tmp_path, f"run,year,{heading}\nplot1,2001,50\n") == [("plot1", "2001-01-01", "TotalC", 50)]


@pytest.mark.parametrize(("unit", "value"), [("t C/ha", 50), ("kg C m-2", 5), ("g/m²", 5000)])
def test_a_stock_is_converted_to_the_unit_of_the_setup(unit, value, tmp_path):
    ((*_, found),) = read(tmp_path, "run,year,TotalC (kg/m2)\nplot1,2001,5\n", unit=unit)
    assert found == pytest.approx(value)


@pytest.mark.parametrize(("unit", "cause"), [(None, "has no CarbonUnit"), ("mg C/kg", "is in mg C/kg")])
def test_a_unit_that_cannot_be_converted(unit, cause, tmp_path):
    with pytest.raises(InputError, match=f"is in kg/m2, and the set-up {cause}"):
        read(tmp_path, "run,year,TotalC (kg/m2)\nplot1,2001,5\n", unit=unit)


@pytest.mark.parametrize(("heading", "first", "second"), [("depth", "0-20", "20-40"), ("unit", "t C/ha", "kg/m2")])
def test_rows_of_several_depths_or_units_are_no_replicates(heading, first, second, tmp_path):
    text = f"run,year,{heading},TotalC\nplot1,2001,{first},50\nplot1,2002,{first},51\n"
    assert len(read(tmp_path, text)) == 2
    with pytest.raises(InputError, match=f"line 4: {heading} is '{second}' here and '{first}' above"):
        read(tmp_path, f"{text}plot1,2002,{second},5\n")


def test_a_column_of_units_is_converted(tmp_path):
    found = read(tmp_path, "run,year,TotalC,unit\nplot1,2001,5,kg/m2\nplot1,2002,51,t/ha\n", unit="t C/ha")
    assert [value for *_, value in found] == [50, 51]


def test_another_unit_in_a_title_is_doubted(tmp_path):
    log = MessageLog()
    path = write(tmp_path, o_csv="# all stocks in kg C/m2\nrun,year,TotalC\nplot1,2001,5\n") / "o.csv"
    read_observations(path, Observable(TWO_RUNS, carbon_unit="t C/ha"), log)
    assert "a line above the table says kg C/m2" in log.warnings.first.cause


def test_the_sd_is_converted_with_its_value_but_an_isotope_is_not(tmp_path):
    text = "year,quantity,value (kg m⁻²),sd\n2001,TotalC,5,0.2\n2001,TotalC.PM,98,1\n"
    observable = Observable({"soil": ["TotalC", "TotalC.PM"]}, carbon_unit="t C/ha")
    found = read_observations(write(tmp_path, o_csv=text) / "o.csv", observable, MessageLog())
    assert (found.value.tolist(), found.sd.tolist()) == ([50, 98], [2, 1])


def test_a_column_in_another_unit_beside_plain_ones_is_left_unread(tmp_path):
    found = read(tmp_path, "run,year,TotalC,CO2 (mg/kg)\nplot1,2001,35,4\n", unit="t C/ha")
    assert found == [("plot1", "2001-01-01", "TotalC", 35)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("run,year,value,sd (kg/m2)\nplot1,2001,35,0.2\n", "only some headings of the values state their unit"),
        ("run,year,SOC,samples\nplot1,2001,35,4\n", "the column 'value' is missing"),
        ("run,year,value\nZ9,2001,35\n", "unknown run 'Z9'"),
    ],
)
def test_tables_that_are_refused(text, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text, unit="t C/ha")
