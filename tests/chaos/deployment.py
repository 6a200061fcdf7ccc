"""Two services and two consumers under load, of this version or of a release."""

from contextlib import ExitStack, contextmanager, suppress
from functools import partial

import httpx

from chaintree.learn.snapshot import FORMAT_VERSION
from tests.chaos.writers import ChangingShops, HttpWriter, Shops, StreamWriter, Table
from tests.support.processes import START_PATIENCE, Consumer, Service
from tests.support.proxy import Proxy
from tests.support.streams import IN
from tests.support.waiting import PATIENCE, wait_until

ORDERS = "orders"
NO_REDIS = 3  # the exit code
# So that checkpoints and takeovers are frequent enough for faults to fall on them.
HURRIED = {
    "CHAINTREE_CHECKPOINT_SECONDS": "0.5",
    "CHAINTREE_CHECKPOINT_LEASE_SECONDS": "1",
    "CHAINTREE_STREAM_LEASE_SECONDS": "0.6",
    "CHAINTREE_STREAM_SETTLE_SECONDS": "1",
    "CHAINTREE_REDIS_TIMEOUT": "1.5",
    "CHAINTREE_MAX_DEAD_LETTERS": "1000000",
    "CHAINTREE_STREAM": f"{IN},{ORDERS}",
    "CHAINTREE_TRIM": "true",
}


class Deployment:
    """Use it in a `with`. `server_of` gives the server that holds a key.

    The first service and consumer have the first of `urls`, and the others the last. Given a
    `release`, all begin as that, with the last.

    Most models have one writer, so the order of their rows is known. Two race on `shared`, one of
    them with late labels. The models that the release could not serve begin once it has gone.
    """

    def __init__(self, folder, urls, server_of, seed=0, replicas=1, release=None):
        self.folder = folder
        self.server_of = server_of
        self._urls = (urls[0], urls[-1])
        self._seed = seed
        self._replicas = replicas
        self._format = release.format if release else FORMAT_VERSION
        if release:
            env = self._env(urls[-1])
            self.services = [release.service(folder, env=env) for _ in self._urls]
            self.consumers = [release.consumer(folder, env=env) for _ in self._urls]
        else:
            self.services = [Service(folder, env=self._env(url)) for url in self._urls]
            self.consumers = [Consumer(folder, env=self._env(url)) for url in self._urls]
        self.released = {*self.services, *self.consumers} if release else set()
        self.upgraded_models = set()
        self.fronts = [Proxy(service.port) for service in self.services]
        self.fronts[1].share_traps_with(self.fronts[0])
        self.writers = []
        self._stack = ExitStack()

    def __enter__(self):
        with self._stack:
            for front in self.fronts:
                self._stack.enter_context(front)
            for command in (*self.services, *self.consumers):
                self._stack.push(command.launch())
            for command in (*self.services, *self.consumers):
                _wait_until_ready(command)
            self._add_models(formats=range(1, self._format + 1))
            if self.released:
                self.upgraded_models = {writer.model for writer in self.writers}
            self.wait_for_progress()
            self._stack = self._stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def start(self, command):
        if command.process:
            command.kill_all()
        _wait_until_ready(command.launch())

    def upgrade(self, old):
        """Start this version in place of a released process that has ended."""
        old.__exit__()
        group = self.services if old in self.services else self.consumers
        place = group.index(old)
        new = self._stack.push(type(old)(self.folder, env=self._env(self._urls[place])))
        self.start(new)
        group[place] = new
        if group is self.services:
            self.fronts[place].target_port = new.port
        self.released.remove(old)
        if not self.released:
            self._add_models(formats=range(self._format + 1, FORMAT_VERSION + 1))

    @property
    def newest_services(self):
        """The release is shut out of a model once that has been upgraded."""
        return [one for one in self.services if one not in self.released] or self.services

    @property
    def working_writers(self):
        """The streams may wait while a service has been upgraded and no consumer has."""
        is_begun = not self.released.issuperset(self.services)
        may_wait = is_begun and self.released.issuperset(self.consumers)
        return [one for one in self.writers if not (may_wait and isinstance(one, StreamWriter))]

    def wait_for_progress(self):
        """Until every writer has had another batch acknowledged, and the streams' are learned."""
        starts = {writer: len(writer.acknowledged) for writer in self.working_writers}
        for writer, start in starts.items():
            wait_until(
                lambda w=writer, start=start: not w.is_alive() or len(w.acknowledged) > start,
                f"the writer of {writer.model} to go on",
            )
            assert writer.is_alive(), f"the writer of {writer.model} got an answer it cannot retry"
        for writer in starts:
            if isinstance(writer, StreamWriter):
                sent = len(writer.rows)
                wait_until(lambda w=writer, n=sent: self._n_of(w.model) >= n, "the consumers")

    @contextmanager
    def quiet(self):
        """Hold every writer between two batches."""
        with ExitStack() as stack:
            for writer in self.writers:
                assert writer.turn.acquire(timeout=PATIENCE), f"{writer.model} is stuck"
                stack.callback(writer.turn.release)
            yield

    def _add_models(self, formats):
        """Those that first became possible in one of these formats."""
        if 1 in formats:
            self._write_over_http("http", Table())
            self._write_over_http("shared", Table())
            self._write_over_http("shared", Table(), late=True)
            self._write_to_stream("stream", Table(), IN)
        if 2 in formats:
            self._write_over_http("weighted", Table(is_weighted=True))
            self._write_to_stream("shops", Shops(), ORDERS)
        if 3 in formats:
            self._write_over_http("changing", ChangingShops())

    def _write_over_http(self, model, source, late=False):
        urls = [f"http://127.0.0.1:{front.port}" for front in self.fronts]
        self._add(HttpWriter(model, source, self._next_seed(), urls, late))

    def _write_to_stream(self, model, source, stream):
        seed = self._next_seed()
        self._add(StreamWriter(model, source, seed, stream, self.server_of, self._replicas))

    def _add(self, writer):
        put = partial(self.services[0].http.put, f"/models/{writer.model}", json=writer.source.spec)
        wait_until(lambda: put().is_success, f"model {writer.model} to be made")
        self.writers = [*self.writers, self._stack.enter_context(writer)]

    def _next_seed(self):
        return f"{self._seed}.{len(self.writers)}"

    def _env(self, url):
        return HURRIED | {
            "CHAINTREE_REDIS_URL": url,
            "CHAINTREE_WAIT_REPLICAS": str(self._replicas),
        }

    def _n_of(self, model):
        with suppress(httpx.TransportError):
            return self.newest_services[0].http.get(f"/models/{model}").json().get("n", 0)
        return 0


def _wait_until_ready(command):
    """As a supervisor would, it starts it again if it ends because Redis is away."""

    def is_ready():
        if (code := command.process.poll()) is not None:
            assert code == NO_REDIS, command.output
            command.launch()
        return command.ready in command.output

    wait_until(is_ready, "a process to start", START_PATIENCE)
