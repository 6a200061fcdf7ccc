"""Seasonal lags, differences and profiles (Box and Jenkins, 1970) of the short season."""

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.series.prior.past import at
from chaintree.learn.series.terms.view import View

NAMES = (
    *("short_lag", "short_lag_moved", "short_lag_grown", "short_turn", "short_median"),
    *("season", "recent_profile", "whole_profile", "grown_profile", "short_median_moved"),
)


@kernel
def describe(view: View) -> tuple[float, ...]:
    past, target, changes = view.past, view.target, view.origin.changes
    lag = target.lag - view.forecast
    return (
        lag,
        lag + changes[0],
        lag + changes[2],
        changes[0] - at(past, 1) + at(past, 1 + past.short),
        target.lag_median - view.forecast,
        target.season,
        target.recent_profile - target.season,
        target.whole_profile - target.season,
        target.grown_profile - target.season,
        target.lag_median + at(past, 0) - view.origin.lag_median - view.forecast,
    )
