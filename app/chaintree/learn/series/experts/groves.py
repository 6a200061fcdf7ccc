"""The two groves, and their inputs.

The covariates' grove learns a value's distance from its series' mean, from the calendar, the
series' features and the covariates. The residual grove learns what the mixture leaves, from those
same inputs and from the forecast itself.
"""

import math

from chaintree.learn.experts import grove
from chaintree.learn.experts.forest.state import Settings
from chaintree.learn.features.durations import DAY, HOUR
from chaintree.learn.losses import clip
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import Floats, double
from chaintree.learn.series.ensemble.state import Shared
from chaintree.learn.series.ensemble.versions import predict_grove
from chaintree.learn.series.history import holt_winters as filters
from chaintree.learn.series.history.series import History, state_at
from chaintree.learn.series.history.states import PLAIN, SLOW
from chaintree.learn.series.terms import example as at
from chaintree.learn.series.terms.example import Example, Prediction, scaled
from chaintree.learn.series.time.clock import time_of
from chaintree.learn.series.time.gregorian import THURSDAY, first_day, month_and_day

RESIDUAL_GROVE = Settings(
    "forecast_residual",
    trees=24,
    depth=7,
    prior=0.05,
    kept_share=0.85,
    sample=256,
    sample_share=0.25,
)
COVARIATE_GROVE = Settings(
    "covariates", trees=16, depth=7, min_rows=12, prior=0.2, sample=256, sample_share=0.25
)
# Residuals come in runs, which a grove takes for more evidence than they are. So it learns them
# clipped, and only this share of what it says is used.
LARGEST_RESIDUAL, RESIDUAL_SHARE = 1.5, 0.7
LARGEST_EFFECT = 5.0

TERMS = (
    *(at.LAST_VALUE, filters.SLOW_LEVEL, filters.SLOWEST, filters.QUICKEST, at.LAST_CHANGE),
    *(at.SHORT_LAG, at.SHORT_MOVE, at.SHORT_MEDIAN, at.SHORT_RESIDUALS, at.SHORT_RESIDUALS + SLOW),
    *(at.ANALOGUE, at.LONG_LAG, at.LONG_LEVEL_MOVE, at.LONG_MEDIAN, at.LONG_RESIDUALS),
    *(at.LONG_RESIDUALS + SLOW, at.LONG_RESIDUAL_IN_PHASE),
)
# The residual grove's inputs are those terms, this many others, and then the covariates' grove's.
OTHER_INPUTS = 12
FIRST_ROW_INPUT = len(TERMS) + OTHER_INPUTS
CALENDAR_INPUTS = 2


@kernel
def describe_row(
    shared: Shared, history: History, tick: int, values: Floats, inputs: Floats
) -> None:
    """The calendar and the series' features, which come before the covariates."""
    grid = shared.head[0].grid
    wall = time_of(grid, history.series.clock, tick)
    days = math.floor(wall / DAY)
    inputs[0], inputs[1] = (wall - days * DAY) / HOUR, (days + THURSDAY) % 7
    if grid.seconds >= 7 * DAY:  # too long for hours and weekdays: the day of the year stands in
        inputs[0], inputs[1] = days - first_day(month_and_day(days)[0] // 12 * 12), 0.0
    for place in range(len(shared.key_columns)):
        column = shared.key_columns[place]
        inputs[CALENDAR_INPUTS + place] = values[column] if column >= 0 else math.nan


@kernel
def describe_forecast(example: Example, said: Prediction, inputs: Floats) -> None:
    terms, advice, mixed = example.terms[PLAIN], said.advice, said.finalists[at.MIXED]
    for place in range(len(TERMS)):
        inputs[place] = terms[TERMS[place]]
    anniversaries, level = 0.0, example.bases[PLAIN] / example.units[PLAIN]
    for term in range(at.SAME_DAY_OF_MONTH, at.LAG_TERMS):
        anniversaries += terms[term]
    others = (
        mixed,
        advice[at.LOG_LINE] - mixed,
        advice[at.OWN_LINE] - advice[at.LINE],
        advice[at.COVARIATES] - mixed,
        float(example.steps),
        level,
        level + mixed,
        example.smoothness,
        example.filter_error,
        anniversaries,
        terms[at.EFFECT] - mixed if said.width > at.EFFECT else 0.0,
        scaled(example, example.typical) - mixed,
    )
    for place in range(OTHER_INPUTS):
        inputs[len(TERMS) + place] = others[place]


@kernel
def predict_effect(
    shared: Shared, history: History, example: Example, version: int, inputs: Floats
) -> float:
    """In the series' unit."""
    own = inputs[FIRST_ROW_INPUT:]
    share = predict_grove(shared.covariate_grove, shared.covariate_copies, version, own)
    return share * double(state_at(history, example.origin).size)


@kernel
def predict_residual(shared: Shared, version: int, inputs: Floats) -> float:
    state, copies = shared.residual_grove, shared.residual_copies
    return RESIDUAL_SHARE * predict_grove(state, copies, version, inputs)


@kernel
def remember_effect(
    shared: Shared, history: History, example: Example, inputs: Floats, value: float, weight: float
) -> None:
    state = state_at(history, example.origin)
    above = (value - state.channels[PLAIN].last - double(state.mean)) / double(state.size)
    target = clip(above, -LARGEST_EFFECT, LARGEST_EFFECT)
    grove.remember(shared.covariate_grove, inputs[FIRST_ROW_INPUT:], target, weight)


@kernel
def remember_residual(
    shared: Shared, example: Example, said: Prediction, inputs: Floats, value: float, weight: float
) -> None:
    residual = scaled(example, value) - said.finalists[at.MIXED]
    target = clip(residual, -LARGEST_RESIDUAL, LARGEST_RESIDUAL)
    grove.remember(shared.residual_grove, inputs, target, weight)
