"""A regression on the terms that all series share: recursive least squares (Plackett, 1950).

Each group has its own. Errors count by Huber's weights.
"""

import math
from typing import NamedTuple

import numpy as np

from chaintree.learn.experts import least_squares
from chaintree.learn.losses import clip
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import Floats, require, stored
from chaintree.learn.series import named
from chaintree.learn.series.experts.case import Case, Label, Shape
from chaintree.learn.series.experts.versions import LIVE, VERSIONS, or_live
from chaintree.learn.series.terms import table
from chaintree.learn.series.terms.example import FIRST_NUMERIC, LAG_TERMS, NUMBER_NAMES, term_names
from chaintree.learn.snapshot import Arrays

LARGEST_TARGET = 25.0
# The variance of a covariate's weight before any row, and what a row adds to every weight's.
COVARIATE_VARIANCE, DRIFT = 0.056, 3e-8
NOISE_MEMORY = 200
# An error beyond this many deviations counts in proportion to its size, not to its square.
SQUARED_UP_TO = 1.25


class State(NamedTuple):
    weights: Floats  # [version, group, term]
    covariances: Floats  # [group, term, term]
    noise: Floats  # [group]: the variance of its errors


def create(shape: Shape) -> State:
    width = len(term_names(shape.numeric))
    variances = table.VARIANCES + [COVARIATE_VARIANCE] * (width - LAG_TERMS)
    covariances = np.tile(np.diag(variances), (shape.groups, 1, 1))
    return State(np.zeros((VERSIONS, shape.groups, width)), covariances, np.ones(shape.groups))


def widen(state: State, shape: Shape) -> State:
    return restore(create(shape), save(state, ""), "")


def save(state: State, name: str) -> Arrays:
    arrays = {f"{name}.{field}": part.copy() for field, part in state._asdict().items()}
    return arrays | named.save_names(_names(state), name)


def restore(fresh: State, arrays: Arrays, name: str) -> State:
    """Terms are matched by name, and a new one starts with no weight."""
    width, now, then = named.places(arrays, name, _names(fresh))
    groups = len(fresh.noise)
    weights = stored(arrays, f"{name}.weights", fresh.weights, VERSIONS, groups, width)
    covariances = stored(arrays, f"{name}.covariances", fresh.covariances, groups, width, width)
    noise = stored(arrays, f"{name}.noise", fresh.noise)
    require((noise > 0).all(), "a regression's noise is not positive")
    state = State(fresh.weights.copy(), fresh.covariances.copy(), noise)
    state.weights[..., now] = weights[..., then]
    state.covariances[np.ix_(range(groups), now, now)] = covariances[:, then][:, :, then]
    return state


@kernel
def predict(state: State, case: Case, version: int, before: float) -> float:
    weights = state.weights[or_live(version), case.group]
    return bounded(least_squares.dot(weights, case.example.terms[: case.width]))


@kernel
def update(state: State, case: Case, before: float, label: Label) -> None:
    covariance, terms = state.covariances[case.group], case.example.terms[: case.width]
    line = least_squares.State(
        state.weights[LIVE, case.group], covariance, case.spare[: case.width]
    )
    error = bounded(label.target) - least_squares.predict(line, terms)
    noise = float(state.noise[case.group])
    noise = max(noise + (min(error * error, 25.0 * noise) - noise) / NOISE_MEMORY, 1e-6)
    state.noise[case.group] = noise
    limit = SQUARED_UP_TO * label.tolerance
    variance = max(noise, abs(error) * math.sqrt(noise) / limit) / label.worth
    least_squares.correct(line, error, variance + least_squares.project(line, terms))
    for term in range(case.width):
        covariance[term, term] += DRIFT


@kernel
def publish(state: State, version: int) -> None:
    for group in range(state.weights.shape[1]):
        for term in range(state.weights.shape[2]):
            state.weights[version, group, term] = state.weights[LIVE, group, term]


@kernel
def bounded(target: float) -> float:
    return clip(target, -LARGEST_TARGET, LARGEST_TARGET)


def _names(state: State) -> list[str]:
    beyond = state.weights.shape[2] - FIRST_NUMERIC
    return term_names(None if beyond < 0 else beyond // len(NUMBER_NAMES))
