"""The library's checks of well-formed rows against the limits, and of labels against the loss."""

from collections.abc import Mapping, Sequence
from itertools import repeat
from operator import is_
from typing import Any

import numpy as np

from chaintree.errors import ChaintreeError, InvalidInput
from chaintree.intake.batches import Batch, to_numbers
from chaintree.intake.rows import INDEX, as_it_is, to_number, to_row
from chaintree.learn.features.columns import Series
from chaintree.learn.limits import Limits
from chaintree.learn.model import Model
from chaintree.learn.numerics.records import Floats
from chaintree.learn.observation import COUNTED, Row, Value, invalid_input


class RowChecks:
    """Each `check` raises `InvalidInput` before the model has seen anything."""

    def __init__(self, model: Model, limits: Limits) -> None:
        self._model = model
        self._limits = limits
        self._names = model.feature_names  # which follows the model
        self._is_binary = model.spec.loss == "logistic"
        self._time = model.spec.time
        self._last: tuple[list[str] | None, list[object], Row] = (None, [], {})

    def batch(self, X: Any) -> Batch:
        return Batch(X, keeps_index=INDEX in self._names)

    def label(self, y: Any) -> float:
        """`y` is `...` where it was left out."""
        if y is ...:
            return self._counted()
        return to_number(y, "y", gaps=self._time is not None)

    def labels(self, y: Any, length: int) -> Floats:
        """`y` is None where it was left out."""
        if y is None:
            return np.full(length, self._counted())
        return to_numbers(y, "y", length, gaps=self._time is not None)

    def checked_row(self, x: Any) -> Row:
        """A row that is predicted and then learned is checked once, and gives the same object."""
        names, values, row = self._last
        if type(x) is dict and list(x) == names and all(map(is_, x.values(), values)):
            return row
        plain = as_it_is(x)
        row = to_row(x, keeps_index=INDEX in self._names) if plain is None else plain
        if fault := self._limits.fault_in(row, None):
            raise InvalidInput(fault)
        if plain is not None:  # so its values cannot change
            self._last = (list(row), list(x.values()), row)
        return row

    def check_queries(self, rows: Sequence[Row]) -> None:
        fault_in, row_fault = self._limits.fault_in, self._model.row_fault
        refuse(dict(enumerate(fault_in(row, None) or row_fault(row, False) for row in rows)))

    def check_query(self, row: Row) -> None:
        """For a row from `checked_row`."""
        if self._time and (fault := self._model.row_fault(row, False)):
            raise InvalidInput(fault)

    def check_one(self, row: Row, y: float) -> None:
        """For a row from `checked_row`."""
        is_usual = not (self._is_binary or self._time) and row.keys() <= self._names
        if not is_usual and (fault := self._learning_fault(row, y, set())):
            raise InvalidInput(fault)

    def check_many(self, rows: Sequence[Row], labels: Floats) -> None:
        refuse(dict(enumerate(map(self._fault, rows, labels.tolist(), repeat(set())))))

    def admits(self, columns: Mapping[str, Series], labels: Floats) -> bool:
        """Whether `check_many` would pass, judged by one row that has the worst of each column."""
        worst = {name: _longest(column) for name, column in columns.items()}
        if self._limits.fault_in(worst, None) or self._width_fault(worst, set()):
            return False
        if self._time:
            column = columns.get(self._time, [None])
            times = set(column) if isinstance(column, list) else np.unique(column).tolist()
            rows = (worst | {self._time: time if time == time else None} for time in times)
            if any(self._model.row_fault(row, True) for row in rows):
                return False
        seen = np.unique(labels).tolist() if self._is_binary else []
        return not any(map(self._model.label_fault, seen))

    def _counted(self) -> float:
        if fault := self._model.label_fault(None):
            raise InvalidInput(fault)
        return COUNTED

    def _fault(self, row: Row, y: float, added: set[str]) -> str | None:
        return self._limits.fault_in(row, None) or self._learning_fault(row, y, added)

    def _learning_fault(self, row: Row, y: float, added: set[str]) -> str | None:
        fault = self._model.label_fault(y) or self._model.row_fault(row, True)
        if fault or row.keys() <= self._names:
            return fault
        return self._width_fault(row, added)

    def _width_fault(self, row: Row, added: set[str]) -> str | None:
        """`added` has the new features of the batch's earlier rows, and gains this row's."""
        limit = self._limits.max_features
        new = self._model.new_features([row]) - added
        if new and len(self._names) + len(added) + len(new) > limit:
            return (
                f"x: its new features would take the model over the limit of {limit:,} features. "
                "Give a category as a value, not as a name"
            )
        added |= new
        return None


def _longest(column: Series) -> Value:
    texts = [value for value in column if type(value) is str] if isinstance(column, list) else []
    return max(texts, key=len) if texts else 0.0


def refuse(faults: Mapping[int, str | None], kind: type[ChaintreeError] = InvalidInput) -> None:
    """Raise one error for all the rows of X that have a fault, if any has."""
    found = [
        {"loc": (index,), "msg": fault, "type": "limit"} for index, fault in faults.items() if fault
    ]
    if found:
        error = invalid_input(found, "X")
        raise kind(str(error), error.rows)
