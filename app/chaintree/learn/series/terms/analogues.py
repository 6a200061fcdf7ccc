"""The method of analogues (Lorenz, 1969): what followed when the past looked most like the present.

Only whole cycles ago are compared, so a Monday that is a holiday may be matched with past Sundays.
"""

import math

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import Floats
from chaintree.learn.series.history.series import History, value_at
from chaintree.learn.series.time.grid import Grid

# The present is compared at this many points over most of a cycle, each with less weight.
POINTS, DECAY = 8, 0.75
# A cycle that is out of phase with the long season counts as this much further away.
OUT_OF_PHASE = 2.0


@kernel
def analogue(
    grid: Grid, history: History, known: int, tick: int, spare: Floats
) -> tuple[float, float]:
    """Weighted means of what the analogues had at the target, and at the origin. NaN for none."""
    stride = max(grid.short // 12, 1)
    for point in range(POINTS):
        spare[point] = value_at(history, known - point * stride)
    nearest, weights, followed, present = math.inf, 0.0, 0.0, 0.0
    for cycle in range((tick - known + grid.short - 1) // grid.short, grid.analogues + 1):
        lag = cycle * grid.short
        after, then = value_at(history, tick - lag), value_at(history, known - lag)
        if math.isnan(after + then):
            continue
        squares, shares, share = 0.0, 0.0, 1.0
        for point in range(POINTS):
            gap = spare[point] - value_at(history, known - lag - point * stride)
            if not math.isnan(gap):
                squares, shares = squares + share * gap * gap, shares + share
            share *= DECAY
        distance = squares / shares + 1e-30 if shares > 0 else 1e30
        distance *= 1.0 if lag % grid.smoothed_long == 0 else OUT_OF_PHASE
        # Weights go as the inverse cube of the distance, and are kept relative to the nearest's.
        ratio = min(distance, nearest) / max(distance, nearest)
        ratio *= ratio * ratio
        kept, weight = (ratio, 1.0) if distance < nearest else (1.0, ratio)
        nearest, weights = min(nearest, distance), kept * weights + weight
        followed, present = kept * followed + weight * after, kept * present + weight * then
    return (followed / weights, present / weights) if weights > 0 else (math.nan, math.nan)
