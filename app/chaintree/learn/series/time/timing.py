"""What all of a model's series share of time."""

from chaintree.learn.numerics.records import F8, I8, Record, Table, table
from chaintree.learn.series.time.grid import Grid
from chaintree.learn.series.time.jumps import NEVER
from chaintree.learn.series.time.steps import Gaps


class Labels(Record):
    """The mean and the deviation of the labels of all series, for a series never seen."""

    rows: I8
    mean: F8
    deviation: F8


class Timing(Record):
    grid: Grid
    finds_step: I8
    gaps: Gaps
    has_phase: I8
    phase: F8  # that every series' is within half a step of
    present: I8  # the tick of the last row that moved a settled series on
    needed_span: I8  # the ticks that the rings must hold before the next row
    labels: Labels
    earlier_labels: Labels  # before the tick of the last row
    labels_tick: I8
    was_negative: I8


def create(grid: Table[Grid], finds_step: bool) -> Table[Timing]:
    timings = table(Timing)
    timings["grid"], timing = grid, timings[0]
    timing.finds_step, timing.gaps.next_check = finds_step, 1
    timing.present = timing.labels_tick = NEVER
    return timings
