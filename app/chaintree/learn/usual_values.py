"""Each feature's usual value, from a reservoir sample of the rows learned (Vitter, 1985).

A number's is its median, and so a flag's is its commonest, as is a category's. A feature that most
rows lack is usually absent.
"""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from chaintree.learn.features.columns import Column
from chaintree.learn.features.values import CODE, HOUR, INSTANT
from chaintree.learn.numerics.records import Floats, Ints, require, resized, stored
from chaintree.learn.snapshot import Arrays

N = TypeVar("N", int, Ints)

# With this many rows, a median is within about 1.5 % of the middle rank. A wide table keeps fewer.
MOST_ROWS, FEWEST_ROWS, MOST_CELLS = 1024, 128, 1 << 15
# Rows older than about this many fade from the sample.
MEMORY = 1 << 22
_GOLDEN, _LOW_BITS = 2654435769, (1 << 32) - 1  # 2^32 over the golden ratio


class UsualValues:
    def __init__(self) -> None:
        self._columns: list[Column] = []
        self._sample: Floats = np.empty((0, 1))  # each row's number, and then its values
        self._capacity = MOST_ROWS
        self._usual: Floats | None = None

    @property
    def nbytes(self) -> int:
        return self._sample.nbytes

    def widen(self, columns: Sequence[Column]) -> None:
        self._columns, self._usual = list(columns), None
        self._capacity = min(max(MOST_CELLS // max(len(columns), 1), FEWEST_ROWS), MOST_ROWS)
        rows = min(len(self._sample), self._capacity)
        self._sample = resized(self._sample, rows, 1 + len(columns), fill=np.nan)

    def note(self, values: Floats, first: int) -> None:
        """Take in encoded rows whose numbers start at `first`."""
        room = self._capacity - len(self._sample)
        if len(values) == 1:
            self._note_one(values[0], first)
            return
        numbers = np.arange(first, first + len(values))
        rows = np.column_stack([numbers, values])
        if room:
            self._sample = np.concatenate([self._sample, rows[:room]])
        places = _place(numbers[room:], np.minimum(numbers[room:], MEMORY))
        is_kept = places < self._capacity
        self._sample[places[is_kept]] = rows[room:][is_kept]
        self._usual = None

    def row(self) -> Floats:
        """The usual values as an encoded row, which must not be changed."""
        if self._usual is None:
            self._usual = np.full(len(self._columns), np.nan)
            features: dict[str, list[int]] = {}
            for index, column in enumerate(self._columns):
                features.setdefault(column.feature, []).append(index)
            for indices in features.values():
                for index in self._usual_columns(indices):
                    role = self._columns[index].role
                    self._usual[index] = _usual_value(self._sample[:, 1 + index], role)
        return self._usual

    def arrays(self) -> Arrays:
        return {"usual": self._sample.copy()}

    def restore(self, arrays: Arrays) -> None:
        """A model from before there was this sample starts from the few rows of its extent."""
        width = len(self._columns)
        if "usual" in arrays:
            sample = stored(arrays, "usual", self._sample, None, 1 + width, gaps=True)
        else:
            rows = stored(arrays, "extent", self._sample, None, width, gaps=True)
            rows = rows[~np.isnan(rows).all(axis=1)]
            sample = np.column_stack([np.zeros(len(rows)), rows])
        require(len(sample) <= self._capacity, "its sample of rows is too long")
        self._sample, self._usual = sample, None

    def _note_one(self, values: Floats, number: int) -> None:
        """Numpy's calls on whole arrays would cost as much as learning the row."""
        place = len(self._sample)
        if place < self._capacity:
            self._sample = np.concatenate([self._sample, np.empty((1, 1 + len(values)))])
        elif (place := _place(number, min(number, MEMORY))) >= self._capacity:
            return
        row = self._sample[place]
        row[0], row[1:], self._usual = number, values, None

    def _usual_columns(self, indices: list[int]) -> list[int]:
        """Those of a feature's commonest kind of value; none if it is more often absent."""
        numbers, is_known = self._sample[:, 0], ~np.isnan(self._sample[:, 1:][:, indices])
        is_given = is_known.any(axis=1)
        if not is_given.any():
            return []
        counts = is_known.sum(axis=0)
        if (~is_given & (numbers >= numbers[is_given].min())).sum() > counts.max():
            return []
        kinds = [min(self._columns[index].role, HOUR) for index in indices]  # a datetime's are one
        commonest = kinds[counts.argmax()]
        return [index for index, kind in zip(indices, kinds, strict=True) if kind == commonest]


def _place(number: N, among: N) -> N:
    """From 0 to `among`, evenly, and in step with no cycle of the rows."""
    return ((number & _LOW_BITS >> 1) * _GOLDEN & _LOW_BITS) * (among + 1) >> 32


def _usual_value(values: Floats, role: int) -> float:
    known = np.sort(values[np.isfinite(values)])
    if role == INSTANT or not len(known):  # a usual time has an hour and a day, but no date
        return np.nan
    if role == CODE:
        levels, counts = np.unique(known, return_counts=True)
        return float(levels[counts.argmax()])
    return float(known[(len(known) - 1) // 2])
