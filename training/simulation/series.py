"""One simulated series."""

from typing import NamedTuple

import numpy as np

from chaintree.learn.features.durations import DAY, WEEK
from training.simulation import events, processes, quantities, seasons
from training.simulation.draws import Draws, Floats, Times


class Series(NamedTuple):
    values: Floats  # NaN where there is no row
    is_open: np.ndarray
    notable: list[int]  # the ticks at which something happened


def simulate(draw: Draws, times: Times) -> Series:
    # Some series are chance about a fixed level, and some walk at random, as prices do.
    kind, share = draw.random(), 0.09 if times.year > 20 else 0.04
    is_steady, is_walk = kind < share, kind > 1 - 0.6 * share
    if is_steady or is_walk:
        plain = processes.shocks(draw, times.count)
        signal = np.cumsum(plain) if is_walk else plain
    else:
        plain = processes.irregular(draw, times)
        signal = plain + _trends(draw, times)
    if not is_walk and (not is_steady or draw.chance(0.5)):
        signal = signal + _seasons(draw, times, plain)
    values = quantities.quantity(draw, signal)
    unit = np.abs(np.diff(values)).mean() / np.abs(np.diff(signal)).mean()
    story = events.Story(draw, times, values, unit)
    if not is_steady or draw.chance(0.3):
        events.shifts(story)
    if draw.chance(0.3) and not is_walk:
        events.bursts(story)
    if times.seconds in (DAY, WEEK) and draw.chance(0.45) and not is_walk:
        events.holidays(story)
    if draw.chance(0.2):
        events.episode(story)
    if story.is_positive and draw.chance(0.07 if times.year < 20 else 0.17):
        story.values = quantities.counts(draw, story.values)
    if story.is_positive and draw.chance(0.06):
        events.closures(story)
    story.values = quantities.measured(draw, times, story.values)
    if draw.chance(0.1):
        events.gaps(story)
    is_open = events.opening_hours(draw, times)
    return Series(np.where(is_open, story.values, np.nan), is_open, story.notable)


def _trends(draw: Draws, times: Times) -> Floats:
    found = np.zeros(times.count)
    if draw.chance(0.72 if times.year < 20 else 0.4 if times.is_slow else 0.22):
        found += processes.trend(draw, times)
    if draw.chance(0.06 if times.is_slow else 0.03):
        found += processes.saturation(draw, times)
    return found


def _seasons(draw: Draws, times: Times, plain: Floats) -> Floats:
    found, short = np.zeros(times.count), times.short
    if times.seconds < DAY and short > 1:
        if draw.chance(0.85):
            daily = seasons.days_and_weeks(draw, times)
            found += (
                (draw.size(0.3, 40) if draw.chance(0.6) else draw.size(4, 150))
                * daily
                * (short / 24) ** 0.3
            )
            if draw.chance(0.4):  # the busy hours are the noisy ones
                found += plain * (np.exp(draw.uniform(0.1, 0.6) * np.clip(daily, -2, 2)) - 1) / 2
    elif short > 1 and times.seconds != WEEK and draw.chance(0.72):
        found += draw.size(0.15, 10) * seasons.cycle(draw, times, short)
    if times.seconds in (DAY, WEEK) and draw.chance(0.55):
        found += draw.size(0.3, 9) * seasons.year(draw, times)
    if times.seconds in (DAY, WEEK) and draw.chance(0.12):
        found += seasons.month(draw, times)
    return found
