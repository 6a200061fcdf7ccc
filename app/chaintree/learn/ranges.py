"""The least and greatest value of each column, and how many of the rows had one."""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from chaintree.learn.features.columns import Column
from chaintree.learn.features.values import NUMBER
from chaintree.learn.notices import LEAST_ROWS
from chaintree.learn.numerics.compiling import entry, for_rows, kernel
from chaintree.learn.numerics.records import Floats, require, resized, stored
from chaintree.learn.snapshot import Arrays

# The fields of a column's range. Plain numbers, as numba takes longer to look at a record's type.
LOW, HIGH, KNOWN, ROWS = FIELDS = range(4)
# What is checked in a column.
NOTHING, PRESENCE, PRESENCE_AND_SIZE = range(3)
# A value is far out when it lies more than this many times the range's width beyond it.
FAR_WIDTHS = 2.0
# A column is usual when this share of the rows have had it.
USUAL_SHARE = 0.97

Flags = NDArray[np.bool_]


class Ranges:
    def __init__(self, unasked: Collection[str]) -> None:
        """A row to be predicted may lack the `unasked` features."""
        self._unasked = unasked
        self._ranges: Floats = np.empty((0, len(FIELDS)))
        self._checks = np.empty(0, np.int64)

    @property
    def nbytes(self) -> int:
        return self._ranges.nbytes + self._checks.nbytes

    def widen(self, columns: Sequence[Column], rows: int) -> None:
        """`rows` have been learned, and had none of the new columns."""
        old = len(self._ranges)
        self._ranges = resized(self._ranges, len(columns))
        self._ranges[old:, ROWS] = rows
        self._checks = np.array([self._check_for(column) for column in columns], np.int64)

    def note(self, values: Floats) -> None:
        for_rows(_note, len(values))(self._ranges, values)

    def doubtful(self, values: Floats) -> list[int]:
        """The rows that lack a usual value, or have one far out."""
        rows, find = [], for_rows(_next_doubtful, len(values))
        row = find(self._ranges, self._checks, values, 0)
        while row < len(values):
            rows.append(row)
            row = find(self._ranges, self._checks, values, row + 1)
        return rows

    def missing(self, values: Floats, share: float = USUAL_SHARE) -> Flags:
        """[row, column]: where there is no value, though this share of the rows had one."""
        known, rows = self._ranges[:, KNOWN], self._ranges[:, ROWS]
        is_usual = (self._checks != NOTHING) & (known >= LEAST_ROWS) & (known >= share * rows)
        flags: Flags = np.isnan(values) & is_usual
        return flags

    def far_out(self, values: Floats, widths: float = FAR_WIDTHS) -> Flags:
        """[row, column]."""
        low, high, known, _ = self._ranges.T
        with np.errstate(over="ignore"):
            reach = widths * np.where(high > low, high - low, np.maximum(np.abs(high), 1.0))
            is_far = (values < low - reach) | (values > high + reach)
        flags: Flags = is_far & (self._checks == PRESENCE_AND_SIZE) & (known >= LEAST_ROWS)
        return flags

    def ends(self, column: int) -> tuple[float, float]:
        return float(self._ranges[column, LOW]), float(self._ranges[column, HIGH])

    def arrays(self) -> Arrays:
        return {"ranges": self._ranges.copy()}

    def restore(self, arrays: Arrays) -> None:
        """A model from before there were ranges starts from the few rows of its extent."""
        if "ranges" in arrays:
            self._ranges = stored(arrays, "ranges", self._ranges)
            require((self._ranges[:, LOW] <= self._ranges[:, HIGH]).all(), "a range is backwards")
        else:
            rows = stored(arrays, "extent", self._ranges, None, len(self._ranges), gaps=True)
            self._ranges[:] = 0
            self.note(rows[np.isfinite(rows).any(axis=1)])

    def _check_for(self, column: Column) -> int:
        if column.feature in self._unasked:
            return NOTHING
        return PRESENCE_AND_SIZE if column.role == NUMBER else PRESENCE


@entry
def _note(ranges: Floats, values: Floats) -> None:
    for row in range(len(values)):
        for column in range(len(ranges)):
            value, own = values[row, column], ranges[column]
            own[ROWS] += 1
            if np.isfinite(value):
                own[LOW] = min(own[LOW], value) if own[KNOWN] else value
                own[HIGH] = max(own[HIGH], value) if own[KNOWN] else value
                own[KNOWN] += 1


@entry
def _next_doubtful(ranges: Floats, checks: NDArray[np.int64], values: Floats, start: int) -> int:
    """A quick look: `missing` and `far_out` have the last word."""
    for row in range(start, len(values)):
        for column in range(len(ranges)):
            if _is_doubtful(ranges[column], checks[column], values[row, column]):
                return row
    return len(values)


@kernel
def _is_doubtful(own: Floats, check: int, value: float) -> bool:
    if check == NOTHING or own[KNOWN] < LEAST_ROWS:
        return False
    if np.isnan(value):
        return bool(own[KNOWN] >= USUAL_SHARE * own[ROWS])
    reach = FAR_WIDTHS * (own[HIGH] - own[LOW])
    return check == PRESENCE_AND_SIZE and not own[LOW] - reach <= value <= own[HIGH] + reach
