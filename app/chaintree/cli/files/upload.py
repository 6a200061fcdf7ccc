"""The rows that `learn` sends, with their ids."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from chaintree.cli.files.batches import in_file_order, in_time_order
from chaintree.cli.files.data import Data
from chaintree.cli.files.leaks import watched
from chaintree.cli.files.reader import Reader
from chaintree.cli.files.row_ids import RowIds, TimedRowIds
from chaintree.learn.reports import SeriesReport
from chaintree.tables.timeline.spool import instant_of
from chaintree.tables.timeline.timeline import Example


class Upload:
    """Gives the rows in batches, and knows how far the sending has got."""

    def __init__(self, data: Data, spec: Mapping[str, Any], skip: int, run: str) -> None:
        self._data, self._spec, self._skip, self._run = data, spec, skip, run
        self._in_flight: Example | None = None
        self._ends: list[float] = []  # by series: rows up to this instant are not sent

    def leave_out_up_to(self, learned: Iterable[SeriesReport]) -> None:
        """Send only the rows that follow these series' last times."""
        names = self._spec["series"]
        ends = {tuple(one["key"][name] for name in names): one["last"] for one in learned}
        own = self._data.timeline.names if self._data.timeline else []
        self._ends = [instant_of(ends[name]) if name in ends else -math.inf for name in own]

    @property
    def done(self) -> int:
        """How many of the file's first rows are surely behind us."""
        row, timeline = self._in_flight, self._data.timeline
        if row is None:
            return self._skip
        return max(self._skip, timeline.rows_before(row.instant) if timeline else row.position)

    def __iter__(self) -> Iterator[list[tuple[Example, str]]]:
        for rows, ids in self._identified():
            if batch := [p for p in zip(rows, ids, strict=True) if self._is_due(p[0])]:
                self._in_flight = batch[0][0]
                yield batch

    def _is_due(self, row: Example) -> bool:
        if self._ends and (row.instant is None or row.instant <= self._ends[row.series]):
            return False
        return row.position >= self._skip

    def _identified(self) -> Iterator[tuple[list[Example], list[str]]]:
        data, target = self._data, self._data.table.target.name
        if data.timeline:
            timed_ids = TimedRowIds(target, self._run)
            batches = in_time_order(data.timeline, data.covariates, untimed=data.time_is_optional)
            for rows in watched(batches, data, data.covariates):
                yield rows, timed_ids.following(rows)
        else:
            ids, reader = RowIds(target, self._run), Reader(data.table, self._spec)
            for rows, records in in_file_order(data.table):
                pairs = zip(rows, reader.rows(records), strict=True)
                yield [row._replace(x=x) for row, x in pairs], ids.following(records)
