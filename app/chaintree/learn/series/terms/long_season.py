"""A second, longer season (Taylor, 2003): a week of hours, or a year of days or weeks."""

import math

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.series.prior.decomposition import long_profile
from chaintree.learn.series.prior.past import at, long_lag
from chaintree.learn.series.terms.view import View

NAMES = (
    *("long_lag", "long_lag_moved", "long_profile", "long_profile_moved", "long_profile_raised"),
    *("long_profile_grown", "long_turn", "long_turn_before", "long_move", "long_level_move"),
    "long_anomaly",
)


@kernel
def describe(view: View) -> tuple[float, ...]:
    past, target, residuals = view.past, view.target, view.origin.residuals
    lag, profile = target.points[0] - view.forecast, target.long_profile - view.forecast
    before = at(past, 1) - long_profile(past, view.origin.parts, 1)
    return (
        lag,
        lag + at(past, 0) - at(past, long_lag(past, 1)) if view.ahead <= past.long else math.nan,
        profile,
        profile + residuals[0],
        profile + residuals[1],
        profile + residuals[2],
        residuals[0] - before,
        before - at(past, 2) + long_profile(past, view.origin.parts, 2),
        target.long_move,
        target.moves[0],
        target.points[0] - target.smooths[0] - target.season,
    )
