"""A model's keys from its creation to its deletion."""

import secrets
from collections.abc import Collection
from typing import Any, NamedTuple, Self

import orjson

from chaintree.learn.reports import Summary
from chaintree.learn.spec import Spec
from chaintree.store.connection import Connection
from chaintree.store.entries import Position, origin
from chaintree.store.keys import keys_of
from chaintree.store.marks import MARKS_TTL, MarkMoved, Move, for_script
from chaintree.store.scripts import Script

_CREATE = Script.named("create")
_DELETE = Script.named("delete")
_EXISTS = Script.named("exists")
_HEADER = Script.named("header")
_NOTE_LOSS = Script.named("note_loss")
_CLEAN_UP = Script.named("clean_up")

# Rows that stay in the journal behind a checkpoint, so that a replica that is a little behind
# need not reload.
RESTING_ROWS = 256
# A checkpoint is followed by the next after a row for every so many of its bytes. So this is about
# what checkpoints cost for each row, and replaying the rows takes about as long as loading it.
CHECKPOINT_BYTES_PER_ROW = 20_000


class NewHeader(NamedTuple):
    """The header of a model that is about to be made."""

    generation: str
    spec: str
    n: int
    hash: str
    summary: str
    features: list[str]

    @classmethod
    def of(cls, spec: Spec, summary: Summary, features: Collection[str]) -> Self:
        generation, text = secrets.token_hex(8), spec.model_dump_json()
        start = origin(generation, text.encode()).decode()
        figures = orjson.dumps(summary).decode()
        return cls(generation, text, summary["n"], start, figures, sorted(features))

    def for_script(self) -> bytes:
        return orjson.dumps(self._asdict())


class Header(NamedTuple):
    generation: str
    base: str  # see store/versions.py
    checkpoint: str  # its token; empty while the journal holds the model's whole life
    spec: bytes
    series_fields: int  # in the checkpoint
    position: Position  # of the checkpoint
    forgets: int  # how much of that position is not rows


class Saved(NamedTuple):
    """How far a model's checkpoint and summary have come, in rows."""

    checkpoint_n: int
    checkpoint_due: int  # the row at which the journal is long enough for another checkpoint
    summary_n: int
    is_outdated: bool
    fault: str = ""  # why the last checkpoint was not written
    is_paused: bool = False  # whether it is too soon after that to try again

    @classmethod
    def of(cls, reply: list[Any]) -> Self:
        *counts, fault, is_paused = reply
        return cls._make([*counts, fault.decode(errors="replace"), is_paused])

    def needs_checkpoint(self, n: int) -> bool:
        return n >= self.checkpoint_due and n > self.checkpoint_n

    def needs_summary(self, n: int) -> bool:
        return n > self.summary_n


class CleanedUp(NamedTuple):
    n: int
    saved: Saved
    is_being_written: bool
    wait: float | None  # seconds until there is more to free


async def create(connection: Connection, name: str, header: NewHeader, move: Move | None) -> bool:
    """Whether the model was made. It is not, if a mark that the caller means to move has moved."""
    outcome = await _CREATE.run(
        connection,
        keys_of(name),
        durable=True,
        header=header.for_script(),
        move=orjson.dumps(for_script(move)),
    )
    if outcome == b"moved":
        raise MarkMoved
    return bool(outcome == b"made")


async def delete(connection: Connection, name: str) -> bool:
    return bool(await _DELETE.run(connection, keys_of(name), durable=True, marks_ttl=MARKS_TTL))


async def exists(connection: Connection, name: str) -> bool:
    """Whether any of the model is there, whole or not."""
    return any(await connection.pipeline([("EXISTS", key) for key in keys_of(name).core]))


async def exists_durably(connection: Connection, name: str) -> bool:
    """As `exists`, once the replicas that `wait_replicas` asks for agree."""
    return bool(await _EXISTS.run(connection, keys_of(name).core, durable=True))


async def read_header(connection: Connection, name: str, durable: bool = False) -> Header:
    *names, spec, series_fields, n, hash, forgets = await _HEADER.run(
        connection, keys_of(name).core, durable
    )
    generation, base, checkpoint = (text.decode(errors="replace") for text in names)
    return Header(generation, base, checkpoint, spec, series_fields, Position(n, hash), forgets)


async def note_loss(connection: Connection, name: str, position: Position) -> None:
    """Count that Redis has lost the history that led to `position`."""
    await _NOTE_LOSS.run(connection, keys_of(name).core, finding=position.hash)


async def clean_up(connection: Connection, name: str) -> CleanedUp:
    n, saved, writers, wait = await _CLEAN_UP.run(connection, keys_of(name), kept_rows=RESTING_ROWS)
    return CleanedUp(n, Saved.of(saved), writers > 0, None if wait < 0 else wait)
