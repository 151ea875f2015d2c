"""Seeded damage to each kind of input. A command must succeed or give a clear error, and never a traceback."""

import os
import random
import zipfile

import pytest

from helpers import EXAMPLES, REFERENCE, copy, ctool

ROUNDS = int(os.environ.get("CTOOL_FUZZ_ROUNDS", 12))
SCRAPS = [
    b"",
    b",",
    b";",
    b"\t",
    b"\n",
    b'"',
    b"-",
    b"0",
    b"1e999",
    b"nan",
    b"{",
    b"}",
    b"(",
    b")",
    b"*",
    b"/",
    b"\xe6",
    b"\x00",
]
SCRAPS += [b"99999999999999999999", b"mean(", b"if(", b"<", b"T", b"Deficit", b" ", b"[", b"=", b"#", b"-999", b"."]
STUDY = ("study", ".", "-o", "out", "--until", 2030, "--workers", 1)
TARGETS = {
    "RothC input": (EXAMPLES / "Legacy/rothc", "RothC_input.dat", ("run",)),
    "formulas": (EXAMPLES / "RothC", "RothC.dat", ("check",)),
    "yearly formulas": (EXAMPLES / "AMG", "AMG.dat", ("run",)),
    "drivers": (EXAMPLES / "Yasso20", "mean-year.csv", ("check",)),
    "weather": (REFERENCE / "weather/knmi-daily", None, ("weather", "-o", "out.csv")),
    "batch supply": (
        EXAMPLES / "Region",
        "supply.csv",
        ("batch", "--fields", "fields.csv", "--supply", "supply.csv", "-o", "o.csv"),
    ),
    **{
        f"study {name}": (EXAMPLES / "Farm", f"{name}.csv", STUDY)
        for name in ("fields", "weather", "management", "settings")
    },
}


def damaged(data, rng):
    for _ in range(rng.randint(1, 3)):
        lines = data.splitlines(keepends=True) or [b""]
        line, place = rng.randrange(min(len(lines), 60)), rng.randrange(min(len(data), 4000) + 1)
        data = rng.choice(
            [
                data[:place] + rng.choice(SCRAPS) + data[place + rng.randint(0, 4) :],
                data[:place] + rng.choice(SCRAPS) + data[place + rng.randint(0, 1) :],
                b"".join(lines[:line] + lines[line + 1 :]),
                b"".join(lines[: line + 1] + lines[line:]),
            ]
        )
    return data


@pytest.mark.parametrize("name", TARGETS)
def test_damaged_text(name, tmp_path, monkeypatch):
    folder, file, command = TARGETS[name]
    monkeypatch.chdir(copy(folder, tmp_path))
    path = tmp_path / file if file else next(each for each in tmp_path.iterdir() if each.stem != "expected")
    sound = path.read_bytes()
    for seed in range(ROUNDS):
        path.write_bytes(damaged(sound, random.Random(seed)))
        assert ctool(*command, *[path] * (not file), status=None).strip(), seed


def test_damaged_workbook(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ctool("study", "--template", "sound.xlsx")
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        with zipfile.ZipFile("sound.xlsx") as sound, zipfile.ZipFile("farm.xlsx", "w") as book:
            victim = rng.choice([name for name in sound.namelist() if name.startswith("xl/work")])
            for name in sound.namelist():
                data = sound.read(name).replace(b"><row", b">\n<row")
                book.writestr(name, damaged(data, rng) if name == victim else data)
        assert ctool("study", "farm.xlsx", *STUDY[2:], status=None).strip(), seed
