"""Follows the primary that Redis Sentinel names.

redis-py asks one Sentinel, and only when it reconnects. It would go on writing to a replaced
primary that is still up, and wait on one that hangs. So every Sentinel is polled here.
"""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any, NamedTuple

from redis import exceptions
from redis.asyncio import ConnectionPool, Redis

from chaintree.errors import Unavailable
from chaintree.store.address import Endpoint, SentinelAddress
from chaintree.store.failures import FAILURES, explained

logger = logging.getLogger(__name__)

POLL_SECONDS = 0.25
# At the start, the first Sentinel to answer may be behind, so the others are waited for so long.
FIRST_WAIT_SECONDS = 0.5
_CREDENTIALS = ("username", "password")


class _Answer(NamedTuple):
    epoch: int  # rises with each failover, so a Sentinel that is behind is overruled
    primary: Endpoint


class Sentinels:
    """Polls from first use. `on_switch` is given each primary that has been replaced.

    Only commands that Sentinel's documented ACL for clients allows are needed.
    """

    def __init__(
        self,
        address: SentinelAddress,
        options: dict[str, Any],
        timeout: float,
        on_switch: Callable[[Endpoint], Awaitable[None]],
        is_primary: Callable[[Endpoint], Awaitable[bool]],
    ) -> None:
        self._address = address
        self._timeout = timeout
        self._on_switch = on_switch
        self._is_primary = is_primary
        self._options = {k: v for k, v in options.items() if k not in (*_CREDENTIALS, "db")}
        self._options["driver_info"] = None  # or redis-py sends CLIENT SETINFO
        # Sentinels often have no password, or else that of the servers.
        shared = {k: v for k, v in options.items() if k in _CREDENTIALS}
        self._logins = [address.credentials] if address.credentials else [{}, shared]
        self._answers: dict[Endpoint, _Answer] = {}  # each one's last, though it be away now
        self._problems: dict[Endpoint, str] = {}  # of those whose last poll failed
        self._followed: _Answer | None = None
        self._deciding = asyncio.Lock()
        self._began = 0.0
        self._has_heard = asyncio.Event()
        self._polls: list[asyncio.Task[None]] = []

    async def close(self) -> None:
        polls, self._polls = self._polls, []
        for poll in polls:
            poll.cancel()
        await asyncio.gather(*polls, return_exceptions=True)

    async def primary(self) -> Endpoint:
        """While no Sentinel answers, the last one that was named."""
        if not self._polls:
            self._began = time.monotonic()
            self._polls = [asyncio.create_task(self._poll(one)) for one in self._address.endpoints]
        await self._has_heard.wait()
        if self._followed is None:
            found = (f"{host}:{port} {why}" for (host, port), why in sorted(self._problems.items()))
            raise Unavailable("no Sentinel names the Redis primary: " + "; ".join(found))
        return self._followed.primary

    async def _poll(self, sentinel: Endpoint) -> None:
        options: dict[str, Any] = self._options | {"host": sentinel[0], "port": sentinel[1]}
        clients = [Redis.from_pool(ConnectionPool(**options | login)) for login in self._logins]
        try:
            while self._polls:  # as well as the cancellation, which redis-py can swallow
                try:
                    async with asyncio.timeout(self._timeout):
                        self._answers[sentinel] = await self._ask_with_any(clients)
                    self._problems.pop(sentinel, None)
                except (*FAILURES, Unavailable) as error:
                    self._problems[sentinel] = _problem(error)
                if not self._deciding.locked():
                    async with self._deciding:
                        await self._decide()
                await asyncio.sleep(POLL_SECONDS)
        finally:
            for client in clients:
                await client.aclose()

    async def _ask_with_any(self, clients: list[Redis]) -> _Answer:
        try:
            return await self._ask(clients[0])
        except (exceptions.AuthenticationError, exceptions.NoPermissionError):
            clients.reverse()
            return await self._ask(clients[0])

    async def _ask(self, client: Any) -> _Answer:
        master = self._address.master
        try:
            state = await client.execute_command("SENTINEL", "MASTER", master)
        except exceptions.ResponseError as error:
            if "No such master" in str(error):
                raise Unavailable(await _what_it_monitors(client, master)) from None
            raise
        epoch = int(dict(zip(state[::2], state[1::2], strict=True))[b"config-epoch"])
        # In mid-failover this has the new address, while the state has only the new epoch.
        named = await client.execute_command("SENTINEL", "GET-MASTER-ADDR-BY-NAME", master)
        if not named:
            raise Unavailable(f"no longer monitors {master}")
        return _Answer(epoch, (named[0].decode(), int(named[1])))

    async def _decide(self) -> None:
        if not self._has_heard.is_set():
            is_late = time.monotonic() - self._began >= FIRST_WAIT_SECONDS
            heard = len(self._answers.keys() | self._problems.keys())
            if heard < len(self._address.endpoints) and not (is_late and self._answers):
                return
            self._has_heard.set()
        if not self._answers:
            return
        if (old := self._followed) is None:
            self._followed = max(self._answers.values())
        elif new := await self._successor_of(old):
            self._followed = new
            if new.primary != old.primary:
                logger.warning("Sentinel names a new Redis primary, %s:%d.", *new.primary)
                await self._on_switch(old.primary)

    async def _successor_of(self, old: _Answer) -> _Answer | None:
        """A Sentinel's silence takes back nothing that it has said."""
        epoch = max(answer.epoch for answer in self._answers.values())
        latest = {one: answer for one, answer in self._answers.items() if answer.epoch == epoch}
        if epoch > old.epoch or (epoch == old.epoch and old not in latest.values()):
            return max(latest.values())
        # Sentinels that are set up anew count from 0 again. So may one that has merely lost its
        # file, and they are believed only once the primary that they replace is gone.
        rivals = [
            answer
            for sentinel, answer in latest.items()
            if answer.primary != old.primary and sentinel not in self._problems
        ]
        return max(rivals) if rivals and not await self._is_primary(old.primary) else None


async def _what_it_monitors(client: Any, master: str) -> str:
    with suppress(exceptions.NoPermissionError):
        names = await client.sentinel_masters()
        return f"monitors {', '.join(sorted(names)) or 'nothing'}, not {master}"
    return f"does not monitor {master}"


def _problem(error: Exception) -> str:
    if isinstance(error, Unavailable):
        return str(error)
    if isinstance(error, exceptions.NoPermissionError):
        return "does not permit SENTINEL MASTER and SENTINEL GET-MASTER-ADDR-BY-NAME"
    if isinstance(error, exceptions.AuthenticationError):
        return "refused the password, or needs one (add ?sentinel_password=PASSWORD)"
    if "unknown command" in str(error):
        return "is not a Sentinel (for a server, use redis://)"
    return str(explained(error)).removeprefix("Redis's ").removeprefix("Redis ")
