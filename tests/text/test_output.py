"""Nothing is lost. Expected: the folder is byte for byte as it was before the failed command."""

import errno
from pathlib import Path

import pytest

from ctool_cli._setups.outputs import results
from helpers import EXAMPLES, NO_RESPONSES, control, ctool, one_pool, pool, snapshot


@pytest.fixture
def earlier(tmp_path):
    """Two runs with results, and a third that has none yet."""
    runs = [{"OutputDirectory": name} for name in ("a", "b", "new/c")]
    ctool(one_pool(tmp_path, setup=control(*runs[:2])))
    return snapshot(one_pool(tmp_path, 0.2, setup=control(*runs)))


@pytest.mark.parametrize(
    ("failure", "message"),
    [(OSError(errno.ENOSPC, "No space left on device"), "disk"), (KeyboardInterrupt(), "Aborted")],
)
def test_a_failure_while_writing(failure, message, earlier, tmp_path, monkeypatch):
    original = Path.open

    def failing(path, *arguments, **options):
        if path.parent.name == "c" and "endstate" in path.name:
            raise failure
        return original(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", failing)
    assert message in ctool(tmp_path, status=1)
    monkeypatch.undo()
    assert snapshot(tmp_path) == earlier


def test_a_file_locked_by_excel(earlier, tmp_path, monkeypatch):
    original = Path.replace

    def locked(path, target):
        if path == tmp_path / "b/details.txt":
            raise PermissionError(errno.EACCES, "Permission denied")
        return original(path, target)

    monkeypatch.setattr(Path, "replace", locked)
    output = ctool(tmp_path, status=1)
    assert "details.txt" in output and "Excel" in output
    assert snapshot(tmp_path) == earlier


def test_a_fault_in_the_last_run_stops_the_first(tmp_path, monkeypatch):
    monkeypatch.setattr(results, "write_run", None)
    before = snapshot(one_pool(tmp_path, setup=control({}, {"OutputDirectory": "b", "EndYear": 1})))
    ctool(tmp_path, status=1)
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize(
    ("runs", "message"),
    [
        ([{"OutputDirectory": ".", "DetailFile": "supply.dat"}], "is also an input"),
        ([{"DetailFile": "..\\SETUP.DAT"}], "is also an input"),
        ([{}, {"OutputDirectory": "x/../OUT"}], "would be written for"),
        ([{"DetailFile": "Results.txt"}], "would be written twice"),
        ([{"OutputDirectory": "supply.dat"}], "is a file"),
    ],
)
def test_clashing_outputs_are_caught_beforehand(runs, message, tmp_path):
    before = snapshot(one_pool(tmp_path, setup=control(*runs)))
    assert message in ctool(tmp_path, status=1)
    assert snapshot(tmp_path) == before


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    structure = pool("Matter(0)", "A", {"CO2": 1}, DecompositionRate=0.1, Layer="@øvre")
    ctool(
        one_pool(
            tmp_path, structure=structure + pool("Matter(1)", '"=1+1"', {"A": 1}, DecompositionRate=0) + NO_RESPONSES
        )
    )
    header = (tmp_path / "out/details.txt").read_text(encoding="utf-8").splitlines()[0]
    assert header == "\ufeffYear\tMonth\tDay\tA\t'=1+1\tCO2\tTotalC\t'@øvre"


def test_example_copies_and_never_overwrites(tmp_path):
    assert "CN-SIM" in ctool("example")
    ctool("example", "cn-sim", tmp_path)
    assert (tmp_path / "c-tool.bat").read_bytes() == (EXAMPLES / "CN-SIM/c-tool.bat").read_bytes()
    (tmp_path / "setup.dat").write_text("mine", encoding="utf-8")
    assert "exists" in ctool("example", "CN-SIM", tmp_path, status=1)
    assert (tmp_path / "setup.dat").read_text(encoding="utf-8") == "mine"


def test_usage():
    assert "0.2" in ctool("--version")
    assert "Did you mean 'check'" in ctool("chek", status=2)
    assert "no such file or folder" in ctool("run", "nowhere", status=1)
