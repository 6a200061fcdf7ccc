"""From a table to its timeline."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from chaintree.errors import ChaintreeError, InvalidInput
from chaintree.learn.features.durations import DAY, Duration
from chaintree.tables.cells import quoted
from chaintree.tables.names import find_column
from chaintree.tables.options import Notify
from chaintree.tables.table import Table
from chaintree.tables.timeline.candidates import series_candidates, time_candidates
from chaintree.tables.timeline.choosing import REGULAR, Chooser
from chaintree.tables.timeline.doubts import doubts_on_names, doubts_on_steps, doubts_on_zeros
from chaintree.tables.timeline.spacing import Spacing
from chaintree.tables.timeline.spool import Spool
from chaintree.tables.timeline.timeline import Timeline
from chaintree.tables.timeline.wishes import Unclear, Wishes


@contextmanager
def open_database() -> Iterator[sqlite3.Connection]:
    """With no name, SQLite keeps it in a temporary file that it unlinks at once."""
    try:
        with closing(sqlite3.connect("")) as database:
            database.executescript("PRAGMA journal_mode = OFF; PRAGMA cache_size = -32000")
            yield database
    except sqlite3.OperationalError as error:
        raise ChaintreeError(
            f"the rows could not be sorted: {error}. Set TMPDIR to a folder with room"
        ) from error


def find_timeline(
    database: sqlite3.Connection,
    table: Table,
    wishes: Wishes,
    notify: Notify,
    progress: Callable[[int], object] = lambda _rows: None,
) -> Timeline:
    """Reads the table's rows, unless it has no time at all. Raises `Unclear`."""
    groups = time_candidates(table, wishes)
    names = [column.name for column in table.features]
    declared = [table.features[find_column(name, names, "--series")] for name in wishes.series]
    is_free = not (declared or wishes.aggregate or wishes.settled)
    naming = series_candidates(table) if is_free else list({c.index: c for c in declared}.values())
    spool = Spool(database, table, [s for group in groups for s in group], naming, progress)
    if not spool.labelled:
        raise InvalidInput(f"no row has a value for {quoted(table.target.name)}")
    chooser = Chooser(spool, wishes, is_free)
    timeline, spacing = chooser.sorted_rows(chooser.choose(groups))
    timeline.step = wishes.step or _step(timeline, spacing, wishes)
    for doubt in doubts_on_names(timeline):
        notify(doubt)
    if not wishes.settled and (strays := timeline.forget_stray_times()):
        count, line, time = strays
        notify(
            f"{table.grid.unit} {line} has the time {time}, far from the others. Such times were "
            f"taken for slips, and as unknown: {count:,} of them."
        )
    timeline.aggregate = wishes.aggregate
    if not wishes.aggregate:
        for doubt in (*doubts_on_steps(timeline, spacing), *doubts_on_zeros(timeline)):
            notify(doubt)
    return timeline


def _step(timeline: Timeline, spacing: Spacing, wishes: Wishes) -> Duration:
    if wishes.aggregate:  # events are summed by day, unless they come on a coarser grid
        is_coarse = spacing.rhythm and spacing.rhythm.gap > DAY and spacing.regularity >= REGULAR
        return (is_coarse and timeline.found_step()) or Duration(seconds=DAY)
    if step := timeline.found_step():
        return step
    if wishes.settled:
        return Duration(seconds=DAY)  # the model has its own, or will find it
    raise Unclear(f"no series has two times in {timeline.time}, so give --step")
