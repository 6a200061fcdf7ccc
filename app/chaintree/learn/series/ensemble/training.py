"""What a row teaches the shared model.

It is forecast from one step back and from a random distance, each time with the series' state and
the weights as they stood then. So each distance is learned directly: no forecast feeds another.
"""

import math

from chaintree.learn.losses import clip
from chaintree.learn.mixing import ml_poly
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.elementary import power
from chaintree.learn.numerics.hashing import home_slot
from chaintree.learn.numerics.records import Floats, double
from chaintree.learn.rounds import Round
from chaintree.learn.scores.arithmetic import finite
from chaintree.learn.series.ensemble import mixture
from chaintree.learn.series.ensemble.prediction import forecast_from
from chaintree.learn.series.ensemble.state import (
    BLIND,
    FAR,
    INFORMED,
    NEAR,
    TRIAL,
    Head,
    Shared,
    Workspace,
    group_of,
)
from chaintree.learn.series.ensemble.versions import version_at
from chaintree.learn.series.experts import events, groves
from chaintree.learn.series.history import errors, updates
from chaintree.learn.series.history.holt_winters import SLOW_LEVEL
from chaintree.learn.series.history.outliers import GREATEST_FACTOR
from chaintree.learn.series.history.series import History, is_origin, state_at
from chaintree.learn.series.history.states import PLAIN
from chaintree.learn.series.history.updates import Observed
from chaintree.learn.series.intervals.spread import FIRST_GROWTH
from chaintree.learn.series.terms import covariates
from chaintree.learn.series.terms.example import scaled
from chaintree.learn.series.time.position import Position

# A young model has few rows, so it draws more distances for each: this many over its rows.
YOUNG_ROWS, MOST_DRAWS = 6000, 8
# With covariates, one example in this many is also learned without them, and every other one of
# those is forecast without a single covariate, to find its worth. A young group takes them all.
BLIND_EVERY, YOUNG_GROUP = 4, 500
# A grove's window holds a sample of the rows that reaches back this many horizons, if it can.
WINDOW_HORIZONS = 64
_DRAWS = 1 << 30


@kernel
def learn_row(
    shared: Shared,
    history: History,
    position: Position,
    kind: int,
    values: Floats,
    round: Round,
    work: Workspace,
) -> Observed:
    """The row has just been forecast from its series' latest step, mostly by this kind of group."""
    head, unit, y, weight = shared.head[0], history.series.unit, round.y, round.weight
    example, said = work.examples[NEAR], work.predictions[2 * NEAR + kind]
    value, expected = y / unit if unit > 0 else 0.0, example.bases[PLAIN]
    expected += example.units[PLAIN] * said.point
    is_outlier = updates.is_outlier(history, y) or not abs(value) < GREATEST_FACTOR
    is_announced = events.announced(head.events, shared.sources, values, head.rows) >= 0
    size = double(state_at(history, example.origin).size)
    effect = clip((value - expected) / size, -1e9, 1e9) if is_outlier and size > 0 else math.nan
    events.update(head.events, shared.sources, values, effect, head.rows)
    covariates.follow_spreads(history, shared.sources, shared.spreads, values, example.origin)
    error = math.nan
    if is_outlier:  # it is scored at every distance, and not learned
        value = math.nan
    elif example.is_live:
        error = abs(value - expected) * math.sqrt(min(weight, 1.0) / example.steps)
        _learn_example(shared, history, values, value, weight, work, NEAR, kind, position.tick - 1)
        change = min(abs(example.terms[PLAIN, SLOW_LEVEL] - said.point), 20.0)
        head.lag_importance += (change * change - head.lag_importance) / min(head.examples, 1000)
        if example.has_table_advice:
            target = mixture.advised(example, value)
            ml_poly.update(head.table_mixture, example.table_advice, target, weight)
    far_error = _learn_far(shared, history, position.tick, values, y, value, weight, work)
    if weight < 1 and unit > 0:  # such a row moves its series that much less
        y = finite(weight * y + (1.0 - weight) * unit * expected)
    return Observed(y, said.effect, error, far_error, is_announced)


@kernel
def _learn_far(
    shared: Shared,
    history: History,
    tick: int,
    values: Floats,
    y: float,
    value: float,
    weight: float,
    work: Workspace,
) -> float:
    """Returns the first example's error over the usual one at its distance, in the series' unit."""
    head, forecast, first_error = shared.head[0], work.forecasts[1], math.nan
    horizon, example = head.grid.horizon, work.examples[FAR]
    for draw in range(min(max(YOUNG_ROWS // (head.rows + 1), 1), MOST_DRAWS)):
        origin = tick - min(int(2.0 * power((horizon + 1) / 2.0, _uniform(head, draw))), horizon)
        if not is_origin(head.grid, history, origin):
            continue
        kind = forecast_from(
            shared, history, origin, tick, origin, values, math.nan, work, FAR, forecast
        )
        said = work.predictions[2 * FAR + kind]
        if 1 < example.steps <= horizon:
            errors.add_to_totals(shared.by_steps[example.steps - 1], forecast, y)
        if example.steps > 1 and example.is_live and not math.isnan(value):
            if math.isnan(first_error):
                error = abs(scaled(example, value) - said.point) * example.units[PLAIN]
                usual = shared.groups[said.group].usual_error * power(example.steps, FIRST_GROWTH)
                first_error = error / max(usual, 1e-3)
            _learn_example(shared, history, values, value, weight, work, FAR, kind, origin)
    return first_error


@kernel
def _learn_example(
    shared: Shared,
    history: History,
    values: Floats,
    value: float,
    weight: float,
    work: Workspace,
    place: int,
    kind: int,
    known_until: int,
) -> None:
    """Learn the example that `forecast_from` left at this place."""
    head, example = shared.head[0], work.examples[place]
    said, inputs = work.predictions[2 * place + kind], work.inputs[2 * place + kind]
    head.examples += 1
    if kind == INFORMED and len(shared.sources):
        _try_without(shared, history, values, value, weight, work, place, known_until)
    mixture.update(shared, history, example, said, value, weight, work.gain)
    if kind == BLIND:
        return
    span = head.crowd * WINDOW_HORIZONS * head.grid.horizon
    draw = _uniform(head, MOST_DRAWS + head.examples)
    is_kept = draw * min(head.examples, 2.0 * span) <= shared.residual_grove.head[0].window_limit
    if is_kept and not example.is_first_cycle:
        groves.remember_residual(shared, example, said, inputs, value, weight)
    is_kept = draw * min(head.rows, span) <= shared.covariate_grove.head[0].window_limit
    if place == NEAR and len(shared.sources) and is_kept:
        groves.remember_effect(shared, history, example, inputs, value, weight)


@kernel
def _try_without(
    shared: Shared,
    history: History,
    values: Floats,
    value: float,
    weight: float,
    work: Workspace,
    place: int,
    known_until: int,
) -> None:
    """Learn to do without the covariates, and what each is worth."""
    head, other, inputs = shared.head[0], work.predictions[2 * TRIAL], work.inputs[2 * TRIAL]
    is_young = shared.groups[group_of(work.examples[place], BLIND)].rows < YOUNG_GROUP
    draw = _uniform(head, MOST_DRAWS + head.examples + 1) * (1 if is_young else BLIND_EVERY)
    if draw >= 1:
        return
    # A copy, as hiding a covariate changes terms that the example is yet to be learned with.
    work.examples[TRIAL] = work.examples[place]
    copy, version = work.examples[TRIAL], version_at(head.timeline, known_until)
    hidden = head.cost_trials % len(shared.sources)
    for kind in range(BLIND, INFORMED - (draw < 0.5), -1):
        mixture.predict(shared, history, copy, values, kind, hidden, version, other, inputs)
        moved = other.point - work.predictions[2 * place + INFORMED].point
        if kind == INFORMED:
            covariates.add_trial(shared.sources[hidden], moved)
            head.cost_trials += 1
        else:
            rate = 1.0 / min(head.cost_trials + 1, 4 * covariates.COST_MEMORY)
            head.cost_of_all += rate * (moved * moved - head.cost_of_all)
            mixture.update(shared, history, copy, other, value, weight, work.gain)


@kernel
def _uniform(head: Head, draw: int) -> float:
    """From 0 to 1, and decided by the seed, the count of rows and the draw's number alone."""
    mixed = home_slot(head.rows, head.seed, _DRAWS)
    mixed = home_slot(mixed ^ mixed >> 13, draw, _DRAWS)
    return home_slot(mixed ^ mixed >> 15, 0, _DRAWS) / _DRAWS
