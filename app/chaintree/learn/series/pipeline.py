"""A row's way through the forecaster: find its tick, forecast it, score it, learn it, record it."""

import math

from chaintree.learn.numerics.compiling import entry
from chaintree.learn.numerics.records import Floats, Table
from chaintree.learn.rounds import Round
from chaintree.learn.series import alignment
from chaintree.learn.series.ensemble import adjustments, scores, snapshots, training
from chaintree.learn.series.ensemble.prediction import NO_EXAMPLE, forecast_row
from chaintree.learn.series.ensemble.state import Shared, Workspace
from chaintree.learn.series.history import newcomers
from chaintree.learn.series.history.series import Histories, History
from chaintree.learn.series.history.updates import Observed
from chaintree.learn.series.terms import covariates
from chaintree.learn.series.time.position import NO_SERIES, Position
from chaintree.learn.series.time.timing import Timing

# To record a row only is for a history that moves to a new grid.
LOCATE, PREDICT, LEARN, RECORD = range(4)


@entry
def run(
    shared: Shared,
    timings: Table[Timing],
    histories: Histories,
    work: Workspace,
    positions: Table[Position],
    values: Floats,
    rounds: Table[Round],
    mode: int,
) -> int:
    """Returns how many rows were done before Python was needed: for memory, or to find the step."""
    head, timing = shared.head[0], timings[0]
    for row in range(len(rounds)):
        position, round, slot = positions[row], rounds[row], max(positions[row].slot, 0)
        history = History(
            histories.series[slot],
            histories.values[slot],
            histories.states[slot, :],
            histories.notes[slot, :],
            histories.covariates[slot, :],
            histories.long[slot],
            histories.schedule[slot],
        )
        alignment.locate(timing, history, position, round.ahead)
        if mode == LOCATE:
            continue
        if mode != PREDICT and not alignment.is_ready(shared, timing, history, position):
            return row

        # A late label's round holds what was served, which is scored. What is said now is learned.
        forecast, kind = work.forecasts[0] if round.late else round.forecast, NO_EXAMPLE
        if mode != RECORD:
            newcomers.suggest(timing, position)
            kind = forecast_row(shared, history, position, values[row], work, forecast)
            if kind != NO_EXAMPLE:
                adjustments.apply(position.adjustment, forecast)
        if mode == PREDICT:
            continue

        position.is_placed = is_placed = alignment.is_believed(timing, history, position, round.y)
        observed = Observed(round.y, math.nan, math.nan, math.nan, False)
        if mode == LEARN:
            if is_placed and position.is_known:
                snapshots.arrive(shared, position.tick)
            scores.score(shared, history, kind != NO_EXAMPLE, work, forecast, round)
            if is_placed and kind != NO_EXAMPLE:
                y, weight = round.y, round.weight
                round.y, round.weight = adjustments.removed(position.adjustment, y, weight)
                observed = training.learn_row(
                    shared, history, position, kind, values[row], round, work
                )
                round.y, round.weight = y, weight
            else:
                position.adjustment.unit = 0.0
            newcomers.follow_labels(timing, history, position, round.y)
            covariates.follow(shared.sources, values[row])
            head.rows += 1
            if position.slot != NO_SERIES:
                history.series.errors.rows += 1
                history.series.last_row = head.rows
        if is_placed:
            alignment.record(shared, timing, history, position, values[row], observed, work.spare)
    return len(rounds)
