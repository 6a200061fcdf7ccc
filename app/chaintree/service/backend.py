"""The store, set up as the settings say."""

import asyncio
import time
from contextlib import suppress
from dataclasses import fields

from chaintree.errors import ChaintreeError, InvalidInput
from chaintree.learn.limits import Limits
from chaintree.service.pacing import SliceLength
from chaintree.service.settings import MEGABYTE, ServiceSettings
from chaintree.store.catalog import Catalog
from chaintree.store.connection import Connection
from chaintree.store.journal import Bounds, Journal
from chaintree.store.waiting import WaitingRows

# In a cluster the catalog's node may be away while a model's is not, and must not hold it up.
CATALOG_PATIENCE = 0.25
# A model's trees take about three times their size while they are loaded.
LOADS_AT_ONCE = 4
# Another version is taken to have stopped after this many checkpoint periods with no sign of it.
# A running process gives eight signs in each.
QUIET_PERIODS = 2


class Backend:
    def __init__(self, settings: ServiceSettings) -> None:
        if settings.redis_url is None:
            raise InvalidInput("redis_url is not set: give --redis-url or CHAINTREE_REDIS_URL")
        self.settings = settings
        self.slice_length = SliceLength()
        self.loading = asyncio.Semaphore(LOADS_AT_ONCE)
        self.limits = Limits(**{each.name: getattr(settings, each.name) for each in fields(Limits)})
        self.connection = Connection(
            settings.redis_url.get_secret_value(), settings.redis_timeout, settings.wait_replicas
        )
        bounds = Bounds(
            settings.max_features,
            settings.max_ids,
            settings.id_ttl,
            settings.max_waiting_rows,
            round(settings.max_waiting_mb * MEGABYTE),
        )
        self.journal = Journal(self.connection, bounds)
        self.waiting = WaitingRows(self.connection, self.journal)
        # One scheduling covers this many seconds of writes. The maintenance comes a little
        # after the writer should itself have checkpointed the last of them.
        self._covered = settings.checkpoint_seconds / 2
        self.catalog = Catalog(self.connection, self._covered + 1.125 * settings.checkpoint_seconds)

    async def schedule_maintenance(self, name: str, last_scheduled: float) -> float:
        """Call between a write and its answer, so that a checkpoint follows if we die.

        Gives the time of the latest scheduling, to be passed in the next time.
        """
        now = time.monotonic()
        if now - last_scheduled <= self._covered:
            return last_scheduled
        with suppress(ChaintreeError, TimeoutError):
            async with asyncio.timeout(CATALOG_PATIENCE):
                await self.catalog.schedule(name)
        return now

    async def is_only_version(self) -> bool:
        """Whether no worker or consumer of another version is running, as far as can be seen."""
        quiet = await self.catalog.seconds_without_other_versions()
        return quiet >= QUIET_PERIODS * self.settings.checkpoint_seconds
