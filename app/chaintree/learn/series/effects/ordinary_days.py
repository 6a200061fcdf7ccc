"""What a series' ordinary days are like, for its holidays to be measured against."""

import math

from chaintree.learn.features.durations import DAY, WEEK
from chaintree.learn.losses import clip
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import F8, I8, Floats, Record, double
from chaintree.learn.rounds import Forecast
from chaintree.learn.series.ensemble.adjustments import DEVIATIONS_A_SPREAD
from chaintree.learn.series.ensemble.quantiles import CENTRE
from chaintree.learn.series.time.adjustment import Adjustment
from chaintree.learn.series.time.gregorian import THURSDAY

# A series' *profile* is [weekday, time of day, week]: its latest ordinary values, or NaN.
WEEKS = 3
MEMORY, DAYS_REMEMBERED = 200, 28
# An error counts for up to this many variances.
LARGEST_SQUARE = 25.0
# A day keeps this much of the day before's distance from the profile.
PERSISTENCE = 0.7
LEAST_ERROR, GREATEST_REST, LARGEST_VALUE = 0.003, 1.5, 1e30


class Ordinary(Record):
    rows: I8
    excess: F8  # of the ensemble's squared errors, in the variances that it stated, over 1
    # Within a day, the ensemble follows whatever happens. So there the profile is the measure.
    day: I8
    total: F8  # of that day's values
    expected: F8  # and of the profile's
    lift: F8  # the share by which that day was expected to lie above the profile
    days: F8
    error: F8  # the mean square of such expectations' errors, and of their sizes
    size: F8


@kernel
def note(ordinary: Ordinary, profile: Floats, wall: float, y: float, forecast: Forecast) -> None:
    y, level = clip(y, -LARGEST_VALUE, LARGEST_VALUE), level_at(profile, wall, weekday_of(wall))
    profile[weekday_of(wall), _time_of_day(profile, wall), math.floor(wall / WEEK) % WEEKS] = y
    error = (y - forecast.advice[CENTRE]) / (DEVIATIONS_A_SPREAD * forecast.spread)
    if not math.isnan(error):
        ordinary.rows += 1
        square = min(error * error, LARGEST_SQUARE)
        ordinary.excess += (square - 1.0 - ordinary.excess) / min(ordinary.rows + 8, MEMORY)
    if profile.shape[1] == 1 or math.isnan(level):
        return
    if math.floor(wall / DAY) != ordinary.day:
        ordinary.lift, ordinary.day = _next_lift(ordinary), math.floor(wall / DAY)
        ordinary.total = ordinary.expected = 0.0
    ordinary.total, ordinary.expected = ordinary.total + y, ordinary.expected + level
    ordinary.days += 1.0 / profile.shape[1]
    rate = 1.0 / (profile.shape[1] * min(ordinary.days, DAYS_REMEMBERED))
    miss = y - level * (1.0 + ordinary.lift)
    ordinary.size += rate * (level * level - ordinary.size)
    ordinary.error += rate * (min(miss * miss, ordinary.size) - ordinary.error)


@kernel
def measured(
    ordinary: Ordinary, profile: Floats, wall: float, y: float, adjustment: Adjustment
) -> tuple[float, float]:
    """A special row's effect, and the variance that it has by chance. NaN where unknown."""
    level, centre, unit = (
        level_at(profile, wall, weekday_of(wall)),
        adjustment.centre,
        adjustment.unit,
    )
    if math.isnan(level) or not unit > 0:
        return math.nan, math.nan
    noise = clip(adjustment.deviation / unit, LEAST_ERROR, 1e3)
    variance = noise * noise * max(1.0 + ordinary.excess, 0.25)
    if profile.shape[1] == 1:
        return (y - centre) / unit, variance
    if not (ordinary.days >= 2 and ordinary.size > 1.0 / LARGEST_VALUE):
        return math.nan, math.nan
    expected = level * (1.0 + _next_lift(ordinary))
    effect = (y - expected) / (expected if unit == centre else unit)
    # A quiet hour's effect may be a large share, and matters little.
    size = clip(expected * expected, 0.01 * ordinary.size, ordinary.size)
    return effect, max(variance, ordinary.error / size)


@kernel
def rest_at(profile: Floats, wall: float, day_of_rest: int) -> float:
    """The share by which the day of rest lies above this weekday; NaN until that has been seen."""
    level, resting = level_at(profile, wall, weekday_of(wall)), level_at(profile, wall, day_of_rest)
    if math.isnan(level):
        return math.nan
    return min(resting / level - 1.0, GREATEST_REST) if level > 0 and resting >= 0 else 0.0


@kernel
def weekday_of(wall: float) -> int:
    return (math.floor(wall / DAY) + THURSDAY) % 7


@kernel
def level_at(profile: Floats, wall: float, weekday: int) -> float:
    """The median of the last weeks, at this time of day; NaN of none."""
    weeks, count, total = profile[weekday, _time_of_day(profile, wall)], 0, 0.0
    for place in range(WEEKS):
        if not math.isnan(weeks[place]):
            count, total = count + 1, total + double(weeks[place])
    if count < WEEKS:
        return total / count if count else math.nan
    first, second, third = double(weeks[0]), double(weeks[1]), double(weeks[2])
    return max(min(first, second), min(max(first, second), third))


@kernel
def _time_of_day(profile: Floats, wall: float) -> int:
    return int(int(wall % DAY * profile.shape[1] / DAY) % profile.shape[1])


@kernel
def _next_lift(ordinary: Ordinary) -> float:
    if not ordinary.expected > 0:
        return 0.0
    return PERSISTENCE * clip(ordinary.total / ordinary.expected - 1.0, -0.5, 1.0)
