"""A series' history laid out anew from its labels: for all that is more than one more row.

A leap of the clock or its return, a change of unit or its undoing, forgetting, a change of step and
a migration are each a change to the list of labels, and then `lay_out`.
"""

import math
from typing import NamedTuple

import numpy as np

from chaintree.learn.numerics.compiling import entry, kernel
from chaintree.learn.numerics.records import F8, I8, Floats, Ints, Record, Table, table
from chaintree.learn.series.history import aside, outliers, rings, updates
from chaintree.learn.series.history.memory import Memory
from chaintree.learn.series.history.outliers import Label
from chaintree.learn.series.history.series import Histories, History, is_origin, rings_of
from chaintree.learn.series.time import clock, jumps, schedule, spacing
from chaintree.learn.series.time.grid import Grid
from chaintree.learn.series.time.jumps import NEVER
from chaintree.learn.series.time.timing import Timing

# Series are gathered about this many labels at a time.
CHUNK_LABELS = 100_000


class Plan(Record):
    """For one series. `gather` makes the plan that changes nothing."""

    slot: I8
    first: I8  # its labels' places among all
    end: I8
    latest: I8  # where its clock is to stand
    wall: F8  # of that tick; NaN for the grid's own time
    instant: F8
    span: I8  # the least that is wanted, and then the one that is chosen
    longest: I8
    room: I8
    is_new: I8  # whether its habits are to be read from its labels too
    stale: I8  # the first tick whose notes or state no longer hold
    is_reshaped: I8


class Layout(NamedTuple):
    plans: Table[Plan]
    labels: Table[Label]  # by series, and in order of tick. One that is NaN is passed over.


def chunks(memory: Memory, slots: Ints) -> list[Ints]:
    """The slots, in parts that take little memory to gather."""
    parts = np.cumsum(_most_labels(memory, slots)) // CHUNK_LABELS
    return np.split(slots, np.flatnonzero(np.diff(parts)) + 1) if len(slots) else []


def gather(memory: Memory, slots: Ints) -> Layout:
    plans, labels = table(Plan, len(slots)), table(Label, int(_most_labels(memory, slots).sum()))
    plans["slot"] = slots
    return Layout(plans, labels[: _gather(memory.timings, memory.histories, plans, labels)])


def lay_out(memory: Memory, layout: Layout, spreads: Floats) -> None:
    """`spreads` are those of the numeric covariates."""
    plans = layout.plans
    _choose(memory.timings, memory.histories, *layout)
    shapes = (plans[field].tolist() for field in ("slot", "span", "room"))
    memory.resize(zip(*shapes, strict=True))
    _fill(memory.timings, memory.histories, *layout, spreads)


def _most_labels(memory: Memory, slots: Ints) -> Ints:
    series = memory.histories.series
    most: Ints = series["lengths"]["span"][slots] + series["aside_count"][slots]
    return most


@entry
def _gather(
    timings: Table[Timing], histories: Histories, plans: Table[Plan], labels: Table[Label]
) -> int:
    grid, end = timings[0].grid, 0
    for number in range(len(plans)):
        plan = plans[number]
        history = History(histories.series[plan.slot], *rings_of(histories, plan.slot))
        series = history.series
        plan.first, plan.latest, plan.longest = end, series.clock.tick, grid.history
        plan.wall, plan.instant, plan.stale = math.nan, math.nan, updates.UP_TO_DATE
        tick, place = plan.latest + 1 - len(history.values), 0
        while tick <= plan.latest or place < series.aside_count:
            listed = history.aside[place].tick if place < series.aside_count else -NEVER
            at = min(listed, tick) if tick <= plan.latest else listed
            sent = value = math.nan
            is_announced = 0
            if at == tick <= plan.latest:
                sent = value = history.values[tick % len(history.values)]
                tick += 1
            if at == listed:
                sent, is_announced = history.aside[place].label, history.aside[place].is_announced
                place += 1
            if not math.isnan(sent):
                label, end = labels[end], end + 1
                label.tick, label.sent, label.is_announced = at, sent, is_announced
                label.value = sent if math.isnan(value) else value
                label.wall = clock.time_of(grid, series.clock, at)
        plan.end = end
    return end


@entry
def _choose(
    timings: Table[Timing], histories: Histories, plans: Table[Plan], labels: Table[Label]
) -> None:
    """Drop the labels that are of no use, screen the rest, and choose the rings' lengths."""
    grid = timings[0].grid
    for number in range(len(plans)):
        plan, series = plans[number], histories.series[plans[number].slot]
        end = plan.first
        for row in range(max(plan.first, plan.end - aside.most_kept(grid)), plan.end):
            label = labels[row]
            if not math.isnan(label.sent) and aside.lasts(grid, series, plan.latest, label.tick):
                labels[end], end = label, end + 1
        plan.end, own = end, labels[plan.first : end]
        until = _count_until(own, plan.latest)
        outliers.screen(
            grid, series.outliers, own[_count_until(own, plan.latest - grid.history) : until]
        )
        plan.span = _best_span(grid, plan, own[:until])
        plan.is_reshaped = plan.span != series.lengths.span
        count = 0
        for row in range(len(own)):
            count += not _is_in_ring(plan, own[row]) or own[row].value != own[row].sent
        plan.room = aside.room_for(count) if count else 0


@entry
def _fill(
    timings: Table[Timing],
    histories: Histories,
    plans: Table[Plan],
    labels: Table[Label],
    spreads: Floats,
) -> None:
    grid = timings[0].grid
    for number in range(len(plans)):
        plan, own = plans[number], labels[plans[number].first : plans[number].end]
        history = History(histories.series[plan.slot], *rings_of(histories, plan.slot))
        series, is_moved = history.series, plan.latest != history.series.clock.tick
        if is_moved:
            _move_clock(grid, history, plan, own)
        if plan.is_new:
            _read_habits(grid, history, own[: _count_until(own, plan.latest)])
        for tick in range(max(plan.stale, plan.latest + 1 - len(history.notes)), plan.latest + 1):
            notes = history.notes[tick % len(history.notes)]
            notes.error = notes.far_error = math.nan
        changed = min(_enter_labels(grid, history, plan, own), plan.stale)
        is_near = changed > plan.latest or is_origin(grid, history, changed - 1)
        if is_moved or plan.is_reshaped or plan.is_new or not is_near:
            changed = NEVER
        series.rows, series.unjudged = len(own), 0
        updates.refresh(grid, history, changed, plan.latest + 1, spreads)
        series.earliest = min(series.earliest, series.begun)


@kernel
def _count_until(labels: Table[Label], tick: int) -> int:
    count = len(labels)
    while count and labels[count - 1].tick > tick:
        count -= 1
    return count


@kernel
def _is_in_ring(plan: Plan, label: Label) -> bool:
    return bool(0 <= plan.latest - label.tick < plan.span and label.is_kept)


@kernel
def _best_span(grid: Grid, plan: Plan, labels: Table[Label]) -> int:
    """The one whose labels are worth the most beyond what it costs."""
    span = best = rings.span_for(grid, plan.span)
    held, best_worth = 0, NEVER
    while True:
        while held < len(labels) and plan.latest - labels[len(labels) - 1 - held].tick < span:
            held += 1
        worth = rings.BYTES_FOR_A_ROW * held - max(rings.cost(grid, span) - rings.FREE_BYTES, 0)
        if worth > best_worth:
            best, best_worth = span, worth
        if span >= min(plan.longest, grid.history):
            return best
        span = rings.span_for(grid, 2 * span)


@kernel
def _move_clock(grid: Grid, history: History, plan: Plan, labels: Table[Label]) -> None:
    series, before, length = history.series, history.series.clock.tick, len(history.notes)
    wall = clock.time_of(grid, series.clock, plan.latest) if math.isnan(plan.wall) else plan.wall
    instant = wall - series.clock.offset if math.isnan(plan.instant) else plan.instant
    for tick in range(plan.latest + 1 - length, plan.latest + 1):
        if not before - length < tick <= before:
            updates.clear_notes(history, tick)
    if plan.latest > before:  # rows that waited may lie in between
        row = _count_until(labels, before)
        first = min(labels[row].tick, plan.latest) if row < len(labels) else plan.latest
        schedule.note_gap(grid, series.attendance, history.schedule, before, first)
    if series.clock.rows <= jumps.FIRST_ROWS and abs(plan.latest - before) > grid.far:
        clock.take_phase(grid, series.clock, plan.latest, wall)  # it had that of a slip
    if jumps.is_implausible(grid, plan.latest - before):
        series.first_wall = wall
    clock.move(grid, series.clock, plan.latest, wall, instant)
    series.head = plan.latest % len(history.values)
    series.jump.former = series.jump.former if series.jump.former > plan.latest else NEVER


@kernel
def _read_habits(grid: Grid, history: History, labels: Table[Label]) -> None:
    """Its opening hours, and how its rows are spaced."""
    series = history.series
    first = labels[0].tick if len(labels) else series.clock.tick
    schedule.start(series.attendance, history.schedule, first)
    has_changed = series.spacing.misfit > 0  # then its old gaps say nothing of its new hours
    spacing.start(series.spacing)
    for row in range(len(labels)):
        label, before = labels[row], labels[max(row - 1, 0)]
        if not has_changed:
            schedule.note_gap(grid, series.attendance, history.schedule, before.tick, label.tick)
        schedule.note_row(grid, series.attendance, history.schedule, label.tick)
        spacing.note(grid, series.spacing, label.tick, (label.tick - before.tick) * grid.seconds)


@kernel
def _enter_labels(grid: Grid, history: History, plan: Plan, labels: Table[Label]) -> int:
    """Returns the first tick whose value has changed, or NEVER if the unit must change too."""
    series, changed = history.series, updates.UP_TO_DATE
    start = plan.latest + 1 - plan.span
    row = _count_until(labels, start - 1)
    series.earliest, series.was_negative = plan.latest, 0
    if row < len(labels) and labels[row].tick <= plan.latest:
        series.earliest = labels[row].tick
        first = clock.time_of(grid, series.clock, series.earliest)
        if series.first_wall - first > grid.seconds / 2:  # a row that waited
            series.first_wall = first
    for tick in range(start, plan.latest + 1):
        value, old = math.nan, history.values[tick % plan.span]
        if row < len(labels) and labels[row].tick == tick:
            value, row = labels[row].value if labels[row].is_kept else math.nan, row + 1
        if value != old and not (math.isnan(value) and math.isnan(old)):
            changed = NEVER if updates.outgrows_unit(history, value) else min(changed, tick)
        history.values[tick % plan.span] = value
        series.was_negative |= value < 0
    aside.clear(history)
    for row in range(len(labels)):
        label = labels[row]
        if not _is_in_ring(plan, label) or label.value != label.sent:
            aside.put(history, label.tick, label.sent, label.is_announced != 0)
    return changed
