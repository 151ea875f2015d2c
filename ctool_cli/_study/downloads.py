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
"""The year of the months of a mean year."""
_MOST_MISSING_DAYS = 10
_REMEDY = "--weather: those options are of 'ctool weather'. Run that with them, and give its table here."


class MonthlyWeather(NamedTuple):
    year: Indices
    month: Indices  # From 1.
    values: Array  # [month, quantity]: °C, and mm of rain and PET. NaN for what the files lack.


def _read(paths: Sequence[Path], log: MessageLog) -> MonthlyWeather:
    options, origin = reading.ReadingOptions(), Where(paths[0])
    downloads = [reading.read_download(path, options, log) for path in paths]
    if len({download.has_years for download in downloads}) > 1:
        raise origin.error("one of the weather files has no years, so it is a mean year. Give it alone.")
    found = months.months_of(downloads, list(months.COLUMNS), None, _MOST_MISSING_DAYS, log)
    if downloads[0].has_years:
        found = months.without_gaps(found, True, origin, log)
        year, month = found.year, found.month
        values = {name: variable.values for name, variable in found.variables.items()}
        period = f"{counted(len(month), 'month')}, {found.text(0)} to {found.text(-1)}"
    else:
        year, month = np.full(12, MEAN_YEAR), np.arange(1, 13)
        values, period = months.mean_year(found, origin, log), "a mean year"
    sources = "; ".join(f"the {name} is {variable.source}" for name, variable in found.variables.items())
    layouts = " and ".join(dict.fromkeys(download.layout for download in downloads))
    log.note(origin, f"the weather is read as {layouts}, for {period}: {sources}.")
    lacking = np.full(len(month), math.nan)
    return MonthlyWeather(year, month, np.column_stack([values.get(name, lacking) for name in months.COLUMNS]))


def monthly_weather(paths: Sequence[Path], log: MessageLog) -> MonthlyWeather:
    """The months of the downloads. A fault whose remedy is an option says which command has that option."""
    own = MessageLog()
    try:
        rows = _read(paths, own)
        own.raise_errors()
    except CtoolError as error:
        faults = Messages([*own.errors, *messages_of(error)])
        names_an_option = any("--" in fault.cause for fault in faults)
        raise InputError(*faults, *([_REMEDY] if names_an_option else [])) from None
    log.adopt(own)
    return rows
