"""A row enters its series' history by its time, whatever the order of arrival."""

import math
from typing import NamedTuple

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import Floats, double
from chaintree.learn.series.history import aside, outliers
from chaintree.learn.series.history.outliers import ALONE, LARGER, SMALLER, USUAL
from chaintree.learn.series.history.series import History, is_origin, state_at
from chaintree.learn.series.history.smoothing import advance
from chaintree.learn.series.time import clock, jumps, schedule
from chaintree.learn.series.time.grid import Grid
from chaintree.learn.series.time.jumps import NEVER
from chaintree.learn.series.time.position import ANNOUNCED, NEW_UNIT, ORDINARY, SET_ASIDE, Position

# A series' unit is the mean size of its values. It is chosen again at these counts of rows, and
# for a value that is this many times as large.
UNIT_ROWS, OUTGROWN = (8, 64), 1e6
# What is noted in one unit is carried over to another that is within this factor.
COMPARABLE = 6.0
# The states are worked out afresh once they lack this share of the values, which came too late.
UNABSORBED_SHARE = 0.125
# The labels are screened again once this share of them were set aside when they came late.
UNJUDGED_SHARE = 1 / 64
# A correction by this share of the range of values is worked in at once, however old it is.
LARGE_CORRECTION = 0.25
# In place of the first tick whose state is outdated: where none is, and where the labels must be
# screened again to know.
UP_TO_DATE, UNSCREENED = 2**60, 2**60 + 1


class Observed(NamedTuple):
    """What a series keeps of a row. The numbers after the first are those of `Notes`."""

    y: float
    effect: float
    error: float
    far_error: float
    is_announced: bool


@kernel
def observe(position: Position, observed: Observed) -> None:
    """Keep it with the row, which may have to wait for Python before it is recorded."""
    position.value, position.effect, position.error = observed.y, observed.effect, observed.error
    position.far_error, position.is_announced = observed.far_error, observed.is_announced
    position.verdict = ANNOUNCED if observed.is_announced else ORDINARY


@kernel
def note(history: History, position: Position) -> None:
    notes = history.notes[position.tick % len(history.notes)]
    notes.effect, notes.error, notes.far_error = position.effect, position.error, position.far_error


@kernel
def begin(grid: Grid, history: History, phase: float, wall: float, instant: float) -> None:
    """Start a new series' clock at this time, with no value yet."""
    series = history.series
    clock.start(grid, series.clock, phase, wall, instant)
    tick = series.clock.tick
    jumps.start(series.jump, tick)
    schedule.start(series.attendance, history.schedule, tick)
    outliers.start(series.outliers)
    aside.clear(history)
    series.earliest, series.begun, series.first_wall = tick, tick + 1, wall
    series.head = tick % len(history.values)


@kernel
def rewind(grid: Grid, history: History, tick: int) -> None:
    """Make this the next tick, as it is again when the clocks go back."""
    series = history.series
    if not is_origin(grid, history, tick - 1):
        series.begun = tick  # so that the states are worked out afresh
    for later in range(tick, min(series.clock.tick + 1, tick + len(history.values))):
        history.values[later % len(history.values)] = math.nan
    aside.drop(history, tick, series.clock.tick)
    series.clock.tick, series.head = tick - 1, (tick - 1) % len(history.values)
    series.earliest = min(series.earliest, tick)
    series.outliers.last = min(series.outliers.last, tick - 1)


@kernel
def extend(grid: Grid, history: History, tick: int, wall: float, instant: float) -> None:
    """Move the series on to a later tick, which is still empty and has no state."""
    series, first = history.series, history.series.clock.tick + 1
    schedule.note_gap(grid, series.attendance, history.schedule, first - 1, tick)
    for new in range(max(first, tick + 1 - len(history.values)), tick + 1):
        history.values[new % len(history.values)] = math.nan
    for new in range(max(first, tick + 1 - len(history.notes)), tick + 1):
        clear_notes(history, new)
    clock.move(grid, series.clock, tick, wall, instant)
    series.head = tick % len(history.values)


@kernel
def clear_notes(history: History, tick: int) -> None:
    place = tick % len(history.notes)
    notes = history.notes[place]
    notes.effect = notes.error = notes.far_error = math.nan
    for which in range(notes.corrections.shape[0]):
        for term in range(notes.corrections.shape[1]):
            notes.corrections[which, term] = history.series.corrections[which].weights[term]
    for which in range(history.covariates.shape[1]):
        history.covariates[place, which].given = math.nan


@kernel
def is_outlier(history: History, y: float) -> bool:
    return outliers.is_strange(history.series.outliers, y)


@kernel
def outgrows_unit(history: History, value: float) -> bool:
    return bool(abs(value) > OUTGROWN * history.series.unit)


@kernel
def enter(grid: Grid, history: History, position: Position, y: float) -> int:
    """Put a label at a tick that the ring holds; NaN leaves the tick empty.

    Returns the first tick whose state is outdated, which is NEVER if all are, or else UNSCREENED.
    """
    series, tick, value = history.series, position.tick, position.value
    schedule.note_row(grid, series.attendance, history.schedule, tick)
    series.earliest, place = min(series.earliest, tick), tick % len(history.values)
    is_strange, outdated = not math.isnan(y) and is_outlier(history, value), tick
    if tick <= series.outliers.last:
        sent, old = aside.label_at(history, tick), history.values[place]
        if sent == y and (old == value or math.isnan(old)):
            return tick if old == value and is_origin(grid, history, tick - 1) else UP_TO_DATE
        outdated = _judge_late(grid, history, tick, sent, value, is_strange)
    elif not math.isnan(y):
        verdict = outliers.judge(grid, series.outliers, tick, value, position.is_announced != 0)
        outdated = tick if verdict in (USUAL, ALONE) else UNSCREENED
        position.verdict = NEW_UNIT if verdict in (LARGER, SMALLER) else position.verdict
    history.values[place] = math.nan if is_strange else value
    if math.isnan(y) or (value == y and not is_strange):
        aside.drop(history, tick, tick)
    else:
        aside.put(history, tick, y, position.is_announced != 0)
    if is_strange and position.verdict == ORDINARY:
        position.verdict = SET_ASIDE
    if is_strange or math.isnan(y):
        return outdated
    series.was_negative |= value < 0
    if outgrows_unit(history, value):
        series.begun = series.clock.tick + 1  # so that the states are worked out afresh
    is_due = series.outliers.range.rows in UNIT_ROWS
    return NEVER if is_due and outdated != UNSCREENED else outdated


@kernel
def refresh(grid: Grid, history: History, outdated: int, first_new: int, spreads: Floats) -> None:
    """Work out the states from the outdated tick on, and those of any new ticks."""
    series, latest = history.series, history.series.clock.tick
    start = first_new
    if outdated == NEVER or outdated == series.begun or series.begun >= first_new:
        start = _restart_states(history)
    elif outdated < first_new and is_origin(grid, history, outdated - 1):
        start = outdated
    elif outdated < first_new:
        series.unabsorbed += 1
        rows = min(state_at(history, latest).rows, len(history.values))
        if series.unabsorbed > UNABSORBED_SHARE * rows:
            start = _restart_states(history)
    for tick in range(start, latest + 1):
        advance(grid, history, tick, spreads)


@kernel
def _judge_late(
    grid: Grid, history: History, tick: int, sent: float, value: float, is_strange: bool
) -> int:
    """Of a value that comes late, or in place of the label `sent`. Returns what `enter` does."""
    series, span = history.series, history.series.outliers.range
    old = history.values[tick % len(history.values)]
    is_large = not abs(value - old) <= LARGE_CORRECTION * (span.high - span.low)
    was_extreme = is_large and (old <= span.low or old >= span.high)
    if not is_strange and not math.isnan(value):
        outliers.widen(span, value)
    if math.isnan(sent):
        series.unjudged += is_strange and tick >= series.outliers.floor
        held = min(series.rows, len(history.values))
        return UNSCREENED if series.unjudged > UNJUDGED_SHARE * held else tick
    if is_strange or math.isnan(old) or was_extreme:
        return UNSCREENED
    return NEVER if is_large and not is_origin(grid, history, tick - 1) else tick


@kernel
def _restart_states(history: History) -> int:
    """Choose the unit from the values kept. Returns the first one's tick."""
    series, latest = history.series, history.series.clock.tick
    had_begun, series.begun, series.unabsorbed = series.begun, latest + 1, 0
    rows, mean, largest = 0, 0.0, 0.0
    for tick in range(latest + 1 - len(history.values), latest + 1):
        value = history.values[tick % len(history.values)]
        if not math.isnan(value):
            series.begun, rows = min(series.begun, tick), rows + 1
            mean, largest = mean + (abs(value) - mean) / rows, max(largest, abs(value))
    mean = mean or largest  # the least numbers have no mean
    is_comparable = series.unit / COMPARABLE < mean < series.unit * COMPARABLE
    is_near = series.unit / OUTGROWN < mean < series.unit * OUTGROWN
    # The notes are in the old unit. Those from before a change of unit hold if it is undone.
    for tick in range(latest + 1 - len(history.notes), latest + 1):
        notes = history.notes[tick % len(history.notes)]
        holds = is_comparable or (is_near and tick < max(had_begun, series.begun))
        effect = series.unit / mean * double(notes.effect) if holds else math.nan
        notes.effect = effect if abs(effect) < outliers.GREATEST_FACTOR else math.nan
    series.unit = mean
    return int(series.begun)
