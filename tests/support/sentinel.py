"""A real primary and its replica, watched by real Sentinels."""

from contextlib import ExitStack, suppress

import redis

from tests.support.servers import DURABLE, Server
from tests.support.waiting import wait_until

MASTER = "main"
# In milliseconds. Short, for quick failovers; one that a busy machine brings about does no harm.
DOWN_AFTER, FAILOVER_TIMEOUT = 800, 2000
_PERIODS = {"info-period": 200, "ping-period": 300, "ask-period": 100, "publish-period": 200}
# A Sentinel that was starved of time would otherwise do nothing for half a minute.
_PERIODS |= {"tilt-period": 500}
_QUICK_TO_START = {"repl_diskless_sync_delay": 0, "auto_aof_rewrite_min_size": "16mb"}


class Sentinel(Server):
    _first_arguments = ("sentinel.conf", "--sentinel")

    def start(self):
        self.folder.mkdir(parents=True, exist_ok=True)
        (self.folder / "sentinel.conf").touch()
        self.settings.pop("save", None)
        super().start()
        self.tell("DEBUG", *(part for pair in _PERIODS.items() for part in pair))
        return self

    def tell(self, *arguments):
        return self.client.execute_command("SENTINEL", *arguments)

    def monitor(self, port, quorum=1, password=None, host="127.0.0.1"):
        self.tell("MONITOR", MASTER, host, port, quorum)
        self.tell("SET", MASTER, "down-after-milliseconds", DOWN_AFTER)
        self.tell("SET", MASTER, "failover-timeout", FAILOVER_TIMEOUT)
        if password:
            self.tell("SET", MASTER, "auth-pass", password)

    def named_port(self):
        address = self.tell("GET-MASTER-ADDR-BY-NAME", MASTER)
        return address and int(address[1])

    def can_fail_over(self, other_sentinels):
        state = self.client.sentinel_master(MASTER)
        replicas = self.client.sentinel_slaves(MASTER)
        is_ready = [(one["flags"], one["master-link-status"]) for one in replicas]
        return (state["flags"], state["num-other-sentinels"], is_ready) == (
            "master",
            other_sentinels,
            [("slave", "ok")],
        )


class Replicated:
    """Use it in a `with`. `front` gives the proxy, if any, through which a server is reached."""

    def __init__(
        self, folder, program=None, sentinels=1, password=None, sentinel_password=None, front=None
    ):
        self._password = password
        secured = {"requirepass": password, "masterauth": password} if password else {}
        self.servers = [
            Server(folder / name, program, **_QUICK_TO_START, **DURABLE, **secured)
            for name in ("first", "second")
        ]
        secured = {"requirepass": sentinel_password} if sentinel_password else {}
        self.sentinels = [
            Sentinel(folder / f"sentinel-{number}", program, **secured)
            for number in range(sentinels)
        ]
        self.hosts = ",".join(f"127.0.0.1:{sentinel.port}" for sentinel in self.sentinels)
        self.url = f"redis+sentinel://{self.hosts}/{MASTER}"
        self._fronts = {server: front(server) for server in self.servers} if front else {}
        self._ports = {server: self._fronts.get(server, server).port for server in self.servers}
        for server, port in self._ports.items():
            server.settings["replica_announce_port"] = port
        self._primary = self.servers[0]

    def __enter__(self):
        with ExitStack() as stack:
            for part in (*self._fronts.values(), *self.servers, *self.sentinels):
                stack.enter_context(part)
            self._follow(self.servers[1], self.servers[0])
            wait_until(self.servers[1].is_in_step, "the replica to follow")
            quorum = len(self.sentinels) // 2 + 1
            for sentinel in self.sentinels:
                sentinel.monitor(self._ports[self.servers[0]], quorum, self._password)
            self.wait_until_whole()
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    @property
    def primary(self):
        """The one that the last Sentinel names, or named before it went down."""
        with suppress(redis.RedisError):
            port = self.sentinels[-1].named_port()
            named = (server for server in self.servers if self._ports[server] == port)
            self._primary = next(named, self._primary)
        return self._primary

    @property
    def replica(self):
        primary = self.primary
        return next(server for server in self.servers if server is not primary)

    def wait_for_successor_of(self, old):
        wait_until(lambda: self.primary is not old, "the replica to take over")

    def switch_over(self):
        """A planned failover, which leaves the old primary up and, for a while, writable."""
        old = self.primary

        def has_begun():
            with suppress(redis.ResponseError):  # one is under way, or the replica is not ready
                self.sentinels[-1].tell("FAILOVER", MASTER)
            return self.primary is not old

        wait_until(has_begun, "the replica to take over")
        return old

    def promote(self, server):
        """As an operator does when the Sentinels will not: by hand."""
        server.client.replicaof("no", "one")
        for sentinel in self.sentinels:
            sentinel.tell("REMOVE", MASTER)
            sentinel.monitor(self._ports[server], len(self.sentinels) // 2 + 1, self._password)

    def start_as_replica(self, server):
        server.settings["replicaof"] = f"127.0.0.1 {self._ports[self.primary]}"
        server.start()
        del server.settings["replicaof"]

    def wait_until_whole(self):
        """Until either server could die, and the other would have all that was acknowledged."""
        wait_until(self._is_whole, "a replica in step, and Sentinels that know it")

    def _is_whole(self):
        with suppress(redis.ConnectionError):
            others = len(self.sentinels) - 1
            states = [server.client.info("persistence") for server in self.servers]
            return (
                self.replica.is_in_step()
                and all(sentinel.can_fail_over(others) for sentinel in self.sentinels)
                # After a full sync, a replica's data is on its disk only once this has ended.
                and not any(state["aof_rewrite_in_progress"] for state in states)
                and not any(state["aof_rewrite_scheduled"] for state in states)
            )
        return False

    def _follow(self, replica, primary):
        replica.client.replicaof("127.0.0.1", self._ports[primary])
