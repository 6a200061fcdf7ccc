"""`chaintree consume`."""

from typing import Any

import click

from chaintree.cli.processes.options import option, storage_options


class _Name(click.types.StringParamType):
    """In a variable, commas part the names as well as spaces."""

    def split_envvar_value(self, rv: str) -> list[str]:
        return rv.replace(",", " ").split()


@click.command()
@option(
    "--stream",
    "streams",
    type=_Name(),
    multiple=True,
    metavar="KEY",
    show_default="chaintree:in",
    help="A stream to learn from. Repeat it for several.",
)
@option(
    "--trim/--no-trim",
    default=None,
    show_default="for chaintree:in only",
    help="Remove entries once they are learned.",
)
@storage_options
def consume(**options: Any) -> None:
    """Learn from Redis streams, in order and exactly once.

    \b
    An entry is added so:
      XADD chaintree:in * model demand x '{"temp": 21.5}' y 130

    What cannot be learned goes to the stream's name with :dead added. Further consumers stand by.
    Ctrl-C or SIGTERM stops it.
    """
    from chaintree.cli.processes.consumer import run_consumer

    run_consumer(**options)
