"""Times as a model reads them, and as *ticks*: whole steps from the first row."""

import math
from functools import lru_cache

from chaintree.learn.features.durations import Duration
from chaintree.learn.observation import Row, Value
from chaintree.learn.series.time.grid import MONTH
from chaintree.learn.series.time.reader import TimeReader
from chaintree.learn.spec import Spec

_TIMES_REMEMBERED = 16_384  # more than the longest forecast has


class Instants:
    """Seconds since 1970, or NaN for what is no time."""

    def __init__(self, spec: Spec, first: Row) -> None:
        """The `first` row settles how numbers are read as times, as it does in the model."""
        self._reader = TimeReader(spec)
        self._reader.begin_with([first])
        self.of = lru_cache(_TIMES_REMEMBERED)(self._read)

    def _read(self, time: Value) -> float:
        wall, offset = self._reader.when(time)
        return wall if math.isnan(offset) else wall - offset


class TimeAxis:
    def __init__(self, spec: Spec, step: Duration, first: Row) -> None:
        self.time, self.step = spec.time or "", step
        self.instant = Instants(spec, first).of
        self._first = self.instant(first.get(self.time))
        self._seconds = step.seconds or step.months * MONTH

    def tick(self, time: Value) -> int | None:
        """The nearest, so that jitter, a short month and a change of the clocks do not matter."""
        steps = (self.instant(time) - self._first) / self._seconds
        return None if math.isnan(steps) else math.floor(steps + 0.5)
