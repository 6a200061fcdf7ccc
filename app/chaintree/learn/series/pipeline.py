"""A row's way through the forecaster: find its tick, forecast it, score it, learn it, record it."""

import math

from chaintree.learn.numerics.compiling import entry, kernel
from chaintree.learn.numerics.records import Floats, Table
from chaintree.learn.numerics.references import by_reference
from chaintree.learn.rounds import Forecast, Round
from chaintree.learn.series import alignment
from chaintree.learn.series.alignment import ENSEMBLE_ROOM, NOTHING, STEP
from chaintree.learn.series.ensemble import adjustments, scores, snapshots, training
from chaintree.learn.series.ensemble.prediction import NO_EXAMPLE, forecast_row, forget_origin
from chaintree.learn.series.ensemble.quantiles import CENTRE
from chaintree.learn.series.ensemble.state import Shared, Workspace
from chaintree.learn.series.experts import table as experts
from chaintree.learn.series.history import newcomers, reopening, updates
from chaintree.learn.series.history.series import Histories, History, rings_of
from chaintree.learn.series.history.updates import Observed
from chaintree.learn.series.reports import paths
from chaintree.learn.series.terms import covariates
from chaintree.learn.series.time.jumps import RETURN
from chaintree.learn.series.time.position import NO_SERIES, Position
from chaintree.learn.series.time.timing import Timing, is_frontier_outvoted, retreat

# To record a row is to enter it in its series' history, with nothing forecast, scored or learned.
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
    start: int,
    is_half_done: bool,
) -> tuple[int, int, int, int]:
    """From the row `start`, which `is_half_done` if it has been learned and not yet recorded.

    Stops at a row that needs Python, and returns it, what it needs (see `alignment.py`), its slot
    and the span that its rings need. `Panel.learn_at` sees to that, and calls again.
    """
    shared, work, timing = by_reference(shared), by_reference(work), timings[0]
    forget_origin(work)
    for row in range(start, len(rounds)):
        position, round, slot = positions[row], rounds[row], max(positions[row].slot, 0)
        history = History(histories.series[slot], *rings_of(histories, slot))
        if row > start or not is_half_done:
            alignment.locate(timing, history, position, round.ahead)
            if mode == LOCATE:
                continue
            if mode != PREDICT and alignment.note_gap(timing, history, position):
                return row, STEP, slot, 0
            if mode == LEARN and experts.needs_room(shared.experts):
                return row, ENSEMBLE_ROOM, slot, 0

            # A late label's round holds what was served: that is scored, and this is learned.
            forecast, kind = work.forecasts[0] if round.late else round.forecast, NO_EXAMPLE
            if mode != RECORD:
                kind = _forecast(
                    shared, timing, histories, history, position, values[row], work, forecast
                )
            if mode == PREDICT:
                continue

            forget_origin(work)
            alignment.decide_course(timing, history, position)
            updates.observe(position, Observed(round.y, math.nan, math.nan, math.nan, False))
            if mode == LEARN:
                _move_frontier(shared, timing, history, position)
                _learn(shared, history, position, kind, values[row], round, work, forecast)
        if not math.isnan(position.wall):
            need, span = _record(shared, timing, history, position, values[row], round.y)
            if need != NOTHING:
                return row, need, slot, span
    return len(rounds), NOTHING, 0, 0


@kernel
def _forecast(
    shared: Shared,
    timing: Timing,
    histories: Histories,
    history: History,
    position: Position,
    values: Floats,
    work: Workspace,
    forecast: Forecast,
) -> int:
    """The ensemble's forecast, drawn to the siblings' while the series is young, or to its earlier
    seasons' across a closure, and adjusted for a holiday. Returns the kind of example it rests on.
    """
    share = newcomers.suggest(timing.grid, histories, history, position)
    share = share or reopening.suggest(timing.grid, history, position)
    kind = forecast_row(shared, history, position, values, work, forecast)
    if kind != NO_EXAMPLE:
        if share > 0:
            own = position.own_centre = forecast.advice[CENTRE]
            adjustments.move(forecast, (1.0 - share) * own + share * position.centre, 1.0)
        adjustments.apply(position.adjustment, forecast)
    return kind


@kernel
def _move_frontier(shared: Shared, timing: Timing, history: History, position: Position) -> None:
    """Tell the ensemble how far time has got. A series' first step says nothing of that."""
    tick, clock = position.tick, history.series.clock
    if not position.is_placed or (clock.rows == 1 and tick == clock.tick):
        return
    slipped = clock.tick if position.course == RETURN else tick
    if is_frontier_outvoted(timing, tick, tick > clock.tick):
        slipped = timing.frontier
    if slipped > tick:
        retreat(timing, slipped, tick)
        snapshots.retreat(shared, slipped, tick)
    snapshots.arrive(shared, tick)


@kernel
def _learn(
    shared: Shared,
    history: History,
    position: Position,
    kind: int,
    values: Floats,
    round: Round,
    work: Workspace,
    forecast: Forecast,
) -> None:
    """A row whose label is not known is only counted."""
    head, series, y, weight = shared.head[0], history.series, round.y, round.weight
    has_example = kind != NO_EXAMPLE and not math.isnan(y)
    scores.score(shared, history, has_example, work, forecast, round)
    if has_example and position.is_placed:
        ordinary, _ = adjustments.removed(position.adjustment, y, weight)
        newcomers.note_trial(history, position, ordinary)
        observed = training.learn_row(shared, history, position, kind, values, round, work)
        updates.observe(position, observed)
        paths.trace(shared, history, position, values, work)
    else:
        position.adjustment.unit = 0.0
    if not math.isnan(y):
        covariates.follow(shared.sources, values)
    head.rows += 1
    if position.slot != NO_SERIES:
        series.errors.rows += 1


@kernel
def _record(
    shared: Shared,
    timing: Timing,
    history: History,
    position: Position,
    values: Floats,
    y: float,
) -> tuple[int, int]:
    """Returns what the row needs of Python, before it is recorded or after, and the rings' span."""
    need, span = alignment.make_way(timing, history, position, y)
    if need != NOTHING:
        return need, span
    history.series.last_row = shared.head[0].rows
    outdated, first_new = alignment.enter(timing, history, position, y)
    if 0 <= history.series.clock.tick - position.tick < len(history.notes):
        updates.note(history, position)
        covariates.note(history, shared.sources, values, position.tick)
    changed = position.tick if outdated == updates.UNSCREENED else outdated
    updates.refresh(timing.grid, history, changed, first_new, shared.spreads)
    return alignment.follow_up(timing, history, outdated), 0
