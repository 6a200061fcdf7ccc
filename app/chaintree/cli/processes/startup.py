"""The steps by which `serve` and `consume` both get ready."""

import asyncio
import ctypes
import gc
import os
import shlex
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic import SecretStr, ValidationError

from chaintree.cli.processes.logs import start_logging
from chaintree.cli.processes.options import DEFAULT_DATA_DIR
from chaintree.cli.terminal import warn
from chaintree.errors import ChaintreeError, InvalidInput
from chaintree.service.settings import ServiceSettings

if TYPE_CHECKING:
    from chaintree.store.embedded.server import EmbeddedServer

S = TypeVar("S", bound=ServiceSettings)

# How often a command looks after the processes that it started.
SUPERVISE_SECONDS = 0.1
M_ARENA_MAX = -8  # from malloc.h


def configure(kind: type[S], **options: Any) -> S:
    """Set the process up, with the options that were given and the rest from the environment."""
    if os.name != "posix":
        raise ChaintreeError("this command needs Linux or macOS: on Windows, use WSL or Docker")
    # The imports to come make many objects and no garbage: collecting adds a third to a start.
    gc.disable()
    _share_one_heap()
    settings = _read_settings(kind, options)
    start_logging(settings)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # so that a stop while starting tidies up
    return settings


def _share_one_heap() -> None:
    """glibc gives each thread a heap, and each heap would grow to the whole memory budget."""
    with suppress(AttributeError):  # another C library
        ctypes.CDLL(None).mallopt(M_ARENA_MAX, 1)


def _read_settings(kind: type[S], options: dict[str, Any]) -> S:
    try:
        return kind(**{name: value for name, value in options.items() if value is not None})
    except ValidationError as error:
        faults = []
        for fault in error.errors(include_input=False):
            message = fault["msg"].removeprefix("Value error, ")
            where = f"CHAINTREE_{str(fault['loc'][0]).upper()}: " if fault["loc"] else ""
            faults.append(where + message)
        raise InvalidInput("; ".join(faults)) from None


@contextmanager
def storage(settings: ServiceSettings, data_dir: Path | None) -> Iterator["EmbeddedServer | None"]:
    """Check the Redis that the settings name, or else start one and name that in them."""
    if settings.redis_url:
        from chaintree.store.risks import check_server

        for warning in asyncio.run(check_server(settings.redis_url.get_secret_value())):
            warn(warning)
        yield None
        return

    from chaintree.store.embedded.server import EmbeddedServer

    if settings.wait_replicas:
        raise InvalidInput(
            "CHAINTREE_WAIT_REPLICAS needs --redis-url: the embedded server has none"
        )
    with EmbeddedServer.open((data_dir or DEFAULT_DATA_DIR).expanduser()) as server:
        settings.redis_url = SecretStr(server.url)
        yield server


def storage_lines(embedded: "EmbeddedServer | None") -> list[str]:
    """Lines that say where the data is, and how to add to a stream there."""
    if not embedded:
        return []
    socket = shlex.quote(str(embedded.socket_path))
    return [f"  data       {embedded.folder}", f"  streams    redis-cli -s {socket}"]


def load_kernels() -> None:
    """The last slow step of a start."""
    from chaintree.cli.kernels import ready_kernels

    ready_kernels()
    # The collector now skips all this, which also keeps its pages shared between workers.
    gc.freeze()
    gc.enable()
