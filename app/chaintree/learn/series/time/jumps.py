"""Rows whose time is far from their series': a slipped year, or a real gap?

Such a row moves the series' clock only if other series have got that far, or if the next row
follows on from it.
"""

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import F8, I8, Record
from chaintree.learn.series.time.grid import YEAR, Grid

# Beyond this, a jump needs more rows in its favour than the series had, up to a limit.
IMPLAUSIBLE, MOST_WITNESSES = 10 * YEAR, 32
# A series with no more rows than this may have begun on a slip.
FIRST_ROWS = 2
NEVER = -(2**60)


class Jump(Record):
    run: I8  # rows that have followed on from each other, all far away
    tick: I8  # of the last of them
    wall: F8
    instant: F8
    y: F8
    origin: I8  # the tick that the series last jumped forward from, or NEVER
    rows_since: I8  # that have moved its clock since then, or since it began


@kernel
def is_far(grid: Grid, jump: Jump, latest: int, tick: int, present: int) -> bool:
    """`present` is the tick that the model's series have reached."""
    if tick > latest:
        return tick - latest > grid.far and abs(tick - present) > grid.far
    # An old row is history, unless it may show that the clock was moved in error.
    undoes_jump = jump.origin != NEVER and jump.origin < tick <= jump.origin + 4 * grid.far
    is_continued = jump.run > 0 and jump.tick < tick <= jump.tick + grid.far
    is_implausible = (latest - tick) * grid.seconds > IMPLAUSIBLE and jump.rows_since < grid.far
    may_undo = undoes_jump or is_continued or is_implausible or jump.rows_since <= FIRST_ROWS
    return latest - tick > grid.far and may_undo


@kernel
def is_confirmed(grid: Grid, jump: Jump, latest: int, tick: int) -> bool:
    """Of a row that is far. The caller notes a doubted one in `jump`."""
    reach = max(grid.far, min(4 * (jump.tick - latest), int(YEAR / grid.seconds)))
    jump.run = jump.run + 1 if jump.run > 0 and jump.tick < tick <= jump.tick + reach else 1
    witnesses = 1
    if tick < latest:
        witnesses = jump.rows_since
    elif (tick - latest) * grid.seconds > IMPLAUSIBLE:
        witnesses = min(jump.rows_since, MOST_WITNESSES)
    return jump.run > max(witnesses, 1)
