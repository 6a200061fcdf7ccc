"""One forecast in the making: a target tick, an origin, and the terms that describe the pair."""

from typing import Annotated

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import F8, I8, Floats, Record
from chaintree.learn.series.history.holt_winters import FILTERS
from chaintree.learn.series.history.states import CHANNELS, CORRECTION_TERMS, PLAIN

# The terms of the shared regression. The filters' forecasts come first. Each term is a simple
# forecast less the base forecast, or a change, in units of the series' scale.
(
    LAST_VALUE,
    BEST_FILTERS,  # weighted by their recent errors
    LAST_CHANGE,
    CHANGE_BEFORE,
    DRIFT,  # the slope over the last few cycles, carried to the target
    TREND,
    TREND_IF_SMOOTH,
    LEVEL_IF_SMOOTH,
    BIAS,
    # Of the short season:
    SHORT_LAG,
    SHORT_MOVE,  # from the origin, as the last cycle moved
    SHORT_GROWTH,  # the season's term grows with the level
    SHORT_MEDIAN,
    SHORT_RESIDUAL_BEFORE,
    SHORT_RESIDUALS,  # and the next two
    _,
    _,
    ANALOGUE,  # what followed the past cycles that are most like the present
    ANALOGUE_RESIDUAL,
    # Of the long season:
    LONG_LAG,
    LONG_MOVE,
    LONG_LEVEL_MOVE,
    LONG_MEDIAN,
    LONG_RESIDUAL_BEFORE,
    LONG_RESIDUALS,  # and the next two
    _,
    _,
    LONG_RESIDUAL_IN_PHASE,
    # How much the like day stood out:
    SAME_DAY_OF_MONTH,
    SAME_DATE,
    SAME_WEEKDAY_OF_YEAR,
    SAME_DAY_FROM_EASTER,
    LAG_TERMS,
) = range(FILTERS, FILTERS + 33)
# Where there are covariates: their grove's forecast alone, moved by each of its running residuals,
# and moved by its residual a cycle ago. Then come three terms for each numeric covariate.
EFFECT, EFFECT_MOVED, _, _, EFFECT_IN_PHASE, FIRST_NUMERIC = range(LAG_TERMS, LAG_TERMS + 6)
FROM_USUAL, FROM_LAST, FROM_CYCLE_AGO = range(3)
TERMS_FOR_A_NUMBER, MOST_NUMERIC = 3, 16
MOST_TERMS = FIRST_NUMERIC + TERMS_FOR_A_NUMBER * MOST_NUMERIC

EXPERTS = ("filters", "line", "own_line", "log_line", "last_value", "seasonal_drift", "covariates")
BASE, LINE, OWN_LINE, LOG_LINE, NAIVE, SEASONAL_DRIFT, COVARIATES = range(len(EXPERTS))
# The finalists: the experts' mixture, and that with the residual grove's correction.
MIXED, CORRECTED = range(2)
SPREAD_TERMS = 10


class Example(Record):
    tick: I8
    origin: I8
    steps: I8  # between them, less those that are closed
    bucket: I8
    is_first_cycle: I8  # of its series, whose base forecast then has no season
    is_live: I8  # 0 where the series has been constant or is too young, and so teaches nothing
    bases: Annotated[Floats, "<f8", CHANNELS]
    units: Annotated[Floats, "<f8", CHANNELS]
    terms: Annotated[Floats, "<f8", CHANNELS, MOST_TERMS]
    # These are in the series' unit.
    last_value: F8
    seasonal_naive: F8  # NaN where there is none
    seasonal_drift: F8
    typical: F8  # the median of the same phase
    filter_error: F8  # the best filter's, over the scale
    smoothness: F8  # the log of a slow filter's error over a quick one's
    # For a lone series with covariates: our forecast, and that of the learner for tables.
    has_table_advice: I8
    table_advice: Annotated[Floats, "<f8", 2]


class Prediction(Record):
    """What the shared model made of an example. All is in the example's plain unit."""

    group: I8
    width: I8  # the terms used
    effect: F8  # in the series' unit; NaN with no covariates
    advice: Annotated[Floats, "<f8", len(EXPERTS)]
    finalists: Annotated[Floats, "<f8", 2]
    has_grove: I8
    point: F8
    reference_error: F8
    spread: F8
    correction_terms: Annotated[Floats, "<f8", CORRECTION_TERMS]
    spread_terms: Annotated[Floats, "<f8", SPREAD_TERMS]


@kernel
def scaled(example: Example, value: float) -> float:
    """A value in the series' unit, as a distance from the base forecast in the example's."""
    return float((value - example.bases[PLAIN]) / example.units[PLAIN])
