"""The lengths of a series' rings, what they cost, and the move to others.

Rings start short and double as their own series needs, so a series' memory follows what it holds.
"""

import math
from typing import Any

from chaintree.learn.numerics.compiling import entry, kernel
from chaintree.learn.numerics.records import I8, Record, Table, dtype_of
from chaintree.learn.series.history.series import (
    Histories,
    History,
    Lengths,
    rings_of,
)
from chaintree.learn.series.history.states import Notes, State
from chaintree.learn.series.history.updates import clear_notes
from chaintree.learn.series.time.grid import Grid
from chaintree.learn.series.time.timing import Timing

SHORTEST = 8
# Any series may have rings of this many bytes, which hold all that a grid of hours or days keeps.
# Beyond that each row pays for some more, so a few rows that lie far apart cost little.
FREE_BYTES, BYTES_FOR_A_ROW = 48_000, 8_000
# A longer schedule waits until the series has seen a good part of a day.
SHORT_SCHEDULE = 256
RECENT_BYTES = dtype_of(State).itemsize + dtype_of(Notes).itemsize


class Move(Record):
    slot: I8
    span: I8
    room: I8
    address: I8


@kernel
def lengths(grid: Grid, span: int) -> tuple[int, int]:
    """Of the rings of states, and of the schedule, beside so many values."""
    has_schedule = grid.week <= SHORT_SCHEDULE or 2 * span >= min(grid.day, grid.history)
    return min(span, grid.recent), (grid.week + max(grid.day, 1)) * has_schedule


@kernel
def cost(grid: Grid, span: int) -> int:
    """In bytes, without covariates."""
    recent, schedule = lengths(grid, span)
    return 8 * span + RECENT_BYTES * recent + schedule


@kernel
def span_for(grid: Grid, ticks: int) -> int:
    """The shortest that holds so many, as far as the grid keeps any."""
    span = SHORTEST
    while span < min(ticks, grid.history):
        span *= 2
    return int(min(span, grid.history))


@kernel
def is_affordable(grid: Grid, span: int, rows: int) -> bool:
    return cost(grid, span) <= FREE_BYTES + BYTES_FOR_A_ROW * rows


@kernel
def set_lengths(grid: Grid, own: Lengths, span: int, room: int) -> None:
    own.span, own.room = span, room
    own.recent, own.schedule = lengths(grid, span)


@entry
def move(timings: Table[Timing], old: Histories, new: Histories, moves: Table[Move]) -> None:
    """Into blocks of zeros. The two differ only where there are new covariates."""
    for number in range(len(moves)):
        slot, series = moves[number].slot, old.series[moves[number].slot]
        before = History(series, *rings_of(old, slot))
        set_lengths(timings[0].grid, series.lengths, moves[number].span, moves[number].room)
        new.addresses[slot] = moves[number].address
        after, latest = History(series, *rings_of(new, slot)), series.clock.tick
        _mark_unknown(after)
        _copy_ring(before.values, after.values, latest)
        _copy_ring(before.states, after.states, latest)
        _copy_ring(before.notes, after.notes, latest)
        for which in range(before.covariates.shape[1]):
            _copy_ring(before.covariates[:, which], after.covariates[:, which], latest)
        _copy_ring(before.schedule, after.schedule, len(before.schedule) - 1)
        series.attendance.has_gaps *= len(after.schedule) > 0
        series.aside_count = min(series.aside_count, len(after.aside))
        for place in range(series.aside_count):
            after.aside[place] = before.aside[place]
        series.head = latest % len(after.values)


@kernel
def _mark_unknown(history: History) -> None:
    history.values[:] = math.nan
    for place in range(len(history.notes)):
        clear_notes(history, place)
        for which in range(history.covariates.shape[1]):
            covariate = history.covariates[place, which]
            covariate.last = covariate.usual = math.nan


@kernel
def _copy_ring(old: Any, new: Any, latest: int) -> None:
    """The latest ticks, as many as both hold."""
    if not len(old) or not len(new):
        return
    source, target = latest % len(old), latest % len(new)
    for _ in range(min(len(old), len(new))):
        new[target] = old[source]
        source, target = (source or len(old)) - 1, (target or len(new)) - 1
