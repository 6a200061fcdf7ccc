"""Seasons that multiply (Winters, 1960): a profile, times the latest values' ratio to their own."""

import math

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.series.prior.origin import LAST_BLOCK, QUICK, SLOW
from chaintree.learn.series.prior.past import at
from chaintree.learn.series.prior.statistics import smoothed
from chaintree.learn.series.terms.view import View

NAMES = (
    *("long_ratio_last", "long_ratio_quick", "long_ratio_slow", "long_ratio_cycle"),
    *("short_ratio_last", "short_median_ratio"),
)
GREATEST_RATIO = 4.0


@kernel
def describe(view: View) -> tuple[float, ...]:
    origin, target, last = view.origin, view.target, at(view.past, 0)
    values, known, profile = origin.parts.values, origin.parts.known, target.long_profile
    return (
        _grown(profile, last, origin.residuals[0]) - view.forecast,
        _grown(profile, smoothed(values, known, QUICK), origin.residuals[1]) - view.forecast,
        _grown(profile, smoothed(values, known, SLOW), origin.residuals[2]) - view.forecast,
        _grown(profile, origin.levels[LAST_BLOCK], origin.mean_residual) - view.forecast,
        _grown(target.lag, last, origin.changes[0]) - view.forecast,
        _grown(target.lag_median, last, last - origin.lag_median) - view.forecast,
    )


@kernel
def _grown(profile: float, level: float, rise: float) -> float:
    """The level has risen by so much from what it was, or usually is."""
    return (
        profile * min(level / (level - rise), GREATEST_RATIO)
        if level > max(rise, 0.0)
        else math.nan
    )
