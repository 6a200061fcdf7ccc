"""The series' memory. Python owns it, as kernels do not allocate.

Each series has a record in one table, and a block of its own for its rings. So a series grows
without touching the others, and is stored as its record and its block, at its own length.
"""

from collections.abc import Iterable, Sequence
from functools import cache, partial
from itertools import islice
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from chaintree.learn.numerics.addresses import address_of
from chaintree.learn.numerics.compiling import for_rows
from chaintree.learn.numerics.records import A, Table, dtype_of, table
from chaintree.learn.series.history import rings
from chaintree.learn.series.history.series import (
    Aside,
    Histories,
    History,
    Series,
    rings_of,
)
from chaintree.learn.series.history.states import Covariate, Notes, State
from chaintree.learn.series.time.timing import Timing

GROWTH = 1.125
# Series are moved this many at a time, which bounds the memory that it takes.
CHUNK = 256
# What Python's objects cost for a block.
BYTES_FOR_A_BLOCK = 80
SCRATCH = 96
_MOVE = dtype_of(rings.Move)


class Memory:
    """Slot 0 has a block even before there is a series: rows that have none are given that."""

    def __init__(self, timings: Table[Timing], numeric: int = 0) -> None:
        self.histories = Histories(
            table(Series),
            np.zeros(1, np.int64),
            np.zeros(SCRATCH),
            table(State, 0),
            table(Notes, 0),
            _no_covariates(numeric),
            np.zeros(0, np.int8),
            table(Aside, 0),
        )
        self.blocks: list[bytearray] = []
        self._block_bytes = 0
        self.use(timings)
        self.reserve(1, 1)

    def use(self, timings: Table[Timing]) -> None:
        """For another grid, every series must then be laid out anew."""
        self.timings = timings
        grid = timings[0].grid
        self.cost = cache(partial(rings.cost, grid))
        # As Python's own numbers, which are far quicker to read.
        self.longest, self.seconds = int(grid.history), float(grid.seconds)
        self._longest_recent = int(grid.recent)

    @property
    def nbytes(self) -> int:
        blocks = self._block_bytes + BYTES_FOR_A_BLOCK * len(self.blocks)
        return blocks + self.histories.series.nbytes + self.histories.addresses.nbytes

    def block_bytes(self, span: int, room: int) -> int:
        covariates = self.histories.covariates
        given: int = covariates.itemsize * covariates.shape[1] * min(span, self._longest_recent)
        return int(self.cost(span)) + given + room * self.histories.aside.itemsize

    def history(self, slot: int) -> History:
        """Views, which last only until the series is next moved."""
        return History(self.histories.series[slot], *rings_of(self.histories, slot))

    def reserve(self, count: int, most: int) -> None:
        """Give so many slots a block."""
        if count <= len(self.blocks):
            return
        self.make_slots(count, most)
        new = range(len(self.blocks), count)
        self.blocks += [bytearray() for _ in new]
        self.resize((slot, rings.SHORTEST, 0) for slot in new)

    def make_slots(self, count: int, most: int) -> None:
        series, addresses = self.histories[:2]
        if count > len(series):
            capacity = min(max(count, int(GROWTH * len(series))), most)
            self.histories = self.histories._replace(
                series=longer(series, capacity), addresses=longer(addresses, capacity)
            )

    def resize(self, shapes: Iterable[Sequence[int]], old: Histories | None = None) -> None:
        """Each is a slot, a span and the room for labels set aside. What fits is kept."""
        rest = iter(shapes)
        while chunk := list(islice(rest, CHUNK)):
            blocks = [bytearray(self.block_bytes(span, room)) for _, span, room in chunk]
            pairs = list(zip(chunk, blocks, strict=True))
            moves: Any = np.array([(*shape, address_of(block)) for shape, block in pairs], _MOVE)
            for_rows(rings.move, 1)(self.timings, old or self.histories, self.histories, moves)
            for shape, block in pairs:
                self._hold(shape[0], block)

    def adopt(self, slot: int, block: bytearray) -> None:
        """A stored block, for the next slot or one that has a block."""
        if slot == len(self.blocks):
            self.blocks.append(bytearray())
        self._hold(slot, block)
        self.histories.addresses[slot] = address_of(block) if block else 0

    def widen(self, numeric: int) -> None:
        """For so many numeric covariates."""
        old = self.histories
        if numeric != old.covariates.shape[1]:
            self.histories = old._replace(covariates=_no_covariates(numeric))
            shapes = old.series["lengths"][: len(self.blocks)]
            spans, rooms = shapes["span"].tolist(), shapes["room"].tolist()
            self.resize(zip(range(len(spans)), spans, rooms, strict=True), old)

    def clear(self, slot: int) -> None:
        as_bytes(self.histories.series)[slot] = 0
        self.resize([(slot, rings.SHORTEST, 0)])

    def remove(self, slot: int) -> None:
        """The last series takes its slot."""
        last, records = len(self.blocks) - 1, as_bytes(self.histories.series)
        block = self.blocks[last]
        records[slot] = records[last]
        self.adopt(slot, block)
        self._hold(last, bytearray())
        self.blocks.pop()
        records[last] = 0
        self.reserve(1, 1)

    def _hold(self, slot: int, block: bytearray) -> None:
        self._block_bytes += len(block) - len(self.blocks[slot])
        self.blocks[slot] = block


def as_bytes(part: NDArray[Any]) -> NDArray[np.uint8]:
    """A row of bytes for each series. Numpy would copy records a field at a time."""
    return part.view(np.uint8).reshape(len(part), part.itemsize)


def longer(part: A, length: int) -> A:
    """With zeros at the end."""
    result = np.zeros(length, part.dtype)
    as_bytes(result)[: len(part)] = as_bytes(part)
    return cast(A, result)


def _no_covariates(numeric: int) -> Any:
    return table(Covariate, 0).reshape(0, numeric)
