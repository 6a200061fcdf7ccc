"""Runs of values far from the usual: a threshold autoregression (Tong, 1978).

Each length of run has a term, so that a model learns how long its own bursts last.
"""

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.series.prior.origin import WIDE_MEDIAN
from chaintree.learn.series.terms.view import View, in_season

NAMES = ("burst_of_1", "burst_of_2", "burst_of_3", "burst_of_4", "longer_burst")
# Bursts are rare, so each must teach much.
VARIANCE = 0.14
# In the origin's units.
THRESHOLD = 5.0


@kernel
def describe(view: View) -> tuple[float, ...]:
    parts, usual, run = view.origin.parts, view.origin.levels[WIDE_MEDIAN], 0
    sign = 1.0 if parts.adjusted[0] > usual else -1.0
    while run < parts.known and sign * (parts.adjusted[run] - usual) > THRESHOLD * view.origin.unit:
        run += 1
    size = in_season(view, parts.adjusted[0]) - in_season(view, usual)
    return (
        size * (run == 1),
        size * (run == 2),
        size * (run == 3),
        size * (run == 4),
        size * (run > 4),
    )
