"""A series' values up to an origin, by their age in ticks, and the cycles to look for in them."""

import math
from typing import NamedTuple

from chaintree.learn.features.durations import DAY, WEEK
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import Floats

# A mean reads at most this many values, so that a forecast costs the same at any step.
SAMPLES = 24
WEEKS_IN_A_YEAR = 365.2425 / 7
# Without a short season, values are averaged in blocks of this many.
PLAIN_BLOCK = 3


class Past(NamedTuple):
    values: Floats  # a ring, with NaN for the unknown
    head: int  # the origin's place in it. The value there is known.
    ticks: int  # that it holds, from the origin back
    factor: float  # brings the values near 1
    day: int  # the origin's, counted from 1970
    seconds: float  # in a step
    short: int  # the seasons; 1 for none
    long: float
    block: int


@kernel
def past_of(
    values: Floats,
    head: int,
    ticks: int,
    factor: float,
    day: int,
    seconds: float,
    short: int,
    long: int,
) -> Past:
    """A year of weeks is seen as seldom as a year of days, and so is a long season too."""
    if seconds == WEEK and short == 52:
        return Past(values, head, ticks, factor, day, seconds, 1, WEEKS_IN_A_YEAR, PLAIN_BLOCK)
    block = short if short > 1 else PLAIN_BLOCK
    return Past(values, head, ticks, factor, day, seconds, short, float(long), block)


@kernel
def days_in_step(past: Past) -> int:
    """1 or 7 where steps have anniversaries, and else 0."""
    return 1 if past.seconds == DAY else 7 if past.seconds == WEEK else 0


@kernel
def at(past: Past, age: int) -> float:
    """A negative place counts from the ring's end."""
    return float(past.values[past.head - age] * past.factor) if 0 <= age < past.ticks else math.nan


@kernel
def long_lag(past: Past, cycles: int) -> int:
    return int(cycles * past.long + 0.5)


@kernel
def mean_of(past: Past, newest: int, span: int) -> float:
    total, count = 0.0, 0
    for age in range(newest, min(newest + span, past.ticks), 1 + (span - 1) // SAMPLES):
        value = at(past, age)
        total += value if value == value else 0.0
        count += value == value
    return total / count if count else math.nan
