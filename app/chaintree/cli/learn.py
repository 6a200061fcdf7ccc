"""`chaintree learn`: send a file to a running service."""

import click

from chaintree.cli.files.flags import (
    no_time_option,
    reading_options,
    spec_options,
    target_options,
    time_options,
)
from chaintree.cli.files.options import FileOptions, UploadOptions
from chaintree.cli.options import bundled, connection_options


@click.command()
@click.argument("file")
@target_options
@click.option("--model", required=True, metavar="NAME", help="It is made if it does not exist.")
@connection_options
@click.option(
    "--skip",
    type=click.IntRange(min=0),
    default=0,
    metavar="ROWS",
    help="Leave out this many rows at the start, to go on after an interruption.",
)
@click.option(
    "--run",
    default="",
    metavar="LABEL",
    help="A file sent twice is learned once. With a new label, it is learned again.",
)
@click.option(
    "--only-new",
    is_flag=True,
    help="For a forecaster: send only the rows after each series' last, however long ago that was.",
)
@time_options
@no_time_option
@reading_options
@spec_options
@bundled(options=FileOptions, sending=UploadOptions)
def learn(
    file: str, model: str, url: str, token: str | None, options: FileOptions, sending: UploadOptions
) -> None:
    """Teach a model on a running service from a file.

    If the file holds time series, a new model becomes a forecaster, and learns the rows in time
    order. Other rows are learned in the file's order.

    Each row carries an id, so that none is learned twice when a request or the whole command is
    repeated. If the file has grown since, only the rows added are learned.

    FILE is CSV, TSV, JSON, JSON Lines, a workbook, Parquet or ARFF; - is standard input.

    \b
    Example:
      chaintree learn sales.csv --target units --model sales
    """
    from chaintree.cli.connection import PATIENT_RETRIES, connected
    from chaintree.cli.files.delivery import teach

    with connected(url, token, PATIENT_RETRIES) as client:
        click.echo(teach(client, model, file, options, sending))
