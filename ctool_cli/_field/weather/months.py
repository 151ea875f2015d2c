"""Monthly values from the series of one or more weather files."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ... import _calendar
from ..._arrays import Array, Indices
from ..._errors import CtoolError, MessageLog, Where, counted, quoted
from ..._frozen import frozen
from ..sun import oudin
from .candidates import candidates_for
from .limits import doubt_yearly_sum
from .reading import Download
from .series import WeatherSeries

COLUMNS = {"temperature": "temperature_C", "rain": "rain_mm", "pet": "pet_mm"}
"""The quantities of monthly weather, each with its heading in a table that is written."""
_COLDEST_MONTH = -60  # In °C.
_WARMEST_MONTH = 42
_MOST_MONTHS_LISTED = 6


@frozen
class MonthlyQuantity:
    """One quantity in each month of a span. Both arrays have the axis (month)."""

    values: Array  # The mean in °C, or the sum in mm. NaN in a month with too few days.
    missing_days: Indices
    source: str  # For the user: the columns that it comes from, and their units.
    is_daily: bool  # Whether any of it was made from daily values.

    def part(self, chosen: slice) -> "MonthlyQuantity":
        return replace(self, values=self.values[chosen], missing_days=self.missing_days[chosen])


@frozen
class Months:
    """The weather of consecutive months."""

    months: Indices  # Counted from January of year 0.
    variables: dict[str, MonthlyQuantity]  # By quantity: the temperature, and perhaps rain and PET.

    @property
    def year(self) -> Indices:
        return self.months // 12

    @property
    def month(self) -> Indices:
        """Each month's number in its year, from 1 to 12."""
        return self.months % 12 + 1

    @property
    def days(self) -> Indices:
        """The number of days in each month."""
        return _calendar.month_length(self.year, self.month)

    def text(self, position: int) -> str:
        """The month at this position for a message, such as "2020-03"."""
        return f"{self.year[position]}-{self.month[position]:02d}"

    def part(self, chosen: slice) -> "Months":
        """The weather of the months at the `chosen` positions."""
        variables = {quantity: variable.part(chosen) for quantity, variable in self.variables.items()}
        return Months(self.months[chosen], variables)


def _month_of(dates: Indices) -> Indices:
    """The month of each date, counted from January of year 0."""
    year, month, _ = _calendar.from_date(dates)
    return 12 * year + month - 1


def _by_month(series: WeatherSeries, span: Months, most_missing: int) -> MonthlyQuantity:
    """A series in each month of the `span`, with NaN where more than `most_missing` days, or all, are missing.

    A month gets the mean of its values. For daily rain and PET, that is multiplied by the days of the month.
    """
    month_count = len(span.months)
    positions = _month_of(series.dates) - span.months[0]
    is_in_the_span = (positions >= 0) & (positions < month_count)
    positions = positions[is_in_the_span]
    counts = np.bincount(positions, minlength=month_count)
    sums = np.bincount(positions, weights=series.values[is_in_the_span], minlength=month_count)
    values = sums / np.maximum(counts, 1)

    if series.monthly:
        missing_days = np.where(counts > 0, 0, span.days)
    else:
        missing_days = span.days - counts
        if series.quantity != "temperature":
            values = values * span.days
    has_enough_days = (missing_days <= most_missing) & (counts > 0)
    return MonthlyQuantity(
        values=np.where(has_enough_days, values, math.nan),
        missing_days=missing_days,
        source=series.source,
        is_daily=not series.monthly,
    )


def _best(candidates: Sequence[MonthlyQuantity]) -> MonthlyQuantity:
    """Month by month, the first candidate that has enough days. If none has, it is the one that lacks the fewest."""
    values = np.array([candidate.values for candidate in candidates])  # (candidate, month)
    missing_days = np.array([candidate.missing_days for candidate in candidates])
    is_usable = ~np.isnan(values)
    has_a_value = is_usable.any(axis=0)
    chosen = np.where(has_a_value, is_usable.argmax(axis=0), missing_days.argmin(axis=0))

    months_given = np.bincount(chosen[has_a_value], minlength=len(candidates)).tolist()
    used = [index for index, count in enumerate(months_given) if count] or [0]
    source = candidates[used[0]].source
    for index in used[1:]:
        source += f"; in {counted(months_given[index], 'month')}, {candidates[index].source}"

    months = np.arange(len(chosen))
    return MonthlyQuantity(
        values=values[chosen, months],
        missing_days=missing_days[chosen, months],
        source=source,
        is_daily=any(candidates[index].is_daily for index in used),
    )


def _no_temperatures_error(all_series: Sequence[WeatherSeries], has_chosen_years: bool) -> CtoolError:
    """The error for files that give no mean temperature. It says so if they have a minimum or a maximum."""
    when = " in these years" if has_chosen_years else ""
    present = {series.quantity for series in all_series if len(series.dates)}
    if {"minimum", "maximum"} <= present:
        return CtoolError(
            f"no day or month{when} has both a minimum and a maximum temperature. Give both, or the mean."
        )
    for extreme, other in (("minimum", "maximum"), ("maximum", "minimum")):
        if extreme in present:
            return CtoolError(
                f"the files have the {extreme} temperature only{when}. Add the file with the {other}, or with the mean."
            )
    return CtoolError(
        f"the files have no temperatures{when}. Add the file that has them, or name the column of the mean with "
        "--temperature, or those of the minimum and maximum with --tmin and --tmax."
    )


def _doubt_several_stations(downloads: Sequence[Download], origin: Where, log: MessageLog) -> None:
    """Warn if the files name different stations, since their weather is joined as that of one place."""
    stations = dict.fromkeys(download.station for download in downloads)
    names = [quoted(station) for station in stations if station]
    if len(names) > 1:
        log.warn(origin, f"the files are of several stations: {', '.join(names)}.")


def _span(candidates: Mapping[str, Sequence[WeatherSeries]], years: tuple[int, int] | None) -> Months:
    """The months of the first to the last of the `years`, or else those that the series reach over. No weather yet."""
    if years:
        first_year, last_year = years
        return Months(np.arange(12 * first_year, 12 * (last_year + 1)), variables={})
    dates = np.concatenate([series.dates for of_a_quantity in candidates.values() for series in of_a_quantity])
    months = _month_of(dates)
    return Months(np.arange(months.min(), months.max() + 1), variables={})


def _check_temperatures(weather: Months, origin: Where, log: MessageLog) -> None:
    """Raise for a monthly mean that no place has, and warn if a year or more is all frost."""
    temperature = weather.variables["temperature"].values
    is_impossible = (temperature < _COLDEST_MONTH) | (temperature > _WARMEST_MONTH)
    if is_impossible.any():
        first = int(is_impossible.argmax())
        raise CtoolError(f"{weather.text(first)} would have a mean of {temperature[first]:.1f} °C. Check the unit.")
    is_all_frost = not np.isnan(temperature).all() and np.nanmax(temperature) < 0
    if is_all_frost and len(temperature) >= 12:
        log.warn(origin, "no month is above 0 °C. Check the unit.")


def months_of(
    downloads: Sequence[Download],
    wanted: Sequence[str],
    years: tuple[int, int] | None,
    most_missing: int,
    log: MessageLog,
) -> Months:
    """The monthly values of those `wanted` quantities that the files have. Raises if they have no temperature.

    `years` are the first and the last, and None stands for all that the files cover. A month that lacks more than
    `most_missing` days is NaN.
    """
    origin = Where(downloads[0].path)
    _doubt_several_stations(downloads, origin, log)
    all_series = [series for download in downloads for series in download.series]
    candidates = {quantity: candidates_for(quantity, all_series) for quantity in wanted}
    present = [quantity for quantity in candidates if candidates[quantity]]
    if "temperature" not in present:
        raise _no_temperatures_error(all_series, has_chosen_years=years is not None)
    for series in all_series:
        if series.quantity in wanted and series.quantity not in present:
            log.warn(series.where, f"{series.source} has no values, so the {series.quantity} is left out.")

    span = _span(candidates, years)
    variables = {}
    for quantity in present:
        variables[quantity] = _best([_by_month(series, span, most_missing) for series in candidates[quantity]])
    weather = replace(span, variables=variables)

    _check_temperatures(weather, origin, log)
    for quantity, variable in variables.items():
        doubt_yearly_sum(
            quantity, variable.values, source=variable.source, is_daily=variable.is_daily, where=origin, log=log
        )
    log.raise_errors()
    return weather


def _range_text(weather: Months, first: int, last: int) -> str:
    """The months from one position to another for a message: "2020-01 to 2020-03", or "2020-01" if they are one."""
    if first == last:
        return weather.text(first)
    return f"{weather.text(first)} to {weather.text(last)}"


def _trimmed(weather: Months, origin: Where, log: MessageLog) -> Months:
    """The weather from the first to the last month that has every quantity, with a warning of what that leaves out.

    If no month has every quantity, all are kept.
    """
    is_missing = np.isnan([variable.values for variable in weather.variables.values()])  # (quantity, month)
    complete = np.flatnonzero(~is_missing.any(axis=0)).tolist()
    if not complete:
        return weather
    first_kept = complete[0]
    last_kept = complete[-1]
    last = len(weather.months) - 1
    left_out = []
    if first_kept > 0:
        left_out.append(_range_text(weather, 0, first_kept - 1))
    if last_kept < last:
        left_out.append(_range_text(weather, last_kept + 1, last))
    if left_out:
        log.warn(origin, f"left out for too few days of some quantity: {' and '.join(left_out)}.")
    return weather.part(slice(first_kept, last_kept + 1))


def _gaps_text(weather: Months, quantity: str, gaps: Sequence[int]) -> str:
    """The message for a quantity that has too few days in the months at the positions `gaps`."""
    days = weather.days
    days_present = days - weather.variables[quantity].missing_days
    listed = gaps[:_MOST_MONTHS_LISTED]
    months = ", ".join(f"{weather.text(gap)} ({days_present[gap]} of {days[gap]} days)" for gap in listed)
    if len(gaps) > len(listed):
        months += f" and {counted(len(gaps) - len(listed), 'more month')}"
    leave_out = "" if quantity == "temperature" else f" --{quantity} none leaves it out."
    return (
        f"there are too few days of {quantity} in {months}. Add a file that has them, choose "
        f"other --years, take the --mean-year, or accept more gaps with --max-missing.{leave_out}"
    )


def without_gaps(weather: Months, trim: bool, origin: Where, log: MessageLog) -> Months:
    """The weather with a value of every quantity in every month. Raises if a month has too few days.

    With `trim`, such months at the start and at the end are left out instead, with a warning.
    """
    if trim:
        weather = _trimmed(weather, origin, log)
    for quantity, variable in weather.variables.items():
        gaps = np.flatnonzero(np.isnan(variable.values)).tolist()
        if gaps:
            log.error(origin, _gaps_text(weather, quantity, gaps))
    log.raise_errors()
    return weather


def with_oudin(weather: Months, latitude: float) -> Months:
    """The weather with PET estimated from its temperature and the latitude in degrees (Oudin et al. 2005)."""
    temperature = weather.variables["temperature"]
    mm_a_day = oudin(temperature.values, weather.month, latitude)
    source = f"from the temperature at latitude {latitude:g} (Oudin et al. 2005)"
    pet = replace(temperature, values=mm_a_day * weather.days, source=source)
    return replace(weather, variables=weather.variables | {"pet": pet})


def mean_year(weather: Months, origin: Where, log: MessageLog) -> dict[str, Array]:
    """By quantity, the twelve calendar months' means, each over the years in which that month has enough days."""
    means = {}
    for quantity, variable in weather.variables.items():
        is_usable = ~np.isnan(variable.values)
        calendar_months = weather.month[is_usable] - 1
        year_counts = np.bincount(calendar_months, minlength=12)
        if not year_counts.all():
            month = year_counts.argmin() + 1
            raise origin.error(f"no year has enough days of {quantity} in month {month}. Give more weather.")
        left_out = int((~is_usable).sum())
        if left_out:
            log.warn(origin, f"the mean {quantity} leaves out {counted(left_out, 'month')} with too few days.")
        sums = np.bincount(calendar_months, weights=variable.values[is_usable])
        means[quantity] = np.asarray(sums / year_counts, float)
    return means
