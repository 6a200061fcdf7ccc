"""`chaintree export`: save a served model as a file."""

import sys
from pathlib import Path

import click

from chaintree.cli.options import connection_options
from chaintree.cli.terminal import say


@click.command()
@click.argument("name")
@click.argument("file", type=click.Path(dir_okay=False, allow_dash=True, readable=False))
@connection_options
def export(name: str, file: str, url: str, token: str | None) -> None:
    """Save a model from a running service as a file.

    `chaintree import` and Python's Regressor.load read it. It holds the rows' ids too, so that
    after an import a retried row is not learned twice. FILE is replaced whole or not at all; - is
    standard output.
    """
    from chaintree.cli.connection import connected
    from chaintree.saving import write_whole

    if file == "-" and sys.stdout.isatty():
        raise click.UsageError("A model is not text: name a file, or redirect the output.")
    with connected(url, token) as client:
        data = client.export(name, ids=True)
    if file == "-":
        click.echo(data, nl=False)
    else:
        write_whole(Path(file), data)
        say(f"Saved model {name} as {file} ({len(data):,} bytes).")
