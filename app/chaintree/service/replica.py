"""A model in this worker's memory: a checkpoint, and as much of the journal as it has replayed."""

import asyncio
import math
import time
from collections.abc import Callable, Iterator, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple, Self, TypeVar, cast

from pydantic import ValidationError

from chaintree.errors import DamagedModel
from chaintree.learn.forget_query import ForgetQuery
from chaintree.learn.migrations.format_2 import as_made_by_format_1
from chaintree.learn.model import Model
from chaintree.learn.observation import Entry
from chaintree.learn.pieces import Pieces, from_pieces_apart
from chaintree.learn.reports import Curve
from chaintree.learn.spec import Spec
from chaintree.service import heap
from chaintree.service.backend import Backend
from chaintree.service.pacing import Slicer, give_way
from chaintree.service.spool import Spool
from chaintree.store import lifecycle
from chaintree.store.checkpoints import read_pieces
from chaintree.store.entries import FACTS, FORGET, Extra, Position, Record, origin
from chaintree.store.failures import Diverged, damaged
from chaintree.store.journal import Cursor, Tail
from chaintree.store.lifecycle import Header, Saved
from chaintree.store.versions import BLANK_FORMAT_1

T = TypeVar("T")

JOINED_BYTES = 16_000
# What a kept report is taken to weigh, for the memory budget.
REPORT_BYTES = 100_000
# A curve may be this old, and lack this share of the model's rows.
CURVE_SECONDS, CURVE_SHARE = 2.0, 0.1


class Drawn(NamedTuple):
    feature: str | None
    n: int
    time: float
    curve: Curve


class Replica:
    """Only its queue may touch the model."""

    def __init__(self, name: str, header: Header, model: Model, backend: Backend) -> None:
        self.model = model
        self.cursor = Cursor(name, header.generation, header.base, header.position)
        self.labels_waiting = self.lost_writes = 0
        n = header.position.n
        self.saved = Saved(n, n + 1, n, is_outdated=False)  # until it catches up
        self.changed_at = self.unsaved_since = time.monotonic()
        self._scheduled_at = -math.inf
        self.predicting = Slicer(backend.slice_length)
        self._learning = Slicer(backend.slice_length)
        self._backend = backend
        self._reports: dict[str, object] = {}
        self._drawn: Drawn | None = None

    @classmethod
    async def load(cls, name: str, backend: Backend) -> Self:
        """A load is many reads, and a restart or a failover between two can look like damage."""
        seen = set()
        while True:
            try:
                return await cls._load(name, backend)
            except DamagedModel as error:
                if str(error) in seen:
                    raise
                seen.add(str(error))

    @classmethod
    async def _load(cls, name: str, backend: Backend) -> Self:
        connection = backend.connection
        header = await lifecycle.read_header(connection, name)
        spec = stored_spec(name, header)
        if header.checkpoint:
            async with backend.loading:
                pieces = await read_pieces(connection, name, header, Spool())
                model = await asyncio.to_thread(_restored, name, pieces)
                del pieces
                await heap.release_after(model.nbytes)
        elif header.position.hash == origin(header.generation, header.spec):
            model = Model(spec)
            if header.base == BLANK_FORMAT_1:
                model = Model.restore(as_made_by_format_1(model.snapshot()))
        else:
            raise damaged(name, "its header has been altered")
        if (model.spec, model.n) != (spec, header.position.n - header.forgets):
            raise damaged(name, "its checkpoint does not match its header")
        replica = cls(name, header, model, backend)
        try:
            await replica.catch_up()
        except Diverged:
            if await lifecycle.read_header(connection, name) == header:
                raise damaged(name, "its journal does not follow its checkpoint") from None
            raise
        return replica

    @property
    def nbytes(self) -> int:
        return self.model.nbytes + REPORT_BYTES * (len(self._reports) + bool(self._drawn))

    @property
    def needs_checkpoint(self) -> bool:
        return self.saved.needs_checkpoint(self.cursor.position.n)

    @property
    def is_unsaved(self) -> bool:
        """Whether it needs a checkpoint or a summary, by what it last heard from Redis."""
        return self.saved.needs_summary(self.cursor.position.n) or self.needs_checkpoint

    @property
    def has_journal_rows(self) -> bool:
        """Whether it has learned rows that the checkpoint lacks."""
        return self.cursor.position.n > self.saved.checkpoint_n

    def note_saved(self, saved: Saved) -> None:
        if saved.summary_n != self.saved.summary_n:
            self.unsaved_since = time.monotonic()
        self.saved = saved

    def report(self, kind: str, make: Callable[[], T]) -> T:
        """The latest report of each kind is kept until the model next learns."""
        if kind not in self._reports:
            self._reports[kind] = make()
        return cast(T, self._reports[kind])

    def curve(self, feature: str | None) -> Curve:
        """It costs hundreds of predictions, so the last is kept over a few more rows."""
        drawn, n, now = self._drawn, self.model.n, time.monotonic()
        if drawn and drawn.feature == feature:
            is_recent = now - drawn.time < CURVE_SECONDS and n - drawn.n <= CURVE_SHARE * n
            if is_recent or n == drawn.n:
                return drawn.curve
        self._drawn = Drawn(feature, n, now, self.model.curve(feature))
        return self._drawn.curve

    async def schedule_maintenance(self) -> None:
        self._scheduled_at = await self._backend.schedule_maintenance(
            self.cursor.name, self._scheduled_at
        )

    async def catch_up(self) -> None:
        await self.follow(await self._backend.journal.read(self.cursor))

    async def follow(self, tail: Tail, wanted: range = range(0)) -> list[Any]:
        """Learn up to the tail's head. Gives what came of the wanted positions, counted from 0.

        That is a prediction for a row, and the two counts for a forget.
        """
        self.labels_waiting, self.lost_writes = tail.labels_waiting, tail.lost_writes
        self.note_saved(tail.saved)
        if tail.head == self.cursor.position:
            return []
        if not self.is_unsaved:
            self.unsaved_since = time.monotonic()
        outcomes: list[Any] = []
        for index, (extra, entries, end) in enumerate(self._decoded(await self._records_to(tail))):
            if index:
                await give_way()
            self._reports.clear()
            first, made = self.cursor.position.n, await self._replayed(extra, entries)
            outcomes += made[max(wanted.start - first, 0) : max(wanted.stop - first, 0)]
            self.cursor = self.cursor._replace(position=end)
        self.changed_at = time.monotonic()
        return outcomes

    async def _replayed(self, extra: Extra, entries: Sequence[Entry]) -> list[Any]:
        if extra.name == FORGET:
            query = ForgetQuery.model_validate_json(extra.value)
            return [await asyncio.to_thread(self.model.forget, query)]
        if extra.name == FACTS:
            self.model.adopt_facts(extra.value.decode())
        predictions = []
        async for part in self._learning.slices(entries):
            predictions += self.model.learn(part)
        return predictions

    async def _records_to(self, tail: Tail) -> list[Record]:
        # All are fetched before any is learned, as a checkpoint may trim them meanwhile.
        records = tail.records
        while (end := records[-1].end if records else self.cursor.position).n < tail.head.n:
            more = (await self._backend.journal.read(self.cursor._replace(position=end))).records
            if not more:
                raise Diverged
            records += more
        while records and records[-1].end.n > tail.head.n:
            records.pop()
        if not records or records[-1].end != tail.head:
            raise Diverged
        return records

    def _decoded(self, records: Sequence[Record]) -> Iterator[tuple[Extra, list[Entry], Position]]:
        """Small records of plain rows are joined, as each call to the model has a cost."""
        position = self.cursor.position
        entries: list[Entry] = []
        size = 0
        for record, following in zip_longest(records, records[1:]):
            try:
                entries += record.entries(position)
            except ValueError:
                raise damaged(self.cursor.name, "its journal has been altered") from None
            position, size = record.end, size + len(record.rows) + len(record.late)
            if size >= JOINED_BYTES or not following or record.extra.name or following.extra.name:
                yield record.extra, entries, position
                entries, size = [], 0


def stored_spec(name: str, header: Header) -> Spec:
    try:
        return Spec.model_validate_json(header.spec)
    except ValidationError:
        raise damaged(name, "its spec is not valid") from None


def _restored(name: str, pieces: Pieces) -> Model:
    try:
        return Model.restore(*from_pieces_apart(pieces))
    except DamagedModel as error:
        raise damaged(name, str(error)) from None
