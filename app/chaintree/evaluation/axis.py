"""Times as a model reads them, and as *ticks*: whole steps from the first row."""

import math
from collections.abc import Callable
from datetime import datetime, timedelta, timezone
from functools import lru_cache

from chaintree.learn.features.durations import Duration
from chaintree.learn.observation import Row, Value
from chaintree.learn.series.time.grid import MONTH
from chaintree.learn.series.time.reader import TimeReader
from chaintree.learn.spec import Spec

_EPOCH = datetime(1970, 1, 1)
_TIMES_REMEMBERED = 16_384  # more than the longest forecast has


class Times:
    def __init__(self, spec: Spec, first: Row) -> None:
        """The `first` row settles how numbers are read as times, as it does in the model."""
        self._reader = TimeReader(spec)
        self._reader.begin_with([first])
        # Seconds since 1970, or NaN for what is no time.
        self.instant: Callable[[Value], float] = lru_cache(_TIMES_REMEMBERED)(self._reader.instant)

    def spelled(self, time: Value, like: str) -> str:
        """In ISO 8601, as a forecast writes the time `like`: with an offset, or as a bare date."""
        wall = self._reader.when(time)[0]
        moment = _EPOCH + timedelta(seconds=wall)
        if datetime.fromisoformat(like).tzinfo:
            offset = timedelta(seconds=round(wall - self.instant(time)))
            moment = moment.replace(tzinfo=timezone(offset))
        return moment.isoformat().removesuffix("" if "T" in like else "T00:00:00")


class TimeAxis(Times):
    def __init__(self, spec: Spec, step: Duration, first: Row) -> None:
        super().__init__(spec, first)
        self.time, self.step = spec.time or "", step
        self._first = self.instant(first.get(self.time))
        self._seconds = step.seconds or step.months * MONTH

    def tick(self, time: Value) -> int | None:
        """The nearest, so that jitter, a short month and a change of the clocks do not matter."""
        steps = (self.instant(time) - self._first) / self._seconds
        return None if math.isnan(steps) else math.floor(steps + 0.5)

    def end_of(self, tick: int) -> float:
        """The first instant that is nearer to the next tick."""
        return self._first + (tick + 0.5) * self._seconds
