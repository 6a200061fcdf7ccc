"""The labels that a series' ring of values does not show as they were sent, in order of tick.

Those are the wild ones, those that a weight or a holiday has changed, and those whose tick the ring
does not reach. Most series have none.
"""

import math

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.series.history.series import History, Series
from chaintree.learn.series.time.grid import Grid
from chaintree.learn.series.time.jumps import NEVER

NOTHING_AHEAD = -NEVER


@kernel
def most_kept(grid: Grid) -> int:
    return int(2 * grid.history + 1024)


@kernel
def lasts(grid: Grid, series: Series, latest: int, tick: int) -> bool:
    """Whether a label at this tick is still of use, with the clock at `latest`."""
    jump = series.jump
    if tick > latest:
        return bool(jump.probation or jump.run or tick <= jump.former)
    return bool(jump.probation or latest - tick < grid.history)


@kernel
def label_at(history: History, tick: int) -> float:
    """As it was sent; NaN where there is none."""
    series = history.series
    if series.aside_count:
        place = _place_of(history, tick)
        if place < series.aside_count and history.aside[place].tick == tick:
            return float(history.aside[place].label)
    if 0 <= series.clock.tick - tick < len(history.values):
        return float(history.values[tick % len(history.values)])
    return math.nan


@kernel
def put(history: History, tick: int, label: float, is_announced: bool) -> None:
    """There must be room for one more."""
    series, place = history.series, _place_of(history, tick)
    if place == series.aside_count or history.aside[place].tick != tick:
        for later in range(series.aside_count, place, -1):
            history.aside[later] = history.aside[later - 1]
        series.aside_count += 1
    kept = history.aside[place]
    kept.tick, kept.label, kept.is_announced = tick, label, is_announced
    _note_reach(history, tick)


@kernel
def drop(history: History, first: int, last: int) -> None:
    """Those from the first tick to the last."""
    if history.series.aside_count:
        _remove(history, _place_of(history, first), _place_of(history, last + 1))


@kernel
def clear(history: History) -> None:
    _remove(history, 0, history.series.aside_count)
    history.series.behind, history.series.ahead = NEVER, NOTHING_AHEAD


@kernel
def has_room(grid: Grid, history: History) -> bool:
    """For one more. A full table first drops what is of no use, and must then be a quarter free."""
    series = history.series
    if series.aside_count < len(history.aside):
        return True
    latest, end = series.clock.tick, series.aside_count
    while end and not lasts(grid, series, latest, history.aside[end - 1].tick):
        end -= 1
    first = max(end - most_kept(grid), 0)
    while first < end and not lasts(grid, series, latest, history.aside[first].tick):
        first += 1
    _remove(history, end, series.aside_count)
    _remove(history, 0, first)
    series.behind, series.ahead = NEVER, NOTHING_AHEAD
    for place in range(series.aside_count):
        _note_reach(history, history.aside[place].tick)
    return bool(4 * series.aside_count < 3 * len(history.aside))


@kernel
def room_for(count: int) -> int:
    return count + count // 2 + 2


@kernel
def _note_reach(history: History, tick: int) -> None:
    series = history.series
    if tick > series.clock.tick:
        series.ahead = min(series.ahead, tick)
    elif series.clock.tick - tick >= len(history.values):
        series.behind = max(series.behind, tick)


@kernel
def _place_of(history: History, tick: int) -> int:
    """Of the first that is no earlier."""
    low, high = 0, int(history.series.aside_count)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if history.aside[middle].tick < tick else (low, middle)
    return low


@kernel
def _remove(history: History, start: int, end: int) -> None:
    count, gone = history.series.aside_count, end - start
    for place in range(end, count if gone else end):
        history.aside[place - gone] = history.aside[place]
    for place in range(count - gone, count):  # the whole table is stored
        kept = history.aside[place]
        kept.tick, kept.label, kept.is_announced = 0, 0.0, 0
    history.series.aside_count = count - gone
