"""The errors that a forecaster reports: by series, by distance, and over its latest steps."""

import math

from chaintree.learn.losses import Loss, clip, is_linear, loss_at
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import F8, I8, Record
from chaintree.learn.rounds import Forecast
from chaintree.learn.scores.arithmetic import finite, norm

# The places in a forecast's advice of what the naive rules said when it was made.
LAST_VALUE, SEASONAL_NAIVE = range(2)
RECENT_STEPS = 30
# Recent errors are in units of their series' scale, and one wild label counts as this many.
LARGEST_SCALED = 20.0
# A series' own are those of fewer rows and are cut off sooner, so that one old miss soon fades.
SERIES_ROWS, SERIES_LARGEST_SCALED = 10, 4.0


class Totals(Record):
    """Each norm is the root of a sum of squares, which outlasts the sum itself."""

    rows: I8
    error_norm: F8
    mae: F8
    naive_norm: F8
    seasonal_norm: F8
    intervals: I8
    covered: I8


class Recent(Record):
    """Sums of scaled losses: ours, and those of the two naive rules."""

    ours: F8
    naive: F8
    seasonal: F8
    intervals: F8
    covered: F8


class SeriesErrors(Record):
    rows: I8  # all of its rows, scored or not
    totals: Totals
    recent: Recent


@kernel
def add_to_totals(totals: Totals, forecast: Forecast, y: float) -> None:
    error = finite(abs(forecast.prediction - y))
    totals.rows += 1
    totals.error_norm = norm(totals.error_norm, error)
    totals.mae = finite(totals.mae + (error - totals.mae) / totals.rows)
    totals.naive_norm = norm(totals.naive_norm, finite(forecast.advice[LAST_VALUE] - y))
    totals.seasonal_norm = norm(totals.seasonal_norm, finite(_seasonal(forecast) - y))
    totals.intervals += not math.isnan(forecast.low)
    totals.covered += forecast.low <= y <= forecast.high


@kernel
def add_to_series(
    errors: SeriesErrors, loss: Loss, forecast: Forecast, y: float, scale: float
) -> None:
    add_to_totals(errors.totals, forecast, y)
    scale = max(scale, finite(abs(forecast.prediction - y)) / SERIES_LARGEST_SCALED)
    add_to_recent(errors.recent, loss, forecast, y, scale, 1.0 - 1.0 / SERIES_ROWS)


@kernel
def add_to_recent(
    recent: Recent, loss: Loss, forecast: Forecast, y: float, scale: float, keep: float
) -> None:
    recent.ours = keep * recent.ours + _scaled_loss(loss, forecast.prediction - y, scale)
    recent.naive = keep * recent.naive + _scaled_loss(loss, forecast.advice[LAST_VALUE] - y, scale)
    recent.seasonal = keep * recent.seasonal + _scaled_loss(loss, _seasonal(forecast) - y, scale)
    recent.intervals = keep * recent.intervals + (not math.isnan(forecast.low))
    recent.covered = keep * recent.covered + (forecast.low <= y <= forecast.high)


@kernel
def clear(recent: Recent) -> None:
    recent.ours = recent.naive = recent.seasonal = recent.intervals = recent.covered = 0.0


@kernel
def _seasonal(forecast: Forecast) -> float:
    """Where no cycle is known yet, the seasonal rule says the last value."""
    said = forecast.advice[SEASONAL_NAIVE]
    return float(forecast.advice[LAST_VALUE] if math.isnan(said) else said)


@kernel
def _scaled_loss(loss: Loss, error: float, scale: float) -> float:
    scaled = clip(finite(error / scale), -LARGEST_SCALED, LARGEST_SCALED) if error else 0.0
    return loss_at(loss, scaled, 0.0) if is_linear(loss) else scaled * scaled
