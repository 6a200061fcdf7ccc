"""From the centre of the labels to what the loss asks for: a quantile, or a calibrated logit.

A quantile is the centre plus a multiple of the local error, which is tracked by stochastic
approximation (Robbins and Monro, 1951). A probability gets Platt scaling (Platt, 1999).
"""

import math
from typing import Annotated

from chaintree.learn import states
from chaintree.learn.experts import least_squares
from chaintree.learn.losses import HUBER, LOGISTIC, SQUARED, Loss, clip, link
from chaintree.learn.numerics import elementary
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import F8, I8, Floats, Record, Table, require, stored, table
from chaintree.learn.snapshot import Arrays

# The shift's steps, in local errors, start at 3 / 8 and shrink like 1 / rows. They stop shrinking
# at the least, as the noise may change.
STEP_GAIN, STEP_DELAY, LEAST_STEP, LARGEST_PULL = 3.0, 8, 0.01, 30.0
SUREST = 1e-4
# A rarer quantile takes the steps of this one. Its own would overflow.
RAREST = 1e-6
# Newton's step on one row would be wild where the loss is nearly flat.
LEAST_CURVATURE = 0.1
# Of Platt scaling: a constant, the logit, and how far a second opinion's lies from it.
TERMS, PRIOR, DRIFT = 3, 0.3, 1e-6


class State(Record):
    rows: I8
    shift: F8  # in local errors
    platt: Annotated[least_squares.State, least_squares.fixed(TERMS)]


save = states.save


def create() -> Table[State]:
    records = table(State)
    least_squares.start(records["platt"], PRIOR)
    return records


def restore(fresh: Table[State], arrays: Arrays, name: str) -> Table[State]:
    records = stored(arrays, name, fresh)
    require(0 <= records[0].rows < 2**61, "its calibration has a wrong count")
    return records


@kernel
def predict(
    state: State, loss: Loss, centre: float, second: float, noise: float, terms: Floats
) -> float:
    """The score: under `logistic`, a logit. It fills `terms`, which `update` needs."""
    if loss.kind != LOGISTIC:
        return centre + state.shift * noise
    logit = _logit(centre, state.rows)
    terms[0], terms[1], terms[2] = 1.0, logit, _logit(second, state.rows) - logit
    return logit + least_squares.predict(state.platt, terms)


@kernel
def update(
    state: State, loss: Loss, score: float, noise: float, terms: Floats, label: float, weight: float
) -> None:
    state.rows += 1
    if loss.kind == LOGISTIC:
        probability = link(loss, score)
        curvature = max(probability * (1.0 - probability), SUREST)
        error = (label - probability) / curvature
        least_squares.learn_error(state.platt, terms, error, weight * curvature)
        least_squares.add_drift(state.platt, DRIFT)
    elif loss.kind != SQUARED and noise > 1e-100:
        step = min(weight * max(STEP_GAIN / (state.rows + STEP_DELAY), LEAST_STEP), 1.0)
        pull = newton_step(loss, score, label, noise) / noise
        state.shift += step * clip(pull, -LARGEST_PULL, LARGEST_PULL)


@kernel
def newton_step(loss: Loss, score: float, label: float, noise: float) -> float:
    """About the step that Newton's method would take from this score, on this row alone."""
    error = label - link(loss, score)
    if loss.kind == LOGISTIC:
        return error / max(link(loss, score) * (1.0 - link(loss, score)), LEAST_CURVATURE)
    if loss.kind == HUBER:
        return clip(error, -loss.delta, loss.delta) * max(noise / max(loss.delta, 1e-100), 1.0)
    below = 1.0 if error < 0 else 0.0
    variance = max(loss.quantile * (1.0 - loss.quantile), RAREST)
    return noise * (loss.quantile - below) / math.sqrt(variance)


@kernel
def _logit(probability: float, rows: int) -> float:
    """No surer than this many rows allow."""
    doubt = max(1.0 / (rows + 2), SUREST)
    held = clip(probability, doubt, 1.0 - doubt)
    return elementary.log(held / (1.0 - held))
