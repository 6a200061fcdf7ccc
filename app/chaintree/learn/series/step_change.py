"""A change of step: every series' labels move to the new grid, by their times."""

from typing import NamedTuple

import numpy as np

from chaintree.learn.numerics.compiling import entry
from chaintree.learn.numerics.records import Floats, Table
from chaintree.learn.series.history import layout, rings
from chaintree.learn.series.history.layout import Plan
from chaintree.learn.series.history.memory import Memory
from chaintree.learn.series.history.outliers import Label
from chaintree.learn.series.history.series import Series
from chaintree.learn.series.time import clock, jumps
from chaintree.learn.series.time.jumps import NEVER
from chaintree.learn.series.time.timing import Timing

# The new rings hold at most about this many ticks in all, which bounds the time that a change
# takes. Older labels wait beside them until their series next grows.
TICKS_AT_ONCE = 1_000_000


class StepChange(NamedTuple):
    """The latest change of a step that the rows had borne out."""

    earlier: str
    n: int  # the rows that had been learned
    values_lost: int  # that share a new step with a later one, or are older than the grid keeps


def regrid(memory: Memory, count: int, timings: Table[Timing], spreads: Floats) -> int:
    """Move the first `count` series to the grid of `timings`. Returns the values that are lost."""
    old, lost = memory.timings, 0
    slots = np.flatnonzero(memory.histories.series["clock"]["rows"][:count])
    parts = layout.chunks(memory, slots)
    for part in parts:
        memory.use(old)
        gathered = layout.gather(memory, part)
        memory.use(timings)
        gathered.plans["longest"] = TICKS_AT_ONCE // len(slots)
        lost += _move_labels(timings, memory.histories.series, *gathered)
        layout.lay_out(memory, gathered, spreads)
    memory.use(timings)
    waiting = np.setdiff1d(np.arange(len(memory.blocks)), slots)  # for their first row
    memory.resize((slot, rings.SHORTEST, 0) for slot in waiting.tolist())
    return lost


@entry
def _move_labels(
    timings: Table[Timing], all_series: Table[Series], plans: Table[Plan], labels: Table[Label]
) -> int:
    timing, grid, lost = timings[0], timings[0].grid, 0
    for number in range(len(plans)):
        plan, series = plans[number], all_series[plans[number].slot]
        own, jump, was_latest = series.clock, series.jump, series.clock.tick
        wall, instant = own.wall, own.instant
        if not timing.has_phase:
            timing.has_phase, timing.phase = 1, clock.phase_of(grid, wall)
        clock.start(grid, own, timing.phase, wall, instant)
        rows, was_former, probation, rows_since = 0, jump.former, jump.probation, jump.rows_since
        jumps.start(jump, own.tick)
        for row in range(plan.first, plan.end):
            label, was = labels[row], labels[row].tick
            label.wall = wall if was == was_latest else label.wall
            label.tick = clock.tick_of(grid, own.phase, label.wall)
            jump.former = label.tick if own.tick < label.tick and was <= was_former else jump.former
            jump.landing, rows = min(jump.landing, label.tick), rows + (label.tick <= own.tick)
            if row > plan.first and labels[row - 1].tick == label.tick:
                labels[row - 1].sent, rows, lost = np.nan, rows - 1, lost + 1
            else:
                lost += own.tick - label.tick >= grid.history
        own.rows, jump.rows_since = max(rows, 1), rows_since
        jump.probation = probation or jump.probation  # in case the step changes back
        if own.rows > jumps.FIRST_ROWS and (timing.present == NEVER or own.tick > timing.present):
            timing.present, timing.present_wall = own.tick, wall
        lengths = series.lengths  # nothing in the rings is carried over
        lengths.span = lengths.recent = lengths.long = lengths.schedule = lengths.room = 0
        series.aside_count, plan.latest, plan.is_new = 0, own.tick, 1
    return lost
