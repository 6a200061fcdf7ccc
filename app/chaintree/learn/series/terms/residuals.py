"""The latest cycles' residuals from the long season, carried on (Cochrane and Orcutt, 1949)."""

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.series.prior.statistics import mean
from chaintree.learn.series.prior.target import RECENT_CYCLES
from chaintree.learn.series.terms.view import View

NAMES = ("residual_in_phase", "residual_before", "usual_residual", "like_residual", "mean_residual")


@kernel
def describe(view: View) -> tuple[float, ...]:
    residuals = view.target.residuals
    return (
        residuals[0],
        residuals[1],
        mean(residuals, RECENT_CYCLES),
        view.target.like_residual,
        view.origin.mean_residual,
    )
