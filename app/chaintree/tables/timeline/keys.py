"""The search for the columns that name a series.

They are the fewest columns under which no series has two values for one time, and most rows come
one step after their series' last. A count of customers may also tell a day's rows apart, but the
"series" that it makes do not go on from one day to the next.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chaintree.learn.features.durations import DAY
from chaintree.tables.timeline.spacing import Numbers, Spacing

Key = tuple[str, ...]

_MOST_COLUMNS, _BEAM = 6, 4
# The hour that repeats when clocks go back, and the odd row entered twice, stay under this share.
_SLIPS = 0.02
_MOST_REPEATS = 1 / 3
CROWDED = 0.1  # of the gaps, if under half a step
_NEARLY_A_DAY = 0.9 * DAY
_SHORTEST_SERIES = 3  # rows, on average


class Sample(NamedTuple):
    """All the rows of a stretch of time, sorted by time and value."""

    times: Numbers
    values: Numbers
    codes: Mapping[str, NDArray[np.int64]]  # of each column that may name series, likeliest first


class Fit(NamedTuple):
    key: Key
    spacing: Spacing
    times: int  # the different ones

    @property
    def links(self) -> int:
        return self.spacing.rhythm.regular if self.spacing.rhythm else 0

    @property
    def is_nearly_unique(self) -> bool:
        """Whether few rows share their time and series."""
        found = self.spacing
        is_rare = (
            found.conflicts <= max(1, _SLIPS * found.rows) and 5 * found.conflicts < found.rows
        )
        return is_rare and found.repeats <= _MOST_REPEATS * found.rows

    @property
    def is_unique(self) -> bool:
        """Whether they do so only now and then, unlike two series of one name."""
        times = len(self.spacing.conflict_times)
        return self.is_nearly_unique and times <= max(_SLIPS * self.times, self.times > 20)

    def is_regular(self, share: float) -> bool:
        found = self.spacing
        is_long = not self.key or found.rows - found.repeats >= _SHORTEST_SERIES * found.series
        # Two sensors that report seconds apart have no time in common, yet share each step.
        is_single = found.rhythm and found.share_under(found.rhythm.gap) <= CROWDED
        return bool(is_long and is_single and found.regularity >= share)


def find_key(sample: Sample, near: float, share: float) -> Fit | None:
    """`near` is as in `Spacing`, and `share` of the gaps must be one step."""
    names = [name for name, codes in sample.codes.items() if 0 < codes.max() < len(codes) / 2]
    level = [fit(sample, (), near)]
    passable: list[Fit] = []
    for _ in range(_MOST_COLUMNS + 1):
        regular = [found for found in level if found.is_regular(share)]
        if unique := [found for found in regular if found.is_unique]:
            return _unstaggered(sample, _best(unique, names), names, near)
        passable = passable or [found for found in regular if found.is_nearly_unique]
        beam = sorted(level, key=lambda found: -found.links)[:_BEAM]
        level = _extended(sample, beam, names, near)
    return _best(passable, names) if passable else None


def fit(sample: Sample, key: Key, near: float) -> Fit:
    series = np.zeros(len(sample.times), np.int64)
    for name in key:
        codes = sample.codes[name]
        series = np.unique(series * (codes.max() + 1) + codes, return_inverse=True)[1]
    order = np.argsort(series, kind="stable")
    spacing = Spacing(near)
    spacing.add(series[order].astype(float), sample.times[order], sample.values[order])
    return Fit(key, spacing, 1 + int(np.count_nonzero(np.diff(sample.times))))


def _extended(sample: Sample, beam: Sequence[Fit], names: list[str], near: float) -> list[Fit]:
    """The keys with one more column, where that parts the rows further."""
    fits: dict[Key, Fit] = {}
    for parent in beam:
        for name in names:
            key = tuple(other for other in names if other in (*parent.key, name))
            if key != parent.key and key not in fits:
                found = fit(sample, key, near)
                if found.spacing.series > parent.spacing.series and found.links > parent.links / 2:
                    fits[key] = found
    return list(fits.values())


def _best(fits: Sequence[Fit], names: list[str]) -> Fit:
    most = max(found.links for found in fits)
    level = [found for found in fits if found.links >= (1 - _SLIPS) * most]
    return min(level, key=lambda found: (found.spacing.series, list(map(names.index, found.key))))


def _unstaggered(sample: Sample, found: Fit, names: list[str], near: float) -> Fit:
    """Sensors that report a little apart look like one series with uneven gaps."""
    if found.spacing.regularity > 0.9 or not found.spacing.rhythm:
        return found
    step = found.spacing.rhythm.gap
    steadier = [
        other
        for other in _extended(sample, [found], names, near)
        if other.is_regular(0.9)
        # The hour or the weekday would part a series too, into daily or weekly ones.
        and other.spacing.rhythm
        and step < other.spacing.rhythm.gap < _NEARLY_A_DAY
    ]
    return _best(steadier, names) if steadier else found
