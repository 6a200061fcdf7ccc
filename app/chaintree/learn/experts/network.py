"""A small neural network: two hidden layers of rectified units, trained by experience replay.

Every few rows it takes one step of RMSProp (Tieleman and Hinton, 2012) on the new rows and on rows
drawn from the window. It predicts with a moving average of its weights (Polyak and Juditsky, 1992).
Trees draw steps, and this draws the smooth slopes and products that they leave.
"""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np

from chaintree.learn import states
from chaintree.learn.experts.window import Window, newest_row, place_of
from chaintree.learn.losses import clip
from chaintree.learn.numerics import vectors
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.randomness import draw
from chaintree.learn.numerics.records import (
    F8,
    I8,
    U8,
    Floats,
    Ints,
    Record,
    Table,
    require,
    resized,
    table,
)
from chaintree.learn.scaling import standardiser
from chaintree.learn.snapshot import Arrays

UNITS = 32
# Further inputs are not read, so that a wide table costs no more than this one.
MOST_INPUTS = 48
# A step is taken on a batch of this many rows.
BATCH = 32
# A step is taken after so many rows. At first, when each row teaches most, after half as many.
EVERY, EARLY_ROWS = 8, 1024
# Weights decay by this over the rows in the window, as under a fixed Gaussian prior.
DECAY = 60.0
# In steps: the memory of the gradients' sizes.
SIZES_MEMORY = 500
# In deviations: no input counts for more.
LARGEST_INPUT = 6.0
MOST_WEIGHT = 16.0
# First weights are uniform within these, which keeps each layer's output near unit size.
FIRST_LAYER_RANGE, SECOND_LAYER_RANGE = 0.4, 0.3
# The rows of a matrix of parameters. Each layer's first is its bias.
OUTPUT_BIAS, OUTPUT, SECOND, FIRST = 0, 1, 2, 3 + UNITS
# The matrices.
WEIGHTS, AVERAGE, SQUARES = range(3)
_ZERO = np.float32(0.0)


class Settings(Record):
    learning_rate: F8
    average_memory: F8  # in steps, of the average that predicts
    largest_error: F8  # in deviations
    draws: I8  # a row to replay is the latest of this many drawn


# The second is for a target that moves, as another learner's errors do.
STEADY, QUICK = (0.004, 100.0, 3.0, 1), (0.006, 40.0, 2.0, 2)


class Head(Record):
    rows: I8
    steps: I8
    random: U8
    target: standardiser.State
    every: I8  # the rows between two steps, once it is no longer young


class Work(Record):
    """A batch on its way through the layers, and its errors on their way back."""

    inputs: Annotated[Floats, "<f4", BATCH, 1 + MOST_INPUTS]
    first: Annotated[Floats, "<f4", BATCH, 1 + UNITS]
    second: Annotated[Floats, "<f4", BATCH, UNITS]
    errors: Annotated[Floats, "<f4", BATCH]
    second_errors: Annotated[Floats, "<f4", BATCH, UNITS]
    first_errors: Annotated[Floats, "<f4", BATCH, UNITS]
    transposed: Annotated[Floats, "<f4", UNITS, UNITS]
    gradient: Annotated[Floats, "<f4", FIRST + 1 + MOST_INPUTS, UNITS]
    zeros: Annotated[Floats, "<f4", UNITS]
    centres: Annotated[Floats, "<f8", MOST_INPUTS]
    factors: Annotated[Floats, "<f8", MOST_INPUTS]


class State(NamedTuple):
    head: Table[Head]
    scalers: Table[standardiser.State]
    parameters: Floats  # [matrix, row, unit]
    # The rest is not stored.
    columns: Ints  # the inputs that it reads
    work: Table[Work]
    settings: Table[Settings]


def create(seed: int = 0, settings: tuple[float, float, float, int] = STEADY) -> State:
    """With no inputs yet. It predicts 0 until it has learned a few rows."""
    head, parameters = table(Head), np.zeros((3, FIRST + 1, UNITS), np.float32)
    head["random"], head["every"] = seed, EVERY
    first_weights = _uniform(1 + seed, UNITS) * SECOND_LAYER_RANGE
    parameters[WEIGHTS, SECOND + 1 : FIRST] = parameters[AVERAGE, SECOND + 1 : FIRST] = (
        first_weights
    )
    chosen, columns = table(Settings), np.zeros(0, np.uint64)
    chosen[0] = settings
    return State(head, standardiser.create(0), parameters, columns, table(Work), chosen)


def widen(state: State, numbers: Sequence[int]) -> State:
    """The network on these inputs in all, new ones last. A new one counts as 0 at first."""
    columns, known = np.array(numbers[:MOST_INPUTS], np.uint64), FIRST + 1 + len(state.columns)
    parameters = resized(state.parameters, 3, FIRST + 1 + len(columns))
    first_weights = _uniform(0, len(columns))[len(state.columns) :] * FIRST_LAYER_RANGE
    parameters[WEIGHTS, known:] = parameters[AVERAGE, known:] = first_weights
    scalers = resized(state.scalers, len(columns))
    return state._replace(scalers=scalers, parameters=parameters, columns=columns)


def save(state: State, name: str) -> Arrays:
    stored = {f"{name}.{field}": getattr(state, field) for field in State._fields[:3]}
    return {key: array.copy() for key, array in stored.items()}


def restore(fresh: State, arrays: Arrays, name: str) -> State:
    head = states.restore(fresh.head, arrays, f"{name}.head")
    standardiser.check(head["target"])
    counts = (head[0].rows, head[0].steps)
    require(0 <= min(counts) <= max(counts) < 2**61, "its network has a wrong count")
    scalers = standardiser.restore(fresh.scalers, arrays, f"{name}.scalers")
    parameters = states.restore(fresh.parameters, arrays, f"{name}.parameters")
    return fresh._replace(head=head, scalers=scalers, parameters=parameters)


def _uniform(seed: int, rows: int) -> Floats:
    """Between -1 and 1. A bit generator's own stream is the same in every version of NumPy."""
    bits = np.random.PCG64(seed).random_raw(rows * UNITS) >> np.uint64(11)
    uniform: Floats = (bits / 2.0**52 - 1.0).reshape(rows, UNITS)
    return uniform


@kernel
def predict(state: State, x: Floats) -> float:
    head, work = state.head[0], state.work[0]
    if head.steps == 0:
        return 0.0
    _take_scales(state)
    _read(state.columns, work, x, 0)
    centre, deviation = standardiser.present_scale(head.target)
    return centre + deviation * _forward(state.parameters[AVERAGE], work, 0)


@kernel
def update(state: State, window: Window) -> None:
    """Learn the window's newest row."""
    head, (x, target, _) = state.head[0], newest_row(window)
    head.rows += 1
    standardiser.follow(head.target, target)
    for index in range(len(state.columns)):
        standardiser.follow(state.scalers[index], x[state.columns[index]])
    every = max(head.every // 2 if head.rows < EARLY_ROWS else head.every, 1)
    if head.rows % every == 0 and head.target.rows > 0:
        _take_scales(state)
        _propagate(state, window, every)
        _find_gradient(state.work[0], len(state.columns))
        _step(head, state.settings[0], state.parameters, state.work[0].gradient, window.rows)


@kernel
def _take_scales(state: State) -> None:
    work = state.work[0]
    for index in range(len(state.columns)):
        work.centres[index], deviation = standardiser.present_scale(state.scalers[index])
        work.factors[index] = 1.0 / deviation if deviation > 0 else 0.0


@kernel
def _read(columns: Ints, work: Work, x: Floats, row: int) -> None:
    work.inputs[row, 0] = 1.0
    for index in range(len(columns)):
        z = (x[columns[index]] - work.centres[index]) * work.factors[index]
        work.inputs[row, 1 + index] = clip(z, -LARGEST_INPUT, LARGEST_INPUT) if z == z else 0.0


@kernel
def _combine(result: Floats, factors: Floats, matrix: Floats, zeros: Floats) -> None:
    """The sum of the matrix's rows, each times its factor."""
    total = vectors.load(zeros, UNITS)
    for index in range(len(matrix)):
        total = vectors.add_scaled(total, factors[index], vectors.load(matrix[index], UNITS))
    vectors.store(result, total)


@kernel
def _forward(weights: Floats, work: Work, row: int) -> float:
    first, second, zeros = work.first[row], work.second[row], work.zeros
    first[0] = 1.0
    _combine(first[1:], work.inputs[row], weights[FIRST:], zeros)
    units = vectors.load(first[1:], UNITS)
    vectors.store(first[1:], vectors.where_positive(units, units))
    _combine(second, first, weights[SECOND:FIRST], zeros)
    units = vectors.load(second, UNITS)
    vectors.store(second, vectors.where_positive(units, units))
    outputs, even, odd = weights[OUTPUT], weights[OUTPUT_BIAS, 0], _ZERO
    for unit in range(0, UNITS, 2):  # two sums, so that neither waits for the other
        even += second[unit] * outputs[unit]
        odd += second[unit + 1] * outputs[unit + 1]
    return float(np.float64(even + odd))


@kernel
def _propagate(state: State, window: Window, new_rows: int) -> None:
    """Take a batch forward, and its errors back to each layer."""
    head, work, weights = state.head[0], state.work[0], state.parameters[WEIGHTS]
    centre, deviation = standardiser.present_scale(head.target)
    settings = state.settings[0]
    reach = settings.largest_error
    for unit in range(UNITS):
        for other in range(UNITS):
            work.transposed[unit, other] = weights[SECOND + 1 + other, unit]
    zeros, output = vectors.load(work.zeros, UNITS), vectors.load(weights[OUTPUT], UNITS)
    for row in range(BATCH):
        back = row if row < min(new_rows, window.rows) else window.rows
        for _ in range(settings.draws if back == window.rows else 0):
            back = min(back, draw(head, window.rows))
        place = place_of(window, back)
        _read(state.columns, work, window.inputs[place], row)
        wanted = (np.float64(window.targets[place]) - centre) / deviation
        error = clip(_forward(weights, work, row) - wanted, -reach, reach)
        work.errors[row] = error * min(np.float64(window.weights[place]), MOST_WEIGHT)
        passed = vectors.add_scaled(zeros, work.errors[row], output)
        passed = vectors.where_positive(vectors.load(work.second[row], UNITS), passed)
        vectors.store(work.second_errors[row], passed)
        _combine(work.first_errors[row], work.second_errors[row], work.transposed[:], work.zeros)
        passed = vectors.load(work.first_errors[row], UNITS)
        passed = vectors.where_positive(vectors.load(work.first[row][1:], UNITS), passed)
        vectors.store(work.first_errors[row], passed)


@kernel
def _find_gradient(work: Work, inputs: int) -> None:
    gradient, zeros, total = work.gradient, work.zeros, _ZERO
    for row in range(BATCH):
        total += work.errors[row]
    gradient[OUTPUT_BIAS, 0] = total
    _combine(gradient[OUTPUT], work.errors[:], work.second[:], zeros)
    for unit in range(1 + UNITS):
        _combine(gradient[SECOND + unit], work.first[:, unit], work.second_errors[:], zeros)
    for index in range(1 + inputs):
        _combine(gradient[FIRST + index], work.inputs[:, index], work.first_errors[:], zeros)


@kernel
def _step(head: Head, settings: Settings, parameters: Floats, gradient: Floats, rows: int) -> None:
    head.steps += 1
    rate = np.float32(settings.learning_rate)
    kept = np.float32(1.0 - settings.learning_rate * DECAY / (rows + BATCH))
    squaring = np.float32(1.0 / min(head.steps, SIZES_MEMORY))
    averaging = np.float32(max(10.0 / (head.steps + 10), 1.0 / settings.average_memory))
    for row in range(parameters.shape[1]):
        weights, average, squares = (
            parameters[WEIGHTS, row],
            parameters[AVERAGE, row],
            parameters[SQUARES, row],
        )
        slopes = gradient[row]
        for unit in range(len(weights)):
            slope = slopes[unit]
            square = squares[unit] + squaring * (slope * slope + np.float32(1e-8) - squares[unit])
            weight = kept * weights[unit] - rate * slope / np.sqrt(square)
            weight = weight if abs(weight) > np.float32(1e-12) else _ZERO
            mean = average[unit] + averaging * (weight - average[unit])
            squares[unit], weights[unit] = square, weight
            average[unit] = mean if abs(mean) > np.float32(1e-12) else _ZERO
