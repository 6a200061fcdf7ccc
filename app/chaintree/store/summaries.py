"""Models' summaries: what can be known of many at once, without loading any."""

import time
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import orjson

from chaintree.learn.reports import Summary
from chaintree.store import versions
from chaintree.store.connection import Argument, Connection
from chaintree.store.journal import Cursor
from chaintree.store.keys import keys_of
from chaintree.store.scripts import Script

_SUMMARIZE = Script.named("summarize")

_COUNTS = ("n", "lost_writes", "checkpoint_due", "node_fields", "series_fields", "forgets")
_FIELDS = (*versions.FIELDS, *_COUNTS, "summary", "checkpoint_fault")
# What every version's summary has.
_FIGURES = {"n", "learner", "loss_name", "loss", "recent", "regret", "nodes", "time"}
DAMAGED = "it is damaged in Redis"
NEWER = "a newer version of chaintree wrote it"


class StoredSummary(NamedTuple):
    summary: Summary | None = None  # a few seconds old; an earlier version's may lack figures
    problem: str | None = None
    n: int = 0
    journal_rows: int = 0  # since its checkpoint
    lost_writes: int = 0
    overdue_rows: int = 0  # learned since a checkpoint fell due
    parts: tuple[str, ...] = ()  # those that its checkpoint has
    checkpoint_fault: str | None = None  # why its last checkpoint was not written


async def write_summary(connection: Connection, cursor: Cursor, summary: Summary) -> None:
    keys = keys_of(cursor.name).core
    await _SUMMARIZE.run(connection, keys, **cursor.for_script(), summary=orjson.dumps(summary))


async def read_summaries(
    connection: Connection, names: Sequence[str]
) -> list[StoredSummary | None]:
    """None for a name that has no header."""
    found = await _headers(connection, names)
    if suspects := await _lacking_keys(connection, found):
        # Each may only have been deleted or made anew between the two round trips.
        found |= (again := await _headers(connection, suspects))
        found |= dict.fromkeys(
            await _lacking_keys(connection, again), StoredSummary(problem=DAMAGED)
        )
    return [found[name] for name in names]


async def generations(connection: Connection, names: Sequence[str]) -> list[str | None]:
    commands = [("HGET", keys_of(name).model, "generation") for name in names]
    replies = await connection.pipeline(commands)
    return [reply.decode("latin-1") if isinstance(reply, bytes) else None for reply in replies]


async def backlogs(connection: Connection, names: Sequence[str]) -> list[tuple[int, int]]:
    """For each model, the entries in its journal and the rows that wait for a label."""
    commands: list[Sequence[Argument]] = []
    for keys in map(keys_of, names):
        commands += [("XLEN", keys.journal), ("ZCOUNT", keys.deadlines, time.time(), "(inf")]
    counts = [n if isinstance(n, int) else 0 for n in await connection.pipeline(commands)]
    return list(zip(counts[::2], counts[1::2], strict=True))


async def _headers(connection: Connection, names: Sequence[str]) -> dict[str, StoredSummary | None]:
    commands = [("HMGET", keys_of(name).model, *_FIELDS) for name in names]
    return dict(zip(names, map(_parsed, await connection.pipeline(commands)), strict=True))


async def _lacking_keys(
    connection: Connection, found: Mapping[str, StoredSummary | None]
) -> list[str]:
    needed = {}
    for name, each in found.items():
        if each and not each.problem:
            keys = keys_of(name)
            needed[name] = (*keys.core, *(getattr(keys, part) for part in each.parts))
    counts = await connection.count_existing(list(needed.values()))
    return [name for name, count in zip(needed, counts, strict=True) if count < len(needed[name])]


def _parsed(reply: Any) -> StoredSummary | None:
    if not isinstance(reply, list):
        return StoredSummary(problem=DAMAGED)
    header = {field: value for field, value in zip(_FIELDS, reply, strict=True) if value}
    if not header:
        return None
    try:
        if versions.is_newer(header):
            return StoredSummary(problem=NEWER)
        summary = orjson.loads(header["summary"])
        if summary.keys() >= _FIGURES:
            return _with_counts(summary, header)
    except (KeyError, ValueError, AttributeError):
        pass
    return StoredSummary(problem=DAMAGED)


def _with_counts(summary: Summary, header: Mapping[str, bytes]) -> StoredSummary:
    n, checkpoint_n = int(header["n"]), versions.checkpoint_rows(header)
    due = max(int(header.get("checkpoint_due", 0)), checkpoint_n + 1)
    fields = {
        "state": 1,
        "nodes": header.get("node_fields", 1),
        "series": header.get("series_fields", 0),
    }
    parts = tuple(part for part, count in fields.items() if checkpoint_n and int(count))
    return StoredSummary(
        summary,
        n=n - int(header.get("forgets", 0)),
        journal_rows=n - checkpoint_n,
        lost_writes=int(header["lost_writes"]),
        overdue_rows=max(n - due + 1, 0),
        parts=parts,
        checkpoint_fault=header.get("checkpoint_fault", b"").decode(errors="replace") or None,
    )
