"""Whether a list of events begins and ends with whole steps.

Half a month's sales would look like a collapse.
"""

from collections.abc import Callable, Iterator
from itertools import groupby, islice
from statistics import median
from typing import NamedTuple

from chaintree.tables.timeline.spacing import seconds_in
from chaintree.tables.timeline.timeline import Timeline

# A step whose rows cover less than this share of the usual is cut short.
_WHOLE_ENOUGH = 0.8
_STEPS_JUDGED = 40  # at either end


class Step(NamedTuple):
    start: str
    first: float  # the instants of its first and last rows
    last: float


class Ends(NamedTuple):
    """Each is the step at that end, if it is only partly there."""

    first: Step | None = None
    last: Step | None = None


def cut_ends(timeline: Timeline, start_of: Callable[[str], str]) -> Ends:
    """`start_of` gives the start of the step that holds a time."""
    each = (islice(_steps(timeline, start_of, way), _STEPS_JUDGED) for way in ("ASC", "DESC"))
    return Ends(*(_cut(list(steps), seconds_in(timeline.step)) for steps in each))


def _cut(steps: list[Step], length: float) -> Step | None:
    """The first of these, if its rows span much less than the others'."""
    spans = [step.last - step.first for step in steps]
    if len(steps) <= 3 or (usual := median(spans)) <= length / 4:
        return None
    # Where events are few, a whole step may well span little.
    enough = _WHOLE_ENOUGH * min(usual, sorted(spans[1:-1])[len(spans) // 10])
    return steps[0] if spans[0] < enough else None


def _steps(timeline: Timeline, start_of: Callable[[str], str], way: str) -> Iterator[Step]:
    rows = timeline.spool.database.execute(
        "SELECT time, instant FROM timeline NOT INDEXED WHERE y NOT NULL AND instant NOT NULL "
        f"ORDER BY rowid {way}"
    )
    distinct = (pair for pair, _ in groupby(rows))
    for start, own in groupby(distinct, lambda pair: start_of(pair[0])):
        instants = [instant for _, instant in own]
        yield Step(start, min(instants), max(instants))
