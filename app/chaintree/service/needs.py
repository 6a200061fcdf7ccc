"""What a forecaster needs before it can learn some rows: outside facts, and memory."""

import asyncio
from collections.abc import Callable, Sequence
from typing import TypeVar

from chaintree.learn.observation import Row
from chaintree.service.backend import Backend
from chaintree.service.jobs import Update
from chaintree.service.replica import Replica

T = TypeVar("T")

# Reading more rows' times and names than this takes longer than a slice may.
ROWS_IN_A_SLICE = 100


async def rows_of(backend: Backend, replica: Replica, jobs: Sequence[Update]) -> list[list[Row]]:
    """Each job's rows. A late label's is the one that waits for it, and is empty if none does."""
    labels = [one.id or "" for job in jobs for one in job.observations if one.x is None]
    waiting = {
        id: row.x for id, row in (await backend.waiting.under(replica.cursor, labels)).items()
    }
    return [
        [waiting.get(one.id or "", {}) if one.x is None else one.x for one in job.observations]
        for job in jobs
    ]


async def facts_for(replica: Replica, rows: Sequence[Row]) -> str | None:
    return await _asked(replica.model.facts_for, rows)


async def _asked(question: Callable[[Sequence[Row]], T], rows: Sequence[Row]) -> T:
    """The answers for two halves do not add up, so a long question goes to a thread."""
    if len(rows) <= ROWS_IN_A_SLICE:
        return question(rows)
    return await asyncio.to_thread(question, rows)
