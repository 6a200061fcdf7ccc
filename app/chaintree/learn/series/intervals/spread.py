"""The size of a forecast's error, over what the prior expected: a regression on logarithms.

Each group has its own (Harvey, 1976).
"""

from chaintree.learn.experts import least_squares
from chaintree.learn.losses import clip
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.elementary import exp, log
from chaintree.learn.numerics.records import Floats, double
from chaintree.learn.series.history.states import State
from chaintree.learn.series.terms.example import Example

TERMS = 9
FIRST_VARIANCE, DRIFT = 0.02, 1e-6
# Added to each ratio before its logarithm is taken, so that an error of 0 is not infinitely small.
FLOOR = 0.2
# The mean and the variance of log(|score| + FLOOR), under Laplace's law.
USUAL_LOG, NOISE = -0.116, 0.6
LARGEST_RATIO = 1e3


@kernel
def describe(
    example: Example, state: State, point: float, dissent: float, absent: float, x: Floats
) -> None:
    """`dissent` is how far the experts are from the point, and `absent` the covariates' share."""
    level = (abs(example.centre + example.unit * point) + example.unit) / (
        state.magnitude + example.unit
    )
    terms = (
        1.0,
        _log_error(state.fast_error),
        2.0 * _log_error(state.slow_error),
        2.0 * _log_error(state.far_error),
        clip(log(example.unit / example.change), -3.0, 3.0),
        clip(log(level), -3.0, 3.0),
        log(1.0 + abs(point)),
        log(1.0 + dissent),
        absent,
    )
    for place in range(TERMS):
        x[place] = terms[place]


@kernel
def predict(weights: Floats, x: Floats) -> float:
    return exp(clip(least_squares.dot(weights, x), -5.0, 5.0))


@kernel
def update(line: least_squares.State, x: Floats, score: float, weight: float) -> None:
    """`score` is that of the error over the spread that the line gives now."""
    missed = log(min(abs(score), LARGEST_RATIO) + FLOOR) - USUAL_LOG
    least_squares.learn_error(line, x, missed, weight / NOISE)
    least_squares.add_drift(line, DRIFT)


@kernel
def _log_error(error: float) -> float:
    return log((double(error) + FLOOR) / (1.0 + FLOOR)) if error > 0 else 0.0
