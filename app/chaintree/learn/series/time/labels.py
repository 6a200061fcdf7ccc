"""The times that a forecast's steps are given: on the right dates, and with the right offsets."""

import math
from collections.abc import Iterator
from itertools import count, islice, takewhile
from typing import Any

import numpy as np

from chaintree.learn.features.durations import DAY, HALF_MONTH, Duration
from chaintree.learn.numerics.records import Floats
from chaintree.learn.series.time import month_days
from chaintree.learn.series.time.local_time import LocalTime
from chaintree.learn.series.time.zones import LocalClock

END_OF_TIME = 253_402_300_800  # of the year 9999
START_OF_TIME = -62_135_596_800
# Fewer dates than this may fit a rule by chance.
LEAST_DATES = 4
# A monthly series keeps to the model's rule if its latest date is within so many days of it.
NEAR_DAYS = 3


def on_the_clock(
    walls: list[float], step: float, clock: LocalClock, after: float
) -> Iterator[float]:
    """Future walls without the hour that the clock skips, and with the one that it repeats twice.

    `after` is the latest instant that is past, if it lies in a repeated hour.
    """
    # From within an hour's first pass, its second is still to come.
    earlier = (walls[0] - step * back for back in count(1))
    doubled = takewhile(lambda wall: len(clock.instants(wall)) == 2, earlier)
    is_within = abs(clock.instant(walls[0]) - after) < DAY
    pairs = [(clock.instants(wall)[1], wall) for wall in doubled] if is_within else []
    pairs += [(instant, wall) for wall in walls for instant in clock.instants(wall)]
    last = walls[-1]
    while len(clock.instants(last + step)) == 2:  # the first pass ends before the second begins
        last += step
        pairs += [(instant, last) for instant in clock.instants(last)]
    first = after if pairs and after < max(pairs)[0] else -math.inf
    yield from (wall for instant, wall in sorted(pairs) if instant > first)
    later = (last + step * ahead for ahead in count(1))
    yield from filter(clock.instants, later)


def future_walls(walls: Floats, steps: int, step: float, clock: LocalClock, after: float) -> Floats:
    """`on_the_clock` for each series."""
    found, rows = walls[:, :steps].copy(), dict[bytes, list[float]]()
    for number in np.flatnonzero(np.isnan(_steady_offsets(walls, clock)).any(axis=1)).tolist():
        if (key := walls[number].tobytes()) not in rows:  # most series share their times
            rows[key] = list(
                islice(on_the_clock(walls[number].tolist(), step, clock, after), steps)
            )
        found[number] = rows[key]
    return found


def with_offsets(
    walls: Floats, clock: LocalClock, after: float, is_future: bool
) -> tuple[Floats, Floats]:
    """The walls, of which a skipped one is moved on, and the offset that holds at each."""
    walls, offsets = walls.copy(), _steady_offsets(walls, clock)
    for number in np.flatnonzero(np.isnan(offsets).any(axis=1)).tolist():
        previous = after
        for place in np.flatnonzero(np.isnan(offsets[number])).tolist():
            wall = float(walls[number, place])
            instants = clock.instants(wall) or (clock.instant(wall),)
            if is_future:
                instant = previous = next(
                    (each for each in instants if each > previous), instants[0]
                )
            else:  # the history holds the later of an hour's two values
                instant = instants[0] if instants[0] <= after < instants[-1] else instants[-1]
            offsets[number, place] = clock.offset_at(instant)
            walls[number, place] = instant + offsets[number, place]
    return walls, offsets


def on_their_dates(walls: Floats, latest: Floats, step: Duration, local: LocalTime) -> Floats:
    """Steps of months or half months, moved to the days that the rows keep to.

    `latest` is the time of each series' latest row.
    """
    is_half, dates = step == HALF_MONTH, local.dates
    if is_half and local.buckets:
        buckets = local.buckets
        return _mapped(walls, lambda wall: buckets.start(buckets.number(wall + step.seconds / 2)))
    if (
        not walls.size
        or len(dates) < (2 if is_half else LEAST_DATES)
        or not (is_half or step.months)
    ):
        return walls
    if not is_half and month_days.keeps_one_date(dates):
        return walls
    calendars = [month_days.is_weekend, *[local.occasions[True].is_off] * bool(local.almanac.codes)]
    pattern = month_days.pattern_of(tuple(dates), 1 + is_half, calendars)
    if not is_half and (pattern.share < month_days.LEAST_SHARE or pattern.rules[0].kind == "date"):
        return walls
    time_of_day, days = latest[:, None] % DAY, latest // DAY
    moved = _mapped(np.round((walls - time_of_day) / DAY), pattern.nearest) * DAY + time_of_day
    keeps_to_it = is_half | (np.abs(_mapped(days, pattern.nearest) - days) <= NEAR_DAYS)
    return np.where(keeps_to_it[:, None], moved, walls)


def iso_times(walls: Floats, offsets: Floats, is_daily: bool) -> list[list[str]]:
    """`offsets` are NaN for none, and whole days that have none are dates."""
    milliseconds = np.round(1000 * np.clip(walls, START_OF_TIME, END_OF_TIME - 1)).astype(np.int64)
    times, spelled = [], dict[tuple[bytes, bytes], list[str]]()
    for row, own in zip(milliseconds, offsets, strict=True):
        if (key := (row.tobytes(), own.tobytes())) not in spelled:  # most series share their times
            is_date = is_daily and np.isnan(own).all() and not (row % (1000 * DAY)).any()
            unit: Any = "D" if is_date else "ms" if (row % 1000).any() else "s"
            texts = np.datetime_as_string(row.astype("datetime64[ms]"), unit).tolist()
            suffixes = [_iso_offset(offset) for offset in own.tolist()]
            spelled[key] = list(
                map(str.__add__, texts, suffixes * (len(texts) // max(len(own), 1)))
            )
        times.append(list(spelled[key]))
    return times


def _iso_offset(offset: float) -> str:
    if offset != offset:
        return ""
    hours, minutes = divmod(round(abs(offset) / 60), 60)
    return f"{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}"


def _steady_offsets(walls: Floats, clock: LocalClock) -> Floats:
    """NaN on the days around a change."""

    def steady(day: float) -> float:
        before, after = clock.offset_at((day - 1) * DAY), clock.offset_at((day + 2) * DAY)
        return before if before == after else math.nan

    return _mapped(walls // DAY, steady)


def _mapped(numbers: Floats, function: Any) -> Floats:
    distinct, places = np.unique(numbers, return_inverse=True)
    return np.array(list(map(function, distinct.tolist())), float)[places].reshape(numbers.shape)
