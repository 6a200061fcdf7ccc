"""The rows that can be learned, in the order to learn them, under a progress bar."""

import math
from collections.abc import Iterator, Sequence

from chaintree.cli.files.data import Data
from chaintree.cli.terminal import progress_bar, warn
from chaintree.tables.cells import counted, quoted
from chaintree.tables.columns import Column
from chaintree.tables.table import Record, Table
from chaintree.tables.timeline.timeline import Example


def batches(data: Data, covariates: Sequence[Column]) -> Iterator[list[Example]]:
    if data.timeline:
        return in_time_order(data, covariates)
    return (rows for rows, _ in in_file_order(data.table))


def in_file_order(table: Table) -> Iterator[tuple[list[Example], list[Record]]]:
    """The rows that have a target, each chunk beside its records."""
    position = skipped = 0
    with progress_bar("Learning", table.rows) as bar:
        for chunk in table.chunks():
            rows = [
                Example(at, row.line, 0, None, row.x, row.y, row.reference, row.weight)
                for at, row in enumerate(chunk, start=position)
                if row.y is not None
            ]
            if rows:
                yield rows, [row for row in chunk if row.y is not None]
            position += len(chunk)
            skipped += sum(row.is_whole and row.y is None for row in chunk)
            bar.update(len(chunk))
    _report_skipped(skipped, table)


def in_time_order(data: Data, covariates: Sequence[Column]) -> Iterator[list[Example]]:
    """Where the time is optional, also the rows that have none."""
    timeline, untimed, gaps = data.timeline, data.time_is_optional, 0
    assert timeline
    blank = timeline.unlabelled()
    with progress_bar("Learning", timeline.rows + blank + untimed * timeline.untimed) as bar:
        for rows in timed_rows(data, covariates, untimed=untimed):
            yield rows
            gaps += sum(math.isnan(row.y) for row in rows)
            bar.update(len(rows))
    if gaps:
        target = quoted(data.table.target.name)
        warn(f"{target} is empty in {counted(gaps, 'row')}, and was taken as not known there.")
    _report_skipped(blank - gaps, data.table)
    if timeline.untimed:
        outcome = "are in no series' history" if untimed else "were skipped"
        warn(f"rows with no time in {timeline.time} {outcome}: {timeline.untimed:,} of them.")


def timed_rows(
    data: Data, covariates: Sequence[Column], *, untimed: bool
) -> Iterator[list[Example]]:
    """An empty target is a step whose value is not known, and its `y` is NaN.

    But before a series' first value it is nothing, and nor is it among events to combine.
    """
    assert data.timeline
    begun, cut = set[int](), data.cut.first
    for chunk in data.timeline.chunks(
        covariates, untimed=untimed, blanks=not data.timeline.aggregate
    ):
        rows = []
        for row in chunk:
            if cut and row.instant is not None and row.instant <= cut.last:
                continue
            if not math.isnan(row.y):
                begun.add(row.series)
            if row.series in begun:
                rows.append(row)
        if rows:
            yield rows


def _report_skipped(count: int, table: Table) -> None:
    if count:
        warn(f"skipped {counted(count, 'row')} with no value for {quoted(table.target.name)}.")
