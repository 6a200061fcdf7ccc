"""Ours and the peers, behind one interface. Ours is told the time and the series, and no more."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import chaintree
from benchmarks.forecasting.backtest import Forecaster, Numbers, horizons_of
from benchmarks.forecasting.datasets import Dataset
from chaintree.evaluation.actuals import Actuals
from chaintree.evaluation.backtest import COVERAGE
from chaintree.evaluation.rules import Rule, RuleForecasts
from chaintree.learn.observation import Entry

# A peer that is fitted is fitted again once the past has grown by this factor.
REFIT_GROWTH = 1.2
# AutoETS takes no longer season, so MSTL serves from here on.
LONG_SEASON = 24
ETS_CONTEXT, CHRONOS_CONTEXT = 2048, 2048


def ours(data: Dataset, seed: int = 0) -> Forecaster:
    """The backtest that users run, at the benchmark's origins."""
    origins = [data.rows[data.time].iloc[start - 1] for _, start, _ in horizons_of(data)]
    spec: dict[str, Any] = {"time": data.time, "series": data.series, "seed": seed}
    result = chaintree.backtest(
        data.rows, data.y, data.horizon, known=data.covariates, origins=origins, **spec
    )
    said = pd.DataFrame(result.forecasts)
    places = [data.steps_in(said["origin"]), data.series_in(said), data.steps_in(said[data.time])]
    said = said[["prediction", "prediction_low", "prediction_high"]].set_index(places)

    def forecast(start: int, end: int) -> Numbers:
        wanted = pd.MultiIndex.from_arrays([data.series_of[start:end], data.step_of[start:end]])
        return np.asarray(said.loc[data.step_of[start - 1]].reindex(wanted).to_numpy(float).T)

    return forecast


def repeating(data: Dataset, rule: Rule) -> Forecaster:
    """One of the rules that a backtest is judged by."""
    cells = zip(data.step_of.tolist(), data.series_of.tolist(), data.y.tolist(), strict=True)
    rows = (Entry({"step": step, "series": str(series)}, y, 0.0) for step, series, y in cells)
    points = {}
    with ExitStack() as cleanup:
        actuals = Actuals(rows, "step", lambda step: int(step or 0), ["series"], [], cleanup)
        numbers = np.array([actuals.numbers[(str(series),)] for series in data.series_of])
        rules = RuleForecasts([Rule("last_value"), rule], actuals)
        for _, start, end in horizons_of(data):
            rules.move_to(int(data.step_of[start - 1]))
            said, _ = rules.of(numbers[start:end], data.step_of[start:end, None])
            points[start, end] = said[-1, :, 0].astype(np.float64)
    return lambda start, end: _without_intervals(points[start, end])


def lightgbm(data: Dataset) -> Forecaster:
    """One recursive model over all series, with lags, the calendar and the covariates."""
    model, fitted_at = lightgbm_model(data.frequency, data.season), [0]

    def forecast(start: int, end: int) -> Numbers:
        past, future = _frames(data, start, end)
        if start >= REFIT_GROWTH * fitted_at[0]:
            model.fit(past, static_features=[], dropna=False)
            fitted_at[0] = start
        known = future if data.covariates else None
        said = model.predict(data.horizon, new_df=past, X_df=known)
        return _without_intervals(_picked(data, start, end, said, ["LGBMRegressor"])[0])

    return forecast


def lightgbm_model(frequency: str, season: int) -> Any:
    from lightgbm import LGBMRegressor
    from mlforecast import MLForecast
    from mlforecast.target_transforms import LocalStandardScaler

    lags = {1, 2, 3, season, 2 * season} | ({7 * season} if frequency[-1] in "hn" else set())
    return MLForecast(
        LGBMRegressor(verbosity=-1, n_jobs=1),
        freq=frequency,
        lags=sorted(lags),
        date_features=["hour", "dayofweek", "dayofyear"],
        target_transforms=[LocalStandardScaler()],
    )


def ets(data: Dataset) -> Forecaster:
    from statsforecast import StatsForecast
    from statsforecast.models import MSTL, AutoETS, Naive

    def forecast(start: int, end: int) -> Numbers:
        past = _frames(data, start, end)[0].groupby("unique_id").tail(ETS_CONTEXT)
        cycles = [data.season] + [7 * data.season] * (data.frequency[-1] in "hn")
        kind = (
            MSTL(cycles, alias="y")
            if data.season >= LONG_SEASON
            else AutoETS(data.season, alias="y")
        )
        model, level = (
            StatsForecast([kind], data.frequency, fallback_model=Naive()),
            round(100 * COVERAGE),
        )
        said = model.forecast(df=past[["unique_id", "ds", "y"]], h=data.horizon, level=[level])
        return _picked(data, start, end, said, ["y", f"y-lo-{level}", f"y-hi-{level}"])

    return forecast


def chronos2(data: Dataset) -> Forecaster:
    """Zero-shot, with the covariates."""

    def forecast(start: int, end: int) -> Numbers:
        past, future = _frames(data, start, end)
        past = past.groupby("unique_id").filter(lambda rows: len(rows) > 2)
        known = future[future["unique_id"].isin(past["unique_id"])] if data.covariates else None
        said = _chronos().predict_df(
            past.groupby("unique_id").tail(CHRONOS_CONTEXT),
            future_df=known,
            id_column="unique_id",
            timestamp_column="ds",
            target="y",
            prediction_length=data.horizon,
            quantile_levels=[0.1, 0.5, 0.9],
        )
        return _picked(data, start, end, said, ["predictions", "0.1", "0.9"])

    return forecast


PEERS: dict[str, Callable[[Dataset], Forecaster]] = {
    "naive": lambda data: repeating(data, Rule("last_value")),
    "seasonal_naive": lambda data: repeating(data, Rule("seasonal_naive", data.season)),
    "ets": ets,
    "lightgbm": lightgbm,
    "chronos2_full": chronos2,
}


@cache
def _chronos() -> Any:
    from chronos import Chronos2Pipeline

    return Chronos2Pipeline.from_pretrained("amazon/chronos-2", device_map="cpu")


def _frames(data: Dataset, start: int, end: int) -> tuple[Any, Any]:
    """The past and the horizon as the peers want them: every series at every step, with no gaps."""
    origin, columns = data.step_of[start - 1] + 1, data.rows[data.covariates][:end]
    frame = columns.apply(lambda c: c if c.dtype.kind in "fib" else c.factorize()[0]).astype(float)
    frame["y"] = np.r_[data.y[:start], np.full(end - start, np.nan)]
    frame.index = pd.MultiIndex.from_arrays([data.series_of[:end], data.times[data.step_of[:end]]])
    every = [np.unique(data.series_of[:start]), data.times[: origin + data.horizon]]
    frame = frame.reindex(pd.MultiIndex.from_product(every, names=["unique_id", "ds"]))
    frame = frame.groupby("unique_id").ffill().dropna(subset="y").fillna(0).reset_index()
    is_past = frame["ds"] < data.times[origin]
    return frame[is_past], frame[~is_past].drop(columns="y")


def _picked(data: Dataset, start: int, end: int, said: Any, columns: list[str]) -> Numbers:
    wanted = [data.series_of[start:end], data.times[data.step_of[start:end]]]
    found = said.set_index(["unique_id", "ds"]).reindex(pd.MultiIndex.from_arrays(wanted))
    return np.asarray(found[columns].to_numpy(float).T)


def _without_intervals(points: Numbers) -> Numbers:
    return np.vstack([points, np.full((2, len(points)), np.nan)])
