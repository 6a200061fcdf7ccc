"""The `chaintree` command. Each subcommand imports what is heavy only when it runs."""

import click

from chaintree.cli.consume import consume
from chaintree.cli.demo import demo
from chaintree.cli.evaluate import evaluate
from chaintree.cli.export import export
from chaintree.cli.failures import PlainFailures
from chaintree.cli.forecast import forecast
from chaintree.cli.forget import forget
from chaintree.cli.import_ import import_
from chaintree.cli.learn import learn
from chaintree.cli.models import models
from chaintree.cli.predict import predict
from chaintree.cli.serve import serve


@click.group(cls=PlainFailures, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="chaintree")
def main() -> None:
    """Forecast the series in a file, or predict a number from a stream, one row at a time."""


main.add_command(serve)
main.add_command(demo)
main.add_command(consume)
main.add_command(forecast)
main.add_command(evaluate)
main.add_command(learn)
main.add_command(predict)
main.add_command(forget)
main.add_command(models)
main.add_command(export)
main.add_command(import_)
