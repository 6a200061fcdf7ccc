"""What a model knows of its rows beside what it learns from them: for reports and for notices."""

from collections.abc import Sequence

import numpy as np

from chaintree.learn.features.columns import Column
from chaintree.learn.features.extent import Extent
from chaintree.learn.features.order import RowOrder
from chaintree.learn.feed import Feed
from chaintree.learn.numerics.records import Floats
from chaintree.learn.ranges import Ranges
from chaintree.learn.snapshot import Arrays
from chaintree.learn.spec import Spec
from chaintree.learn.usual_values import UsualValues


class Profile:
    def __init__(self, spec: Spec) -> None:
        self.extent = Extent()
        self.order = RowOrder()
        self.usual = UsualValues()
        self.ranges = Ranges(unasked={spec.time or "", *spec.past_only})
        self.feed = Feed()
        self._is_table = spec.time is None  # a forecaster places its rows itself
        self._parts = (self.extent, self.order, self.usual, self.ranges, self.feed)

    @property
    def nbytes(self) -> int:
        return sum(part.nbytes for part in (self.extent, self.order, self.usual, self.ranges))

    def widen(self, columns: Sequence[Column], rows: int) -> None:
        self.extent.widen(len(columns))
        self.order.widen(columns)
        self.usual.widen(columns)
        self.ranges.widen(columns, rows)

    def note(self, values: Floats, first: int) -> None:
        """Take in encoded rows whose numbers start at `first`."""
        self.extent.note(values, first)
        self.usual.note(values, first)
        self.ranges.note(values)
        if self._is_table:
            self.order.note(values)

    def is_yes_or_no(self, column: int) -> bool:
        """Whether a column of numbers seems to hold only 0 and 1."""
        values = self.extent.arrays()["extent"][:, column]
        is_binary = np.isin(values[np.isfinite(values)], (0, 1)).all()
        return bool(is_binary) and self.ranges.ends(column) == (0, 1)

    def arrays(self) -> Arrays:
        return {name: array for part in self._parts for name, array in part.arrays().items()}

    def restore(self, arrays: Arrays) -> None:
        for part in self._parts:
            part.restore(arrays)
