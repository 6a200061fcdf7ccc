"""A series' clock: from a row's time to its tick, and back.

Ticks follow the local wall clock, as habits do, so 8:00 stays in phase across daylight saving.
Each series has its own phase, so one shop's weeks may end on Friday and another's on Sunday.
"""

import math

from chaintree.learn.features.durations import DAY, HOUR, MINUTE, WEEK
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import F8, I8, Record
from chaintree.learn.series.time.gregorian import days_in, first_day, month_and_day
from chaintree.learn.series.time.grid import Grid

PHASE_MEMORY = 32
# Jittered times are shown at the roundest time within this many mean deviations of their mean.
JITTER_REACH = 2.5
ROUND_SECONDS = (float(DAY), float(HOUR), 15.0 * MINUTE, 5.0 * MINUTE, float(MINUTE), 1.0, 0.001)
MONTH_END = 31


class Clock(Record):
    rows: I8
    phase: F8  # of its times on the grid, in steps
    jitter: F8  # their mean distance from it
    shift: F8  # the phase in seconds, rounded as far as the jitter allows
    day: I8  # of the month, where the step is in months
    # Of the latest row:
    tick: I8
    wall: F8
    instant: F8
    has_offset: I8
    offset: F8  # from UTC, in seconds
    offset_since: F8
    earlier_offset: F8


@kernel
def wall_time(clock: Clock, given: float, offset: float) -> float:
    """A row's time on its series' wall clock. `offset` is NaN if the row states none.

    An offset that changes by an hour, seldom, is daylight saving. Any other change is only another
    way to write the time.
    """
    if math.isnan(offset) or not clock.has_offset:
        return given
    instant = given - offset
    is_summer_time = abs(offset - clock.offset) <= HOUR and abs(instant - clock.offset_since) > WEEK
    if is_summer_time:
        return given
    return instant + (clock.offset if instant >= clock.offset_since else clock.earlier_offset)


@kernel
def position(grid: Grid, wall: float) -> float:
    """In steps, with a fraction."""
    if not grid.months:
        return wall / grid.seconds
    month, _ = month_and_day(math.floor(wall / DAY))
    return (month + (wall / DAY - first_day(month)) / days_in(month)) / grid.months


@kernel
def tick_of(grid: Grid, phase: float, wall: float) -> int:
    return math.floor(position(grid, wall) - phase + 0.5)


@kernel
def time_of(grid: Grid, clock: Clock, tick: int) -> float:
    """The wall time of a tick."""
    if not grid.months:
        return tick * grid.seconds + clock.shift
    days = math.floor(clock.wall / DAY)
    month = month_and_day(days)[0] + (tick - clock.tick) * grid.months
    return (first_day(month) + min(clock.day, days_in(month)) - 1 - days) * DAY + clock.wall


@kernel
def start(grid: Grid, clock: Clock, shared_phase: float, wall: float) -> None:
    """Take the phase of this time. Within half a step of the shared one, ticks are comparable."""
    tick = tick_of(grid, shared_phase, wall)
    clock.rows, clock.jitter, clock.day = 0, 0.0, MONTH_END
    clock.phase, clock.shift = position(grid, wall) - tick, wall - tick * grid.seconds
    clock.tick, clock.wall = tick, wall


@kernel
def move(grid: Grid, clock: Clock, tick: int, wall: float, instant: float, zoned: bool) -> None:
    """Make this the latest row."""
    offset = wall - instant
    if zoned and (not clock.has_offset or abs(offset - clock.offset) >= 1.0):
        offset = math.floor(offset + 0.5)
        clock.earlier_offset = clock.offset if clock.has_offset else offset
        clock.has_offset, clock.offset, clock.offset_since = 1, offset, instant
    clock.rows += 1
    clock.tick, clock.wall, clock.instant = tick, wall, instant
    if grid.months:
        month, day = month_and_day(math.floor(wall / DAY))
        clock.day = max(clock.day, day) if day == days_in(month) else day
    elif clock.jitter > 0 or abs(wall - time_of(grid, clock, tick)) > 1e-4:
        _follow_jitter(grid, clock, position(grid, wall) - tick - clock.phase)


@kernel
def _follow_jitter(grid: Grid, clock: Clock, deviation: float) -> None:
    rate = 1.0 / min(clock.rows, PHASE_MEMORY)
    clock.phase += rate * deviation
    clock.jitter += rate * (abs(deviation) - clock.jitter)
    mean, reach = clock.phase * grid.seconds, min(JITTER_REACH * clock.jitter, 0.4) * grid.seconds
    for unit in ROUND_SECONDS:
        clock.shift = math.floor(mean / unit + 0.5) * unit
        if abs(clock.shift - mean) <= reach:
            return
