"""A real Valkey or Redis server that a test can kill and start again."""

import resource
import signal
import subprocess
from contextlib import contextmanager

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from chaintree.store.embedded.binary import find_server
from tests.support.waiting import PATIENCE, free_port, wait_until

DURABLE = {"appendonly": "yes", "appendfsync": "always"}
NO_RETRY = Retry(NoBackoff(), 0)


class Server:
    """Use it in a `with`. Keywords are the server's settings, with `_` for `-`.

    It keeps nothing over a restart unless it is given `**DURABLE`. `client` is a plain
    synchronous one, which answers in bytes.
    """

    _first_arguments = ()

    def __init__(self, folder, program=None, **settings):
        self.folder = folder
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}"
        self._program = program or find_server()
        self.settings = {"port": self.port, "bind": "127.0.0.1", "save": "", **settings}
        self._process = None
        self.client = self._new_client()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()

    def start(self):
        self.folder.mkdir(parents=True, exist_ok=True)
        command = [self._program, *self._first_arguments, "--logfile", "server.log"]
        for name, value in self.settings.items():
            command += [f"--{name.replace('_', '-')}", str(value)]
        # With SIGXFSZ ignored, a write past `limit_files` fails as one to a full disk does.
        self._process = subprocess.Popen(
            command, cwd=self.folder, stdin=subprocess.DEVNULL, restore_signals=False
        )
        wait_until(self._answers, "the server to answer")
        return self

    def limit_files(self, spare):
        """Leave its append-only file so many more bytes, or any number if None. Linux only."""
        used = max(file.stat().st_size for file in self.folder.rglob("*.aof"))
        most = resource.RLIM_INFINITY if spare is None else used + spare
        resource.prlimit(self._process.pid, resource.RLIMIT_FSIZE, (most, resource.RLIM_INFINITY))

    def kill(self):
        """As `kill -9` does."""
        self.client.close()
        self._process.kill()
        self._process.wait()

    def restart(self):
        self.kill()
        self.start()

    def pause(self):
        self._process.send_signal(signal.SIGSTOP)

    def resume(self):
        self._process.send_signal(signal.SIGCONT)

    @contextmanager
    def paused(self):
        self.pause()
        try:
            yield
        finally:
            self.resume()

    def move(self):
        """Start it again at another port, as a pod comes back at another address."""
        self.port = self.settings["port"] = free_port()
        self.url = f"redis://127.0.0.1:{self.port}"
        self.client = self._new_client()
        self.start()

    def is_in_step(self):
        """Whether it is a replica that has its primary's data."""
        return self.client.info("replication").get("master_link_status") == "up"

    def _new_client(self):
        return redis.Redis(
            "127.0.0.1",
            self.port,
            password=self.settings.get("requirepass"),
            retry=Retry(NoBackoff(), 1),
            socket_timeout=PATIENCE,
        )

    def _answers(self):
        assert self._process.poll() is None, (self.folder / "server.log").read_text()
        try:
            return self.client.ping()
        except redis.ConnectionError:
            return False
