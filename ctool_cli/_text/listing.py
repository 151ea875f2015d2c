"""Lists for people to read, as `ctool check` prints them beside their titles."""

import math
from collections.abc import Iterable, Mapping

_LINE_WIDTH = 78


def listed(items: Iterable[str], separator: str = ", ") -> str:
    """The items one after another. Where a line gets too long, it is broken between two items."""
    lines = [""]
    for item in items:
        if lines[-1] and len(lines[-1] + item) > _LINE_WIDTH:
            lines.append("")
        lines[-1] += item + separator
    return "\n".join(line.rstrip() for line in lines).removesuffix(separator.strip())


def _years_text(years: float) -> str:
    """A turnover time to three digits, or in whole years from 100 on. An endless one is "inert"."""
    if years == math.inf:
        return "inert"
    return f"{years:.3g}" if years < 100 else f"{years:.0f}"


def turnover_text(years: Mapping[str, float]) -> str:
    """Each name with its turnover time in years, like "HUM 29.8, IOM inert"."""
    return listed(f"{name} {_years_text(time)}" for name, time in years.items())
