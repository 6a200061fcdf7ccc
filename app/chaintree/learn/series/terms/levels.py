"""Guesses at the level: running means (Brown, 1956) and means of whole cycles."""

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.series.prior import origin as of
from chaintree.learn.series.terms.view import View, in_season

NAMES = (
    *("last_value", "last_level", "quick_level", "middling_level", "slow_level", "median_level"),
    *("cycle_level", "four_cycles_level", "all_cycles_level", "long_level", "skew", "bias"),
)


@kernel
def describe(view: View) -> tuple[float, ...]:
    levels = view.origin.levels
    return (
        view.origin.parts.values[0] - view.forecast,
        in_season(view, levels[of.LATEST]),
        in_season(view, view.origin.level),
        in_season(view, levels[of.MIDDLING_MEAN]),
        in_season(view, levels[of.SLOW_MEAN]),
        in_season(view, levels[of.WIDE_MEDIAN]),
        in_season(view, levels[of.LAST_BLOCK]),
        in_season(view, levels[of.FOUR_BLOCKS]),
        in_season(view, levels[of.ALL_BLOCKS]),
        in_season(view, levels[of.ALL_STRETCHES]),
        view.median - view.forecast,
        view.unit,
    )
