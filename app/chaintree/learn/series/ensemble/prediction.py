"""A row's forecast: from its series' history to a number and an interval for its loss."""

import math
from typing import NamedTuple

from chaintree.learn.losses import LOGISTIC, clip, is_linear
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.elementary import exp
from chaintree.learn.numerics.records import Floats, double
from chaintree.learn.rounds import Forecast
from chaintree.learn.scores.arithmetic import finite
from chaintree.learn.series.ensemble import mixture
from chaintree.learn.series.ensemble.quantiles import (
    CENTRE,
    DIRECTION,
    FIRST_KNOT,
    GREATEST,
    GROUP,
    LEAST,
)
from chaintree.learn.series.ensemble.snapshots import version_at
from chaintree.learn.series.ensemble.state import NEAR, Shared, Workspace
from chaintree.learn.series.experts import events
from chaintree.learn.series.experts.case import BLIND, INFORMED, KINDS, Case
from chaintree.learn.series.experts.versions import LIVE, or_live
from chaintree.learn.series.history import bounds
from chaintree.learn.series.history.errors import LAST_VALUE, SEASONAL_NAIVE
from chaintree.learn.series.history.series import (
    History,
    is_origin,
    state_at,
    value_at,
)
from chaintree.learn.series.history.states import scale_of
from chaintree.learn.series.intervals import conformal, shape
from chaintree.learn.series.terms import covariates
from chaintree.learn.series.terms.covariates import Known
from chaintree.learn.series.terms.example import LAG_TERMS, describe
from chaintree.learn.series.time.position import NO_SERIES, Position

# In place of a group, where no errors like this forecast's are known.
NO_GROUP = -1
# In place of the kind of group that a forecast rests on, where none had a part in it.
NO_EXAMPLE = -1
PLAIN_END = shape.laplace_quantile(conformal.TRACKED_LEVELS[1])
LEAST_PROBABILITY = 0.005
# With no covariates, the table learner has only lags to offer, and needs this many rows for them.
TABLE_WARM_UP = 200
# Of the series' scale: less than this is rounding.
ROUNDING = 1e-9


class Query(NamedTuple):
    origin: int  # a tick whose state is kept
    tick: int
    known_until: int  # no later label may have a part in the forecast
    table_advice: float  # NaN for none
    is_encoded: bool  # whether the prior holds this origin already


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
    series, tick, encoded = history.series, position.tick, work.encoded
    origin = min(series.clock.tick, tick - 1)
    if not position.is_known or series.begun > series.clock.tick:
        _forecast_new(shared, position, forecast)
    elif not is_origin(shared.head[0].grid, history, origin):
        _forecast_old(shared, history, tick, forecast)
    else:
        is_encoded = bool(encoded[0] == position.slot and encoded[1] == origin)
        advice = position.advice if origin == series.clock.tick else math.nan
        query = Query(origin, tick, tick - 1, advice, is_encoded)
        kind = forecast_from(shared, history, query, values, work, NEAR, forecast)
        encoded[0], encoded[1] = position.slot, origin
        return kind
    return NO_EXAMPLE


@kernel
def forget_origin(work: Workspace) -> None:
    """Forecasts from one origin share the prior's work on it, until any series may have changed."""
    work.encoded[0] = NO_SERIES


@kernel
def forecast_from(
    shared: Shared,
    history: History,
    query: Query,
    values: Floats,
    work: Workspace,
    place: int,
    forecast: Forecast,
) -> int:
    """Leaves the example, and its predictions, at `place` in the workspace.

    A row that lacks some covariates is forecast partly without any. Returns the kind of group that
    it rests on most.
    """
    head, example, unit = shared.head[0], work.examples[place], history.series.unit
    version, state = version_at(head.timeline, query.known_until), state_at(history, query.origin)
    example.origin, example.tick = query.origin, query.tick
    describe(head.grid, history, work.prior, query.is_encoded, example)
    announced = shared.events[or_live(version), :]
    slot = events.announced(announced, shared.sources, values, head.rows, head.crowd)
    least, greatest = bounds.limits(head.grid, history, query.origin, query.tick)
    if slot >= 0:
        least, greatest = -math.inf if history.series.was_negative else 0.0, math.inf
    example.is_announced, given = slot >= 0, unit if unit > 0 else 1.0
    example.least, example.greatest = least / given, greatest / given
    unknown = covariates.unknown_share(shared.sources, values, head.cost_of_all)
    # The table learner knows of announced peaks too, and their effect must be added only once.
    is_informed = unknown == 0 if len(shared.sources) else head.rows >= TABLE_WARM_UP
    is_advised = is_informed and slot < 0 and example.is_live
    example.table_advice = query.table_advice / given if is_advised else math.nan
    point, variance, main = 0.0, 0.0, BLIND if unknown > 0.5 else INFORMED
    for kind in range(KINDS):
        share = unknown if kind == BLIND else 1.0 - unknown
        if share > 0:
            predict_kind(shared, history, values, work, place, kind, -1, version)
            said = work.predictions[place, kind]
            point, variance = point + share * said.point, variance + share * said.spread**2
    said = work.predictions[place, main]
    centre = unit * (example.centre + example.unit * point)
    spread = unit * example.unit * math.sqrt(variance)
    if slot >= 0:
        event, size = announced[slot], unit * double(state.magnitude)
        centre += size * event.effect
        spread = max(spread, size * (event.error + events.LEAST_ERROR * abs(event.effect)))
    advice = forecast.advice
    advice[LAST_VALUE] = finite(unit * example.last_value)
    advice[SEASONAL_NAIVE] = unit * example.seasonal_naive
    advice[CENTRE] = 0.0 if abs(centre) < ROUNDING * unit * scale_of(state) else centre
    advice[GROUP], advice[LEAST], advice[GREATEST] = said.group, least, greatest
    advice[DIRECTION] = bounds.direction(state)
    for knot in range(shape.KNOTS):
        advice[FIRST_KNOT + knot] = said.knots[knot] if slot < 0 else shape.SCORES[knot]
    _finish(shared, spread, version, forecast)
    return main


@kernel
def predict_kind(
    shared: Shared,
    history: History,
    values: Floats,
    work: Workspace,
    place: int,
    kind: int,
    hidden: int,
    version: int,
) -> None:
    """Of the example at `place`. `hidden` numbers a covariate to do without, or is -1."""
    example, inputs, width, absent = work.examples[place], work.inputs[place], LAG_TERMS, 0.0
    if kind == INFORMED:
        grid, known = shared.head[0].grid, Known(shared.sources, shared.spreads, values, hidden)
        covariates.describe_row(grid, history, example.tick, shared.key_columns, values, inputs)
        absent = covariates.describe(history, known, example, inputs)
        width = covariates.first_term(len(shared.spreads)) if len(shared.sources) else width
    case = Case(history, example, KINDS * example.bucket + kind, width, inputs, work.spare)
    mixture.predict(shared, case, version, absent, work.predictions[place, kind])


@kernel
def _forecast_old(shared: Shared, history: History, tick: int, forecast: Forecast) -> None:
    """For a tick before the states that are kept: the nearest value in phase, or before it."""
    grid, series = shared.head[0].grid, history.series
    state = state_at(history, series.clock.tick)
    before, in_phase = value_at(history, tick - 1), value_at(history, tick - grid.short)
    centre = state.last
    for guess in (value_at(history, tick + grid.short), before, in_phase):
        centre = centre if math.isnan(guess) else guess
    forecast.advice[LAST_VALUE] = series.unit * before
    forecast.advice[SEASONAL_NAIVE] = series.unit * in_phase if grid.short > 1 else math.nan
    spread = series.unit * (scale_of(state) + abs(double(state.to_mean)))
    _finish_plainly(shared, series.unit * centre, spread, series.was_negative, forecast)


@kernel
def _forecast_new(shared: Shared, position: Position, forecast: Forecast) -> None:
    """For a series that has no value: what its siblings suggest."""
    is_blank = math.isnan(position.spread)
    forecast.advice[LAST_VALUE] = forecast.advice[SEASONAL_NAIVE] = math.nan
    centre = 0.5 if is_blank and shared.head[0].loss.kind == LOGISTIC else position.centre
    _finish_plainly(shared, centre, position.spread, position.may_be_negative, forecast)
    if is_blank:
        forecast.low = forecast.high = math.nan


@kernel
def _finish_plainly(
    shared: Shared, centre: float, spread: float, may_be_negative: int, forecast: Forecast
) -> None:
    advice = forecast.advice
    advice[CENTRE], advice[GROUP], advice[DIRECTION] = centre, NO_GROUP, 0.0
    advice[LEAST], advice[GREATEST] = -math.inf if may_be_negative else 0.0, math.inf
    for place in range(shape.KNOTS):
        advice[FIRST_KNOT + place] = shape.SCORES[place]
    _finish(shared, spread, LIVE, forecast)


@kernel
def _finish(shared: Shared, spread: float, version: int, forecast: Forecast) -> None:
    """From the centre, the group, the bounds and the knots that its advice holds."""
    head, advice = shared.head[0], forecast.advice
    least = clip(advice[LEAST], -head.bound, head.bound)
    greatest = clip(advice[GREATEST], least, head.bound)
    if head.loss.kind == LOGISTIC:
        least, greatest = 0.0, 1.0
    centre, spread = clip(finite(advice[CENTRE]), least, greatest), finite(spread)
    low, high, wanted = -PLAIN_END, PLAIN_END, 0.0
    if advice[GROUP] != NO_GROUP:
        weights = shared.weights[or_live(version), int(advice[GROUP])]
        low, high, wanted = weights.low, weights.high, weights.wanted
    knots, prediction = advice[FIRST_KNOT:], centre
    if is_linear(head.loss):
        prediction += spread * shape.mapped(wanted, shape.SCORES, knots)
    if head.loss.kind == LOGISTIC:
        margin = max(LEAST_PROBABILITY, 1.0 / (1.0 + exp(min(head.bound, 50.0))))
        prediction = clip(prediction, margin, 1.0 - margin)
    forecast.prediction = prediction = clip(prediction, least, greatest)
    forecast.spread, forecast.made_at = spread, head.rows
    low, high = shape.mapped(low, shape.SCORES, knots), shape.mapped(high, shape.SCORES, knots)
    forecast.low = min(clip(centre + spread * low, least, greatest), prediction)
    forecast.high = max(clip(centre + spread * high, least, greatest), prediction)
    advice[CENTRE], advice[LEAST], advice[GREATEST] = centre, least, greatest
