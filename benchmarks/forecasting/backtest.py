"""Rolling origins: at each, all earlier rows are known, and every series' horizon is forecast."""

import time
from collections.abc import Callable
from functools import partial
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from benchmarks.forecasting.datasets import Dataset
from chaintree.evaluation.backtest import COVERAGE
from chaintree.evaluation.scores import coverage, interval_score, rmse

Numbers = NDArray[np.float64]
# Given that the rows before the first number are known, it forecasts those from there to the
# second: points, lows and highs. The last two are NaN if it has no intervals.
Forecaster = Callable[[int, int], Numbers]
Scores = dict[str, float]

UNSCORED_SHARE = 0.6
# A data set gets about this many forecasts of a series, from between 6 and 60 origins.
FORECASTS, FEWEST_ORIGINS, MOST_ORIGINS = 1200, 6, 60
# A series is scored once it has this many values.
LEAST_HISTORY = 8
# Origins are spread unevenly, so that they meet every hour of the day.
GOLDEN = 0.618034


def origins_of(data: Dataset) -> list[int]:
    count = min(max(FORECASTS // (int(data.series_of.max()) + 1), FEWEST_ORIGINS), MOST_ORIGINS)
    first = int(UNSCORED_SHARE * len(data.times))
    room = len(data.times) - data.horizon - first + 1
    return sorted({first + int((n + n * GOLDEN % 1) / count * room) for n in range(count)})


def horizons_of(data: Dataset) -> list[tuple[int, int, int]]:
    """For each origin with rows to forecast: its first step ahead, and where they start and end."""
    found = [(o, *np.searchsorted(data.step_of, [o, o + data.horizon])) for o in origins_of(data)]
    return [(origin, int(start), int(end)) for origin, start, end in found if end > start]


def backtest(data: Dataset, make: Callable[[Dataset], Forecaster]) -> Scores:
    labels, began = data.grid(), time.process_time()
    forecast, parts = make(data), []
    for origin, start, end in horizons_of(data):
        rows = np.arange(start, end)
        is_scored = np.isfinite(labels[:origin]).sum(0)[data.series_of[rows]] >= LEAST_HISTORY
        said = np.vstack([rows, data.step_of[rows] - origin, forecast(start, end)])
        parts.append(said[:, is_scored])
    seconds = time.process_time() - began
    return _scores(data, np.hstack(parts)) | {"cpu_seconds": seconds}


def _scores(data: Dataset, said: Numbers) -> Scores:
    """Each is a mean over the series, whose errors are divided by the size of its own changes."""
    changes = [np.diff(column[np.isfinite(column)]) for column in data.grid().T]
    scales = np.array([np.sqrt(np.mean(each**2)) if len(each) else 0.0 for each in changes])
    said = said[:, scales[data.series_of[said[0].astype(int)]] > 0]
    rows, (distance, point, low, high) = said[0].astype(int), said[1:]
    y, series = data.y[rows], data.series_of[rows]
    if not np.isfinite(point).all():
        raise ValueError(f"{data.name}: a forecast is missing")

    own = [(series == number, scales[number]) for number in np.unique(series)]

    def scaled(score: Callable[..., float], chosen: NDArray[np.bool_], *columns: Numbers) -> float:
        each = ((chosen & rows, scale) for rows, scale in own if (chosen & rows).any())
        return fmean(score(y[at], *(column[at] for column in columns)) / unit for at, unit in each)

    every = distance >= 0
    found = {"next": scaled(rmse, distance == 0, point), "all": scaled(rmse, every, point)}
    if np.isfinite(low).all():
        found["interval"] = scaled(partial(interval_score, share=COVERAGE), every, low, high)
        found["coverage"] = coverage(y, low, high)
    return found
