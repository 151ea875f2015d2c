"""Compiles lines of supply into the engine's events."""

import numpy as np

from .. import _calendar
from .._arrays import Indices, Mask, distinct
from .._engine.system import Schedule
from .description import Run, Supply
from .timeline import Timeline, in_years


def outside(supply: Supply, timeline: Timeline) -> Mask:
    """The lines that are skipped because no step contains their date."""
    if supply.average:
        return np.zeros(len(supply.date), bool)
    return (supply.date < int(timeline.edges[0])) | (supply.date >= int(timeline.edges[-1]))


def _occasions(dates: Indices, average: bool, timeline: Timeline) -> tuple[Indices, Indices]:
    """Dates in the same step and year share a slot. Returns each date's slot, and the dates as [slot, repeat].

    An average date comes once for each year of the run. Where the steps start after 1 January, an earlier date
    belongs to the end of those twelve months.
    """
    every = dates[:, None]
    if average:
        first, last = timeline.years
        every = in_years(dates, np.arange(first, last + 2))[0].T
        every = np.where(every[:, :1] < timeline.edges[0], every[:, 1:], every[:, :-1])
    differs = np.diff(timeline.step_of(every), axis=0).any(axis=1) | (np.diff(_calendar.year_of(every[:, 0])) != 0)
    fresh = np.concatenate([[True], differs])
    return np.cumsum(fresh) - 1, every[fresh]


def schedule(run: Run, supply: Supply) -> Schedule:
    """A channel is one product in one slot. Its amounts are stored once, however often the slot comes round."""
    timeline, isotope, products = run.timeline, run.model.isotope, len(run.model.products)
    inlets = products * (2 if isotope else 1)
    skipped = outside(supply, timeline)
    lines = np.flatnonzero(~skipped) if skipped.any() else slice(None)
    dates, date_of_line = distinct(supply.date[lines])
    if not len(dates):
        return Schedule(dates, dates, dates, np.zeros(0), np.zeros((0, supply.owners)), inlets)
    slot, slot_dates = _occasions(dates, supply.average, timeline)
    keys, channel_of_line = distinct(slot[date_of_line] * products + supply.product[lines])
    cell = channel_of_line * supply.owners + supply.owner[lines]
    totals = [supply.amount[lines]]

    when = slot_dates[keys // products]
    step = timeline.step_of(when)
    inside = step < timeline.steps
    channel = np.nonzero(inside)[0]
    events = [(channel, keys[channel] % products, np.ones(len(channel)))]
    if isotope:
        _, product, ones = events[0]
        if isotope.radioactive and run.steady:
            events.append((channel, product + products, ones))
        elif supply.content is not None:
            totals.append(supply.amount[lines] * supply.content[lines])
            events.append((channel + len(keys), product + products, ones))
        elif run.atmosphere:
            events.append((channel, product + products, run.atmosphere.content(_calendar.year_of(when[inside]))))

    steps = np.tile(step[inside], len(events))
    order = np.argsort(steps, kind="stable")
    channels, inlet, weight = (np.concatenate(part)[order] for part in zip(*events, strict=True))
    amounts = np.concatenate([np.bincount(cell, total, len(keys) * supply.owners) for total in totals], dtype=float)
    return Schedule(steps[order], channels, inlet, weight, amounts.reshape(-1, supply.owners), inlets)
