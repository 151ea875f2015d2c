"""Files as people save them. Expected: exactly the result of the clean files, which the reference cases vouch for."""

import re

import numpy as np
import pytest

from ctool_cli import load
from helpers import REFERENCE, copy, one_pool, pool, write

CASE = REFERENCE / "v1.1/cases/04_tag_vanthoff_euler"
KEY_FILES = ("setup.dat", "structure.dat", "addtypes.dat", "initcond.dat")
TABLES = ("supply.dat", "climate.dat")


def cells(separator, wrap="{}"):
    return lambda text: "\n".join(separator.join(map(wrap.format, line.split())) for line in text.splitlines())


def commas(text):
    return re.sub(r"(\d)\.(\d)", r"\1,\2", text)


def dated(form):
    return lambda text: re.sub(r"(?m)^(\d+)\t(\d+)\t(\d+)", lambda m: form.format(*map(int, m.groups())), text)


EVERY_FILE = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "code page": lambda text: ("/ Æbler på 10 °C\n" + text.replace(" ", "\xa0")).encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "dos end": lambda text: text.rstrip() + "\x1a",
    "no-break spaces": cells("\xa0"),
    "unicode minus": lambda text: text.replace("-", "−"),
    "empty rows": lambda text: text.replace("\n", "\n\n;;;\n,,\n\t\t\n"),
    "trailing semicolons": lambda text: cells(";")(text).replace("\n", ";;\n"),
    "trailing commas": lambda text: cells(",")(text).replace("\n", ",,\n"),
    "trailing tabs": lambda text: text.replace("\n", "\t\t\n"),
    "quoted cells": cells("\t", '"{}"'),
    "quoted csv": cells(",", '"{}"'),
    "quoted lines": lambda text: "\n".join(f'"{line}"' for line in commas(text).splitlines()),
    "lower case": str.lower,
    "decimal commas": commas,
    "danish csv": lambda text: commas(cells(";")(text)),
    "quoted decimal commas": lambda text: commas(cells(",", '"{}"')(text)),
    "comments": lambda text: "/ note\n# note\n" + text.replace("\n", " / 1 2; 3, 4\n"),
}
KEYS_ONLY = {
    "equals": cells(" = "),
    "tight equals": cells("="),
    "upper case": str.upper,
    "no end": lambda text: text.replace("[end]", ""),
    "text after end": lambda text: text + "\nTotalC 1\n",
    "more words": lambda text: re.sub(r"(?m)(\d)$", r"\1 per month", text),
    "from one": lambda text: re.sub(r"\((\d)\)\]", lambda m: f"({int(m[1]) + 1})]", text),
    "yes": lambda text: re.sub(r"(?m) Y$", " true", text),
}
TABLES_ONLY = {
    "title and header": lambda text: "Field 3 at the station, 2001 to 2008\nYear Month Day What Value (t/ha)\n" + text,
    "csv header": lambda text: "sep=,\nyear,month,day,a,b\n" + cells(", ")(text),
    "iso dates": dated("{}-{:02}-{:02}"),
    "iso dates in csv": lambda text: cells(",")(dated("{}-{:02}-{:02}")(text)),
    "iso midnight": dated("{}-{:02}-{:02} 00:00:00"),
    "year first with slashes": dated("{}/{:02}/{:02}"),
    "german dates": dated("{2:02}.{1:02}.{0}"),
    "dates as decimals": dated("{}.0 {}.0 {}.0"),
}
FORMS = [
    *(pytest.param(KEY_FILES + TABLES, form, id=name) for name, form in EVERY_FILE.items()),
    *(pytest.param(KEY_FILES, form, id=name) for name, form in KEYS_ONLY.items()),
    *(pytest.param(TABLES, form, id=name) for name, form in TABLES_ONLY.items()),
    pytest.param(["supply.dat"], lambda text: "\n".join(reversed(text.splitlines())), id="supply in any order"),
    pytest.param(["supply.dat"], dated("{2}/{1}/{0}"), id="day first, shown by a day over 12"),
]


@pytest.mark.parametrize(("names", "form"), FORMS)
def test_form_gives_the_clean_result(names, form, tmp_path):
    copy(CASE, tmp_path)
    for name in names:
        changed = form((CASE / name).read_text(encoding="utf-8"))
        (tmp_path / name).write_bytes(changed if isinstance(changed, bytes) else changed.encode())
    setup = load(tmp_path)
    assert len(setup.warnings) == len(load(CASE).warnings) == 1  # The supply starts a year late.
    for actual, clean in zip(setup.simulate().values(), load(CASE).simulate().values(), strict=True):
        np.testing.assert_array_equal(actual, clean)


def test_an_exact_name_wins_over_other_cases(tmp_path):
    structure = "".join(pool(f"Matter({i})", name, {"CO2": 1}, DecompositionRate=0) for i, name in enumerate("Aa"))
    one_pool(tmp_path)
    write(tmp_path, structure=structure, initcond="TotalC 10\na 1\nTemperatureEffect 1\nWaterEffect 1\n")
    result = load(tmp_path).simulate()
    assert (result["a"][1], result["A"][1]) == (10, 2)


def test_names_match_across_encodings(tmp_path):
    addtypes = "[OrganicProduct(0)]\nName Gødning\nPool(0) A\nFraction(0) 1\n"
    one_pool(tmp_path, addtypes=addtypes.encode("cp1252"), supply="1 1 GØDNING 2\n".encode("utf-16"))
    assert load(tmp_path).simulate()["A"][1] == 11
