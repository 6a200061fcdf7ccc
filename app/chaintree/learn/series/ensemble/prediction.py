"""A row's forecast: from the shared model's judgement to a number and an interval for its loss."""

import math

from chaintree.learn.losses import LOGISTIC, clip, is_linear
from chaintree.learn.mixing import ml_poly
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.elementary import exp, log, power
from chaintree.learn.numerics.records import Floats, double
from chaintree.learn.rounds import Forecast
from chaintree.learn.scores.arithmetic import finite
from chaintree.learn.series.ensemble import mixture
from chaintree.learn.series.ensemble.quantiles import CENTRE, GREATEST, GROUP, LEAST
from chaintree.learn.series.ensemble.state import (
    BLIND,
    GROUPS_IN_A_BUCKET,
    INFORMED,
    NEAR,
    Shared,
    Workspace,
)
from chaintree.learn.series.ensemble.versions import LIVE, NO_VERSION, version_at
from chaintree.learn.series.experts import events
from chaintree.learn.series.history.errors import LAST_VALUE, SEASONAL_NAIVE
from chaintree.learn.series.history.series import History, is_origin, state_at, value_at
from chaintree.learn.series.history.states import PLAIN, scale_of
from chaintree.learn.series.intervals.spread import FIRST_GROWTH
from chaintree.learn.series.terms import covariates, lags
from chaintree.learn.series.time.position import Position

# In place of a group, where no errors like this forecast's are known.
NO_GROUP = -1
# In place of the kind of group that a forecast rests on, where none had a part in it.
NO_EXAMPLE = -1
# The 95 % quantile of the Laplace distribution, which the intervals start from.
FIRST_END = 2.3
# Beyond the horizon, errors grow as the distance to a power between these.
LEAST_GROWTH, GREATEST_GROWTH = 0.1, 0.75
LEAST_PROBABILITY = 0.005
# With no covariates, the table learner has only lags to offer, and needs this many rows for them.
TABLE_WARM_UP = 200
# Of the series' scale: less than this is rounding.
ROUNDING = 1e-9


@kernel
def forecast_row(
    shared: Shared,
    history: History,
    position: Position,
    values: Floats,
    work: Workspace,
    forecast: Forecast,
) -> int:
    """From the series' latest tick before the row's. Returns the kind of group that it rests on."""
    series, tick = history.series, position.tick
    origin = min(series.clock.tick, tick - 1)
    if not position.is_known or series.begun > series.clock.tick:
        _forecast_new(shared, position, forecast)
    elif not is_origin(shared.head[0].grid, history, origin):
        _forecast_old(shared, history, tick, forecast)
    else:
        return forecast_from(
            shared, history, origin, tick, tick - 1, values, position.advice, work, NEAR, forecast
        )
    return NO_EXAMPLE


@kernel
def forecast_from(
    shared: Shared,
    history: History,
    origin: int,
    tick: int,
    known_until: int,
    values: Floats,
    table_advice: float,
    work: Workspace,
    place: int,
    forecast: Forecast,
) -> int:
    """Forecast `tick` from an origin whose state is kept, with no label later than `known_until`.

    Leaves the example at `place` in the workspace, and its predictions at twice that and the next.
    Returns the kind that it rests on most.
    """
    head, example, unit = shared.head[0], work.examples[place], history.series.unit
    lags.describe(head.grid, history, origin, tick, example, work.spare)
    version = version_at(head.timeline, known_until)
    unknown = covariates.unknown_share(shared.sources, values, head.cost_of_all)
    point, variance, main = 0.0, 0.0, BLIND if unknown > 0.5 else INFORMED
    for kind in range(2):
        share, said = (
            unknown if kind == BLIND else 1.0 - unknown,
            work.predictions[2 * place + kind],
        )
        if share > 0:
            mixture.predict(
                shared,
                history,
                example,
                values,
                kind,
                -1,
                version,
                said,
                work.inputs[2 * place + kind],
            )
            point, variance = point + share * said.point, variance + share * said.spread**2
    group = work.predictions[2 * place + main].group
    is_next = example.steps == 1 and origin == history.series.clock.tick and example.is_live
    is_informed = unknown == 0 if len(shared.sources) else head.rows >= TABLE_WARM_UP
    # The table learner knows of announced peaks too, and their effect must be added only once.
    slot = events.announced(head.events, shared.sources, values, head.rows)
    example.has_table_advice = is_next and is_informed and slot < 0 and not math.isnan(table_advice)
    if example.has_table_advice:
        example.table_advice[0] = point
        example.table_advice[1] = mixture.advised(example, table_advice / unit)
        point = ml_poly.predict(head.table_mixture, example.table_advice)
    centre = unit * (example.bases[PLAIN] + example.units[PLAIN] * point)
    spread = (
        unit * example.units[PLAIN] * math.sqrt(variance) * _growth(shared, group, example.steps)
    )
    state = state_at(history, origin)
    if slot >= 0:
        event, size = head.events[slot], unit * double(state.size)
        centre += size * event.effect
        spread = max(spread, size * (event.error + events.LEAST_ERROR * abs(event.effect)))
    forecast.advice[LAST_VALUE] = finite(unit * example.last_value)
    forecast.advice[SEASONAL_NAIVE] = unit * example.seasonal_naive
    if abs(centre) < ROUNDING * unit * scale_of(state, PLAIN):
        centre = 0.0
    _finish(shared, centre, spread, group, version, history.series.was_negative, forecast)
    return main


@kernel
def _forecast_old(shared: Shared, history: History, tick: int, forecast: Forecast) -> None:
    """For a tick before the states that are kept: the nearest value in phase, or before it."""
    grid, series = shared.head[0].grid, history.series
    state = state_at(history, series.clock.tick)
    before, in_phase = value_at(history, tick - 1), value_at(history, tick - grid.short)
    centre = state.channels[PLAIN].last
    for guess in (value_at(history, tick + grid.short), before, in_phase):
        centre = centre if math.isnan(guess) else guess
    forecast.advice[LAST_VALUE] = series.unit * before
    forecast.advice[SEASONAL_NAIVE] = series.unit * in_phase if grid.short > 1 else math.nan
    spread = series.unit * (scale_of(state, PLAIN) + abs(double(state.mean)))
    _finish(shared, series.unit * centre, spread, NO_GROUP, LIVE, series.was_negative, forecast)


@kernel
def _forecast_new(shared: Shared, position: Position, forecast: Forecast) -> None:
    """For a series that has no value: what its siblings suggest."""
    is_blank = math.isnan(position.spread)
    forecast.advice[LAST_VALUE] = forecast.advice[SEASONAL_NAIVE] = math.nan
    centre = 0.5 if is_blank and shared.head[0].loss.kind == LOGISTIC else position.centre
    _finish(shared, centre, position.spread, NO_GROUP, LIVE, position.may_be_negative, forecast)
    if is_blank:
        forecast.low = forecast.high = math.nan


@kernel
def _growth(shared: Shared, group: int, steps: int) -> float:
    """Beyond the horizon, errors go on growing as they did over the last two doublings."""
    horizon = shared.head[0].grid.horizon
    if steps <= horizon:
        return 1.0
    nearer = shared.groups[max(group - 2 * GROUPS_IN_A_BUCKET, 0)]
    ratio = shared.groups[group].usual_error / max(nearer.usual_error, 1e-9)
    exponent = FIRST_GROWTH + log(max(ratio, 1e-9)) / log(4.0)
    return power(steps / horizon, clip(exponent, LEAST_GROWTH, GREATEST_GROWTH))


@kernel
def _finish(
    shared: Shared,
    centre: float,
    spread: float,
    group: int,
    version: int,
    may_be_negative: int,
    forecast: Forecast,
) -> None:
    head, advice = shared.head[0], forecast.advice
    centre, spread = finite(centre), finite(spread)
    low, high, wanted = -FIRST_END, FIRST_END, 0.0
    if group != NO_GROUP:
        weights = shared.weights[LIVE if version == NO_VERSION else version, group]
        low, high, wanted = weights.low, weights.high, weights.wanted
    least, greatest = -head.bound if may_be_negative else 0.0, head.bound
    prediction = centre + spread * wanted if is_linear(head.loss) else centre
    if head.loss.kind == LOGISTIC:
        margin = max(LEAST_PROBABILITY, 1.0 / (1.0 + exp(min(head.bound, 50.0))))
        least, greatest, prediction = 0.0, 1.0, clip(prediction, margin, 1.0 - margin)
    forecast.prediction = prediction = clip(prediction, least, greatest)
    forecast.spread, forecast.made_at = spread, head.rows
    forecast.low = min(clip(centre + spread * low, least, greatest), prediction)
    forecast.high = max(clip(centre + spread * high, least, greatest), prediction)
    advice[CENTRE], advice[GROUP], advice[LEAST], advice[GREATEST] = centre, group, least, greatest
