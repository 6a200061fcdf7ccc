"""One forecast in the making: an origin, a target tick, the prior's opinion, and the terms."""

import math
from typing import Annotated

from chaintree.learn.features.durations import DAY
from chaintree.learn.losses import clip
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.elementary import power
from chaintree.learn.numerics.records import F8, I8, Floats, Record, double
from chaintree.learn.series.history.series import History, latest_like, state_at, value_at
from chaintree.learn.series.history.states import FIRST_ROWS, scale_of
from chaintree.learn.series.prior import network, recurring_days
from chaintree.learn.series.prior.network import MEDIAN, QUANTILES, Opinion, Prior
from chaintree.learn.series.prior.past import Past, at, past_of
from chaintree.learn.series.terms import table
from chaintree.learn.series.terms.view import View
from chaintree.learn.series.time import schedule
from chaintree.learn.series.time.clock import time_of
from chaintree.learn.series.time.grid import Grid

# Where there are covariates, more terms follow those of the table: their grove's forecast, and then
# some for each number.
LAG_TERMS = len(table.NAMES)
EFFECT_NAMES = ("effect", "effect_moved", "effect_raised", "effect_grown", "effect_in_phase")
NUMBER_NAMES, MOST_NUMERIC = ("from_usual", "from_last", "from_cycle_ago"), 16
FIRST_NUMERIC = LAG_TERMS + len(EFFECT_NAMES)
MOST_TERMS = FIRST_NUMERIC + len(NUMBER_NAMES) * MOST_NUMERIC

# The mean error over the mean distance of the prior's quantiles, under the logistic law.
ERROR_PER_DISTANCE = 0.87
# Where the prior is sure, a unit still has this share of the series' usual change.
LEAST_UNIT = 0.05
# With a greater share of zeros, any sale stands out.
MOSTLY_SOLD = 0.35
# The power of the ratio of units that is put on the covariates' terms.
LEVERAGE = 0.85
LARGEST_ADVICE = 1e3


class Example(Record):
    tick: I8
    origin: I8
    steps: I8  # between them, less those that are closed
    cycle_ago: I8  # the latest tick up to the origin that is in phase with the target
    bucket: I8
    is_live: I8  # 0 where the series has been constant or is too young, and so teaches nothing
    reach: F8  # of what the lags teach: 1, but less beyond the horizon and on a recurring day
    is_announced: I8  # as a rare event, by a covariate
    lever: F8  # on the covariates' terms, as their effects vary less than the unit does
    # These are in the series' unit.
    least: F8  # that the label can be
    greatest: F8
    centre: F8  # the prior's mean
    unit: F8  # the size that it expects of its error
    change: F8  # the size of the series' changes over this distance
    last_value: F8
    seasonal_naive: F8  # NaN where there is none
    seasonal_drift: F8
    long_lag: F8  # NaN where there is none
    table_advice: F8  # what the learner for tables says; NaN if nothing
    effect: F8  # of the covariates; NaN with none
    opinion: Opinion
    terms: Annotated[Floats, "<f8", MOST_TERMS]  # distances from the base, in the example's unit
    # The ablation sets a bit of these for each place in the tables that it does without.
    muted_experts: I8
    muted_terms: I8


def term_names(numeric: int | None) -> list[str]:
    """With so many numeric covariates, or None for no covariate of any kind."""
    numbers = [f"{name}_{number}" for number in range(numeric or 0) for name in NUMBER_NAMES]
    return [*table.NAMES, *(() if numeric is None else EFFECT_NAMES), *numbers]


@kernel
def describe(
    grid: Grid, history: History, prior: Prior, is_encoded: bool, example: Example
) -> None:
    """Of the example's tick and origin, whose state is kept. `is_encoded` if the prior has it."""
    origin, tick, attendance = example.origin, example.tick, history.series.attendance
    state = state_at(history, origin)
    between = schedule.open_between(grid, attendance, history.schedule, origin, tick)
    example.steps = steps = state.missed + between + 1
    example.bucket, example.reach = (
        bucket_of(min(steps, grid.horizon)),
        min(grid.horizon / steps, 1.0),
    )
    example.last_value = example.seasonal_drift = state.last
    example.seasonal_naive = example.long_lag = example.effect = math.nan
    example.cycle_ago = latest_like(tick, origin, grid.short)
    if grid.short > 1:
        example.seasonal_naive = value_at(history, example.cycle_ago)
    known = origin - state.silence
    past = _past(grid, history, known)
    example.is_live = state.rows >= FIRST_ROWS and bool(double(state.scale) >= scale_of(state))
    if state.scale == 0 or not abs(at(past, 0)) < math.inf:
        _describe_constant(state.last, scale_of(state) * math.sqrt(steps), example)
        return
    if not is_encoded:
        network.encode(prior, past)
    network.decode(prior, past, tick - known, steps, example.opinion)
    if state.zeros < MOSTLY_SOLD:
        seen, target, opinion = prior.origin[0], prior.target[0], example.opinion
        example.reach *= 1.0 - recurring_days.overrule(past, seen, target, tick - known, opinion)
    _describe_terms(prior, past, tick - known, example)
    if not example.unit + abs(example.centre) < 1e100:
        _describe_constant(state.last, scale_of(state), example)
        return
    usual = 0.5 * scale_of(state) * math.sqrt(math.sqrt(min(steps, grid.horizon)))
    example.lever = power(clip(usual / example.unit, 0.1, 10.0), LEVERAGE)


@kernel
def bucket_of(steps: int) -> int:
    """1, 2, 3 to 4, 5 to 8, and so on."""
    bucket = 0
    while 1 << bucket < steps:
        bucket += 1
    return bucket


@kernel
def scaled(example: Example, value: float) -> float:
    """A value in the series' unit, as a distance from the base in the example's. NaN stays."""
    distance = float((value - example.centre) / example.unit)
    return clip(distance, -LARGEST_ADVICE, LARGEST_ADVICE) if distance == distance else math.nan


@kernel
def _past(grid: Grid, history: History, known: int) -> Past:
    series, values = history.series, history.values
    kept = min(len(values), grid.history) - (series.clock.tick - known)
    day = math.floor(time_of(grid, series.clock, known) / DAY) if grid.seconds >= DAY else 0
    return past_of(
        values,
        known % len(values),
        min(known - series.begun + 1, kept),
        1.0 / series.unit if series.unit > 0 else 1.0,
        day,
        grid.seconds,
        grid.short,
        grid.long,
    )


@kernel
def _describe_terms(prior: Prior, past: Past, ahead: int, example: Example) -> None:
    origin, target, opinion, distance = prior.origin[0], prior.target[0], example.opinion, 0.0
    for place in range(len(QUANTILES)):
        distance += abs(opinion.quantiles[place] - opinion.expected) / len(QUANTILES)
    example.centre, example.change = opinion.expected, target.unit
    example.unit = max(ERROR_PER_DISTANCE * distance, LEAST_UNIT * target.unit, 1e-40)
    example.seasonal_drift = target.seasonal_drift
    example.long_lag = target.long_profile + origin.residuals[2]
    view = View(
        past, origin, target, ahead, opinion.expected, opinion.quantiles[MEDIAN], example.unit
    )
    table.describe(view, example.muted_terms, example.terms)
    for place in range(LAG_TERMS):
        term = table.softened(example.terms[place] / example.unit, table.LAG_LIMIT)
        example.terms[place] = example.reach * term


@kernel
def _describe_constant(value: float, unit: float, example: Example) -> None:
    """Of a series that has had only one value, or whose values are no longer kept."""
    example.centre, example.unit, example.change, example.is_live = value, unit, unit, 0
    example.opinion.expected, example.lever = math.nan, 1.0
    for place in range(LAG_TERMS):
        example.terms[place] = 0.0
