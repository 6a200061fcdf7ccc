"""Scores as pure functions of labels and forecasts (Hyndman and Athanasopoulos, 2021, chapter 5).

>>> y, predictions = np.array([10.0, 20, 30]), np.array([13.0, 16, 30])
>>> round(rmse(y, predictions), 3), round(bias(y, predictions), 3), round(wape(y, predictions), 3)
(2.887, -0.333, 0.117)
"""

import numpy as np

from chaintree.learn.numerics.records import Floats


def rmse(y: Floats, predictions: Floats) -> float:
    return float(np.sqrt(np.mean((predictions - y) ** 2)))


def mae(y: Floats, predictions: Floats) -> float:
    return float(np.mean(np.abs(predictions - y)))


def bias(y: Floats, predictions: Floats) -> float:
    """Above 0 where the predictions are too high."""
    return float(np.mean(predictions - y))


def wape(y: Floats, predictions: Floats) -> float:
    """The weighted absolute percentage error, as a share."""
    return float(np.abs(predictions - y).sum() / np.abs(y).sum())


def mase(y: Floats, predictions: Floats, past: Floats, season: int) -> float:
    """The MAE over that of repeating the last cycle within the `past`; NaN if that is exact."""
    lag = season if len(past) > season else 1
    scale = mae(past[lag:], past[:-lag])
    return mae(y, predictions) / scale if scale else np.nan


def coverage(y: Floats, low: Floats, high: Floats) -> float:
    return float(np.mean((low <= y) & (y <= high)))


def interval_score(y: Floats, low: Floats, high: Floats, share: float) -> float:
    """Winkler's score of intervals meant to hold this `share`: their width, and a fine for misses.

    >>> interval_score(np.array([5.0, 12]), np.array([0.0, 0]), np.array([10.0, 10]), 0.5)
    14.0
    """
    miss = np.maximum(low - y, 0) + np.maximum(y - high, 0)
    return float(np.mean(high - low + 2 / (1 - share) * miss))


def pinball_loss(y: Floats, quantiles: Floats, level: float) -> float:
    """
    >>> pinball_loss(np.array([10.0, 2]), np.array([6.0, 6]), 0.75)
    2.0
    """
    return float(np.mean(np.maximum(level * (y - quantiles), (level - 1) * (y - quantiles))))


def weighted_quantile_loss(y: Floats, quantiles: dict[float, Floats]) -> float:
    """Twice the pinball loss, as a mean over the levels, over the labels' mean size."""
    losses = [pinball_loss(y, values, level) for level, values in quantiles.items()]
    return float(2 * np.mean(losses) / np.mean(np.abs(y)))
