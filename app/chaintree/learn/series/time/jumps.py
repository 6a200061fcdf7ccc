"""Rows whose time is far from their series': a slipped year, or a real gap?

A row far ahead moves the series' clock only if something vouches for it, or the next row follows on
from it. Rows far behind are history, unless they show that the clock was moved in error. No row is
lost either way: those that the clock has left wait beside the series' ring.
"""

from chaintree.learn.features.durations import DAY
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import I8, Record
from chaintree.learn.series.time.grid import YEAR, Grid

# Beyond this, a jump needs more rows in its favour than the series had, up to a limit.
IMPLAUSIBLE, MOST_WITNESSES = 10 * YEAR, 32
# A series with no more rows than this may have begun on a slip.
FIRST_ROWS = 2
NEVER = -(2**60)
# Rows within this many steps of the clock are at most a little early or late.
NEAR = 7
# Rows that the clock has left are taken up again when it is this near, as over a long weekend.
RESUMING_SECONDS = 4 * DAY

ON_COURSE, DOUBTED, LEAP, RETURN = range(4)


class Jump(Record):
    run: I8  # rows that have followed on from each other, all far away
    run_start: I8  # the ticks of the first and the last of them
    run_end: I8
    origin: I8  # the tick that the series last leapt from, or NEVER
    landing: I8  # and the one that it leapt to, or began at
    rows_since: I8  # that have moved its clock since
    probation: I8  # the rows for which it still keeps what the clock has left
    former: I8  # the latest tick that it had before it went back for its history, or NEVER


@kernel
def start(jump: Jump, tick: int) -> None:
    jump.run, jump.origin, jump.former = 0, NEVER, NEVER
    jump.landing, jump.rows_since, jump.probation = tick, 1, MOST_WITNESSES


@kernel
def follow(grid: Grid, jump: Jump, latest: int, tick: int, is_vouched: bool) -> int:
    """The course of a row at this tick, for a series whose clock stands at `latest`."""
    if latest - tick > min(grid.far, NEAR):
        return _follow_behind(grid, jump, latest, tick)
    if tick - latest > grid.far:
        return _follow_ahead(grid, jump, latest, tick, is_vouched)
    jump.run = 0
    if tick - latest > NEAR and not jump.probation:  # believed at once, and yet it may be undone
        jump.origin, jump.landing, jump.rows_since = latest, tick, 0
    if tick > latest:
        jump.rows_since, jump.probation = jump.rows_since + 1, max(jump.probation - 1, 0)
    return ON_COURSE


@kernel
def is_implausible(grid: Grid, ticks: int) -> bool:
    return bool(ticks * grid.seconds > IMPLAUSIBLE)


@kernel
def is_due_to_resume(grid: Grid, jump: Jump, latest: int, waiting: int) -> bool:
    """`waiting` is the tick of the first row that waits ahead of the clock."""
    reach = max(int(RESUMING_SECONDS / grid.seconds), 1)
    return bool(waiting <= jump.former and waiting - latest <= reach)


@kernel
def _follow_ahead(grid: Grid, jump: Jump, latest: int, tick: int, is_vouched: bool) -> int:
    _extend_run(jump, tick, min(4 * (jump.run_end - latest), int(YEAR / grid.seconds)), grid.far)
    witnesses = min(jump.rows_since, MOST_WITNESSES) if is_implausible(grid, tick - latest) else 1
    if jump.run <= witnesses and not is_vouched and abs(tick - jump.former) > grid.far:
        return DOUBTED
    jump.origin, jump.landing, jump.rows_since = latest, jump.run_start, jump.run
    jump.run, jump.probation = 0, grid.far
    return LEAP


@kernel
def _follow_behind(grid: Grid, jump: Jump, latest: int, tick: int) -> int:
    has_leapt = jump.origin != NEVER
    if not (jump.origin < tick < jump.landing and (has_leapt or jump.probation)):
        jump.run = 0
        return ON_COURSE
    _extend_run(jump, tick, 0, grid.far)
    # Rows that go on where the stretch would have ended, had it been dated rightly, show a slip.
    skipped, stretch = jump.run_start - jump.origin - 1, latest - jump.landing + 1
    is_slip = has_leapt and skipped > 0 and abs(skipped - stretch) <= stretch // 4 + 1
    needed = max(jump.rows_since, 2)
    if is_slip:
        needed = 1 if skipped == stretch and jump.probation else 2
    if jump.run < needed:
        return ON_COURSE
    # So do the same dates, sent again with another year.
    is_same_date = ((jump.landing - jump.run_start) * grid.seconds + 1.5 * DAY) % YEAR < 3 * DAY
    jump.former = NEVER if is_slip or (has_leapt and is_same_date) else max(latest, jump.former)
    jump.origin, jump.landing, jump.rows_since = NEVER, NEVER, jump.rows_since + jump.run
    jump.run, jump.probation = 0, grid.far
    return RETURN


@kernel
def _extend_run(jump: Jump, tick: int, reach: int, least_reach: int) -> None:
    follows = jump.run > 0 and jump.run_end < tick <= jump.run_end + max(reach, least_reach)
    jump.run, jump.run_start = (jump.run + 1, jump.run_start) if follows else (1, tick)
    jump.run_end = tick
