"""How each series' rows are spaced on the grid, and the series' vote on a change of step."""

import numpy as np

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import F4, I4, I8, Record, Table
from chaintree.learn.series.time.grid import Grid
from chaintree.learn.series.time.steps import FIRST_GAPS, MISFITS_THAT_REFUTE, TOLERANCE

# The counts are halved when there are this many gaps, so that old ones fade.
MEMORY = 256
# A burst within one step counts for no more gaps than this.
MOST_IN_A_STEP = 12
# A series has a say from this many gaps on.
LEAST_GAPS = 2
BATCH = 12


class Spacing(Record):
    single: I4  # gaps of one step
    multiple: I4  # of several
    misfit: I4  # of no whole number of steps
    in_tick: I4
    tick: I8
    # The shortest gap, in steps, of the present batch of gaps and of the one before; 0 for none.
    in_batch: I4
    shortest: F4
    shortest_before: F4


@kernel
def start(spacing: Spacing) -> None:
    spacing.single = spacing.multiple = spacing.misfit = spacing.in_batch = 0
    spacing.shortest = spacing.shortest_before = 0.0


@kernel
def note(grid: Grid, spacing: Spacing, tick: int, seconds: float) -> None:
    """A row at this tick came so long before or after the series' last."""
    if seconds == 0:
        return
    spacing.in_tick = min(spacing.in_tick, MOST_IN_A_STEP) + 1 if tick == spacing.tick else 1
    spacing.tick, steps = tick, abs(seconds) / grid.seconds
    if spacing.in_tick > MOST_IN_A_STEP:
        return
    if spacing.in_batch >= BATCH:
        spacing.shortest_before, spacing.in_batch = spacing.shortest, 0
    spacing.shortest = min(spacing.shortest, steps) if spacing.in_batch else steps
    spacing.in_batch += 1
    if abs(steps - max(np.floor(steps + 0.5), 1.0)) > TOLERANCE:
        spacing.misfit += 1
    elif steps < 1.5:
        spacing.single += 1
    else:
        spacing.multiple += 1
    if spacing.single + spacing.multiple + spacing.misfit >= MEMORY:
        spacing.single //= 2
        spacing.multiple //= 2
        spacing.misfit //= 2


def is_carried(spacings: Table[Spacing], ratio: float) -> bool:
    """Whether to change to a step this many times as long: half of the series must ask for it,
    and they must have most of the gaps."""
    gaps = spacings["single"].astype(int) + spacings["multiple"] + spacings["misfit"]
    has_say = gaps >= LEAST_GAPS
    is_first_guess = np.count_nonzero(gaps) <= 1 and gaps.max() <= FIRST_GAPS
    if abs(ratio - 1) <= TOLERANCE or is_first_guess or not has_say.any():
        return True
    if ratio < 1:
        asks = spacings["misfit"] > np.where(gaps <= FIRST_GAPS, 0, MISFITS_THAT_REFUTE * gaps)
    else:  # a series that skips most steps may still have rows on neighbouring ones
        least, before = (1 - TOLERANCE) * ratio, spacings["shortest_before"]
        asks = (spacings["shortest"] >= least) & ((before >= least) | (before == 0))
        asks &= 2 * spacings["single"] <= gaps
    asks, gaps = asks[has_say], gaps[has_say]
    return bool(2 * asks.sum() >= len(asks) and 2 * gaps[asks].sum() > gaps.sum())
