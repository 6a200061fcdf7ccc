"""From a label to what every component learns, for the row that `pipeline.py` predicted last."""

import math

from chaintree.learn.auto import advice as at
from chaintree.learn.auto import extras, sleep
from chaintree.learn.auto.experts import (
    BASE_GROVES,
    CORRECTING_GROVE,
    LABELS,
    LINE_SHARES,
    NOISE,
    NOISE_FACTOR,
    REFITTED_GROVE,
    TAIL,
    YOUNG,
)
from chaintree.learn.auto.pipeline import for_autoregression
from chaintree.learn.auto.state import Context, Core, State
from chaintree.learn.experts import least_squares, neighbours, network, nlms
from chaintree.learn.experts.forest import growing
from chaintree.learn.experts.forest.state import Forest
from chaintree.learn.experts.forest.walking import prediction_of, window_of
from chaintree.learn.experts.linear import leverage
from chaintree.learn.experts.linear import model as linear
from chaintree.learn.experts.residuals import autoregression
from chaintree.learn.experts.residuals.autoregression import LARGEST_ERROR, LARGEST_TERM, NEXT_ROW
from chaintree.learn.experts.residuals.history import WARM_UP
from chaintree.learn.losses import LOGISTIC, SQUARED, clip, slope
from chaintree.learn.mixing import adapt_ml_prod, calibration, ml_poly
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import Floats
from chaintree.learn.paper.learner import learn_located
from chaintree.learn.scaling import drift
from chaintree.learn.scaling.labels import Labels
from chaintree.learn.scaling.target import FIRST_LABELS, bounded

# Under a robust loss, the centre ignores what a label has beyond this many local errors.
ROBUST_REACH = 3.0
# Of the logistic loss. Where it is flatter, one surprise would move the linear model too far.
LEAST_CURVATURE = 0.01
# The variance that a row adds to a gain.
GAIN_DRIFT = 1e-5
# In expected errors. No row says more than this of the noise around it.
LOUDEST_ERROR = 6.0


@kernel
def update(
    state: State,
    labels: Labels,
    values: Floats,
    label: float,
    weight: float,
    trust: float,
    is_played_down: bool,
) -> None:
    """`trust` is a further weight, for all but the mixtures, which must react at once."""
    core, row = state.core[0], state.context[0]
    # The final mixture and `adaptive` learn the label itself. Most of the rest learn the target.
    mixed, last_two = row.served[at.FINAL], row.served[at.OURS : at.FINAL]
    gradient = weight * slope(labels.loss, mixed, label)
    adapt_ml_prod.update(core.final_mixer, core.final_experts[:], last_two, mixed, gradient)
    learn_located(
        state.adaptive, labels, values, state.adaptive.route[0].mixed, label, trust * weight
    )

    target = _target_of(row, labels, state.line, state.x, label)
    if math.isnan(target):
        return
    _update_mixtures(core, row, labels, label, target, weight)
    _update_gains(core, row, target, trust * weight)
    # The row enters the window here, and each grove writes its target there as it learns. So the
    # groves must learn before the neighbours, the extras and the corrector, which read those.
    growing.remember(state.forest, state.x, trust * weight)
    _update_experts(state, labels, target, trust * weight)
    _update_later_groves(row, labels, state.forest, label, target)
    network.update(state.corrector, window_of(state.forest, CORRECTING_GROVE))
    if not is_played_down:
        _update_from_recent_rows(state, label, target, trust * weight, trust)
        _restart_after_drift(core, row, state.line, state.forest, target)


@kernel
def _target_of(row: Context, labels: Labels, line: linear.State, x: Floats, label: float) -> float:
    """The label as a robust loss tempers it, or NaN if it shows the row's values to be wrong."""
    if labels.loss.kind == LOGISTIC:
        return label
    low = high = row.advice[at.CENTRE]
    row.line_score, finding = leverage.judge(
        line, x, row.line_score, label, labels.scaler, labels.error
    )
    if finding == leverage.REFUTED:  # the mixtures would hold one slip against the line for ever
        return math.nan
    if finding == leverage.BELIEVED:  # a label that this explains is no outlier
        row.line_score = bounded(labels.scaler, row.line_score)
        low, high = min(low, row.line_score), max(high, row.line_score)
    if labels.loss.kind == SQUARED or labels.rows < FIRST_LABELS:
        return label
    reach = ROBUST_REACH * max(row.noise, labels.error)
    return clip(label, low - reach, high + reach)


@kernel
def _update_mixtures(
    core: Core, row: Context, labels: Labels, label: float, target: float, weight: float
) -> None:
    """On what was served. A row served from afar says nothing of the experts for the next row."""
    served, loss = row.served, labels.loss
    ml_poly.update_served(core.base_mixture, served[: at.BASE], served[at.BASE], target, weight)
    if row.was_next or row.band == NEXT_ROW:
        advice = served[at.BASE : at.CENTRE] if row.was_next else row.advice[at.BASE : at.CENTRE]
        ml_poly.update(core.centre_mixture, advice, target, weight)
    advice = served[at.CALIBRATED : at.OURS]
    score = ml_poly.predict(core.loss_mixture, advice)
    ml_poly.update_by_gradient(core.loss_mixture, advice, score, slope(loss, score, label), weight)
    calibration.update(core.calibration, loss, advice[0], row.noise, row.platt_terms, label, weight)


@kernel
def _update_gains(core: Core, row: Context, target: float, weight: float) -> None:
    if row.band == NEXT_ROW:
        error = target - row.advice[at.RECENT_NETWORK]
        _fit_gain(
            core.corrector_gain, row, row.correction, error, core.residuals.next_error, weight
        )
    if row.gap_effect != 0:
        error = target - row.advice[at.BASE]
        _fit_gain(core.imputation, row, row.gap_effect, error, row.noise, weight)


@kernel
def _fit_gain(
    gain: least_squares.State, row: Context, term: float, error: float, scale: float, weight: float
) -> None:
    if scale > 1e-100:
        row.gain_term[0] = clip(term / scale, -LARGEST_TERM, LARGEST_TERM)
        error = clip(error / scale, -LARGEST_ERROR, LARGEST_ERROR)
        least_squares.learn_error(gain, row.gain_term, error, weight)
        least_squares.add_drift(gain, GAIN_DRIFT)


@kernel
def _update_experts(state: State, labels: Labels, target: float, weight: float) -> None:
    core, row, forest = state.core[0], state.context[0], state.forest
    error, noise = target - row.line_score, 1.0
    if labels.loss.kind == LOGISTIC:  # an extended Kalman step on the logit
        noise = 1.0 / max(row.line * (1.0 - row.line), LEAST_CURVATURE)
        error = (target - row.line) * noise
    linear.learn_error(state.line, state.x, error, noise / weight)
    for grove in range(BASE_GROVES):
        if sleep.is_awake(core.sleep, at.FIRST_GROVE + grove):
            growing.learn(forest, grove, target - LINE_SHARES[grove] * row.line)
    window, importance = window_of(forest, LABELS), forest.usage[REFITTED_GROVE]["importance"]
    neighbours.update(core.neighbours, window, importance, row.nearest)
    extras.update(state.extras, core.sleep, window)


@kernel
def _update_later_groves(
    row: Context, labels: Labels, forest: Forest, label: float, target: float
) -> None:
    advice = row.advice
    if row.band == NEXT_ROW:
        growing.learn(forest, CORRECTING_GROVE, target - advice[at.RECENT_ERRORS])
    error = abs(label - advice[at.CENTRE])
    growing.learn(forest, NOISE, error / row.widening)
    # A Newton step of a gamma regression, whose link is the logarithm.
    step = min(error / row.noise, LOUDEST_ERROR) - 1.0 if row.noise > 0 else 0.0
    growing.learn(forest, NOISE_FACTOR, row.noise_factor + step)
    step = calibration.newton_step(labels.loss, advice[at.TAIL_GROVE], label, row.noise)
    growing.learn(forest, TAIL, prediction_of(forest, TAIL) + step)


@kernel
def _update_from_recent_rows(
    state: State, label: float, target: float, weight: float, trust: float
) -> None:
    core, row = state.core[0], state.context[0]
    advice, history, asked = row.advice, core.residuals.history, for_autoregression(core, row)
    if history.rows % max(core.autoregression_every, 1) == 0:
        autoregression.update(core.residuals, asked, target, weight)
    if history.rows >= WARM_UP:
        reach = LARGEST_ERROR * history.scale
        for which in range(len(state.filters)):
            error = clip(target - advice[at.LINE] - row.filters[which], -reach, reach)
            nlms.learn_error(state.filters[which], state.line.z, error, weight)
        linear.adapt_level_drift(state.line, target - advice[at.RECENT_ERRORS], history.rows)
    autoregression.remember(core.residuals, asked, label, target - advice[at.CENTRE], trust)
    for expert in range(at.BASE):
        core.last_advice[expert] = advice[expert]


@kernel
def _restart_after_drift(
    core: Core, row: Context, line: linear.State, forest: Forest, target: float
) -> None:
    groves = row.advice[at.FIRST_GROVE : at.NEIGHBOURS]
    old, awake = 0.0, 0
    for grove in range(YOUNG):
        if sleep.is_awake(core.sleep, at.FIRST_GROVE + grove):
            old, awake = old + groves[grove], awake + 1
    old /= awake
    young = groves[YOUNG] if sleep.is_awake(core.sleep, at.FIRST_GROVE + YOUNG) else old
    action = drift.update(core.drift, target - row.advice[at.BASE], target - young, target - old)
    if action == drift.CARRY_ON:
        return
    core.sleep.idle[at.FIRST_GROVE + YOUNG] = 0
    ml_poly.forgive(core.base_mixture)
    ml_poly.forgive(core.centre_mixture)
    for grove in range(BASE_GROVES):
        if (grove == YOUNG) == (action == drift.RESTART_YOUNG):
            growing.restart(forest, grove, (1.0 - LINE_SHARES[grove]) * row.advice[at.BASE])
    if action == drift.RESTART_OLD:
        growing.restart(forest, CORRECTING_GROVE, 0.0)
        linear.doubt(line)
        ml_poly.restart(core.base_mixture)
        for expert in range(at.BASE):
            core.sleep.idle[expert] = 0
