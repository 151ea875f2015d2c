"""A fault of ours that escapes is said to be ours. Expected: docs/commands.md."""

import pytest

from ctool_cli import __version__, _running
from helpers import ctool, one_pool


@pytest.fixture
def broken(monkeypatch):
    monkeypatch.setattr(_running, "simulate", lambda *_, **__: 1 / 0)


@pytest.mark.usefixtures("broken")
def test_the_message_has_the_version_and_the_way_to_the_traceback(tmp_path, monkeypatch):
    monkeypatch.delenv("CTOOL_TRACEBACK")
    said = ctool("run", one_pool(tmp_path), status=4)
    assert f"a fault in ctool {__version__}, not in your files (ZeroDivisionError: division by zero)" in said
    assert "CTOOL_TRACEBACK=1" in said
    assert len(said.splitlines()) == 2
    assert not (tmp_path / "out").exists()


@pytest.mark.usefixtures("broken")
def test_the_traceback_can_be_had(tmp_path):
    with pytest.raises(ZeroDivisionError):
        ctool("run", one_pool(tmp_path))


def test_bad_usage_and_help_are_not_faults_of_ours(monkeypatch):
    monkeypatch.delenv("CTOOL_TRACEBACK")
    assert "No such option" in ctool("run", "--nothing", status=2)
    assert "Usage" in ctool("run", "--help")
