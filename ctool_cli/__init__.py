"""Soil carbon simulation from plain files.

The names in `__all__` are the whole public interface. Modules that begin with an underscore are private.
"""

from typing import TYPE_CHECKING

from ._errors import CtoolError, InputError
from ._version import __version__ as __version__

if TYPE_CHECKING:
    from ._api import Result, Setup, StudyResult, Table, load, study

__all__ = ["CtoolError", "InputError", "Result", "Setup", "StudyResult", "Table", "load", "study"]


def __getattr__(name: str) -> object:
    # Imported on first use, so that `ctool --help` does not wait for NumPy.
    if name in __all__:
        from . import _api

        return getattr(_api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
