"""The network: an encoder of the origin, and a decoder for each step that is forecast from it.

The decoder gives a weight for each candidate, and around their weighted sum a mean and quantiles.
Each output's sum is taken in the order of its inputs, so the bits are the same on every machine.
"""

import math
from functools import cache
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np

from chaintree.learn.losses import clip
from chaintree.learn.numerics import vectors
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.elementary import exp
from chaintree.learn.numerics.records import (
    F8,
    Floats,
    Ints,
    Record,
    Table,
    double,
    dtype_of,
    table,
)
from chaintree.learn.series.prior.origin import Origin, OriginInputs, describe_origin
from chaintree.learn.series.prior.past import Past
from chaintree.learn.series.prior.target import Candidates, Target, TargetInputs, describe_target

WEIGHTS_FILE = Path(__file__).with_name("weights.npy")
QUANTILES = (0.02, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.98)
MEDIAN = QUANTILES.index(0.5)
ORIGIN_INPUTS, TARGET_INPUTS, CANDIDATES = (
    dtype_of(record).itemsize // 8 for record in (OriginInputs, TargetInputs, Candidates)
)
# The outputs are the candidates' weights, and then these.
LOG_SCALE, MEAN, FIRST_QUANTILE = range(CANDIDATES, CANDIDATES + 3)
OUTPUTS = FIRST_QUANTILE + len(QUANTILES)
LARGEST_INPUT, LARGEST_LOG_SCALE = 200.0, 6.0
# A candidate's weight is this share of its output.
GATE = 0.1
# Outputs are summed this many at a time, in registers.
LANES = 32
WIDEST = 192

# Each layer's inputs and outputs. The third's outputs are added to the fourth's.
LAYERS = (
    *((ORIGIN_INPUTS, WIDEST), (WIDEST, 128), (128, 128)),
    *((TARGET_INPUTS, 128), (128, 96), (96, OUTPUTS + -OUTPUTS % LANES)),
)
DECODER = 3
# The weights are rows of `LANES`: for each such block of a layer's outputs, the biases and then a
# row for each input.
_FIRST_ROWS = tuple(np.cumsum([0, *((n + 1) * (m // LANES) for n, m in LAYERS)]).tolist())


class Opinion(Record):
    """In the unit of the past's values."""

    expected: F8  # the mean
    quantiles: Annotated[Floats, "<f8", len(QUANTILES)]


class Activations(Record):
    context: Annotated[Floats, "<f4", WIDEST]  # the encoder's outputs
    outputs: Annotated[Floats, "<f4", WIDEST]
    inputs: Annotated[Floats, "<f4", WIDEST]  # those that are not 0
    places: Annotated[Ints, "<i4", WIDEST]


class Prior(NamedTuple):
    """The weights, which all models share, and room for one forecast."""

    weights: Floats
    origin: Table[Origin]
    target: Table[Target]
    origin_inputs: Table[OriginInputs]
    target_inputs: Table[TargetInputs]
    origin_numbers: Floats  # the same memory as the inputs
    target_numbers: Floats
    activations: Table[Activations]


@cache
def shipped_weights() -> Floats:
    weights: Floats = np.load(WEIGHTS_FILE).astype(np.float32)
    return weights


def blank_weights() -> Floats:
    return np.zeros((_FIRST_ROWS[-1], LANES), np.float32)


def create(weights: Floats) -> Prior:
    if weights.shape != (_FIRST_ROWS[-1], LANES):
        raise ValueError("these weights were trained for other inputs or layers")
    inputs: Any = table(OriginInputs), table(TargetInputs)
    numbers = [each.view(np.float64) for each in inputs]
    return Prior._make(
        [weights, table(Origin), table(Target), *inputs, *numbers, table(Activations)]
    )


def packed(layers: list[tuple[Floats, Floats]]) -> Floats:
    """From each layer's matrix, [output, input], and biases."""
    rows = [
        np.c_[biases, matrix].reshape(-1, LANES, matrix.shape[1] + 1) for matrix, biases in layers
    ]
    return np.concatenate([each.transpose(0, 2, 1).reshape(-1, LANES) for each in rows])


@kernel
def encode(prior: Prior, past: Past) -> None:
    """Take in a series as it stood at an origin."""
    now = prior.activations[0]
    describe_origin(past, prior.origin[0], prior.origin_inputs[0])
    count = _take_inputs(now, prior.origin_numbers)
    for layer in range(DECODER):
        _apply(prior.weights, layer, now, count)
        count = _rectify(now, LAYERS[layer][1])
    for place in range(LAYERS[DECODER][1]):
        now.context[place] = now.outputs[place]


@kernel
def decode(prior: Prior, past: Past, ahead: int, steps: int, opinion: Opinion) -> None:
    """Forecast from the origin that was encoded last."""
    now, target, centre = prior.activations[0], prior.target[0], 0.0
    describe_target(past, prior.origin[0], ahead, steps, target, prior.target_inputs[0])
    count, outputs = _take_inputs(now, prior.target_numbers), now.outputs
    for layer in range(DECODER, len(LAYERS)):
        _apply(prior.weights, layer, now, count)
        for place in range(LAYERS[layer][1] if layer == DECODER else 0):
            outputs[place] += now.context[place]
        count = _rectify(now, LAYERS[layer][1])
    for place in range(CANDIDATES):
        centre += double(outputs[place]) * _bounded(prior.target_numbers[place])
    centre = target.centre + target.unit * GATE * centre
    scale = target.unit * exp(
        clip(double(outputs[LOG_SCALE]), -LARGEST_LOG_SCALE, LARGEST_LOG_SCALE)
    )
    opinion.expected, highest = centre + scale * double(outputs[MEAN]), -math.inf
    for place in range(len(QUANTILES)):
        highest = max(highest, double(outputs[FIRST_QUANTILE + place]))
        opinion.quantiles[place] = centre + scale * highest


@kernel
def squashed(value: float) -> float:
    """Itself near 0, and growing as its fourth root beyond. The unknown is 0."""
    value = _bounded(value)
    return math.copysign(4.0 * (math.sqrt(math.sqrt(1.0 + abs(value))) - 1.0), value)


@kernel
def _bounded(value: float) -> float:
    return max(min(value, LARGEST_INPUT), -LARGEST_INPUT) if value == value else 0.0


@kernel
def _take_inputs(now: Activations, numbers: Floats) -> int:
    outputs, count = now.outputs, 0
    for place in range(len(numbers)):
        outputs[place] = squashed(numbers[place])
    for place in range(len(numbers)):
        now.inputs[count], now.places[count] = outputs[place], place
        count += int(outputs[place] != 0)
    return count


@kernel
def _rectify(now: Activations, width: int) -> int:
    """Most outputs are negative, and so cost the next layer nothing."""
    count = 0
    for place in range(width):
        now.inputs[count], now.places[count] = now.outputs[place], place
        count += int(now.outputs[place] > 0)
    return count


@kernel
def _apply(weights: Floats, layer: int, now: Activations, count: int) -> None:
    inputs, outputs = LAYERS[layer]
    for block in range(outputs // LANES):
        biases = _FIRST_ROWS[layer] + block * (inputs + 1)
        total = vectors.load(weights[biases], LANES)
        for number in range(count):
            row = vectors.load(weights[np.uint64(biases + 1 + now.places[number])], LANES)
            total = vectors.add_scaled(total, now.inputs[number], row)
        vectors.store(now.outputs[block * LANES :], total)
