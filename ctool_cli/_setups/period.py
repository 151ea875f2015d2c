"""A run's steps, from its control keys and the dates of its microclimate."""

import numpy as np

from .. import _calendar, _limits
from .._errors import Report, Where
from .._model.description import Climate
from .._model.timeline import Timeline, end_of_last, regular, repeated
from .dated import Period
from .sections import Settings


def _check_size(steps: float, where: Where) -> None:
    if steps > _limits.STEPS:
        raise where.error(
            f"the run has about {steps:,.0f} steps, over the limit of {_limits.STEPS:,}. "
            "Check StartYear and EndYear, or use MaxIterations to reach a steady level."
        )


def _dated(settings: Settings, climate: Climate, first: int | None, last: int | None) -> Timeline:
    edges = np.append(climate.dates, end_of_last(climate.dates))
    covers = f"the microclimate covers {_calendar.date_text(edges[0])} to {_calendar.date_text(edges[-1] - 1)}"
    remedy = "Extend the microclimate, or change the year."
    if first is not None and not 2 * edges[0] - edges[1] < _calendar.to_date(first) <= edges[-2]:
        raise settings.where("StartYear").error(f"StartYear is {first}, but {covers}. {remedy}")
    if last is not None and not edges[0] < _calendar.to_date(last + 1) <= edges[-1]:
        raise settings.where("EndYear").error(f"EndYear is {last}, but {covers}. {remedy}")
    low = 0 if first is None else int(np.searchsorted(climate.dates, _calendar.to_date(first)))
    high = len(climate.dates) if last is None else int(np.searchsorted(climate.dates, _calendar.to_date(last + 1)))
    if low >= high:
        raise settings.where("StartYear").error(f"no step starts between StartYear and EndYear: {covers}. {remedy}")
    _check_size(high - low, settings.section.where)
    return Timeline(edges[low : high + 1], np.arange(low, high))


def timeline_of(settings: Settings, climate: Climate | None, report: Report) -> Timeline:
    first, last, months, days = map(settings.whole, ("StartYear", "EndYear", "MonthStep", "DayStep"))
    where = settings.section.where
    if first is not None and last is not None and last < first:
        raise settings.where("EndYear").error(f"EndYear {last} is before StartYear {first}. Correct one of them.")
    if climate is not None:
        for key in ("MonthStep", "DayStep"):
            if key in settings.given:
                report.warn(settings.where(key), f"{key} is ignored: each line of the microclimate starts a step.")
        if not climate.average:
            return _dated(settings, climate, first, last)
    elif (months is None) == (days is None):
        raise (settings.where("DayStep")).error(
            f"{settings.section} has no MicroClimateFile, so it needs either MonthStep or DayStep. Give exactly one."
        )
    if first is None or last is None:
        key = "StartYear" if first is None else "EndYear"
        raise where.error(f"{key} is missing in {settings.section}. Only a dated microclimate can do without; add it.")
    per_year = len(climate.dates) if climate else 12 / months if months else 365.25 / (days or 1)
    _check_size(per_year * (last + 1 - first), settings.where("EndYear"))
    return repeated(climate.dates, first, last) if climate else regular(first, last, months, days)


def wanted_period(settings: Settings) -> Period:
    """As far as the control file says. It is open at an end that is left to the microclimate."""
    first, last = settings.whole("StartYear"), settings.whole("EndYear")
    first, last = -_limits.YEAR if first is None else first, _limits.YEAR if last is None else last
    return int(_calendar.to_date(first)), int(_calendar.to_date(last + 1))
