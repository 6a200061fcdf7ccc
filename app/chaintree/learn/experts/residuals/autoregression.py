"""The regressions on recent errors.

For the next row, one corrects the base and one corrects the last label. A row further off falls in
a band of distance, whose own regression has learned how much of the recent errors is left there.
"""

from functools import cache
from typing import Annotated, Any, NamedTuple

import numpy as np

from chaintree.learn import states
from chaintree.learn.experts import least_squares
from chaintree.learn.experts.residuals import history as recent
from chaintree.learn.experts.residuals.history import DAY, WARM_UP, WEEK, History, lag
from chaintree.learn.losses import clip
from chaintree.learn.numerics import elementary
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import F8, Floats, Record, Table, require, stored, table
from chaintree.learn.snapshot import Arrays

# In usual errors: how far a term, and the error that it is fitted to, may reach.
LARGEST_TERM, LARGEST_ERROR = 30.0, 6.0
# Each band of distance is this much longer than the last. Beyond them, errors say nothing.
FIRST_BAND_START, BAND_RATIO, BANDS = 1.7, 1.7, 10
NEXT_ROW = -1  # in place of a band
# A band is trained at this many distances in turn, and this many bands on each row.
DISTANCES, BANDS_A_ROW = 7, 2
BAND_ERROR_RATE = 0.02
_BAND_STARTS = np.cumprod([FIRST_BAND_START] + [BAND_RATIO] * BANDS)
_WITHIN = [elementary.power(BAND_RATIO, (n + 0.5) / DISTANCES) for n in range(DISTANCES)]
_TRAINED_AT = (np.outer(_BAND_STARTS, _WITHIN) + 0.5).astype(np.int64)
# The weights' variances, at first and from row to row.
CORRECTION_PRIOR, FROM_LAST_PRIOR, BAND_PRIOR, DRIFT = 0.05, 0.1, 0.02, 1e-6
OWN_TERMS = 8
SmallFit = least_squares.fixed(OWN_TERMS)


class Band(Record):
    fit: Annotated[least_squares.State, SmallFit]
    error: F8  # its mean absolute error


class State(Record):
    """With no terms of the caller's. `fixed` gives the type for more."""

    history: History
    last_base: F8
    last_trend: F8
    next_error: F8  # the mean absolute error for the next row, of what the caller made of it
    correction: Annotated[least_squares.State, SmallFit]
    from_last: Annotated[least_squares.State, SmallFit]
    bands: Annotated[Table[Band], Band, BANDS]


class Row(NamedTuple):
    base: float
    trend: float  # a smoother prediction than the base, such as a linear model's
    hour: float  # of the week; NaN if unknown
    step: float  # in seconds, from one row to the next
    distance: float  # in rows, from the last one learned
    # Room for the regressions' terms, which `predict` fills and `update` reads.
    terms: Floats  # after the first OWN_TERMS come the caller's, in the labels' units
    small_terms: Floats


save = states.save


@cache
def fixed(more_terms: int) -> Any:
    return states.with_fields(State, correction=least_squares.fixed(OWN_TERMS + more_terms))


def create(more_terms: int = 0) -> Table[State]:
    records: Table[State] = table(fixed(more_terms))
    least_squares.start(records["correction"], CORRECTION_PRIOR)
    least_squares.start(records["from_last"], FROM_LAST_PRIOR)
    least_squares.start(records["bands"]["fit"], BAND_PRIOR)
    return records


def restore(fresh: Table[State], arrays: Arrays, name: str) -> Table[State]:
    records = stored(arrays, name, fresh)
    history = records[0].history
    counts_fit = 0 <= history.hour_rows <= history.rows < 2**61
    require(counts_fit and 0 <= history.hour < WEEK, "its recent errors have a wrong count")
    return records


@kernel
def band_of(distance: float) -> int:
    band = NEXT_ROW
    while band < BANDS and distance > _BAND_STARTS[band + 1]:
        band += 1
    return band


@kernel
def predict(state: State, row: Row) -> tuple[float, float, float]:
    """The base corrected, the last label, and that corrected. Further off, all say the same."""
    history, band = state.history, band_of(row.distance)
    if band != NEXT_ROW:
        said = _in_band(state, band, 1, row.distance, row) if band < BANDS else row.base
        return said, said, said
    last, before, terms, small = lag(history, 1), lag(history, 2), row.terms, row.small_terms
    _fill_terms(history, 1, 0.0, row, terms)
    terms[6], terms[7] = before.error, last.label - before.label
    _fill_terms(history, 1, 0.0, row, small)
    small[0], small[6] = last.label - before.label, row.base - state.last_base
    small[7] = row.trend - state.last_trend
    _normalise(history, terms)
    _normalise(history, small)
    corrected = row.base + history.scale * least_squares.predict(state.correction, terms)
    moved = last.label + history.scale * least_squares.predict(state.from_last, small)
    return corrected, last.label, moved


@kernel
def update(state: State, row: Row, target: float, weight: float) -> None:
    """Fit the row that was predicted last. Call `remember` afterwards."""
    history = state.history
    if not _has_scale(history, 0):
        return
    if band_of(row.distance) == NEXT_ROW:
        _fit(history, state.correction, row.terms, row.base, target, weight)
        _fit(history, state.from_last, row.small_terms, lag(history, 1).label, target, weight)
    # Train a few bands, in turn, on how this row would have been predicted from that far back.
    for turn in range(BANDS_A_ROW * history.rows, BANDS_A_ROW * (history.rows + 1)):
        band = turn % BANDS
        back = _TRAINED_AT[band, turn // BANDS % DISTANCES]
        if _has_scale(history, back):
            own, error = state.bands[band], target - _in_band(state, band, back, float(back), row)
            _fit(history, own.fit, row.small_terms, row.base, target, weight)
            rate = BAND_ERROR_RATE * min(weight, 1.0) if own.error else 1.0
            own.error += rate * (abs(error) - own.error)


@kernel
def remember(state: State, row: Row, label: float, final_error: float, trust: float) -> None:
    """`final_error` is that of the caller's own prediction. For `trust`, see `history.add`."""
    if band_of(row.distance) == NEXT_ROW:
        rows = min(state.history.rows + 1, recent.SCALE_MEMORY)
        state.next_error += trust * (abs(final_error) - state.next_error) / rows
    state.last_base, state.last_trend = row.base, row.trend
    recent.add(state.history, label, row.base, row.hour, trust)


@kernel
def error_growth(state: State, band: int) -> float:
    """Errors in this band, over those for the next row."""
    if band == NEXT_ROW or not state.next_error > 0:
        return 1.0
    error = state.bands[band].error if band < BANDS else 0.0
    return clip((error or state.history.scale) / state.next_error, 1.0, 1e6)


@kernel
def _has_scale(history: History, back: int) -> bool:
    return history.rows >= back + WARM_UP and history.scale > 1e-100


@kernel
def _fill_terms(history: History, back: int, distance: float, row: Row, terms: Floats) -> None:
    """From `back` rows ago. More than a day away, yesterday's error is not known yet."""
    then, hours = lag(history, back), distance * row.step / 3600
    terms[0], terms[1], terms[2], terms[3] = then.error, then.fast, then.slow, then.label - row.base
    terms[4] = terms[5] = terms[6] = terms[7] = 0.0
    if 0 <= row.hour < WEEK:
        terms[4] = history.daily[int(row.hour) % DAY] if hours <= DAY + 1 else 0.0
        terms[5] = history.weekly[int(row.hour)] if hours <= WEEK + 1 else 0.0


@kernel
def _normalise(history: History, terms: Floats) -> None:
    inverse = 1.0 / history.scale if history.scale > 1e-100 else 0.0
    for index in range(len(terms)):
        terms[index] = clip(terms[index] * inverse, -LARGEST_TERM, LARGEST_TERM)


@kernel
def _in_band(state: State, band: int, back: int, distance: float, row: Row) -> float:
    history, terms = state.history, row.small_terms
    _fill_terms(history, back, distance, row, terms)
    _normalise(history, terms)
    return row.base + history.scale * least_squares.predict(state.bands[band].fit, terms)


@kernel
def _fit(
    history: History,
    fit: least_squares.State,
    terms: Floats,
    start: float,
    target: float,
    weight: float,
) -> None:
    error = target - (start + history.scale * least_squares.predict(fit, terms))
    scaled = clip(error / history.scale, -LARGEST_ERROR, LARGEST_ERROR)
    least_squares.learn_error(fit, terms, scaled, weight)
    least_squares.add_drift(fit, DRIFT)
