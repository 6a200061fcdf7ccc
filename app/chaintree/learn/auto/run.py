"""The compiled loop over rows: predict each, score it, and learn it."""

import math

import numpy as np

from chaintree.learn.auto import advice as at
from chaintree.learn.auto import pipeline, screening, served, updating
from chaintree.learn.auto.state import Context, Core, State
from chaintree.learn.experts.linear import model as linear
from chaintree.learn.experts.residuals import clock
from chaintree.learn.experts.residuals.autoregression import NEXT_ROW
from chaintree.learn.losses import LOGISTIC, clip, link
from chaintree.learn.numerics.compiling import entry, kernel
from chaintree.learn.numerics.records import Floats, Ints, Table
from chaintree.learn.paper.algorithm import score_prunings
from chaintree.learn.paper.cells import extend, is_cramped, locate
from chaintree.learn.rounds import Round
from chaintree.learn.scaling import flatlines
from chaintree.learn.scaling.labels import (
    Labels,
    add_regret,
    count_row,
    note_error,
    publish,
    regret_to,
    set_huber_delta,
)
from chaintree.learn.scaling.target import unscale

# Under `logistic`, an expert is scored as if it had been no surer than this.
LEAST_DOUBT = 0.01


@entry
def run_auto(
    state: State, labels_table: Table[Labels], values: Floats, rounds: Table[Round], learning: bool
) -> int:
    """Fill in the rounds, and return how many were done before Python was needed."""
    core, row, labels, tree = state.core[0], state.context[0], labels_table[0], state.adaptive
    for index in range(len(rounds)):
        round, features = rounds[index], values[index]
        locate(tree, features)  # `adaptive`'s path, which `pipeline` and `updating` both use
        is_predicted = _was_just_predicted(row, state.asked, features, round.ahead, learning)
        lacks_room = state.forest.head[0].needs_room or linear.needs_room(state.line)
        if learning and (labels.request or lacks_room or is_cramped(tree)):
            return index
        if not is_predicted:
            pipeline.predict(state, labels, features, round.ahead)
        # A late row is predicted again for the update, but keeps the forecast that was served.
        if not round.late:
            publish(labels, round.forecast, row.prediction, row.spread)
            _repeat_flat_label(core, row, labels, round)
        if not learning:
            served.keep(round.forecast.advice, labels.scaler, row.advice, row.band == NEXT_ROW)
            continue
        # The label is read only from here on, so the scores are prequential.
        _recall_served(row, labels, round)
        extend(tree)
        set_huber_delta(labels, round)
        round.best_expert = _score_experts(core, row, labels, round)
        round.best_pruning = add_regret(core.earlier_prunings, score_prunings(tree, labels, round))
        # A row with a tiny weight is played down: fitted, but kept out of the recent errors.
        weight, is_played_down = count_row(labels, round)
        label, trust = screening.screen(state, labels, round, is_played_down)
        if not math.isnan(label):
            if not is_played_down:
                note_error(labels, label - link(labels.loss, row.advice[at.FINAL]), row.noise)
            updating.update(state, labels, features, label, weight, trust, is_played_down)
        clock.update(core.clock, row.instant)
    return len(rounds)


@kernel
def _was_just_predicted(
    row: Context, asked: Ints, features: Floats, ahead: float, learning: bool
) -> bool:
    """Whether the context is of this very row, as after `predict_one` and before `learn_one`."""
    is_same, row.ahead = row.ahead == ahead, 0.0 if learning else ahead
    for index in range(len(asked)):
        bits = np.float64(features[index]).view(np.int64)
        is_same &= bits == asked[index]
        asked[index] = bits
    return is_same


@kernel
def _repeat_flat_label(core: Core, row: Context, labels: Labels, round: Round) -> None:
    """A label that is stuck where the experts do not expect it stays for about as long again."""
    flat, scaler = labels.flatlines, labels.scaler
    if flatlines.predict(flat) and core.misses_flat_label and row.distance <= flat.length:
        round.forecast.prediction = clip(flat.label, scaler.floor, scaler.ceiling)


@kernel
def _recall_served(row: Context, labels: Labels, round: Round) -> None:
    if round.late:
        row.was_next = served.recall(round.forecast.advice, labels.scaler, row.served)
        return
    row.was_next = row.band == NEXT_ROW
    for place in range(at.SIZE):
        row.served[place] = row.advice[place]


@kernel
def _score_experts(core: Core, row: Context, labels: Labels, round: Round) -> float:
    """The regret to the best single expert. Each is moved as the loss moved their mixture."""
    advice, best = row.served, -math.inf
    for expert in range(at.ADAPTIVE + 1):
        if expert == at.BASE or at.CENTRE <= expert < at.ADAPTIVE:  # a mixture
            continue
        if expert == at.ADAPTIVE:
            said = link(labels.loss, advice[expert])
        elif labels.loss.kind == LOGISTIC:
            said = clip(advice[expert], LEAST_DOUBT, 1.0 - LEAST_DOUBT)
        else:
            said = advice[expert] + (advice[at.CALIBRATED] - advice[at.CENTRE])
        gap = regret_to(labels, round, unscale(labels.scaler, said)) if labels.scaler.rows else 0.0
        core.regrets[expert] = add_regret(core.regrets[expert], gap)
        best = max(best, core.regrets[expert])
    return best
