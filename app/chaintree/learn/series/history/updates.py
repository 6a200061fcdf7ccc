"""A row enters its series' history by its time, whatever the order of arrival."""

import math
from typing import NamedTuple

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import Floats, double
from chaintree.learn.scores.arithmetic import finite
from chaintree.learn.series.history import outliers
from chaintree.learn.series.history.outliers import ALONE, HELD, NEW_REGIME, SHIFTED
from chaintree.learn.series.history.series import History, is_origin, state_at, value_at
from chaintree.learn.series.history.smoothing import advance
from chaintree.learn.series.time import clock, schedule
from chaintree.learn.series.time.grid import Grid
from chaintree.learn.series.time.jumps import NEVER

# A series' unit is the mean size of its values. It is chosen again at these counts of rows.
UNIT_ROWS = (8, 64)
# The states are worked out afresh once they lack this share of the values, which came too late.
UNABSORBED_SHARE = 0.125
# Values that fall abruptly by this factor, and stay there for a cycle, are in a new unit.
SHRINKAGE, LEAST_SMALL_ROWS, MOST_SMALL_ROWS = 6.0, 8, 13
# In place of the first tick whose state is outdated, where none is.
UP_TO_DATE = 2**60


class Observed(NamedTuple):
    """What a series keeps of a row. The numbers after the first are those of `Notes`."""

    y: float
    effect: float
    error: float
    far_error: float
    is_announced: bool


@kernel
def begin(grid: Grid, history: History, phase: float, wall: float) -> int:
    """Empty a series' history, for a first row at this time. Returns that row's tick."""
    series = history.series
    clock.start(grid, series.clock, phase, wall)
    tick = series.clock.tick
    history.values[:] = math.nan
    series.outliers.range.rows = series.outliers.earlier.rows = series.outliers.held = 0
    series.jump.origin, series.jump.rows_since, series.jump.run = NEVER, 0, 0
    series.floor, series.earliest, series.begun = NEVER, tick, tick + 1
    series.unit, series.unabsorbed, series.small_rows = 0.0, 0, 0
    series.outliers.shifted_rows = series.outliers.in_a_row = 0
    rewind(history, tick)
    return tick


@kernel
def rewind(history: History, tick: int) -> None:
    """Make this the next tick, as it is again when the clocks go back."""
    series = history.series
    for later in range(tick, min(series.clock.tick + 1, tick + len(history.values))):
        history.values[later % len(history.values)] = math.nan
    series.clock.tick, series.head = tick - 1, (tick - 1) % len(history.values)


@kernel
def extend(
    grid: Grid, history: History, tick: int, wall: float, instant: float, zoned: bool
) -> int:
    """Move the series on to a later tick, still empty. Returns the first that lacks a state."""
    series, first = history.series, history.series.clock.tick + 1
    schedule.note_gap(grid, series.attendance, history.schedule, first - 1, tick)
    for new in range(max(first, tick + 1 - len(history.values)), tick + 1):
        history.values[new % len(history.values)] = math.nan
    for new in range(max(first, tick + 1 - len(history.notes)), tick + 1):
        clear_notes(history, new)
    clock.move(grid, series.clock, tick, wall, instant, zoned)
    series.head = tick % len(history.values)
    series.jump.rows_since += 1
    return first


@kernel
def clear_notes(history: History, tick: int) -> None:
    place = tick % len(history.notes)
    notes = history.notes[place]
    notes.effect = notes.error = notes.far_error = math.nan
    for term in range(len(notes.correction)):
        notes.correction[term] = history.series.corrections[1].weights[term]
    for which in range(history.covariates.shape[1]):
        history.covariates[place, which].given = math.nan


@kernel
def is_outlier(history: History, y: float) -> bool:
    series = history.series
    is_outside = outliers.is_outside(series.outliers.range, y, series.unit)
    return is_outside and not outliers.is_earlier_regime(series.outliers, y)


@kernel
def enter(grid: Grid, history: History, tick: int, y: float, is_announced: bool) -> int:
    """Put a value at a tick that the ring holds. Returns the first tick whose state is outdated.

    That is NEVER if all are. An outlier that a covariate announced says nothing of the series.
    """
    series, held = history.series, history.series.outliers
    schedule.note_row(grid, series.attendance, history.schedule, tick)
    series.earliest = min(series.earliest, tick)
    if tick < series.floor:
        history.values[tick % len(history.values)] = y
        return UP_TO_DATE
    if is_outlier(history, y):
        history.values[tick % len(history.values)] = math.nan
        verdict = ALONE if is_announced else outliers.hold(held, tick, y, grid.short)
        if verdict == ALONE:
            return tick
        if verdict == NEW_REGIME and tick == series.clock.tick:
            _start_regime(history, min(held.ticks[0], tick))
        elif verdict == SHIFTED:
            held.shifted_since, held.shifted_rows = held.ticks[HELD - 2], 2
            outliers.copy(held.range, held.before_shift)
        for place in range(HELD - 2 if verdict == SHIFTED else 0, HELD):
            if 0 <= series.clock.tick - held.ticks[place] < len(history.values):
                _admit(history, held.ticks[place], held.values[place])
        held.held = held.in_a_row = 0
        return NEVER
    is_back = outliers.is_outside(held.range, y, series.unit)
    if is_back:
        _resume_regime(grid, history, tick)
    held.in_a_row = 0
    _admit(history, tick, y)
    is_new_regime = tick == series.clock.tick and _has_shrunk(grid, history, tick, y)
    if is_new_regime:
        _start_regime(history, series.small_since)
    elif tick == series.clock.tick and _has_stayed_shifted(grid, history, y):
        is_new_regime = True
        outliers.copy(held.before_shift, held.range)
        _start_regime(history, held.shifted_since)
    is_first_size = series.unit == 0 and y != 0
    if is_back or is_new_regime or is_first_size or held.range.rows in UNIT_ROWS:
        return NEVER
    return tick


@kernel
def refresh(
    grid: Grid, history: History, outdated: int, first_new: int, spreads: Floats, spare: Floats
) -> None:
    """Work out the states from the outdated tick on, and those of any new ticks."""
    series, latest = history.series, history.series.clock.tick
    start = first_new
    if outdated == NEVER or outdated == series.begun or series.begun >= first_new:
        start = _restart_states(history)
    elif outdated < first_new and is_origin(grid, history, outdated - 1):
        start = outdated
    elif outdated < first_new:
        series.unabsorbed += 1
        rows = min(state_at(history, latest).rows, len(history.values))
        if series.unabsorbed > UNABSORBED_SHARE * rows:
            start = _restart_states(history)
    for tick in range(start, latest + 1):
        advance(grid, history, tick, spreads, spare)


@kernel
def _admit(history: History, tick: int, y: float) -> None:
    history.values[tick % len(history.values)] = y
    outliers.widen(history.series.outliers.range, y)


@kernel
def _start_regime(history: History, tick: int) -> None:
    series, held = history.series, history.series.outliers
    outliers.copy(held.range, held.earlier)
    held.earlier_floor, held.shifted_rows = series.floor, 0
    series.floor, held.range.rows, series.small_rows = tick, 0, 0
    for later in range(
        max(tick, series.clock.tick + 1 - len(history.values)), series.clock.tick + 1
    ):
        value = history.values[later % len(history.values)]
        if not math.isnan(value):
            outliers.widen(held.range, value)


@kernel
def _resume_regime(grid: Grid, history: History, tick: int) -> None:
    """A short interlude, such as a weekend, is part of the series. A long closure is a gap."""
    series, held = history.series, history.series.outliers
    if tick - series.floor > max(grid.smoothed_long, 2 * grid.short):
        for closed in range(max(series.floor, series.clock.tick + 1 - len(history.values)), tick):
            history.values[closed % len(history.values)] = math.nan
        held.range.rows = 0
    outliers.widen(held.range, held.earlier.low)
    outliers.widen(held.range, held.earlier.high)
    series.floor, held.range.rows = held.earlier_floor, held.range.rows + held.earlier.rows
    held.earlier.rows = 0


@kernel
def _restart_states(history: History) -> int:
    """Choose the unit from the values kept. Returns the first one's tick."""
    series, latest = history.series, history.series.clock.tick
    series.begun, series.unabsorbed = latest + 1, 0
    rows, mean = 0, 0.0
    for tick in range(max(series.floor, latest + 1 - len(history.values)), latest + 1):
        value = history.values[tick % len(history.values)]
        if not math.isnan(value):
            series.begun, rows = min(series.begun, tick), rows + 1
            mean += (abs(value) - mean) / rows
    is_comparable = series.unit / SHRINKAGE < mean < series.unit * SHRINKAGE
    factor = series.unit / mean if is_comparable else math.nan
    for place in range(len(history.notes)):  # they are in the old unit
        notes = history.notes[place]
        notes.effect, notes.error = factor * double(notes.effect), factor * double(notes.error)
        notes.far_error = factor * double(notes.far_error)
    series.unit = mean
    return int(series.begun)


@kernel
def _has_stayed_shifted(grid: Grid, history: History, y: float) -> bool:
    held = history.series.outliers
    if not held.shifted_rows:
        return False
    is_outside = outliers.is_outside(held.before_shift, y, history.series.unit)
    held.shifted_rows = held.shifted_rows + 1 if is_outside else 0
    return held.shifted_rows > max(2 * grid.short if grid.week else 0, LEAST_SMALL_ROWS)


@kernel
def _has_shrunk(grid: Grid, history: History, tick: int, y: float) -> bool:
    series = history.series
    if not series.small_rows:
        has_size = series.begun < tick and is_origin(grid, history, tick - 1)
        size = double(state_at(history, tick - 1).size) * series.unit if has_size else 0.0
        series.small_since, series.small_limit = tick, finite(2.0 * size / SHRINKAGE)
    series.small_rows = series.small_rows + 1 if abs(y) < series.small_limit else 0
    span = tick + 1 - series.small_since
    cycle = max(grid.short, grid.smoothed_long) if grid.week else min(grid.short, MOST_SMALL_ROWS)
    if series.small_since - series.begun < LEAST_SMALL_ROWS:  # a wild first label
        cycle, needed = LEAST_SMALL_ROWS, HELD
    else:
        cycle, needed = max(cycle, LEAST_SMALL_ROWS), LEAST_SMALL_ROWS
    if series.small_rows < needed or not (cycle <= span <= 2 * cycle or needed == HELD >= span):
        return False
    before, now, zeros = 0.0, 0.0, 0
    for back in range(span):
        earlier, value = value_at(history, tick - span - back), value_at(history, tick - back)
        before += 0.0 if math.isnan(earlier) else abs(earlier)
        now += 0.0 if math.isnan(value) else abs(value)
        zeros += value == 0
    factor = SHRINKAGE if needed > HELD else outliers.FIRST_FACTOR
    return before > factor * now and 2 * zeros < series.small_rows
