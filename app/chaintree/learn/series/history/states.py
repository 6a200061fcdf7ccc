"""A series' running state after a tick, and what is noted of that tick's row."""

from typing import Annotated

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import F4, F8, I4, Floats, Record, double

# A series' own correction has some of the terms and the shared forecast, and then the first
# numeric covariates.
OWN_LAGS, OWN_COVARIATES = 8, 3
CORRECTION_TERMS = OWN_LAGS + OWN_COVARIATES
# How fast each running mean of a residual follows it. The first is the last residual itself.
LAST, FAST, SLOW = range(3)
SPEEDS = 3
# A scale below this share of the series' size is rounding.
LEAST_SCALE = 1e-9
# A series' first changes say little, so its scale is at least this share of its size over rows².
FIRST_SCALE, FIRST_ROWS = 0.25, 3


class Extreme(Record):
    value: F8  # as given
    arrivals: I4  # at it, from another value
    moves: I4  # in its direction


class State(Record):
    """A series as it stood after one tick. Sizes are in its own unit."""

    last: F8
    last_given: F8
    lowest: Extreme
    highest: Extreme
    rows: I4
    silence: I4  # ticks since its last value
    missed: I4  # those of them that were open
    scale: F4  # the root mean square of its changes
    finest: F4  # the least of them; 0 while there is none
    to_mean: F4  # from the last value
    magnitude: F4  # the root mean square of its values
    zeros: F4  # their share
    effects: Annotated[Floats, "<f4", SPEEDS]  # running means of a value less its covariates' part
    # The model's errors, each over the size that the prior expected; 0 while there is none.
    fast_error: F4  # one step ahead
    slow_error: F4
    far_error: F4  # and further


class Notes(Record):
    """What was known of a tick's row beside its value. NaN where nothing was."""

    effect: F4  # the part of the value that its covariates explain
    error: F4  # as in `State`
    far_error: F4
    corrections: Annotated[Floats, "<f4", 2, CORRECTION_TERMS]  # their weights then


class Covariate(Record):
    """One numeric covariate at one tick."""

    given: F4  # NaN if it was not
    last: F4
    usual: F4


class Correction(Record):
    rows: I4
    noise: F4  # the variance of its errors
    weights: Annotated[Floats, "<f4", CORRECTION_TERMS]
    learned: Annotated[Floats, "<f4", CORRECTION_TERMS]  # the share of each prior that is gone


@kernel
def scale_of(state: State) -> float:
    share = FIRST_SCALE / double(state.rows) ** 2 if state.rows <= FIRST_ROWS else LEAST_SCALE
    return max(double(state.scale), share * max(double(state.magnitude), 1e-30))
