"""A bank of additive Holt-Winters filters with damped trends and up to two seasons.

The method is in Hyndman et al., *Forecasting with Exponential Smoothing* (2008), and Taylor (2003)
for the second season. Nothing is fitted: the rates are fixed, from "the last value" to "a slow
level", and the shared regressions learn what each filter's forecast is worth. A level is kept as
its distance from the series' last value, so that single precision serves at any size.
"""

from typing import Annotated

import numpy as np

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.elementary import power
from chaintree.learn.numerics.records import Floats, Record, double

QUICK_LEVEL, SLOW_LEVEL, HOLT, RESTLESS, STEADY, QUICKEST, SLOWER, SLOWEST = range(8)
# The rates of the level, the trend, the short season and the long season.
RATES = np.array(
    [
        [0.3, 0.0, 0.0, 0.0],
        [0.05, 0.0, 0.0, 0.0],
        [0.8, 0.1, 0.0, 0.0],
        [0.7, 0.4, 0.3, 0.0],
        [0.5, 0.02, 0.2, 0.2],
        [0.9, 0.1, 0.5, 0.3],
        [0.15, 0.0, 0.1, 0.2],
        [0.03, 0.0, 0.05, 0.1],
    ]
)
FILTERS = len(RATES)
# The filters that have each part are neighbours, and the others keep no room for it.
FIRST_TREND, END_TREND, FIRST_SHORT, FIRST_LONG = HOLT, SLOWER, RESTLESS, STEADY
LONG_SEASONS = FILTERS - FIRST_LONG
DAMPING = 0.95


class Bank(Record):
    """As it stood after one tick, with the short season's term for that tick's phase."""

    level: Annotated[Floats, "<f4", FILTERS]
    trend: Annotated[Floats, "<f4", END_TREND - FIRST_TREND]
    short: Annotated[Floats, "<f4", FILTERS - FIRST_SHORT]


@kernel
def damped(steps: int) -> float:
    """How many steps' worth of trend a forecast this far ahead carries."""
    return 1.0 if steps == 1 else (1.0 - power(DAMPING, steps)) / (1.0 - DAMPING)


@kernel
def trend_of(bank: Bank, which: int) -> float:
    return double(bank.trend[which - FIRST_TREND]) if FIRST_TREND <= which < END_TREND else 0.0


@kernel
def predict(bank: Bank, short: Floats, long: Floats, which: int, carried: float) -> float:
    """One filter's forecast less the last value. `short` and `long` are of the target's phase."""
    forecast = double(bank.level[which]) + carried * trend_of(bank, which)
    if which >= FIRST_SHORT:
        forecast += double(short[which - FIRST_SHORT])
    if which >= FIRST_LONG:
        forecast += double(long[which - FIRST_LONG])
    return forecast


@kernel
def update(
    bank: Bank, long: Floats, which: int, change: float, steps: int, counts: tuple[int, int, int]
) -> float:
    """Learn a value that is `change` above the last, `steps` later, and return the filter's error.

    `counts` has the values, short cycles and long cycles seen, with 0 for a season that is not
    there. While they are few, each part is a plain mean.
    """
    rows, short_cycles, long_cycles = counts
    level_rate, carried = RATES[which, 0], damped(steps)
    error = change - predict(bank, bank.short, long, which, carried)
    is_seasonal = which >= FIRST_SHORT and short_cycles > 0
    if is_seasonal and short_cycles == 1:  # the season is set once this first cycle is whole
        bank.level[which] = (double(bank.level[which]) - change) * (1.0 - 1.0 / rows)
        return error
    if not is_seasonal:
        level_rate = max(level_rate, 1.0 / rows)
    trend = trend_of(bank, which)
    bank.level[which] = double(bank.level[which]) + carried * trend + level_rate * error - change
    if FIRST_TREND <= which < END_TREND:
        gain = level_rate * max(RATES[which, 1], 1.0 / (rows + 1)) / steps
        bank.trend[which - FIRST_TREND] = (1.0 - (1.0 - DAMPING) * carried) * trend + gain * error
    rest = (1.0 - level_rate) * error
    if is_seasonal:
        rate = max(RATES[which, 2], 1.0 / short_cycles)
        bank.short[which - FIRST_SHORT] = double(bank.short[which - FIRST_SHORT]) + rate * rest
        rest *= 1.0 - rate
    if which >= FIRST_LONG and long_cycles > 0:
        rate = max(RATES[which, 3], 1.0 / (long_cycles + 1))
        long[which - FIRST_LONG] = double(long[which - FIRST_LONG]) + rate * rest
    return error
