"""The loop that the learners for tables share.

A learner's kernel runs through rows until it needs Python. That happens between two rows that the
rows alone decide, so batches of any size give the same bits.
"""

from abc import abstractmethod
from collections.abc import Sequence

from chaintree.learn.features.columns import Column, Rows
from chaintree.learn.learner import Learner
from chaintree.learn.numerics.records import Floats, Table
from chaintree.learn.rounds import Round
from chaintree.learn.scaling.labels import JUDGE_FIRST_LABELS, create_labels, restore_labels
from chaintree.learn.scaling.target import drop_first_outliers
from chaintree.learn.snapshot import Arrays, Snapshot
from chaintree.learn.spec import Spec


class TableLearner(Learner):
    _tend_every: int

    def __init__(self, spec: Spec) -> None:
        self._rows = 0
        self._spec = spec
        self._columns: list[Column] = []
        self._labels = create_labels(spec)
        self._request = self._labels["request"]
        self._start()

    @property
    def rows(self) -> int:
        return self._rows

    def widen(self, columns: Sequence[Column]) -> None:
        first, self._columns = len(self._columns), list(columns)
        self._add_columns(self._columns, first)

    def predict(self, values: Floats, rounds: Table[Round], rows: Rows) -> None:
        self._run(values, rounds, False)

    def learn(self, values: Floats, rounds: Table[Round], rows: Rows) -> None:
        while True:
            due = self._tend_every - self._rows % self._tend_every
            wanted = min(due, len(rounds))
            done = self._run(values, rounds if wanted == len(rounds) else rounds[:wanted], True)
            self._rows += done
            if self._request[0]:  # a view of `Labels.request`, which the kernel sets
                self._restart_if_misled()
            elif done < wanted:
                self._make_room()
            if done == due:
                self._tend()
            if done == len(rounds):
                return
            values, rounds = values[done:], rounds[done:]

    def snapshot(self) -> Snapshot:
        return Snapshot({}, {"labels": self._labels.copy(), **self._arrays()})

    def restore(self, snapshot: Snapshot) -> None:
        arrays = snapshot.arrays
        self._labels[:] = restore_labels(self._labels, arrays, "labels")
        self._rows = int(self._labels[0].seen)
        self._restore(arrays)

    def _restart_if_misled(self) -> None:
        """Forgetting a handful of rows costs less than carrying a wild or a constant start."""
        labels = self._labels[0]
        is_judged, labels.request = labels.request == JUDGE_FIRST_LABELS, 0
        if not is_judged:
            labels.scaler.rows = 0
        elif not drop_first_outliers(labels.scaler):
            return
        labels.rows, labels.error = 0, 0.0
        self._start()
        self._add_columns(self._columns, 0)

    @abstractmethod
    def _start(self) -> None:
        """Make the state of a learner with no rows and no columns."""

    @abstractmethod
    def _add_columns(self, columns: Sequence[Column], first: int) -> None:
        """Take in the columns from `first` on. No prediction may change until a row is learned."""

    @abstractmethod
    def _run(self, values: Floats, rounds: Table[Round], learning: bool) -> int:
        """Fill in the rounds, and return how many were done before Python was needed."""

    @abstractmethod
    def _make_room(self) -> None: ...

    @abstractmethod
    def _tend(self) -> None:
        """The upkeep that is due every `_tend_every` rows."""

    @abstractmethod
    def _arrays(self) -> Arrays: ...

    @abstractmethod
    def _restore(self, arrays: Arrays) -> None: ...
