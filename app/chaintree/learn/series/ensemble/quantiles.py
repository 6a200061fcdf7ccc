"""A forecast's quantiles at any levels, from what it carries and the scores of its group."""

import numpy as np

from chaintree.learn.numerics.records import Floats, Table
from chaintree.learn.rounds import Forecast
from chaintree.learn.series.ensemble.state import Shared
from chaintree.learn.series.history.errors import SEASONAL_NAIVE
from chaintree.learn.series.intervals import conformal, shape

# The places in a forecast's advice of what its intervals and quantiles are made from. `DIRECTION`
# is 1 for a series that has never fallen, -1 for one that has never risen, and else 0.
CENTRE, GROUP, LEAST, GREATEST, DIRECTION, FIRST_KNOT = range(
    SEASONAL_NAIVE + 1, SEASONAL_NAIVE + 7
)


def quantiles_of(shared: Shared, forecasts: Table[Forecast], levels: list[float]) -> Floats:
    """[forecast, level]; NaN before any label."""
    advice = forecasts["advice"]
    # The law that scores start from comes last, where NO_GROUP finds it.
    counts = np.vstack([shared.groups["scores"]["counts"], conformal.PRIOR])
    scores = conformal.quantiles(counts, levels)[advice[:, GROUP].astype(int)]
    errors = shape.errors_at(advice[:, FIRST_KNOT : FIRST_KNOT + shape.KNOTS], scores)
    with np.errstate(over="ignore"):
        ends = advice[:, CENTRE, None] + forecasts["spread"][:, None] * errors
    ends = np.clip(ends, advice[:, LEAST, None], advice[:, GREATEST, None])
    return np.where(np.isnan(forecasts["low"])[:, None], np.nan, ends)
