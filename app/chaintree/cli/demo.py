"""`chaintree demo`."""

from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import click
from click.core import ParameterSource

from chaintree.cli.serve import service_options
from chaintree.cli.terminal import say
from chaintree.errors import InvalidInput


@click.command()
@service_options
def demo(**options: Any) -> None:
    """Run the service with simulated streams flowing into it.

    Its models are thrown away when it stops, unless --data-dir or --redis-url is given.
    """
    from chaintree.api.settings import ApiSettings
    from chaintree.cli.processes.listener import is_free
    from chaintree.cli.processes.service import run_service
    from chaintree.cli.processes.startup import configure
    from chaintree.cli.simulation.feed import feed

    settings = configure(ApiSettings)
    if settings.read_token and not settings.token:
        raise InvalidInput("the demo writes: set CHAINTREE_TOKEN, or unset CHAINTREE_READ_TOKEN")

    # Its dashboard suggests the demo, so the usual port may well be a running service's.
    is_usual = click.get_current_context().get_parameter_source("port") == ParameterSource.DEFAULT
    if is_usual and not is_free(options["host"], options["port"]):
        say(f"Port {options['port']} is in use, so the demo takes another.")
        options["port"] = 0

    with ExitStack() as cleanup:
        if not options["data_dir"] and not options["redis_url"]:
            folder = cleanup.enter_context(TemporaryDirectory(prefix="chaintree-demo-"))
            options["data_dir"] = Path(folder)
        run_service(**options, companion=feed)
