"""How each series' rows are spaced on the grid, and the series' vote on a change of step."""

import numpy as np

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import I4, I8, Record, Table
from chaintree.learn.series.time.grid import Grid
from chaintree.learn.series.time.steps import FIRST_GAPS, MISFITS_THAT_REFUTE, TOLERANCE

# The counts are halved when there are this many gaps, so that old ones fade.
MEMORY = 256
# A burst within one step counts for no more gaps than this.
MOST_IN_A_STEP = 12
# A series has a say from this many gaps on.
LEAST_GAPS = 2


class Spacing(Record):
    single: I4  # gaps of one step
    multiple: I4  # of several
    misfit: I4  # of no whole number of steps
    in_tick: I4
    tick: I8


@kernel
def note(grid: Grid, spacing: Spacing, tick: int, seconds: float) -> None:
    """A row at this tick came so long before or after the series' last."""
    if seconds == 0:
        return
    spacing.in_tick = min(spacing.in_tick, MOST_IN_A_STEP) + 1 if tick == spacing.tick else 1
    spacing.tick, steps = tick, abs(seconds) / grid.seconds
    if spacing.in_tick > MOST_IN_A_STEP:
        return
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
    allowed = np.where(gaps <= FIRST_GAPS, 0, MISFITS_THAT_REFUTE * gaps)
    asks = spacings["misfit"] > allowed if ratio < 1 else 2 * spacings["single"] <= gaps
    asks, gaps = asks[has_say], gaps[has_say]
    return bool(2 * asks.sum() >= len(asks) and 2 * gaps[asks].sum() > gaps.sum())
