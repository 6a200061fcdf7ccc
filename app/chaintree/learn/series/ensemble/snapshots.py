"""Snapshots of the weights, taken between time steps. `experts/versions.py` says why."""

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.series.ensemble.state import Shared, Timeline
from chaintree.learn.series.experts import table as experts
from chaintree.learn.series.experts.versions import COPIES, LIVE, NO_VERSION, STEP_START, copy_live
from chaintree.learn.series.history import errors
from chaintree.learn.series.intervals import conformal
from chaintree.learn.series.time.jumps import NEVER

CROWD_MEMORY = 8
# Rows for earlier steps get the groves refitted after this many, or a step's worth if that is more.
ROWS_BEHIND = 256


@kernel
def version_at(timeline: Timeline, tick: int) -> int:
    """The newest that has learned no label later than this tick."""
    for version in (LIVE, STEP_START):
        if timeline.frontiers[version] <= tick:
            return version
    for age in range(1, COPIES + 1):
        if timeline.frontiers[(timeline.copies - age) % COPIES] <= tick:
            return (timeline.copies - age) % COPIES
    return NO_VERSION


@kernel
def arrive(shared: Shared, tick: int) -> None:
    """Call this once a row at this tick has been predicted, and before it is learned."""
    head = shared.head[0]
    timeline, frontier = head.timeline, head.timeline.frontiers[LIVE]
    if tick > frontier:
        _publish(shared, STEP_START)
        if frontier != NEVER and _is_copy_due(timeline, head.grid.horizon):
            _publish(shared, timeline.copies % COPIES)
            timeline.copies += 1
        timeline.frontiers[LIVE], timeline.steps = tick, timeline.steps + 1
        errors.clear(head.recent[timeline.steps % len(head.recent)])
        head.crowd += (head.step_rows - head.crowd) / min(timeline.steps, CROWD_MEMORY)
        head.step_rows = 0
    if tick >= frontier:
        head.step_rows += 1
        return
    head.rows_behind += 1
    if head.rows_behind > max(ROWS_BEHIND, head.crowd, head.step_rows):
        _publish(shared, LIVE)


@kernel
def retreat(shared: Shared, slipped: int, tick: int) -> None:
    """A series had run ahead to `slipped` in error, and is back at `tick`."""
    frontiers = shared.head[0].timeline.frontiers
    if frontiers[LIVE] <= slipped:
        for version in range(len(frontiers)):
            frontiers[version] = min(frontiers[version], tick - 1)


@kernel
def _is_copy_due(timeline: Timeline, horizon: int) -> bool:
    """Spaced so that the oldest copy is a horizon old."""
    spacing = (horizon + COPIES - 3) // (COPIES - 2)
    newest = timeline.frontiers[(timeline.copies - 1) % COPIES]
    return bool(timeline.frontiers[LIVE] - newest >= spacing)


@kernel
def _publish(shared: Shared, version: int) -> None:
    """Bring the live version up to date, and copy it to this one."""
    head = shared.head[0]
    head.rows_behind, head.timeline.frontiers[version] = 0, head.timeline.frontiers[LIVE]
    for number in range(len(shared.groups)):
        group, live = shared.groups[number], shared.weights[LIVE, number]
        if group.is_changed:
            low, high = conformal.TRACKED_LEVELS
            live.low = conformal.quantile(group.scores, low)
            live.high = conformal.quantile(group.scores, high)
            live.wanted = conformal.quantile(group.scores, head.loss.quantile)
            group.is_changed = 0
        for expert in range(shared.shares.shape[2]):
            shared.shares[version, number, expert] = shared.shares[LIVE, number, expert]
    copy_live(shared.weights, version)
    copy_live(shared.events, version)
    experts.publish(shared.experts, version)
