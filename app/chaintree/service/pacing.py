"""Long work in short slices on the event loop.

A thread would do worse: while it ran Python, the loop would wait for the interpreter's lock after
each of its system calls.
"""

import asyncio
import math
import sys
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from contextlib import contextmanager
from time import perf_counter
from typing import TypeVar

T = TypeVar("T")

SLICE_SECONDS, LONE_SLICE_SECONDS = 0.00075, 0.005
# How long after a request for another model a worker still counts as shared.
SHARED_SECONDS = 2.0
# A request takes about this many turns of the loop to get from one socket to the next.
TURNS = 4
# The longest that a slice is put off for predictions that are on their way to Redis and back.
PRIORITY_SECONDS = 0.002
FIRST_SIZE = 8
# Checking so much takes less than a slice.
LIGHT_BYTES = 128_000
# How long a thread may keep the interpreter from the loop. Python's own choice is 5 ms.
SWITCH_SECONDS = 0.0001

_prioritized: set[asyncio.Task[object] | None] = set()


class SliceLength:
    """How long a slice may be: longer, and so cheaper, while a worker serves just one model."""

    def __init__(self) -> None:
        self._last_model = ""
        self._shared_until = 0.0

    def note_request(self, model: str) -> None:
        if model != self._last_model:
            if self._last_model:
                self._shared_until = perf_counter() + SHARED_SECONDS
            self._last_model = model

    @property
    def slice_seconds(self) -> float:
        return SLICE_SECONDS if perf_counter() < self._shared_until else LONE_SLICE_SECONDS


class Slicer:
    """Cuts one kind of work into slices, and learns how long one of its items takes."""

    __slots__ = ("_item_seconds", "_length")

    def __init__(self, length: SliceLength | None = None, first_size: int = FIRST_SIZE) -> None:
        self._item_seconds = (LONE_SLICE_SECONDS if length else SLICE_SECONDS) / first_size
        self._length = length

    async def slices(self, items: Sequence[T]) -> AsyncIterator[Sequence[T]]:
        start = 0
        while start < len(items):
            if start:
                await give_way()
            allowed = self._length.slice_seconds if self._length else SLICE_SECONDS
            size = max(1, round(allowed / self._item_seconds))
            part, began = items[start : start + size], perf_counter()
            yield part
            spent = perf_counter() - began
            # A short last slice is mostly overhead, and says little unless it was slow.
            if len(part) == size or spent > allowed:
                # Within bounds, as the process may merely have been kept waiting.
                known = self._item_seconds
                self._item_seconds = min(max(spent / len(part), known / 4), 2 * known)
            start += len(part)


async def in_slices(
    items: Sequence[T],
    work: Callable[[Sequence[T]], object],
    length: SliceLength | None = None,
    nbytes: float = math.inf,
) -> None:
    """For light work, which needs no slicing for a few items, or a few bytes of them as JSON."""
    if len(items) <= FIRST_SIZE or nbytes <= LIGHT_BYTES:
        work(items)
        return
    async for part in Slicer(length).slices(items):
        work(part)


@contextmanager
def quick_switching() -> Iterator[None]:
    """For the work that cannot be sliced, and does run in a thread."""
    before = sys.getswitchinterval()
    sys.setswitchinterval(SWITCH_SECONDS)
    try:
        yield
    finally:
        sys.setswitchinterval(before)


@contextmanager
def priority() -> Iterator[None]:
    """Slices wait for this task, unless it turns out to be long work itself and gives way."""
    task = asyncio.current_task()
    _prioritized.add(task)
    try:
        yield
    finally:
        _prioritized.discard(task)


async def give_way() -> None:
    _prioritized.discard(asyncio.current_task())
    deadline, turns = perf_counter() + PRIORITY_SECONDS, TURNS
    while turns:
        await asyncio.sleep(0)
        turns = TURNS if _prioritized and perf_counter() < deadline else turns - 1
