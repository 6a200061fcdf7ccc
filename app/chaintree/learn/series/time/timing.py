"""What all of a model's series share of time. It moves only on the evidence of many rows."""

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import F8, I8, Record, Table, table
from chaintree.learn.series.time.grid import Grid
from chaintree.learn.series.time.jumps import NEVER
from chaintree.learn.series.time.steps import Gaps

# A leap of the frontier stands for good once it leads by this many rows.
DECISIVE_LEAD = 1024


class Timing(Record):
    grid: Grid
    finds_step: I8
    gaps: Gaps
    first_given: F8  # the time of the model's first row, as written
    has_phase: I8
    phase: F8  # that every series' is within half a step of
    present: I8  # the tick of the last row that moved a settled series on
    present_wall: F8
    frontier: I8  # the latest tick that has been learned
    leapt_from: I8  # where it stood before a leap that is still in doubt, or NEVER
    lead: I8  # the rows since then that bear the leap out, less those that do not


def create(grid: Table[Grid], finds_step: bool) -> Table[Timing]:
    timings = table(Timing)
    timings["grid"], timing = grid, timings[0]
    timing.finds_step, timing.gaps.next_check = finds_step, 1
    timing.present = timing.frontier = timing.leapt_from = NEVER
    return timings


@kernel
def is_frontier_outvoted(timing: Timing, tick: int, moves_on: bool) -> bool:
    """Take in a learned row. A few misdated series must not leave all the others behind."""
    far = timing.grid.far
    if timing.leapt_from == NEVER and tick - timing.frontier > far:
        timing.leapt_from, timing.lead = timing.frontier, 0
    timing.frontier = max(timing.frontier, tick)
    if timing.leapt_from == NEVER:
        return False
    if timing.frontier - tick <= far:
        timing.lead += 1
    elif moves_on and tick > timing.leapt_from:
        timing.lead -= 1
    if timing.lead > DECISIVE_LEAD:
        timing.leapt_from = NEVER
    return bool(timing.lead < 0)


@kernel
def retreat(timing: Timing, slipped: int, tick: int) -> None:
    if timing.frontier <= slipped:
        timing.frontier, timing.leapt_from, timing.lead = tick, NEVER, 0
