"""A model's learned ids as one array, for an export, and as fields again, for an import.

`lua/ids.lua` has the layout of the fields.
"""

import asyncio
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chaintree.store.connection import Connection
from chaintree.store.entries import ID_DIGEST_SIZE
from chaintree.store.failures import damaged
from chaintree.store.journal import Cursor
from chaintree.store.keys import keys_of
from chaintree.store.scripts import COMMAND_FIELDS, Script

_READ = Script.named("read_ids")

LEARNED_ID = np.dtype([("digest", "u1", (ID_DIGEST_SIZE,)), ("expiry", "<u4")])
_BUCKET = 2
# The ordinal has five bytes.
_RECORD = np.dtype(
    [("rest", "u1", (ID_DIGEST_SIZE - _BUCKET,)), ("high", "u1"), ("low", ">u4"), ("expiry", ">u4")]
)


async def read(connection: Connection, cursor: Cursor, ordinals: range, now: int) -> NDArray[Any]:
    """Those that are still remembered, in the order in which they were learned."""
    keys, fields = keys_of(cursor.name), dict[bytes, bytes]()
    place, fewest = b"0", 2 ** (8 * _BUCKET)
    while True:
        total, place, flat = await _READ.run(
            connection, keys.core, generation=cursor.generation, cursor=place, count=COMMAND_FIELDS
        )
        pairs = zip(flat[::2], flat[1::2], strict=True)
        fields.update((bucket, run) for bucket, run in pairs if len(bucket) == _BUCKET)
        # A scan that a restart or a failover cut in two ends with fields unseen, and begins again.
        fewest = min(fewest, total)
        if place == b"0" and len(fields) >= fewest:
            break
    if any(len(run) % _RECORD.itemsize for run in fields.values()):
        raise damaged(cursor.name, f"{keys.ids} has been altered")
    return await asyncio.to_thread(_in_order, fields, ordinals, now)


def as_fields(learned: NDArray[Any]) -> dict[bytes, bytes]:
    """With ordinals from 1."""
    records = np.zeros(len(learned), _RECORD)
    records["rest"], records["expiry"] = learned["digest"][:, _BUCKET:], learned["expiry"]
    records["low"] = np.arange(1, len(learned) + 1)
    buckets = np.ascontiguousarray(learned["digest"][:, :_BUCKET]).view(">u2").reshape(-1)
    packed = records[np.argsort(buckets, kind="stable")].tobytes()
    names, counts = np.unique(buckets, return_counts=True)
    ends = pairwise([0, *(np.cumsum(counts) * _RECORD.itemsize).tolist()])
    return {
        name.to_bytes(_BUCKET): packed[start:end]
        for name, (start, end) in zip(names.tolist(), ends, strict=True)
    }


def _in_order(fields: dict[bytes, bytes], wanted: range, now: int) -> NDArray[Any]:
    records = np.frombuffer(b"".join(fields.values()), _RECORD)
    buckets = np.frombuffer(b"".join(fields), np.uint8).reshape(-1, _BUCKET)
    counts = np.array([len(run) // _RECORD.itemsize for run in fields.values()], np.int64)
    learned = np.zeros(len(records), LEARNED_ID)
    learned["digest"] = np.hstack([buckets.repeat(counts, axis=0), records["rest"]])
    learned["expiry"] = records["expiry"]
    ordinals = records["high"].astype(np.int64) << 32 | records["low"]
    is_kept = (ordinals >= wanted.start) & (ordinals < wanted.stop) & (records["expiry"] > now)
    kept: NDArray[Any] = learned[is_kept][np.argsort(ordinals[is_kept])]
    return kept
