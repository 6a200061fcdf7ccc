"""Where a row belongs in time, and how its series' clock and rings make way for it."""

import math

from chaintree.learn.numerics.compiling import entry, kernel
from chaintree.learn.numerics.records import Floats, Ints, Table
from chaintree.learn.series.history import aside, rings, updates
from chaintree.learn.series.history.series import Histories, History, rings_of
from chaintree.learn.series.time import clock, jumps, schedule, spacing, steps
from chaintree.learn.series.time.jumps import DOUBTED, NEVER, ON_COURSE, RETURN
from chaintree.learn.series.time.position import NO_SERIES, Position
from chaintree.learn.series.time.timing import Timing

MOST_STEPS = 10**6

# What a row may need of Python, as kernels do not allocate.
NOTHING = 0
# Before it is learned: a look at the step, or room in the ensemble.
STEP, ENSEMBLE_ROOM = 1, 2
# Before it is recorded: rings of another shape, the same with the labels that wait beside them laid
# out anew, or the series' clock moved to its tick.
RESHAPE, GATHER, MOVE = 3, 4, 5
# After it is recorded: its series' labels screened again, or the rows that wait ahead taken up.
REVIEW, RESUME = 6, 7


@kernel
def locate(timing: Timing, history: History, position: Position, ahead: float) -> None:
    """A row with no time is `ahead` open steps past its series' latest."""
    grid, series = timing.grid, history.series
    position.is_known = position.slot != NO_SERIES and series.clock.rows > 0
    position.wall = position.instant = position.given
    if math.isnan(position.given):
        tick, wanted = series.clock.tick, min(int(ahead), MOST_STEPS)
        counted = min(wanted, 4 * grid.horizon) if position.is_known else 0
        for _ in range(counted):
            tick = schedule.next_open(grid, series.attendance, history.schedule, tick)
        if not position.is_known:
            tick = -NEVER // 2 if timing.frontier == NEVER else timing.frontier
        position.tick = tick + wanted - counted
        return
    if not math.isnan(position.offset):
        position.instant -= position.offset
    elif position.is_known:
        position.instant -= series.clock.offset
    if position.is_known:
        position.wall = clock.wall_time(series.clock, position.given, position.offset)
    phase = series.clock.phase if position.is_known else timing.phase
    position.tick = clock.tick_of(grid, phase, position.wall)


@kernel
def note_gap(timing: Timing, history: History, position: Position) -> bool:
    """Returns whether it is time to look at the step. A second call for a row changes nothing."""
    series = history.series
    if not (timing.finds_step and position.is_known) or math.isnan(position.wall):
        return False
    earlier_wall, earlier = series.arrival_wall, series.arrival_instant
    steps.note(timing.gaps, position.wall, position.instant, earlier_wall, earlier)
    spacing.note(timing.grid, series.spacing, position.tick, position.instant - earlier)
    series.arrival_wall, series.arrival_instant = position.wall, position.instant
    return bool(timing.gaps.count >= timing.gaps.next_check)


@kernel
def decide_course(timing: Timing, history: History, position: Position) -> None:
    """Whether the row's time is believed. A new series' clock starts here."""
    grid, series = timing.grid, history.series
    position.course, position.is_placed = ON_COURSE, 0
    if math.isnan(position.wall):
        return
    if not position.is_known:
        _begin(timing, history, position)
    latest, tick = series.clock.tick, position.tick
    is_vouched = False
    if tick - latest > grid.far:
        opening = schedule.next_open(grid, series.attendance, history.schedule, latest)
        is_vouched = min(abs(tick - timing.present), abs(tick - opening)) <= grid.far
    position.course = jumps.follow(grid, series.jump, latest, tick, is_vouched)
    position.is_placed = position.course != DOUBTED
    is_moved = position.is_placed and (tick > latest or position.course == RETURN)
    if is_moved and series.clock.rows >= jumps.FIRST_ROWS:
        timing.present, timing.present_wall = tick, position.wall


@kernel
def make_way(timing: Timing, history: History, position: Position, y: float) -> tuple[int, int]:
    """What the row needs before it can be recorded, and the span of the rings for that."""
    grid, series, span = timing.grid, history.series, len(history.values)
    if position.is_placed:
        _follow_offset(timing, history, position)
    tick, latest = position.tick, series.clock.tick
    if position.is_placed and tick > latest:
        loses_values = tick - latest > grid.far and tick - series.earliest >= grid.history
        if loses_values or tick - latest >= grid.history or series.ahead <= tick:
            return MOVE, 0
        span = max(rings.span_for(grid, tick + 1 - series.earliest), span)
        if span > len(history.values) and not rings.is_affordable(grid, span, series.rows):
            return MOVE, 0
    elif position.course == RETURN and tick < latest:
        return MOVE, 0
    elif span <= latest - tick < grid.history:  # one stale row must not buy long rings
        wanted = rings.span_for(grid, latest + 1 - tick)
        rows = series.rows if wanted <= 2 * span else 0
        span = wanted if rings.is_affordable(grid, wanted, rows) else span
    if span > len(history.values):
        return GATHER if latest - series.behind < span else RESHAPE, span
    if _goes_aside(timing, history, position, y) and not aside.has_room(grid, history):
        may_fit = latest - series.behind < grid.history
        return GATHER if may_fit else RESHAPE, span
    return NOTHING, span


@kernel
def enter(timing: Timing, history: History, position: Position, y: float) -> tuple[int, int]:
    """Put the row in its series' history, once there is way for it.

    Returns the first tick whose state is outdated, and the first that has none yet.
    """
    grid, series, tick = timing.grid, history.series, position.tick
    first_new = series.clock.tick + 1
    series.rows += 1
    if position.is_placed and tick >= first_new:
        updates.extend(grid, history, tick, position.wall, position.instant)
    age = series.clock.tick - tick
    if 0 <= age < grid.history:
        series.first_wall = min(series.first_wall, position.wall)
    if 0 <= age < len(history.values):
        return updates.enter(grid, history, position, y), first_new
    if math.isnan(y):
        aside.drop(history, tick, tick)
    elif aside.lasts(grid, series, series.clock.tick, tick):
        aside.put(history, tick, y, False)
    return updates.UP_TO_DATE, first_new


@kernel
def follow_up(timing: Timing, history: History, outdated: int) -> int:
    """What a row that has been recorded still needs."""
    series, jump = history.series, history.series.jump
    if jumps.is_due_to_resume(timing.grid, jump, series.clock.tick, series.ahead):
        return RESUME
    if jump.probation == 1 and (series.behind != NEVER or series.ahead != aside.NOTHING_AHEAD):
        jump.probation = 0  # what the clock has left can go
        return REVIEW
    return REVIEW if outdated == updates.UNSCREENED else NOTHING


@entry
def find_times(
    timings: Table[Timing],
    histories: Histories,
    slots: Ints,
    start: Floats,
    is_future: bool,
    walls: Floats,
) -> None:
    """The wall times of each series' next open ticks, or of its latest ticks, newest first.

    `start` is a time and its offset: unless it is NaN, future ticks begin there. NO_SERIES has
    the first series' phase, and goes on from the latest tick that any has learned.
    """
    timing, grid = timings[0], timings[0].grid
    for row in range(len(slots)):
        slot = max(slots[row], 0)
        history = History(histories.series[slot], *rings_of(histories, slot))
        series, is_known = history.series, slots[row] != NO_SERIES
        tick = series.clock.tick if is_known or timing.frontier == NEVER else timing.frontier
        if not math.isnan(start[0]):
            wall = clock.wall_time(series.clock, start[0], start[1])
            tick = clock.tick_of(grid, series.clock.phase, wall) - 1
        for place in range(walls.shape[1]):
            if is_future and is_known:
                tick = schedule.next_open(grid, series.attendance, history.schedule, tick)
            elif is_future:
                tick += 1
            walls[row, place] = clock.time_of(grid, series.clock, tick)
            tick -= not is_future


@kernel
def _begin(timing: Timing, history: History, position: Position) -> None:
    """A first row that is years ahead of the other series' has a placeholder for its date."""
    grid, wall = timing.grid, position.wall
    if not timing.has_phase:
        timing.has_phase, timing.phase = 1, clock.phase_of(grid, wall)
    tick = clock.tick_of(grid, timing.phase, wall)
    if timing.present != NEVER and jumps.is_implausible(grid, tick - timing.present):
        wall = timing.present_wall
    updates.begin(grid, history, timing.phase, wall, position.instant + wall - position.wall)
    series = history.series
    series.arrival_wall, series.arrival_instant = position.wall, position.instant
    position.tick = clock.tick_of(grid, series.clock.phase, position.wall)


@kernel
def _follow_offset(timing: Timing, history: History, position: Position) -> None:
    """Where the row shows that the clocks have changed, its series goes by the new time."""
    own = history.series.clock
    if math.isnan(position.offset) or not clock.takes_offset(
        own, position.offset, position.instant
    ):
        return
    is_back = own.has_offset and position.offset < own.offset
    clock.set_offset(own, position.offset, position.instant)
    position.wall = position.given
    position.tick = clock.tick_of(timing.grid, own.phase, position.wall)
    if is_back and position.tick <= own.tick:
        updates.rewind(timing.grid, history, position.tick)


@kernel
def _goes_aside(timing: Timing, history: History, position: Position, y: float) -> bool:
    series, age = history.series, history.series.clock.tick - position.tick
    if math.isnan(y):
        return False
    if not position.is_placed or age >= len(history.values):
        return aside.lasts(timing.grid, series, series.clock.tick, position.tick)
    return position.value != y or updates.is_outlier(history, position.value)
