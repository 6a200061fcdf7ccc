"""One pass over a batch of rounds that brings every score up to date."""

import math

from chaintree.learn.losses import HUBER, SQUARED, Loss, loss_at
from chaintree.learn.numerics.compiling import entry, kernel
from chaintree.learn.numerics.records import I8, Floats, Record, Table
from chaintree.learn.rounds import Forecast, Round
from chaintree.learn.scores.arithmetic import finite, squares_apart, workable
from chaintree.learn.scores.centroids import Centroid
from chaintree.learn.scores.conformal import (
    TRACKED_COVERAGE,
    Calibration,
    calibrate,
    interval,
    score_range,
)
from chaintree.learn.scores.constant import (
    Constant,
    add_to_constant,
    best_constant,
    constant_regret,
)
from chaintree.learn.scores.history import Point, add_point, is_due, set_regret
from chaintree.learn.scores.linear import MAX_FEATURES, Feature, Linear, add_to_linear
from chaintree.learn.scores.recent import Result, label_known_when_served, remember, remember_naive
from chaintree.learn.scores.totals import Totals, add_pause, add_to_totals


class Scores(Record):
    loss: Loss
    totals: Totals
    constant: Constant
    linear: Linear
    calibration: Calibration
    present: Point
    points: I8  # of the history, in use


@kernel
def _measure(scores: Scores, centroids: Table[Centroid], row: Round) -> float:
    """Set `scores.present`, after this row. Returns the best constant."""
    totals, linear, point = scores.totals, scores.linear, scores.present
    point.n, point.loss = totals.n, totals.loss
    best = best_constant(scores.constant, centroids, scores.loss)
    has_linear = scores.loss.kind == SQUARED and linear.features <= MAX_FEATURES
    over_linear = squares_apart(totals.error_norm, linear.residual_norm)
    regrets = (  # in the order of COMPARATORS
        constant_regret(scores.constant, centroids, scores.loss, totals, best),
        over_linear if has_linear else math.nan,
        totals.over_last_value if totals.last_values else math.nan,
        row.best_pruning,
        row.best_expert,
        totals.over_reference if totals.references else math.nan,
        totals.over_seasonal_naive if totals.seasonal_values else math.nan,
    )
    for comparator in range(len(regrets)):
        set_regret(point, comparator, regrets[comparator])
    return best


@kernel
def _give_interval(scores: Scores, row: Round) -> None:
    """Give the row its 90 % interval, unless it was served with one, and learn from its label."""
    forecast = row.forecast
    if not row.late:
        tracked = score_range(scores.calibration, TRACKED_COVERAGE)
        forecast.low, forecast.high = interval(scores.loss, scores.totals, forecast, tracked)
    calibrate(scores.calibration, row, scores.totals.n)


@entry
def score_rounds(
    state: Table[Scores],
    results: Table[Result],
    points: Table[Point],
    centroids: Table[Centroid],
    features: Table[Feature],
    factor: Floats,
    values: Floats,
    rounds: Table[Round],
    is_forecaster: bool,
) -> None:
    """A forecaster's rounds come with their intervals, and with what the naive rules said."""
    scores, unmeasured = state[0], -1
    loss, totals = scores.loss, scores.totals
    for index in range(len(rounds)):
        row = rounds[index]
        add_pause(
            totals, row.time - scores.present.time if totals.n or scores.present.time else 0.0
        )
        scores.present.time = row.time
        if math.isnan(row.y):
            continue
        last_known = row.last_value
        if not is_forecaster:
            _give_interval(scores, row)
            row.last_value = totals.last_y if totals.n else math.nan
            row.seasonal_naive = math.nan
            last_known = label_known_when_served(results, totals.n, row)
        loss.delta = workable(row.delta) if loss.kind == HUBER else 0.0
        paid = finite(loss_at(loss, row.forecast.prediction, row.y))
        result = results[totals.n % len(results)]
        remember(result, row, paid)
        constant = scores.constant.best if totals.n else math.nan
        remember_naive(result, loss, (last_known, row.seasonal_naive, constant))
        add_to_totals(totals, loss, row, paid)
        add_to_constant(scores.constant, centroids, loss, row, totals.n)
        if loss.kind == SQUARED:
            add_to_linear(scores.linear, features, factor, values[index], row.y)
        unmeasured = -1 if is_due(totals.n) else index
        if unmeasured < 0:
            scores.constant.best = _measure(scores, centroids, row)
            scores.points = add_point(points, scores.points, scores.present)
    if unmeasured >= 0:
        _measure(scores, centroids, rounds[unmeasured])


@entry
def find_intervals(
    state: Table[Scores], forecasts: Table[Forecast], coverage: float, ends: Floats
) -> None:
    loss, totals, scores = (
        state[0].loss,
        state[0].totals,
        score_range(state[0].calibration, coverage),
    )
    for index in range(len(forecasts)):
        ends[index, 0], ends[index, 1] = interval(loss, totals, forecasts[index], scores)
