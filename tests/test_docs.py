"""The manual works as typed, and so does the wheel. Expected: what the pages themselves say."""

import os
import re
import shlex
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from ctool_cli import _limits
from ctool_cli._setups.syntax import declarations
from helpers import EXAMPLES, ROOT, copy, ctool

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def follow(page, monkeypatch):
    """Write each file, and run each command and piece of code. Installing is left to .ci/run."""
    commands = 0
    for language, name, body in re.findall(r"(?ms)^```(\w+) ?(\S*)\n(.*?)^```", page.read_text(encoding="utf-8")):
        if name:
            Path(name).write_text(body, encoding="utf-8")
        elif language == "python":
            exec(body, {})
            commands += 1
        else:
            for program, *arguments in map(shlex.split, re.split(r"\n| && ", body.strip())):
                if program == "cd":
                    monkeypatch.chdir(arguments[0])
                elif program.endswith("ctool"):
                    assert "Warning" not in ctool(*arguments)
                    commands += 1
                else:
                    assert arguments[:2] in (["-m", "venv"], ["-m", "pip"], ["-m", "pytest"])
    return commands


@pytest.mark.parametrize(("page", "commands"), [("README.md", 11), ("docs/python.md", 1)])
def test_page(page, commands, tmp_path, monkeypatch):
    monkeypatch.chdir(copy(EXAMPLES, tmp_path / "examples").parent)
    assert follow(ROOT / page, monkeypatch) == commands


def test_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert follow(ROOT / "docs/tutorial.md", monkeypatch) == 3
    for page in (ROOT / "docs/tutorial.md", Path("report/report.html")):
        assert all(figure in page.read_text(encoding="utf-8") for figure in ("6.3 t C/ha more", "+1.2 to +11.4"))


@pytest.mark.parametrize("page", sorted((ROOT / "docs/how-to").iterdir()), ids=lambda path: path.stem)
def test_how_to(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert follow(page, monkeypatch) >= 2


@pytest.mark.parametrize("example", sorted(EXAMPLES.iterdir()), ids=lambda path: path.name)
def test_the_commands_of_each_example(example, tmp_path, monkeypatch):
    """All but the Bayesian fit and what uses it, which benchmarks/fit.py runs."""
    ctool("example", example.name, tmp_path)
    monkeypatch.chdir(tmp_path)
    commands = re.findall(r"(?m)^    ctool (.*?)(?:  .*)?$", Path("README.txt").read_text(encoding="utf-8"))
    assert commands
    for command in commands:
        if "bayes" not in command:
            assert "Error" not in ctool(*command.split(), *(["--no-plot"] if command.startswith("fit") else []))


def test_the_reference_covers_every_key():
    for section in declarations.SECTIONS:
        text = (ROOT / "docs" / {"fit": "fit.md", "study": "study.md"}.get(section.split()[0], "files.md")).read_text(
            encoding="utf-8"
        )
        first_cells = " ".join(re.findall(r"(?m)^\| (.*?) \|", text))
        names = [name.replace("()", "(j)") for name in declarations.declared(section) if name != "share"]
        assert [name for name in names if not re.search(rf"`\.?{re.escape(name)}`", first_cells)] == []


def test_the_limits_are_listed():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    counts = [
        value
        for name, value in vars(_limits).items()
        if name.isupper() and name not in ("FILE_BYTES", "WORKBOOK_BYTES", "MAGNITUDE")
    ]
    assert [value for value in counts if f"{value:,}" not in text] == []


def test_links():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = target or page.name
            assert (page.parent / target).is_file()
            headings = (
                re.findall(r"(?m)^#+ (.*)", (page.parent / target).read_text(encoding="utf-8")) if anchor else [""]
            )
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()})" not in readme] == []


def test_the_wheel_carries_the_examples_and_the_atmosphere(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        assert "ctool_cli/py.typed" in wheel.namelist()
        assert not [name for name in wheel.namelist() if name.endswith(("results.txt", ".png"))]
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    for command in ("example", "run"):
        subprocess.run(
            [sys.executable, "-m", "ctool_cli", command, "CN-SIM"], cwd=tmp_path, env=environment, check=True
        )
    assert str(Path("_bundled/data/radiocarb.dat")) in (tmp_path / "CN-SIM/NPK1_B2/initstat.txt").read_text(
        encoding="utf-8"
    )
