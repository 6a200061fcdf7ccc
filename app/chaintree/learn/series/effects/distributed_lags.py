"""Covariates that come only with the label, as what their past values say of a later step.

A distributed-lag regression, shared by all series, relates the label's changes to each covariate's
changes over the last steps, both less their seasons. What the ensemble is given in a covariate's
place is its share of that regression. Lags that were still unknown at the forecast's origin are
replaced by their own forecasts, so there is one such value for each distance.
"""

import math
from typing import NamedTuple

from chaintree.learn.experts import least_squares
from chaintree.learn.losses import clip
from chaintree.learn.numerics.compiling import entry, kernel
from chaintree.learn.numerics.records import F8, I8, Floats, Ints, Record, Table
from chaintree.learn.series.ensemble.adjustments import DISTANCES
from chaintree.learn.series.time.position import Position

RING = DISTANCES + 8
MEMORY, SEASON_MEMORY = 500, 30
# A value, or a change, counts for at most this many of its usual changes.
WILD, LARGEST_CHANGE, LARGEST_ERROR = 30.0, 6.0, 4.0
LARGEST_NUMBER, FIRST_ROWS = 1e100, 8
# After so many changes in a row that are this small beside the usual, the usual was a slip.
TINY, TINY_ROWS = 1e-3, 12
DRIFT = 1e-7


class Track(Record):
    """One series' label, or one of its covariates."""

    rows: I8
    mean: F8
    change: F8  # the mean size of its changes, less the seasons
    tiny: I8
    # Of its distance from its seasonal mean, in changes: the variance, and the next step's part.
    variance: F8
    covariance: F8


class Cell(Record):
    is_set: I8
    tick: I8
    value: F8


class Season(Record):
    rows: F8
    mean: F8


class Head(Record):
    is_set: I8
    tick: I8  # of the latest row


class State(NamedTuple):
    head: Table[Head]
    line: least_squares.State  # [covariate * lag]
    earlier: Floats  # its weights before that tick, so that no label helps its own step
    tracks: Table[Track]  # [slot, track]; the label's is the last
    cells: Table[Cell]  # [slot, track, tick]
    seasons: Table[Season]  # [slot, track, tick]


@entry
def run(
    state: State,
    positions: Table[Position],
    ticks: Ints,
    columns: Ints,
    labels: Floats,
    values: Floats,
    terms: Floats,
) -> None:
    """Put the values by distance in each row's tail. With `labels`, learn each row after that.

    `columns` has each covariate's column, or -1, and whether it is a category.
    """
    count, head = len(columns), state.head[0]
    lags = len(state.earlier) // count
    for row in range(len(positions)):
        slot, tick, cells = positions[row].slot, ticks[row], values[row]
        is_known = slot >= 0 and not math.isnan(positions[row].given)
        is_present = head.is_set and head.tick == tick
        weights = state.earlier if is_present else state.line.weights
        start = len(cells)
        for which in range(count):
            column, is_category = columns[which, 0], columns[which, 1]
            terms[which] = cells[column] if column >= 0 else math.nan
            if column < 0:
                continue
            start -= DISTANCES + 2
            by_distance = cells[start + 2 : start + 2 + DISTANCES]
            if not is_known:
                by_distance[:] = math.nan if is_category else 0.0
            elif is_category:
                _latest_known(state.cells[slot, which], tick, by_distance)
            else:
                own = weights[which * lags : (which + 1) * lags]
                _shares(state, slot, which, tick, own, by_distance)
            cells[start] = column
            cells[column] = cells[start + 1] = by_distance[0]
        if len(labels) and is_known:
            terms[count] = labels[row]
            _learn(state, slot, tick, columns, terms)


@kernel
def _value(cells: Table[Cell], tick: int) -> float:
    cell = cells[tick % RING]
    return cell.value if cell.is_set and cell.tick == tick else math.nan


@kernel
def _latest_known(cells: Table[Cell], tick: int, by_distance: Floats) -> None:
    latest = math.nan
    for distance in range(DISTANCES, 0, -1):
        value = _value(cells, tick - distance)
        by_distance[distance - 1] = latest = latest if math.isnan(value) else value


@kernel
def _usual(state: State, slot: int, which: int, tick: int) -> float:
    season = state.seasons[slot, which, tick % state.seasons.shape[2]]
    return float(season.mean if season.rows > 0 else state.tracks[slot, which].mean)


@kernel
def _anomaly(state: State, slot: int, which: int, tick: int) -> float:
    """A value's distance from its seasonal mean, in changes; NaN where there is none."""
    value, change = _value(state.cells[slot, which], tick), state.tracks[slot, which].change
    if math.isnan(value) or not change > 0:
        return math.nan
    return clip((value - _usual(state, slot, which, tick)) / change, -10 * WILD, 10 * WILD)


@kernel
def _shares(
    state: State, slot: int, which: int, tick: int, weights: Floats, by_distance: Floats
) -> None:
    track = state.tracks[slot, which]
    if not track.change > 0:
        by_distance[:] = 0.0
        return
    persistence = clip(track.covariance / track.variance, 0.0, 1.0) if track.variance > 0 else 0.0
    seasonal = 0.0
    for lag in range(len(weights)):
        usual = (_usual(state, slot, which, tick - lag) - track.mean) / track.change
        seasonal += weights[lag] * clip(usual, -10 * WILD, 10 * WILD)
    # What a unit of anomaly at each origin is expected to add through the lags after it.
    reach = 0.0
    for distance in range(1, DISTANCES + 1):
        reach = persistence * (reach + (weights[distance - 1] if distance <= len(weights) else 0.0))
        by_distance[distance - 1] = reach
    anomaly, known = 0.0, seasonal
    for lag in range(RING - 1, 0, -1):
        seen = _anomaly(state, slot, which, tick - lag)
        anomaly = persistence * anomaly if math.isnan(seen) else seen
        known += weights[lag] * anomaly if lag < len(weights) else 0.0
        if lag <= DISTANCES:
            by_distance[lag - 1] = known + by_distance[lag - 1] * anomaly


@kernel
def _learn(state: State, slot: int, tick: int, columns: Ints, terms: Floats) -> None:
    """`terms` begins with the row's covariates and its label."""
    count, head, line = len(columns), state.head[0], state.line
    lags = len(line.weights) // count
    for which in range(count + 1):
        if not math.isnan(terms[which]):
            _note(state, slot, which, tick, terms[which], which < count and columns[which, 1] != 0)
    target = _anomaly(state, slot, count, tick) - _anomaly(state, slot, count, tick - 1)
    if math.isnan(target) or state.tracks[slot, count].rows < FIRST_ROWS:
        return
    if not head.is_set or head.tick != tick:
        head.is_set, head.tick = 1, tick
        for term in range(len(line.weights)):
            state.earlier[term] = line.weights[term]
    for which in range(count):
        later = _anomaly(state, slot, which, tick)
        for lag in range(lags):
            earlier = _anomaly(state, slot, which, tick - lag - 1)
            change, later = later - earlier, earlier
            is_absent = math.isnan(change) or columns[which, 1]
            terms[which * lags + lag] = (
                0.0 if is_absent else clip(change, -LARGEST_CHANGE, LARGEST_CHANGE)
            )
    changes = terms[: count * lags]
    error = clip(target - least_squares.predict(line, changes), -LARGEST_ERROR, LARGEST_ERROR)
    least_squares.learn_error(line, changes, error, 1.0)
    least_squares.add_drift(line, DRIFT)


@kernel
def _note(state: State, slot: int, which: int, tick: int, value: float, is_code: bool) -> None:
    track, cells = state.tracks[slot, which], state.cells[slot, which]
    cell, before = cells[tick % RING], _value(cells, tick - 1)
    is_repeat = cell.is_set and cell.tick == tick
    if cell.is_set and 0 < cell.tick - tick < 100 * RING:  # too late to be a lag
        return
    value = clip(value, -LARGEST_NUMBER, LARGEST_NUMBER)
    cell.is_set, cell.tick, cell.value = 1, tick, value
    if is_code or is_repeat:
        return
    seasons, usual = state.seasons[slot, which], _usual(state, slot, which, tick)
    change = abs(value - usual - (before - _usual(state, slot, which, tick - 1)))
    is_settled = track.rows >= FIRST_ROWS and track.change > 0
    if is_settled:
        value = clip(value, usual - 10 * WILD * track.change, usual + 10 * WILD * track.change)
    track.rows += 1
    rate = 1.0 / min(track.rows, MEMORY)
    pair = _anomaly(state, slot, which, tick), _anomaly(state, slot, which, tick - 1)
    if not math.isnan(pair[0] + pair[1]):
        track.variance += rate * (0.5 * (pair[0] * pair[0] + pair[1] * pair[1]) - track.variance)
        track.covariance += rate * (pair[0] * pair[1] - track.covariance)
    if not math.isnan(change):
        track.change += rate * (
            (min(change, WILD * track.change) if is_settled else change) - track.change
        )
        track.tiny = track.tiny + 1 if 0 < abs(value - before) < TINY * track.change else 0
    season = seasons[tick % len(seasons)]
    season.rows += 1
    season.mean += (value - season.mean) / min(season.rows, SEASON_MEMORY)
    track.mean += rate * (value - track.mean)
    if track.tiny >= TINY_ROWS:
        track.rows, track.tiny, track.change = 0, 0, 0.0
        for phase in range(len(seasons)):
            seasons[phase].rows = 0
