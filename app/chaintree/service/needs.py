"""What a forecaster needs before it can learn some rows: outside facts, and memory."""

import asyncio
from bisect import bisect_right
from collections.abc import Callable, Sequence
from typing import TypeVar

from chaintree.errors import TooLarge
from chaintree.learn.model import Model
from chaintree.learn.observation import Row
from chaintree.service.backend import Backend
from chaintree.service.jobs import Update
from chaintree.service.replica import Replica
from chaintree.service.settings import MEGABYTE

T = TypeVar("T")

# Reading more rows' times and names than this takes longer than a slice may.
ROWS_IN_A_SLICE = 100
# Rows that may take this share of the budget are judged by a replica that is up to date.
LARGE_SHARE = 0.01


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


async def room_for(backend: Backend, replica: Replica, rows: Sequence[Row], promised: int) -> int:
    """The bytes that these rows may add. Raises if the model would then pass the budget.

    Once in the journal, they would take every worker there, and again after each restart.
    `promised` is what the round's earlier rows may add.
    """
    model, budget = replica.model, round(backend.settings.memory_budget_mb * MEGABYTE)
    if not (growth := await _asked(model.growth, rows)):
        return 0
    if growth > LARGE_SHARE * budget or model.nbytes + promised + growth > budget:
        await replica.catch_up()
        growth = await _asked(model.growth, rows)
    room = max(budget - model.nbytes - promised, 0)
    if growth <= room:
        return growth
    beyond = await asyncio.to_thread(_rows_beyond, model, rows, room)
    why = (
        f"the model takes {model.nbytes / MEGABYTE:,.1f} MB, and up to {growth / MEGABYTE:,.1f} MB "
        f"more would pass the limit of memory_budget_mb, {budget / MEGABYTE:,.10g} MB. Raise that, "
        "forget series that have ended, or split the series over several models"
    )
    raise TooLarge(f"observations: {why}", beyond, dict.fromkeys(beyond, f"x: {why}"))


def _rows_beyond(model: Model, rows: Sequence[Row], room: int) -> list[int]:
    """The first that does not fit, and those after it that need room: a stream keeps the rest."""
    first = bisect_right(range(len(rows)), room, key=lambda last: model.growth(rows[: last + 1]))
    return [first, *(at for at in range(first + 1, len(rows)) if model.growth(rows[at : at + 1]))]


async def facts_for(replica: Replica, rows: Sequence[Row]) -> str | None:
    return await _asked(replica.model.facts_for, rows)


async def _asked(question: Callable[[Sequence[Row]], T], rows: Sequence[Row]) -> T:
    """The answers for two halves do not add up, so a long question goes to a thread."""
    if len(rows) <= ROWS_IN_A_SLICE:
        return question(rows)
    return await asyncio.to_thread(question, rows)
