"""Times as a model reads them, and as *ticks*: whole steps from the first row."""

import math
from collections.abc import Callable
from functools import lru_cache

from chaintree.learn.features.durations import Duration
from chaintree.learn.observation import Row, Value
from chaintree.learn.series.time.grid import MONTH
from chaintree.learn.series.time.reader import TimeReader
from chaintree.learn.spec import Spec

_TIMES_REMEMBERED = 16_384  # more than the longest forecast has


def instant_reader(spec: Spec, first: Row) -> Callable[[Value], float]:
    """Gives seconds since 1970, or NaN. The `first` row settles how numbers are read as times."""
    reader = TimeReader(spec)
    reader.begin_with([first])
    return lru_cache(_TIMES_REMEMBERED)(reader.instant)


class TimeAxis:
    def __init__(self, spec: Spec, step: Duration, first: Row) -> None:
        self.time, self.step = spec.time or "", step
        self.instant = instant_reader(spec, first)
        self._first = self.instant(first.get(self.time))
        self._seconds = step.seconds or step.months * MONTH

    def tick(self, time: Value) -> int | None:
        """The nearest, so that jitter, a short month and a change of the clocks do not matter."""
        steps = (self.instant(time) - self._first) / self._seconds
        return None if math.isnan(steps) else math.floor(steps + 0.5)

    def end_of(self, tick: int) -> float:
        """The first instant that is nearer to the next tick."""
        return self._first + (tick + 0.5) * self._seconds
