"""Writing and reading checkpoints, a little at a time, so that no command holds Redis up."""

import asyncio
import math
import secrets
from collections.abc import AsyncIterator, Iterable, Mapping, MutableMapping
from contextlib import asynccontextmanager, suppress
from typing import Any, Literal, NamedTuple

import orjson

from chaintree.errors import ChaintreeError, Conflict
from chaintree.learn.pieces import Pieces
from chaintree.learn.reports import Summary
from chaintree.store.connection import Connection
from chaintree.store.failures import Stale, damaged
from chaintree.store.journal import Cursor
from chaintree.store.keys import keys_of
from chaintree.store.lifecycle import CHECKPOINT_BYTES_PER_ROW, Header, NewHeader, Saved
from chaintree.store.scripts import COMMAND_BYTES, COMMAND_FIELDS, Script, in_groups

_CLAIM = Script.named("claim")
_STAGE = Script.named("stage")
_RELEASE = Script.named("release")
_COMMIT = Script.named("commit")
_INSTALL = Script.named("install")
_NOTE_FAULT = Script.named("note_fault")
_READ = Script.named("read_pieces")

STATE_FIELD_BYTES = 64_000
# A replaced checkpoint stays for those who are still loading it: so long, and a millisecond more
# for every so many bytes.
GRACE_MS, GRACE_BYTES_PER_MS = 3000, 10_000
# A smaller one goes at once: starting its load again costs less than holding two copies.
GRACE_ABOVE_BYTES = 500_000
IMPORT_POLL = 0.05
# Until a page has shown how large a part's fields are.
FIRST_PAGE_FIELDS = 4


class Staged(NamedTuple):
    """The fields that were written to each part, and the rows until a next checkpoint is due."""

    state: int = 0
    nodes: int = 0
    series: int = 0
    rows_to_next: int = 1
    ids: int = 0
    waiting: int = 0


class ImportedIds(NamedTuple):
    fields: Mapping[bytes, bytes]  # of the learned ids
    learned: int
    last_expiry: int
    waiting: Mapping[bytes, bytes]  # records with their deadlines, by their ids' digests


class CheckpointWriter:
    """A checkpoint that is being written. Every step raises Stale once its lease is another's."""

    def __init__(self, connection: Connection, name: str, lease: float, kind: str) -> None:
        self._connection = connection
        self._name = name
        self._keys = keys_of(name)
        self._lease_ms = max(1, round(lease * 1000))
        self._token = f"{kind}-{secrets.token_hex(8)}"
        self._staged = Staged()
        self._grace_ms = 0
        self._is_open = False

    async def claim(self, cursor: Cursor | None = None) -> bool:
        """Take or renew the lease, unless another has it or no checkpoint is wanted now."""
        generation, n = (cursor.generation, cursor.position.n) if cursor else (None, None)
        is_ours = await self._run(_CLAIM, lease_ms=self._lease_ms, generation=generation, n=n)
        self._is_open = bool(is_ours)
        return self._is_open

    async def write(self, pieces: Pieces) -> None:
        starts = range(0, len(pieces.state), STATE_FIELD_BYTES)
        state = (
            (str(index), pieces.state[start : start + STATE_FIELD_BYTES])
            for index, start in enumerate(starts)
        )
        parts = {"state": state, "nodes": pieces.nodes.items(), "series": pieces.series.items()}
        size = sum([await self._stage(part, fields) for part, fields in parts.items()])
        rows_to_next = math.ceil(size / CHECKPOINT_BYTES_PER_ROW)
        self._staged = Staged(len(starts), len(pieces.nodes), len(pieces.series), rows_to_next)
        self._grace_ms = GRACE_MS + size // GRACE_BYTES_PER_MS if size > GRACE_ABOVE_BYTES else 0

    async def commit(self, cursor: Cursor, summary: Summary, kept_rows: int) -> Saved:
        """Make it the checkpoint, and trim the journal to `kept_rows` before it."""
        saved = await self._run(
            _COMMIT,
            staged=orjson.dumps(self._staged._asdict()),
            **cursor.for_script(),
            summary=orjson.dumps(summary),
            rows=summary["n"],
            kept_rows=kept_rows,
            grace_ms=self._grace_ms,
        )
        self._is_open = False
        return Saved.of(saved)

    async def install(
        self, pieces: Pieces, header: NewHeader, ids: ImportedIds, replace: bool
    ) -> bool:
        """Write the pieces and make them a model of their own. Gives whether the name was free."""
        while not await self.claim():
            await asyncio.sleep(IMPORT_POLL)  # another import is being written
        await self.write(pieces)
        await self._stage("ids", ids.fields.items())
        await self._stage("waiting", ids.waiting.items())
        staged = self._staged._replace(ids=len(ids.fields), waiting=len(ids.waiting))
        outcome = await self._run(
            _INSTALL,
            durable=True,
            staged=orjson.dumps(staged._asdict()),
            header=header.for_script(),
            may_replace=replace,
            ids=ids.learned,
            ids_until=ids.last_expiry,
            waiting_bytes=sum(map(len, ids.waiting.values())),
        )
        if outcome == b"exists":
            raise already_exists(self._name)
        self._is_open = False
        return bool(outcome == b"made")

    async def release(self) -> None:
        if self._is_open:
            with suppress(ChaintreeError, Stale):  # the pieces expire in any case
                await self._run(_RELEASE)

    async def _stage(self, part: str, fields: Iterable[tuple[str | bytes, bytes]]) -> int:
        """Gives the bytes written."""
        size = 0
        for group in in_groups(fields):
            flat = [item for field in group for item in field]
            await self._run(_STAGE, lease_ms=self._lease_ms, part=part, fields=flat)
            size += sum(map(len, flat))
        return size

    async def _run(self, script: Script, **arguments: Any) -> Any:
        return await script.run(self._connection, self._keys, token=self._token, **arguments)


@asynccontextmanager
async def checkpoint_writer(
    connection: Connection, name: str, lease: float, kind: Literal["checkpoint", "import"]
) -> AsyncIterator[CheckpointWriter]:
    writer = CheckpointWriter(connection, name, lease, kind)
    try:
        yield writer
    finally:
        await writer.release()


async def note_fault(
    connection: Connection, cursor: Cursor, fault: str, first_pause: float, longest_pause: float
) -> Saved:
    """Show why this checkpoint was not written, and make every worker pause before the next."""
    saved = await _NOTE_FAULT.run(
        connection,
        keys_of(cursor.name).core,
        generation=cursor.generation,
        n=cursor.position.n,
        fault=fault,
        first_pause=first_pause,
        longest_pause=longest_pause,
    )
    return Saved.of(saved)


def already_exists(name: str) -> Conflict:
    return Conflict(
        f"model {name} exists already. Ask to replace it (?replace=true, or --replace), "
        "or use another name"
    )


async def read_pieces(
    connection: Connection, name: str, header: Header, series: MutableMapping[str, bytes]
) -> Pieces:
    """One checkpoint, never two mixed. Raises Stale if it has been dropped meanwhile.

    `series` is empty, and is where they are to be put.
    """
    token, nodes, state = header.checkpoint, dict[str, bytes](), dict[str, bytes]()
    await _read_part(connection, name, token, "nodes", nodes)
    if header.series_fields:
        await _read_part(connection, name, token, "series", series)
    await _read_part(connection, name, token, "state", state)
    if len(series) != header.series_fields:
        raise damaged(name, f"{keys_of(name).series} is missing or altered")
    try:
        parts = [state[str(index)] for index in range(len(state) - 1)]
    except KeyError:
        raise damaged(name, "a part of its checkpoint is missing") from None
    return Pieces(await asyncio.to_thread(b"".join, parts), nodes, series)


async def _read_part(
    connection: Connection, name: str, token: str, part: str, fields: MutableMapping[str, bytes]
) -> None:
    keys = keys_of(name)
    current = (keys.model, keys.state, getattr(keys, part))
    old = (keys.model, keys.old_state, getattr(keys, f"old_{part}"))
    cursor, count = b"0", FIRST_PAGE_FIELDS
    while True:
        page: dict[str, Any] = {"token": token, "cursor": cursor, "count": count}
        try:
            total, cursor, flat = await _READ.run(connection, current, is_old=False, **page)
        except Stale:  # it may have become the old one
            total, cursor, flat = await _READ.run(connection, old, is_old=True, **page)
        names = [field.decode(errors="surrogateescape") for field in flat[::2]]
        fields.update(zip(names, flat[1::2], strict=True))
        if len(fields) >= total:
            return
        # A scan that a restart or a failover cut in two ends with fields unseen, and begins again.
        if size := sum(map(len, flat)):
            fitting = COMMAND_BYTES * (len(flat) // 2) // size
            count = max(1, min(fitting, 8 * count, COMMAND_FIELDS))
