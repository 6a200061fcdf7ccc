"""A backtest's errors, summed by distance or by series."""

import math
import sys

import numpy as np
from typing_extensions import TypedDict

from chaintree.learn.numerics.records import Floats

_N, _SQUARED, _ABSOLUTE, _NAIVE, _INTERVALS, _COVERED, _SEASONAL = range(7)


class Scores(TypedDict):
    n: int
    rmse: float | None
    mae: float | None
    naive_rmse: float | None
    seasonal_naive_rmse: float | None
    coverage: float | None


class Tally:
    def __init__(self, groups: int, seasons: int, largest: float) -> None:
        """Errors are summed in units of about the `largest` target, so no square overflows."""
        self._unit = math.ldexp(1, math.frexp(largest)[1] - 1) if 0 < largest < math.inf else 1.0
        self._seasons = seasons
        self._sums = np.zeros((groups, _SEASONAL + 2 * seasons))

    def terms(
        self, y: Floats, predictions: Floats, ends: Floats, last: float, seasonal: Floats
    ) -> Floats:
        """What some forecasts add. Where `seasonal` is NaN, that rule says the `last` value."""
        is_covered = (ends[:, 0] <= y) & (y <= ends[:, 1])
        is_there = ~np.isnan(seasonal)
        answers = np.vstack(
            [predictions, np.full(len(y), last), np.where(is_there, seasonal, last)]
        )
        errors = np.abs(answers / self._unit - y / self._unit).clip(max=1e100)
        ours, naive, *others = errors**2
        has_interval = ~np.isnan(ends[:, 0])
        columns = [np.ones(len(y)), ours, errors[0], naive, has_interval, is_covered]
        return np.array([*columns, *others, *is_there], float).T

    def add(self, groups: np.ndarray, terms: Floats) -> None:
        np.add.at(self._sums, groups, terms)

    def best_season(self) -> tuple[int | None, float]:
        """The season that is best to repeat, if any can be; and the share of forecasts it had."""
        total = self._sums.sum(axis=0)
        squared, there = total[_SEASONAL:].reshape(2, self._seasons)
        # A rule that mostly fell back on the last value is not that season's.
        seasons = np.flatnonzero(2 * there > there.max(initial=0)).tolist()
        best = min(seasons, key=squared.__getitem__, default=None)
        return best, 0.0 if best is None else float(there[best] / total[_N])

    def overall(self, season: int | None) -> Scores:
        return self._scores(self._sums.sum(axis=0).tolist(), season)

    def each(self, season: int | None) -> list[Scores]:
        return [self._scores(sums.tolist(), season) for sums in self._sums]

    def _scores(self, sums: list[float], season: int | None) -> Scores:
        n = int(sums[_N])

        def mean(at: int, power: float) -> float | None:
            return min(self._unit * (sums[at] / n) ** power, sys.float_info.max) if n else None

        return {
            "n": n,
            "rmse": mean(_SQUARED, 0.5),
            "mae": mean(_ABSOLUTE, 1),
            "naive_rmse": mean(_NAIVE, 0.5),
            "seasonal_naive_rmse": None if season is None else mean(_SEASONAL + season, 0.5),
            "coverage": sums[_COVERED] / sums[_INTERVALS] if sums[_INTERVALS] else None,
        }
