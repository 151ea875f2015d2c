"""Compiling is announced, and needs no room for a cache."""

import errno

from numba.core import caching

from ctool_cli._engine import jit, stepping


def double(number):
    return 2 * number


def test_a_full_cache_disk_is_no_error(monkeypatch):
    def no_room(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    said = []
    monkeypatch.setattr(caching.Cache, "save_overload", no_room)
    monkeypatch.setattr(stepping, "compile_listeners", [lambda: said.append("compiling")])
    assert jit.entry(double)(4) == 8
    assert said == ["compiling"]
