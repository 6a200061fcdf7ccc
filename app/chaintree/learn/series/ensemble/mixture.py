"""The shared model's forecast of one example, and what it learns from the label.

terms ─ a regression for each bucket of distances, and its twin in logarithms
      ─ the series' own correction
      ─ ML-Poly over those and some simple rules
      ─ a grove on what that leaves, and a last mixture that decides how far to trust it
      ─ a regression for the size of the error
"""

import math

from chaintree.learn.experts import least_squares
from chaintree.learn.losses import clip, is_linear
from chaintree.learn.mixing import ml_poly
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import Floats
from chaintree.learn.series.ensemble.state import INFORMED, Shared, group_of
from chaintree.learn.series.ensemble.versions import LIVE, NO_VERSION
from chaintree.learn.series.experts import correction, groves, lines
from chaintree.learn.series.history import holt_winters as filters
from chaintree.learn.series.history.series import History
from chaintree.learn.series.history.states import PLAIN
from chaintree.learn.series.intervals import conformal, spread
from chaintree.learn.series.terms import covariates
from chaintree.learn.series.terms import example as at
from chaintree.learn.series.terms.example import CORRECTED, MIXED, Example, Prediction, scaled

LARGEST_ADVICE = 1e3
# In rows. Memories grow with a crowd of series, so that they still span many steps.
MIXTURE_MEMORY, SMALL_CROWD = 4000, 50
# The terms that a series' own correction has, before the shared line's forecast.
OWN_TERMS = (
    *(at.LAST_VALUE, filters.SLOW_LEVEL, filters.SLOWEST, filters.QUICKEST),
    *(at.SHORT_LAG, at.DRIFT, at.BIAS),
)


@kernel
def predict(
    shared: Shared,
    history: History,
    example: Example,
    values: Floats,
    kind: int,
    hidden: int,
    version: int,
    said: Prediction,
    inputs: Floats,
) -> None:
    """`hidden` numbers a covariate to do without, or is -1."""
    grid, advice, row_inputs = shared.head[0].grid, said.advice, inputs[groves.FIRST_ROW_INPUT :]
    said.group = group_of(example, kind)
    said.has_grove = kind == INFORMED and version != NO_VERSION and not example.is_first_cycle
    weights = shared.weights[LIVE if version == NO_VERSION else version, said.group]
    said.width, said.effect, advice[at.COVARIATES], absent = at.LAG_TERMS, math.nan, 0.0, 0.0
    groves.describe_row(shared, history, example.tick, values, row_inputs)
    if kind == INFORMED and len(shared.sources):
        said.width = shared.covariances.shape[2]
        absent = covariates.describe(
            grid, history, shared.sources, shared.spreads, values, hidden, example, row_inputs
        )
        said.effect = groves.predict_effect(shared, history, example, version, inputs)
        moved = covariates.describe_effect(grid, history, said.effect, example)
        advice[at.COVARIATES] = advised(example, moved)
    line, log_line = lines.predict(weights, example, said.width)
    advice[at.BASE], advice[at.LINE] = 0.0, line
    advice[at.LOG_LINE] = line if history.series.was_negative else log_line
    own = _correct(history, example, said)
    advice[at.OWN_LINE] = lines.bounded(line + own) if kind == INFORMED else line
    advice[at.NAIVE] = advised(example, example.last_value)
    advice[at.SEASONAL_DRIFT] = advised(example, example.seasonal_drift)
    said.finalists[MIXED] = mixed = least_squares.dot(weights.experts, advice)
    groves.describe_forecast(example, said, inputs)
    residual = groves.predict_residual(shared, version, inputs) if said.has_grove else 0.0
    said.finalists[CORRECTED] = mixed + residual
    said.point = mixed + weights.grove * residual
    spread.predict(grid, history, example, weights.spread, absent, said)


@kernel
def update(
    shared: Shared,
    history: History,
    example: Example,
    said: Prediction,
    value: float,
    weight: float,
    gain: Floats,
) -> None:
    """`value` is the label in the series' unit."""
    group, live = shared.groups[said.group], shared.weights[LIVE, said.group]
    group.rows, group.is_changed = group.rows + 1, 1
    target, crowding = advised(example, value), max(shared.head[0].crowd / SMALL_CROWD, 1.0)
    lines.update(shared, example, said, value, weight, not history.series.was_negative, gain)
    if said.group % 2 == INFORMED:
        own, left = history.series.corrections[int(example.steps > 1)], lines.bounded(target)
        correction.update(own, said.correction_terms, left - said.advice[at.LINE], weight)
    group.mixture.memory = group.final.memory = MIXTURE_MEMORY * crowding
    ml_poly.update_served(group.mixture, said.advice, said.finalists[MIXED], target, weight)
    if said.has_grove:
        ml_poly.update_served(group.final, said.finalists, said.point, target, weight)
    served = said.point
    if example.has_table_advice and said.group % 2 == INFORMED:
        served = ml_poly.predict(shared.head[0].table_mixture, example.table_advice)
    score = spread.update(group, said, target - served, weight)
    # A model that is asked for a quantile must hit it, however skewed its errors are.
    mirrored = 0.0 if is_linear(shared.head[0].loss) else conformal.MIRRORED
    conformal.update(group.scores, score, weight, conformal.MEMORY * crowding, mirrored)
    for expert in range(len(live.experts)):
        live.experts[expert] = group.mixture.weight[expert]
    live.grove = group.final.weight[CORRECTED]
    for term in range(len(live.spread)):
        live.spread[term] = group.spread.weights[term]


@kernel
def advised(example: Example, value: float) -> float:
    """A value in the series' unit, as the mixtures take it."""
    return clip(scaled(example, value), -LARGEST_ADVICE, LARGEST_ADVICE)


@kernel
def _correct(history: History, example: Example, said: Prediction) -> float:
    """A series' own correction, with its weights as they stood at the origin."""
    terms, x = example.terms[PLAIN], said.correction_terms
    for place in range(len(OWN_TERMS)):
        x[place] = terms[OWN_TERMS[place]]
    x[len(OWN_TERMS)] = said.advice[at.LINE]
    for number in range(correction.COVARIATE_TERMS):
        term = at.FIRST_NUMERIC + at.TERMS_FOR_A_NUMBER * number + at.FROM_USUAL
        x[correction.LAG_TERMS + number] = terms[term] if term < said.width else 0.0
    if example.steps == 1:
        return correction.predict(history.series.corrections[0].weights, x)
    return correction.predict(history.notes[example.origin % len(history.notes)].correction, x)
