"""Arguments on Windows. Expected: a path means what was typed."""

import os
import subprocess
import sys

import pytest

from ctool_cli._cli import windows
from helpers import ROOT, one_pool

on_windows = pytest.mark.skipif(os.name != "nt", reason="needs the command line of Windows")


@pytest.fixture
def folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("Mark [1]", "Mark 1", "Mark 2"):
        one_pool(tmp_path / name)
    return tmp_path


@pytest.mark.usefixtures("folders")
@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (["Mark [1]"], ["Mark [1]"]),
        (["Mark [2]"], ["Mark [2]"]),
        (["Mark ?"], ["Mark 1", "Mark 2"]),
        (["Mark [12]"], ["Mark 1", "Mark 2"]),
        (["-o", "Mark [12]"], ["-o", "Mark [12]"]),
        (["Mark [*"], ["Mark [1]"]),
    ],
)
def test_wildcards(typed, meant):
    assert windows.expanded(typed) == meant


def test_a_backslash_before_a_quote_ends_the_path():
    line = 'ctool run "C:\\my field\\" -o "D:\\my out\\" --set a=1'
    assert windows.split_literally(line) == ["ctool", "run", "C:\\my field\\", "-o", "D:\\my out\\", "--set", "a=1"]


@on_windows
def test_the_real_command_line(folders):
    line = f'"{sys.executable}" -m ctool_cli run "Mark [1]\\" -o "my out\\"'
    subprocess.run(
        line, check=True, capture_output=True, stdin=subprocess.DEVNULL, env=os.environ | {"PYTHONPATH": str(ROOT)}
    )
    assert "Mark [1]" in (folders / "my out/out/initstat.txt").read_text(encoding="utf-8")
