"""How the kernel's functions are compiled.

Numba renews its cache only when kernel.py changes. After editing a part that stands in another file, touch that one.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from . import stepping

_F = TypeVar("_F", bound=Callable[..., Any])
# `_nrt=False` turns off reference counting, which would cost as much as the arithmetic. So nothing is allocated.
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": {"contract"}, "error_model": "numpy", "_nrt": False}
_NOT_FOR_PYTHON: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}


class _Announcer(event.Listener):
    def on_start(self, _: object) -> None:
        stepping.announce_compiling()

    def on_end(self, _: object) -> None:
        pass


def inline(function: _F) -> _F:
    """For a small part of a compiled function."""
    return cast("_F", numba.njit(inline="always", **_OPTIONS)(function))


def part(function: _F) -> _F:
    """For a larger part, which is compiled once however often it is used."""
    return cast("_F", numba.njit(**_OPTIONS, **_NOT_FOR_PYTHON)(function))


def entry(function: _F) -> _F:
    """For a function that Python calls. Its code is kept on disk, where there is a place and room for it."""
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        compiled = numba.njit(**_OPTIONS)(function)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        if compiled.overloads:
            return compiled(*arguments)
        with event.install_listener("numba:compile", _Announcer()):
            try:
                return compiled(*arguments)
            except OSError:  # The code was compiled, but could not be saved.
                return compiled(*arguments)

    return cast("_F", call)
