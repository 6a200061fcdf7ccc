"""The shape of one forecast's errors: its skew, its tails, and any mass at a bound.

A shape is a few quantiles, its *knots*, in units of the spread. They map an error to a *score*,
which follows Laplace's law if the shape is right. So forecasts of any shape can be calibrated
together (Chernozhukov, Wüthrich and Zhu, 2021).
"""

import math

import numpy as np

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.elementary import exp, log
from chaintree.learn.numerics.records import Floats
from chaintree.learn.series.prior.network import QUANTILES
from chaintree.learn.series.terms.example import Example

KNOTS = len(QUANTILES)
# The prior's share in a shape. The rest is Laplace's, which keeps the knots apart.
PRIOR_SHARE = 0.92
# A quantile that is within this many units of a bound is at it.
AT_BOUND = 0.08


@kernel
def laplace_quantile(level: float) -> float:
    return log(2.0 * level) if level < 0.5 else -log(2.0 * (1.0 - level))


SCORES = np.array([laplace_quantile(level) for level in QUANTILES])


@kernel
def describe(example: Example, point: float, spread: float, knots: Floats) -> None:
    """The more of the prior's error the ensemble explains, the less its shape says."""
    opinion, unit = example.opinion, example.unit
    has_opinion, centre = not math.isnan(opinion.expected), example.centre + unit * point
    for place in range(KNOTS):
        knots[place] = SCORES[place]
        if has_opinion:
            quantile = opinion.quantiles[place]
            own = (quantile - opinion.expected) / unit
            knots[place] += PRIOR_SHARE * min(1.25 * spread, 1.0) * (own - SCORES[place])
            if quantile < example.least + AT_BOUND * unit and point < 1.0:
                floor = (example.least - centre) / (unit * spread)
                knots[place] = min(knots[place], floor - 0.01 * (KNOTS - place))


@kernel
def mapped(value: float, points: Floats, images: Floats) -> float:
    """Piecewise linearly, from knots to `SCORES` or back."""
    place = 0
    while place < KNOTS - 2 and value > points[place + 1]:
        place += 1
    slope = (images[place + 1] - images[place]) / max(points[place + 1] - points[place], 1e-9)
    return float(images[place] + slope * (value - points[place]))


@kernel
def censored(score: float, draw: float) -> float:
    """A label at its lower bound could have had any score up to this. `draw` is from 0 to 1."""
    level = 0.5 * exp(score) if score < 0 else 1.0 - 0.5 * exp(-score)
    return laplace_quantile(max(draw * level, 1e-9))


def errors_at(knots: Floats, scores: Floats) -> Floats:
    """Like `mapped` from `SCORES`, for [forecast, knot] and [forecast, level]."""
    places = np.clip(np.searchsorted(SCORES, scores) - 1, 0, KNOTS - 2)
    low, high = (np.take_along_axis(knots, places + step, 1) for step in (0, 1))
    errors: Floats = low + (high - low) / np.diff(SCORES)[places] * (scores - SCORES[places])
    return errors
