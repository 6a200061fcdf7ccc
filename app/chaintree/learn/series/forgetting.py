"""Forgetting whole series, or their values over a stretch of time. The pooled weights stay."""

import math
import re
from typing import NamedTuple

import numpy as np

from chaintree.learn.features.durations import DAY
from chaintree.learn.features.times import HOW_TO_WRITE_TIMES
from chaintree.learn.forecast_query import Names
from chaintree.learn.forget_query import ForgetQuery
from chaintree.learn.numerics.records import Floats, Ints, Table
from chaintree.learn.series.history import layout
from chaintree.learn.series.history.errors import RECENT_STEPS
from chaintree.learn.series.history.layout import Layout
from chaintree.learn.series.panel import Panel
from chaintree.learn.series.time.clock import JITTER_REACH, Clock
from chaintree.learn.series.time.reader import When

_DATE = re.compile(r"\s*\d{4}-\d\d-\d\d\s*", re.ASCII)
# Times are given to the millisecond.
ROUNDING = 5e-4
# An error has faded from a series' recent ones after so many steps.
FADED = 8 * RECENT_STEPS


class Forgotten(NamedTuple):
    series: list[Names]
    values: int
    slots: list[int]  # that those series had
    moves: list[tuple[int, int]]  # from and to, of the series that then took them


def fault_of(panel: Panel, query: ForgetQuery) -> str | None:
    for key in query.series or ():
        if fault := panel.keys.fault(key):
            return fault
        if panel.keys.features and not key:
            return "series: a key needs at least one name; to forget all, delete the model"
    start, end = stretch_of(panel, query)
    for field, (wall, _) in (("start", start), ("end", end)):
        if math.isnan(wall):
            return f"{field}: cannot be read as a datetime; {HOW_TO_WRITE_TIMES}"
    gap = end[0] - start[0] - (0.0 if math.isnan(end[1] - start[1]) else end[1] - start[1])
    return "end: should not be before start" if gap < 0 else None


def stretch_of(panel: Panel, query: ForgetQuery) -> tuple[When, When]:
    start = (-math.inf, math.nan) if query.start is None else panel.reader.written(query.start)
    end = (math.inf, math.nan) if query.end is None else panel.reader.written(query.end)
    if isinstance(query.end, str) and _DATE.fullmatch(query.end):
        end = (end[0] + DAY - 2 * ROUNDING, end[1])
    return start, end


def forget(panel: Panel, query: ForgetQuery, stretch: tuple[When, When] | None = None) -> Forgotten:
    """`stretch` is the query's start and end, for a caller that reads times in a way of its own."""
    keys = panel.keys
    listed = range(len(keys.names)) if query.series is None else keys.matching(query.series)
    slots = np.array(listed, np.int64)
    parts = (layout.gather(panel.memory, part) for part in layout.chunks(panel.memory, slots))
    if query.start is None and query.end is None:
        names, values = [keys.names[slot] for slot in listed], sum(len(p.labels) for p in parts)
        return Forgotten(names, values, list(listed), panel.remove(listed))
    start, end = stretch or stretch_of(panel, query)
    return Forgotten([], sum(_forget_values(panel, part, start, end) for part in parts), [], [])


def _forget_values(panel: Panel, part: Layout, start: When, end: When) -> int:
    plans, labels = part
    series, seconds = panel.histories.series, panel.grid.seconds
    clocks = series["clock"][plans["slot"]]
    reach = np.minimum(JITTER_REACH * clocks["jitter"], 0.5) * seconds + ROUNDING
    owners = np.repeat(np.arange(len(plans)), plans["end"] - plans["first"])
    is_gone = (_wall(clocks, start) - reach)[owners] <= labels["wall"]
    is_gone &= labels["wall"] <= (_wall(clocks, end) + reach)[owners]
    labels["sent"][is_gone] = np.nan
    touched, firsts, counts = np.unique(owners[is_gone], return_index=True, return_counts=True)
    ticks = labels["tick"][is_gone]
    first_ticks, last_ticks, plans = ticks[firsts], ticks[firsts + counts - 1], plans[touched]
    plans["stale"] = first_ticks
    _follow_what_stays(panel, Layout(plans, labels), first_ticks, last_ticks)
    layout.lay_out(panel.memory, Layout(plans, labels), panel.shared.spreads)
    for slot, first, last in zip(plans["slot"].tolist(), first_ticks, last_ticks, strict=True):
        panel.observers.forget(slot, int(first), int(last))
    return len(ticks)


def _wall(clocks: Table[Clock], when: When) -> Floats:
    """On each series' own clock, as `clock.wall_time` has it."""
    instant = when[0] - when[1]
    offsets = np.where(
        instant >= clocks["offset_since"], clocks["offset"], clocks["earlier_offset"]
    )
    return np.where((clocks["has_offset"] != 0) & (instant == instant), instant + offsets, when[0])


def _follow_what_stays(panel: Panel, part: Layout, firsts: Ints, lasts: Ints) -> None:
    """A series' ends move in to the rows that stay, and what it made of the others starts again."""
    for plan, first, last in zip(part.plans, firsts, lasts, strict=True):
        series, own = panel.histories.series[plan.slot], part.labels[plan.first : plan.end]
        own = own[~np.isnan(own["sent"]) & (own["tick"] <= plan.latest)]
        if len(own) and first <= plan.latest <= last:
            plan.latest = own["tick"][-1]
        if len(own) and own["tick"][0] > last and plan.latest - first < panel.grid.history - 1:
            series.first_wall = own["wall"][0]
        if series.clock.tick - last < FADED:
            panel.histories.series["errors"]["recent"][plan.slot] = 0
            panel.histories.series["corrections"][plan.slot] = 0
