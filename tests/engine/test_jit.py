"""Compiling is announced, needs no room for a cache, and follows the source."""

import errno
import os
import subprocess
import sys

from numba.core import caching

from ctool_cli._engine import announcing, jit


def double(number):
    return 2 * number


def test_a_full_cache_disk_is_no_error(monkeypatch):
    def no_room(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    said = []
    monkeypatch.setattr(caching.Cache, "save_overload", no_room)
    monkeypatch.setattr(announcing, "compile_listeners", [lambda: said.append("compiling")])
    assert jit.entry(double)(4) == 8
    assert said == ["compiling"]


PROBE = """
from ctool_cli._engine import jit, announcing
from part import value

@jit.entry
def run():
    return value()

announcing.compile_listeners.append(lambda: print("compiling"))
print(run())
"""


def test_the_cache_follows_a_part_in_another_file(tmp_path):
    """Expected: the number that the part returns."""

    def printed_with(number):
        part = f"from ctool_cli._engine.jit import inline\n@inline\ndef value():\n    return {number}\n"
        (tmp_path / "part.py").write_text(part, encoding="utf-8")
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", str(tmp_path / "probe.py")]
        return subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout.split()

    (tmp_path / "probe.py").write_text(PROBE, encoding="utf-8")
    assert printed_with(1) == ["compiling", "1"]
    assert printed_with(1) == ["1"]
    assert printed_with(22) == ["compiling", "22"]
