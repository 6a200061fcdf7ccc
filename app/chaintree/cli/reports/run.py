"""What `chaintree evaluate` does with its options."""

import json

import click

from chaintree.cli.files.batches import batches
from chaintree.cli.files.data import opened
from chaintree.cli.files.descriptions import describe_columns, describe_file, describe_time
from chaintree.cli.files.options import FileOptions, FutureOptions
from chaintree.cli.files.specs import check_room, spec_for
from chaintree.cli.forecasts.future import describe_known, future_for
from chaintree.cli.reports.options import EvaluationOptions
from chaintree.cli.reports.plot import draw
from chaintree.cli.reports.report import describe_importance, describe_results
from chaintree.cli.terminal import say


def evaluate_file(
    file: str, options: FileOptions, ahead: FutureOptions, asked: EvaluationOptions
) -> None:
    with opened(file, options, asking="--steps" if asked.steps else None) as data:
        table, timeline, steps = data.table, data.timeline, asked.steps
        covariates, about_time = data.covariates, describe_time(data)
        if timeline and steps:
            covariates, _ = future_for(data, timeline, options, ahead, trusts_known=True)
            about_time += describe_known(timeline, covariates)
        spec = spec_for(data, options, covariates)
        if timeline and steps:
            check_room(spec, timeline)

        # Only now, so that a mistake in the file or the options is reported at once.
        from chaintree.cli.files.leaks import watched
        from chaintree.cli.files.local_model import new_model
        from chaintree.cli.reports.backtest import Backtest
        from chaintree.cli.reports.backtest_plot import draw_backtest
        from chaintree.cli.reports.backtest_report import BacktestReport
        from chaintree.cli.reports.trial import run_trial

        backtest = (
            Backtest(timeline, covariates, steps, spec.seasons) if timeline and steps else None
        )
        model, series = new_model(spec, table), len(timeline.names) if timeline else None
        rows = watched(batches(data, covariates), covariates, table.target.name, series)
        rows = backtest.along(model, rows) if backtest else rows
        results = run_trial(model, table, rows, asked.delay)

        report = BacktestReport(backtest) if backtest else None
        opening = [report.verdict(), ""] if report else []
        opening += [describe_file(data), *describe_columns(data), *about_time]
        if asked.as_json:
            for line in opening:
                say(line)
            added = {"backtest": report.as_json()} if report else {}
            click.echo(json.dumps({**results.metrics, **added}, indent=2))
        else:
            findings = describe_results(results)
            if report:
                findings = [*report.lines(), *describe_importance(results)]
            click.echo("\n".join([*opening, *findings]))
        if path := asked.plot:
            if backtest and report:
                draw_backtest(backtest, report.by_steps, path)
            else:
                draw(results, path)
            say(f"Drew {path}.")
