"""A number, standardised by its running mean and deviation, and believed only within its reach.

The first values give a robust scale. Later ones are clipped before they move it, as in the
proposal 2 of Huber (1964). `experts/linear/leverage.py` sets the reach.
"""

import math

from chaintree.learn import states
from chaintree.learn.losses import clip
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import F8, I8, Record, Table, require, stored, table
from chaintree.learn.scaling.sample import Sample, check_samples, ends, offer
from chaintree.learn.snapshot import Arrays

# In deviations. Least squares would lose its precision to a value beyond the furthest.
FAR_OUT, FURTHEST = 6.0, 1e4
# A code for "missing" comes again exactly, as a true value seldom does.
CODE_SIGHTINGS = 2
MEMORY = 4096
# The scale in use is brought up to date once it is this many deviations off.
STALE = 0.1
# A sample's ends are about this many deviations apart, and are trusted like this many rows.
SAMPLE_DEVIATIONS, SAMPLE_ROWS = 2.5, 8


class State(Record):
    rows: I8  # 0 until its sample gives a scale
    centre: F8
    half_deviation: F8  # halves, as the difference of two finite numbers may overflow
    offset: F8  # the mean and deviation of its standardised values, as the scale in use lags
    deviation: F8
    reach: F8  # how many deviations out a value is believed
    barrier: F8  # the reach stops here, where values beyond have proved wrong again and again
    record: F8  # how much more often far values have proved right than wrong, of late
    code: F8  # a value far out that may stand for "missing"
    code_sightings: I8  # how often it has misled
    sample: Sample


save = states.save


def create(numbers: int = 1) -> Table[State]:
    return table(State, numbers)


def restore(fresh: Table[State], arrays: Arrays, name: str) -> Table[State]:
    scalers = stored(arrays, name, fresh)
    check(scalers)
    return scalers


def check(scalers: Table[State]) -> None:
    counts = scalers["rows"]
    require(((counts >= 0) & (counts < 2**62)).all(), "a feature's scale has a wrong count")
    check_samples(scalers["sample"])


@kernel
def predict(state: State, value: float) -> float:
    """In deviations, with 0 for unknown. A value that is not believed counts as `FAR_OUT`."""
    z = deviations(state, value)
    if abs(z) <= FAR_OUT:
        return z
    if is_code(state, value):
        return 0.0
    return z if abs(z) <= min(state.reach, state.barrier) else math.copysign(FAR_OUT, z)


@kernel
def update(state: State, value: float) -> None:
    """The scale in use stays as it is, for a caller whose weights depend on it. See `refresh`."""
    z = deviations(state, value)
    if math.isnan(value) or (abs(z) > FAR_OUT and is_code(state, value)):
        return
    if state.rows == 0:
        if offer(state.sample, value):
            low, high = ends(state.sample)
            state.rows, state.centre = SAMPLE_ROWS, 0.5 * low + 0.5 * high
            state.half_deviation = max((0.5 * high - 0.5 * low) / SAMPLE_DEVIATIONS, 1e-308)
            state.deviation, state.reach, state.barrier = 1.0, FAR_OUT, FURTHEST
        return
    state.rows += 1
    rate = 1.0 / min(state.rows, MEMORY)
    z = (clip(z, -FAR_OUT, FAR_OUT) - state.offset) / state.deviation
    state.offset += rate * z * state.deviation
    state.deviation *= math.sqrt(1.0 + rate * (z * z - 1.0))


@kernel
def is_stale(state: State) -> bool:
    return state.rows > 0 and (abs(state.offset) > STALE or abs(state.deviation - 1.0) > STALE)


@kernel
def refresh(state: State) -> None:
    """Bring the scale in use up to date."""
    state.centre = clip(state.centre + 2.0 * state.offset * state.half_deviation, -1e308, 1e308)
    state.half_deviation = clip(state.half_deviation * state.deviation, 1e-308, 1e308)
    state.reach = clip(state.reach / state.deviation, FAR_OUT, FURTHEST)
    if state.barrier < FURTHEST:
        state.barrier = clip(state.barrier / state.deviation, FAR_OUT, FURTHEST)
    state.offset, state.deviation = 0.0, 1.0


@kernel
def follow(state: State, value: float) -> None:
    """`update`, for a caller that reads only `present_scale`."""
    update(state, value)
    if is_stale(state):
        refresh(state)


@kernel
def present_scale(state: State) -> tuple[float, float]:
    """The running mean and deviation; zeros until there is a scale."""
    unit = 2.0 * min(state.half_deviation, 5e307)
    return state.centre + state.offset * unit, state.deviation * unit


@kernel
def deviations(state: State, value: float) -> float:
    if state.rows == 0 or math.isnan(value):
        return 0.0
    return (0.5 * value - 0.5 * state.centre) / state.half_deviation


@kernel
def is_code(state: State, value: float) -> bool:
    return state.code_sightings >= CODE_SIGHTINGS and value == state.code
