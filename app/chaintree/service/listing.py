"""Lists of models, from their headers alone."""

import time
from functools import cache
from typing import cast

from chaintree.learn.model import Model
from chaintree.learn.reports import Summary
from chaintree.learn.spec import Spec
from chaintree.service.backend import Backend
from chaintree.service.results import Gauges, Listed, Page
from chaintree.service.status import status_of
from chaintree.store.summaries import DAMAGED, StoredSummary, backlogs, read_summaries

# Each round trip takes the worker a millisecond or two.
HEADERS_AT_ONCE, NAMES_AT_ONCE = 50, 2000


async def page(backend: Backend, after: str | None, limit: int, search: str) -> Page:
    if search:
        matching = await _matching(backend, search.lower())
        names, total = [name for name in matching if name > (after or "")], len(matching)
    else:
        names, total = await backend.catalog.names(after, limit + 1), await backend.catalog.count()
    result = Page(models=await named(backend, names[:limit]), total=total)
    if len(names) > limit:
        result["next"] = names[limit - 1]
    return result


async def named(backend: Backend, names: list[str]) -> list[Listed]:
    return [_listed(name, each) for name, each in await _summaries(backend, names)]


async def gauges(backend: Backend, limit: int) -> list[Gauges]:
    found = await _summaries(backend, await backend.catalog.names(None, limit))
    result = []
    for start in range(0, len(found), HEADERS_AT_ONCE):
        part = found[start : start + HEADERS_AT_ONCE]
        sizes = await backlogs(backend.connection, [name for name, _ in part])
        result += [
            Gauges(
                _listed(name, each),
                entries,
                each.journal_rows,
                waiting,
                each.lost_writes,
                each.overdue_rows,
            )
            for (name, each), (entries, waiting) in zip(part, sizes, strict=True)
        ]
    return result


async def _matching(backend: Backend, search: str) -> list[str]:
    matching: list[str] = []
    after = None
    while names := await backend.catalog.names(after, NAMES_AT_ONCE):
        matching += [name for name in names if search in name.lower()]
        after = names[-1]
    return matching


async def _summaries(backend: Backend, names: list[str]) -> list[tuple[str, StoredSummary]]:
    """Leaves out a name whose model is only now being made or deleted."""
    found = []
    for start in range(0, len(names), HEADERS_AT_ONCE):
        part = names[start : start + HEADERS_AT_ONCE]
        for name, each in zip(part, await read_summaries(backend.connection, part), strict=True):
            if each is not None:
                found.append((name, each))
            elif (await backend.catalog.registration(name)).must_exist:
                found.append((name, StoredSummary(problem=DAMAGED)))
    return found


def _listed(name: str, found: StoredSummary) -> Listed:
    listed = cast(Listed, {"name": name, **_blank(), **(found.summary or {}), "n": found.n})
    if found.problem:
        listed["problem"] = found.problem
    if found.checkpoint_fault:
        listed["checkpoint_fault"] = found.checkpoint_fault
    listed["status"] = status_of(listed, time.time(), found.problem, found.checkpoint_fault)
    return listed


@cache
def _blank() -> Summary:
    return Model(Spec()).summary()
