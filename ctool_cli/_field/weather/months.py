"""Monthly values from the series of one or more weather files."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ... import _calendar
from ..._arrays import Array, Indices, Mask
from ..._errors import CtoolError, MessageLog, Where, counted, quoted
from ..._frozen import frozen
from ..._setups.series.quantities import PET_OF_A_PAN
from ..sun import oudin
from .limits import doubt_yearly_sum
from .reading import Download, WeatherSeries

COLUMNS = {"temperature": "temperature_C", "rain": "rain_mm", "pet": "pet_mm"}
_MONTHLY_TEMPERATURES = (-60, 42)


@frozen
class Variable:
    """One quantity in each month of a span."""

    values: Array  # NaN in a month with too few days.
    missing_days: Indices
    source: str
    is_daily: bool


@frozen
class Months:
    months: Indices  # Counted from January of year 0.
    variables: dict[str, Variable]

    @property
    def year(self) -> Indices:
        return self.months // 12

    @property
    def month(self) -> Indices:
        return self.months % 12 + 1

    @property
    def days(self) -> Indices:
        return _calendar.month_length(self.year, self.month)

    def text(self, position: int) -> str:
        return f"{self.year[position]}-{self.month[position]:02d}"

    def part(self, chosen: slice) -> "Months":
        return Months(
            self.months[chosen],
            {
                name: replace(each, values=each.values[chosen], missing_days=each.missing_days[chosen])
                for name, each in self.variables.items()
            },
        )


def _month_of(dates: Indices) -> Indices:
    year, month, _ = _calendar.from_date(dates)
    return 12 * year + month - 1


def _joined(parts: Sequence[WeatherSeries]) -> WeatherSeries:
    """The files' values of one quantity. They may overlap where they agree."""
    dates, values = np.concatenate([part.dates for part in parts]), np.concatenate([part.values for part in parts])
    files = np.repeat(np.arange(len(parts)), [len(part.dates) for part in parts])
    days, first, position = np.unique(dates, return_index=True, return_inverse=True)
    for row in np.flatnonzero(np.abs(values - values[first][position]) > 1e-9)[:1].tolist():
        raise parts[files[row]].where.error(
            f"the {parts[0].quantity} of {_calendar.date_text(dates[row])} is another than in "
            f"{parts[files[first[position[row]]]].where}. Give the files of one station, without overlap."
        )
    return replace(parts[0], dates=days, values=values[first], source="; ".join(dict.fromkeys(p.source for p in parts)))


def _midpoints(low: WeatherSeries, high: WeatherSeries) -> WeatherSeries:
    dates, of_low, of_high = np.intersect1d(low.dates, high.dates, return_indices=True)
    values = (low.values[of_low] + high.values[of_high]) / 2
    return replace(
        low, quantity="temperature", dates=dates, values=values, source=f"the mean of {low.source} and {high.source}"
    )


def _from_a_pan(pan: WeatherSeries) -> WeatherSeries:
    source = f"{PET_OF_A_PAN} of the pan evaporation {pan.source}"
    return replace(pan, quantity="pet", values=PET_OF_A_PAN * pan.values, source=source)


def _variable(series: WeatherSeries, span: Months, most_missing: int) -> Variable:
    """The mean of the days present; for rain and PET, times the days of the month."""
    position = _month_of(series.dates) - span.months[0]
    inside = (position >= 0) & (position < len(span.months))
    count = np.bincount(position[inside], minlength=len(span.months))
    means = np.bincount(position[inside], series.values[inside], len(span.months)) / np.maximum(count, 1)
    missing = np.where(count, 0, span.days) if series.monthly else span.days - count
    totals = means * span.days if series.quantity != "temperature" and not series.monthly else means
    values = np.where((missing <= most_missing) & (count > 0), totals, math.nan)
    return Variable(values, missing, series.source, not series.monthly)


def _best(options: Sequence[Variable]) -> Variable:
    """Month by month, the first that has enough days."""
    values, missing = np.array([each.values for each in options]), np.array([each.missing_days for each in options])
    usable = ~np.isnan(values)
    chosen = np.where(usable.any(axis=0), usable.argmax(axis=0), missing.argmin(axis=0))
    months, counts = np.arange(len(chosen)), np.bincount(chosen[usable.any(axis=0)], minlength=len(options))
    used = [(each, count) for each, count in zip(options, counts.tolist(), strict=True) if count] or [(options[0], 0)]
    source = used[0][0].source + "".join(f"; in {counted(count, 'month')}, {each.source}" for each, count in used[1:])
    return Variable(values[chosen, months], missing[chosen, months], source, any(each.is_daily for each, _ in used))


def _candidates(downloads: Sequence[Download], quantity: str) -> list[WeatherSeries]:
    """The series that may give a quantity, the best first."""

    def joined(name: str, monthly: bool) -> WeatherSeries | None:
        parts = [
            s for each in downloads for s in each.series if (s.quantity, s.monthly) == (name, monthly) and len(s.dates)
        ]
        return _joined(parts) if parts else None

    found = [joined(quantity, monthly) for monthly in (False, True)]
    for monthly in (False, True) if quantity == "pet" else ():
        pan = joined("pan", monthly)
        found.append(_from_a_pan(pan) if pan else None)
    for monthly in (False, True) if quantity == "temperature" else ():
        low, high = joined("minimum", monthly), joined("maximum", monthly)
        found.append(_midpoints(low, high) if low and high else None)
    return [series for series in found if series and len(series.dates)]


def _no_temperatures(downloads: Sequence[Download], when: str) -> CtoolError:
    there = {series.quantity for download in downloads for series in download.series if len(series.dates)}
    for extreme, other in (("minimum", "maximum"), ("maximum", "minimum")):
        if extreme in there:
            return CtoolError(
                f"the files have the {extreme} temperature only{when}. Add the file with the {other}, or with the mean."
            )
    return CtoolError(
        f"the files have no temperatures{when}. Add the file that has them, or name the column of the mean with "
        "--temperature, or those of the minimum and maximum with --tmin and --tmax."
    )


def months_of(
    downloads: Sequence[Download],
    wanted: Sequence[str],
    years: tuple[int, int] | None,
    most_missing: int,
    log: MessageLog,
) -> Months:
    """The `wanted` quantities that are there, over the `years` or else all months that any of them touches."""
    stations = list(dict.fromkeys(each.station for each in downloads if each.station))
    if len(stations) > 1:
        log.warn(Where(downloads[0].path), f"the files are of several stations: {', '.join(map(quoted, stations))}.")
    candidates = {name: found for name in wanted if (found := _candidates(downloads, name))}
    if "temperature" not in candidates:
        raise _no_temperatures(downloads, " in these years" if years else "")
    for download in downloads:
        for series in download.series:
            if series.quantity in wanted and series.quantity not in candidates:
                log.warn(series.where, f"{series.source} has no values, so the {series.quantity} is left out.")
    touched = np.concatenate([_month_of(series.dates) for found in candidates.values() for series in found])
    span = Months(
        np.arange(12 * years[0], 12 * years[1] + 12) if years else np.arange(touched.min(), touched.max() + 1), {}
    )
    variables = {name: _best([_variable(s, span, most_missing) for s in found]) for name, found in candidates.items()}
    temperature = variables["temperature"].values
    for position in np.flatnonzero((temperature < _MONTHLY_TEMPERATURES[0]) | (temperature > _MONTHLY_TEMPERATURES[1]))[
        :1
    ]:
        raise CtoolError(f"{span.text(position)} would have a mean of {temperature[position]:.1f} °C. Check the unit.")
    if not np.isnan(temperature).all() and np.nanmax(temperature) < 0 and len(temperature) >= 12:
        log.warn(Where(downloads[0].path), "no month is above 0 °C. Check the unit.")
    for name, variable in variables.items():
        doubt_yearly_sum(name, variable.values, variable.source, variable.is_daily, Where(downloads[0].path), log)
    log.raise_errors()
    return replace(span, variables=variables)


def _incomplete(found: Months) -> Mask:
    return np.asarray(np.isnan([each.values for each in found.variables.values()]).any(axis=0))


def without_gaps(found: Months, trim: bool, origin: Where, log: MessageLog) -> Months:
    """Refuses a month with too few days. With `trim`, those before the first sound one and after the last are cut."""
    sound = np.flatnonzero(~_incomplete(found))
    if trim and len(sound) and sound[-1] + 1 - sound[0] < len(found.months):
        cut = [(0, sound[0] - 1), (sound[-1] + 1, len(found.months) - 1)]
        spans = [" to ".join(dict.fromkeys(map(found.text, ends))) for ends in cut if ends[0] <= ends[1]]
        log.warn(origin, f"left out for too few days of some quantity: {' and '.join(spans)}.")
        found = found.part(slice(sound[0], sound[-1] + 1))
    for name, variable in found.variables.items():
        lacking = np.flatnonzero(np.isnan(variable.values)).tolist()
        if lacking:
            listed = [
                f"{found.text(i)} ({found.days[i] - variable.missing_days[i]} of {found.days[i]} days)"
                for i in lacking[:6]
            ]
            more = f" and {counted(len(lacking) - 6, 'more month')}" if len(lacking) > 6 else ""
            leave_out = "" if name == "temperature" else f" --{name} none leaves it out."
            log.error(
                origin,
                f"there are too few days of {name} in {', '.join(listed)}{more}. Add a file that has them, choose "
                f"other --years, take the --mean-year, or accept more gaps with --max-missing.{leave_out}",
            )
    log.raise_errors()
    return found


def with_oudin(found: Months, latitude: float) -> Months:
    temperature = found.variables["temperature"]
    values = oudin(temperature.values, found.month, latitude) * found.days
    pet = replace(
        temperature, values=values, source=f"from the temperature at latitude {latitude:g} (Oudin et al. 2005)"
    )
    return replace(found, variables=found.variables | {"pet": pet})


def mean_year(found: Months, origin: Where, log: MessageLog) -> dict[str, Array]:
    """Each calendar month's mean over the years in which it has enough days."""
    means = {}
    for name, variable in found.variables.items():
        usable = ~np.isnan(variable.values)
        counts = np.bincount(found.month[usable] - 1, minlength=12)
        if not counts.all():
            raise origin.error(f"no year has enough days of {name} in month {counts.argmin() + 1}. Give more weather.")
        if not usable.all():
            log.warn(origin, f"the mean {name} leaves out {counted(int((~usable).sum()), 'month')} with too few days.")
        means[name] = np.asarray(np.bincount(found.month[usable] - 1, variable.values[usable]) / counts, float)
    return means
