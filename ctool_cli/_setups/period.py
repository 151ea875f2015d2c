"""A run's steps, from its control keys and the dates of its microclimate.

Dates are counts of days. Throughout, `first` is the run's first date and `end` the one after its last, as far as the
control file gives them. Where it does not, they are `_OPEN_START` and `_OPEN_END`.
"""

import numpy as np

from .. import _calendar, _limits
from .._errors import MessageLog, Where
from .._model.description import Climate
from .._model.timeline import Timeline, end_of_last, regular, repeated
from .series.dated import Period
from .syntax.sections import Settings

KEYS = ("StartYear", "EndYear", "StartDate", "EndDate", "MonthStep", "DayStep")
_OPEN_START = int(_calendar.to_date(-_limits.YEAR - 1))
_OPEN_END = int(_calendar.to_date(_limits.YEAR + 2))
_DAYS_A_YEAR = 365.25


def _check_size(steps: float, where: Where) -> None:
    """Raise if a run would have too many steps. `steps` may be an estimate, made before they are laid out."""
    if steps > _limits.STEPS:
        raise where.error(
            f"the run has about {steps:,.0f} steps, over the limit of {_limits.STEPS:,}. "
            "Check StartYear and EndYear, or use MaxIterations to reach a steady level."
        )


def _key(settings: Settings, side: str) -> str:
    """The key that gives one `side` of the period, "Start" or "End": that of the date if given, else of the year."""
    return f"{side}Date" if f"{side}Date" in settings.given else f"{side}Year"


def _where(settings: Settings, side: str) -> Where:
    """The line that gives the "Start" or the "End"."""
    return settings.where(_key(settings, side))


def _stated(settings: Settings, side: str) -> str:
    """The "Start" or the "End" in words for a message, such as "StartYear is 1990"."""
    key = _key(settings, side)
    value = settings.whole(key) or 0
    return f"{key} is {_calendar.date_text(value) if key.endswith('Date') else value}"


def _first_of_month(date: int) -> int:
    year, month, _ = _calendar.from_date(date)
    return int(_calendar.to_date(year, month))


def _first_date(settings: Settings) -> int:
    """The StartDate, else 1 January of the StartYear, else `_OPEN_START`."""
    date = settings.whole("StartDate")
    if date is not None:
        return date
    year = settings.whole("StartYear")
    return _OPEN_START if year is None else int(_calendar.to_date(year))


def _end_date(settings: Settings) -> int:
    """The day after the EndDate, else the day after the EndYear, else `_OPEN_END`."""
    date = settings.whole("EndDate")
    if date is not None:
        return date + 1
    year = settings.whole("EndYear")
    return _OPEN_END if year is None else int(_calendar.to_date(year + 1))


def wanted_period(settings: Settings) -> Period:
    """The period that the control file asks for. A side that it leaves to the microclimate lies beyond every date."""
    return _first_date(settings), _end_date(settings)


def climate_period(settings: Settings) -> Period:
    """The period of the microclimate's lines that a run may need. A StartDate may lie within a month's step."""
    first, end = wanted_period(settings)
    if settings.whole("StartDate") is not None:
        first = _first_of_month(first)
    return first, end


def _checked_period(settings: Settings) -> Period:
    """The `wanted_period`. Raises if a side is given twice, or if the period ends before it starts."""
    for side in ("Start", "End"):
        if f"{side}Date" in settings.given and f"{side}Year" in settings.given:
            raise settings.where(f"{side}Year").error(f"there is both {side}Year and {side}Date. Remove one.")
    first, end = wanted_period(settings)
    if end <= first:
        stated_end = _stated(settings, "End").replace(" is ", " ")
        stated_start = _stated(settings, "Start").replace(" is ", " ")
        raise _where(settings, "End").error(f"{stated_end} is before {stated_start}. Correct one of them.")
    return first, end


def _require_both_sides(settings: Settings, first: int, end: int) -> None:
    """Raise if the period is open at its start or its end."""
    if first == _OPEN_START or end == _OPEN_END:
        key = "StartYear" if first == _OPEN_START else "EndYear"
        raise settings.section.where.error(
            f"{key} is missing in {settings.section}. Only a dated microclimate can do without; add it."
        )


def _dated_steps(settings: Settings, climate: Climate, first: int, end: int) -> Timeline:
    """A step for each line of a dated microclimate before `end`. Raises if the lines do not cover the period.

    Lines before a StartYear are left out. Those before a StartDate are kept, for the caller to cut.
    """
    edges = np.append(climate.dates, end_of_last(climate.dates))
    covers = f"the microclimate covers {_calendar.date_text(edges[0])} to {_calendar.date_text(edges[-1] - 1)}"
    remedy = "Extend the microclimate, or change the year."
    if "StartDate" in settings.given:
        is_start_covered = edges[0] <= first < edges[-1]
        first_line = 0
    else:  # 1 January may come up to a step before the first line, which may be dated in the middle of its month.
        step_before_first = edges[0] - (edges[1] - edges[0])
        is_start_covered = step_before_first < first <= edges[-2]
        first_line = int(np.searchsorted(climate.dates, first))
    if first != _OPEN_START and not is_start_covered:
        raise _where(settings, "Start").error(f"{_stated(settings, 'Start')}, but {covers}. {remedy}")
    if end != _OPEN_END and not edges[0] < end <= edges[-1]:
        raise _where(settings, "End").error(f"{_stated(settings, 'End')}, but {covers}. {remedy}")
    end_line = int(np.searchsorted(climate.dates, end))
    if first_line >= end_line:
        raise settings.where("StartYear").error(f"no step starts between StartYear and EndYear: {covers}. {remedy}")
    _check_size(end_line - first_line, settings.section.where)
    return Timeline(edges=edges[first_line : end_line + 1], phase=np.arange(first_line, end_line))


def _steps_of_lines(settings: Settings, climate: Climate, first: int, end: int) -> Timeline:
    """A step for each line of the microclimate. The lines of an average year are repeated over the period."""
    if not climate.average:
        return _dated_steps(settings, climate, first, end)
    _require_both_sides(settings, first, end)
    _check_size(len(climate.dates) * (end - first) / _DAYS_A_YEAR, _where(settings, "End"))
    first_year, last_year = _calendar.year_of([first, end - 1]).tolist()
    if "StartDate" in settings.given:  # That date may lie in the last step of the year before.
        first_year -= 1
    return repeated(climate.dates, first_year, last_year)


def _regular_steps(settings: Settings, first: int, end: int, lead_in: str) -> Timeline:
    """Steps of MonthStep or of DayStep. `lead_in` begins the message for a run that has both or neither."""
    months = settings.whole("MonthStep")
    days = settings.whole("DayStep")
    if (months is None) == (days is None):
        raise settings.where("DayStep").error(f"{lead_in} either MonthStep or DayStep. Give exactly one.")
    _require_both_sides(settings, first, end)
    steps_a_year = 12 / months if months else _DAYS_A_YEAR / (days or 1)
    _check_size(steps_a_year * (end - first) / _DAYS_A_YEAR, _where(settings, "End"))
    return regular(first, end, months, days)


def _whole_steps(settings: Settings, climate: Climate | None, first: int, end: int, log: MessageLog) -> Timeline:
    """The steps that the microclimate gives, or else regular ones, not yet cut to StartDate and EndDate."""
    if climate is None:
        return _regular_steps(settings, first, end, f"{settings.section} has no MicroClimateFile, so it needs")
    for key in ("MonthStep", "DayStep"):
        if key in settings.given:
            log.warn(settings.where(key), f"{key} is ignored: each line of the microclimate starts a step.")
    return _steps_of_lines(settings, climate, first, end)


def _require_a_line_in_each_step(timeline: Timeline, step_key: str, where: Where) -> None:
    """Raise if a step contains no line of the microclimate. `step_key` is MonthStep or DayStep."""
    line_counts = np.zeros(1, np.int64)  # A timeline without steps counts as one step without lines.
    if timeline.steps:
        _, line_counts = timeline.lines_of(np.arange(timeline.steps))
    if not line_counts.all():
        start = _calendar.date_text(timeline.edges[line_counts.argmin()])
        raise where.error(
            f"the step from {start} has no line of the microclimate. "
            f"Use a longer step, or remove {step_key} so that each line is a step."
        )


def timeline_over(settings: Settings, climate: Climate, can_cut: bool, log: MessageLog) -> Timeline:
    """Steps of MonthStep or DayStep, each with the lines of the microclimate that it contains.

    `can_cut` says that rates follow a step's length, so that the run can end within a step.
    """
    first, end = _checked_period(settings)
    lines = _steps_of_lines(settings, climate, first, end)
    step_key = "MonthStep" if "MonthStep" in settings.given else "DayStep"
    if first == _OPEN_START:
        first = int(lines.edges[0])
        if step_key == "MonthStep":
            first = _first_of_month(first)
    day_after_last_line = int(lines.edges[-2]) + 1
    steps = _regular_steps(settings, first, min(end, day_after_last_line), "a run takes")

    last_step_is_unfilled = steps.edges[-1] > lines.edges[-1]
    if end == _OPEN_END and last_step_is_unfilled and steps.steps > 1:
        last_start = int(steps.edges[-2])
        log.note(
            settings.where(step_key),
            f"the lines from {_calendar.date_text(last_start)} on fill no step, and are not used.",
        )
        steps = steps.between(first, last_start, cut=False)
    elif "EndDate" in settings.given:
        steps = steps.between(first, end, can_cut)
    timeline = steps.over(lines)
    _require_a_line_in_each_step(timeline, step_key, settings.where(step_key))
    return timeline


def timeline_of(settings: Settings, climate: Climate | None, can_cut: bool, log: MessageLog) -> Timeline:
    """A step for each line of the microclimate or, if `climate` is None, steps of MonthStep or DayStep.

    `can_cut` says that rates follow a step's length, so that the run can begin and end within a step.
    """
    first, end = _checked_period(settings)
    steps = _whole_steps(settings, climate, first, end, log)
    if {"StartDate", "EndDate"}.isdisjoint(settings.given):
        return steps
    if "StartDate" not in settings.given:
        first = int(steps.edges[0])
    if "EndDate" not in settings.given:
        end = int(steps.edges[-1])
    timeline = steps.between(first, end, can_cut)
    if timeline.edges[0] != first:
        raise settings.where("StartDate").error(
            f"{_stated(settings, 'Start')}, within the step that starts on {_calendar.date_text(timeline.edges[0])}. "
            "Start on a line of the microclimate, or give the structure file a RatesPer."
        )
    if not timeline.steps:
        raise settings.where("EndDate").error(f"{_stated(settings, 'End')}, before the first step. Make it later.")
    return timeline
