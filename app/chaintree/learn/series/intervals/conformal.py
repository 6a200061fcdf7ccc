"""Conformal intervals: a forecast's error over its expected size, ranked among those before it.

The scores of one bucket of distances are kept as a histogram that forgets slowly. It starts from a
Laplace distribution that is worth a few rows, so a young model has intervals too.
"""

import math
from typing import Annotated

import numpy as np

from chaintree.learn.losses import clip
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.elementary import exp, log
from chaintree.learn.numerics.records import F8, Floats, Record

# Bins are even in asinh(score), and reach a score of 74.
BINS_FOR_A_UNIT, MIDDLE = 16, 80
BINS = 2 * MIDDLE + 1
# The ends of the interval whose coverage a model reports.
TRACKED_LEVELS = (0.05, 0.95)
MEMORY, PRIOR_ROWS = 600, 6.0
# One row counts for no more than this many, or it would be the whole histogram.
HEAVIEST = 10.0
# This share of each score is counted with the opposite sign. Errors come in spells of one sign, so
# much of a histogram's bias and skew is chance.
MIRRORED = 0.3


def _sinh(x: float) -> float:
    return 0.5 * (exp(x) - exp(-x))


def _laplace(x: float) -> float:
    return 0.5 * exp(x) if x < 0 else 1.0 - 0.5 * exp(-x)


EDGES = np.array([_sinh((edge - MIDDLE - 0.5) / BINS_FOR_A_UNIT) for edge in range(BINS + 1)])
PRIOR = PRIOR_ROWS * np.diff([_laplace(edge) for edge in EDGES.tolist()])


class Scores(Record):
    increment: F8  # what the next score adds. It grows, in place of all the counts shrinking.
    total: F8
    counts: Annotated[Floats, "<f8", BINS]


def start(records: np.ndarray) -> None:
    records["increment"], records["total"], records["counts"] = 1.0, math.fsum(PRIOR), PRIOR


@kernel
def update(scores: Scores, score: float, weight: float, memory: float, mirrored: float) -> None:
    weight = min(weight, HEAVIEST)
    size = abs(score) if abs(score) < 1e6 else 1e6
    place = math.copysign(log(size + math.sqrt(size * size + 1.0)), score) * BINS_FOR_A_UNIT
    own = int(clip(place + MIDDLE + 0.5, 0.0, BINS - 1.0))
    scores.counts[own] += (1.0 - mirrored) * weight * scores.increment
    scores.counts[BINS - 1 - own] += mirrored * weight * scores.increment
    scores.total += weight * scores.increment
    scores.increment *= 1.0 + 1.0 / memory
    if scores.increment > 1e6:
        for index in range(BINS):
            scores.counts[index] /= scores.increment
        scores.total, scores.increment = scores.total / scores.increment, 1.0


@kernel
def quantile(scores: Scores, level: float) -> float:
    left = level * scores.total
    for index in range(BINS):
        count = scores.counts[index]
        if left < count:
            return float(EDGES[index] + (EDGES[index + 1] - EDGES[index]) * left / count)
        left -= count
    return float(EDGES[BINS])


def quantiles(counts: Floats, levels: list[float]) -> Floats:
    """Like `quantile`, for a stack of histograms: [histogram, level]."""
    below = np.cumsum(counts, axis=1)
    wanted = below[:, -1:] * levels
    bins = np.minimum((below[:, None, :] <= wanted[:, :, None]).sum(axis=2), BINS - 1)
    inside = np.maximum(np.take_along_axis(counts, bins, 1), 1e-300)
    share = np.clip(1 - (np.take_along_axis(below, bins, 1) - wanted) / inside, 0, 1)
    ends: Floats = EDGES[bins] + share * (EDGES[bins + 1] - EDGES[bins])
    return ends
