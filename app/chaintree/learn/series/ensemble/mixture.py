"""The ensemble's prediction for one example, and what it learns from the label.

ML-Poly mixes the experts. A few rows cannot tell them apart, so the point starts at the prior's
forecast, and moves to the mixture's as rows come, or sooner where that is clearly better.
"""

import math

from chaintree.learn.losses import clip, is_linear
from chaintree.learn.mixing import ml_poly
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.elementary import exp
from chaintree.learn.series.ensemble.state import Group, Prediction, Shared
from chaintree.learn.series.experts import table as experts
from chaintree.learn.series.experts.case import Case, Label
from chaintree.learn.series.experts.versions import LIVE, or_live
from chaintree.learn.series.history.series import state_at
from chaintree.learn.series.intervals import conformal, shape, spread
from chaintree.learn.series.terms.example import LAG_TERMS

# In rows. Memories grow with a crowd of series, so that they still span many steps.
MIXTURE_MEMORY, SMALL_CROWD = 4000, 50
# With no lead, the mixture is half trusted after this many independent rows.
HALF_TRUSTED = 300.0
# The prior knows nothing of covariates, so with them it takes far fewer.
HALF_TRUSTED_IF_INFORMED = 30.0
# An error adds to the lead by its size, at this rate, and by no more than `LARGEST_GAIN`.
LEAD_RATE, LARGEST_GAIN, LARGEST_LEAD, LEAST_ERROR = 0.33, 2.0, 30.0, 0.03
# A greater error counts as this one, or one wild series would choose the experts for all.
WILD_ERROR = 5.0
# A score counts for this much beside the law that the histogram starts from.
SCORE_WEIGHT = 0.15


@kernel
def predict(shared: Shared, case: Case, version: int, absent: float, said: Prediction) -> None:
    """`absent` is the share of the covariates that the row lacks."""
    example, advice = case.example, said.advice
    said.group, said.width = case.group, case.width
    experts.predict(shared.experts, case, version, advice)
    weights = shared.weights[or_live(version), case.group]
    shares, total, awake, dissent = shared.shares[or_live(version), case.group], 0.0, 0.0, 0.0
    for expert in range(len(advice)):
        if not math.isnan(advice[expert]):
            total, awake = total + shares[expert] * advice[expert], awake + shares[expert]
            dissent += shares[expert] * abs(advice[expert])
    said.mixed = total / awake if awake > 0 else 0.0
    said.point = weights.trust * said.mixed
    dissent = max(dissent - abs(total), 0.0) / awake if awake > 0 else 0.0
    state = state_at(case.history, example.origin)
    spread.describe(example, state, said.point, dissent, absent, said.spread_terms)
    said.spread = spread.predict(weights.spread, said.spread_terms)
    shape.describe(example, said.point, said.spread, said.knots)


@kernel
def update(shared: Shared, case: Case, said: Prediction, label: Label, draw: float) -> None:
    """`draw` is a random number from 0 to 1."""
    head, group, mixture = shared.head[0], shared.groups[case.group], shared.mixtures[case.group]
    group.rows, group.is_changed = group.rows + 1, 1
    experts.update(shared.experts, case, said.advice, label)
    advice, crowding = case.spare[: len(said.advice)], max(head.crowd / SMALL_CROWD, 1.0)
    for expert in range(len(advice)):  # one that sleeps says what the others do, and has no regret
        advice[expert] = said.mixed if math.isnan(said.advice[expert]) else said.advice[expert]
    mixture.memory = MIXTURE_MEMORY * crowding
    damping = WILD_ERROR / max(abs(label.target - said.mixed), WILD_ERROR)
    ml_poly.update_served(
        mixture, advice, said.mixed, label.target, label.weight * damping * damping
    )
    for expert in range(len(advice)):
        shared.shares[LIVE, case.group, expert] = mixture.weight[expert]
    live = shared.weights[LIVE, case.group]
    half = HALF_TRUSTED_IF_INFORMED if case.width > LAG_TERMS else HALF_TRUSTED
    live.trust = _trust(group, said.mixed, label, half)
    if case.example.least < case.example.greatest:
        score = _score(group, case, said, label, draw)
        spread.update(group.spread, said.spread_terms, score, label.worth)
        # A model that is asked for a quantile must hit it, however skewed its errors are.
        mirrored = 0.0 if is_linear(head.loss) else conformal.MIRRORED
        memory = conformal.MEMORY * crowding
        conformal.update(group.scores, score, SCORE_WEIGHT * label.worth, memory, mirrored)
        for term in range(spread.TERMS):
            live.spread[term] = group.spread.weights[term]


@kernel
def _trust(group: Group, mixed: float, label: Label, half: float) -> float:
    theirs, ours = abs(label.target), abs(label.target - mixed)
    size = min(0.5 * (theirs + ours) + LEAST_ERROR, 1.0)  # errors may be far under the prior's unit
    gain = clip((theirs - ours) / size, -LARGEST_GAIN, LARGEST_GAIN)
    group.worth += label.worth
    group.lead = clip(group.lead + LEAD_RATE * label.worth * gain, -LARGEST_LEAD, LARGEST_LEAD)
    odds = group.worth / half * exp(max(group.lead, 0.0))
    return odds / (1.0 + odds)


@kernel
def _score(group: Group, case: Case, said: Prediction, label: Label, draw: float) -> float:
    """By the spread as it would be given now, since the scores will be put to present spreads."""
    error = (label.target - said.point) / spread.predict(group.spread.weights, said.spread_terms)
    score = shape.mapped(error, said.knots, shape.SCORES)
    if label.value == case.example.least:
        return shape.censored(score, draw)
    return -shape.censored(-score, draw) if label.value == case.example.greatest else score
