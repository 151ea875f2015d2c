"""A run's steps, from its control keys and the dates of its microclimate."""

import numpy as np

from .. import _calendar, _limits
from .._errors import MessageLog, Where
from .._model.description import Climate
from .._model.timeline import Timeline, end_of_last, regular, repeated
from .series.dated import Period
from .syntax.sections import Settings

KEYS = ("StartYear", "EndYear", "StartDate", "EndDate", "MonthStep", "DayStep")
_OPEN = int(_calendar.to_date(-_limits.YEAR - 1)), int(_calendar.to_date(_limits.YEAR + 2))


def _check_size(steps: float, where: Where) -> None:
    if steps > _limits.STEPS:
        raise where.error(
            f"the run has about {steps:,.0f} steps, over the limit of {_limits.STEPS:,}. "
            "Check StartYear and EndYear, or use MaxIterations to reach a steady level."
        )


def _key(settings: Settings, end: str) -> str:
    """Which key gives the "Start" or the "End"."""
    return f"{end}Date" if f"{end}Date" in settings.given else f"{end}Year"


def _stated(settings: Settings, end: str) -> str:
    key = _key(settings, end)
    value = settings.whole(key) or 0
    return f"{key} is {_calendar.date_text(value) if key.endswith('Date') else value}"


def wanted_period(settings: Settings) -> Period:
    """As far as the control file says. It is open at an end that is left to the microclimate."""
    first_year, last_year, first, last = map(settings.whole, KEYS[:4])
    if first is None:
        first = _OPEN[0] if first_year is None else int(_calendar.to_date(first_year))
    if last is None:
        return first, _OPEN[1] if last_year is None else int(_calendar.to_date(last_year + 1))
    return first, last + 1


def climate_period(settings: Settings) -> Period:
    """That of the lines which may be needed: a StartDate may lie within a step."""
    first, end = wanted_period(settings)
    if settings.whole("StartDate") is not None:
        year, month, _ = _calendar.from_date(first)
        first = int(_calendar.to_date(year, month))
    return first, end


def _dated(settings: Settings, climate: Climate, first: int, end: int) -> Timeline:
    """All the lines, or with StartYear those from its 1 January on."""
    edges = np.append(climate.dates, end_of_last(climate.dates))
    covers = f"the microclimate covers {_calendar.date_text(edges[0])} to {_calendar.date_text(edges[-1] - 1)}"
    remedy = "Extend the microclimate, or change the year."
    by_date = "StartDate" in settings.given
    earliest, latest = (edges[0], edges[-1] - 1) if by_date else (2 * edges[0] - edges[1] + 1, edges[-2])
    if first != _OPEN[0] and not earliest <= first <= latest:
        raise settings.where(_key(settings, "Start")).error(f"{_stated(settings, 'Start')}, but {covers}. {remedy}")
    if end != _OPEN[1] and not edges[0] < end <= edges[-1]:
        raise settings.where(_key(settings, "End")).error(f"{_stated(settings, 'End')}, but {covers}. {remedy}")
    low = 0 if by_date else int(np.searchsorted(climate.dates, first))
    high = int(np.searchsorted(climate.dates, end))
    if low >= high:
        raise settings.where("StartYear").error(f"no step starts between StartYear and EndYear: {covers}. {remedy}")
    _check_size(high - low, settings.section.where)
    return Timeline(edges[low : high + 1], np.arange(low, high))


def _check_keys(settings: Settings, first: int, end: int) -> None:
    for name in ("Start", "End"):
        if f"{name}Date" in settings.given and f"{name}Year" in settings.given:
            raise settings.where(f"{name}Year").error(f"there is both {name}Year and {name}Date. Remove one.")
    if end <= first:
        last, start = (_stated(settings, name).replace(" is ", " ") for name in ("End", "Start"))
        raise settings.where(_key(settings, "End")).error(f"{last} is before {start}. Correct one of them.")


def _require_ends(settings: Settings, first: int, end: int) -> None:
    if first == _OPEN[0] or end == _OPEN[1]:
        key = "StartYear" if first == _OPEN[0] else "EndYear"
        raise settings.section.where.error(
            f"{key} is missing in {settings.section}. Only a dated microclimate can do without; add it."
        )


def _regular(settings: Settings, first: int, end: int, cause: str) -> Timeline:
    months, days = settings.whole("MonthStep"), settings.whole("DayStep")
    if (months is None) == (days is None):
        raise settings.where("DayStep").error(f"{cause} either MonthStep or DayStep. Give exactly one.")
    _require_ends(settings, first, end)
    _check_size(
        (12 / months if months else 365.25 / (days or 1)) * (end - first) / 365.25,
        settings.where(_key(settings, "End")),
    )
    return regular(first, end, months, days)


def _of_lines(settings: Settings, climate: Climate, first: int, end: int) -> Timeline:
    if not climate.average:
        return _dated(settings, climate, first, end)
    _require_ends(settings, first, end)
    _check_size(len(climate.dates) * (end - first) / 365.25, settings.where(_key(settings, "End")))
    first_year, last_year = _calendar.year_of([first, end - 1]).tolist()
    return repeated(climate.dates, first_year - ("StartDate" in settings.given), last_year)


def _whole_steps(settings: Settings, climate: Climate | None, first: int, end: int, log: MessageLog) -> Timeline:
    if climate is None:
        return _regular(settings, first, end, f"{settings.section} has no MicroClimateFile, so it needs")
    for key in ("MonthStep", "DayStep"):
        if key in settings.given:
            log.warn(settings.where(key), f"{key} is ignored: each line of the microclimate starts a step.")
    return _of_lines(settings, climate, first, end)


def timeline_over(settings: Settings, climate: Climate, can_cut: bool, log: MessageLog) -> Timeline:
    """Steps of MonthStep or DayStep, each with the lines of the microclimate that it contains."""
    first, end = wanted_period(settings)
    _check_keys(settings, first, end)
    lines, key = _of_lines(settings, climate, first, end), "MonthStep" if "MonthStep" in settings.given else "DayStep"
    year, month, _ = _calendar.from_date(lines.edges[0])
    if first == _OPEN[0]:
        first = int(_calendar.to_date(year, month)) if key == "MonthStep" else int(lines.edges[0])
    steps = _regular(settings, first, min(end, int(lines.edges[-2]) + 1), "a run takes")
    if end == _OPEN[1] and steps.edges[-1] > lines.edges[-1] and steps.steps > 1:
        log.note(
            settings.where(key),
            f"the lines from {_calendar.date_text(steps.edges[-2])} on fill no step, and are not used.",
        )
        steps = steps.between(first, int(steps.edges[-2]), cut=False)
    elif "EndDate" in settings.given:
        steps = steps.between(first, end, can_cut)
    timeline = steps.over(lines)
    counts = timeline.lines_of(np.arange(timeline.steps))[1] if timeline.steps else np.zeros(1)
    if not counts.all():
        raise settings.where(key).error(
            f"the step from {_calendar.date_text(timeline.edges[counts.argmin()])} has no line of the microclimate. "
            f"Use a longer step, or remove {key} so that each line is a step."
        )
    return timeline


def timeline_of(settings: Settings, climate: Climate | None, can_cut: bool, log: MessageLog) -> Timeline:
    """`can_cut` says that rates follow a step's length, so that the run can begin and end within a step."""
    first, end = wanted_period(settings)
    _check_keys(settings, first, end)
    steps = _whole_steps(settings, climate, first, end, log)
    if {"StartDate", "EndDate"}.isdisjoint(settings.given):
        return steps
    first = first if "StartDate" in settings.given else int(steps.edges[0])
    end = end if "EndDate" in settings.given else int(steps.edges[-1])
    timeline = steps.between(first, end, can_cut)
    if timeline.edges[0] != first:
        raise settings.where("StartDate").error(
            f"{_stated(settings, 'Start')}, within the step that starts on {_calendar.date_text(timeline.edges[0])}. "
            "Start on a line of the microclimate, or give the structure file a RatesPer."
        )
    if not timeline.steps:
        raise settings.where("EndDate").error(f"{_stated(settings, 'End')}, before the first step. Make it later.")
    return timeline
