"""What a model needs of a learner, be it for a table or a forecaster."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from chaintree.learn.features.columns import Column, Rows
from chaintree.learn.forecasts import IntervalSource
from chaintree.learn.numerics.records import Floats, Table
from chaintree.learn.observation import Row
from chaintree.learn.reports import PruningCell
from chaintree.learn.rounds import Round
from chaintree.learn.snapshot import SeriesState, Snapshot

Scored = tuple[Floats, Table[Round]]


class Learner(ABC):
    """It gets each row twice: encoded, in `values`, and as it was given, in `rows`."""

    @property
    @abstractmethod
    def rows(self) -> int: ...

    @property
    @abstractmethod
    def nodes(self) -> int: ...

    @property
    @abstractmethod
    def nbytes(self) -> int: ...

    @abstractmethod
    def experts(self) -> dict[str, float]:
        """The experts' weights, by name."""

    @abstractmethod
    def importance(self) -> Floats:
        """How much each column matters, on any scale."""

    @abstractmethod
    def widen(self, columns: Sequence[Column]) -> None:
        """Take in these columns in all. No prediction may change until a row is learned."""

    @abstractmethod
    def predict(self, values: Floats, rounds: Table[Round], rows: Rows) -> None: ...

    @abstractmethod
    def learn(self, values: Floats, rounds: Table[Round], rows: Rows) -> Scored | None:
        """Returns what is to be scored, if that is not these values and rounds."""

    @abstractmethod
    def snapshot(self) -> Snapshot:
        """Its part of the model's header and arrays."""

    @abstractmethod
    def restore(self, snapshot: Snapshot) -> None: ...

    def snapshot_apart(self) -> tuple[Snapshot, Iterator[SeriesState]]:
        """Without its series, which are made as they are asked for, while it holds still."""
        return self.snapshot(), iter(())

    def restore_apart(
        self, snapshot: Snapshot, series: Iterable[SeriesState], only_checks: bool
    ) -> None:
        """With `only_checks`, it need not keep the series."""
        self.restore(snapshot)

    def growth(self, rows: Sequence[Row]) -> int:
        """The bytes that these rows could add, where nothing else caps them."""
        return 0

    @property
    def step(self) -> str | None:
        """The step of its time grid as an ISO 8601 duration, if it has one."""
        return None

    def row_fault(self, x: Row, learning: bool) -> str | None:
        """Why this row cannot be learned, or predicted, if it cannot."""
        return None

    def facts_for(self, rows: Rows) -> str | None:
        """The holidays and zone offsets that these rows need and it lacks, as JSON."""
        return None

    def adopt_facts(self, text: str) -> None:  # noqa: B027
        """Before the rows that need them. What it has already stays."""

    def interval_source(self, scores: IntervalSource) -> IntervalSource:
        """The model's `scores`, unless the learner has intervals of its own."""
        return scores

    def pruning(self, x: Floats, column: int) -> list[PruningCell] | None:
        """The best pruning's cells along one column through `x`, if there is such a thing."""
        return None

    def summary(self) -> dict[str, Any]:
        """What it adds to the model's summary."""
        return {}

    def metrics(self) -> dict[str, Any]:
        """What it adds to the model's metrics."""
        return {}
