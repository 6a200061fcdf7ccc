"""What is expected of a series after its yearly closure: what it had on those dates before.

Its latest values are months old by then, and are those of a season's end.
"""

import math

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.scores.arithmetic import finite
from chaintree.learn.series.history.series import History, value_at
from chaintree.learn.series.time import closures
from chaintree.learn.series.time.grid import Grid
from chaintree.learn.series.time.position import Position

# The ensemble keeps the rest, for the covariates.
SHARE = 0.8
# Of the earlier seasons, each counts for this much of the one after it.
SEASONS, DECAY = 3, 0.6


@kernel
def suggest(grid: Grid, history: History, position: Position) -> float:
    """Leave that forecast in the position. Returns its share, 0 where no closure lies before it."""
    series, tick = history.series, position.tick
    closure, origin = series.attendance.closure, min(series.clock.tick, tick - 1)
    if not position.is_known or not closures.lies_between(grid, closure, origin, tick):
        return 0.0
    total, weights, weight = 0.0, 0.0, 1.0
    first = closures.years_between(grid, origin, tick - 1) + 1
    for years in range(first, first + SEASONS):
        value = _value_like(grid, history, tick, closures.years_on(grid, tick, -years), origin)
        if not math.isnan(value):
            total, weights, weight = total + weight * value, weights + weight, weight * DECAY
    if not weights:
        return 0.0
    position.centre = finite(series.unit * (total / weights))
    return SHARE


@kernel
def _value_like(grid: Grid, history: History, tick: int, date: int, origin: int) -> float:
    """That of the nearest same weekday to the date, moved to the level of the date's own week."""
    week = max(grid.week, 1)
    like = date + (tick - date + week // 2) % week - week // 2
    moved = _week_around(history, date, week, origin) - _week_around(history, like, week, origin)
    value = value_at(history, like) + moved if like <= origin else math.nan
    return value_at(history, date) if math.isnan(value) and date <= origin else value


@kernel
def _week_around(history: History, tick: int, week: int, origin: int) -> float:
    """The mean value; NaN unless the whole week has values."""
    total = 0.0 if tick + week // 2 <= origin else math.nan
    for near in range(tick - week // 2, tick - week // 2 + week):
        total += value_at(history, near)
        if math.isnan(total):
            break
    return total / week
