"""Where a row belongs in time, and how its series' clock moves to take it."""

import math

from chaintree.learn.experts import grove
from chaintree.learn.numerics.compiling import entry, kernel
from chaintree.learn.numerics.records import Floats, Ints, Table
from chaintree.learn.series.ensemble import snapshots
from chaintree.learn.series.ensemble.state import Shared
from chaintree.learn.series.history import updates
from chaintree.learn.series.history.series import Histories, History
from chaintree.learn.series.history.updates import Observed
from chaintree.learn.series.terms import covariates
from chaintree.learn.series.time import clock, jumps, schedule, steps
from chaintree.learn.series.time.position import NO_SERIES, Position
from chaintree.learn.series.time.timing import Timing

MOST_STEPS = 10**6


@kernel
def locate(timing: Timing, history: History, position: Position, ahead: float) -> None:
    """A row with no time is `ahead` open steps past its series' latest."""
    grid, series = timing.grid, history.series
    position.is_known = position.slot != NO_SERIES and series.clock.rows > 0
    position.wall = position.given
    position.instant = (
        position.given if math.isnan(position.offset) else position.given - position.offset
    )
    if math.isnan(position.given):
        tick, wanted = series.clock.tick, min(int(ahead), MOST_STEPS)
        counted = min(wanted, 4 * grid.horizon) if position.is_known else 0
        for _ in range(counted):
            tick = schedule.next_open(grid, series.attendance, history.schedule, tick)
        position.tick = tick + wanted - counted if position.is_known else -jumps.NEVER
        return
    if position.is_known:
        position.wall = clock.wall_time(series.clock, position.given, position.offset)
    position.tick = clock.tick_of(
        grid, series.clock.phase if position.is_known else timing.phase, position.wall
    )


@kernel
def is_ready(shared: Shared, timing: Timing, history: History, position: Position) -> bool:
    """Whether the row can be learned with the step and the memory that there are."""
    series, latest = history.series, history.series.clock.tick
    if position.is_known and not math.isnan(position.wall):
        if timing.finds_step:
            earlier_wall, earlier = series.arrival_wall, series.arrival_instant
            steps.note(timing.gaps, position.wall, position.instant, earlier_wall, earlier)
            series.arrival_wall, series.arrival_instant = position.wall, position.instant
            if timing.gaps.count >= timing.gaps.next_check:
                return False
        is_far = jumps.is_far(timing.grid, series.jump, latest, position.tick, timing.present)
        may_enter = abs(position.tick - latest) < timing.grid.history and (
            series.jump.run or not is_far
        )
        span = max(position.tick, latest) - min(position.tick, series.earliest) + 1
        if may_enter and len(history.values) < min(span, timing.grid.history):
            timing.needed_span = span
            return False
    return not (grove.needs_room(shared.residual_grove) or grove.needs_room(shared.covariate_grove))


@kernel
def is_believed(timing: Timing, history: History, position: Position, y: float) -> bool:
    """Whether the row has a time, and one that is not in doubt."""
    if math.isnan(position.wall) or not position.is_known:
        return not math.isnan(position.wall)
    jump, latest = history.series.jump, history.series.clock.tick
    if not jumps.is_far(timing.grid, jump, latest, position.tick, timing.present):
        jump.run = 0
    elif not jumps.is_confirmed(timing.grid, jump, latest, position.tick):
        jump.tick, jump.wall, jump.instant, jump.y = (
            position.tick,
            position.wall,
            position.instant,
            y,
        )
        return False
    return True


@kernel
def record(
    shared: Shared,
    timing: Timing,
    history: History,
    position: Position,
    values: Floats,
    observed: Observed,
    spare: Floats,
) -> None:
    """Enter a row in its series' history, after the doubted row that it confirms, if it does."""
    series, is_zoned = history.series, not math.isnan(position.offset)
    grid, jump = timing.grid, series.jump
    for turn in range(1 - min(jump.run, 1), 2):
        is_own = turn == 1
        wall, instant = (position.wall, position.instant) if is_own else (jump.wall, jump.instant)
        y = observed.y if is_own else jump.y
        tick = _make_way(shared, timing, history, wall, instant, is_zoned, not is_own)
        series.arrival_wall, series.arrival_instant = wall, instant
        first_new = series.clock.tick + 1
        if tick >= first_new:
            updates.extend(grid, history, tick, wall, instant, is_zoned)
            timing.present = tick if series.clock.rows > jumps.FIRST_ROWS else timing.present
        age = series.clock.tick - tick
        if is_own and age < len(history.notes):
            notes = history.notes[tick % len(history.notes)]
            notes.effect, notes.error = observed.effect, observed.error
            notes.far_error = observed.far_error
            covariates.note(history, shared.sources, values, tick)
        if age < len(history.values):
            series.first_wall = min(series.first_wall, wall)
            series.was_negative |= y < 0
            outdated = updates.enter(grid, history, tick, y, is_own and observed.is_announced)
            updates.refresh(grid, history, outdated, first_new, shared.spreads, spare)


@entry
def find_times(
    timings: Table[Timing], histories: Histories, slots: Ints, is_future: bool, walls: Floats
) -> None:
    """The wall times of each series' next open ticks, or of its latest ticks, newest first."""
    grid = timings[0].grid
    for row in range(len(slots)):
        series, hours = histories.series[slots[row]], histories.schedule[slots[row]]
        tick = series.clock.tick
        for place in range(walls.shape[1]):
            if is_future:
                tick = schedule.next_open(grid, series.attendance, hours, tick)
            walls[row, place] = clock.time_of(grid, series.clock, tick)
            tick -= not is_future


@kernel
def _make_way(
    shared: Shared,
    timing: Timing,
    history: History,
    wall: float,
    instant: float,
    is_zoned: bool,
    is_jump: bool,
) -> int:
    """Start or rewind the series' history where this time calls for it. Returns the row's tick."""
    series = history.series
    grid, latest = timing.grid, series.clock.tick
    if not timing.has_phase:
        place = clock.position(grid, wall)
        timing.has_phase, timing.phase = 1, place - math.floor(place + 0.5)
    tick = clock.tick_of(grid, series.clock.phase, wall)
    is_undone = is_jump and tick < latest
    if is_undone:
        snapshots.retreat(shared, latest, tick)
    is_afresh = is_undone or not series.clock.rows
    if is_afresh or (tick - latest) * grid.seconds > jumps.IMPLAUSIBLE:
        series.first_wall = wall
    has_gone_back = is_zoned and wall - instant < series.clock.offset - 1  # the clocks, in autumn
    if is_afresh or tick - latest >= grid.history:
        tick = updates.begin(grid, history, timing.phase, wall)
    elif has_gone_back and tick <= latest and instant > series.clock.instant:
        updates.rewind(history, tick)
    if is_jump and not is_undone:
        series.jump.origin, series.jump.rows_since = latest, 0
    series.jump.run = 0
    return tick
