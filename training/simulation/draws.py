"""Random choices, and the times of a simulated series."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chaintree.learn.features.durations import DAY, WEEK

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
YEAR = 365.2425 * DAY


class Draws(np.random.Generator):
    def chance(self, probability: float) -> bool:
        return self.random() < probability

    def size(self, least: float, greatest: float) -> float:
        """Uniform in its logarithm."""
        return least * math.exp(self.random() * math.log(greatest / least))

    def sign(self, up: float = 0.5) -> int:
        return 1 if self.chance(up) else -1

    def place(self, end: int) -> int:
        return int(self.random() * end)


class Times:
    """`count` steps of so many `seconds`, from a day that is counted from 1970."""

    def __init__(self, count: int, seconds: float, short: int, long: int, first_day: int) -> None:
        self.count, self.seconds, self.short, self.long = count, seconds, short, long
        self.first_day = first_day
        self.year = YEAR / seconds  # in steps
        self.is_slow = seconds >= WEEK
        self.ticks: Ints = np.arange(count)

    @cached_property
    def days(self) -> Ints:
        days: Ints = self.first_day + (self.ticks * self.seconds // DAY).astype(np.int64)
        return days

    @cached_property
    def weekdays(self) -> Ints:
        """Monday is 0."""
        return (self.days + 3) % 7

    @cached_property
    def years(self) -> Floats:
        """Since 1970, with a fraction."""
        years: Floats = (self.first_day * DAY + self.ticks * self.seconds) / YEAR
        return years

    @cached_property
    def dates(self) -> NDArray[Any]:
        return self.days.astype("datetime64[D]")
