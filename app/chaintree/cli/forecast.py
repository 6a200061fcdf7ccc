"""`chaintree forecast`: the next steps of every series, from a file or from a service."""

import click

from chaintree.cli.files.flags import (
    PICTURE,
    SHARE,
    STEPS,
    explain_option,
    future_options,
    quantiles_option,
    reading_options,
    spec_options,
    sum_options,
    time_in,
    time_options,
    weight_option,
)
from chaintree.cli.files.options import FileOptions, FutureOptions
from chaintree.cli.forecasts.options import ForecastOptions
from chaintree.cli.options import bundled, connection_options, first_flag_given

# The options that mean something with --model. Those on reading are for the --future file.
_FOR_A_SERVICE = {"name", "steps", "coverage", "plot", "future", "url", "token", "ignore"}
_FOR_A_SERVICE |= {"missing", "types", "decimal", "dates", "separator", "encoding", "header_line"}
_FOR_A_SERVICE |= {"sheet", "weeks", "known", "target", "quantiles", "start", "explain"}
_FOR_A_SERVICE |= {"by", "total", "cumulative"}


@click.command()
@click.argument("file", required=False)
@click.option("--target", metavar="COLUMN", help="The column to forecast. Needed with FILE.")
@click.option("--steps", type=STEPS, required=True, metavar="N", help="How far to forecast.")
@click.option(
    "--coverage",
    type=SHARE,
    metavar="SHARE",
    help="Add the ends of an interval that holds this share of values, like 0.8.",
)
@quantiles_option
@click.option(
    "--start",
    metavar="TIME",
    callback=time_in,
    help="The first time to forecast.  [default: the step after each series' last]",
)
@sum_options
@explain_option
@click.option("--plot", type=PICTURE, help="Draw the forecast in this .png, .svg or .pdf file.")
@future_options
@click.option(
    "--model", "name", metavar="NAME", help="Ask this model on a service, in place of FILE."
)
@connection_options
@time_options
@weight_option
@reading_options
@spec_options
@bundled(options=FileOptions, ahead=FutureOptions, asked=ForecastOptions)
def forecast(
    file: str | None,
    name: str | None,
    url: str,
    token: str | None,
    options: FileOptions,
    ahead: FutureOptions,
    asked: ForecastOptions,
) -> None:
    """Forecast every series in a file, or in a served model.

    Finds the file's time, step and series, learns its rows, and prints the next steps as CSV. No
    server is needed. Other columns are used only if you give their future values: in --future, or
    in rows with no target at the file's end.

    FILE is CSV, TSV, JSON, JSON Lines, a workbook, Parquet or ARFF; - is standard input.

    \b
    Examples:
      chaintree forecast sales.csv --target units --steps 28 --plot next.png
      chaintree forecast sales.csv --target units --steps 14 --cumulative --quantiles 0.95
      chaintree forecast --model sales --steps 28 --coverage 0.8 --future prices.csv
    """
    from chaintree.cli.pictures import check_plot

    if (file is None) == (name is None):
        raise click.UsageError("Give a FILE to learn, or the --model of a running service.")
    if asked.plot:
        check_plot(asked.plot)
    if file is not None:
        from chaintree.cli.forecasts.local import forecast_file

        forecast_file(file, options, ahead, asked)
    elif name is not None:
        from chaintree.cli.connection import PATIENT_RETRIES, connected
        from chaintree.cli.forecasts.served import forecast_model

        if flag := first_flag_given(lambda option: option not in _FOR_A_SERVICE):
            raise click.UsageError(f"{flag} is for a FILE. A model keeps its spec.")
        with connected(url, token, PATIENT_RETRIES) as client:
            forecast_model(client, name, options.reading, ahead, asked)
