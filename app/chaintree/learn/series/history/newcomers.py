"""What is expected of a series that has no value yet."""

import math

from chaintree.learn.losses import clip
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.scores.arithmetic import finite, workable
from chaintree.learn.series.history import updates
from chaintree.learn.series.history.series import History
from chaintree.learn.series.time.position import Position
from chaintree.learn.series.time.timing import Timing

# A series never seen may be this much further from the mean than the labels usually are.
NEW_SERIES_SPREAD = 1.5
LABEL_MEMORY = 4096
# A label moves the mean of all labels as if it were no more than this many deviations from it.
LABEL_REACH = 20.0


@kernel
def suggest(timing: Timing, position: Position) -> None:
    labels = timing.earlier_labels if position.tick == timing.labels_tick else timing.labels
    spread = NEW_SERIES_SPREAD * labels.deviation + abs(labels.mean) / max(labels.rows, 1)
    position.centre, position.spread = labels.mean, finite(spread) if labels.rows else math.nan
    position.may_be_negative = timing.was_negative


@kernel
def follow_labels(timing: Timing, history: History, position: Position, y: float) -> None:
    labels, earlier = timing.labels, timing.earlier_labels
    if position.tick != timing.labels_tick and not math.isnan(position.wall):
        timing.labels_tick, earlier.rows = position.tick, labels.rows
        earlier.mean, earlier.deviation = labels.mean, labels.deviation
    timing.was_negative |= y < 0
    if position.is_known and updates.is_outlier(history, y):
        return
    labels.rows += 1
    rate, distance = 1.0 / min(labels.rows, LABEL_MEMORY), workable(y) - labels.mean
    if labels.rows > 16 and labels.deviation > 0:
        distance = clip(distance, -LABEL_REACH * labels.deviation, LABEL_REACH * labels.deviation)
    labels.mean += rate * distance
    labels.deviation += rate * (abs(distance) * (1.0 - rate) - labels.deviation)
