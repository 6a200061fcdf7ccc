"""Facts that a series has always kept to, and that its forecasts therefore keep to as well."""

import math

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import double
from chaintree.learn.series.history.series import History, latest_like, state_at, value_at
from chaintree.learn.series.history.states import Extreme, State
from chaintree.learn.series.time.grid import YEAR, Grid

# A ceiling or a floor has been reached this often and in this share of the rows. A few small
# counts reach their greatest by chance, so the values must span this many of their finest steps.
LEAST_ARRIVALS, LEAST_SHARE, LEAST_STEPS = 5, 0.01, 12.0
# A series that has moved one way this often, and never the other, is a running total.
LEAST_MOVES = 30
# A phase is idle if chance would so seldom have given any phase its run of zeros.
CHANCE, LEAST_ZEROS, MOST_ZEROS = 1e-3, 4, 64
# A series has ended after zeros for this share of a year, and for at least so many steps.
ENDED_AFTER, LEAST_ENDED = 0.3, 6


@kernel
def direction(state: State) -> int:
    """1 if the series only rises, -1 if it only falls, and else 0."""
    rises, falls = state.highest.moves, state.lowest.moves
    return int(rises >= LEAST_MOVES and not falls) - int(falls >= LEAST_MOVES and not rises)


@kernel
def limits(grid: Grid, history: History, origin: int, tick: int) -> tuple[float, float]:
    """The least and the greatest value that a tick can have, as given."""
    state, series = state_at(history, origin), history.series
    if _is_idle(grid, history, origin, tick) or _has_ended(grid, history, origin):
        return 0.0, 0.0
    least, greatest = -math.inf if series.was_negative else 0.0, math.inf
    if state.highest.value - state.lowest.value > LEAST_STEPS * state.finest * series.unit:
        least = state.lowest.value if _is_firm(state.lowest, state.rows) else least
        greatest = state.highest.value if _is_firm(state.highest, state.rows) else greatest
    way = direction(state)
    return state.last_given if way > 0 else least, state.last_given if way < 0 else greatest


@kernel
def _is_firm(extreme: Extreme, rows: int) -> bool:
    return extreme.arrivals >= max(LEAST_ARRIVALS, LEAST_SHARE * rows)


@kernel
def _is_idle(grid: Grid, history: History, origin: int, tick: int) -> bool:
    """Whether this phase of the short season has been 0 in every cycle that is kept."""
    like, zeros, chance = latest_like(tick, origin, grid.short), 0, float(grid.short)
    share = max(double(state_at(history, origin).zeros), 0.1)
    for cycle in range(MOST_ZEROS if grid.short > 1 else 0):
        value = value_at(history, like - cycle * grid.short)
        if value == 0:
            zeros, chance = zeros + 1, chance * share
        elif value == value:
            return False
    return zeros >= LEAST_ZEROS and chance < CHANCE


@kernel
def _has_ended(grid: Grid, history: History, origin: int) -> bool:
    """Whether it has long been 0, at a time of the year at which it used to be seldom so."""
    year, zeros, earlier_zeros, earlier = int(YEAR / grid.seconds + 0.5), 0, 0, 0
    run = max(int(ENDED_AFTER * year), LEAST_ENDED)
    for age in range(run if year < grid.history else 0):
        value, before = value_at(history, origin - age), value_at(history, origin - age - year)
        if value == value and value != 0:
            return False
        zeros, earlier_zeros = zeros + (value == 0), earlier_zeros + (before == 0)
        earlier += before == before
    return 2 * min(zeros, earlier) >= run and 2 * earlier_zeros < earlier
