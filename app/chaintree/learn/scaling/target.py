"""The scale of the labels, and their outlier bounds.

Learners see `(y - origin) / unit`, so that labels near 1e300 or 1e-300 are as easy as any. The
bounds are the fences of Tukey (1977), on the range of the labels so far. They keep one wrong label
from doing lasting harm:

- a label beyond them is clipped to them, which widens them;
- a *wild* label, far beyond, is not learned, unless such labels keep coming.

`changes.py` moves the scale when the labels change their level or unit for good.
"""

import math
import sys
from typing import Annotated

import numpy as np

from chaintree.learn import states
from chaintree.learn.losses import clip
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import F8, I8, Floats, Record, Table, require, stored, table
from chaintree.learn.snapshot import Arrays

SMALLEST, LARGEST = sys.float_info.min, sys.float_info.max
# These two are distances beyond the range of the labels so far, in widths of that range.
BOUND, WILD = 2.0, 30.0
# Fourth powers of this, which the mixtures take, are far from overflow.
LIMIT = 1e15
# The first labels have no bounds. They are judged together, without the few at each end.
FIRST_LABELS, FIRST_TRIMMED, FIRST_WILD = 16, 3, 10.0
# An end of the range that is hit this often is a real limit, as 0 is for sales.
PILED_UP = 3
# Wild labels belong to the stream once there are this many within about this many rows.
USUAL_COUNT, USUAL_MEMORY = 16.0, 1024.0
# Of the range: more than a label loses on its way into this scale and out again.
ROUNDING = 1e-9


class Scaler(Record):
    origin: F8
    unit: F8
    movable: I8  # 0 where the learner works in the labels' own units
    floor: F8  # of predictions, in the labels' units
    ceiling: F8
    declared_floor: F8  # the floor once a label has been negative; until then it is 0
    rows: I8
    low: F8  # the range of what was admitted
    high: F8
    low_hits: I8
    high_hits: I8
    high_label: F8  # the label that hit the top last, as it came
    has_negative: I8
    wild_labels: F8  # of late
    first: Annotated[Floats, "<f8", FIRST_LABELS]


save = states.save


def create(movable: bool = True, bound: float | None = None) -> Table[Scaler]:
    """Predictions are held within ± `bound`."""
    scalers = table(Scaler)
    scaler = scalers[0]
    scaler.unit, scaler.movable, scaler.ceiling = 1.0, movable, bound or LARGEST
    scaler.floor = scaler.declared_floor = -scaler.ceiling
    return scalers


def restore(fresh: Table[Scaler], arrays: Arrays, name: str) -> Table[Scaler]:
    scalers = stored(arrays, name, fresh)
    check(scalers[0], fresh[0])
    return scalers


def check(scaler: Scaler, fresh: Scaler) -> None:
    require(scaler.movable == fresh.movable, "its roots are wrong")
    require(0 <= scaler.rows < 2**62, "its scale has a wrong count")
    require(scaler.unit > 0 and -LIMIT <= scaler.low <= scaler.high <= LIMIT, "its scale is wrong")


def drop_first_outliers(scaler: Scaler) -> bool:
    """Fit the scale to the bulk of the first labels if some were wild, and say whether it did."""
    halves = np.sort(scaler.first) / 2
    low, high = float(halves[FIRST_TRIMMED]), float(halves[-1 - FIRST_TRIMMED])
    if low == high or float(halves[-1] - halves[0]) / (high - low) <= FIRST_WILD:
        return False
    if scaler.movable:
        scaler.origin, scaler.unit, scaler.low, scaler.high = low + high, high - low, -1.0, 1.0
    else:
        scaler.low, scaler.high = (min(max(2 * end, -LIMIT), LIMIT) for end in (low, high))
    scaler.low_hits = scaler.high_hits = 0
    return True


@kernel
def in_units(y: float, origin: float, unit: float) -> float:
    # Halves, as the difference of two finite numbers may overflow.
    return clip(2.0 * ((0.5 * y - 0.5 * origin) / unit), -2.0 * LIMIT, 2.0 * LIMIT)


@kernel
def scale(scaler: Scaler, y: float) -> float:
    return in_units(y, scaler.origin, scaler.unit)


@kernel
def unscale(scaler: Scaler, z: float) -> float:
    return clip(2.0 * (0.5 * scaler.origin + 0.5 * z * scaler.unit), scaler.floor, scaler.ceiling)


@kernel
def predict(scaler: Scaler, z: float) -> float:
    """`unscale`, but exact at 0, and at a top that labels pile up at for a quantile to cover."""
    slack = ROUNDING * (scaler.high - scaler.low)
    if scaler.high_hits >= PILED_UP and abs(z - scaler.high) <= slack:
        return clip(scaler.high_label, scaler.floor, scaler.ceiling)
    return 0.0 if abs(z - scale(scaler, 0.0)) <= slack else unscale(scaler, z)


@kernel
def bounded(scaler: Scaler, z: float) -> float:
    """A prediction held within the bounds, or within an end that labels pile up at."""
    margin = BOUND * (scaler.high - scaler.low)
    low = scaler.low if scaler.low_hits >= PILED_UP else scaler.low - margin
    high = scaler.high if scaler.high_hits >= PILED_UP else scaler.high + margin
    return clip(z, low, high)


@kernel
def widths_outside(scaler: Scaler, z: float) -> float:
    """How far beyond the range a label lies; 0 while there are no bounds."""
    if scaler.rows < FIRST_LABELS or scaler.low == scaler.high:
        return 0.0
    return max(scaler.low - z, z - scaler.high) / (scaler.high - scaler.low)


@kernel
def is_wild(scaler: Scaler, y: float) -> bool:
    z = scale(scaler, y)
    outside = widths_outside(scaler, z)
    is_rare = scaler.wild_labels <= USUAL_COUNT
    return (outside > WILD and is_rare) or (outside > 0 and abs(z) > LIMIT and scaler.movable != 0)


@kernel
def note_sign(scaler: Scaler, y: float) -> None:
    """Of every label, learned or not."""
    scaler.has_negative |= y < 0
    scaler.floor = scaler.declared_floor if scaler.has_negative or not scaler.movable else 0.0


@kernel
def move(scaler: Scaler, origin: float, unit: float) -> None:
    """All that was learned on this scale moves with it."""
    scaler.origin, scaler.unit = clip(origin, -LARGEST, LARGEST), clip(unit, SMALLEST, LARGEST)
    scaler.low_hits = scaler.high_hits = 0


@kernel
def update(scaler: Scaler, y: float) -> float:
    """The label as the learner should see it, or NaN if it should not."""
    if scaler.movable and scaler.rows == 0:
        scaler.origin = y
    elif scaler.movable and scaler.low == scaler.high and y != scaler.origin:
        scaler.unit = clip(abs(y - scaler.origin), SMALLEST, LARGEST)
    z = scale(scaler, y)
    outside, is_held_back = widths_outside(scaler, z), is_wild(scaler, y)
    if scaler.rows < FIRST_LABELS:
        scaler.first[scaler.rows] = y
    scaler.rows += 1
    scaler.wild_labels = scaler.wild_labels * (1.0 - 1.0 / USUAL_MEMORY) + is_held_back
    if is_held_back:
        return math.nan
    if outside > BOUND:
        margin = BOUND * (scaler.high - scaler.low)
        z = clip(z, scaler.low - margin, scaler.high + margin)
    z = clip(z, -LIMIT, LIMIT)
    if scaler.rows == 1 or z < scaler.low:
        scaler.low, scaler.low_hits = z, 0
    if scaler.rows == 1 or z > scaler.high:
        scaler.high, scaler.high_hits = z, 0
    scaler.low_hits += z == scaler.low
    if z == scaler.high:
        scaler.high_hits, scaler.high_label = scaler.high_hits + 1, y
    return z
