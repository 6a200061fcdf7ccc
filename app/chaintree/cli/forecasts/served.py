"""Forecasts from a model on a running service."""

from dataclasses import replace

from chaintree.cli.files.options import FutureOptions
from chaintree.cli.files.reader import known_from, spec_of
from chaintree.cli.forecasts.forecaster import Answer, Forecaster
from chaintree.cli.forecasts.future import Future
from chaintree.cli.forecasts.options import ForecastOptions
from chaintree.cli.forecasts.output import print_forecasts
from chaintree.cli.forecasts.plan import Names, Plan
from chaintree.client import Client
from chaintree.errors import InvalidInput
from chaintree.learn.features.durations import parse_duration
from chaintree.learn.forecast_query import ForecastQuery
from chaintree.learn.observation import Row
from chaintree.tables.options import ReadOptions


def forecast_model(
    client: Client, name: str, reading: ReadOptions, ahead: FutureOptions, asked: ForecastOptions
) -> None:
    model, future = client.describe(name), Future()
    spec = spec_of(model)
    if not spec.time:
        raise InvalidInput(
            f"model {name} is not a forecaster, as its spec names no time. Make one with "
            "`chaintree learn FILE --time COLUMN` and a new --model"
        )
    query = asked.query(spec)
    if ahead.future:
        future.read(ahead.future, replace(reading, target=None), model.spec, known_from(model))
    lasts: dict[Names, str | None] = {
        tuple(one["key"][part] for part in spec.series): one["last"] for one in client.series(name)
    }
    if not lasts:
        raise InvalidInput(f"model {name} has learned no row with a time yet")
    step = parse_duration(spec.step or client.metrics(name)["series"]["step"] or "P1D")

    def ask(query: ForecastQuery, rows: list[Row]) -> Answer:
        fields = query.model_dump(exclude={"steps"}, exclude_defaults=True)
        return client.forecast(name, query.steps, [{"x": x} for x in rows] or None, **fields)

    plan = Plan(spec, step, lasts, future.filled, future)
    target = reading.target or spec.target or name
    print_forecasts(Forecaster(target, spec, plan, ask), query, asked.plot)
