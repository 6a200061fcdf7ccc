"""Appending to a model's journal and reading it."""

import asyncio
import itertools
import secrets
from collections.abc import Awaitable, Callable, Collection, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple, TypeVar

import orjson

from chaintree.errors import ChaintreeError
from chaintree.learn.snapshot import FORMAT_VERSION
from chaintree.store import ids
from chaintree.store.connection import Connection
from chaintree.store.entries import (
    ACCEPTED,
    FACTS,
    FORGET,
    ID_DIGEST_SIZE,
    REFUSED,
    UNKNOWN,
    Batch,
    Chunk,
    Extra,
    Position,
    Record,
    chunks,
)
from chaintree.store.failures import Outrun, Stale, Unindexed, damaged
from chaintree.store.keys import keys_of
from chaintree.store.lifecycle import CHECKPOINT_BYTES_PER_ROW, Saved
from chaintree.store.marks import Move, for_script
from chaintree.store.scripts import Script, in_groups

T = TypeVar("T")

_APPEND = Script.named("append", CHECKPOINT_BYTES_PER_ROW=CHECKPOINT_BYTES_PER_ROW)
_CATCH_UP = Script.named("catch_up")
_COUNT_IDS = Script.named("count_ids")
_KEEP = Script.named("keep")

_MOST_DIGEST_BYTES = ids.MOST_IN_ONE_SCRIPT * ID_DIGEST_SIZE
# A large batch that other workers' ids outrun this often is decided by one slow script instead.
LARGE_ATTEMPTS = 4
# An entry's names and values, without its extra field.
_ENTRY_PARTS = 14


class Bounds(NamedTuple):
    max_features: int
    max_ids: int
    id_ttl: float
    max_waiting_rows: int
    max_waiting_bytes: int


class Cursor(NamedTuple):
    """Where a replica stands. Every script verifies it."""

    name: str
    generation: str
    base: str  # see store/versions.py
    position: Position

    def for_script(self) -> dict[str, Any]:
        n, hash = self.position
        return {"generation": self.generation, "base": self.base, "n": n, "hash": hash}


class Request(NamedTuple):
    """Rows that are accepted or refused together."""

    batch: Batch
    features: Collection[str]  # those of its rows that the caller's replica has not seen
    move: Move | None
    skips_unknown: bool = False
    facts: str | None = None  # a request with these is appended by itself


class Tail(NamedTuple):
    """The model as it stands, and the first of the entries that the caller lacks."""

    head: Position
    saved: Saved
    labels_waiting: int
    lost_writes: int
    records: list[Record]


class Receipt(NamedTuple):
    start: int  # the position before these rows
    forgets: int  # how much of that is not rows
    statuses: bytes  # one for each row
    verdicts: bytes  # one for each request


class Journal:
    """One process's access to the journals. It must not append to one model twice at once."""

    def __init__(self, connection: Connection, bounds: Bounds) -> None:
        self._connection = connection
        self.bounds = bounds
        self._writer = secrets.token_hex(8)
        self._sequence = itertools.count(1)

    async def read(self, cursor: Cursor) -> Tail:
        keys = keys_of(cursor.name).core
        reply = await _CATCH_UP.run(self._connection, keys, **cursor.for_script())
        return _tail(cursor.name, reply)

    async def append(self, cursor: Cursor, requests: Sequence[Request]) -> tuple[Receipt, Tail]:
        if len(requests) == 1 and len(requests[0].batch.digests) > _MOST_DIGEST_BYTES:
            for _ in range(LARGE_ATTEMPTS):
                with suppress(Outrun):
                    receipt, tail = await self.indexed(
                        cursor, lambda: self._append_large(cursor, requests[0])
                    )
                    lacks_rows = UNKNOWN in receipt.statuses and not requests[0].skips_unknown
                    if receipt.verdicts[0] != REFUSED or lacks_rows:
                        return receipt, tail
                    break  # for too many features, and only one script can tell in which rows
        return await self.indexed(cursor, lambda: self._append(cursor, requests))

    async def forget(self, cursor: Cursor, query: bytes, id: str | None) -> tuple[Receipt, Tail]:
        request, extra = Request(Batch.for_forget(id), (), None), Extra(FORGET, query)
        return await self.indexed(cursor, lambda: self._append(cursor, [request], extra=extra))

    async def count_ids(self, cursor: Cursor) -> tuple[int, int, Tail]:
        """The ids ever learned up to the tail's head, and the time by Redis's clock."""
        keys = keys_of(cursor.name).core
        count, now, tail = await self.indexed(
            cursor, lambda: _COUNT_IDS.run(self._connection, keys, **cursor.for_script())
        )
        return count, now, _tail(cursor.name, tail)

    async def keep(self, cursor: Cursor, ttl: float, rows: Sequence[tuple[bytes, bytes]]) -> None:
        """Make records wait for their labels, by their ids' digests. An id's first is kept."""

        async def send(group: list[tuple[bytes, bytes]]) -> None:
            digests, records = zip(*group, strict=True)
            await _KEEP.run(
                self._connection,
                keys_of(cursor.name).core,
                durable=True,
                generation=cursor.generation,
                base=cursor.base,
                ttl=ttl,
                max_ids=self.bounds.max_ids,
                max_rows=self.bounds.max_waiting_rows,
                max_bytes=self.bounds.max_waiting_bytes,
                joined_digests=b"".join(digests),
                given=records,
            )

        for group in in_groups(rows):
            await self.indexed(cursor, partial(send, group))

    async def complete_index(self, name: str) -> None:
        await ids.complete_index(self._connection, name, self.bounds.max_ids, self.bounds.id_ttl)

    async def indexed(self, cursor: Cursor, step: Callable[[], Awaitable[T]]) -> T:
        """A step that needs every learned id to be in the index."""
        while True:
            try:
                return await step()
            except Unindexed:
                await self.complete_index(cursor.name)

    async def _append_large(self, cursor: Cursor, request: Request) -> tuple[Receipt, Tail]:
        found = await ids.look_up(
            self._connection, cursor.name, cursor.generation, request.batch, self.bounds.max_ids
        )
        request = request._replace(features={*request.features, *found.features})
        answer = await self._append(cursor, [request], found)
        with suppress(ChaintreeError, Stale):  # the rows are in, and another will see to their ids
            await self.complete_index(cursor.name)
        return answer

    async def _append(
        self,
        cursor: Cursor,
        requests: Sequence[Request],
        found: ids.LookedUp | None = None,
        extra: Extra = Extra(),  # noqa: B008  (a tuple)
    ) -> tuple[Receipt, Tail]:
        batches = [request.batch for request in requests]
        kinds = b"".join([each.kinds for each in ([found] if found else batches)])
        digests = b"".join([each.digests for each in ([found] if found else batches)])
        is_marked = any(request.move for request in requests)
        is_plain = not (digests or found or is_marked or any(each.features for each in requests))
        details = b"" if is_plain else self._details(requests, found)
        entries = await _chunked(batches, found.late if found else [])
        if facts := requests[0].facts:
            extra = Extra(FACTS, facts.encode())
        least_format = FORMAT_VERSION if extra.name else max(one.least_format for one in batches)
        keys = keys_of(cursor.name)
        start, forgets, letters, tail = await _APPEND.run(
            self._connection,
            keys.marked if is_marked else keys.core,
            durable=True,
            **cursor.for_script(),
            writer=self._writer,
            sequence=next(self._sequence),
            kinds=kinds,
            joined_digests=digests,
            details=details,
            least_format=least_format,
            extra_name=extra.name,
            extra=extra.value,
            chunks=[value for one in entries for value in (len(one.rows), *one[1:])],
        )
        verdicts = letters[len(kinds) :] or bytes([ACCEPTED]) * len(requests)
        return Receipt(start, forgets, letters[: len(kinds)], verdicts), _tail(
            cursor.name, tail, entries
        )

    def _details(self, requests: Sequence[Request], found: ids.LookedUp | None) -> bytes:
        listed = [
            {
                "size": len(request.batch.kinds),
                "features": list(request.features),
                "move": for_script(request.move),
                "skips_unknown": request.skips_unknown,
            }
            for request in requests
        ]
        as_of = found is not None and found.as_of
        return orjson.dumps({"requests": listed, "as_of": as_of, **self.bounds._asdict()})


async def _chunked(batches: Sequence[Batch], late: list[bytes]) -> list[Chunk]:
    parts = [part for batch in batches for part in batch.parts]
    size = sum(batch.size for batch in batches) + sum(map(len, late))
    made: list[Chunk] = []
    for chunk in chunks(parts, late, size):
        if made:
            await asyncio.sleep(0)
        made.append(chunk)
    return made


def _tail(name: str, reply: list[Any], sent: Sequence[Chunk] = ()) -> Tail:
    n, hash, labels_waiting, lost_writes, entries, saved = reply
    records, own = [], {chunk.text: chunk for chunk in sent}
    for fields in entries:
        if len(fields) - _ENTRY_PARTS not in (0, 2) or not fields[1].isdigit():
            raise damaged(name, "its journal has a foreign entry")
        *first, rows, late = fields[1:_ENTRY_PARTS:2]
        extra = Extra(*fields[_ENTRY_PARTS:])
        records.append(Record._make([*first, rows, late, extra, own.get(rows) if own else None]))
    return Tail(Position(n, hash), Saved.of(saved), labels_waiting, lost_writes, records)
