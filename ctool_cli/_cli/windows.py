"""The arguments of a command on Windows, whose shells leave quotes and wildcards to the program."""

import glob
import os
import re
import sys
from collections.abc import Sequence

_WORD = r'(?:"[^"]*"?|[^\s"])+'  # It ends at a blank outside quotation marks.


def split_literally(command_line: str) -> list[str]:
    """The words of a command line, with a backslash as an ordinary character.

    Windows itself takes the last one in `"C:\\my field\\"` to escape the quotation mark.
    """
    return [word.replace('"', "") for word in re.findall(_WORD, command_line)]


def _matches(pattern: str) -> list[str]:
    """The paths that match a pattern with wildcards, in order. An invalid pattern matches none."""
    try:
        return sorted(glob.glob(pattern, recursive=True))  # noqa: PTH207
    except (re.error, ValueError):
        return []


def _expanded_argument(typed: str, is_output: bool) -> list[str]:
    """The arguments that one stands for. Square brackets count as part of a name before they count as a wildcard."""
    if os.path.lexists(typed):
        return [typed]
    pattern = os.path.expandvars(os.path.expanduser(typed))  # noqa: PTH111
    with_literal_brackets = _matches(pattern.replace("[", "[[]"))
    if with_literal_brackets or is_output:
        return with_literal_brackets or [pattern]
    matches = _matches(pattern)
    has_other_wildcards = "*" in pattern or "?" in pattern
    if len(matches) == 1 and not has_other_wildcards:  # "Mark [1]" is a name, and never "Mark 1".
        return [pattern]
    return matches or [pattern]


def expanded(arguments: Sequence[str]) -> list[str]:
    """The arguments with ~, %VARIABLES% and wildcards replaced. A path that exists as typed is left as it is."""
    words: list[str] = []
    for typed in arguments:
        is_output = bool(words) and words[-1] in ("-o", "--output")
        words += _expanded_argument(typed, is_output)
    return words


def arguments() -> list[str]:
    """This process's arguments as the user meant them, without the program's name."""
    words = sys.argv[1:]
    if sys.platform == "win32" and any('"' in word for word in words):  # No path has one, so the split was wrong.
        import ctypes

        get_command_line = ctypes.windll.kernel32.GetCommandLineW
        get_command_line.restype = ctypes.c_wchar_p
        words_before_arguments = len(sys.orig_argv) - len(words)
        words = split_literally(get_command_line())[words_before_arguments:]
    return expanded(words)
