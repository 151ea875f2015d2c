"""The weather of `--weather`: downloads, read as `ctool weather` reads them, in place of the study's own table."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Indices
from .._errors import CtoolError, InputError, MessageLog, Messages, Where, counted, messages_of
from .._field.weather import months, reading

MEAN_YEAR = -1
"""Stands in place of the year in weather that has no years, and so is one mean year."""
_MOST_MISSING_DAYS = 10  # In one month.
_REMEDY = "--weather: those options are of 'ctool weather'. Run that with them, and give its table here."


class MonthlyWeather(NamedTuple):
    """The months of one station, in order and without gaps. Each array has an item for each month."""

    year: Indices  # `MEAN_YEAR` if the files have no years.
    month: Indices  # From 1 to 12.
    values: Array  # [month, quantity]: °C, and mm of rain and PET. NaN for a quantity that the files lack.


def _read_months(paths: Sequence[Path], log: MessageLog) -> MonthlyWeather:
    """Reads the files with the default options of `ctool weather`, and notes how they were understood."""
    origin = Where(paths[0])
    downloads = [reading.read_download(path, reading.ReadingOptions(), log) for path in paths]
    if len({download.has_years for download in downloads}) > 1:
        raise origin.error("one of the weather files has no years, so it is a mean year. Give it alone.")

    monthly = months.months_of(downloads, list(months.COLUMNS), None, _MOST_MISSING_DAYS, log)
    if downloads[0].has_years:
        monthly = months.without_gaps(monthly, True, origin, log)
        year = monthly.year
        month = monthly.month
        values = {name: variable.values for name, variable in monthly.variables.items()}
        period = f"{counted(len(month), 'month')}, {monthly.text(0)} to {monthly.text(-1)}"
    else:
        year = np.full(12, MEAN_YEAR)
        month = np.arange(1, 13)
        values = months.mean_year(monthly, origin, log)
        period = "a mean year"

    sources = "; ".join(f"the {name} is {variable.source}" for name, variable in monthly.variables.items())
    layouts = " and ".join(dict.fromkeys(download.layout for download in downloads))
    log.note(origin, f"the weather is read as {layouts}, for {period}: {sources}.")
    lacking = np.full(len(month), math.nan)
    columns = [values.get(name, lacking) for name in months.COLUMNS]
    return MonthlyWeather(year, month, np.column_stack(columns))


def monthly_weather(paths: Sequence[Path], log: MessageLog) -> MonthlyWeather:
    """The months of the downloads. Raises their faults, and says which command has any option that those advise."""
    weather_log = MessageLog()
    try:
        weather = _read_months(paths, weather_log)
        weather_log.raise_errors()
    except CtoolError as error:
        faults = Messages([*weather_log.errors, *messages_of(error)])
        names_an_option = any("--" in fault.cause for fault in faults)
        remedies = [_REMEDY] if names_an_option else []
        raise InputError(*faults, *remedies) from None
    log.adopt(weather_log)
    return weather
