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
        lost += _move_labels(old[0].grid.seconds, timings, memory.histories.series, *gathered)
        layout.lay_out(memory, gathered, spreads)
    memory.use(timings)
    waiting = np.setdiff1d(np.arange(len(memory.blocks)), slots)  # for their first row
    memory.resize((slot, rings.SHORTEST, 0) for slot in waiting.tolist())
    return lost


@entry
def _move_labels(
    old_seconds: float,
    timings: Table[Timing],
    all_series: Table[Series],
    plans: Table[Plan],
    labels: Table[Label],
) -> int:
    timing, grid, lost = timings[0], timings[0].grid, 0
    for number in range(len(plans)):
        plan, series = plans[number], all_series[plans[number].slot]
        own, jump, was_latest = series.clock, series.jump, series.clock.tick
        wall, instant = own.wall, own.instant
        if not timing.has_phase:
            timing.has_phase, timing.phase = 1, clock.phase_of(grid, wall)
        clock.start(grid, own, timing.phase, wall, instant)
        was_former, probation, own.rows = jump.former, jump.probation, 0
        jumps.start(jump, own.tick)
        jump.probation = max(probation, jump.probation)  # in case the step changes back
        for row in range(plan.first, plan.end):
            label, was = labels[row], labels[row].tick
            if was == was_latest:  # of a series' two ends, the very times are known
                label.wall = wall
            elif row == plan.first and abs(label.wall - series.first_wall) < old_seconds / 2:
                label.wall = series.first_wall
            label.tick = clock.tick_of(grid, own.phase, label.wall)
            before = labels[row - 1].tick if row > plan.first else NEVER
            lost += label.tick == before or own.tick - label.tick >= grid.history
            if label.tick == before:
                labels[row - 1].sent = np.nan
            elif label.tick > own.tick:
                jump.former = label.tick if was <= was_former else jump.former
            elif label.tick - before > grid.far:  # on the old grid this may have been one step
                jump.landing, jump.rows_since = label.tick, 1
            else:
                jump.rows_since += 1
            own.rows += before < label.tick <= own.tick
        own.rows = max(own.rows, 1)
        if own.rows > jumps.FIRST_ROWS and (timing.present == NEVER or own.tick > timing.present):
            timing.present, timing.present_wall = own.tick, wall
        lengths = series.lengths  # nothing in the rings is carried over
        lengths.span = lengths.recent = lengths.schedule = lengths.room = 0
        series.aside_count, plan.latest, plan.is_new = 0, own.tick, 1
    return lost
