"""What one stream's errors say of its labels.

A label's *score* is its error over the expected size, and an *episode* begins where that passes a
limit. The forecasts soon follow the labels, so an episode's later rows are compared with what was
expected when it began. One that lasts is a shift, and so is a run of errors of one sign. The
learners' own verdicts, and their test for a flat line, say the rest.
"""

import math
from typing import Annotated, NamedTuple

from chaintree.learn.losses import clip
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.elementary import log, power
from chaintree.learn.numerics.records import F4, F8, I2, I4, Floats, Record, double
from chaintree.learn.scaling import flatlines
from chaintree.learn.scores.arithmetic import norm, workable

NONE, SPIKE, DROP, SHIFT, STUCK, SILENT = range(-1, 5)

# In mean absolute errors. A normal error passes it once in a million rows.
LIMIT = 6.1
# A normal error passes this score in fewer than this share of rows. Each further share raises the
# limit this much, so that a stream with heavy tails has about one episode in a thousand rows.
TAIL, NORMAL_TAIL, RAISE, MOST_RAISED = 3.5, 0.01, 35.0, 1.5
# Nothing is judged before the first, and only a learner's outliers before the second.
FEWEST_ROWS, LEAST_ROWS = 8, 20
MEMORY = 256
# An error must also be this many of the stream's usual deviations, as a lull can make its expected
# size tiny. Small counts come in lumps, so they need more. Deviations allow for heavy tails
# already, so the limit is not raised for an error of the third number.
DEVIATIONS, COUNT_DEVIATIONS, GROSS_DEVIATIONS = 2.5, 4.2, 8.0
# Counts are small while their squared mean is under this many times their variance.
SMALL_COUNT = 30.0
# Their lumps may be of any size, so a spike is this many times the largest, and more at first.
RECORD, FIRST_RECORD, LEAST_EVENTS = 1.75, 10.0, 16
# An episode is a shift at this length, and the forecasts then get as many rows to follow it.
SHIFT_ROWS = 8
# An episode goes on while its labels are this share of the limit away, and this many times as far
# as the stream would have wandered in the meantime.
STILL_AWAY, WANDERED = 0.7, 1.5
# No error counts for more than so many deviations in a drift, so it takes a few rows. The drift of
# independent errors has a mean size of 0.2.
DRIFT_REACH, LEAST_DRIFT_SIZE = 5.0, 0.2
# A drift has no heavy tails, so this share of the limit does: chance passes it once in 10,000 rows.
DRIFT_SHARE, COUNT_DRIFT_SHARE = 0.8, 1.5
# A run of equal labels is stuck once chance would give it this seldom.
STUCK_CHANCE = 1e-5
LARGEST_SCORE = 1e9


class Label(NamedTuple):
    y: float
    centre: float  # of the forecast that was made before it
    spread: float
    guide: float  # moves as the labels should, like the value a cycle ago; NaN if there is none
    caution: float  # what the limit is multiplied by; infinite if any label is to be expected
    is_outlier: bool  # these two are the learner's verdicts
    is_new_level: bool


class State(Record):
    """All zeros at first."""

    flat: flatlines.State
    mean: F8  # of the labels
    deviation: F8  # the root mean square of the errors
    last_guide: F8
    expected: F8  # when the episode began, less the guide if that is followed
    unit: F8  # the size of error that was expected then; 0 once that is out of date
    rows: I4
    bias: F4  # the mean of the errors over their spreads
    size: F4  # their mean distance from it
    tail: F4  # the share of scores beyond TAIL
    largest: F4  # of the labels, fading
    drift: F4  # the mean of the latest errors, in usual deviations
    drift_size: F4
    first_score: F4  # of the latest episode, without its sign
    repeats: F4  # the share of labels that equal the one before
    wander: Annotated[Floats, "<f4", 2]  # the mean score of a change, alone and beside the guide's
    events: I2  # labels that were not 0, up to a few
    length: I2  # of the episode; 0 outside one
    sign: I2  # of the latest episode
    settling: I2  # rows for which the forecasts are still misled by it
    follows_guide: I2
    is_stuck: I2
    has_fractions: I2
    was_negative: I2


@kernel
def update(state: State, label: Label) -> tuple[int, float]:
    """Judge the stream's next label, and learn from it. Returns a kind or NONE, and a score."""
    score, is_far = _scored(state, label)
    kind, is_judged = NONE, state.rows >= LEAST_ROWS
    if math.isinf(label.caution):
        _settle(state, 1)
        state.sign = (1 if score > 0 else -1) if abs(score) > LIMIT else state.sign
        return kind, score
    if state.is_stuck and label.y != state.flat.label:
        state.is_stuck = 0
        _settle(state, 3)
        state.flat.length = 0  # a fault does not make long runs usual
    if state.length and _is_still_away(state, label, is_far and score * state.sign > 0):
        score = clip(state.sign * _away(state, label), -LARGEST_SCORE, LARGEST_SCORE)
        state.length += 1
        kind = SHIFT if state.length == SHIFT_ROWS else _kind_of(state.sign)
    else:
        if state.length:
            state.length, state.settling = 0, min(state.length + 2, SHIFT_ROWS)
        if is_judged and not state.settling:
            tail = double(state.tail)
            state.tail = tail + ((abs(score) > TAIL) - tail) / min(state.rows + 80, 2 * MEMORY)
        if is_far and not _is_aftermath(state, label, score):
            _begin(state, label, score)
            kind = _kind_of(state.sign)
        elif state.settling:
            state.settling -= 1
        elif (
            is_judged
            and not state.is_stuck
            and (label.y != state.flat.label or _has_small_counts(state))
        ):
            drift = _follow_drift(state, label)
            share = COUNT_DRIFT_SHARE if _has_small_counts(state) else DRIFT_SHARE
            if state.events >= LEAST_EVENTS and abs(drift) > share * _limit(state, label):
                _begin(state, label, drift)
                kind, score = SHIFT, drift
    is_reported = state.settling and not state.unit
    if label.is_new_level and is_judged and not is_reported and not _has_small_counts(state):
        kind = SHIFT
    if kind == SHIFT:
        _settle(state, SHIFT_ROWS)
    if not (state.length or state.is_stuck or (is_far and state.unit)):
        _learn(state, label)
    state.last_guide = 0.0 if math.isnan(label.guide) else workable(label.guide)
    return STUCK if _has_stuck(state, label) else kind, score


@kernel
def judge(state: State, label: Label) -> tuple[int, float]:
    """For a label that is out of its turn, and so no part of an episode."""
    score, is_far = _scored(state, label)
    return _kind_of(score) if is_far else NONE, score


@kernel
def _kind_of(sign: float) -> int:
    return SPIKE if sign > 0 else DROP


@kernel
def _scored(state: State, label: Label) -> tuple[float, bool]:
    """The label's score, and whether it is beyond every limit."""
    distance = _in_spreads(label) - double(state.bias)
    score = clip(distance / _size(state), -LARGEST_SCORE, LARGEST_SCORE)
    if state.rows < (FEWEST_ROWS if label.is_outlier else LEAST_ROWS):
        return score, False
    raised = clip(RAISE * (double(state.tail) - NORMAL_TAIL), 0.0, MOST_RAISED)
    limit = _limit(state, label)
    deviations = DEVIATIONS if abs(score) > limit * (1.0 + raised) else GROSS_DEVIATIONS
    return score, abs(score) > limit and _is_rare(state, label, deviations)


@kernel
def _limit(state: State, label: Label) -> float:
    return LIMIT * (1.0 + LEAST_ROWS / state.rows) * label.caution


@kernel
def _in_spreads(label: Label) -> float:
    error = workable(label.y) - workable(label.centre)
    return clip(error / label.spread, -LARGEST_SCORE, LARGEST_SCORE) if error else 0.0


@kernel
def _size(state: State) -> float:
    return max(double(state.size), 0.05)


@kernel
def _has_small_counts(state: State) -> bool:
    is_small = state.mean <= math.sqrt(SMALL_COUNT) * state.deviation
    return not state.was_negative and (is_small or (state.mean < 3 and not state.has_fractions))


@kernel
def _dispersion(state: State) -> float:
    """The errors' variance over the labels' mean; 0 where they may be negative."""
    dispersion = state.deviation * (state.deviation / state.mean) if state.mean > 0 else 0.0
    if state.mean < 3 and not state.has_fractions:
        dispersion = max(dispersion, 1.0)
    return 0.0 if state.was_negative or math.isinf(dispersion) else float(dispersion)


@kernel
def _follow_drift(state: State, label: Label) -> float:
    """The score of the latest errors' mean (Roberts, 1959).

    A gradual departure widens the forecasts' own spreads, so these errors are in the usual ones.
    """
    centre, dispersion = workable(label.centre), _dispersion(state)
    usual = math.sqrt(dispersion) * math.sqrt(max(centre, 0.1 * state.mean, 0.1 * dispersion))
    usual = usual if dispersion else state.deviation
    error = workable(label.y) - workable(centre + double(state.bias) * label.spread)
    if not usual > 0 or math.isnan(error):
        return 0.0
    drift, size = double(state.drift), double(state.drift_size)
    drift += (clip(error / usual, -DRIFT_REACH, DRIFT_REACH) - drift) / SHIFT_ROWS
    state.drift = drift
    state.drift_size = size + (abs(drift) - size) / clip(state.rows / 2, 1.0, 2.0 * MEMORY)
    return float(drift / max(size, LEAST_DRIFT_SIZE))


@kernel
def _is_rare(state: State, label: Label, deviations: float) -> bool:
    """By the quasi-Poisson deviance (Wedderburn, 1974), for labels that are never negative."""
    y, centre = workable(label.y), workable(label.centre)
    is_whole = not state.has_fractions and y == math.floor(min(abs(y), 1e15))
    if not state.events:  # there is nothing to compare it with
        return bool(state.rows > MEMORY and abs(y) > 2 * FIRST_RECORD)
    if is_whole and abs(y - centre) < 2:
        return False
    dispersion = _dispersion(state)
    if y < 0 or not dispersion:
        return bool(abs(y - centre) > deviations * state.deviation)
    is_small = _has_small_counts(state)
    if is_small and y > centre:
        factor = RECORD if state.events >= LEAST_EVENTS else FIRST_RECORD
        if y <= factor * double(state.largest):
            return False
    centre = max(centre, 0.1 * dispersion, 0.5 * state.mean if is_small and y > centre else 0.0)
    ratio = min(y / centre, LARGEST_SCORE)
    deviance = 2.0 * ((ratio * log(ratio) if ratio > 0 else 0.0) - ratio + 1.0)
    needed = max(deviations, COUNT_DEVIATIONS) if is_small else deviations
    return bool(deviance * (centre / dispersion) > needed * needed)


@kernel
def _begin(state: State, label: Label, score: float) -> None:
    state.length, state.sign, state.settling, state.drift = 1, 1 if score > 0 else -1, 0, 0.0
    most = 1.5 * double(state.largest) if state.events else math.inf
    state.largest = min(clip(label.y, double(state.largest), most), 1e30)
    state.events, state.first_score = max(state.events, 1), abs(score)
    state.follows_guide = state.wander[1] < state.wander[0] and not math.isnan(label.guide)
    state.unit = max(workable(label.spread * _size(state)), 1e-300)
    centre = workable(label.centre + double(state.bias) * label.spread)
    state.expected = centre - (workable(label.guide) if state.follows_guide else 0.0)


@kernel
def _settle(state: State, rows: int) -> None:
    """For so many rows, nothing is known of what to expect."""
    state.length, state.settling, state.unit = 0, max(state.settling, rows), 0.0


@kernel
def _away(state: State, label: Label) -> float:
    """How far the label is from what was expected when the episode began, in its direction."""
    guide = state.last_guide if math.isnan(label.guide) else workable(label.guide)
    expected = state.expected + (guide if state.follows_guide else 0.0)
    return float(state.sign * (workable(label.y) - expected) / state.unit)


@kernel
def _is_aftermath(state: State, label: Label, score: float) -> bool:
    """Whether it is the forecast that is off, as it has followed an episode that is over."""
    if not state.settling or not state.unit:
        return state.settling > 0
    reach = max(2.0 * LIMIT, double(state.first_score))
    return score * state.sign < 0 and _away(state, label) > -reach


@kernel
def _is_still_away(state: State, label: Label, is_far_again: bool) -> bool:
    wandered = WANDERED * double(state.wander[state.follows_guide]) * math.sqrt(state.length)
    away = _away(state, label)
    is_repeated = label.y == state.flat.label and away > 1.0
    return is_far_again or is_repeated or away > max(STILL_AWAY * _limit(state, label), wandered)


@kernel
def _learn(state: State, label: Label) -> None:
    y = workable(label.y)
    state.rows = min(state.rows + 1, 1 << 30)
    # The first errors are far larger than the rest, so they fade faster than in a plain mean.
    rate = max(3.0 / (state.rows + 2.0), 1.0 / MEMORY)
    state.largest = max(double(state.largest) * (1.0 - 0.1 / MEMORY), min(y, 1e30))
    state.events = min(state.events + (y != 0), LEAST_EVENTS)
    state.has_fractions |= abs(y) < 1e15 and y != math.floor(y)
    state.was_negative |= y < 0
    state.mean += rate * (y - state.mean)
    error, most = abs(y - workable(label.centre)), 8.0 * state.deviation
    error = min(error, most) if most > 0 and not _has_small_counts(state) else error
    kept = math.sqrt(1.0 - rate) * state.deviation
    state.deviation = workable(norm(kept, math.sqrt(rate) * error))
    if not error:  # as at night, for a solar panel: it says nothing of the errors by day
        return
    reach = 2.0 * LIMIT * (_size(state) if state.rows > FEWEST_ROWS else 1.0)
    distance = clip(_in_spreads(label) - double(state.bias), -reach, reach)
    state.size = min(double(state.size) + rate * (abs(distance) - double(state.size)), 1e6)
    state.bias = double(state.bias) + distance / min(state.rows + LEAST_ROWS, MEMORY)
    change = y - workable(state.flat.label)
    for which in range(2):
        moved = change - (workable(label.guide) - state.last_guide if which else 0.0)
        size = abs(moved) / (label.spread * _size(state))
        wander = double(state.wander[which])
        state.wander[which] = wander + rate * ((size if size < 100.0 else 100.0) - wander)


@kernel
def _has_stuck(state: State, label: Label) -> bool:
    """True once for each run."""
    is_repeat, repeats = label.y == state.flat.label, double(state.repeats)
    flatlines.update(state.flat, label.y)
    if state.is_stuck:
        return False
    state.repeats = repeats + (is_repeat - repeats) / clip(state.rows, 1.0, MEMORY)
    is_flat = state.rows >= LEAST_ROWS and label.caution == 1 and flatlines.predict(state.flat)
    if is_flat and power(max(repeats, 1e-9), state.flat.length - 1.0) < STUCK_CHANCE:
        state.is_stuck, state.length = 1, 0
    return bool(state.is_stuck)
