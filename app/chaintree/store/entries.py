"""The bytes of the journal's entries and of the rows that wait for a label."""

import hashlib
import math
import struct
import zlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, Self

import orjson

from chaintree.learn.observation import Entry, Observation, Row

# What a row is to the append script, and what the script can make of it.
PLAIN, WITH_ID, LABEL = b"pil"
ACCEPTED, DUPLICATE, UNKNOWN, TOO_WIDE, REFUSED, MARK_MOVED = b"aduwrm"

# Among a million ids, a new one is mistaken for an old one about once in 10^18 times.
ID_DIGEST_SIZE = 10
# An entry is decoded in one go, in well under a millisecond.
ENTRY_ROWS, ENTRY_BYTES = 256, 64_000
# Encoding rows one by one would take three times as long.
PART_ROWS = 32
# A script takes some milliseconds for each megabyte that it is given.
COMPRESSED_ABOVE = 4_000_000
_ZLIB = b"\x78"  # how neither a JSON list nor a deadline begins

# The names of the one more field that an entry may have.
FACTS, FORGET = b"facts", b"forget"

# A waiting record, after the deadline that Redis puts before it: its size, the sizes of its new
# features and of what was served, and a checksum of those two and the row, which follow.
_WAITING = struct.Struct(">IIII")
_DEADLINE = struct.Struct(">d")
_DEADLINE_SIZE = _DEADLINE.size

Interval = tuple[float, float] | None
JournalRow = Sequence[Any]  # x, y, the reference, and the weight unless it is 1


class Position(NamedTuple):
    """A place in one history: the rows and forgets before it, and a hash chained through them."""

    n: int
    hash: bytes


class Extra(NamedTuple):
    """What an entry has besides rows: the facts that they need, or a forget in their place."""

    name: bytes = b""
    value: bytes = b""


class WaitingRow(NamedTuple):
    deadline: float
    x: Row
    served: bytes
    interval: Interval  # the one that its caller was given


class Part(NamedTuple):
    """Rows that are encoded at one go, and stay together in one entry."""

    rows: list[JournalRow]
    text: bytes  # their JSON, without the brackets of its list


class Chunk(NamedTuple):
    """An entry to be."""

    rows: list[JournalRow]
    digest: bytes
    text: bytes
    late: bytes


class Record(NamedTuple):
    """An entry of the journal: rows as they were sent, and which of them count."""

    after: bytes
    previous: bytes
    hash: bytes
    time: bytes
    statuses: bytes
    rows: bytes
    late: bytes  # the waiting record of each accepted row that has no x
    extra: Extra
    own: Chunk | None  # if this process has just appended it, and so need not decode it

    @property
    def end(self) -> Position:
        return Position(int(self.after) + self.statuses.count(ACCEPTED), self.hash)

    def entries(self, position: Position) -> list[Entry]:
        """What to learn. Raises ValueError unless this is the whole entry after `position`."""
        digest = self.own.digest if self.own else _sha1(self.rows)
        parts = (position.hash, self.time, self.statuses, digest, *self.extra)
        chained = _sha1(b"".join(parts))
        if (int(self.after), self.hash) != (position.n, chained):
            raise ValueError("the chain of hashes is broken")
        if self.extra.name == FORGET:
            return []
        time, late = float(self.time), _late_rows(_expanded(self.late))
        rows, entries = self.own.rows if self.own else orjson.loads(_expanded(self.rows)), []
        for status, row in zip(self.statuses, rows, strict=True):
            if status == ACCEPTED:
                x, y, reference, weight = row if len(row) > 3 else (*row, 1.0)
                x, served = (x, None) if x is not None else next(late)[1:3]
                fields = (x, math.nan if y is None else y, time, reference, served, weight)
                entries.append(tuple.__new__(Entry, fields))  # thrice as quick as Entry(...)
        return entries


def origin(generation: str, spec: bytes) -> bytes:
    """The hash that a model's chain starts from."""
    return _sha1(generation.encode() + spec)


def id_digest(id: str) -> bytes:
    return hashlib.blake2b(id.encode(), digest_size=ID_DIGEST_SIZE).digest()


class Batch:
    """One request's rows, encoded for the append script."""

    __slots__ = ("digests", "kinds", "least_format", "parts", "size")

    def __init__(self) -> None:
        self.parts: list[Part] = []
        self.kinds = bytearray()
        self.digests = bytearray()
        self.size = 0  # in bytes
        self.least_format = 1  # the earliest whose workers would read these rows rightly

    @classmethod
    def for_forget(cls, id: str | None) -> Self:
        """A forget takes the place of one row."""
        batch = cls()
        batch.add([Observation(x={}, y=0.0, id=id)])
        return batch

    def add(self, observations: Iterable[Observation]) -> None:
        rows: list[JournalRow] = []
        for observation in observations:
            x, y, id = observation.x, observation.y, observation.id
            if observation.weight == 1:  # as format 1 has it
                rows.append((x, y, observation.reference))
            else:
                rows.append((x, y, observation.reference, observation.weight))
                self.least_format = max(self.least_format, 2)
            if y is None:
                self.least_format = 3
            if id is None:
                self.kinds.append(PLAIN)
            else:
                self.kinds.append(LABEL if x is None else WITH_ID)
                self.digests += id_digest(id)
        for start in range(0, len(rows), PART_ROWS):
            self._encode(rows[start : start + PART_ROWS])

    def _encode(self, rows: list[JournalRow]) -> None:
        text = orjson.dumps(rows)[1:-1]
        if len(text) > ENTRY_BYTES and len(rows) > 1:
            size = max(1, len(rows) * ENTRY_BYTES // len(text))
            for start in range(0, len(rows), size):
                self._encode(rows[start : start + size])
        else:
            self.parts.append(Part(rows, text))
            self.size += len(text)


def chunks(parts: Iterable[Part], late: list[bytes], size: int) -> Iterator[Chunk]:
    """`size` is the bytes in all. `late` is empty, or has a record or nothing for each row."""
    first = 0
    for rows, texts in _in_entries(parts):
        joined, records = b"[%b]" % b",".join(texts), b"".join(late[first : first + len(rows)])
        if size > COMPRESSED_ABOVE:
            joined, records = zlib.compress(joined, 1), records and zlib.compress(records, 1)
        yield Chunk(rows, _sha1(joined), joined, records)
        first += len(rows)


def _in_entries(parts: Iterable[Part]) -> Iterator[tuple[list[JournalRow], list[bytes]]]:
    rows: list[JournalRow] = []
    texts: list[bytes] = []
    size = 0
    for part in parts:
        if rows and (
            len(rows) + len(part.rows) > ENTRY_ROWS or size + len(part.text) > ENTRY_BYTES
        ):
            yield rows, texts
            rows, texts, size = [], [], 0
        rows += part.rows
        texts.append(part.text)
        size += len(part.text)
    if rows:
        yield rows, texts


def waiting_record(
    x: Row, served: bytes, new_features: Iterable[str], interval: Interval = None
) -> bytes:
    names = sorted(new_features)
    listed = orjson.dumps(names) if names else b""
    body = listed + served + orjson.dumps(x if interval is None else (x, *interval))
    size = _WAITING.size + len(body)
    return _WAITING.pack(size, len(listed), len(served), zlib.crc32(body)) + body


def with_deadline(record: bytes, deadline: float) -> bytes:
    """As Redis holds it."""
    return _DEADLINE.pack(deadline) + record


def waiting_row(record: bytes) -> WaitingRow:
    """Of a record with its deadline. Raises ValueError if it is not whole."""
    return next(_late_rows(record))


def features_awaited(record: bytes) -> list[str]:
    """The features of a waiting row that its model did not have when it was served."""
    _, listed, _, _ = _WAITING.unpack_from(record, _DEADLINE_SIZE)
    start = _DEADLINE_SIZE + _WAITING.size
    return orjson.loads(record[start : start + listed]) if listed else []


def _expanded(data: bytes) -> bytes:
    try:
        return zlib.decompress(data) if data.startswith(_ZLIB) else data
    except zlib.error:
        raise ValueError("it cannot be decompressed") from None


def _late_rows(records: bytes) -> Iterator[WaitingRow]:
    end = 0
    while True:
        start = end + _DEADLINE_SIZE
        if start + _WAITING.size > len(records):
            raise ValueError("a late label lacks its row")
        size, listed, served, checksum = _WAITING.unpack_from(records, start)
        end = start + size
        body = records[start + _WAITING.size : end]
        if zlib.crc32(body) != checksum:
            raise ValueError("a late label's row has been altered")
        (deadline,) = _DEADLINE.unpack_from(records, start - _DEADLINE_SIZE)
        kept, said = orjson.loads(body[listed + served :]), body[listed : listed + served]
        if isinstance(kept, list):
            x, low, high = kept
            yield WaitingRow(deadline, x, said, (low, high))
        else:
            yield WaitingRow(deadline, kept, said, None)


def _sha1(data: bytes) -> bytes:
    """The one hash that Lua has. It tells histories apart, and guards against no adversary."""
    return hashlib.sha1(data, usedforsecurity=False).hexdigest().encode()
