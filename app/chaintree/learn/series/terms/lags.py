"""An example's terms from its series' own past: simple forecasts of the target, made at the origin.

Each is a distance from a base forecast, in units of the series' scale. So series of any size teach
one regression, and trends are carried by the filters.
"""

import math

from chaintree.learn.losses import clip
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.elementary import log
from chaintree.learn.numerics.records import Floats, double
from chaintree.learn.series.history import holt_winters as filters
from chaintree.learn.series.history.series import (
    History,
    has_state,
    latest_like,
    seasonal_median,
    state_at,
    value_at,
)
from chaintree.learn.series.history.states import (
    CHANNELS,
    FIRST_ROWS,
    LAST,
    PLAIN,
    SPEEDS,
    State,
    scale_of,
    to_channel,
)
from chaintree.learn.series.terms import example as at
from chaintree.learn.series.terms.analogues import analogue
from chaintree.learn.series.terms.anniversaries import describe_anniversaries
from chaintree.learn.series.terms.example import Example
from chaintree.learn.series.time import schedule
from chaintree.learn.series.time.grid import SHORT_CYCLES, Grid

LARGEST_TERM = 20.0
# Beyond about this size a term grows as its square root, so that rare large ones do not decide.
SOFT_LIMIT = 3.0
# The drift's slope is taken over this many cycles. A rise of this many scales over them is clear.
DRIFT_CYCLES, DRIFT_NOISE = 4, 4.0


@kernel
def describe(
    grid: Grid, history: History, origin: int, tick: int, example: Example, spare: Floats
) -> None:
    """The origin is a tick whose state is kept."""
    state, attendance = state_at(history, origin), history.series.attendance
    between = schedule.open_between(grid, attendance, history.schedule, origin, tick)
    example.tick, example.origin, example.steps = tick, origin, state.missed + between + 1
    example.bucket = bucket_of(min(example.steps, grid.horizon))
    example.is_first_cycle = origin - history.series.begun + 1 < grid.short
    example.terms[:, : at.LAG_TERMS] = math.nan
    _describe_values(grid, history, state, example, spare)
    for which in range(CHANNELS):
        _describe_filters(grid, history, state, which, example)
        _describe_changes(grid, history, state, which, example)
    describe_anniversaries(grid, history, example, spare)
    for which in range(CHANNELS):
        terms = example.terms[which]
        for term in range(at.LAG_TERMS):
            terms[term] = softened(terms[term] / example.units[which])
        terms[at.BIAS] = 1.0


@kernel
def bucket_of(steps: int) -> int:
    """1, 2, 3 to 4, 5 to 8, and so on."""
    bucket = 0
    while 1 << bucket < steps:
        bucket += 1
    return bucket


@kernel
def softened(term: float) -> float:
    """An unknown term is 0."""
    term = clip(term, -LARGEST_TERM, LARGEST_TERM) if term == term else 0.0
    return term / math.sqrt(math.sqrt(1.0 + term * term / SOFT_LIMIT**2))


@kernel
def _describe_values(
    grid: Grid, history: History, state: State, example: Example, spare: Floats
) -> None:
    """Lags and medians, which are the same in both channels but for the logarithm."""
    tick, known = example.tick, example.origin - state.silence
    example.last_value = example.typical = state.channels[PLAIN].last
    example.seasonal_naive = math.nan
    if grid.short > 1:
        like = latest_like(tick, example.origin, grid.short)
        example.seasonal_naive = value_at(history, like)
        middle = seasonal_median(history, like, grid.short, SHORT_CYCLES, spare)
        example.typical = example.typical if math.isnan(middle) else middle
        _put_lag(example, at.SHORT_LAG, example.seasonal_naive, 0.0, False)
        _put_lag(
            example,
            at.SHORT_MOVE,
            example.seasonal_naive,
            value_at(history, like - tick + known),
            True,
        )
        _put_lag(example, at.SHORT_MEDIAN, middle, 0.0, False)
        followed, present = analogue(grid, history, known, tick, spare)
        _put_lag(example, at.ANALOGUE, followed, 0.0, False)
        _put_lag(example, at.ANALOGUE_RESIDUAL, example.last_value, present, True)
    if grid.long > 1:
        like = latest_like(tick, example.origin, grid.long)
        lag, then = value_at(history, like), like - tick + known
        middle = seasonal_median(history, like, grid.long, grid.long_cycles, spare)
        if grid.smoothed_long > 1 and not math.isnan(middle):
            example.typical = middle
        _put_lag(example, at.LONG_LAG, lag, 0.0, False)
        _put_lag(example, at.LONG_MOVE, lag, value_at(history, then), True)
        _put_lag(example, at.LONG_MEDIAN, middle, 0.0, False)
        _put_level_move(grid, history, example, lag, known, then)
        like = latest_like(tick, example.origin, grid.short)
        middle = seasonal_median(history, like - grid.long, grid.long, grid.long_cycles, spare)
        _put_lag(example, at.LONG_RESIDUAL_IN_PHASE, value_at(history, like), middle, True)


@kernel
def _put_lag(example: Example, term: int, value: float, less: float, is_change: bool) -> None:
    for which in range(CHANNELS):
        example.terms[which, term] = to_channel(which, value)
        if is_change:
            example.terms[which, term] -= to_channel(which, less)


@kernel
def _put_level_move(
    grid: Grid, history: History, example: Example, lag: float, known: int, then: int
) -> None:
    """The long lag, moved by how the last few values compare with theirs a long cycle ago."""
    now, before, count = 0.0, 0.0, 0
    for back in range(min(grid.short, 7)):
        value, earlier = value_at(history, known - back), value_at(history, then - back)
        if not math.isnan(value + earlier):
            now, before, count = now + value, before + earlier, count + 1
    if count:
        for which in range(CHANNELS):
            moved = to_channel(which, now / count) - to_channel(which, before / count)
            example.terms[which, at.LONG_LEVEL_MOVE] = to_channel(which, lag) + moved


@kernel
def _describe_filters(
    grid: Grid, history: History, state: State, which: int, example: Example
) -> None:
    """Also chooses the base forecast, and makes the terms so far distances from it."""
    channel, terms, age = (
        state.channels[which],
        example.terms[which],
        example.origin - history.series.begun,
    )
    is_seasonal = 1 < grid.short <= age + 1
    short = (
        state_at(history, latest_like(example.tick, example.origin, grid.short))
        .channels[which]
        .bank.short
    )
    like = latest_like(example.tick, example.origin, grid.smoothed_long)
    long = history.long[max(like, history.series.begun) % len(history.long), which]
    carried, least = filters.damped(example.steps), math.inf
    usable = filters.FILTERS if is_seasonal or grid.short == 1 else filters.FIRST_SHORT
    for number in range(usable):
        terms[number] = filters.predict(channel.bank, short, long, number, carried)
        least = min(least, double(state.filter_errors[number]) + 1e-30)
    total, weights = 0.0, 0.0  # each filter counts as its error to the power of -6
    for number in range(usable):
        share = least / (double(state.filter_errors[number]) + 1e-30)
        weight = share * share * share
        total, weights = total + weight * weight * terms[number], weights + weight * weight
    terms[at.BEST_FILTERS], terms[at.LAST_VALUE] = total / weights, 0.0
    base = terms[filters.QUICK_LEVEL if grid.short > 1 else filters.HOLT]
    if is_seasonal:
        base = 0.5 * (terms[filters.STEADY] + terms[filters.SLOWER])
        level = channel.last + double(channel.bank.level[filters.SLOWER])
        then = latest_like(example.tick, example.origin, grid.short) - example.tick + example.origin
        if which == PLAIN and level > 0 and has_state(history, then):
            earlier = state_at(history, then).channels[which]
            before = earlier.last + double(earlier.bank.level[filters.SLOWER])
            growth = min(level / before, 2.0) - 1.0 if before > 0 else 0.0
            terms[at.SHORT_GROWTH] = growth * double(short[filters.SLOWER - filters.FIRST_SHORT])
    scale = scale_of(state, which)
    example.bases[which], example.units[which] = (
        channel.last + base,
        scale * math.sqrt(math.sqrt(min(example.steps, grid.horizon))),
    )
    if which == PLAIN:
        example.is_live = state.rows >= FIRST_ROWS and bool(double(channel.scale) >= scale)
        example.filter_error = least / scale
        slow, quick = state.filter_errors[filters.SLOWEST], state.filter_errors[filters.RESTLESS]
        example.smoothness = clip(log((double(slow) + 1e-30) / (double(quick) + 1e-30)), -1.5, 1.5)
    terms[at.TREND] = carried * filters.trend_of(channel.bank, filters.RESTLESS)
    terms[at.TREND_IF_SMOOTH] = example.smoothness * terms[at.TREND]
    terms[at.LEVEL_IF_SMOOTH] = (
        0.3 * example.smoothness * (terms[filters.SLOWEST] - terms[filters.QUICKEST])
    )
    for term in range(at.BEST_FILTERS + 1):
        terms[term] -= base
    for term in (at.SHORT_MOVE, at.LONG_MOVE):
        terms[term] -= base
    for term in (
        at.SHORT_LAG,
        at.SHORT_MEDIAN,
        at.ANALOGUE,
        at.LONG_LAG,
        at.LONG_LEVEL_MOVE,
        at.LONG_MEDIAN,
    ):
        terms[term] -= example.bases[which]


@kernel
def _describe_changes(
    grid: Grid, history: History, state: State, which: int, example: Example
) -> None:
    channel, terms, known = (
        state.channels[which],
        example.terms[which],
        example.origin - state.silence,
    )
    for speed in range(SPEEDS):
        terms[at.SHORT_RESIDUALS + speed] = channel.short_residuals[speed]
        terms[at.LONG_RESIDUALS + speed] = channel.long_residuals[speed]
    if has_state(history, known - 1):
        before = state_at(history, known - 1)
        earlier = before.channels[which]
        terms[at.LAST_CHANGE] = channel.last - earlier.last
        terms[at.SHORT_RESIDUAL_BEFORE] = earlier.short_residuals[LAST]
        terms[at.LONG_RESIDUAL_BEFORE] = earlier.long_residuals[LAST]
        if has_state(history, known - 2 - before.silence):
            earliest = state_at(history, known - 2 - before.silence).channels[which]
            terms[at.CHANGE_BEFORE] = earlier.last - earliest.last
    slope, span = _slope(grid, history, which, known)
    # Past the horizon nothing has tested the slope, so it is carried only as far as it is clear.
    noise = DRIFT_NOISE * scale_of(state, which) / span
    clear = slope * slope / (slope * slope + noise * noise) if slope else 0.0
    untested = (1.0 - clear) * max(example.tick - known - grid.horizon, 0)
    terms[at.DRIFT] = slope * (example.tick - known - untested)
    if which == PLAIN:
        example.seasonal_drift = example.last_value + terms[at.DRIFT]
        if not math.isnan(example.seasonal_naive):
            like = latest_like(example.tick, example.origin, grid.short)
            example.seasonal_drift = example.seasonal_naive + slope * (
                example.tick - like - untested
            )


@kernel
def _slope(grid: Grid, history: History, which: int, known: int) -> tuple[float, int]:
    """By the tick, from the last few values and those whole cycles earlier; and that span."""
    age, count = known - history.series.begun, min(max(grid.short, 3), 4)
    span = min(age, DRIFT_CYCLES * max(grid.short, 3))
    span = span // grid.short * grid.short if span >= grid.short else span
    now, before, pairs = 0.0, 0.0, 0
    for back in range(count if span > 0 else 0):
        value, earlier = value_at(history, known - back), value_at(history, known - span - back)
        if not math.isnan(value + earlier):
            now, before, pairs = now + value, before + earlier, pairs + 1
    if not pairs:
        return 0.0, 1
    return (to_channel(which, now / pairs) - to_channel(which, before / pairs)) / span, span
