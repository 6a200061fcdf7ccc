"""The rows that `learn` sends, with their ids."""

from collections.abc import Callable, Iterable, Iterator

from chaintree.cli.files.batches import in_file_order, in_time_order
from chaintree.cli.files.data import Data
from chaintree.cli.files.leaks import watched
from chaintree.cli.files.options import UploadOptions
from chaintree.cli.files.reader import Reader
from chaintree.cli.files.row_ids import RowIds, TimedRowIds
from chaintree.learn.forecast_query import names_in
from chaintree.learn.spec import Spec
from chaintree.tables.timeline.spool import instant_of
from chaintree.tables.timeline.timeline import Example


class Upload:
    """Gives the rows in batches, and knows how far the sending has got."""

    def __init__(
        self,
        data: Data,
        spec: Spec,
        options: UploadOptions,
        is_new: Callable[[Example], bool] = lambda _row: True,
    ) -> None:
        self._data, self._spec, self._options, self._is_new = data, spec, options, is_new
        self._in_flight: Example | None = None

    @property
    def done(self) -> int:
        """How many of the file's first rows are surely behind us."""
        row, timeline, skip = self._in_flight, self._data.timeline, self._options.skip
        if row is None or self._combines:
            return skip
        return max(skip, timeline.rows_before(row.instant) if timeline else row.position)

    def __iter__(self) -> Iterator[list[tuple[Example, str]]]:
        for rows, ids in self._identified():
            if batch := [p for p in zip(rows, ids, strict=True) if self._is_due(p[0])]:
                self._in_flight = batch[0][0]
                yield batch

    @property
    def _combines(self) -> bool:
        """Whether the events are combined here, for a model that takes whole steps."""
        timeline = self._data.timeline
        return bool(timeline and timeline.aggregate and not self._spec.aggregate)

    def _is_due(self, row: Example) -> bool:
        return (self._combines or row.position >= self._options.skip) and self._is_new(row)

    def _identified(self) -> Iterator[tuple[list[Example], list[str]]]:
        data, target, run = self._data, self._data.table.target.name, self._options.run
        if data.timeline:
            timed_ids = TimedRowIds(target, run)
            batches = watched(
                in_time_order(data, data.covariates), data, data.covariates, self._spec
            )
            for rows in self._combined(batches) if self._combines else batches:
                yield rows, timed_ids.following(rows)
        else:
            ids, reader = RowIds(target, run), Reader(data.table, self._spec.model_dump())
            for rows, records in in_file_order(data.table):
                pairs = zip(rows, reader.rows(records), strict=True)
                yield [row._replace(x=x) for row, x in pairs], ids.following(records)

    def _combined(self, batches: Iterable[list[Example]]) -> Iterator[list[Example]]:
        from chaintree.cli.files.model import entry_of
        from chaintree.evaluation.batches import whole_steps

        data, timeline = self._data, self._data.timeline
        assert timeline and data.events
        numbers = {names: number for number, names in enumerate(timeline.names)}
        events = (list(map(entry_of, rows)) for rows in batches)
        for steps in whole_steps(data.events, events, closes_last=not data.cut.last):
            rows = []
            for x, y, _, reference, *_ in steps:
                series, instant = (
                    numbers[names_in(x, self._spec.series)],
                    instant_of(str(x[timeline.time.name])),
                )
                rows.append(Example(0, 0, series, instant, x, y, reference, None))
            yield rows
