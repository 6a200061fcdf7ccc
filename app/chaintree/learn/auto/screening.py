"""From a label as it came to what is learned of it, for the row that was predicted last."""

import math

from chaintree.learn.auto import advice as at
from chaintree.learn.auto.experts import LABELS
from chaintree.learn.auto.state import Context, Core, State
from chaintree.learn.experts import rare_events
from chaintree.learn.experts.forest.walking import window_of
from chaintree.learn.experts.linear import leverage
from chaintree.learn.losses import LOGISTIC
from chaintree.learn.mixing import ml_poly
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.rounds import Round
from chaintree.learn.scaling import flatlines
from chaintree.learn.scaling.labels import FORGET_FIRST_LABELS, Labels, admit, follow_change
from chaintree.learn.scaling.target import scale, unscale

# A label outside the range so far is an outlier if it is this many usual errors off.
OUTLIER = 8.0


@kernel
def screen(state: State, labels: Labels, round: Round, is_played_down: bool) -> tuple[float, float]:
    """The label on the scaler's scale, or NaN if it is not learned; and how far to trust it."""
    core, row, y = state.core[0], state.context[0], round.y
    if labels.loss.kind == LOGISTIC or is_played_down:
        return admit(labels, y), 1.0
    if _is_flat(core, row, labels, y):
        return math.nan, 0.0
    y = _without_event(state, labels, y)
    if math.isnan(y):
        return math.nan, 0.0
    round.has_changed = follow_change(labels, y, row.advice[at.BASE], row.advice[at.CENTRE])
    if round.has_changed:  # what the experts earned on the rows between says nothing
        ml_poly.restart(core.base_mixture)
        ml_poly.restart(core.centre_mixture)
    label = admit(labels, y)
    return label, _trust(labels, label, row.advice[at.BASE])


@kernel
def _is_flat(core: Core, row: Context, labels: Labels, y: float) -> bool:
    scaler = labels.scaler
    if scaler.rows == 0 and labels.seen > 1:
        # All labels so far were equal. The first that differs may be a slip: it is only repeated.
        scaler.origin, has_moved = y, y != labels.flatlines.label
        core.first_moves += has_moved
        return not has_moved or core.first_moves < 2
    flatlines.update(labels.flatlines, y)
    if not flatlines.predict(labels.flatlines):
        core.misses_flat_label = 0
        return False
    if scaler.low == scaler.high and scaler.origin == y:
        labels.request = FORGET_FIRST_LABELS
    if abs(scale(scaler, y) - row.advice[at.BASE]) > labels.changes.error:
        core.misses_flat_label = 1
    return True


@kernel
def _without_event(state: State, labels: Labels, y: float) -> float:
    """The label less the effect of an event that its row announces, or NaN while that is unsure."""
    events, row, scaler = state.core[0].events, state.context[0], labels.scaler
    label, usual, zero = scale(scaler, y), row.advice[at.CENTRE], scale(scaler, 0.0)
    is_outlier = not scaler.low <= label <= scaler.high and (
        abs(label - usual) > OUTLIER * max(row.noise, labels.error)
    )
    if row.event != rare_events.NO_RULE:
        rest = rare_events.update(events.rules[row.event], usual, zero, label, is_outlier)
        return y if rest == label else math.nan if math.isnan(rest) else unscale(scaler, rest)
    if not is_outlier:
        return y
    now, _, whole = leverage.far_effects(state.line, state.x)
    if abs(label - (usual - now + whole)) < 0.5 * abs(label - usual):  # a slope explains it
        return y
    window = window_of(state.forest, LABELS)
    is_event = rare_events.explain(events, window, state.kinds, state.x, usual, zero, label)
    return math.nan if is_event else y


@kernel
def _trust(labels: Labels, label: float, base: float) -> float:
    """An outlier counts for less while it may yet prove to be in another unit."""
    trial = labels.changes
    if trial.length == 0 or trial.has_moved or trial.low <= label <= trial.high:
        return 1.0
    share = OUTLIER * trial.deviation / abs(label - base)
    return max(share * share, 1e-6) if share < 1 else 1.0
