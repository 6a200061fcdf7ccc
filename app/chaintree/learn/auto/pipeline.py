"""From a row to a prediction. Each step writes its places of the advice: see `advice.py`."""

import math

from chaintree.learn.auto import advice as at
from chaintree.learn.auto import base, inputs
from chaintree.learn.auto.experts import CORRECTING_GROVE, NOISE, NOISE_FACTOR, TAIL
from chaintree.learn.auto.state import Context, Core, State
from chaintree.learn.experts import network, nlms, rare_events
from chaintree.learn.experts.forest.walking import prediction_of, walk
from chaintree.learn.experts.residuals import autoregression, clock
from chaintree.learn.experts.residuals.autoregression import NEXT_ROW, OWN_TERMS
from chaintree.learn.losses import LOGISTIC, clip, is_high_quantile, link
from chaintree.learn.mixing import adapt_ml_prod, calibration, ml_poly
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.elementary import exp
from chaintree.learn.numerics.records import Floats
from chaintree.learn.paper import algorithm
from chaintree.learn.scaling.labels import Labels
from chaintree.learn.scaling.target import bounded, scale

# The local error is never taken for less than this share of the usual one.
LEAST_NOISE = 0.05
# The logarithm of the most by which one place's noise differs from the mean.
MOST_FACTOR = 4.0
# The final mixture's prior on `adaptive`. The guarantee pays its logarithm.
ADAPTIVE_PRIOR = 1e-3


@kernel
def predict(state: State, labels: Labels, values: Floats, ahead: float) -> None:
    core, row, x = state.core[0], state.context[0], state.x
    inputs.fill_features(state.sources, values, x)
    row.hour, row.instant = inputs.time_of(values, state.clock_column)
    row.distance = clock.predict(core.clock, row.instant, ahead)
    row.band = autoregression.band_of(row.distance)

    # 1. Experts predict from the features, and are mixed: the base.
    gap_variance = base.predict(state, labels)

    # 2. Recent rows correct that in several ways, which are mixed.
    for which in range(len(state.filters)):
        row.filters[which] = nlms.predict(state.filters[which], state.line.z)
    _correct_by_autoregression(core, row, x)
    walk(state.forest, CORRECTING_GROVE, len(state.forest.groves), x)
    if row.band == NEXT_ROW:
        row.correction = network.predict(state.corrector, x)
        by_network = core.corrector_gain.weights[0] * row.correction
        row.advice[at.RECENT_NETWORK] += prediction_of(state.forest, CORRECTING_GROVE) + by_network
    centre = ml_poly.predict(core.centre_mixture, row.advice[at.BASE : at.CENTRE])
    row.advice[at.CENTRE] = bounded(labels.scaler, centre)

    # 3. Two groves say how large an error to expect here. Distance and gaps add to that.
    row.noise_factor = clip(prediction_of(state.forest, NOISE_FACTOR), -MOST_FACTOR, MOST_FACTOR)
    local = prediction_of(state.forest, NOISE) * exp(row.noise_factor)
    local = max(local, LEAST_NOISE * core.residuals.next_error)
    known = local * autoregression.error_growth(core.residuals, row.band)
    row.noise = _widened(known, base.imputed_share(core) * gap_variance)
    row.spread = _widened(known, gap_variance)
    row.widening = row.noise / local if local > 0 else 1.0

    # 4. The centre is moved to the quantile or the probability that the loss asks for.
    row.advice[at.OURS] = _fit_to_loss(core, row, labels, prediction_of(state.forest, TAIL))

    # 5. The paper's learner predicts too, and a mixture with a guarantee has the last word.
    algorithm.advise(state.adaptive, labels)
    row.advice[at.ADAPTIVE] = state.adaptive.route[0].mixed
    row.advice[at.FINAL] = _mix_with_adaptive(core, row)

    # 6. If the row announces a rare event, its effect is added.
    row.prediction = _as_prediction(labels, row.advice[at.FINAL])
    row.event = rare_events.find(core.events, x)
    if row.event != rare_events.NO_RULE:
        rule, zero = core.events.rules[row.event], scale(labels.scaler, 0.0)
        row.prediction, error = rare_events.predict(rule, row.prediction, zero)
        row.spread = max(row.spread, error)


@kernel
def for_autoregression(core: Core, row: Context) -> autoregression.Row:
    mixed, line, step = row.advice[at.BASE], row.advice[at.LINE], clock.seconds_a_row(core.clock)
    return autoregression.Row(mixed, line, row.hour, step, row.distance, row.terms, row.small_terms)


@kernel
def _correct_by_autoregression(core: Core, row: Context, x: Floats) -> None:
    # `more` holds the regressors that `state.MORE_TERMS` counts.
    advice, more = row.advice, row.terms[OWN_TERMS:]
    for expert in range(at.BASE):
        more[expert] = advice[expert] - advice[at.BASE]
        more[at.BASE + expert] = core.residuals.last_base - core.last_advice[expert]
    for which in range(len(row.filters)):
        more[2 * at.BASE + which] = row.filters[which]
    corrected, last, moved = autoregression.predict(core.residuals, for_autoregression(core, row))
    advice[at.RECENT_ERRORS] = advice[at.RECENT_NETWORK] = corrected
    advice[at.LAST_VALUE], advice[at.LAST_VALUE_CORRECTED] = last, moved
    inputs.fill_recent(core.residuals.history, advice[at.BASE], corrected, last, x)


@kernel
def _widened(error: float, variance: float) -> float:
    """A mean absolute error, with this much more normal noise."""
    return math.sqrt(error * error + variance * 2.0 / math.pi) if variance > 0 else error


@kernel
def _fit_to_loss(core: Core, row: Context, labels: Labels, local_move: float) -> float:
    advice, loss = row.advice, labels.loss
    score = calibration.predict(
        core.calibration, loss, advice[at.CENTRE], advice[at.LINE], row.noise, row.platt_terms
    )
    advice[at.CALIBRATED], advice[at.TAIL_GROVE] = score, score + local_move
    score = ml_poly.predict(core.loss_mixture, advice[at.CALIBRATED : at.OURS])
    is_bounded_later = loss.kind == LOGISTIC or is_high_quantile(loss)
    return score if is_bounded_later else bounded(labels.scaler, score)


@kernel
def _mix_with_adaptive(core: Core, row: Context) -> float:
    advice, weights = row.advice[at.OURS : at.FINAL], row.final_weights[:]
    adapt_ml_prod.predict(core.final_mixer, core.final_experts[:], advice, weights)
    adaptive = ADAPTIVE_PRIOR * weights[1]
    adaptive /= adaptive + (1.0 - ADAPTIVE_PRIOR) * weights[0]
    weights[0], weights[1] = 1.0 - adaptive, adaptive
    return float(advice[0] + adaptive * (advice[1] - advice[0]))


@kernel
def _as_prediction(labels: Labels, score: float) -> float:
    """A high quantile must reach a top that labels pile up at, as ratings do. Were it held there
    before the final mixture, that would pull it a little below."""
    return (
        bounded(labels.scaler, score) if is_high_quantile(labels.loss) else link(labels.loss, score)
    )
