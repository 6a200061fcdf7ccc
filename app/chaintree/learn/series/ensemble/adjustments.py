"""Effects that are kept outside the ensemble: put into its forecast, and taken out of its label.

So the ensemble and the series' history see every day as an ordinary one.
"""

import math

from chaintree.learn.losses import clip
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import Floats
from chaintree.learn.rounds import Forecast
from chaintree.learn.scores.arithmetic import finite, norm
from chaintree.learn.series.ensemble.quantiles import CENTRE, GREATEST, LEAST
from chaintree.learn.series.time.adjustment import Adjustment

# A spread is the scale of a Laplace distribution, whose deviation is this many times as large.
DEVIATIONS_A_SPREAD = math.sqrt(2.0)
# Near 0, a series that can be negative has effects in units of this many deviations.
LEAST_UNIT = 3.0
# What is left of a special day's error, in deviations, once its effect is taken out.
LARGEST_ERROR = 3.0
LEAST_WEIGHT = 0.02
# A covariate that is not known ahead has a value for each of so many distances.
DISTANCES = 32


@kernel
def apply(adjustment: Adjustment, forecast: Forecast) -> None:
    """Turn the ensemble's forecast into the one that is served, and note what it was."""
    centre, spread = forecast.advice[CENTRE], forecast.spread
    if not adjustment.is_special or not spread > 0:
        return
    is_signed = forecast.advice[LEAST] < 0
    deviation = finite(DEVIATIONS_A_SPREAD * spread)
    unit = norm(abs(centre), finite(LEAST_UNIT * deviation)) if is_signed else max(centre, 0.0)
    adjustment.centre, adjustment.deviation, adjustment.unit = centre, deviation, unit
    if adjustment.effect != 0 or adjustment.doubt != 0:
        moved = finite(centre + adjustment.effect * unit)
        move(forecast, moved, _deviation(adjustment) / deviation)


@kernel
def move(forecast: Forecast, centre: float, stretch: float) -> None:
    """Give a forecast another centre, and multiply its spread."""
    advice, old = forecast.advice, forecast.advice[CENTRE]
    least, greatest = advice[LEAST], advice[GREATEST]
    prediction = finite(centre + stretch * finite(forecast.prediction - old))
    forecast.prediction = clip(prediction, least, greatest)
    if not math.isnan(forecast.low):
        low = finite(centre + stretch * finite(forecast.low - old))
        high = finite(centre + stretch * finite(forecast.high - old))
        forecast.low, forecast.high = clip(low, least, greatest), clip(high, least, greatest)
    advice[CENTRE], forecast.spread = centre, finite(stretch * forecast.spread)


@kernel
def removed(adjustment: Adjustment, y: float, weight: float) -> tuple[float, float]:
    """The label and the weight of the ordinary day that this row stands for.

    Its error is as many deviations as the served forecast's was. The less the row can say of the
    ordinary day, because the effect is large or in doubt, the less it weighs.
    """
    is_adjusted = adjustment.effect != 0 or adjustment.doubt != 0
    if not adjustment.unit > 0 or not is_adjusted or math.isnan(y):
        return y, weight
    deviation, centre = _deviation(adjustment), adjustment.centre
    error = finite(y - finite(centre + adjustment.effect * adjustment.unit)) / deviation
    ordinary = finite(centre + adjustment.deviation * clip(error, -LARGEST_ERROR, LARGEST_ERROR))
    share = max(_factor(adjustment) * adjustment.deviation / deviation, LEAST_WEIGHT)
    return (max(ordinary, 0.0) if adjustment.unit == centre else ordinary), weight * share


@kernel
def as_known(values: Floats, count: int, distance: int) -> None:
    """Set each of `count` covariates to what was known of it so many steps before; 0 undoes it.

    The row ends with a block for each: its column, its value now, and its value by distance.
    """
    for number in range(count):
        start = len(values) - (number + 1) * (DISTANCES + 2)
        values[int(values[start])] = values[start + 1 + min(distance, DISTANCES)]


@kernel
def _factor(adjustment: Adjustment) -> float:
    """Errors shrink with the level, but not to nothing."""
    return max(1.0 + adjustment.effect, 0.05) if adjustment.unit == adjustment.centre else 1.0


@kernel
def _deviation(adjustment: Adjustment) -> float:
    own = finite(_factor(adjustment) * adjustment.deviation)
    return max(norm(own, finite(adjustment.doubt * adjustment.unit)), 1e-300)
