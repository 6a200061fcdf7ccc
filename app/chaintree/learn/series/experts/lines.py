"""The regressions that all series share: one for each group and channel, with Huber's weights."""

import math

from chaintree.learn.experts import least_squares
from chaintree.learn.losses import clip
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import Floats
from chaintree.learn.series.ensemble.state import Shared
from chaintree.learn.series.ensemble.versions import LIVE, Weights
from chaintree.learn.series.history.states import CHANNELS, LOGGED, PLAIN, from_logged, to_channel
from chaintree.learn.series.terms.example import Example, Prediction

LARGEST_TARGET = 15.0
# The prior variances of the weights. With each row they drift by this share of the first.
TERM_PRIOR, EFFECT_PRIOR, DRIFT = 0.02, 0.05, 1e-6
NOISE_MEMORY = 500


@kernel
def predict(weights: Weights, example: Example, width: int) -> tuple[float, float]:
    """The plain line's forecast and its twin's, both in the example's plain unit."""
    plain = least_squares.dot(weights.lines[PLAIN], example.terms[PLAIN, :width])
    logged = least_squares.dot(weights.lines[LOGGED], example.terms[LOGGED, :width])
    logged = from_logged(example.bases[LOGGED] + example.units[LOGGED] * logged)
    return bounded(plain), bounded((logged - example.bases[PLAIN]) / example.units[PLAIN])


@kernel
def update(
    shared: Shared,
    example: Example,
    said: Prediction,
    value: float,
    weight: float,
    has_logarithm: bool,
    gain: Floats,
) -> None:
    group, live = shared.groups[said.group], shared.weights[LIVE, said.group]
    # A series that is hard to forecast says less about the weights than an easy one.
    weight /= 2.0 * example.filter_error + 0.1
    for which in range(CHANNELS if has_logarithm else 1):
        covariance, terms = (
            shared.covariances[said.group, which],
            example.terms[which, : said.width],
        )
        line = least_squares.State(live.lines[which], covariance, gain[: said.width])
        target = bounded((to_channel(which, value) - example.bases[which]) / example.units[which])
        error, noise = target - least_squares.predict(line, terms), group.noise[which]
        square = min(error * error * min(weight, 10.0), 25.0 * noise)
        noise = max(noise + (square - noise) / min(group.rows + 1, NOISE_MEMORY), 1e-6)
        group.noise[which] = noise
        # An error beyond one deviation counts in proportion to its size, not to its square.
        variance = max(noise / weight, abs(error) * math.sqrt(noise / weight))
        least_squares.correct(line, error, variance + least_squares.project(line, terms))
        for term in range(said.width):
            covariance[term, term] += DRIFT * TERM_PRIOR


@kernel
def bounded(target: float) -> float:
    return clip(target, -LARGEST_TARGET, LARGEST_TARGET)
