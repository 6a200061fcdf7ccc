"""A series' state after a tick, from its state before and that tick's row."""

import math

from chaintree.learn.losses import clip
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import Floats, double
from chaintree.learn.series.history.series import History, state_at, value_at
from chaintree.learn.series.history.states import FAST, LAST, SLOW, Extreme, State
from chaintree.learn.series.time import schedule
from chaintree.learn.series.time.grid import Grid

# Memories, in rows.
SCALE_MEMORY, FAST_MEMORY, SLOW_MEMORY, ERROR_MEMORY = 300, 4, 20, 40
# One change may raise the scale's square by no more than this many times what it was.
LARGEST_SQUARE = 100.0
# A covariate that is this many times its usual distance from its usual value counts as no more.
COVARIATE_REACH = 30.0
MOST_ROWS = 2**30
# In the series' unit. It keeps the state finite in single precision.
LARGEST_VALUE = 1e30


@kernel
def advance(grid: Grid, history: History, tick: int, spreads: Floats) -> None:
    """`spreads` has how far each numeric covariate usually is from its usual value."""
    series, state = history.series, state_at(history, tick)
    value, given = value_at(history, tick), float(history.values[tick % len(history.values)])
    bounded = clip(value, -LARGEST_VALUE, LARGEST_VALUE) if value == value else 0.0
    if tick == series.begun:
        _begin(state, bounded, given if given == given else 0.0)
    else:
        history.states[tick % len(history.states)] = state_at(history, tick - 1)
        if math.isnan(value):
            state.silence += 1
            state.missed += not schedule.is_closed(grid, series.attendance, history.schedule, tick)
        else:
            _absorb(grid, state, bounded, given)
            if series.clock.tick - tick < len(history.notes):
                _follow_notes(history, state, tick)
    _follow_covariates(history, tick, state.rows, spreads)


@kernel
def _begin(state: State, value: float, given: float) -> None:
    state.last, state.last_given, state.magnitude, state.zeros = (
        value,
        given,
        abs(value),
        int(value == 0),
    )
    for extreme in (state.lowest, state.highest):
        extreme.value, extreme.arrivals, extreme.moves = given, 1, 0
    state.rows, state.silence, state.missed = 1, 0, 0
    state.scale = state.finest = state.to_mean = 0.0
    state.effects[LAST] = state.effects[FAST] = state.effects[SLOW] = 0.0
    state.fast_error = state.slow_error = state.far_error = 0.0


@kernel
def _absorb(grid: Grid, state: State, value: float, given: float) -> None:
    """Means are kept as distances from the last value, so single precision serves at any size."""
    rows, change = min(state.rows + 1, MOST_ROWS), value - state.last
    state.rows, state.silence, state.missed = rows, 0, 0
    memory = min(rows, 8 * max(grid.short, grid.smoothed_long, 3))
    state.to_mean = _towards(double(state.to_mean) - change, 0.0, memory)
    state.magnitude = math.sqrt(_towards(double(state.magnitude) ** 2, value * value, memory))
    state.zeros = _towards(state.zeros, 1.0 if value == 0 else 0.0, memory)
    for speed in range(len(state.effects)):
        state.effects[speed] = double(state.effects[speed]) - change
    square, usual = change * change, double(state.scale) ** 2
    square = min(square, LARGEST_SQUARE * usual) if rows > 8 and usual > 0 else square
    state.scale = math.sqrt(_towards(usual, square, min(rows - 1, SCALE_MEMORY)))
    if change and not 0 < state.finest <= abs(change):
        state.finest = abs(change)
    _follow_extreme(state.lowest, -1.0, given, state.last_given)
    _follow_extreme(state.highest, 1.0, given, state.last_given)
    state.last, state.last_given = value, given


@kernel
def _follow_extreme(extreme: Extreme, sign: float, given: float, before: float) -> None:
    if sign * given > sign * extreme.value:
        extreme.value, extreme.arrivals = given, 0
    if sign * given > sign * before:
        extreme.moves = min(extreme.moves + 1, MOST_ROWS)
        extreme.arrivals = min(extreme.arrivals + (given == extreme.value), MOST_ROWS)


@kernel
def _follow_notes(history: History, state: State, tick: int) -> None:
    notes, effects, rows = history.notes[tick % len(history.notes)], state.effects, state.rows
    if abs(notes.effect) <= LARGEST_VALUE:
        effects[LAST] = rest = -double(notes.effect)
        effects[FAST] = _towards(effects[FAST], rest, FAST_MEMORY)
        effects[SLOW] = _towards(effects[SLOW], rest, min(rows, SLOW_MEMORY))
    state.fast_error = _follow_error(state.fast_error, notes.error, FAST_MEMORY)
    state.slow_error = _follow_error(state.slow_error, notes.error, min(rows + 8, ERROR_MEMORY))
    state.far_error = _follow_error(state.far_error, notes.far_error, min(rows + 8, ERROR_MEMORY))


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
def _follow_error(mean: float, error: float, memory: int) -> float:
    """It starts from 1: what the prior expected."""
    if math.isnan(error):
        return double(mean)
    return max(_towards(double(mean) if mean > 0 else 1.0, double(error), memory), 1e-6)
