"""Forecasts from a file, by a model that lasts as long as the command."""

from dataclasses import replace

from chaintree.cli.files.data import opened
from chaintree.cli.files.descriptions import describe_file, describe_time
from chaintree.cli.files.options import FileOptions, FutureOptions
from chaintree.cli.files.specs import check_room, known_ahead, spec_for
from chaintree.cli.forecasts.future import describe_known, future_for
from chaintree.cli.forecasts.options import ForecastOptions
from chaintree.cli.terminal import say, warn
from chaintree.learn.observation import Row
from chaintree.tables.timeline.timeline import Names, Timeline


def forecast_file(
    path: str, options: FileOptions, ahead: FutureOptions, asked: ForecastOptions
) -> None:
    with opened(path, options, asking="--steps") as data:
        table, timeline = data.table, data.timeline
        assert timeline  # as --steps asks for one
        covariates, future = future_for(data, timeline, options, ahead, trusts_known=False)
        spec = spec_for(data, options, covariates)
        check_room(spec, timeline)
        query = replace(asked, start=asked.start or data.next_step).query(spec)
        about = [describe_file(data), *describe_time(data)]
        for line in about + describe_known(timeline, covariates, spec):
            say(line)

        # Only now, so that a mistake in the file or the options is reported at once.
        from chaintree.cli.files.model import entries, local_model
        from chaintree.cli.forecasts.forecaster import Forecaster
        from chaintree.cli.forecasts.output import print_forecasts
        from chaintree.cli.forecasts.plan import Plan
        from chaintree.evaluation.batches import learn_batch

        known = known_ahead(covariates, spec)
        lasts, numbers = _lasts(timeline), {names: at for at, names in enumerate(timeline.names)}

        def at_the_end(names: Names) -> list[Row]:
            if names not in numbers or (lasts.get(names) and not known):
                return []
            return _planned(timeline, numbers[names])

        plan = Plan(spec, timeline.step, lasts, known, future, at_the_end)
        with local_model(spec, table) as model:
            for rows in entries(data, covariates, spec):
                learn_batch(model, rows)
            forecaster = Forecaster(
                table.target.name,
                spec,
                plan,
                lambda query, rows: model.forecast_job(query).run(rows),
            )
            print_forecasts(forecaster, query, asked.plot)


def _lasts(timeline: Timeline) -> dict[Names, str | None]:
    """The time of each series' last value; None for a new one, which only has planned rows."""
    lasts: dict[Names, str | None] = {}
    for series, names in enumerate(timeline.names):
        if latest := timeline.latest(series):
            lasts[names] = timeline.time_at(latest[0], series)
        elif _planned(timeline, series):
            lasts[names] = None
    if unseen := len(timeline.names) - len(lasts):
        warn(f"{unseen:,} of the series had no value to learn from, and got no forecast.")
    return lasts


def _planned(timeline: Timeline, series: int) -> list[Row]:
    """Its rows after the file's last value. An earlier row with no target is a gap."""
    return [row.x for row in timeline.future(series) if (row.instant or 0) > timeline.last]
