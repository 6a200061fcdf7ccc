"""Turning a list of events into series: one sum or mean for each series and step."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import groupby
from operator import itemgetter
from statistics import median
from typing import Any

from chaintree.errors import InvalidInput
from chaintree.learn.features.durations import Duration
from chaintree.tables.options import Notify
from chaintree.tables.timeline.spacing import seconds_in
from chaintree.tables.timeline.spool import instant_of
from chaintree.tables.timeline.timeline import Timeline

_A_MONDAY = datetime(2001, 1, 1)
# A first or last step whose rows cover less than this share of the usual is cut short.
_WHOLE_ENOUGH = 0.8
_MOST_ZEROS, _MOST_ZEROS_A_ROW = 1_000_000, 50


def aggregate(timeline: Timeline, how: str, notify: Notify) -> None:
    """Replaces the timeline's rows. Under "sum", a step with no rows is 0."""
    database, step = timeline.spool.database, timeline.step
    number_of = lru_cache(maxsize=4096)(lambda time: _number(time, step))
    database.create_function("step_number", 1, number_of, deterministic=True)
    first, last = _whole_steps(timeline, notify)
    steps = len(timeline.names) * (last - first)
    if how != "mean" and steps > max(_MOST_ZEROS, _MOST_ZEROS_A_ROW * timeline.rows):
        raise InvalidInput(
            f"--aggregate: nearly all of the {steps:,} sums would be 0. Give a longer --step or "
            "fewer --series, or remove rows with a wrong year"
        )
    values = "".join(f", value{column.index}" for column in timeline.covariates)
    rows = database.execute(
        f"SELECT series, step_number(time), position, line, y, reference, weight{values} "
        "FROM timeline WHERE instant NOT NULL ORDER BY 1, 2"
    )
    columns = f"position, line, series, instant, time, y, reference, weight{values}"
    database.execute(f"CREATE TABLE totals ({columns})")
    database.executemany(
        f"INSERT INTO totals VALUES ({', '.join('?' * (columns.count(',') + 1))})",
        _totals(rows, timeline, how, range(first, last + 1)),
    )
    timeline.replace_rows("SELECT * FROM totals")
    timeline.aggregate = how


def _totals(rows: Any, timeline: Timeline, how: str, steps: range) -> Iterator[tuple[Any, ...]]:
    def stored(series: int, number: int, place: Sequence[int], *values: object) -> tuple[Any, ...]:
        time = _start(number, timeline.step).isoformat()
        return (*place, series, instant_of(time), time, *values)

    unknown = [None] * (2 + len(timeline.covariates))
    combine = _sum if how != "mean" else _mean
    for series, own in groupby(rows, itemgetter(0)):
        totals: dict[int, tuple[Any, ...]] = {}
        for number, group in groupby(own, itemgetter(1)):
            _, _, positions, lines, ys, references, *others = zip(*group, strict=True)
            place, y = (max(positions), min(lines)), combine(ys)
            if number in steps or (y is None and number >= steps.stop):
                totals[number] = place, y, combine(references), *map(_mean, others)
        known = [number for number, total in totals.items() if total[1] is not None]
        if how != "mean" and known:
            for number in range(known[0], steps.stop):
                totals.setdefault(number, (place, 0.0, *unknown))
        yield from (stored(series, number, *total) for number, total in totals.items())


def _sum(values: Sequence[Any]) -> float | None:
    known = [value for value in values if value is not None]
    try:
        return math.fsum(known) if known else None
    except OverflowError:
        raise InvalidInput("--aggregate: a sum is too large for a number") from None


def _mean(values: Sequence[Any]) -> Any:
    """Of numbers. Other values are kept where they all agree."""
    known = [value for value in values if value is not None]
    if len(set(known)) == 1:
        return known[0]
    if known and isinstance(known[0], float):
        return math.fsum(value / len(known) for value in known)
    return None


def _whole_steps(timeline: Timeline, notify: Notify) -> tuple[int, int]:
    """The first and last step to keep. Half a month's sales would look like a collapse."""
    query = (
        "SELECT step_number(time), max(instant) - min(instant) FROM timeline "
        "WHERE y NOT NULL AND instant NOT NULL GROUP BY 1 ORDER BY 1"
    )
    numbers, spans = zip(*timeline.spool.database.execute(query), strict=True)
    ends = [numbers[0], numbers[-1]]
    if len(numbers) > 3 and (usual := median(spans)) > seconds_in(timeline.step) / 4:
        # Where events are few, a whole step may well span little.
        enough = _WHOLE_ENOUGH * min(usual, sorted(spans[1:-1])[len(spans) // 10])
        for at, name, inward in ((0, "first", 1), (-1, "last", -1)):
            if spans[at] < enough:
                start = _start(ends[at], timeline.step).isoformat().removesuffix("T00:00:00")
                notify(f"the {name} step, from {start}, is only partly there, and was left out.")
                ends[at] += inward
    return ends[0], ends[1]


def _number(time: str, step: Duration) -> int:
    """Steps follow the clock as written. Weeks start on Mondays, and quarters in January."""
    moment = datetime.fromisoformat(time).replace(tzinfo=None)
    if step.months:
        return (12 * moment.year + moment.month - 1) // step.months
    return (moment - _A_MONDAY) // timedelta(seconds=step.seconds)


def _start(number: int, step: Duration) -> datetime:
    if step.months:
        year, month = divmod(number * step.months, 12)
        return datetime(max(year, 1), month + 1, 1)
    return _A_MONDAY + number * timedelta(seconds=step.seconds)
