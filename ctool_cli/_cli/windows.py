"""The arguments of a command on Windows, whose shells leave quotes and wildcards to the program."""

import glob
import os
import re
import sys
from collections.abc import Sequence


def split_literally(command_line: str) -> list[str]:
    """With a backslash as an ordinary character. Windows takes the one in `"C:\\my field\\"` to escape the quote."""
    return [word.replace('"', "") for word in re.findall(r'(?:"[^"]*"?|[^\s"])+', command_line)]


def expanded(arguments: Sequence[str]) -> list[str]:
    """With ~, %VARIABLES% and wildcards replaced. A path that exists as typed is left as it is."""
    found: list[str] = []
    for typed in arguments:
        if os.path.lexists(typed):
            found.append(typed)
            continue
        pattern = os.path.expandvars(os.path.expanduser(typed))  # noqa: PTH111
        matches = _matches(pattern.replace("[", "[[]"))
        if not matches and found[-1:] not in (["-o"], ["--output"]):
            matches = _matches(pattern)
            if len(matches) == 1 and not re.search(r"[*?]", pattern):  # "Mark [1]" is a name, and never "Mark 1".
                matches = []
        found += matches or [pattern]
    return found


def _matches(pattern: str) -> list[str]:
    try:
        return sorted(glob.glob(pattern, recursive=True))  # noqa: PTH207
    except (re.error, ValueError):
        return []


def arguments() -> list[str]:
    """Those of this process."""
    found = sys.argv[1:]
    if sys.platform == "win32" and any('"' in argument for argument in found):  # No path can have one.
        import ctypes

        command_line = ctypes.windll.kernel32.GetCommandLineW
        command_line.restype = ctypes.c_wchar_p
        found = split_literally(command_line())[len(sys.orig_argv) - len(found) :]
    return expanded(found)
