"""Each fault gives its file, line, text and remedy, exit status 1 and no output. Expected: docs/input.md."""

import re
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ctool_cli import CtoolError, load
from helpers import NO_RESPONSES, REFERENCE, control, copy, ctool, edit, one_pool, pool, snapshot

CASE = REFERENCE / "v1.1/cases/04_tag_vanthoff_euler"
FIRST_SUPPLY, SECOND_MONTH = "2002 3 3 SLURRY 0.89 0.17", "2001 2 1 0.2 44.2"


def changed(folder, name, old, new):
    copy(CASE, folder)
    for path in folder.glob("*.dat"):
        path.write_text(re.sub(r"[ \t]+", " ", path.read_text(encoding="utf-8")), encoding="utf-8")
    edit(folder / f"{name}.dat", old, new)
    return folder


FAULTS = [
    (
        "structure",
        "Direction(0) MIC",
        "Direction(0) MICR",
        r"structure.dat, line 4: unknown pool 'MICR'. Did you mean 'MIC'",
    ),
    ("structure", "Name SLOW", "Name FAST", r"line \d+: the pool name 'FAST' is already on line \d+"),
    ("structure", "Name SLOW", "Name CO2", r"'CO2' has another meaning"),
    ("structure", "[Matter(1)]", "[Matter(2)]", r"line \d+: there is Matter\(2\) but no Matter\(1\)"),
    ("structure", "[Matter(1)]", "[Matter(0)]", r"Matter\(0\) is already on line"),
    ("structure", "[Matter(1)]", "[Mater(1)]", r"unknown section .* Did you mean 'Matter'"),
    ("structure", "Direction(2) CO2\nFraction(2)", "Direction(3) CO2\nFraction(3)", r"but no Direction\(2\)"),
    ("structure", "Fraction(0) 0.6", "Fraction(0) 0.5", r"line 1: the fractions of pool FRESH sum to 0.9\."),
    ("structure", "Fraction(0) 0.6\n", "", r"line 1: Fraction\(0\) is missing in \[AddedMatter\(0\)\]"),
    ("structure", "Rate 0.15", "Rate -0.15", r"line 3: FRESH.DecompositionRate is -0.15. It must be 0 or more"),
    ("structure", "Rate 0.15", "Rate NaN", r"line 3: DecompositionRate is 'NaN', which is not a number"),
    ("structure", "Rate 0.15", "Rate 1e999", r"line 3: .*over the limit"),
    ("structure", "Rate 0.15", "Rate", r"line 3: DecompositionRate has no value"),
    ("structure", "Rate 0.15", "Rate 1,234", r"line 3: '1,234' is ambiguous"),
    ("structure", "Efficiency 0.45", "Efficiency 45", r"is 45. It must be from 0 to 1"),
    (
        "structure",
        "Maintenance",
        "Maintainance",
        r"unknown key 'Maintainance' in \[BioMatter\(0\)\]. Did you mean 'Maintenance'\?",
    ),
    (
        "structure",
        "TemperatureResponse 5",
        "TemperatureResponse 7",
        r"TemperatureResponse is 7. It must be from 0 to 6",
    ),
    ("structure", "ClayResponse 0", "ClayResponse 3", r"needs a pool AOM2"),
    ("structure", "W2Offset 14", "W2Offset 44", r"structure.dat, line \d+: W3 .* is below W2"),
    ("addtypes", "Pool(0) FRESH", "Pool(0) X", r"addtypes.dat, line 3: unknown pool 'X'. Choose from FRESH, MIC"),
    ("addtypes", "Name SLURRY", "Name STRAW", r"the product name 'STRAW' is already on line 2"),
    ("addtypes", "Fraction(0) 1.0", "Fraction(0) 0.99", r"product STRAW sum to 0.99"),
    ("initcond", "SLOW 0.7", "SLOW 0.6", r"initcond.dat, line 2: the initial fractions of the pools sum to 0.9\."),
    ("initcond", "SLOW 0.7", "SLOWW 0.7", r"line 8: unknown key 'SLOWW'. Did you mean 'SLOW'"),
    ("initcond", "SLOW.TAG", "OLD.TAG", r"line 9: unknown pool 'OLD'"),
    ("initcond", "SLOW.TAG", "SLOW.pMC", r"line 9: unknown key 'SLOW.pMC'"),
    ("initcond", "TotalC 50", "TotalC 50\nClayContent 12", r"line 2: ClayContent is 12.* not percent"),
    ("initcond", "TotalC 50", "TotalC 5 000", r"line 1: '5 000' has a blank inside"),
    ("initcond", "TotalC 50\n", "", r"initcond.dat: TotalC is missing"),
    (
        "setup",
        "supply.dat",
        "gone.dat",
        r"setup.dat, line 7: SupplyFile 'gone.dat' was not found in .* or any folder above",
    ),
    (
        "setup",
        "EndYear 2008",
        "EndYear 2009",
        r"line 11: EndYear is 2009, but the microclimate covers 2001-01-01 to 2008-12-31",
    ),
    ("setup", "StartYear 2001", "StartYear 2000", r"line 10: StartYear is 2000, but"),
    ("setup", "EndYear 2008", "EndYear 1999", r"EndYear 1999 is before StartYear"),
    ("setup", "ReadTAG Y", "ReadTAG maybe", r"ReadTAG is 'maybe'. It must be Y or N"),
    ("setup", "ReadTAG Y", "UseRungeKuta Y", r"Did you mean 'UseRungeKutta'"),
    ("setup", "ReadTAG Y", "UseAverageAmounts Y", r"supply.dat, line 1: .* has a year, but UseAverageAmounts is Y"),
    ("setup", "ReadTAG Y", "UseAverageClimate Y", r"climate.dat, line 1: .* has a year, but UseAverageClimate is Y"),
    ("setup", "MicroClimateFile climate.dat", "MonthStep 1", r"no MicroClimateFile, but TemperatureResponse is 5"),
    ("supply", FIRST_SUPPLY, "3 3 SLURRY 0.89 0.17", r"line 1: .* has no year, but UseAverageAmounts is N"),
    ("supply", FIRST_SUPPLY, "2002 3 3 SLURY 0.89 0.17", r"supply.dat, line 1: unknown product 'SLURY'. Did you mean"),
    ("supply", FIRST_SUPPLY, "2002 2 29 SLURRY 0.89 0.17", r"line 1: year 2002, month 2, day 29 is not a date"),
    ("supply", FIRST_SUPPLY, "2002 3 3 SLURRY -0.89 0.17", r"line 1: the amount is -0.89"),
    ("supply", FIRST_SUPPLY, "2002 3 3 SLURRY 0.89 17", r"line 1: TAG is 17"),
    ("supply", FIRST_SUPPLY, "2002 3 3 SLURRY 0.89", r"line 1: .* too few columns"),
    ("supply", FIRST_SUPPLY, "2002,3,3,SLURRY,0,89,0,17", r"line 1: .* too many columns"),
    ("supply", FIRST_SUPPLY, "2002;3;3;SLURRY;;0.17", r"line 1: .* has an empty cell"),
    ("supply", FIRST_SUPPLY, "2002 3 3 SLURRY 1,234 0.17", r"line 1: '1,234' is ambiguous"),
    ("supply", FIRST_SUPPLY, "03/04/2001 SLURRY 0.89 0.17", r"line 1: the date '03/04/2001' is ambiguous"),
    ("supply", FIRST_SUPPLY, "2OO2 3 3 SLURRY 0.89 0.17", r"line 1: the year is '2OO2'"),
    ("supply", FIRST_SUPPLY, "y2002 March 3rd SLURRY 0.89 0.17", r"line 1: the year is 'y2002'"),
    ("supply", FIRST_SUPPLY, f"year day month product amount\n{FIRST_SUPPLY}", r"line 1: the header .* another order"),
    ("climate", "2001 1 1 -0.8 44.8", "2OO1 1 1 -0.8 44.8", r"climate.dat, line 1: the year is '2OO1'"),
    ("climate", "2001 1 1 -0.8 44.8", "1 1 -0.8 44.8", r"line 1: .* has no year, but UseAverageClimate is N"),
    ("climate", SECOND_MONTH + "\n", "", r"climate.dat, line 2: there is a hole .* 2001-01-01 to 2001-03-01"),
    ("climate", SECOND_MONTH, "2001 1 1 0.2 44.2", r"line 2: 2001-01-01 is not after 2001-01-01"),
    ("climate", SECOND_MONTH, "2001 2 1 0.2", r"line 2: .* another number of columns"),
    ("climate", SECOND_MONTH, "2001 2 1 -999 44.2", r"line 2: the temperature is -999"),
    ("climate", SECOND_MONTH, "2001 2 1 nan 44.2", r"line 2: the temperature is 'nan'"),
]


@pytest.mark.parametrize(("name", "old", "new", "message"), FAULTS, ids=[f"{f[0]}-{i}" for i, f in enumerate(FAULTS)])
def test_fault(name, old, new, message, tmp_path):
    before = snapshot(changed(tmp_path, name, old, new))
    output = ctool("run", tmp_path, status=1)
    assert re.search(message, output), output
    assert output.count("Error:") == 1
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("structure", "Name MIC", "Name MIC\nColour 8", "unknown key 'Colour' in [BioMatter(0)] is ignored"),
        ("structure", "Name MIC", "Name MIC\nClayContent 0.1", "It belongs in the initialisation file"),
        ("structure", "Rate 0.15", "Rate 0.15\nDecompositionRate 9", "line 4: DecompositionRate is repeated"),
        ("structure", "Rate 0.15", "Rate 1.8/12", "Write {1.8/12} to divide"),
        ("climate", SECOND_MONTH, "2001 2 1 273.4 44.2", "line 2: the temperature is 273.4 °C. If it is in kelvin"),
        ("setup", "ReadTAG Y", "", "the column after the amount is not used"),
    ],
)
def test_warning(name, old, new, message, tmp_path):
    assert message in ctool("run", changed(tmp_path, name, old, new))


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"supply": b"PK\x03\x04abc"}, "supply.dat: this is a workbook"),
        ({"supply": b"\xd0\xcf\x11\xe0abc"}, "a workbook that cannot be read"),
        ({"supply": b"1 1 P 2\n\x00\x01\x02"}, "supply.dat, line 2: this is binary data"),
        ({"supply": "1 1 P 2\n\x1a\n2 1 P 2\n"}, "line 2: this is binary data"),
        ({"supply": "1 1 P 2\n#REF! 1 P 2\n"}, "line 2: '#REF! 1 P 2' begins with a spreadsheet error"),
        ({"supply": "n/a 1 P 2\n2 1 P 2\n"}, "supply.dat, line 1"),
        ({"supply": "1,1,P,3,5\n"}, "is ambiguous: its commas separate"),
        ({"supply": "1\t1\tP\t1\xa0234,5\n"}, "no-break space inside"),
        ({"supply": "1 1 P 1,234\n"}, "'1,234' is ambiguous"),
        ({"supply": "1;1;P;0,5\n2;1;P;1.234\n"}, "'1.234' is ambiguous"),
        ({"supply": "1;1;P;4.500\n"}, "'4.500' is ambiguous"),
        ({"supply": "1 1 Q 2\n" * 100_000}, "lists 501 more faults"),
        ({"supply": "some words\n" * 100_000}, "no data in over 50 lines"),
        ({"initcond": "".join(f"key{i} 1\n" for i in range(6000))}, "5,000 distinct keys"),
        ({"structure": "[" + " " * 9000 + "x\n"}, "cannot read the heading"),
        ({"structure": ""}, "the file has no pools"),
        ({"setup": "hello"}, "the file has no runs"),
        (
            {"structure": pool("Matter(0)", "A", {"CO2": 1}, DecompositionRate=1, UseClayEffect=1)},
            "no MicroClimateFile",
        ),
        (
            {
                "structure": pool("Matter(0)", "A", {"CO2": 1}, DecompositionRate=1, UseClayEffect=1),
                "initcond": "TotalC 1\nA 1\nTemperatureEffect 1\nWaterEffect 1\n",
            },
            "initcond.dat: ClayContent is missing, and UseClayEffect",
        ),
        (
            {
                "structure": pool("Matter(0)", "Ab", {"ab": 1}, DecompositionRate=1)
                + pool("Matter(1)", "AB", {"CO2": 1}, DecompositionRate=1)
            },
            "pool 'ab' is ambiguous",
        ),
        (
            {"setup": control({"IsotopeType": 2}), "radiocarb": "1999 100\n2001 100\n"},
            "line 2: the year is 2001, but 2000",
        ),
        ({"setup": control({"MonthStep": None})}, "needs either MonthStep or DayStep"),
        ({"setup": control({"StartYear": None})}, "StartYear is missing"),
        ({"setup": control({"Name": "..\\up"})}, "could not name a folder"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faulty_file(files, message, tmp_path):
    assert message in ctool("run", one_pool(tmp_path, **files), status=1)


def test_a_decimal_comma_in_a_comma_separated_climate(tmp_path):
    run = {"MonthStep": None, "MicroClimateFile": "climate.dat", "UseAverageClimate": "Y"}
    one_pool(tmp_path, 0.1, run, "[Parameters]\nWaterResponse 0\n", climate="1,1,7,5\n")
    assert "climate.dat, line 1: '1,1,7,5' is ambiguous" in ctool(tmp_path, status=1)


def test_check_reports_all_faults_of_all_runs(tmp_path):
    structure = pool("AddedMatter(0)", "A", {"CO2": 0.5}, DecompositionRate=-1, UseClayEfect="Y") + NO_RESPONSES
    setup = control({}, {"OutputDirectory": "b", "SupplyFile": "gone.dat", "ConditionFile": "other.dat"})
    one_pool(tmp_path, setup=setup, structure=structure, supply="1 1 Q 2\n2 30 P 1\n", other="TotalC x\nA 0.5\n")
    output = ctool("check", tmp_path, status=1)
    for part in (
        "UseClayEfect",
        "is -1",
        "A sum to 0.5",
        "'Q'",
        "day 30",
        "gone.dat",
        "'x'",
        "pools sum to 0.5",
        "8 faults",
    ):
        assert part in output


def test_check_describes_a_sound_setup_and_writes_nothing(tmp_path):
    before = snapshot(one_pool(tmp_path))
    output = ctool("check", tmp_path)
    for part in ("supply.dat", "2000-01-01 to 2004-12-31, 5 steps", "P 10", "A.DecompositionRate=0.1", "0 faults"):
        assert part in output
    assert snapshot(tmp_path) == before


UNDER_A_CAP = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
from ctool_cli._cli import main
main()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on the address space")
@pytest.mark.parametrize(
    ("name", "make", "message"),
    [
        ("supply", lambda: b"1 1 P 2\n" * 9_000_000, "64 MiB"),
        ("supply", lambda: b"1 1 P 2\n" * 2_100_000, "2,000,000 lines"),
        ("supply", lambda: b"1" * 20_000, "10,000 characters"),
        ("structure", lambda: "".join(f"[Matter({i})]\n" for i in range(201)), "limit of 200"),
        ("setup", lambda: "".join(f"[run({i})]\n" for i in range(10_001)), "limit of 10,000"),
        ("setup", lambda: control({"StartYear": 1, "EndYear": 99999, "MonthStep": None, "DayStep": 1}), "4,000,000"),
    ],
)
def test_limits_hold_under_a_memory_cap(name, make, message, tmp_path):
    one_pool(tmp_path, **{name: make()})
    done = subprocess.run([sys.executable, "-c", UNDER_A_CAP, "run", tmp_path], capture_output=True, text=True)
    assert done.returncode == 1 and message in done.stderr and "Traceback" not in done.stderr


NAMES = st.sampled_from(["setup.dat", "structure.dat", "addtypes.dat", "initcond.dat", "supply.dat", "climate.dat"])
PIECES = [*'-0,;"/\\{}[]()=#.\n\t \x00é', "1e308", "9" * 30, "nan", "CO2", "{1/0}", "\r", "(9)", "2001-02-30", "[end]"]


def loads_or_refuses(folder):
    try:
        result = load(folder).simulate()
    except CtoolError as error:
        assert ".dat" in str(error)
    else:
        assert (result["TotalC"] >= 0).all()


@settings(max_examples=100)
@given(NAMES, st.binary(max_size=200) | st.text(max_size=200).map(str.encode))
def test_arbitrary_bytes_give_a_result_or_our_error(tmp_path_factory, name, content):
    folder = copy(CASE, tmp_path_factory.mktemp("bytes"))
    (folder / name).write_bytes(content)
    loads_or_refuses(folder)


@settings(max_examples=250)
@given(NAMES, st.lists(st.tuples(st.integers(0, 2000), st.integers(0, 12), st.sampled_from(PIECES)), max_size=3))
def test_mutated_files_give_a_result_or_our_error(tmp_path_factory, name, mutations):
    folder = copy(CASE, tmp_path_factory.mktemp("mutated"))
    text = (folder / name).read_text(encoding="utf-8")
    for position, cut, piece in mutations:
        position %= len(text)
        text = text[:position] + piece + text[position + cut :]
    (folder / name).write_text(text, encoding="utf-8")
    loads_or_refuses(folder)
