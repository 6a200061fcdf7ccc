"""`chaintree evaluate`: how well a model does on a file."""

from pathlib import Path

import click

from chaintree.cli.files.flags import (
    PICTURE,
    STEPS,
    future_options,
    no_time_option,
    quantiles_option,
    reading_options,
    spec_options,
    sum_options,
    target_options,
    time_options,
)
from chaintree.cli.files.options import FileOptions, FutureOptions
from chaintree.cli.options import bundled, first_flag_given
from chaintree.cli.reports.options import EvaluationOptions

_FOR_A_BACKTEST = {
    "known",
    "future",
    "origins",
    "forecasts",
    "by",
    "total",
    "cumulative",
    "quantiles",
}


@click.command()
@click.argument("file")
@target_options
@click.option("--steps", type=STEPS, metavar="N", help="Add a backtest of forecasts N steps ahead.")
@click.option(
    "--origins",
    type=click.IntRange(min=1),
    metavar="COUNT",
    help="How many times the backtest stops to forecast.  [default: up to 30]",
)
@click.option(
    "--forecasts",
    type=click.Path(dir_okay=False, readable=False, path_type=Path),
    help="Write the backtest's forecasts, beside what happened, to this CSV file.",
)
@sum_options
@quantiles_option
@future_options
@click.option("--json", "as_json", is_flag=True, help="Print the metrics as JSON.")
@click.option("--plot", type=PICTURE, help="Draw the results in this .png, .svg or .pdf file.")
@click.option(
    "--delay",
    type=click.IntRange(min=0),
    default=0,
    metavar="ROWS",
    help="Learn each label this many rows late.",
)
@time_options
@no_time_option
@reading_options
@spec_options
@bundled(options=FileOptions, ahead=FutureOptions, asked=EvaluationOptions)
def evaluate(
    file: str, options: FileOptions, ahead: FutureOptions, asked: EvaluationOptions
) -> None:
    """See how well a column of a file can be predicted.

    Predicts each row and then learns it, as a live model would, and compares the errors with
    those of simple rules. With --steps, it also forecasts from several points in the past, and
    says whether that beats the best of them. No server is needed.

    FILE is CSV, TSV, JSON, JSON Lines, a workbook, Parquet or ARFF; - is standard input.

    \b
    Examples:
      chaintree evaluate sales.csv --target units --steps 28 --known price
      chaintree evaluate flats.csv --target rent --ignore id --plot flats.png
    """
    from chaintree.cli.pictures import check_plot
    from chaintree.cli.reports.evaluation import evaluate_file

    if not asked.steps and (flag := first_flag_given(lambda name: name in _FOR_A_BACKTEST)):
        raise click.UsageError(f"{flag} is for a backtest: give --steps too.")
    if asked.forecasts and asked.forecasts.resolve() == Path(file).resolve():
        raise click.UsageError("--forecasts would overwrite FILE: give another name.")
    if asked.steps and asked.delay:
        raise click.UsageError("--delay is for one step ahead: leave out --steps or --delay.")
    if asked.plot:
        check_plot(asked.plot)
    evaluate_file(file, options, ahead, asked)
