"""The errors of several predictors, summed by group in fixed memory.

>>> tally = Tally(groups=2, predictors=1)
>>> tally.add(np.array([0, 1, 1]), np.array([10.0, 20, 30]), np.array([[13.0, 16, 30]]))
>>> tally.errors(0, group=1)
Errors(n=2, rmse=2.8284271247461903, mae=2.0, bias=-2.0, wape=0.08)
"""

import math
import sys
from typing import NamedTuple

import numpy as np

from chaintree.learn.numerics.records import Floats, Ints

_LARGEST = sys.float_info.max


class Errors(NamedTuple):
    """As `scores` defines them. None where there is nothing to divide by."""

    n: int
    rmse: float | None
    mae: float | None
    bias: float | None
    wape: float | None


class Tally:
    """Sums are in units of about the largest value so far, so that no square overflows."""

    def __init__(self, groups: int, predictors: int) -> None:
        self._unit = sys.float_info.min
        self._counts = np.zeros(groups, np.int64)
        self._sizes = np.zeros(groups)  # of the labels
        self._squared, self._absolute, self._signed = np.zeros((3, groups, predictors))
        self._intervals, self._covered = np.zeros((2, groups), np.int64)

    def add(self, groups: Ints, y: Floats, predictions: Floats) -> None:
        """`predictions` has a row for each predictor."""
        values = np.vstack([y, predictions]).clip(-_LARGEST, _LARGEST)
        self._make_room(float(np.abs(values).max(initial=0)))
        values /= self._unit
        errors = (values[1:] - values[0]).T
        np.add.at(self._counts, groups, 1)
        np.add.at(self._sizes, groups, np.abs(values[0]))
        np.add.at(self._squared, groups, errors**2)
        np.add.at(self._absolute, groups, np.abs(errors))
        np.add.at(self._signed, groups, errors)

    def add_intervals(self, groups: Ints, y: Floats, low: Floats, high: Floats) -> None:
        """The ends are NaN where there was no interval."""
        np.add.at(self._intervals, groups, ~np.isnan(low))
        np.add.at(self._covered, groups, (low <= y) & (y <= high))

    def errors(self, predictor: int, group: int | None = None) -> Errors:
        """Of one group, or of all."""
        among = _among(group)
        n, size = int(self._counts[among].sum()), float(self._sizes[among].sum())
        if not n:
            return Errors(0, None, None, None, None)
        squared, absolute, signed = (
            float(sums[among, predictor].sum())
            for sums in (self._squared, self._absolute, self._signed)
        )
        means = (math.sqrt(squared / n), absolute / n, signed / n)
        rmse, mae, bias = (max(min(self._unit * mean, _LARGEST), -_LARGEST) for mean in means)
        return Errors(n, rmse, mae, bias, min(absolute / size, _LARGEST) if size else None)

    def coverage(self, group: int | None = None) -> float | None:
        intervals = int(self._intervals[_among(group)].sum())
        return int(self._covered[_among(group)].sum()) / intervals if intervals else None

    def _make_room(self, largest: float) -> None:
        if largest >= 2 * self._unit:
            unit = math.ldexp(1, math.frexp(largest)[1] - 1)  # a power of two rounds nothing
            shrink, self._unit = self._unit / unit, unit
            for sums in (self._sizes, self._absolute, self._signed):
                sums *= shrink
            self._squared *= shrink**2


def _among(group: int | None) -> slice:
    return slice(None) if group is None else slice(group, group + 1)
