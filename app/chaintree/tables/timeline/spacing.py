"""How the rows of some series lie in time: the usual gap, and the rows that share a step."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chaintree.learn.features.durations import DAY, MINUTE, SHORTEST_SECONDS, Duration

Numbers = NDArray[np.float64]

MONTH = 365.2425 * DAY / 12
# A gap this near the step is one step: a short month, a week moved by a holiday, a late sensor.
_TOLERANCE = 0.15
# Office hours fill a quarter of the week. Far less means bursts of rows, and no step.
_LEAST_FILL, _LONGEST_PAUSE = 0.1, 100
_TIMES_KEPT = 10_000


class Rhythm(NamedTuple):
    gap: float  # the usual one, in seconds
    regular: int  # rows that come that long after their series' last


@dataclass
class Spacing:
    """Counts over rows that come sorted by series, time and value."""

    near: float = 0.0  # rows no further apart than this share a step
    rows: int = 0
    series: int = 0
    repeats: int = 0  # rows that share a step with the row before
    conflicts: int = 0  # those of them that have another value
    conflict_times: set[float] = field(default_factory=set)  # the first many
    gaps: Counter[float] = field(default_factory=Counter)
    _last: tuple[float, float, float] = (-1, 0, 0)

    def add(self, series: Numbers, times: Numbers, values: Numbers) -> None:
        last_series, last_time, last_value = self._last
        goes_on = np.diff(series, prepend=last_series) == 0
        gaps = np.diff(times, prepend=last_time)
        repeats = goes_on & (gaps <= self.near)
        conflicts = repeats & (values != np.append(last_value, values[:-1]))
        self.rows += len(series)
        self.series += int((~goes_on).sum())
        self.repeats += int(repeats.sum())
        self.conflicts += int(conflicts.sum())
        if len(self.conflict_times) < _TIMES_KEPT:
            self.conflict_times.update(np.unique(times[conflicts]).tolist())
        lengths, counts = np.unique(_rounded(gaps[goes_on & ~repeats]), return_counts=True)
        self.gaps.update(dict(zip(lengths.tolist(), counts.tolist(), strict=True)))
        self._last = series[-1], times[-1], values[-1]

    @property
    def regularity(self) -> float:
        """The share of gaps that are one step."""
        return self.rhythm.regular / self.gaps.total() if self.rhythm else 0.0

    def share_under(self, seconds: float) -> float:
        """The share of gaps that are less than half as long."""
        short = sum(n for length, n in self.gaps.items() if 2 * length < seconds)
        return short / max(self.gaps.total(), 1)

    @cached_property
    def rhythm(self) -> Rhythm | None:
        """The length that most gaps are near. Ask once all the rows are in."""
        if not self.gaps:
            return None
        lengths, counts = map(np.array, zip(*sorted(self.gaps.items()), strict=True))
        before = np.append(0, np.cumsum(counts))
        starts = np.searchsorted(lengths, lengths * (1 - _TOLERANCE))
        ends = np.searchsorted(lengths, lengths * (1 + _TOLERANCE), "right")
        best = np.argmax(before[ends] - before[starts])
        low, high = before[starts[best]], before[ends[best]]
        median = float(lengths[np.searchsorted(before, (low + high) / 2) - 1])
        fill = counts.sum() / (counts * np.minimum(lengths / median, _LONGEST_PAUSE)).sum()
        return Rhythm(median, int(high - low) if fill >= _LEAST_FILL else 0)


def seconds_in(step: Duration) -> float:
    return step.seconds or step.months * MONTH


def _rounded(gaps: Numbers) -> Numbers:
    """Gaps that are not whole minutes keep three digits, so that there are few different ones."""
    gaps = np.maximum(gaps.round(3), SHORTEST_SECONDS)
    unit = 10 ** (np.floor(np.log10(gaps)) - 2)
    return np.where(gaps % MINUTE == 0, gaps, ((gaps / unit).round() * unit).round(3))
