"""The rows that can be learned, in the order to learn them, under a progress bar."""

from collections.abc import Iterator, Sequence

from chaintree.cli.files.data import Data
from chaintree.cli.terminal import progress_bar, warn
from chaintree.tables.cells import counted, quoted
from chaintree.tables.columns import Column
from chaintree.tables.table import Record, Table
from chaintree.tables.timeline.timeline import Example, Timeline


def batches(data: Data, covariates: Sequence[Column]) -> Iterator[list[Example]]:
    if data.timeline:
        return in_time_order(data.timeline, covariates, untimed=data.time_is_optional)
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


def in_time_order(
    timeline: Timeline, covariates: Sequence[Column], *, untimed: bool
) -> Iterator[list[Example]]:
    """With `untimed`, also the rows that have no time."""
    with progress_bar("Learning", timeline.rows + untimed * timeline.untimed) as bar:
        for rows in timeline.chunks(covariates, untimed=untimed):
            yield rows
            bar.update(len(rows))
    _report_skipped(timeline.unlabelled(), timeline.spool.table)
    if timeline.untimed:
        outcome = "are in no series' history" if untimed else "were skipped"
        warn(f"rows with no time in {timeline.time} {outcome}: {timeline.untimed:,} of them.")


def _report_skipped(count: int, table: Table) -> None:
    if count:
        warn(f"skipped {counted(count, 'row')} with no value for {quoted(table.target.name)}.")
