"""A closure that comes every year, as for a business that opens for a season."""

import math

from chaintree.learn.features.durations import DAY
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import I8, Record
from chaintree.learn.series.time.gregorian import first_day, month_and_day
from chaintree.learn.series.time.grid import YEAR, Grid
from chaintree.learn.series.time.jumps import NEVER

SHORTEST, LONGEST = 45 * DAY, 360 * DAY
# Two years' closures are the same one if their ends are each this near.
LEEWAY = 21 * DAY


class Closure(Record):
    """Each pair is a first closed tick, and the first open one after it."""

    last_start: I8  # of the latest long gap; NEVER for the time before the first row
    last_end: I8
    start: I8  # of what is closed each year; equal where nothing is
    end: I8


@kernel
def start(closure: Closure, tick: int) -> None:
    closure.last_start, closure.last_end, closure.start, closure.end = NEVER, tick, 0, 0


@kernel
def note_gap(grid: Grid, closure: Closure, first: int, end: int) -> None:
    """There was no row from the first tick until the end."""
    seconds = (end - first) * grid.seconds
    if not SHORTEST <= seconds <= LONGEST:
        return
    # A series that begins as it later reopens needs only one gap, if that is most of the year.
    is_first = closure.last_start == NEVER
    was_first = first if is_first else years_on(grid, closure.last_start, 1)
    was_end = years_on(grid, closure.last_end, 1)
    is_alike = max(abs(first - was_first), abs(end - was_end)) * grid.seconds <= LEEWAY
    if is_alike and (seconds > YEAR / 2 or not is_first):
        closure.start, closure.end = max(first, was_first), min(end, was_end)
    closure.last_start, closure.last_end = first, end


@kernel
def note_row(grid: Grid, closure: Closure, tick: int) -> None:
    """A row near either end moves that end. One in the middle shows that there is no closure."""
    if closure.start == closure.end or tick < closure.end:
        return
    end = reopening(grid, closure, tick)
    if end > tick:
        if (end - tick) * grid.seconds <= LEEWAY:
            closure.end -= end - tick
        else:
            closure.start = closure.end - (end - tick) + 1
        if (closure.end - closure.start) * grid.seconds < SHORTEST:
            closure.start = closure.end


@kernel
def reopening(grid: Grid, closure: Closure, tick: int) -> int:
    """The tick itself, unless it is closed."""
    if closure.start == closure.end:
        return tick
    near = years_between(grid, closure.start, tick)
    for years in (near, near + 1):
        end = years_on(grid, closure.end, years)
        if years_on(grid, closure.start, years) <= tick < end:
            return end
    return tick


@kernel
def lies_between(grid: Grid, closure: Closure, after: int, before: int) -> bool:
    """Whether a closure ends after the one tick, and no later than the other."""
    if closure.start == closure.end:
        return False
    near = years_between(grid, closure.end, after)
    for years in range(near, near + 3):
        if after < years_on(grid, closure.end, years) <= before:
            return True
    return False


@kernel
def years_between(grid: Grid, earlier: int, later: int) -> int:
    return math.floor((later - earlier) * grid.seconds / YEAR)


@kernel
def years_on(grid: Grid, tick: int, years: int) -> int:
    """The tick of the same date and time, so many years later."""
    if grid.months:
        return int(tick + 12 * years // grid.months)
    days = math.floor(tick * grid.seconds / DAY)
    month, day = month_and_day(days)
    later = first_day(month + 12 * years) + day - 1 - days
    return tick + math.floor(later * DAY / grid.seconds + 0.5)
