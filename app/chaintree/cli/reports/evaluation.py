"""A file's evaluation: a backtest with --steps, and else progressive validation."""

import json
from contextlib import ExitStack

import click

from chaintree.cli.files.batches import timed_rows
from chaintree.cli.files.data import Data, opened
from chaintree.cli.files.descriptions import (
    describe_columns,
    describe_file,
    describe_time,
)
from chaintree.cli.files.options import FileOptions, FutureOptions
from chaintree.cli.files.specs import check_room, known_ahead, spec_for
from chaintree.cli.forecasts.future import describe_known, future_for
from chaintree.cli.notices import Notices
from chaintree.cli.reports.forecast_file import csv_file
from chaintree.cli.reports.options import EvaluationOptions
from chaintree.cli.terminal import say
from chaintree.errors import InvalidInput
from chaintree.tables.cells import quoted
from chaintree.tables.timeline.spacing import seconds_in


def evaluate_file(
    file: str, options: FileOptions, ahead: FutureOptions, asked: EvaluationOptions
) -> None:
    with opened(file, options, asking="--steps" if asked.steps else None) as data:
        if asked.steps:
            _backtest(data, options, ahead, asked)
        else:
            _validate(data, options, asked)
    if asked.plot:
        say(f"Drew {asked.plot}.")


def _validate(data: Data, options: FileOptions, asked: EvaluationOptions) -> None:
    spec, target = spec_for(data, options, data.covariates), data.table.target

    # Only now, so that a mistake in the file or the options is reported at once.
    from chaintree.cli.files.model import entries, local_model
    from chaintree.cli.reports.validation import Results
    from chaintree.cli.reports.validation_plot import draw
    from chaintree.cli.reports.validation_text import describe_results
    from chaintree.evaluation.batches import whole_steps
    from chaintree.evaluation.progressive import validate

    rows, count = entries(data, data.covariates, spec), target.filled
    if data.timeline and data.events:  # it is the whole steps that are predicted, not the events
        rows = whole_steps(data.events, rows, closes_last=not data.cut.last)
        spec = spec.model_copy(update={"aggregate": None, "step_start": None})
        steps = (data.timeline.last - data.timeline.first) / seconds_in(data.timeline.step)
        count = min(count, round(steps * len(data.timeline.names)))
    with local_model(spec, data.table) as model:
        comparison = validate(model, rows, count, asked.delay)
        if not model.n:
            raise InvalidInput(f"no row has a value for {quoted(target.name)}")
        results = Results(target.name, spec, model.metrics(), model.outcomes(), comparison)
    opening = [describe_file(data), *describe_columns(data), *describe_time(data)]
    _print(opening, describe_results(results), results.metrics if asked.as_json else None)
    if asked.plot:
        draw(results, asked.plot)


def _backtest(
    data: Data, options: FileOptions, ahead: FutureOptions, asked: EvaluationOptions
) -> None:
    timeline = data.timeline
    assert timeline and asked.steps  # which asks for one
    covariates, _ = future_for(data, timeline, options, ahead, trusts_known=True)
    spec = spec_for(data, options, covariates)
    check_room(spec, timeline)
    by, known = asked.sums.kept(spec.series), known_ahead(covariates, spec)

    # Only now, so that a mistake in the file or the options is reported at once.
    from chaintree.cli.files.model import entries, entry_of, local_model
    from chaintree.cli.reports.backtest_plot import BacktestPlot
    from chaintree.cli.reports.backtest_text import BacktestText
    from chaintree.cli.reports.validation_text import describe_importance
    from chaintree.evaluation.backtest import Design, prepared

    design = Design(asked.steps, known, asked.origins, by, asked.sums.cumulative, asked.quantiles)
    rows = (list(map(entry_of, chunk)) for chunk in timed_rows(data, covariates, untimed=False))
    with ExitStack() as cleanup:
        test = cleanup.enter_context(prepared(spec, timeline.step, design, rows))
        write = cleanup.enter_context(csv_file(asked.forecasts)) if asked.forecasts else None
        model = cleanup.enter_context(local_model(spec, data.table))
        plot = BacktestPlot(test)
        for page in test.run(model, entries(data, covariates, spec), to_the_end=True):
            plot.add(page)
            if write:
                write(page.rows(test.axis.time))
        notices = Notices()
        notices.add(test.notices)
        notices.tell()
        summary, metrics = test.summary(), model.metrics()
        text = BacktestText(test, summary)
        opening = [*text.verdict(), "", describe_file(data), *describe_columns(data)]
        opening += [*describe_time(data), *describe_known(timeline, covariates, spec)]
        findings = [*text.tables(), *describe_importance(metrics, spec)]
        _print(opening, findings, {**metrics, "backtest": summary} if asked.as_json else None)
        if asked.plot:
            plot.draw(summary, data.table.target.name, asked.plot)


def _print(opening: list[str], findings: list[str], document: object) -> None:
    """A JSON `document` takes the findings' place, and the opening then goes to standard error."""
    if document is None:
        click.echo("\n".join([*opening, *findings]))
        return
    for line in opening:
        say(line)
    click.echo(json.dumps(document, indent=2))
