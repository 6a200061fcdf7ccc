"""A row's label beside what was said of it, for the model's scores and the forecaster's own."""

import math

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.rounds import Forecast, Round
from chaintree.learn.scores.arithmetic import workable
from chaintree.learn.series.ensemble.state import NEAR, Shared, Workspace
from chaintree.learn.series.history import errors
from chaintree.learn.series.history.series import History, state_at
from chaintree.learn.series.history.states import scale_of

# Huber's threshold, in units of a forecast's spread, where the spec gives none.
HUBER_SPREADS = 1.7


@kernel
def score(
    shared: Shared,
    history: History,
    has_example: bool,
    work: Workspace,
    forecast: Forecast,
    round: Round,
) -> None:
    """`forecast` was made just now. The round's own may have been served earlier."""
    head, served, series = shared.head[0], round.forecast, history.series
    round.last_value = served.advice[errors.LAST_VALUE]
    round.seasonal_naive = served.advice[errors.SEASONAL_NAIVE]
    round.best_expert = round.best_pruning = math.nan
    delta = head.loss.delta
    round.delta = delta if delta > 0 else HUBER_SPREADS * workable(served.spread)
    if not has_example or math.isnan(round.last_value):
        return
    example = work.examples[NEAR]
    scale = series.unit * scale_of(state_at(history, example.origin))
    errors.add_to_series(series.errors, head.loss, served, round.y, scale)
    recent = head.recent[head.timeline.steps % len(head.recent)]
    errors.add_to_recent(recent, head.loss, served, round.y, scale, 1.0)
    if example.steps <= len(shared.by_steps):
        errors.add_to_totals(shared.by_steps[example.steps - 1], forecast, round.y)
