"""What every learner keeps about its labels: their scale, the loss, and the size of its errors."""

import math
import sys

from chaintree.learn.losses import LOGISTIC, SQUARED, Loss, clip, is_high_quantile, loss_at, loss_of
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import F8, I8, Record, Table, require, stored, table
from chaintree.learn.rounds import Forecast, Round
from chaintree.learn.scaling import changes, flatlines, target
from chaintree.learn.scaling.target import FIRST_LABELS, LARGEST, LIMIT, Scaler
from chaintree.learn.snapshot import Arrays
from chaintree.learn.spec import Spec

# Huber's usual 1.345 standard deviations, in mean absolute errors of a normal law.
HUBER_ERRORS = 1.686
ERROR_MEMORY = 256
EPSILON = sys.float_info.epsilon
# Noise comes in spells: how many rows the present spell is judged on, and the most that one counts.
SPELL_MEMORY, LOUDEST = 24, 10.0
# This share of a spell is expected to last. Steady noise has spells of up to about 0.3 by chance,
# so one is half believed only at this size.
SPELL_SHARE, HALF_BELIEVED = 0.9, 0.45
# A sum of regrets stops here, short of overflow.
LARGEST_REGRET = 1e300
# Weights above 1 are measured against their mean, in which none counts for more than this many.
WEIGHT_MEMORY, MOST_MEANS, EARLY_WEIGHTS = 4096, 8.0, 64
LEAST_WEIGHT, MOST_WEIGHT = 1e-12, 1e4
# A row with less than this share of the usual weight is played down: it is fitted, with its weight,
# but says nothing of how things stand now.
PLAYED_DOWN = 0.1
# Why the kernel stopped before a row: Python must look at the first labels, or forget them.
JUDGE_FIRST_LABELS, FORGET_FIRST_LABELS = 1, 2


class Labels(Record):
    request: I8  # one of those two, or 0
    seen: I8
    scaler: Scaler
    changes: changes.State
    flatlines: flatlines.State
    loss: Loss  # on the scaler's scale
    paid: Loss  # in the labels' units
    declared_delta: F8
    mean_weight: F8
    rows: I8  # that `error` is the mean of
    error: F8  # recent mean absolute error
    bias: F8  # of the paper's learners: the recent mean error, which for a quantile is far from 0
    spell: F8  # recent errors over what their places led us to expect


def create_labels(spec: Spec) -> Table[Labels]:
    records = table(Labels)
    is_movable = spec.roots == "leader" and spec.loss != "logistic"
    records["scaler"] = target.create(is_movable, spec.bound if is_movable else None)
    records["loss"] = records["paid"] = loss_of(spec)
    records["declared_delta"] = spec.delta or 0.0
    records["spell"] = records["mean_weight"] = 1.0
    return records


def restore_labels(fresh: Table[Labels], arrays: Arrays, name: str) -> Table[Labels]:
    records = stored(arrays, name, fresh)
    labels, kind = records[0], fresh[0].loss.kind
    require(labels.loss.kind == labels.paid.kind == kind, "its loss is not its spec's")
    counts = (labels.seen, labels.rows, labels.flatlines.length)
    require(labels.request == 0 <= min(counts) <= max(counts) < 2**62, "a count is wrong")
    require(labels.mean_weight > 0, "its mean weight is wrong")
    target.check(labels.scaler, fresh[0].scaler)
    changes.check(labels.changes)
    return records


@kernel
def publish(labels: Labels, forecast: Forecast, prediction: float, local_error: float) -> None:
    """Fill in a forecast, from a prediction and the error usual at its place."""
    scaler = labels.scaler
    if scaler.rows == 0 or not math.isfinite(prediction):
        forecast.prediction = 0.5 if labels.loss.kind == LOGISTIC else target.unscale(scaler, 0.0)
    elif scaler.movable:
        said = target.predict(scaler, prediction)
        if is_high_quantile(labels.loss) and said == scaler.high_label:  # it stays above the labels
            said = min(said + abs(said) * EPSILON, scaler.ceiling)
        forecast.prediction = said
    else:
        forecast.prediction = target.unscale(scaler, prediction)
    spread = local_error * spell_factor(labels.spell) * scaler.unit
    forecast.spread = min(spread, LARGEST) if spread > 0 else 0.0


@kernel
def spell_factor(spell: float) -> float:
    excess = spell - 1.0
    square = (excess / HALF_BELIEVED) * (excess / HALF_BELIEVED)
    return 1.0 + SPELL_SHARE * excess * square * square / (1.0 + square * square)


@kernel
def set_huber_delta(labels: Labels, round: Round) -> None:
    usual = labels.error * labels.scaler.unit or abs(round.forecast.prediction - round.y)
    round.delta = labels.paid.delta = labels.declared_delta or min(HUBER_ERRORS * usual, LARGEST)


@kernel
def regret_to(labels: Labels, round: Round, rival: float) -> float:
    """What this row's prediction paid, less what a rival's would have, in the labels' units."""
    ours, y = round.forecast.prediction, round.y
    if labels.paid.kind == SQUARED:  # factored, so that a wild label does not cancel it away
        gap = (ours - rival) * ((ours - y) + (rival - y))
    else:
        gap = loss_at(labels.paid, ours, y) - loss_at(labels.paid, rival, y)
    return 0.0 if math.isnan(gap) else clip(gap, -LARGEST_REGRET, LARGEST_REGRET)


@kernel
def add_regret(total: float, more: float) -> float:
    return clip(total + more, -LARGEST_REGRET, LARGEST_REGRET)


@kernel
def count_row(labels: Labels, round: Round) -> tuple[float, bool]:
    """Return the weight that the row is learned with, and whether it is played down.

    If every row stood for a thousand, the learners would take noise for signal. So only a weight's
    ratio to the mean counts, where that is above 1.
    """
    labels.seen += 1
    target.note_sign(labels.scaler, round.y)
    given, mean = max(round.weight, LEAST_WEIGHT), labels.mean_weight
    if labels.seen <= EARLY_WEIGHTS:  # the first weights had no mean to be held to
        most = MOST_MEANS if labels.seen == 2 else MOST_WEIGHT
        mean = MOST_MEANS * max(given, 1.0) if mean > most * max(given, 1.0) else mean
    mean += (min(given, MOST_MEANS * mean) - mean) / min(labels.seen, WEIGHT_MEMORY)
    labels.mean_weight = mean = given if labels.seen == 1 else mean
    return clip(given / max(mean, 1.0), LEAST_WEIGHT, MOST_WEIGHT), given < PLAYED_DOWN * mean


@kernel
def follow_change(labels: Labels, y: float, expected: float, prediction: float) -> bool:
    """Move the scale if the labels have changed for good. See `changes.update`.

    Say whether the change is new: the next few rows may move the scale again, to refine it.
    """
    if not labels.scaler.movable:
        return False
    missed = target.scale(labels.scaler, y) - prediction
    had_moved = labels.changes.length > 0 and labels.changes.has_moved != 0
    has_moved = changes.update(labels.changes, labels.scaler, y, expected, missed, labels.error)
    return has_moved and not had_moved


@kernel
def admit(labels: Labels, y: float) -> float:
    """The label on the scaler's scale, or NaN if it is not to be learned."""
    if labels.loss.kind == LOGISTIC:
        labels.scaler.rows += 1
        labels.scaler.high = 1.0
        return y
    if labels.scaler.rows + 1 == FIRST_LABELS:
        labels.request = JUDGE_FIRST_LABELS
    return target.update(labels.scaler, y)


@kernel
def note_error(labels: Labels, error: float, local_error: float) -> None:
    if labels.scaler.rows == 1:  # the first prediction had nothing to go on
        return
    labels.rows += 1
    labels.error += (abs(error) - labels.error) / min(labels.rows, ERROR_MEMORY)
    if local_error > 0 and labels.rows > FIRST_LABELS:
        labels.spell += (min(abs(error) / local_error, LOUDEST) - labels.spell) / SPELL_MEMORY
    declared = min(labels.declared_delta / labels.scaler.unit, LIMIT)
    labels.loss.delta = declared or HUBER_ERRORS * labels.error


@kernel
def note_bias(labels: Labels, error: float) -> None:
    """After `note_error`."""
    if labels.scaler.rows != 1:
        reach = changes.SURPRISE * labels.error
        labels.bias += (clip(error, -reach, reach) - labels.bias) / min(labels.rows, ERROR_MEMORY)
