"""Finds the servers behind an address: one server, a cluster, or a primary that Sentinels name."""

import asyncio
from contextlib import suppress
from typing import Any

from redis import exceptions
from redis.asyncio import BlockingConnectionPool, Redis, RedisCluster
from redis.asyncio.connection import AbstractConnection
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from chaintree.errors import Unavailable
from chaintree.store.address import FORMS, SENTINEL_FORM, Endpoint, as_we_read_it, parse_address
from chaintree.store.failures import FAILURES
from chaintree.store.sentinel import Sentinels

Client = Redis | RedisCluster

# Commands in flight; more wait their turn. Redis runs one at a time in any case.
MAX_CONNECTIONS = 64
OLDEST_VERSION = 7
# To find a silent node's successor, a client must give up on that node before its caller does.
NODE_SHARE_OF_TIMEOUT = 0.8
SECONDS_BETWEEN_SEARCHES = 1.0
_TIMEOUTS = ("socket_timeout", "socket_connect_timeout")


class Servers:
    def __init__(self, url: str, timeout: float) -> None:
        self.client: Client | None = None  # until `connect`, and again after a Sentinel's failover
        self._url = as_we_read_it(url)
        self._node_timeout = timeout * NODE_SHARE_OF_TIMEOUT
        self._options: dict[str, Any] = {
            "protocol": 2,
            "retry": Retry(NoBackoff(), 0),
            **dict.fromkeys(_TIMEOUTS),  # the caller has one timeout for all, which costs less
            "max_connections": MAX_CONNECTIONS,
        }
        try:
            self._address, sentinels = parse_address(url)
            self._seed = self._server()
            self._seed.connection_pool.make_connection()  # type: ignore[no-untyped-call]
        except (ValueError, TypeError, exceptions.RedisError):
            raise Unavailable(
                f"the Redis address is not valid: it should be like {FORMS}, "
                "with its password percent-encoded"
            ) from None
        self._nodes: dict[Endpoint, Redis] = {}
        self._search: asyncio.Task[None] | None = None
        self._sentinels = None
        if sentinels:
            options = self._options | self._address
            self._sentinels = Sentinels(
                sentinels, options, self._node_timeout, self._leave, self._is_primary
            )
            self._options["redis_connect_func"] = _connect_to_primary

    async def close(self) -> None:
        if self._sentinels:
            await self._sentinels.close()
        if self._search:
            self._search.cancel()
            await asyncio.wait([self._search])
        if isinstance(self.client, RedisCluster):
            await self.client.aclose()
        for server in (self._seed, *self._nodes.values()):
            await server.aclose()

    async def connect(self) -> Client:
        if self._sentinels:
            return await self._connect_through(self._sentinels)
        mode = await _mode_of(self._seed)
        if mode == "sentinel":
            raise Unavailable(f"the Redis address is a Sentinel's: give it as {SENTINEL_FORM}")
        if self.client is None:
            self.client = self._cluster() if mode == "cluster" else self._seed
        return self.client

    def node(self, host: str, port: int | str) -> Redis:
        endpoint = (host, int(port))
        if endpoint not in self._nodes:
            self._nodes[endpoint] = self._server(host=host, port=int(port))
        return self._nodes[endpoint]

    async def look_again(self, error: Exception) -> None:
        """After a failure that may mean that the servers are elsewhere now."""
        if isinstance(self.client, RedisCluster):
            if not self._search or self._search.done():
                self._search = asyncio.create_task(self._search_from_seed(self.client))
        elif isinstance(error, exceptions.ReadOnlyError):
            # After a failover the same address may lead to the new primary.
            await _disconnect(self._seed, inuse_connections=False)

    async def _connect_through(self, sentinels: Sentinels) -> Client:
        while self.client is None:
            primary = await sentinels.primary()
            await _mode_of(self.node(*primary))
            if primary == await sentinels.primary():
                self.client = self.node(*primary)
        return self.client

    async def _leave(self, replaced: Endpoint) -> None:
        """Commands that wait on a replaced primary fail at once, and go to its successor."""
        self.client = None
        await _disconnect(self.node(*replaced), inuse_connections=True)

    async def _is_primary(self, endpoint: Endpoint) -> bool:
        try:
            async with asyncio.timeout(self._node_timeout):
                await check_primary(self.node(*endpoint))
        except FAILURES:
            return False
        return True

    async def _search_from_seed(self, known: RedisCluster) -> None:
        """A cluster's client asks only the nodes that it knows, and all may have moved.

        With `dynamic_startup_nodes=False` it would ask the given address first instead, and every
        failover would wait on that node if it hung.
        """
        await asyncio.sleep(SECONDS_BETWEEN_SEARCHES)
        spare = self._cluster()
        with suppress(*FAILURES):
            try:
                await spare.initialize()
                found = {node.name for node in spare.get_primaries()}
                if found.isdisjoint(node.name for node in known.get_nodes()):
                    self.client, spare = spare, known
            finally:
                await spare.aclose()

    def _cluster(self) -> RedisCluster:
        if "path" in self._address:
            raise Unavailable("Redis is a cluster, which needs a redis:// or rediss:// address")
        options = self._options | dict.fromkeys(_TIMEOUTS, self._node_timeout)
        return RedisCluster.from_url(self._url, require_full_coverage=False, **options)

    def _server(self, **address: Any) -> Redis:
        return Redis.from_pool(BlockingConnectionPool(**(self._options | self._address | address)))


async def check_primary(server: Redis) -> None:
    """Raises ReadOnlyError for a replica. It needs no right to write."""
    _check_role(await _hello(server))


async def _disconnect(server: Redis, inuse_connections: bool) -> None:
    with suppress(*FAILURES):
        await server.connection_pool.disconnect(inuse_connections)


async def _mode_of(server: Redis) -> str:
    """standalone, cluster or sentinel. Raises if the server is too old."""
    try:
        info = await server.info("server")
        version, mode = info.get("redis_version"), info.get("redis_mode", info.get("server_mode"))
    except exceptions.ResponseError:  # INFO counts as @dangerous, and HELLO is open to all
        hello = await _hello(server)
        version, mode = hello.get("version"), hello.get("mode")
    if version and int(str(version).split(".")[0]) < OLDEST_VERSION:
        raise Unavailable(f"Redis is version {version}: 7.0 or later is needed")
    return mode or "standalone"


async def _hello(server: Redis) -> dict[str, str]:
    pipeline: Any = server.pipeline(transaction=False)
    (reply,) = await pipeline.execute_command("HELLO", 2).execute(raise_on_error=False)
    return _hello_fields(reply)


def _hello_fields(reply: object) -> dict[str, str]:
    """Empty if the command was refused, as a proxy may."""
    parts = reply if isinstance(reply, list) else []
    pairs = zip(parts[::2], parts[1::2], strict=True)
    return {name.decode(): value.decode() for name, value in pairs if isinstance(value, bytes)}


def _check_role(hello: dict[str, str]) -> None:
    if hello.get("role") == "replica":
        raise exceptions.ReadOnlyError


async def _connect_to_primary(connection: AbstractConnection) -> None:
    """A Sentinel that is behind may name a replica, whose data would be stale."""
    await connection.on_connect()
    await connection.send_command("HELLO", 2)
    _check_role(_hello_fields(await connection.read_response()))
