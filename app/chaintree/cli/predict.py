"""`chaintree predict`: a file's rows, with a model's prediction beside each."""

import click

from chaintree.cli.files.flags import SHARE, explain_option, quantiles_option, reading_options
from chaintree.cli.files.options import PredictionOptions
from chaintree.cli.options import bundled, connection_options
from chaintree.tables.options import ReadOptions


@click.command()
@click.argument("file")
@click.option("--model", required=True, metavar="NAME", help="The model to ask.")
@click.option(
    "--coverage",
    type=SHARE,
    metavar="SHARE",
    help="Add the ends of an interval that holds this share of values, like 0.9.",
)
@quantiles_option
@explain_option
@connection_options
@reading_options
@bundled(reading=ReadOptions, asked=PredictionOptions)
def predict(
    file: str,
    model: str,
    url: str,
    token: str | None,
    reading: ReadOptions,
    asked: PredictionOptions,
) -> None:
    """Print a file as CSV with a prediction column.

    Columns are read as they were when the model learned, and those that it does not know are only
    passed through. The rows keep their order. Those with no time are taken to follow the last one
    learned.

    FILE is CSV, TSV, JSON, JSON Lines, a workbook, Parquet or ARFF; - is standard input.

    \b
    Example:
      chaintree predict next-week.csv --model sales > predictions.csv
    """
    from chaintree.cli.connection import PATIENT_RETRIES, connected
    from chaintree.cli.files.predictions import print_predictions

    with connected(url, token, PATIENT_RETRIES) as client:
        print_predictions(client, model, file, reading, asked)
