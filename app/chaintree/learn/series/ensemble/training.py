"""The training examples that a row gives, and the ensemble's update from them.

A row is forecast from one step back and from a random distance, each time with the series' state
and the weights as they stood then. So each distance is learned directly: no forecast feeds another.
"""

import math

from chaintree.learn.losses import clip
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.elementary import power
from chaintree.learn.numerics.hashing import home_slot
from chaintree.learn.numerics.records import Floats, double
from chaintree.learn.rounds import Forecast, Round
from chaintree.learn.scores.arithmetic import finite
from chaintree.learn.series.ensemble import adjustments, mixture
from chaintree.learn.series.ensemble.prediction import Query, forecast_from, predict_kind
from chaintree.learn.series.ensemble.snapshots import version_at
from chaintree.learn.series.ensemble.state import FAR, NEAR, TRIAL, Head, Shared, Workspace
from chaintree.learn.series.experts import events
from chaintree.learn.series.experts.case import BLIND, INFORMED, KINDS, Case, Label
from chaintree.learn.series.experts.versions import LIVE
from chaintree.learn.series.history import errors, updates
from chaintree.learn.series.history.outliers import GREATEST_FACTOR
from chaintree.learn.series.history.series import History, is_origin, state_at
from chaintree.learn.series.history.updates import Observed
from chaintree.learn.series.terms import covariates
from chaintree.learn.series.terms.example import scaled
from chaintree.learn.series.terms.table import columns
from chaintree.learn.series.time.adjustment import Adjustment
from chaintree.learn.series.time.position import Position

# A young model has few rows, so it draws more distances for each: this many over its rows.
YOUNG_ROWS, MOST_DRAWS = 4000, 4
# With covariates, one example in this many is also learned without them, and every other one of
# those is forecast without a single covariate, to find its worth. A young group takes them all.
BLIND_EVERY, YOUNG_GROUP = 4, 500
# A grove's window holds a sample of the rows that reaches back this many horizons, if it can.
WINDOW_HORIZONS = 64
# Beyond these, a row's weight would only make the arithmetic overflow.
LEAST_WEIGHT, GREATEST_WEIGHT = 1e-9, 1e6
# A series keeps its errors up to this many of the prior's units.
LARGEST_ERROR = 10.0
# Its first cycle, or so many values, says little of what the terms are worth later.
YOUNG_SERIES = 12
# An example is worth less by this power of its distance.
OVERLAP = 0.2
# With this share of zeros, large errors are lumps of demand. To discount them would lower the mean.
SLOW_SELLER_ZEROS, SLOW_SELLER_TOLERANCE = 0.1, 5.0
(_LEVEL,) = columns("all_cycles_level")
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
    head, unit, example = shared.head[0], history.series.unit, work.examples[NEAR]
    y, weight = adjustments.removed(position.adjustment, round.y, round.weight)
    said, weight = work.predictions[NEAR, kind], clip(weight, LEAST_WEIGHT, GREATEST_WEIGHT)
    value, expected = y / unit if unit > 0 else 0.0, example.centre + example.unit * said.point
    is_outlier = updates.is_outlier(history, y) or not abs(value) < GREATEST_FACTOR
    size = double(state_at(history, example.origin).magnitude)
    effect = clip((value - expected) / size, -1e9, 1e9) if is_outlier and size > 0 else math.nan
    events.update(shared.events[LIVE, :], shared.sources, values, effect, head.rows)
    covariates.follow_spreads(history, shared.sources, shared.spreads, values, example.origin)
    value = math.nan if is_outlier else value  # it is scored at every distance, and not learned
    error = far_error = math.nan
    draws = min(max(YOUNG_ROWS // (head.rows + 1), 1), MOST_DRAWS)
    for draw in range(-1, draws):
        place, known_until = NEAR, position.tick - 1
        if draw >= 0:
            place, known_until = FAR, position.tick - _distance(head, draw)
            if not is_origin(head.grid, history, known_until):
                continue
            query = Query(known_until, position.tick, known_until, math.nan, False)
            adjustments.as_known(values, position.leads, position.tick - known_until)
            kind = forecast_from(shared, history, query, values, work, FAR, work.forecasts[1])
            _score_far(
                shared, work.examples[FAR].steps, position.adjustment, work.forecasts[1], round.y
            )
        own = work.examples[place]
        if own.is_live and not math.isnan(value) and (place == NEAR or own.steps > 1):
            label = _label(head, history, work, place, value, weight, 1 if place == NEAR else draws)
            missed = min(abs(label.target - work.predictions[place, kind].point), LARGEST_ERROR)
            error = missed if place == NEAR and weight >= 1 else error
            far_error = missed if draw == 0 and weight >= 1 else far_error
            _learn(shared, history, values, work, place, kind, label, known_until)
    adjustments.as_known(values, position.leads, 0)
    if weight < 1 and unit > 0:  # such a row moves its series that much less
        y = finite(weight * y + (1.0 - weight) * unit * expected)
    return Observed(y, example.effect, error, far_error, bool(example.is_announced))


@kernel
def _distance(head: Head, draw: int) -> int:
    """From 2 to the horizon, uniform in its logarithm."""
    horizon = head.grid.horizon
    return min(int(2.0 * power((horizon + 1) / 2.0, _uniform(head, draw))), horizon)


@kernel
def _score_far(
    shared: Shared, steps: int, adjustment: Adjustment, forecast: Forecast, y: float
) -> None:
    """As it would have been served. The adjustment keeps what it noted of the near forecast."""
    if 1 < steps <= len(shared.by_steps):
        noted = adjustment.centre, adjustment.deviation, adjustment.unit
        adjustments.apply(adjustment, forecast)
        adjustment.centre, adjustment.deviation, adjustment.unit = noted
        errors.add_to_totals(shared.by_steps[steps - 1], forecast, y)


@kernel
def _label(
    head: Head,
    history: History,
    work: Workspace,
    place: int,
    value: float,
    weight: float,
    draws: int,
) -> Label:
    """Examples that end at one row, or overlap in time, have much the same error."""
    example = work.examples[place]
    state = state_at(history, example.origin)
    tolerance = SLOW_SELLER_TOLERANCE if state.zeros > SLOW_SELLER_ZEROS else 1.0
    maturity = min(state.rows / (head.grid.short + YOUNG_SERIES), 1.0)
    # Errors are judged in the series' unit, so an example whose own unit is large matters more.
    weight *= math.sqrt(clip(example.unit / example.change, 0.1, 10.0))
    worth = weight * maturity * power(example.steps, -OVERLAP) / math.sqrt(draws)
    head.examples += 1
    span, draw = head.crowd * WINDOW_HORIZONS * head.grid.horizon, _example_draw(head, 0)
    rank, row_rank = draw * min(head.examples, 2.0 * span), draw * min(head.rows, span)
    row_rank = row_rank if place == NEAR else math.inf
    return Label(scaled(example, value), value, weight, worth, tolerance, rank, row_rank)


@kernel
def _learn(
    shared: Shared,
    history: History,
    values: Floats,
    work: Workspace,
    place: int,
    kind: int,
    label: Label,
    known_until: int,
) -> None:
    """Learn the example that `forecast_from` left at this place."""
    head, said = shared.head[0], work.predictions[place, kind]
    if place == NEAR:
        change = min(abs(work.examples[NEAR].terms[_LEVEL] - said.point), 20.0)
        head.lag_importance += (change * change - head.lag_importance) / min(head.examples, 1000)
    if kind == INFORMED and len(shared.sources):
        _try_without(shared, history, values, work, place, label, known_until)
    _update(shared, history, work, place, kind, label)


@kernel
def _update(
    shared: Shared, history: History, work: Workspace, place: int, kind: int, label: Label
) -> None:
    said, example = work.predictions[place, kind], work.examples[place]
    case = Case(history, example, said.group, said.width, work.inputs[place], work.spare)
    mixture.update(shared, case, said, label, _example_draw(shared.head[0], 1))


@kernel
def _try_without(
    shared: Shared,
    history: History,
    values: Floats,
    work: Workspace,
    place: int,
    label: Label,
    known_until: int,
) -> None:
    """Learn to do without the covariates, and what each is worth."""
    head = shared.head[0]
    is_young = shared.groups[KINDS * work.examples[place].bucket + BLIND].rows < YOUNG_GROUP
    draw = _example_draw(head, 2) * (1 if is_young else BLIND_EVERY)
    if draw >= 1:
        return
    # A copy, as hiding a covariate changes terms that the example is yet to be learned with.
    work.examples[TRIAL] = work.examples[place]
    version, hidden = version_at(head.timeline, known_until), head.cost_trials % len(shared.sources)
    for kind in range(BLIND, INFORMED - (draw < 0.5), -1):
        work.examples[TRIAL].table_advice = (
            math.nan if kind == BLIND else work.examples[place].table_advice
        )
        predict_kind(shared, history, values, work, TRIAL, kind, hidden, version)
        said = work.predictions[TRIAL, kind]
        moved = said.point - work.predictions[place, INFORMED].point
        if kind == INFORMED:
            covariates.add_trial(shared.sources[hidden], moved)
            head.cost_trials += 1
        else:
            rate = 1.0 / min(head.cost_trials + 1, 4 * covariates.COST_MEMORY)
            head.cost_of_all += rate * (moved * moved - head.cost_of_all)
            _update(shared, history, work, TRIAL, BLIND, label)


@kernel
def _example_draw(head: Head, number: int) -> float:
    return _uniform(head, MOST_DRAWS + 3 * head.examples + number)


@kernel
def _uniform(head: Head, draw: int) -> float:
    """From 0 to 1, and decided by the seed, the count of rows and the draw's number alone."""
    mixed = home_slot(head.rows, head.seed, _DRAWS)
    mixed = home_slot(mixed ^ mixed >> 13, draw, _DRAWS)
    return home_slot(mixed ^ mixed >> 15, 0, _DRAWS) / _DRAWS
