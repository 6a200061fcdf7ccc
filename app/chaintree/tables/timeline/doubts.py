"""Warnings where the rows make series, and yet not quite as their author may think."""

from collections.abc import Iterator
from unicodedata import normalize

import numpy as np

from chaintree.learn.features.durations import DAY
from chaintree.tables.cells import counted, folded, quoted
from chaintree.tables.timeline.keys import CROWDED
from chaintree.tables.timeline.spacing import Spacing, seconds_in
from chaintree.tables.timeline.timeline import Timeline

# Counts that go this low would be 0 too, if all steps were written.
_SMALL_COUNT, _MANY_ABSENT = 2, 0.2


def doubts_on_steps(timeline: Timeline, spacing: Spacing) -> Iterator[str]:
    if (share := spacing.share_under(seconds_in(timeline.step))) > CROWDED:
        yield (
            f"{share:.0%} of the rows come less than half a step of {timeline.step} after another, "
            "and replace it. Give a shorter --step, or --aggregate sum or mean."
        )
    elif spacing.conflicts and not _are_changes_of_clocks(timeline, spacing):
        yield (
            f"{counted(spacing.conflicts, 'row')} of {spacing.rows:,} had the time and series of "
            f"another, and another value, as at {timeline.time_at(min(spacing.conflict_times))}. "
            "The larger value stands for that step; --aggregate sum or mean combines them."
        )


def doubts_on_zeros(timeline: Timeline) -> Iterator[str]:
    """Analytics tools and tills write no row for a step in which nothing happened."""
    target = timeline.spool.table.target
    if not target.is_whole or not 0 < target.low <= _SMALL_COUNT:
        return
    rows, steps = timeline.spool.one(
        "SELECT total(n), total(round(span / ?) + 1) FROM (SELECT count(DISTINCT instant) AS n, "
        "max(instant) - min(instant) AS span FROM timeline WHERE y NOT NULL GROUP BY series)",
        seconds_in(timeline.step),
    )
    if rows < (1 - _MANY_ABSENT) * steps:
        yield (
            f"{quoted(target.name)} is a small count that is never 0, and {1 - rows / steps:.0%} "
            "of the steps have no row. They were taken as unknown. If the file leaves out its "
            "zeros, the forecasts are too high: give --aggregate sum."
        )


def doubts_on_names(timeline: Timeline) -> Iterator[str]:
    """Alder, ALDER and "Alder." are likely one shop, but a and A may be two."""
    for at, column in enumerate(timeline.series):
        spellings: dict[str, str] = {}
        for name in (names[at] for names in timeline.names):
            first = spellings.setdefault(folded(normalize("NFKC", name)).rstrip("."), name)
            if first != name:
                yield (
                    f"column {quoted(column.name)} has both {quoted(first)} and {quoted(name)}, "
                    "which were taken as two names. If they are one, spell them alike."
                )
                break


def _are_changes_of_clocks(timeline: Timeline, spacing: Spacing) -> bool:
    """The hour that repeats comes once a year, around midnight or in the small hours."""
    times = np.array(sorted(spacing.conflict_times))
    gaps = np.diff(times)
    is_yearly = ((gaps < 3600) | (gaps > 300 * DAY)).all()
    is_night = ((times + 3600) % DAY < 5 * 3600).all()
    return bool(seconds_in(timeline.step) <= 3600 and is_yearly and is_night)
