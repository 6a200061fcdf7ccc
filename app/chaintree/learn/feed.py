"""The rows since the last long pause. Once they outlast all that came before, they are the feed.

A history is loaded, a week passes, and a live feed begins. That week is no part of its rhythm.

>>> feed = Feed()
>>> for time in (0, 1, 2, *range(600_000, 603_600, 30)):
...     feed.note(time)
>>> feed.longest_pause
30
"""

import math
from collections.abc import Iterable

import numpy as np

from chaintree.learn.features.durations import MINUTE
from chaintree.learn.numerics.records import stored
from chaintree.learn.snapshot import Arrays

# A pause is long if it is over this share of the longest so far.
LONG_SHARE = 0.5
# A feed has lasted so many times any earlier stretch, and so many of its own longest pauses. A
# stretch that is shorter than LEAST_SECONDS may be a job that sends a batch now and then.
STRETCHES, PAUSES, LEAST_SECONDS = 3, 4, 10 * MINUTE


class Feed:
    def __init__(self) -> None:
        self._first = math.nan  # of all rows
        self._start = self._last = math.nan  # of the present stretch
        self._pause = 0.0  # the longest within it
        self._longest_break = self._longest_stretch = 0.0  # before it

    @property
    def longest_pause(self) -> float | None:
        """In seconds. None unless a feed has taken over after a long pause."""
        least = max(STRETCHES * self._longest_stretch, PAUSES * self._pause, LEAST_SECONDS)
        is_feed = self._longest_break >= MINUTE and self._last - self._start >= least
        return self._pause if is_feed else None

    def note(self, time: float) -> None:
        pause = time - self._last
        if pause > LONG_SHARE * self._longest_break and pause >= MINUTE:
            dwarfs_the_others = LONG_SHARE * pause > self._longest_break
            stretch = self._last - (self._first if dwarfs_the_others else self._start)
            self._longest_stretch = max(self._longest_stretch, stretch)
            self._longest_break = max(self._longest_break, pause)
            self._start, self._pause = time, 0.0
        elif pause > self._pause:
            self._pause = pause
        elif pause != pause:
            self._first = self._start = time
        self._last = time

    def note_all(self, times: Iterable[float]) -> None:
        for time in times:
            if time != self._last:
                self.note(time)

    def arrays(self) -> Arrays:
        times = (self._first, self._start, self._last)
        lengths = (self._pause, self._longest_break, self._longest_stretch)
        return {"feed": np.array([*times, *lengths], float)}

    def restore(self, arrays: Arrays) -> None:
        """A model from before this was kept starts with no stretch."""
        if "feed" in arrays:
            saved = stored(arrays, "feed", self.arrays()["feed"], gaps=True).tolist()
            self._first, self._start, self._last = saved[:3]
            self._pause, self._longest_break, self._longest_stretch = saved[3:]
