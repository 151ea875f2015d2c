"""Builds set-ups and reads what the commands write."""

import csv
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from click.testing import CliRunner

from ctool_cli import load
from ctool_cli._cli import cli

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "examples"
REFERENCE = ROOT / "tests" / "reference"
CASES = ROOT / "tests" / "cases"
STORED = ROOT / "tests" / "stored" / "format-1"
STORED_2 = ROOT / "tests" / "stored" / "format-2"
SHARED = ROOT.parent / "shared" / "reference"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="needs other people's data, in ../shared/reference")

NO_RESPONSES = "[Parameters]\nTemperatureResponse 0\nWaterResponse 0\nClayResponse 0\n"
RUN = {
    "InputDirectory": ".",
    "OutputDirectory": "out",
    "StructureFile": "structure.dat",
    "AddTypeFile": "addtypes.dat",
    "ConditionFile": "initcond.dat",
    "SupplyFile": "supply.dat",
    "DetailFile": "details.txt",
    "StartYear": 2000,
    "EndYear": 2004,
    "UseAverageAmounts": "Y",
    "MonthStep": 12,
}


def ctool(*arguments, status=0):
    """Run a command in this process, and return all that it printed. Any exception but an exit is a failure."""
    result = CliRunner().invoke(cli, [str(argument) for argument in arguments], catch_exceptions=False)
    assert status is None or result.exit_code == status, result.output
    return result.output


def lines(keys):
    return "".join(f"{key} {value}\n" for key, value in keys.items() if value is not None)


def pool(heading, name, routes, **keys):
    numbered = "".join(f"Direction({i}) {to}\nFraction({i}) {share}\n" for i, (to, share) in enumerate(routes.items()))
    return f"[{heading}]\nName {name}\n{lines(keys)}{numbered}"


def control(*runs):
    return "".join(f"[run({i})]\n{lines(RUN | run)}" for i, run in enumerate(runs)) + "[end]\n"


def write(folder, **files):
    """Keyword `supply` becomes supply.dat, and `fields_csv` fields.csv."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        stem, _, suffix = name.rpartition("_")
        path = folder / (f"{stem}.{suffix}" if suffix in ("csv", "ini", "txt") else f"{name}.dat")
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def one_pool(folder, rate=0.1, run=None, parameters=NO_RESPONSES, **files):
    """10 units in a pool A that loses `rate` a year to CO2 and gains 2 a year, 2000-2004."""
    defaults = {
        "setup": control(run or {}),
        "structure": pool("AddedMatter(0)", "A", {"CO2": 1}, DecompositionRate=rate) + parameters,
        "addtypes": "[OrganicProduct(0)]\nName P\nPool(0) A\nFraction(0) 1\n",
        "initcond": "TotalC 10\nA 1\n",
        "supply": "1 1 P 2\n",
    }
    return write(folder, **(defaults | files))


def copy(source, target):
    shutil.copytree(source, target, copy_function=shutil.copyfile, dirs_exist_ok=True)
    for folder in (target, *(path for path in target.rglob("*") if path.is_dir())):
        folder.chmod(0o755)
    return target


def edit(path, old, new):
    """Line ends stay as they are."""
    text = path.read_bytes().decode()
    if old not in text:
        old, new = old.replace("\n", "\r\n"), new.replace("\n", "\r\n")
    assert old in text
    path.write_bytes(text.replace(old, new, 1).encode())


def rows(path, delimiter=","):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, delimiter=delimiter))


def table(path, delimiter="\t"):
    found = rows(path, delimiter)
    return {name: np.array([float(row[name]) for row in found]) for name in found[0] if name}


def snapshot(folder):
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def workbook(path, **sheets):
    """Each sheet is a list of rows. A text that begins with = becomes a formula without a value."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for row in cells:
            sheet.append(row)
    book.save(path)
    return path


def sheet_rows(path, name=None):
    book = openpyxl.load_workbook(path)
    return [list(row) for row in (book[name] if name else book.active).iter_rows(values_only=True)]


def final(folder, run=None, column="TotalC", **values):
    return float(load(folder, values).simulate(run).final[column][0])
