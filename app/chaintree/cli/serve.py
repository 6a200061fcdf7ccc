"""`chaintree serve`."""

from typing import Any

import click

from chaintree.cli.options import F, together
from chaintree.cli.processes.options import option, storage_options

MAX_WORKERS = 256


def service_options(command: F) -> F:
    """Add the options that `run_service` takes."""
    return together(
        option("--host", default="127.0.0.1", show_default=True, help="The address to listen on."),
        option(
            "--port",
            type=click.IntRange(0, 65535),
            metavar="PORT",
            default=8000,
            show_default=True,
            help="0 takes any free port.",
        ),
        option(
            "--workers",
            type=click.IntRange(1, MAX_WORKERS),
            metavar="N",
            default=1,
            show_default=True,
            help="Processes that answer requests.",
        ),
        storage_options,
        option("--no-auth", is_flag=True, help="Listen beyond loopback even with no token set."),
        option("--access-log", is_flag=True, help="Log every request."),
    )(command)


@click.command()
@service_options
def serve(**options: Any) -> None:
    """Run the HTTP service and its dashboard.

    Set CHAINTREE_TOKEN (all access) or CHAINTREE_READ_TOKEN (nothing that writes) to require a
    bearer token. Ctrl-C or SIGTERM stops the service.
    """
    from chaintree.cli.processes.service import run_service

    run_service(**options)
