"""A series' outliers, and the changes of level or unit that they may turn out to be.

A value far outside all that the series has had is held back, so one wild label does no harm. What
comes next decides. Outliers that recur, or come twice running, belong to the series. If they stay,
a new regime begins and the old values are set aside: at once, if their size is quite another.
"""

from typing import Annotated

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import F8, I8, Floats, Ints, Record

# An outlier lies this many widths outside the range. The first values say little of the range, so
# among them it is this many times the largest.
WIDTHS, FIRST_ROWS, FIRST_FACTOR = 3.0, 8, 1000.0
# States are in single precision, in units of the regime's first value.
GREATEST_FACTOR = 1e15
HELD = 3
# Outliers recur if they come within this many ticks or three cycles, and are this alike in size.
RECURRENCE, ALIKE = 100, 30.0
# An outlier up to this many times the series' size may be an ordinary swing.
MODERATE = 4.0

ALONE, RECURRING, SHIFTED, NEW_REGIME = range(4)


class Range(Record):
    rows: I8
    low: F8
    high: F8


class Outliers(Record):
    range: Range
    earlier: Range  # of the regime before, in case it comes back
    earlier_floor: I8
    in_a_row: I8
    shifted_since: I8  # the tick from which values have kept outside the range before it
    shifted_rows: I8
    before_shift: Range
    held: I8
    ticks: Annotated[Ints, "<i8", HELD]  # of the latest outliers, oldest first
    values: Annotated[Floats, "<f8", HELD]


@kernel
def widen(span: Range, y: float) -> None:
    span.low, span.high = (min(span.low, y), max(span.high, y)) if span.rows else (y, y)
    span.rows += 1


@kernel
def copy(span: Range, into: Range) -> None:
    into.rows, into.low, into.high = span.rows, span.low, span.high


@kernel
def is_outside(span: Range, y: float, unit: float) -> bool:
    """`unit` is 0 while every value has been."""
    if span.rows < FIRST_ROWS:
        return bool(unit > 0 and abs(y) / FIRST_FACTOR > max(abs(span.low), abs(span.high)))
    reach = WIDTHS * (span.high - span.low)
    return not span.low - reach <= y <= span.high + reach or abs(y) / GREATEST_FACTOR > unit > 0


@kernel
def is_earlier_regime(outliers: Outliers, y: float) -> bool:
    earlier = outliers.earlier
    margin = 0.5 * (earlier.high - earlier.low)
    is_near = earlier.low - margin <= y <= earlier.high + margin
    # A change of unit that is undone must not mix the two units.
    size = max(abs(outliers.range.low), abs(outliers.range.high))
    return earlier.rows >= FIRST_ROWS and margin > 0 and is_near and size < FIRST_FACTOR * abs(y)


@kernel
def hold(outliers: Outliers, tick: int, y: float, season: int) -> int:
    """Keep an outlier, and say what it makes of those before it."""
    if outliers.held and outliers.ticks[HELD - 1] == tick:  # a second row for the step
        outliers.values[HELD - 1] = y
        return ALONE
    for place in range(HELD - 1):
        outliers.ticks[place] = outliers.ticks[place + 1]
        outliers.values[place] = outliers.values[place + 1]
    outliers.ticks[HELD - 1], outliers.values[HELD - 1] = tick, y
    outliers.held = min(outliers.held + 1, HELD)
    outliers.in_a_row += 1
    span, least, greatest = outliers.range, abs(y - outliers.range.low), 0.0
    size = max(abs(span.low), abs(span.high))
    is_moderate = max(abs(y), abs(outliers.values[HELD - 2])) / MODERATE <= size
    if outliers.in_a_row >= 2 and is_moderate and span.low < span.high:
        return SHIFTED
    if outliers.held < HELD:
        return ALONE
    for place in range(HELD):
        distance = abs(outliers.values[place] - span.low)
        least, greatest = min(least, distance), max(greatest, distance)
    if outliers.in_a_row >= HELD and greatest / FIRST_FACTOR <= least:
        return NEW_REGIME
    is_soon = abs(tick - outliers.ticks[0]) <= max(RECURRENCE, 3 * season) or span.low == span.high
    is_credible = size == 0 or greatest / FIRST_FACTOR <= size
    return RECURRING if is_soon and is_credible and greatest / ALIKE <= least else ALONE
