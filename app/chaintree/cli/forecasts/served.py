"""Forecasts from a model on a running service."""

from collections.abc import Sequence
from dataclasses import replace

from chaintree.cli.files.options import FutureOptions
from chaintree.cli.files.reader import known_from
from chaintree.cli.forecasts.future import Future
from chaintree.cli.forecasts.options import ForecastOptions
from chaintree.cli.forecasts.output import Forecaster, Series, print_forecasts
from chaintree.cli.terminal import warn
from chaintree.client import Client
from chaintree.errors import InvalidInput
from chaintree.learn.features.durations import parse_duration
from chaintree.learn.observation import Row
from chaintree.learn.reports import SeriesForecast
from chaintree.tables.names import listed
from chaintree.tables.options import ReadOptions
from chaintree.tables.timeline.spool import instant_of
from chaintree.tables.timeline.timeline import natural_order


def forecast_model(
    client: Client, name: str, reading: ReadOptions, ahead: FutureOptions, asked: ForecastOptions
) -> None:
    model = client.describe(name)
    spec, known, future = model.spec, known_from(model), Future()
    if not spec.get("time"):
        raise InvalidInput(
            f"model {name} is not a forecaster, as its spec names no time. Make one with "
            "`chaintree learn FILE --time COLUMN` and a new --model"
        )
    if ahead.future:
        future.read(ahead.future, replace(reading, target=None), spec, known)
    found = sorted(
        client.series(name), key=lambda s: natural_order([s["key"][n] for n in spec["series"]])
    )
    if not found:
        raise InvalidInput(f"model {name} has learned no row with a time yet")
    series = [Series(dict(one["key"]), instant_of(one["last"])) for one in found]
    axes = {spec["time"], *spec["series"], *known.habits.time_columns}
    covariates = [n for n, kind in known.features.items() if kind != "ignore" and n not in axes]
    if unknown := [covariate for covariate in covariates if covariate not in future.filled]:
        warn(
            f"there are no future values for {listed(unknown, 20)}, so the intervals are wider. "
            "--future FILE gives them."
        )

    def ask(
        keys: list[Row], steps: int, rows: list[Row], coverage: float | None, history: int
    ) -> Sequence[SeriesForecast]:
        observations = [{"x": x} for x in rows] or None
        return client.forecast(
            name, steps, observations, series=keys, coverage=coverage, history=history
        ).forecasts

    forecaster = Forecaster(
        reading.target or spec.get("target") or name,
        spec["time"],
        spec["series"],
        parse_duration(spec["step"] or client.metrics(name)["series"]["step"] or "P1D"),
        series,
        (lambda place: future.rows_for(series[place].key)) if future.filled else None,
        ask,
    )
    print_forecasts(forecaster, asked)
