"""Forecasts from a file, by a model that lasts as long as the command."""

from collections.abc import Sequence

from chaintree.cli.files.data import opened
from chaintree.cli.files.descriptions import describe_file, describe_time
from chaintree.cli.files.options import FileOptions, FutureOptions
from chaintree.cli.files.specs import check_room, spec_for
from chaintree.cli.forecasts.future import describe_known, future_for
from chaintree.cli.forecasts.options import ForecastOptions
from chaintree.cli.forecasts.output import Forecaster, Series, print_forecasts
from chaintree.cli.terminal import say, warn
from chaintree.learn.observation import Row
from chaintree.learn.reports import SeriesForecast


def forecast_file(
    path: str, options: FileOptions, ahead: FutureOptions, asked: ForecastOptions
) -> None:
    with opened(path, options, asking="--steps") as data:
        table, timeline = data.table, data.timeline
        assert timeline  # as --steps asks for one
        covariates, future = future_for(data, timeline, options, ahead, trusts_known=False)
        spec = spec_for(data, options, covariates)
        check_room(spec, timeline)
        for line in [
            describe_file(data),
            *describe_time(data),
            *describe_known(timeline, covariates),
        ]:
            say(line)

        # Only now, so that a mistake in the file or the options is reported at once.
        from chaintree.cli.files.model import entries, local_model
        from chaintree.evaluation.batches import learn_batch

        with local_model(spec, table) as model:
            for rows in entries(data, covariates):
                learn_batch(model, rows)

        latest = {n: found for n in range(len(timeline.names)) if (found := timeline.latest(n))}
        numbers = list(latest)
        if unseen := len(timeline.names) - len(numbers):
            warn(f"{unseen:,} of the series had no value to learn from, and got no forecast.")
        used = {spec.time, *spec.series, *(column.name for column in covariates)}

        def future_rows(place: int) -> list[Row]:
            own = [row.x for row in timeline.future(numbers[place])]
            own += future.rows_for(timeline.key(numbers[place]))
            return [{name: value for name, value in x.items() if name in used} for x in own]

        def ask(
            keys: list[Row], steps: int, rows: list[Row], coverage: float | None, history: int
        ) -> Sequence[SeriesForecast]:
            found, _ = model.series_keys(keys, None, None)
            return model.forecast(found, steps, rows, coverage, history=history)

        forecaster = Forecaster(
            table.target.name,
            timeline.time.name,
            spec.series,
            timeline.step,
            [Series(timeline.key(number), latest[number][0]) for number in numbers],
            future_rows if covariates else None,
            ask,
        )
        print_forecasts(forecaster, asked)
