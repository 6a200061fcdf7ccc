"""Wild labels, and the changes of unit that they may turn out to be.

A value far outside all that the series has had is set aside, so one wild label does no harm. Such
values belong to the series if they come twice running, or recur. If they are of quite another size
and stay so, the unit has changed, and it is the earlier values that are set aside.

What is set aside depends only on the labels in their order of time. So when one is corrected,
`screen` goes through them again, and the result is as if it had been right.
"""

from typing import Annotated

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import F8, I8, Floats, Ints, Record, Table
from chaintree.learn.series.time.grid import Grid
from chaintree.learn.series.time.jumps import NEVER

# An outlier lies this many widths outside the range. The first values say little of the range, so
# among them it is this many times the largest.
WIDTHS, FIRST_ROWS, FIRST_FACTOR = 3.0, 8, 1000.0
# States are in single precision, so no value may be more than this many times its series' unit.
GREATEST_FACTOR = 1e15
HELD = 3
# The first values are searched for a typo if the largest is this many times their mean.
LOPSIDED = 3.0
# Outliers recur if they come within this many ticks or three cycles.
RECURRENCE = 100
# Values within this factor of each other are in one unit.
ALIKE = 30.0
# Values that fall abruptly by this factor, and stay there for a cycle, are in a new unit.
SHRINKAGE, LONGEST_SMALL_SPELL, SIZE_MEMORY = 50.0, 13, 64
# A unit that has had fewer rows than this is given up at the first sign of the earlier one.
TRIAL_ROWS = 32

# What `judge` makes of a value. All but the first two change what earlier values are taken for.
USUAL, ALONE, PAIR, RECURRING, LARGER, SMALLER, EARLIER, EARLY_TYPO = range(8)


class Range(Record):
    rows: I8
    low: F8
    high: F8


class Outliers(Record):
    last: I8  # the latest tick that has been judged
    range: Range
    size: F8  # the recent mean of the values' sizes
    floor: I8  # the first tick of the present unit, or NEVER
    earlier: Range  # of the unit before, in case it comes back
    earlier_floor: I8
    earlier_rows: I8  # in a row that were like it
    in_a_row: I8
    held: I8
    ticks: Annotated[Ints, "<i8", HELD]  # of the latest outliers, oldest first
    values: Annotated[Floats, "<f8", HELD]
    small_since: I8  # the tick from which values have been far smaller than they were
    small_rows: I8
    has_small_spells: I8  # that ended, and so were no change of unit


class Label(Record):
    """One of a series' rows, while its history is laid out anew."""

    tick: I8
    wall: F8
    sent: F8
    value: F8  # what the history takes it for, if it is kept
    is_announced: I8
    is_kept: I8


@kernel
def start(outliers: Outliers) -> None:
    outliers.last = outliers.floor = outliers.earlier_floor = NEVER
    outliers.range.rows = outliers.earlier.rows = outliers.earlier_rows = 0
    outliers.in_a_row = outliers.held = outliers.small_rows = outliers.has_small_spells = 0
    outliers.size, outliers.values[:] = 0.0, 0.0


@kernel
def widen(span: Range, y: float) -> None:
    span.low, span.high = (min(span.low, y), max(span.high, y)) if span.rows else (y, y)
    span.rows += 1


@kernel
def is_strange(outliers: Outliers, y: float) -> bool:
    return _is_outside(outliers.range, y) or _is_like_earlier(outliers, y)


@kernel
def judge(grid: Grid, outliers: Outliers, tick: int, y: float, is_announced: bool) -> int:
    """Take in the series' next value. An outlier that a covariate announced says nothing of it."""
    outliers.last = tick
    if _is_like_earlier(outliers, y):
        outliers.earlier_rows += 1
        is_on_trial = outliers.range.rows < TRIAL_ROWS or outliers.size < abs(y)
        return EARLIER if is_on_trial or outliers.earlier_rows >= FIRST_ROWS else ALONE
    outliers.earlier_rows *= y == 0
    if _is_outside(outliers.range, y):
        return ALONE if is_announced else _hold(outliers, tick, y, grid.short)
    outliers.in_a_row = 0
    widen(outliers.range, y)
    if _has_shrunk(grid, outliers, tick, y):
        return SMALLER
    is_lopsided = _size_of(outliers.range) / LOPSIDED > outliers.size
    return EARLY_TYPO if outliers.range.rows == FIRST_ROWS and is_lopsided else USUAL


@kernel
def screen(grid: Grid, outliers: Outliers, labels: Table[Label]) -> None:
    """Say which of a series' labels are kept."""
    start(outliers)
    typo = _early_typo(labels)
    for row in range(len(labels)):
        label, so_far = labels[row], labels[: row + 1]
        verdict = ALONE
        if row != typo:
            verdict = judge(grid, outliers, label.tick, label.value, label.is_announced != 0)
        label.is_kept = verdict != ALONE
        if verdict in (PAIR, RECURRING, LARGER):
            _admit_held(outliers, so_far, 2 if verdict == PAIR else HELD, verdict == LARGER)
        elif verdict == SMALLER:
            _change_unit(outliers, outliers.small_since)
            _take_range(outliers, so_far, outliers.floor)
        elif verdict == EARLIER:
            _resume_unit(outliers, so_far)
    for row in range(len(labels)):
        labels[row].is_kept *= labels[row].tick >= outliers.floor
        outliers.last = labels[row].tick


@kernel
def _size_of(span: Range) -> float:
    return max(abs(span.low), abs(span.high)) if span.rows else 0.0


@kernel
def _is_outside(span: Range, y: float) -> bool:
    if span.rows < FIRST_ROWS:
        return 0 < _size_of(span) < abs(y) / FIRST_FACTOR
    reach = WIDTHS * (span.high - span.low)
    return not span.low - reach <= y <= span.high + reach


@kernel
def _is_like_earlier(outliers: Outliers, y: float) -> bool:
    earlier = outliers.earlier
    if earlier.rows < FIRST_ROWS or y == 0:
        return False
    margin = 0.5 * (earlier.high - earlier.low)
    is_unlike_present = abs(y) < outliers.size / 10 or abs(y) / 10 > _size_of(outliers.range)
    return bool(is_unlike_present and earlier.low - margin <= y <= earlier.high + margin)


@kernel
def _hold(outliers: Outliers, tick: int, y: float, season: int) -> int:
    """Keep an outlier, and say what it makes of those before it."""
    for place in range(HELD - 1):
        outliers.ticks[place] = outliers.ticks[place + 1]
        outliers.values[place] = outliers.values[place + 1]
    outliers.ticks[HELD - 1], outliers.values[HELD - 1] = tick, y
    outliers.held, outliers.in_a_row = min(outliers.held + 1, HELD), outliers.in_a_row + 1
    span, size = outliers.range, _size_of(outliers.range)
    now, before = abs(y), abs(outliers.values[HELD - 2])
    if outliers.in_a_row >= 2 and max(now, before) / ALIKE <= (size or min(now, before)):
        return PAIR
    if outliers.held < HELD:
        return ALONE
    least, greatest = abs(y - span.low), 0.0
    for place in range(HELD):
        distance = abs(outliers.values[place] - span.low)
        least, greatest = min(least, distance), max(greatest, distance)
    if outliers.in_a_row >= HELD and greatest / FIRST_FACTOR <= least:
        return LARGER
    is_soon = tick - outliers.ticks[0] <= max(RECURRENCE, 3 * season) or span.low == span.high
    is_credible = size == 0 or greatest / FIRST_FACTOR <= size
    return RECURRING if is_soon and is_credible and greatest / ALIKE <= least else ALONE


@kernel
def _has_shrunk(grid: Grid, outliers: Outliers, tick: int, y: float) -> bool:
    """Zeros neither begin a spell of small values nor end one."""
    is_small = abs(y) < outliers.size / SHRINKAGE and not outliers.has_small_spells
    if not is_small or (y == 0 and not outliers.small_rows):
        outliers.small_rows = 0
        outliers.size += (abs(y) - outliers.size) / min(outliers.range.rows, SIZE_MEMORY)
        return False
    outliers.small_since = outliers.small_since if outliers.small_rows else tick
    outliers.small_rows += y != 0
    if outliers.range.rows - outliers.small_rows < FIRST_ROWS:  # the first labels were wild
        return bool(outliers.small_rows >= HELD)
    cycle = max(grid.short, grid.smoothed_long)
    cycle = cycle if grid.week else min(grid.short, LONGEST_SMALL_SPELL)
    return bool(outliers.small_rows >= FIRST_ROWS and tick + 1 - outliers.small_since >= cycle)


@kernel
def _early_typo(labels: Table[Label]) -> int:
    """The one among the first labels that is of quite another size than the rest, or -1."""
    if len(labels) <= HELD:
        return -1
    typo, largest, second = -1, 0.0, 0.0
    for row in range(min(len(labels), FIRST_ROWS)):
        size = abs(labels[row].value)
        if size > largest:
            typo, largest, second = row, size, largest
        else:
            second = max(second, size)
    return typo if 0 < second < largest / ALIKE else -1


@kernel
def _admit_held(outliers: Outliers, labels: Table[Label], count: int, is_new_unit: bool) -> None:
    if is_new_unit:
        _change_unit(outliers, outliers.ticks[0])
    row = len(labels) - 1
    for place in range(HELD - 1, HELD - 1 - count, -1):
        while labels[row].tick > outliers.ticks[place]:
            row -= 1
        labels[row].is_kept = 1
        _admit(outliers, labels[row].value)
    outliers.held = outliers.in_a_row = 0


@kernel
def _change_unit(outliers: Outliers, floor: int) -> None:
    span, earlier = outliers.range, outliers.earlier
    if span.rows >= FIRST_ROWS + outliers.small_rows:  # else it is the one before that may return
        earlier.rows, earlier.low, earlier.high = span.rows, span.low, span.high
        outliers.earlier_floor = outliers.floor
    outliers.floor, span.rows, outliers.small_rows, outliers.held = floor, 0, 0, 0


@kernel
def _resume_unit(outliers: Outliers, labels: Table[Label]) -> None:
    """An interlude of small values is part of the series. One of large values stays aside."""
    was_small = outliers.size < abs(labels[-1].value)
    for row in range(len(labels) - 1, -1, -1):
        label = labels[row]
        if label.tick < outliers.floor:
            break
        if not was_small:
            label.is_kept = label.value == 0 or _is_like_earlier(outliers, label.value)
    outliers.floor, outliers.has_small_spells = outliers.earlier_floor, was_small
    for row in range(len(labels)):  # a short unit in between is wild too
        labels[row].is_kept *= not _is_outside(outliers.earlier, labels[row].value)
    outliers.range.rows = outliers.earlier.rows = outliers.earlier_rows = 0
    outliers.held = outliers.in_a_row = outliers.small_rows = 0
    _take_range(outliers, labels, outliers.floor)


@kernel
def _take_range(outliers: Outliers, labels: Table[Label], floor: int) -> None:
    for row in range(len(labels)):
        if labels[row].is_kept and labels[row].tick >= floor:
            _admit(outliers, labels[row].value)


@kernel
def _admit(outliers: Outliers, y: float) -> None:
    widen(outliers.range, y)
    outliers.size += (abs(y) - outliers.size) / min(outliers.range.rows, SIZE_MEMORY)
