"""The rows that wait for a label: looked up, listed and dropped. `Journal.keep` adds them."""

from collections.abc import AsyncIterator, Sequence
from functools import partial

from chaintree.store import ids
from chaintree.store.connection import Connection
from chaintree.store.entries import WaitingRow, id_digest, waiting_row
from chaintree.store.failures import damaged
from chaintree.store.journal import Cursor, Journal
from chaintree.store.keys import keys_of
from chaintree.store.scripts import Script

_READ = Script.named("read_waiting")
_DROP = Script.named("drop_waiting")


class WaitingRows:
    def __init__(self, connection: Connection, journal: Journal) -> None:
        self._connection = connection
        self._journal = journal

    async def under(self, cursor: Cursor, wanted: Sequence[str]) -> dict[str, WaitingRow]:
        """Those that wait under these ids."""
        found = {}
        for start in range(0, len(wanted), ids.IDS_AT_ONCE):
            part = wanted[start : start + ids.IDS_AT_ONCE]
            for id, state in zip(part, await self._states(cursor, part), strict=True):
                if isinstance(state, bytes):
                    found[id] = row_of(cursor.name, state)
        return found

    async def is_learned(self, cursor: Cursor, id: str) -> bool:
        return await self._states(cursor, [id]) == [ids.LEARNED]

    async def pages(self, cursor: Cursor) -> AsyncIterator[dict[bytes, bytes]]:
        """Every record that waits throughout, by its id's digest, the oldest first."""
        read = partial(_READ.run, self._connection, keys_of(cursor.name).core)
        start, seen = b"", set[bytes]()
        while True:
            step = partial(read, generation=cursor.generation, start=start, count=ids.IDS_AT_ONCE)
            last, digests, records = await self._journal.indexed(cursor, step)
            page = {key: one for key, one in zip(digests, records, strict=True) if key not in seen}
            yield page
            if len(digests) < ids.IDS_AT_ONCE:
                return
            # Pages overlap, as rows may share a deadline.
            start, seen = last if page else b"(" + last, set(digests)

    async def drop(self, cursor: Cursor, digests: Sequence[bytes]) -> None:
        keys = keys_of(cursor.name).core
        await _DROP.run(self._connection, keys, generation=cursor.generation, digests=digests)

    async def _states(self, cursor: Cursor, wanted: Sequence[str]) -> list[int | bytes]:
        digests, most = b"".join(map(id_digest, wanted)), self._journal.bounds.max_ids
        step = partial(
            ids.states_of, self._connection, cursor.name, cursor.generation, digests, most
        )
        return (await self._journal.indexed(cursor, step))[1]


def row_of(name: str, record: bytes | None) -> WaitingRow:
    try:
        return waiting_row(record or b"")
    except ValueError:
        raise damaged(name, f"{keys_of(name).waiting} has been altered") from None
