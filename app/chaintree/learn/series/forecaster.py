"""The forecaster as a model sees it: one more learner, which can also be asked for the future."""

from collections.abc import Callable, Sequence
from typing import Any

from chaintree.learn.features.columns import Column, Rows
from chaintree.learn.forecasts import IntervalSource
from chaintree.learn.learner import Learner
from chaintree.learn.numerics.records import Floats, Table
from chaintree.learn.observation import Row
from chaintree.learn.rounds import Round
from chaintree.learn.series import storage
from chaintree.learn.series.panel import Panel
from chaintree.learn.series.reports import series_list
from chaintree.learn.series.reports.horizon import SeriesIntervals
from chaintree.learn.snapshot import Snapshot
from chaintree.learn.spec import Spec


class Forecaster(Learner):
    def __init__(self, spec: Spec, table_learner: Callable[[Spec], Learner]) -> None:
        self.panel = Panel(spec, table_learner)

    @property
    def rows(self) -> int:
        return self.panel.rows

    @property
    def nodes(self) -> int:
        return self.panel.nodes

    @property
    def nbytes(self) -> int:
        return self.panel.nbytes

    @property
    def step(self) -> str | None:
        return None if self.panel.step is None else str(self.panel.step)

    def widen(self, columns: Sequence[Column]) -> None:
        self.panel.widen(columns)

    def row_fault(self, x: Row, learning: bool) -> str | None:
        return self.panel.reader.fault(x, learning)

    def predict(self, values: Floats, rounds: Table[Round], rows: Rows) -> None:
        self.panel.predict(values, rounds, rows)

    def learn(self, values: Floats, rounds: Table[Round], rows: Rows) -> None:
        self.panel.learn(values, rounds, rows)

    def interval_source(self, scores: IntervalSource) -> IntervalSource:
        return SeriesIntervals(self.panel)

    def experts(self) -> dict[str, float]:
        return self.panel.experts()

    def importance(self) -> Floats:
        return self.panel.importance()

    def summary(self) -> dict[str, Any]:
        return {"series": series_list.counts_of(self.panel)}

    def metrics(self) -> dict[str, Any]:
        return {"by_steps": series_list.by_steps(self.panel)} | self.summary()

    def snapshot(self) -> Snapshot:
        return Snapshot({"series": storage.header_of(self.panel)}, storage.arrays_of(self.panel))

    def restore(self, snapshot: Snapshot) -> None:
        storage.restore(self.panel, snapshot.header.get("series"), snapshot.arrays)
