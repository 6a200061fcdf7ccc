"""Rare events: outliers that a covariate announces, such as a flag on a yearly sale.

The regressions and groves never see an outlier, and could not learn from two rows if they did.
So each outlier's unusual covariates are noted. One that goes with outliers, and with little else,
sets the forecast from its second sighting on.
"""

import math

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import F8, I8, Floats, Record, Table
from chaintree.learn.series.terms.covariates import Source

SLOTS, MOST_COLUMNS = 16, 64
# A number is unusual beyond this many mean deviations.
UNUSUAL = 4.0
SIGHTINGS, MEMORY = 2, 4
# Among many series a few outliers meet an unusual value by chance, so more must.
CROWD_FOR_A_SIGHTING, MOST_SIGHTINGS = 15, 12
# Of the rows that have the value, more than this share were outliers. Of all rows, under this one
# have it.
LEAST_HITS, MOST_ROWS = 0.6, 0.2
# The error to expect, as a share of the effect, beside what the sightings differ by.
LEAST_ERROR = 0.1


class Event(Record):
    source: I8
    value: F8  # a category's code, or the side on which a number is unusual
    since: I8  # the row at which it was first noted
    rows: I8  # that have had it since
    outliers: I8  # 0 in a free slot
    effect: F8  # on the label, over the series' size
    error: F8


@kernel
def _mark(source: Source, values: Floats) -> float:
    """What makes this covariate's value worth noting; NaN if nothing does."""
    value = float(values[source.column])
    if source.is_category or source.presence < MOST_ROWS:
        return value if source.is_category or math.isnan(value) else 1.0
    is_unusual = abs(value - source.mean) > UNUSUAL * source.deviation
    return math.copysign(1.0, value - source.mean) if is_unusual else math.nan


@kernel
def announced(
    events: Table[Event], sources: Table[Source], values: Floats, rows: int, crowd: float
) -> int:
    """The event that this row's covariates announce, or -1. `crowd` is the rows in a step."""
    best, needed = -1, min(SIGHTINGS + int(crowd / CROWD_FOR_A_SIGHTING), MOST_SIGHTINGS)
    for slot in range(len(events)):
        event = events[slot]
        is_rare = event.rows < MOST_ROWS * (rows - event.since)
        is_proved = event.outliers >= needed and event.outliers > LEAST_HITS * event.rows
        if is_rare and is_proved and _mark(sources[event.source], values) == event.value:
            best = slot if best < 0 or event.outliers > events[best].outliers else best
    return best


@kernel
def update(
    events: Table[Event], sources: Table[Source], values: Floats, effect: float, rows: int
) -> None:
    """`effect` is NaN unless the label was an outlier."""
    for slot in range(len(events)):
        event = events[slot]
        if event.outliers and _mark(sources[event.source], values) == event.value:
            event.rows += 1
            if not math.isnan(effect):
                _add_sighting(event, effect)
    for number in range(0 if math.isnan(effect) else min(len(sources), MOST_COLUMNS)):
        value = _mark(sources[number], values)
        if not math.isnan(value):
            _note(events, number, value, effect, rows)


@kernel
def _add_sighting(event: Event, effect: float) -> None:
    if not 0.1 < effect / event.effect < 10.0:  # a slip says nothing of the event, nor it of a slip
        event.effect = effect if event.outliers == 1 else event.effect
        return
    event.outliers += 1
    rate = 1.0 / min(event.outliers, MEMORY)
    event.error += rate * (abs(effect - event.effect) - event.error)
    event.effect += rate * (effect - event.effect)


@kernel
def _note(events: Table[Event], source: int, value: float, effect: float, rows: int) -> None:
    """Unless it is known, in place of the least promising."""
    weakest, least = 0, math.inf
    for slot in range(len(events)):
        event = events[slot]
        if event.outliers and event.source == source and event.value == value:
            return
        promise = event.outliers * event.outliers / (event.rows + 1.0)
        if promise < least:
            weakest, least = slot, promise
    event = events[weakest]
    event.source, event.value, event.since, event.rows, event.outliers = source, value, rows, 1, 1
    event.effect, event.error = effect, 0.0
