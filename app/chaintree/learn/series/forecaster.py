"""The forecaster as a model sees it: one more learner, which can also be asked for the future."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from chaintree.learn.features.columns import Column, Rows
from chaintree.learn.forecasts import IntervalSource
from chaintree.learn.forget_query import ForgetQuery
from chaintree.learn.learner import Learner, Scored
from chaintree.learn.numerics.records import Floats, Table
from chaintree.learn.observation import Row
from chaintree.learn.rounds import Round
from chaintree.learn.series import forgetting, transform_storage
from chaintree.learn.series.growth import growth
from chaintree.learn.series.panel import Panel
from chaintree.learn.series.reports import series_list
from chaintree.learn.series.reports.horizon import SeriesIntervals
from chaintree.learn.series.transforms import Transforms
from chaintree.learn.snapshot import SeriesState, Snapshot, joined_series, split_series
from chaintree.learn.spec import Spec


class Forecaster(Learner):
    def __init__(self, spec: Spec, table_learner: Callable[[Spec], Learner]) -> None:
        self.panel = Panel(spec, table_learner)
        self.transforms = Transforms(self.panel)

    @property
    def rows(self) -> int:
        return self.transforms.rows

    @property
    def nodes(self) -> int:
        return self.panel.nodes

    @property
    def nbytes(self) -> int:
        return self.panel.nbytes + self.transforms.nbytes

    @property
    def step(self) -> str | None:
        return None if self.panel.step is None else str(self.panel.step)

    def widen(self, columns: Sequence[Column]) -> None:
        self.transforms.widen(columns)

    def row_fault(self, x: Row, learning: bool) -> str | None:
        return self.panel.reader.fault(x, learning)

    def predict(self, values: Floats, rounds: Table[Round], rows: Rows) -> None:
        self.transforms.predict(values, rounds, rows)

    def learn(self, values: Floats, rounds: Table[Round], rows: Rows) -> Scored | None:
        return self.transforms.learn(values, rounds, rows)

    def facts_for(self, rows: Rows) -> str | None:
        return self.panel.reader.facts_for(rows, is_first=not self.panel.keys.names)

    def adopt_facts(self, text: str) -> None:
        self.panel.reader.local.almanac.adopt(text)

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

    def growth(self, rows: Sequence[Row]) -> int:
        names, times = self.panel.reader.read(rows, len(rows))
        return growth(self.panel, names, times) + self.transforms.growth(names)

    def forget_fault(self, query: ForgetQuery) -> str | None:
        return forgetting.fault_of(self.panel, query)

    def forget(self, query: ForgetQuery) -> forgetting.Forgotten:
        return self.transforms.forget(query)

    def snapshot(self) -> Snapshot:
        (header, arrays), series = self.snapshot_apart()
        return Snapshot(header, arrays | joined_series(series))

    def snapshot_apart(self) -> tuple[Snapshot, Iterator[SeriesState]]:
        return transform_storage.snapshot_of(self.transforms)

    def restore(self, snapshot: Snapshot) -> None:
        self.restore_apart(snapshot, split_series(snapshot.arrays), False)

    def restore_apart(
        self, snapshot: Snapshot, series: Iterable[SeriesState], only_checks: bool
    ) -> None:
        transform_storage.restore(self.transforms, snapshot, series, only_checks)
