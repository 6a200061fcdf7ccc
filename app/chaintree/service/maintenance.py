"""What a worker does in the background, for its own replicas and for any model that is due."""

import asyncio
import logging
import math
import random
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress

from chaintree.errors import DamagedModel, NewerFormat, NotFound, Unavailable
from chaintree.service.backend import Backend
from chaintree.service.checkpointing import Checkpointer
from chaintree.service.queues import Queues
from chaintree.store import lifecycle
from chaintree.store.catalog import DueModel
from chaintree.store.failures import Absent, Stale
from chaintree.store.summaries import generations

logger = logging.getLogger(__name__)

TICKS_IN_A_PERIOD = 16
MAINTAINED_AT_ONCE = 8
CHECKED_AT_ONCE = 100
# Evictions are logged at once, and then no more often than this.
REPORT_SECONDS = 60
# Seconds given to each of the work in hand and the last checkpoints. Whatever is left undone is
# in the journal.
STOP_PATIENCE = 3.0
NOTHING_IS_LOST = (
    "Nothing is lost: their latest rows are in the journal in Redis, which any worker replays, "
    "and whichever worker is running writes the checkpoints that are due."
)


class Maintenance:
    def __init__(self, backend: Backend, queues: Queues) -> None:
        self._backend = backend
        self._queues = queues
        self._checkpointer = Checkpointer(backend, queues)
        self._tick = backend.settings.checkpoint_seconds / TICKS_IN_A_PERIOD
        self._unchecked: list[str] = []
        self._troubles: dict[str, str] = {}
        self._reported_at = -math.inf

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        tasks = [
            asyncio.create_task(self._repeat("Checkpoints", self._checkpointer.save_due, 1)),
            asyncio.create_task(self._repeat("Maintenance runs", self._maintain_due, 2)),
            asyncio.create_task(self._repeat("Checks for deletions", self._free_deleted, 4)),
            asyncio.create_task(self._repeat("Reports", self._report_evicted, TICKS_IN_A_PERIOD)),
        ]
        try:
            yield
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            await self._queues.stop(STOP_PATIENCE)
            with suppress(Unavailable, TimeoutError):
                async with asyncio.timeout(STOP_PATIENCE):
                    await self._checkpointer.save_all()
            await self._queues.stop()
            await self._report_evicted(pause=0)
            self._report_left()

    async def _repeat(self, what: str, step: Callable[[], Awaitable[None]], ticks: int) -> None:
        while True:
            await asyncio.sleep(ticks * self._tick)
            try:
                await step()
            except Exception as error:
                if str(error) not in self._troubles.values():  # once for each outage
                    is_expected = isinstance(error, Unavailable)
                    logger.warning("%s are held up: %s", what, error, exc_info=not is_expected)
                self._troubles[what] = str(error)
                await asyncio.sleep(TICKS_IN_A_PERIOD / 4 * self._tick)
            else:
                self._troubles.pop(what, None)

    async def _maintain_due(self) -> None:
        again = TICKS_IN_A_PERIOD / 4 * self._tick
        while batch := await self._backend.catalog.take_due(MAINTAINED_AT_ONCE, again):
            outcomes = await asyncio.gather(*map(self._maintain, batch), return_exceptions=True)
            for outcome in outcomes:
                if outcome is not None:
                    raise outcome

    async def _maintain(self, due: DueModel) -> None:
        """See that a model is saved and cleaned up, whatever became of its writer."""
        name, catalog, connection = due.name, self._backend.catalog, self._backend.connection
        try:
            await self._backend.journal.complete_index(name)
            n, saved, is_being_written, wait = await lifecycle.clean_up(connection, name)
            checkpoint = await self._checkpointer.is_checkpoint_next(name, saved, n)
            if checkpoint or saved.needs_summary(n):
                if not is_being_written:
                    await self._checkpointer.save(name, checkpoint)
            elif saved.needs_checkpoint(n):
                # It is put off, or left to the earlier version, which a fixed wait could starve.
                wait = random.uniform(1, TICKS_IN_A_PERIOD / 2) * self._tick
                await catalog.finish(due, exists=True, wait=wait)
            else:
                await catalog.finish(due, exists=True, wait=wait)
        except Absent:
            await catalog.finish(due, exists=False)
        except (DamagedModel, NewerFormat) as error:
            logger.error("%s", error)
            await catalog.finish(due, exists=True)
        except (Stale, NotFound):
            pass  # it falls due again

    async def _free_deleted(self) -> None:
        """A deleted model's replica is never served, but would hold its memory until evicted."""
        self._unchecked = self._unchecked or self._queues.held()
        names = self._unchecked[-CHECKED_AT_ONCE:]
        del self._unchecked[-CHECKED_AT_ONCE:]
        replicas = [self._queues.replica(name) for name in names]
        found = await generations(self._backend.connection, names)
        for name, replica, generation in zip(names, replicas, found, strict=True):
            is_held = replica is not None and replica is self._queues.replica(name)
            if replica is not None and is_held and replica.cursor.generation != generation:
                logger.info("Model %s has been deleted, replaced or lost in Redis", name)
                self._queues.forget(name)

    async def _report_evicted(self, pause: float = REPORT_SECONDS) -> None:
        if self._queues.evicted_unsaved and time.monotonic() - self._reported_at >= pause:
            self._reported_at = time.monotonic()
            count, self._queues.evicted_unsaved = self._queues.evicted_unsaved, 0
            logger.warning(
                "Models evicted before their checkpoint: %d. %s A larger memory_budget_mb spares "
                "loading them again.",
                count,
                NOTHING_IS_LOST,
            )

    def _report_left(self) -> None:
        held = [self._queues.replica(name) for name in self._queues.held()]
        if left := [replica for replica in held if replica and replica.has_journal_rows]:
            logger.log(
                logging.WARNING if any(each.needs_checkpoint for each in left) else logging.INFO,
                "Models left with rows that no checkpoint holds yet: %d. %s",
                len(left),
                NOTHING_IS_LOST,
            )
