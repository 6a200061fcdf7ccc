"""What a stored series must keep to. Kernels do not check their indices, so a loader does.

Learning keeps inside all of it, whatever the rows: what can be saved can be loaded.
"""

import math

import numpy as np

from chaintree.learn.numerics.compiling import entry, kernel
from chaintree.learn.numerics.records import Table, is_finite, require
from chaintree.learn.series.history import rings
from chaintree.learn.series.history.memory import Memory
from chaintree.learn.series.history.outliers import HELD
from chaintree.learn.series.history.series import Histories, History, rings_of
from chaintree.learn.series.time.grid import Grid
from chaintree.learn.series.time.jumps import NEVER
from chaintree.learn.series.time.timing import Timing

LARGEST_TICK, MOST_ROOM = 2**52, 2**24


def check_timing(timings: Table[Timing], fresh: Table[Timing]) -> None:
    for field in ("grid", "finds_step"):
        require((timings[field] == fresh[field]).all(), f"its {field} is not its spec's")
    timing, gaps = timings[0], timings[0].gaps
    require(0 <= gaps.count < gaps.next_check < LARGEST_TICK, "its count of gaps is wrong")
    require(gaps.seconds[: gaps.count].min(initial=1) > 0, "a gap between rows is wrong")
    for tick in (timing.present, timing.frontier, timing.leapt_from):
        require(tick == NEVER or abs(int(tick)) < LARGEST_TICK, "its present is wrong")


def check_series(memory: Memory, start: int, end: int) -> None:
    """Those from the slot `start` until `end`."""
    series, longest = memory.histories.series[start:end], memory.timings[0].grid.history
    require(is_finite(series), "a series holds a number that is not finite")
    spans, rooms = series["lengths"]["span"], series["lengths"]["room"]
    fits = (spans >= rings.SHORTEST) & (spans <= longest) & (rooms >= 0) & (rooms < MOST_ROOM)
    require(fits.all(), "a series' rings are not of its grid's lengths")
    sizes = list(map(memory.block_bytes, spans.tolist(), rooms.tolist()))
    require(sizes == list(map(len, memory.blocks[start:end])), "a series is not of its stated size")
    is_sound = _are_sound(memory.timings, memory.histories, np.arange(start, end))
    require(is_sound, "a series' clock or counts are wrong")


@entry
def _are_sound(timings: Table[Timing], histories: Histories, slots: np.ndarray) -> bool:
    grid = timings[0].grid
    for slot in slots:
        series = histories.series[slot]
        own = series.lengths
        if (own.recent, own.schedule) != rings.lengths(grid, own.span):
            return False
        history = History(series, *rings_of(histories, slot))
        if not (_has_sound_clock(grid, history) and _has_sound_rings(history)):
            return False
    return True


@kernel
def _has_sound_clock(grid: Grid, history: History) -> bool:
    series, latest = history.series, history.series.clock.tick
    closure, jump = series.attendance.closure, series.jump
    for tick in (latest, series.earliest, series.begun, closure.start, closure.end):
        if not -LARGEST_TICK < tick < LARGEST_TICK:
            return False
    has_hours = grid.week > 0 and len(history.schedule) > 0
    return bool(
        series.head == latest % len(history.values)
        and series.begun <= latest + 1
        and series.clock.rows >= 0
        and (jump.former == NEVER or -LARGEST_TICK < jump.former < LARGEST_TICK)
        and (has_hours or not series.attendance.has_gaps)
        and 0 <= series.outliers.held <= HELD
    )


@kernel
def _has_sound_rings(history: History) -> bool:
    if not 0 <= history.series.aside_count <= len(history.aside):
        return False
    tick = -LARGEST_TICK
    for place in range(history.series.aside_count):
        kept = history.aside[place]
        if not tick < kept.tick < LARGEST_TICK or not math.isfinite(kept.label):
            return False
        tick = kept.tick
    for place in range(len(history.states)):
        state = history.states[place]
        if min(state.rows, state.silence, state.missed) < 0:
            return False
    infinite = 0
    for value in history.values:
        infinite += math.isinf(value)
    return not infinite
