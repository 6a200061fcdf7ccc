"""Starts the service, says when it is ready, and looks after its processes until it is stopped."""

import shlex
import signal
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import click

from chaintree.api.settings import ApiSettings
from chaintree.cli.processes import listener as listening
from chaintree.cli.processes.children import STOP_SIGNALS, Children
from chaintree.cli.processes.startup import (
    SUPERVISE_SECONDS,
    configure,
    load_kernels,
    storage,
    storage_lines,
)
from chaintree.cli.terminal import printable
from chaintree.errors import ChaintreeError

if TYPE_CHECKING:
    from chaintree.store.embedded.server import EmbeddedServer

EXAMPLE = '{"model": "demand", "x": {"temp": 21.5}, "y": 130}'


def run_service(
    *,
    host: str,
    port: int,
    workers: int,
    redis_url: str | None,
    data_dir: Path | None,
    no_auth: bool,
    access_log: bool,
    companion: Callable[[str, str | None], None] | None = None,
) -> None:
    """Serve until SIGINT or SIGTERM.

    Once the service is ready, `companion` is called with its address and its token, in a process
    of its own that ends with the service.
    """
    settings = configure(ApiSettings, host=host, no_auth=no_auth, redis_url=redis_url)
    settings.check_exposure()

    with ExitStack() as stack:
        listener = stack.enter_context(listening.bind(host, port))
        embedded = stack.enter_context(storage(settings, data_dir))
        if embedded:
            stack.enter_context(embedded.sole_service())
        # Imported last, so that a mistake in the options is told at once.
        from chaintree.cli.processes.workers import Workers
        from chaintree.store.embedded.scratch import scratch_folder

        load_kernels()
        settings.counters_dir = stack.enter_context(scratch_folder())

        listening.listen(listener)
        children = stack.enter_context(Children(embedded.disown if embedded else lambda: None))
        stack.callback(listener.close)  # first of all, so that no caller waits for a worker in vain
        pool = Workers(children, listener, settings, access_log)
        pool.start(workers)

        stops: list[int] = []
        for number in STOP_SIGNALS:
            signal.signal(number, lambda received, _: stops.append(received))
        url = listening.url_of(listener)
        _announce(url, settings, embedded)
        token = settings.token.get_secret_value() if settings.token else None
        beside = children.start(lambda: companion(url, token)) if companion else None

        while not stops:
            if beside and beside.exitcode:
                raise ChaintreeError("the process beside the service failed: see the log above")
            if embedded:
                embedded.supervise()
            pool.supervise()
            time.sleep(SUPERVISE_SECONDS)


def _announce(url: str, settings: ApiSettings, embedded: "EmbeddedServer | None") -> None:
    lines = [f"chaintree is ready at {url}", f"  dashboard  {url}/", f"  API docs   {url}/docs"]
    lines += [*storage_lines(embedded), "Try it:", f"  {_curl(url, settings)}"]
    click.echo("\n".join(printable(line) for line in lines))


def _curl(url: str, settings: ApiSettings) -> str:
    if settings.read_token and not settings.token:
        return f'curl {shlex.quote(url)}/models -H "Authorization: Bearer $CHAINTREE_READ_TOKEN"'
    access = ' -H "Authorization: Bearer $CHAINTREE_TOKEN"' if settings.token else ""
    body = f"-H 'Content-Type: application/json' -d '{EXAMPLE}'"
    return f"curl {shlex.quote(url)}/update{access} {body}"
