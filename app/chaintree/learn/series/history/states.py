"""A series' running state after a tick, and what is noted of that tick's row."""

import math
from typing import Annotated

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.elementary import exp, log
from chaintree.learn.numerics.records import F4, F8, I4, Floats, Record, Table, double
from chaintree.learn.series.history.holt_winters import FILTERS, Bank

# A series' own correction has some of the shared regression's terms
# and its forecast, and then the first numeric covariates.
OWN_LAGS, OWN_COVARIATES = 8, 3
CORRECTION_TERMS = OWN_LAGS + OWN_COVARIATES
# Each series is followed as it is and in logarithms, where effects that multiply become sums.
PLAIN, LOGGED = range(2)
CHANNELS = 2
# Logarithms are of the value plus this, in the series' unit, which keeps zeros in reach.
LOG_OFFSET = 0.3
# How fast each running mean of a residual follows it. The first is the last residual itself.
LAST, FAST, SLOW = range(3)
SPEEDS = 3
# A scale below this share of the series' size is rounding.
LEAST_SCALE = 1e-9
# A series' first changes say little, so its scale is at least this share of its size over rows².
FIRST_SCALE, FIRST_ROWS = 0.25, 3


class Channel(Record):
    last: F8
    bank: Bank
    scale: F4  # the root mean square of its changes
    short_residuals: Annotated[Floats, "<f4", SPEEDS]  # from the median of the same phase
    long_residuals: Annotated[Floats, "<f4", SPEEDS]


class State(Record):
    """A series as it stood after one tick, in its own unit."""

    channels: Annotated[Table[Channel], Channel, CHANNELS]
    rows: I4
    silence: I4  # ticks since its last value
    missed: I4  # those of them that were open
    mean: F4  # less the last value
    size: F4  # the root mean square of its values
    recent_size: F4  # their mean size, over as many rows as `slow_error`
    filter_errors: Annotated[Floats, "<f4", FILTERS]  # mean absolute, one step ahead
    effects: Annotated[
        Floats, "<f4", SPEEDS
    ]  # running means of the value less the covariates' part
    fast_error: F4  # of the model's own forecasts, one step ahead; 0 while there is none
    slow_error: F4
    far_error: F4  # and further ahead, each over the usual error at its distance


class Notes(Record):
    """What was known of a tick's row beside its value. NaN where nothing was."""

    effect: F4  # the part of the value that its covariates explain
    error: F4
    far_error: F4
    correction: Annotated[Floats, "<f4", CORRECTION_TERMS]  # the far correction's weights then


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
def scale_of(state: State, which: int) -> float:
    size = max(double(state.size), 1e-30) if which == PLAIN else 1.0
    share = FIRST_SCALE / double(state.rows) ** 2 if state.rows <= FIRST_ROWS else LEAST_SCALE
    return max(double(state.channels[which].scale), share * size)


@kernel
def to_channel(channel: int, value: float) -> float:
    if channel == PLAIN or math.isnan(value):
        return value
    return log(max(value, 0.0) + LOG_OFFSET)


@kernel
def from_logged(logged: float) -> float:
    return exp(min(logged, 50.0)) - LOG_OFFSET
