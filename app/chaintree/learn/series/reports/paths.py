"""Forecasts of a run of steps from one origin, made as their labels come, for `sums.py`."""

import math

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import Floats
from chaintree.learn.series.ensemble.prediction import Query, forecast_from
from chaintree.learn.series.ensemble.quantiles import CENTRE
from chaintree.learn.series.ensemble.state import FAR, Shared, Workspace
from chaintree.learn.series.history.series import History, is_origin
from chaintree.learn.series.intervals.sums import spread_of
from chaintree.learn.series.time.position import Position

# A path costs a forecast for each row. The first series have one always, and the rest take turns.
ALWAYS, TURNS = 48, 6


@kernel
def trace(
    shared: Shared, history: History, position: Position, values: Floats, work: Workspace
) -> None:
    """Fill in the position's path, with the state and the weights as they stood at its origin."""
    grid, tick, forecast = shared.head[0].grid, position.tick, work.forecasts[1]
    length = grid.horizon + 1  # so that origins fall on each day of the week in turn
    origin = (tick - 1) // length * length
    has_turn = position.slot < ALWAYS or (position.slot + origin // length) % TURNS == 0
    if has_turn and is_origin(grid, history, origin) and tick > history.series.clock.tick:
        query = Query(origin, tick, origin, math.nan, False)
        forecast_from(shared, history, query, values, work, FAR, forecast)
        position.path_origin, position.path_centre = origin, forecast.advice[CENTRE]
        position.path_spread = spread_of(forecast.low, forecast.high, forecast.spread)
