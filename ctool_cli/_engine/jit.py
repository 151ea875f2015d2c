"""How the kernel's functions are compiled.

Numba keeps compiled code on disk, and renews it only when the file of the called function changes. The kernel has
parts and constants in other files too, so each entry is cached under a name with a checksum of them all.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from .. import _limits
from .announcing import announce_compiling

_F = TypeVar("_F", bound=Callable[..., Any])
# `_nrt=False` turns off reference counting, which would cost as much as the arithmetic. So nothing is allocated.
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": {"contract"}, "error_model": "numpy", "_nrt": False}
_NOT_FOR_PYTHON: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}


_sources = {*Path(__file__).parent.glob("*.py"), Path(_limits.__file__)}
"""The files that compiled code may come from. Those of the decorated functions are added."""


class _Announcer(event.Listener):
    """Passes on Numba's news that it has begun to compile."""

    def on_start(self, _: object) -> None:
        announce_compiling()

    def on_end(self, _: object) -> None:
        pass


def _note_source(function: Callable[..., Any]) -> None:
    """Count the function's file among those whose change makes the cached code stale."""
    _sources.add(Path(function.__code__.co_filename))


def _checksum_of_sources() -> str:
    """A short text that changes whenever one of the kernel's source files does."""
    checksum = hashlib.sha256()
    for path in sorted(_sources):
        with suppress(OSError):  # A function that was typed at a prompt has no file.
            checksum.update(path.read_bytes())
    return checksum.hexdigest()[:12]


def inline(function: _F) -> _F:
    """Decorate a small function whose body Numba copies into each compiled function that calls it."""
    _note_source(function)
    return cast("_F", numba.njit(inline="always", **_OPTIONS)(function))


def part(function: _F) -> _F:
    """Decorate a larger function, which Numba compiles once for all its callers. Python cannot call it."""
    _note_source(function)
    return cast("_F", numba.njit(**_OPTIONS, **_NOT_FOR_PYTHON)(function))


def entry(function: _F) -> _F:
    """Decorate a compiled function that Python calls. Its code is kept on disk, if there is a place and room for it."""
    function.__qualname__ += f"_{_checksum_of_sources()}"  # Numba names its cache files after this.
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # There is no folder in which a cache can be written.
        compiled = numba.njit(**_OPTIONS)(function)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        """Run the compiled function, and tell the user if it must be compiled first."""
        is_loaded = bool(compiled.overloads)
        if is_loaded:
            return compiled(*arguments)
        with event.install_listener("numba:compile", _Announcer()):
            try:
                return compiled(*arguments)
            except OSError:  # The code was compiled, but could not be saved.
                return compiled(*arguments)

    return cast("_F", call)
