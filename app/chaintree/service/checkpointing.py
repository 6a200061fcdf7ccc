"""When and how this worker saves its models.

Within seconds of an update, a model gets a new summary, which is small. It gets a new checkpoint
instead once its journal has grown in proportion to the last one. A checkpoint is loaded before it
is written, and one that fails is tried again after a pause that doubles.
"""

import asyncio
import logging
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple, TypeVar

from chaintree.errors import ChaintreeError, DamagedModel, NewerFormat, NotFound, Unavailable
from chaintree.learn.model import Model
from chaintree.learn.pieces import Pieces, from_pieces_apart, to_pieces
from chaintree.learn.reports import Summary
from chaintree.learn.snapshot import Snapshot
from chaintree.service import heap
from chaintree.service.backend import Backend
from chaintree.service.queues import Queues
from chaintree.service.replica import Replica
from chaintree.service.spool import Spool
from chaintree.store.checkpoints import CheckpointWriter, checkpoint_writer, note_fault
from chaintree.store.failures import Full, Stale
from chaintree.store.journal import Cursor
from chaintree.store.lifecycle import RESTING_ROWS, Saved
from chaintree.store.summaries import write_summary

T = TypeVar("T")
logger = logging.getLogger(__name__)

SHARE_OF_TIME = 0.1
# Writing pieces out costs about as much as making them, and the round trips cost this besides.
FIXED_COST = 0.001
# However many models share the worker's time, none waits longer than this many checkpoint periods.
LONGEST_WAIT = 8
# Under load, the journal keeps this many seconds behind a checkpoint, for other workers to follow.
BUSY_SECONDS = 1.0
WRITES_AT_ONCE = 4
# After a checkpoint has failed, the pause begins at one period and grows to this many.
LONGEST_PAUSE = 15
UNLOADABLE = "it would not load: "


class NotWritten(ChaintreeError):
    """A checkpoint failed in a way that would cost as much the next time."""

    def __init__(self, cursor: Cursor, why: str) -> None:
        super().__init__(why)
        self.cursor = cursor


class Copy(NamedTuple):
    replica: Replica
    cursor: Cursor
    snapshot: Snapshot
    series: Spool
    summary: Summary
    kept_rows: int


class Checkpointer:
    def __init__(self, backend: Backend, queues: Queues) -> None:
        self._backend = backend
        self._queues = queues
        self._period = backend.settings.checkpoint_seconds
        self._writing: set[str] = set()
        self._unnoted: dict[str, tuple[Cursor, str]] = {}  # faults that Redis has yet to hear of
        self._paid_until = 0.0  # when the time spent so far will have been a tenth of all

    async def save_due(self) -> None:
        unsaved = sorted(self._queues.unsaved.values(), key=lambda replica: replica.unsaved_since)
        await self._save_each(replica for replica in unsaved if self._is_due(replica))

    async def save_all(self) -> None:
        await self._save_each(list(self._queues.unsaved.values()))

    async def is_checkpoint_next(self, name: str, saved: Saved, n: int) -> bool:
        """A checkpoint upgrades an outdated model, so it waits for the earlier version to stop."""
        if name in self._unnoted:
            await self._note_fault(name)
            return False
        if saved.is_paused or not saved.needs_checkpoint(n):
            return False
        return not saved.is_outdated or await self._backend.is_only_version()

    async def save(self, name: str, checkpoint: bool) -> None:
        """Write a model's checkpoint or only its summary, unless that is being done already.

        A model that is loaded only for this does not stay in memory.
        """
        if name in self._writing:
            return
        self._writing.add(name)
        was_held = self._queues.replica(name) is not None
        try:
            await (self._write_checkpoint(name) if checkpoint else self._write_summary(name))
            if checkpoint and (replica := self._queues.replica(name)):
                await heap.release_after(replica.nbytes)
        finally:
            self._writing.remove(name)
            if not was_held:
                self._queues.forget(name)

    async def _write_summary(self, name: str) -> None:
        async def write(replica: Replica) -> None:
            if replica.saved.needs_summary(n := replica.cursor.position.n):
                summary = await self._in_thread(replica.model.summary)
                await write_summary(self._backend.connection, replica.cursor, summary)
                replica.note_saved(replica.saved._replace(summary_n=n))

        await self._queues.read(name, write)

    async def _write_checkpoint(self, name: str) -> None:
        lease = self._backend.settings.checkpoint_lease_seconds
        async with checkpoint_writer(self._backend.connection, name, lease, "checkpoint") as writer:
            try:
                await self._write_with(writer, name)
            except NotWritten as fault:
                logger.error(
                    "No checkpoint of model %s was written: %s. Its last checkpoint and its "
                    "journal are kept, and the next try comes after a pause.",
                    name,
                    fault,
                )
                self._unnoted[name] = (fault.cursor, str(fault))
                await self._note_fault(name)

    async def _write_with(self, writer: CheckpointWriter, name: str) -> None:
        held = self._queues.replica(name)
        if held is not None and held.has_journal_rows:
            with _failing_on(Full, held.cursor):
                is_ours = await writer.claim(held.cursor)
            if not is_ours:
                await self._queues.read(name, _nothing)  # to hear what the other writer has done
                return
        copy = await self._queues.read(name, self._copy)
        with _failing_on(Exception, copy.cursor, UNLOADABLE):
            pieces = await self._in_thread(lambda: _loadable_pieces(copy))
        # Any outage counts here, as a server whose disk fills up may simply end.
        with _failing_on(Unavailable, copy.cursor):
            if await writer.claim(copy.cursor):
                await writer.write(pieces)
                saved = await writer.commit(copy.cursor, copy.summary, copy.kept_rows)
                copy.replica.note_saved(saved)

    async def _note_fault(self, name: str) -> None:
        """The pause is kept in Redis, so that every worker keeps to it."""
        (cursor, fault), pauses = self._unnoted[name], (self._period, LONGEST_PAUSE * self._period)
        with suppress(Stale, DamagedModel, NewerFormat):
            saved = await note_fault(self._backend.connection, cursor, fault, *pauses)
            replica = self._queues.replica(name)
            if replica is not None and replica.cursor.generation == cursor.generation:
                replica.note_saved(saved)
            await self._backend.catalog.schedule(name)
        self._unnoted.pop(name, None)

    def _is_due(self, replica: Replica) -> bool:
        now = time.monotonic()
        waited = now - replica.unsaved_since
        if now - replica.changed_at >= self._period or waited >= LONGEST_WAIT * self._period:
            return True
        return waited >= self._period / 2 and now >= self._paid_until

    async def _save_each(self, replicas: Iterable[Replica]) -> None:
        shared = iter(replicas)
        failures: list[Unavailable] = []

        async def work() -> None:
            for replica in shared:
                try:
                    await self._save_held(replica)
                except Unavailable as error:
                    failures.append(error)
                    if len(failures) >= WRITES_AT_ONCE:
                        return

        await asyncio.gather(*(work() for _ in range(WRITES_AT_ONCE)))
        if failures:
            raise failures[0]

    async def _save_held(self, replica: Replica) -> None:
        name, unsaved = replica.cursor.name, self._queues.unsaved
        if unsaved.get(name) is not replica:
            return
        try:
            n = replica.cursor.position.n
            checkpoint = await self.is_checkpoint_next(name, replica.saved, n)
            await self.save(name, checkpoint)
            if replica.saved.is_outdated and not checkpoint:
                # The earlier version's processes write the checkpoint when they find it due.
                await self._backend.catalog.schedule(name, at_once=True)
            elif replica.is_unsaved and not replica.saved.is_paused:
                return
        except (Stale, NotFound):
            pass
        except Unavailable:
            raise
        except ChaintreeError as error:
            logger.error("No checkpoint was written: %s", error)
        # Its next round or its maintenance brings it up again, if need be.
        if unsaved.get(name) is replica:
            del unsaved[name]

    async def _copy(self, replica: Replica) -> Copy:
        now, model = time.monotonic(), replica.model
        kept_rows = RESTING_ROWS
        if now - replica.changed_at < BUSY_SECONDS:
            rows = replica.cursor.position.n - replica.saved.summary_n
            rate = rows / max(now - replica.unsaved_since, BUSY_SECONDS)
            kept_rows = max(kept_rows, round(rate * BUSY_SECONDS))
        with _failing_on(Exception, replica.cursor, UNLOADABLE):
            snapshot, series, summary = await self._in_thread(lambda: _copied(model))
        return Copy(replica, replica.cursor, snapshot, series, summary, kept_rows)

    async def _in_thread(self, work: Callable[[], T]) -> T:
        def timed() -> tuple[T, float]:
            began = time.thread_time()
            return work(), time.thread_time() - began

        result, seconds = await asyncio.to_thread(timed)
        now = time.monotonic()
        paid_until = max(self._paid_until, now) + (2 * seconds + FIXED_COST) / SHARE_OF_TIME
        self._paid_until = min(paid_until, now + LONGEST_WAIT * self._period)
        return result


def _copied(model: Model) -> tuple[Snapshot, Spool, Summary]:
    (snapshot, states), series = model.snapshot_apart(), Spool()
    keys = snapshot.header["series"]["keys"] if "series" in snapshot.header else ()
    for key, state in zip(keys, states, strict=True):
        series[key] = state
    return snapshot, series, model.summary()


def _loadable_pieces(copy: Copy) -> Pieces:
    """The very bytes that will be written go through the loader's checks."""
    pieces = to_pieces(copy.snapshot, copy.series)
    copy.snapshot.arrays.clear()  # the check makes a copy of its own
    heap.release(len(pieces.state) + copy.series.nbytes)
    Model.check(*from_pieces_apart(pieces))
    return pieces


@contextmanager
def _failing_on(kind: type[Exception], cursor: Cursor, prefix: str = "") -> Iterator[None]:
    try:
        yield
    except kind as error:
        raise NotWritten(cursor, f"{prefix}{error}") from error


async def _nothing(_: Replica) -> None:
    pass
