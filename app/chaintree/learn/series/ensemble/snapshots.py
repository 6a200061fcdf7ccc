"""What happens between two time steps: the groves are refitted, and the weights are copied."""

from chaintree.learn.experts import grove
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.series.ensemble.state import Shared
from chaintree.learn.series.ensemble.versions import (
    COPIES,
    LIVE,
    STEP_START,
    copy_grove,
    is_copy_due,
)
from chaintree.learn.series.history import errors
from chaintree.learn.series.intervals import conformal
from chaintree.learn.series.time.jumps import NEVER

TRACKED_COVERAGE = 0.9
CROWD_MEMORY = 8
# Rows for earlier steps get the groves refitted after this many, or a step's worth if that is more.
ROWS_BEHIND = 256


@kernel
def arrive(shared: Shared, tick: int) -> None:
    """Call this once a row at this tick has been predicted, and before it is learned."""
    head = shared.head[0]
    frontier = head.timeline.frontiers[LIVE]
    if tick > frontier:
        _refit(shared)
        _publish(shared)
        head.timeline.frontiers[LIVE] = tick
        head.timeline.steps += 1
        errors.clear(head.recent[head.timeline.steps % len(head.recent)])
        head.crowd += (head.step_rows - head.crowd) / min(head.timeline.steps, CROWD_MEMORY)
        head.step_rows = 0
    if tick >= frontier:
        head.step_rows += 1
        return
    head.rows_behind += 1
    if head.rows_behind > max(ROWS_BEHIND, head.crowd, head.step_rows):
        _refit(shared)


@kernel
def retreat(shared: Shared, slipped: int, tick: int) -> None:
    """A series had run ahead to `slipped` in error, and is back at `tick`."""
    frontiers = shared.head[0].timeline.frontiers
    if frontiers[LIVE] <= slipped:
        for version in range(len(frontiers)):
            frontiers[version] = min(frontiers[version], tick - 1)


@kernel
def _refit(shared: Shared) -> None:
    shared.head[0].rows_behind = 0
    for state in (shared.residual_grove, shared.covariate_grove):
        grove.refit_due(state)
    for number in range(len(shared.groups)):
        group, live = shared.groups[number], shared.weights[LIVE, number]
        if group.is_changed:
            live.low = conformal.quantile(group.scores, 0.5 - TRACKED_COVERAGE / 2)
            live.high = conformal.quantile(group.scores, 0.5 + TRACKED_COVERAGE / 2)
            live.wanted = conformal.quantile(group.scores, shared.head[0].loss.quantile)


@kernel
def _publish(shared: Shared) -> None:
    timeline = shared.head[0].timeline
    frontier, copy = timeline.frontiers[LIVE], timeline.copies % COPIES
    is_due = frontier != NEVER and is_copy_due(timeline, shared.head[0].grid.horizon)
    for number in range(len(shared.groups)):
        if shared.groups[number].is_changed:
            shared.weights[STEP_START, number] = shared.weights[LIVE, number]
            shared.groups[number].is_changed = 0
        if is_due:
            shared.weights[copy, number] = shared.weights[LIVE, number]
    timeline.frontiers[STEP_START] = frontier
    if is_due:
        copy_grove(shared.residual_grove, shared.residual_copies, copy)
        copy_grove(shared.covariate_grove, shared.covariate_copies, copy)
        timeline.frontiers[copy] = frontier
        timeline.copies += 1
