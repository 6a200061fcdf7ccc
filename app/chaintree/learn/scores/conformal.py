"""Intervals by online conformal prediction.

A row's score is its signed error over the spread that the learner expected there. An interval spans
the wanted share of the latest scores, times this row's spread. Scores that drift would break that
promise, so one `stretch` widens all intervals after each miss of the 90 % one and narrows them
after each hit, and is steady only at nine hits in ten. This is the feedback of adaptive conformal
inference (Gibbs and Candès, 2021), put on the width so that no interval is ever infinite.
"""

import math
from typing import Annotated

import numpy as np

from chaintree.learn.losses import LOGISTIC, Loss, clip
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.elementary import exp, log
from chaintree.learn.numerics.records import F8, I8, Floats, Record, Table, require
from chaintree.learn.rounds import Forecast, Round
from chaintree.learn.scores.arithmetic import finite
from chaintree.learn.scores.totals import Totals

TRACKED_COVERAGE = 0.9
WINDOW = 500
LEAST_SCORES = 10
# The step grows with the stretch's distance from 1. At the least, the width wanders by about 2 % on
# a steady stream. At the greatest, it doubles within 40 misses in a row.
LEAST_STEP, GREATEST_STEP, STEP_GROWTH = 0.004, 0.02, 0.1
# Feedback that comes late overshoots, so the step is halved at a delay of this many rows.
HALVING_DELAY = 64
# A long run of hits or misses that no width could have changed must not take as long to undo.
LEAST_STRETCH, GREATEST_STRETCH = 0.2, 20.0
# Until a label is negative, a lower bound is 0 if it is under this share of the upper one. Among
# labels that are exactly 0, a bound just above it would miss them all.
ROUNDING, NEAR_ZERO = 1e-12, 0.1


class Calibration(Record):
    seen: I8
    stretch: F8
    delay: F8  # of recent labels, in rows
    ring: Annotated[Floats, "<f8", WINDOW]  # the latest scores as they came
    ranked: Annotated[Floats, "<f8", WINDOW]  # the same, from the least


@kernel
def _rank(ranked: Floats, size: int, score: float) -> int:
    """How many of the first `size` scores are below this one."""
    low, high = 0, size
    while low < high:
        middle = (low + high) // 2
        if ranked[middle] < score:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _add_score(calibration: Calibration, score: float) -> None:
    ranked, slot = calibration.ranked, calibration.seen % WINDOW
    size = min(calibration.seen, WINDOW)
    hole = size if size < WINDOW else _rank(ranked, WINDOW - 1, calibration.ring[slot])
    place = _rank(ranked, size, score)
    if place > hole:
        place -= 1
    # Unsigned indices spare numba its test for negative ones, and let it move scores in blocks.
    for index in range(hole, place):
        ranked[np.uint64(index)] = ranked[np.uint64(index + 1)]
    for index in range(hole, place, -1):
        ranked[np.uint64(index)] = ranked[np.uint64(index - 1)]
    ranked[place] = score
    calibration.ring[slot] = score
    calibration.seen += 1


@kernel
def calibrate(calibration: Calibration, row: Round, n: int) -> None:
    """Take in a row, after `n` others."""
    forecast = row.forecast
    if not math.isnan(forecast.low):
        hit = 1.0 if forecast.low <= row.y <= forecast.high else 0.0
        delay = clip(n - forecast.made_at, 0.0, n) if row.late else 0.0
        calibration.delay += (delay - calibration.delay) / WINDOW
        apart = max(calibration.stretch, 1.0 / calibration.stretch) - 1.0
        step = clip(STEP_GROWTH * apart, LEAST_STEP, GREATEST_STEP)
        step /= 1.0 + max(delay, calibration.delay) / HALVING_DELAY
        stretch = calibration.stretch * exp(step * (TRACKED_COVERAGE - hit))
        calibration.stretch = clip(stretch, LEAST_STRETCH, GREATEST_STRETCH)
    error = row.y - forecast.prediction
    if error == 0:
        _add_score(calibration, 0.0)
    elif forecast.spread > 0:
        _add_score(calibration, finite(error / forecast.spread))


@kernel
def score_range(calibration: Calibration, coverage: float) -> tuple[float, float]:
    """The scores between which the next falls with this chance; NaN while too few are known."""
    size = min(calibration.seen, WINDOW)
    # The next score is as likely to fall in any of the size + 1 gaps that the known ones leave.
    gaps = math.ceil(coverage * (size + 1))
    stretch = calibration.stretch
    if size < LEAST_SCORES or (gaps >= size and size < WINDOW):
        return math.nan, math.nan
    if gaps >= size:  # rarer than the window can show: take the tails to be exponential
        stretch *= log(0.5 * (1.0 - coverage)) / -log(size + 1.0)
        gaps = size - 1
    # Equal tails, unless that would leave out the prediction itself, as it may for a quantile.
    zero = _rank(calibration.ranked, size, 0.0)
    first = min(max((size - 1 - gaps) // 2, zero - gaps), zero)
    first = min(max(first, 0), size - 1 - gaps)
    low, high = calibration.ranked[first], calibration.ranked[first + gaps]
    return finite(stretch * min(low, 0.0)), finite(stretch * max(high, 0.0))


@kernel
def interval(
    loss: Loss, totals: Totals, forecast: Forecast, scores: tuple[float, float]
) -> tuple[float, float]:
    if math.isnan(scores[0]):
        return math.nan, math.nan
    low = finite(forecast.prediction + finite(scores[0] * forecast.spread))
    high = finite(forecast.prediction + finite(scores[1] * forecast.spread))
    if loss.kind == LOGISTIC:
        return max(low, 0.0), min(high, 1.0)
    margin = NEAR_ZERO if totals.last_y == 0 else ROUNDING
    if not totals.has_negative_label and low <= margin * high:
        low = min(forecast.prediction, 0.0)
    return low, high


def quantiles_of(
    calibration: Calibration, loss: Loss, totals: Totals, forecasts: Table[Forecast], level: float
) -> Floats:
    """From the scores that intervals are made of, so that the two agree. NaN as in those."""
    predictions: Floats = forecasts["prediction"]
    score = _score_at(calibration, level)
    if math.isnan(score):
        return np.full(len(predictions), math.nan)
    if loss.kind == LOGISTIC:
        return (level > 1.0 - predictions).astype(float)
    with np.errstate(over="ignore", under="ignore"):
        found: Floats = np.nan_to_num(predictions + score * forecasts["spread"])
    return found if totals.has_negative_label else np.maximum(found, np.minimum(predictions, 0.0))


def _score_at(calibration: Calibration, level: float) -> float:
    size, tail = min(int(calibration.seen), WINDOW), min(level, 1.0 - level)
    is_beyond = tail * (size + 1) < 1
    if size < LEAST_SCORES or (is_beyond and size < WINDOW):
        return math.nan
    score = float(calibration.ranked[min(max(round(level * (size + 1)), 1), size) - 1])
    if is_beyond and (score < 0) == (level < 0.5):  # as in `score_range`
        score *= float(log(tail) / -log(size + 1.0))
    return float(finite(score * float(calibration.stretch)))


def check_calibration(calibration: Calibration, n: int) -> None:
    require(0 <= calibration.seen <= n, "the intervals have seen rows that the model has not")
    require(LEAST_STRETCH <= calibration.stretch <= GREATEST_STRETCH, "the intervals' stretch")
    ring, ranked = calibration.ring[: calibration.seen], calibration.ranked[: calibration.seen]
    require(np.array_equal(np.sort(ring), ranked), "the intervals' scores are out of order")
