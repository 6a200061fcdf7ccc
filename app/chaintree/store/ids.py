"""The ids of a batch that is too large for one script to look up and file in good time.

They are looked up beforehand, a few at a time. The append checks that no id has been learned since,
and leaves the new ones unindexed, in one piece. Whoever next needs the index completes it first.
"""

from typing import Any, NamedTuple

from chaintree.store.connection import Connection
from chaintree.store.entries import (
    DUPLICATE,
    ID_DIGEST_SIZE,
    LABEL,
    PLAIN,
    UNKNOWN,
    Batch,
    features_awaited,
)
from chaintree.store.keys import keys_of
from chaintree.store.scripts import Script

_LOOK_UP = Script.named("look_up")
_INDEX = Script.named("index")

# An id costs Redis 10 to 25 microseconds.
MOST_IN_ONE_SCRIPT, IDS_AT_ONCE = 1000, 256
LEARNED = 1


class LookedUp(NamedTuple):
    kinds: bytearray  # for each row: PLAIN if it is to be learned, else its status
    late: list[bytes]  # for each row: its waiting record, if it is a late label
    features: set[str]  # those that late labels may add
    digests: bytearray  # of the ids to be learned
    as_of: int  # the count of ids learned when the first was looked up


async def look_up(
    connection: Connection, name: str, generation: str, batch: Batch, max_ids: int
) -> LookedUp:
    kinds, late, features = bytearray(batch.kinds), [b""] * len(batch.kinds), set[str]()
    rows = (row for row, kind in enumerate(batch.kinds) if kind != PLAIN)
    taken: dict[bytes, None] = {}
    counts = []
    for start in range(0, len(batch.digests), IDS_AT_ONCE * ID_DIGEST_SIZE):
        joined = bytes(batch.digests[start : start + IDS_AT_ONCE * ID_DIGEST_SIZE])
        count, found = await states_of(connection, name, generation, joined, max_ids)
        counts.append(count)
        for index, (state, row) in enumerate(zip(found, rows, strict=False)):
            digest = joined[index * ID_DIGEST_SIZE : (index + 1) * ID_DIGEST_SIZE]
            if state == LEARNED or digest in taken:
                kinds[row] = DUPLICATE
            elif kinds[row] == LABEL and not state:
                kinds[row] = UNKNOWN
            else:
                if kinds[row] == LABEL:
                    late[row] = state
                    features.update(features_awaited(state))
                kinds[row], taken[digest] = PLAIN, None
    # Should the count have changed meanwhile, even back again after a failover, none will match.
    as_of = counts[0] if len(set(counts)) == 1 else -1
    return LookedUp(kinds, late, features, bytearray().join(taken), as_of)


async def states_of(
    connection: Connection, name: str, generation: str, digests: bytes, max_ids: int
) -> tuple[int, list[Any]]:
    """The count of ids learned, and for each of these: 1 if learned, its waiting record, or 0."""
    count, states = await _LOOK_UP.run(
        connection,
        keys_of(name).core,
        generation=generation,
        max_ids=max_ids,
        joined_digests=digests,
    )
    return count, states


async def complete_index(connection: Connection, name: str, max_ids: int, ttl: float) -> None:
    while await _INDEX.run(
        connection, keys_of(name).core, max_ids=max_ids, ttl=ttl, most=IDS_AT_ONCE
    ):
        pass
