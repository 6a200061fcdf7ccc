"""A series' state after a tick, from its state before and that tick's row."""

import math

from chaintree.learn.losses import clip
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import Floats, double
from chaintree.learn.series.history import holt_winters
from chaintree.learn.series.history.holt_winters import FILTERS, FIRST_SHORT, LONG_SEASONS
from chaintree.learn.series.history.series import History, seasonal_median, state_at, value_at
from chaintree.learn.series.history.states import (
    CHANNELS,
    FAST,
    LAST,
    PLAIN,
    SLOW,
    State,
    to_channel,
)
from chaintree.learn.series.time import schedule
from chaintree.learn.series.time.grid import SHORT_CYCLES, Grid

# Memories, in rows.
SCALE_MEMORY, FILTER_ERROR_MEMORY = 300, 30
FAST_MEMORY, SLOW_MEMORY, ERROR_MEMORY = 4, 20, 40
# One change may raise the scale's square by no more than this many times what it was.
LARGEST_SQUARE = 100.0
# A covariate that is this many times its usual distance from its usual value counts as no more.
COVARIATE_REACH = 30.0
MOST_ROWS = 2**30


@kernel
def advance(grid: Grid, history: History, tick: int, spreads: Floats, spare: Floats) -> None:
    """`spreads` has how far each numeric covariate usually is from its usual value."""
    series, state = history.series, state_at(history, tick)
    value = value_at(history, tick)
    if tick == series.begun:
        _begin(history, state, value)
    else:
        history.states[tick % len(history.states)] = state_at(history, tick - 1)
    _carry_seasons(grid, history, state, tick)
    if math.isnan(value):
        state.silence += 1
        state.missed += not schedule.is_closed(grid, series.attendance, history.schedule, tick)
    elif tick > series.begun:
        _absorb(grid, history, state, tick, value, spare)
    if grid.short > 1 and tick - series.begun == grid.short - 1:
        _set_first_seasons(history, state, tick)
    _follow_covariates(history, tick, state.rows, spreads)


@kernel
def _begin(history: History, state: State, value: float) -> None:
    for which in range(CHANNELS):
        channel = state.channels[which]
        channel.last, channel.scale = to_channel(which, value), 0.0
        channel.bank.level[:] = channel.bank.trend[:] = channel.bank.short[:] = 0.0
        channel.short_residuals[:] = channel.long_residuals[:] = 0.0
    state.rows, state.silence, state.missed, state.mean, state.size = 1, 0, 0, 0.0, abs(value)
    state.recent_size = abs(value)
    state.filter_errors[:] = state.effects[:] = 0.0
    state.fast_error = state.slow_error = state.far_error = 0.0


@kernel
def _carry_seasons(grid: Grid, history: History, state: State, tick: int) -> None:
    """Each season's term starts from what it was one cycle ago."""
    age, length = tick - history.series.begun, len(history.long)
    has_short, has_long = 1 < grid.short <= age, 1 < grid.smoothed_long <= age
    cycle_ago = state_at(history, tick - grid.short)
    now, then = history.long[tick % length], history.long[(tick - grid.smoothed_long) % length]
    for which in range(CHANNELS):
        short = state.channels[which].bank.short
        for place in range(len(short)):
            short[place] = cycle_ago.channels[which].bank.short[place] if has_short else 0.0
        for place in range(LONG_SEASONS):
            now[which, place] = then[which, place] if has_long else 0.0


@kernel
def _set_first_seasons(history: History, state: State, end: int) -> None:
    for tick in range(history.series.begun, end + 1):
        value, then = value_at(history, tick), state_at(history, tick)
        for which in range(0 if math.isnan(value) else CHANNELS):
            channel = state.channels[which]
            above_last = to_channel(which, value) - channel.last
            for place in range(FILTERS - FIRST_SHORT):
                level = double(channel.bank.level[FIRST_SHORT + place])
                then.channels[which].bank.short[place] = above_last - level


@kernel
def _absorb(
    grid: Grid, history: History, state: State, tick: int, value: float, spare: Floats
) -> None:
    age = tick - history.series.begun
    rows, steps = min(state.rows + 1, MOST_ROWS), state.missed + 1
    state.rows, state.silence, state.missed = rows, 0, 0
    short_cycles = age // grid.short + 1 if grid.short > 1 else 0
    long_cycles = age // grid.smoothed_long + 1 if grid.smoothed_long > 1 else 0
    short = long = math.nan
    if grid.short > 1:
        short = seasonal_median(history, tick - grid.short, grid.short, SHORT_CYCLES, spare)
    if grid.long > 1:
        long = seasonal_median(history, tick - grid.long, grid.long, grid.long_cycles, spare)
    _follow_level(grid, history, state, tick, value)
    for which in range(CHANNELS):
        channel, seen = state.channels[which], to_channel(which, value)
        change, seasons = seen - channel.last, history.long[tick % len(history.long), which]
        for number in range(FILTERS):
            counts = (rows, short_cycles, long_cycles)
            error = holt_winters.update(channel.bank, seasons, number, change, steps, counts)
            if which == PLAIN:
                memory = min(rows - 1, FILTER_ERROR_MEMORY)
                state.filter_errors[number] = _towards(
                    state.filter_errors[number], abs(error), memory
                )
        square = double(channel.scale) ** 2
        change *= change
        if rows > 8 and square > 0:
            change = min(change, LARGEST_SQUARE * square)
        channel.last, channel.scale = (
            seen,
            math.sqrt(_towards(square, change, min(rows - 1, SCALE_MEMORY))),
        )
        _follow(channel.short_residuals, seen - to_channel(which, short), max(grid.short, 8))
        _follow(channel.long_residuals, seen - to_channel(which, long), grid.short)


@kernel
def _follow_level(grid: Grid, history: History, state: State, tick: int, value: float) -> None:
    """The means that are kept as distances from the last value, and those of the errors."""
    change, rows = value - state.channels[PLAIN].last, state.rows
    memory = min(rows, 8 * max(grid.short, grid.smoothed_long, 3))
    state.mean = _towards(double(state.mean) - change, 0.0, memory)
    state.size = math.sqrt(_towards(double(state.size) ** 2, value * value, memory))
    state.recent_size = _towards(state.recent_size, abs(value), min(rows, ERROR_MEMORY))
    for speed in range(len(state.effects)):
        state.effects[speed] = double(state.effects[speed]) - change
    if history.series.clock.tick - tick >= len(history.notes):
        return
    notes = history.notes[tick % len(history.notes)]
    _follow(state.effects, -double(notes.effect), min(rows, SLOW_MEMORY))
    state.fast_error = _follow_error(state.fast_error, notes.error, min(rows, FAST_MEMORY))
    state.slow_error = _follow_error(state.slow_error, notes.error, min(rows, ERROR_MEMORY))
    state.far_error = _follow_error(state.far_error, notes.far_error, min(rows, ERROR_MEMORY))


@kernel
def _follow_covariates(history: History, tick: int, rows: int, spreads: Floats) -> None:
    length = len(history.covariates)
    is_kept = history.series.clock.tick - tick < length
    for which in range(len(spreads)):
        now = history.covariates[tick % length, which]
        before = history.covariates[(tick - 1) % length, which]
        given = double(now.given) if is_kept else math.nan
        last = usual = math.nan
        if tick > history.series.begun:
            last, usual = double(before.last), double(before.usual)
        if math.isnan(usual):
            last = usual = given
        elif not math.isnan(given):
            reach = COVARIATE_REACH * spreads[which] if spreads[which] > 0 else math.inf
            last = clip(given, usual - reach, usual + reach)
            usual = _towards(usual, last, min(rows, SLOW_MEMORY))
        now.last, now.usual = last, usual


@kernel
def _towards(mean: float, value: float, memory: int) -> float:
    return double(mean) + (value - double(mean)) / memory


@kernel
def _follow(means: Floats, value: float, slow_memory: int) -> None:
    if not math.isnan(value):
        means[LAST] = value
        means[FAST] = _towards(means[FAST], value, FAST_MEMORY)
        means[SLOW] = _towards(means[SLOW], value, slow_memory)


@kernel
def _follow_error(mean: float, error: float, memory: int) -> float:
    if math.isnan(error):
        return double(mean)
    return _towards(mean, double(error), memory) if mean > 0 else double(error)
