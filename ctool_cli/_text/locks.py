"""Waits for a file that another program holds for a moment."""

import time
from collections.abc import Callable
from typing import TypeVar

_T = TypeVar("_T")
_PAUSES = (0.02, 0.05, 0.1, 0.3, 0.5)  # In seconds.


def patiently(action: Callable[[], _T]) -> _T:
    """Do something to a file, and try again for about a second if permission is denied.

    On Windows, a virus scanner or indexer holds each new file for a moment.
    """
    for pause in _PAUSES:
        try:
            return action()
        except PermissionError:
            time.sleep(pause)
    return action()
