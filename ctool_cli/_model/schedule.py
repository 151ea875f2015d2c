"""Compiles lines of supply into the engine's events."""

from dataclasses import replace

import numpy as np

from .. import _calendar
from .._arrays import Array, Indices, Mask, distinct
from .._engine.system import Schedule
from .._frozen import frozen
from .description import Run, Supply
from .timeline import Timeline, in_years


@frozen
class _Channels:
    """Lines of supply, merged by product and slot. A slot stands for the dates that fall in the same step and year."""

    of_line: Indices  # [line]: its channel.
    product: Indices  # [channel]
    dates: Indices  # [channel, repeat]: when it is supplied. An average supply has a repeat for each year.


@frozen
class _Events:
    """Supply events, with the meanings that a `Schedule` gives these arrays."""

    channel: Indices
    inlet: Indices
    weight: Array


def outside(supply: Supply, timeline: Timeline) -> Mask:
    """For each line of supply, whether it is skipped because no step contains its date."""
    if supply.average:
        return np.zeros(len(supply.date), bool)
    return ~timeline.contains(supply.date)


def _in_each_year(dates: Indices, timeline: Timeline) -> Indices:
    """The dates of an average supply in each year of the run, as [date, year].

    Where the steps start after 1 January, an earlier date belongs to the end of those twelve months.
    """
    first_year, last_year = timeline.years
    by_year, _ = in_years(dates, np.arange(first_year, last_year + 2))
    repeats = by_year.T
    is_before_start = repeats[:, :1] < timeline.edges[0]
    return np.where(is_before_start, repeats[:, 1:], repeats[:, :-1])


def _slots(dates: Indices, average: bool, timeline: Timeline) -> tuple[Indices, Indices]:
    """Give one slot to those of the ascending `dates` that always fall in the same step and year.

    Returns each date's slot, and the first date of each slot as [slot, repeat].
    """
    repeats = _in_each_year(dates, timeline) if average else dates[:, None]
    changes_step = np.diff(timeline.step_of(repeats), axis=0).any(axis=1)
    changes_year = np.diff(_calendar.year_of(repeats[:, 0])) != 0
    starts_a_slot = np.concatenate([[True], changes_step | changes_year])
    return np.cumsum(starts_a_slot) - 1, repeats[starts_a_slot]


def _channels(run: Run, supply: Supply, lines: Indices | slice) -> _Channels:
    """The channels of these `lines` of the supply, of which there must be at least one."""
    product_count = len(run.model.products)
    dates, date_of_line = distinct(supply.date[lines])
    slot_of_date, slot_dates = _slots(dates, supply.average, run.timeline)
    keys, channel_of_line = distinct(slot_of_date[date_of_line] * product_count + supply.product[lines])
    return _Channels(of_line=channel_of_line, product=keys % product_count, dates=slot_dates[keys // product_count])


def _totals(channels: _Channels, owner: Indices, owners: int, amount: Array) -> Array:
    """Add up the lines' `amount` as [channel, owner]. `owner` says which of the `owners` each line belongs to."""
    cell = channels.of_line * owners + owner
    totals = np.bincount(cell, weights=amount, minlength=len(channels.product) * owners)
    return np.asarray(totals, float).reshape(-1, owners)


def schedule(run: Run, supply: Supply) -> Schedule:
    """The engine's events for a `supply` in the steps of a run. Amounts that come round again are stored once.

    Inlet p is the carbon of product p. With an isotope, as many inlets again follow for the products' isotope content.
    """
    timeline = run.timeline
    isotope = run.model.isotope
    product_count = len(run.model.products)
    inlets = product_count * (2 if isotope else 1)
    skipped = outside(supply, timeline)
    if skipped.all():
        none = np.zeros(0, np.int64)
        no_amounts = np.zeros((0, supply.owners))
        return Schedule(step=none, channel=none, inlet=none, weight=np.zeros(0), amounts=no_amounts, inlets=inlets)
    lines = np.flatnonzero(~skipped) if skipped.any() else slice(None)  # A slice spares copies of a long supply.
    channels = _channels(run, supply, lines)
    owner = supply.owner[lines]
    amounts = [_totals(channels, owner, supply.owners, supply.amount[lines])]

    step = timeline.step_of(channels.dates)  # [channel, repeat]
    is_in_run = step < timeline.steps
    channel, _ = np.nonzero(is_in_run)
    carbon = _Events(channel, inlet=channels.product[channel], weight=np.ones(len(channel)))
    events = [carbon]
    if isotope:
        modern = replace(carbon, inlet=carbon.inlet + product_count)  # One unit of isotope for each unit of carbon.
        if isotope.radioactive and run.steady:
            events.append(modern)
        elif supply.content is not None:  # The lines' own isotope amounts are a second set of channels.
            amounts.append(_totals(channels, owner, supply.owners, supply.amount[lines] * supply.content[lines]))
            events.append(replace(modern, channel=channel + len(channels.product)))
        elif run.atmosphere:
            years = _calendar.year_of(channels.dates[is_in_run])
            events.append(replace(modern, weight=run.atmosphere.content(years)))

    steps = np.tile(step[is_in_run], len(events))
    order = np.argsort(steps, kind="stable")
    return Schedule(
        step=steps[order],
        channel=np.concatenate([each.channel for each in events])[order],
        inlet=np.concatenate([each.inlet for each in events])[order],
        weight=np.concatenate([each.weight for each in events])[order],
        amounts=np.concatenate(amounts),
        inlets=inlets,
    )
