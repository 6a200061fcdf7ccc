"""The latest changes, and damped slopes carried to the target (Gardner and McKenzie, 1985)."""

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.series.prior import origin as of
from chaintree.learn.series.prior.past import at
from chaintree.learn.series.prior.target import carried
from chaintree.learn.series.terms.view import View

NAMES = (
    *("last_change", "change_before", "level_change", "level_change_before"),
    *("quick_trend", "slow_trend", "cycle_drift", "drift", "slowest_drift"),
)


@kernel
def describe(view: View) -> tuple[float, ...]:
    past, origin, levels = view.past, view.origin, view.origin.levels
    return (
        at(past, 0) - at(past, 1),
        at(past, 1) - at(past, 2),
        levels[of.LATEST] - levels[of.SECOND],
        levels[of.SECOND] - levels[of.THIRD],
        carried(origin, of.SIX_VALUES, view.ahead),
        carried(origin, of.TWELVE_VALUES, view.ahead),
        carried(origin, of.ONE_BLOCK_BACK, view.ahead),
        carried(origin, of.FOUR_BLOCKS_BACK, view.ahead),
        carried(origin, of.ALL_BLOCKS_BACK, view.ahead),
    )
