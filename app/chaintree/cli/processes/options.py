"""The options of the commands that keep running. Each is also a variable."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from chaintree.cli.options import F, together

DEFAULT_DATA_DIR = Path("chaintree-data")


def option(flag: str, *names: str, **details: Any) -> Callable[[F], F]:
    """An option that is also a variable: --redis-url is CHAINTREE_REDIS_URL."""
    name = flag.partition("/")[0].lstrip("-").replace("-", "_")
    return click.option(
        flag, *names, envvar=f"CHAINTREE_{name.upper()}", show_envvar=True, **details
    )


def storage_options(command: F) -> F:
    return together(
        option(
            "--redis-url",
            metavar="URL",
            help="A redis://, rediss://, unix:// or redis+sentinel:// address; for a cluster, any "
            "one node. Without it, an embedded server is used.",
        ),
        option(
            "--data-dir",
            type=click.Path(path_type=Path, readable=False),
            metavar="FOLDER",
            show_default=f"./{DEFAULT_DATA_DIR}",
            help="Where the embedded server keeps its files.",
        ),
    )(command)
