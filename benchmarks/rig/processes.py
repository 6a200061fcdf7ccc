"""A Redis of the benchmark's own, and the processes that use it. None outlives its `with`."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, Self

import httpx
import psutil
import redis

from chaintree.store.embedded.binary import find_server

LOOPBACK = "127.0.0.1"
PATIENCE = 120
POLL_SECONDS = 0.01
_CHAINTREE = Path(sys.executable).with_name("chaintree")
_ROOT = Path(__file__).parents[2]


class Site(NamedTuple):
    """A process that answers HTTP."""

    port: int
    process: psutil.Process
    http: httpx.Client

    def post(self, path: str, body: bytes) -> Any:
        return self.http.post(path, content=body).raise_for_status().json()

    def worker_bytes(self) -> int:
        """The resident memory of its one worker."""
        [worker] = self.process.children()
        return worker.memory_info().rss

    def worker_peak(self) -> int:
        """The most that its one worker has had resident since this was last asked. Linux only."""
        [worker] = self.process.children()
        status = Path(f"/proc/{worker.pid}/status").read_text()
        Path(f"/proc/{worker.pid}/clear_refs").write_text("5")  # starts the peak again
        return 1024 * int(status.partition("VmHWM:")[2].split()[0])


class Rig:
    def __init__(self, folder: Path, port: int) -> None:
        self.folder = folder
        self.redis: Any = redis.Redis(LOOPBACK, port)
        self._url = f"redis://{LOOPBACK}:{port}"

    @classmethod
    @contextmanager
    def open(cls, server: Path | None = None) -> Iterator[Self]:
        with tempfile.TemporaryDirectory(prefix="chaintree-benchmark-") as folder:
            port = _free_port()
            rig = cls(Path(folder), port)
            command = [server or find_server(), "--port", port, "--bind", LOOPBACK, "--save", ""]
            command += ["--appendonly", "yes", "--appendfsync", "everysec"]
            with rig._running(command, "Ready to accept connections"), rig.redis:
                yield rig

    @contextmanager
    def syncing(self, policy: str) -> Iterator[None]:
        self.redis.config_set("appendfsync", policy)
        yield
        self.redis.config_set("appendfsync", "everysec")

    @contextmanager
    def service(self, **settings: object) -> Iterator[Site]:
        port = _free_port()
        command = [_CHAINTREE, "serve", "--port", port]
        with self._running(command, "is ready", **settings) as process, _http(port) as http:
            yield Site(port, process, http)

    @contextmanager
    def consumer(self) -> Iterator[None]:
        with self._running([_CHAINTREE, "consume"], "Consuming"):
            yield

    @contextmanager
    def empty_route(self) -> Iterator[Site]:
        port = _free_port()
        command = [sys.executable, "-m", "uvicorn", "benchmarks.rig.empty_route:app"]
        command += ["--app-dir", str(_ROOT), "--port", str(port), "--loop", "uvloop"]
        command += ["--no-access-log", "--no-proxy-headers", "--no-server-header"]
        with self._running(command, "Uvicorn running") as process, _http(port) as http:
            yield Site(port, process, http)

    @contextmanager
    def _running(
        self, command: list[Any], ready: str, **settings: object
    ) -> Iterator[psutil.Process]:
        # The caller's own settings, a token or another Redis say, must not reach it.
        env = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(("CHAINTREE_", "UVICORN_")) or name == "CHAINTREE_CACHE_DIR"
        }
        for name, value in {"redis_url": self._url, **settings}.items():
            env[f"CHAINTREE_{name.upper()}"] = str(value)
        with tempfile.NamedTemporaryFile(dir=self.folder) as log:
            process = subprocess.Popen(
                list(map(str, command)), cwd=self.folder, env=env, stdout=log, stderr=log
            )

            def is_ready() -> bool:
                output = Path(log.name).read_text()
                if process.poll() is not None:
                    raise ChildProcessError(f"{command[0]} ended, saying:\n{output}")
                return ready in output

            try:
                wait_until(is_ready, f"{command[0]} to start")
                yield psutil.Process(process.pid)
            finally:
                process.terminate()
                process.wait()


def wait_until(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {PATIENCE} s for {what}")
        time.sleep(POLL_SECONDS)


def _http(port: int) -> httpx.Client:
    url, headers = f"http://{LOOPBACK}:{port}", {"Content-Type": "application/json"}
    return httpx.Client(base_url=url, headers=headers, timeout=PATIENCE, trust_env=False)


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])
