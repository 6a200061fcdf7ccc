"""The method of analogues (Lorenz, 1969): what followed when the past looked most like the present.

Only whole cycles ago are compared, so a Monday that is a holiday may be matched with past Sundays.
"""

import math

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.series.prior.past import at
from chaintree.learn.series.terms.view import View
from chaintree.learn.series.time.grid import ANALOGUES

NAMES = ("analogue", "analogue_moved")
# The present is compared at this many points over most of a cycle, each with less weight.
POINTS, DECAY = 8, 0.75
# A cycle that is out of phase with a week of cycles counts as this much further away.
OUT_OF_PHASE = 2.0


@kernel
def describe(view: View) -> tuple[float, ...]:
    past, short = view.past, view.past.short
    stride, week = max(short // 12, 1), 7 if past.long == 7 * short else 1
    nearest, weights, followed, present = math.inf, 0.0, 0.0, 0.0
    for cycle in range((view.ahead + short - 1) // short, ANALOGUES + 1 if short > 12 else 0):
        lag = cycle * short
        after, then = at(past, lag - view.ahead), at(past, lag)
        if math.isnan(after + then):
            continue
        squares, shares, share = 0.0, 0.0, 1.0
        for age in range(0, POINTS * stride, stride):
            gap = at(past, age) - at(past, age + lag)
            if not math.isnan(gap):
                squares, shares = squares + share * gap * gap, shares + share
            share *= DECAY
        distance = squares / shares + 1e-30 if shares > 0 else 1e30
        distance *= OUT_OF_PHASE if cycle % week else 1.0
        # Weights go as the inverse cube of the distance, and are kept relative to the nearest's.
        ratio = min(distance, nearest) / max(distance, nearest)
        ratio *= ratio * ratio
        kept, weight = (ratio, 1.0) if distance < nearest else (1.0, ratio)
        nearest, weights = min(nearest, distance), kept * weights + weight
        followed, present = kept * followed + weight * after, kept * present + weight * then
    if not weights > 0:
        return math.nan, math.nan
    distance = followed / weights - view.forecast
    return distance, distance + at(past, 0) - present / weights
