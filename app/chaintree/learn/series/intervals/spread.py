"""The size of a forecast's error: a regression on logarithms, for each bucket of distances.

It starts from the series' own recent errors one step ahead, and learns how far to correct them.
"""

from chaintree.learn.experts import least_squares
from chaintree.learn.losses import clip
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.elementary import exp, log, power
from chaintree.learn.numerics.records import Floats, double
from chaintree.learn.series.ensemble.state import Group
from chaintree.learn.series.history.series import History, state_at
from chaintree.learn.series.history.states import PLAIN, scale_of
from chaintree.learn.series.terms import example as at
from chaintree.learn.series.terms.example import Example, Prediction
from chaintree.learn.series.time.grid import Grid

CONSTANT, USUAL, RECENT, FAR, DISTANCE, LEVEL, MOVE, ODDITY, DISSENT, ABSENT = range(10)
CONSTANT_PRIOR, PRIOR, DRIFT = 0.5, 0.05, 1e-6
# Until it is learned, errors grow as the distance to this power.
FIRST_GROWTH = 0.35
# Added to each ratio before its logarithm is taken, so that an error of 0 is not infinitely small.
TERM_FLOOR, TARGET_FLOOR = 0.15, 0.2
# A series' errors are first taken to be this share of its scale. That counts until this many rows.
FIRST_ERROR, FIRST_ROWS = 0.8, 10
LARGEST_RATIO = 1e3
MEMORY = 500


@kernel
def predict(
    grid: Grid, history: History, example: Example, weights: Floats, absent: float, said: Prediction
) -> None:
    state, unit, x = state_at(history, example.origin), example.units[PLAIN], said.spread_terms
    scale, steps = scale_of(state, PLAIN), min(example.steps, grid.horizon)
    known = min(state.rows / FIRST_ROWS, 1.0) if state.slow_error > 0 else 0.0
    usual = max(
        known * double(state.slow_error) + (1.0 - known) * FIRST_ERROR * scale, 1e-3 * scale
    )
    forecast, dissent = example.bases[PLAIN] + unit * said.point, 0.0
    for expert in (at.LINE, at.OWN_LINE, at.LOG_LINE):
        dissent += abs(said.advice[expert] - said.point)
    x[CONSTANT], x[USUAL], x[ABSENT] = 1.0, log(usual / scale), absent
    x[RECENT] = _log_ratio(double(state.fast_error) if state.fast_error > 0 else usual, usual)
    x[FAR] = _log_ratio(double(state.far_error) if state.far_error > 0 else usual, usual)
    x[DISTANCE] = log(steps / (1 << example.bucket))
    x[LEVEL] = log((abs(forecast) + 0.3 * usual) / (double(state.recent_size) + 0.3 * usual))
    x[MOVE] = _log_ratio(abs(forecast - example.last_value), usual)
    x[ODDITY] = _log_ratio(abs(forecast - example.typical), usual)
    x[DISSENT] = _log_ratio(unit * dissent, usual)
    said.reference_error = usual / unit * power(steps, FIRST_GROWTH)
    said.spread = _spread(weights, said)


@kernel
def update(group: Group, said: Prediction, error: float, weight: float) -> float:
    """Returns the error's score.

    That is over the spread as it would be given now, since the scores will be put to present
    spreads. Those of the origin would have a young model's intervals shrink twice over.
    """
    score, x = error / _spread(group.spread.weights, said), said.spread_terms
    ratio, rate = (
        min(abs(error) / said.reference_error, LARGEST_RATIO),
        1 / min(group.rows + 1, MEMORY),
    )
    missed = log(ratio + TARGET_FLOOR) - least_squares.predict(group.spread, x)
    group.spread_noise += rate * (missed * missed - group.spread_noise)
    group.usual_error += rate * (min(ratio, 20.0) - group.usual_error)
    least_squares.learn_error(group.spread, x, missed, weight / (group.spread_noise + 0.01))
    least_squares.add_drift(group.spread, DRIFT)
    return score


@kernel
def _spread(weights: Floats, said: Prediction) -> float:
    return said.reference_error * exp(
        clip(least_squares.dot(weights, said.spread_terms), -5.0, 5.0)
    )


@kernel
def _log_ratio(size: float, usual: float) -> float:
    return log(min(size / usual, LARGEST_RATIO) + TERM_FLOOR)
