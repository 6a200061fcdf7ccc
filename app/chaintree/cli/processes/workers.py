"""The processes that answer HTTP requests."""

import logging
import os
import socket
import time
from collections.abc import Callable

import uvicorn

from chaintree.api.app import create_app
from chaintree.api.protocol import OneWriteProtocol
from chaintree.api.settings import ApiSettings
from chaintree.cli.processes.children import Children
from chaintree.cli.processes.listener import BACKLOG
from chaintree.errors import ChaintreeError

logger = logging.getLogger(__name__)

# For the requests in hand at a stop.
DRAIN_SECONDS = 10
# Longer than load balancers keep an idle connection, so that it is they who close it.
KEEP_ALIVE_SECONDS = 75
# Between two rounds of replacements, so that a worker that cannot run does not take a core.
RESTART_SECONDS = 0.5


class Workers:
    """The parent's view of them."""

    def __init__(
        self, children: Children, listener: socket.socket, settings: ApiSettings, access_log: bool
    ) -> None:
        self._children = children
        self._listener = listener
        self._settings = settings
        self._access_log = access_log
        self._next_restart = 0.0

    def start(self, count: int) -> None:
        """Return once every one of them accepts requests."""
        reading, writing = os.pipe()

        def report() -> None:
            os.write(writing, b".")
            os.close(writing)

        with os.fdopen(reading, "rb") as reports:
            try:
                self._processes = [
                    self._children.start(lambda: self._answer(report)) for _ in range(count)
                ]
            finally:
                os.close(writing)
            # The pipe ends when each has either reported or died.
            if len(reports.read()) < count:
                raise ChaintreeError("a worker could not start: the log above says why")

    def supervise(self) -> None:
        """Replace those that have died."""
        if time.monotonic() < self._next_restart:
            return
        for place, process in enumerate(self._processes):
            if (code := process.exitcode) is not None:
                how = f"killed by signal {-code}" if code < 0 else f"exit code {code}"
                logger.warning("Worker %s ended (%s). Starting another.", process.pid, how)
                self._processes[place] = self._children.start(lambda: self._answer(lambda: None))
                self._next_restart = time.monotonic() + RESTART_SECONDS

    def _answer(self, on_ready: Callable[[], None]) -> None:
        if self._access_log:
            logging.getLogger("uvicorn.access").setLevel(logging.INFO)
        config = uvicorn.Config(
            create_app(self._settings),
            loop="uvloop",
            http=OneWriteProtocol,
            ws="none",
            lifespan="on",
            backlog=BACKLOG,
            log_config=None,
            access_log=self._access_log,
            proxy_headers=False,
            server_header=False,
            timeout_keep_alive=KEEP_ALIVE_SECONDS,
            timeout_graceful_shutdown=DRAIN_SECONDS,
        )
        _Server(config, on_ready).run([self._listener])


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, on_ready: Callable[[], None]) -> None:
        super().__init__(config)
        self._on_ready = on_ready

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        self._on_ready()
