"""A series' clock: from a row's time to its tick, and back.

Ticks follow the local wall clock, as habits do, so 8:00 stays in phase across daylight saving.
Each series has its own phase, so one shop's weeks may end on Friday and another's on Sunday.
"""

import math

from chaintree.learn.features.durations import DAY, HOUR, MINUTE, WEEK
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import F8, I8, Record
from chaintree.learn.series.time.gregorian import THURSDAY, days_in, first_day, month_and_day
from chaintree.learn.series.time.grid import Grid

PHASE_MEMORY = 32
# Jittered times are shown at the roundest time within this many mean deviations of their mean.
JITTER_REACH = 2.5
ROUND_SECONDS = (float(DAY), float(HOUR), 15.0 * MINUTE, 5.0 * MINUTE, float(MINUTE), 1.0, 0.001)
MONTH_END = 31
# Counted from January as 0.
MARCH, OCTOBER, CHANGING_MONTHS = 2, 9, (2, 3, 8, 9, 10)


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
    """A row's time on its series' wall clock, which is the same however the instant is written.

    `offset` is NaN if the row states none.
    """
    if math.isnan(offset) or not clock.has_offset:
        return given
    instant = given - offset
    return instant + (clock.offset if instant >= clock.offset_since else clock.earlier_offset)


@kernel
def takes_offset(clock: Clock, offset: float, instant: float) -> bool:
    """Whether a row's offset is the series' first, or shows that the clocks have changed.

    They change by an hour at most, seldom, and in spring or autumn. Any other offset is only
    another way to write the time. That is most often UTC, so a change to it or from it is believed
    only on the day when the clocks of London and Lisbon make it.
    """
    if not clock.has_offset:
        return True
    is_seldom = instant - clock.offset_since > WEEK or clock.offset == clock.earlier_offset
    if not (1 <= abs(offset - clock.offset) <= HOUR and is_seldom and instant > clock.instant):
        return False
    since, until = math.floor(clock.instant / DAY), math.floor(instant / DAY)
    last_month = month_and_day(until)[0]
    for month in range(max(month_and_day(since)[0], last_month - 12), last_month + 1):
        if offset != 0 and clock.offset != 0:
            if month % 12 in CHANGING_MONTHS:
                return True
        elif month % 12 == (MARCH if offset > clock.offset else OCTOBER):
            last = first_day(month + 1) - 1
            if since <= last - (last + THURSDAY + 1) % 7 <= until:
                return True
    return False


@kernel
def set_offset(clock: Clock, offset: float, instant: float) -> None:
    clock.earlier_offset = clock.offset if clock.has_offset else offset
    clock.has_offset, clock.offset, clock.offset_since = 1, offset, instant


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
def phase_of(grid: Grid, wall: float) -> float:
    place = position(grid, wall)
    return place - math.floor(place + 0.5)


@kernel
def start(grid: Grid, clock: Clock, shared_phase: float, wall: float, instant: float) -> None:
    """At a first row. Within half a step of the shared phase, ticks are comparable."""
    tick = tick_of(grid, shared_phase, wall)
    take_phase(grid, clock, tick, wall)
    clock.rows = 0
    move(grid, clock, tick, wall, instant)


@kernel
def take_phase(grid: Grid, clock: Clock, tick: int, wall: float) -> None:
    clock.jitter, clock.day = 0.0, MONTH_END
    clock.phase, clock.shift = position(grid, wall) - tick, wall - tick * grid.seconds


@kernel
def move(grid: Grid, clock: Clock, tick: int, wall: float, instant: float) -> None:
    """Make this the latest row."""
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
