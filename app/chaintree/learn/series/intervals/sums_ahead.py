"""The quantiles of sums of forecasts, over steps, over series, or both. `sums.py` has the method.

A total's variance lies between that of independent parts and that of parts that move as one. Its
own past errors say where. Errors that are shared may last longer than the rest, so those are looked
at over windows of several lengths.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from chaintree.learn.losses import clip
from chaintree.learn.numerics.compiling import entry, kernel
from chaintree.learn.numerics.elementary import exp, log
from chaintree.learn.numerics.records import F8, I8, Floats, Ints, Record, Table
from chaintree.learn.rounds import Forecast
from chaintree.learn.scores.arithmetic import finite, norm
from chaintree.learn.series.intervals import conformal, sums
from chaintree.learn.series.intervals.sums import CODES, DEVIATION, KEPT, Pool, Track

# The windows are 1, 3, 9 and 27 steps long.
WINDOWS, WINDOW_RATIO = 4, 3
# Before any errors are known, series are taken to have this correlation, which counts for this many
# steps. Each window's figure counts for the second number in the next one's.
FIRST_CORRELATION, FIRST_STEPS, SHORTER_WINDOW_STEPS = 0.2, 3.0, 12.0
# What series share lasts longer than the rest, so each window is first taken to have this many
# times the odds of the one before.
LASTING = 1.5
LEAST_INFLATION = 0.01
# A logistic law of this scale has a standard normal's mean absolute error, and somewhat more tail.
LOGISTIC_SCALE = 0.5756
NO_STEP = -1


class Part(Record):
    """One series in a total."""

    total: I8
    distance: I8  # of its first step


class Total(Record):
    parts: I8
    added: I8  # so far
    end: I8  # the last tick of the past errors that count
    unit: F8  # the largest of its parts' usual deviations
    may_be_negative: I8
    # By window: the share of the independent variance, and of what moving as one would add.
    independent: Annotated[Floats, "<f8", WINDOWS]
    correlation: Annotated[Floats, "<f8", WINDOWS]


class Said(NamedTuple):
    """The parts' forecasts: [part, step]."""

    centres: Floats
    lows: Floats
    highs: Floats
    spreads: Floats


class Steps(NamedTuple):
    """[total, step]."""

    means: Floats
    apart: Floats  # the deviation if the parts were independent
    together: Floats  # and if they moved as one


class Past(NamedTuple):
    """The errors of the total that is being added up, oldest first."""

    errors: Floats
    weights: Floats  # of the parts that had one
    squared_weights: Floats
    squares: Floats  # [window, tick]: of each part's errors summed over the window
    part: Floats  # room for one part's


class Sums:
    """Parts are added in the order of their totals, and any slicing gives the same bits."""

    def __init__(
        self,
        pools: Table[Pool],
        totals: Table[Total],
        steps: int,
        is_cumulative: bool,
    ) -> None:
        self.totals = totals
        self._pools, self._is_cumulative = pools, is_cumulative
        self._steps = Steps(*np.zeros((3, len(totals), steps)))
        rows = np.zeros((4, KEPT))
        self._past = Past(rows[0], rows[1], rows[2], np.zeros((WINDOWS, KEPT)), rows[3])

    def add(
        self,
        parts: Table[Part],
        tracks: Table[Track],
        places: Ints,
        centres: Floats,
        forecasts: Table[Forecast],
    ) -> None:
        """The last three are [part, step]. `places` rise along the total's, up to NO_STEP."""
        state = (self._pools, tracks, self.totals, self._steps, self._past)
        said = Said(*np.array([centres, forecasts["low"], forecasts["high"], forecasts["spread"]]))
        _add(*state, parts, places, said, self._is_cumulative)

    def quantiles(self, which: slice, levels: list[float]) -> Floats:
        """[total, step, level], of totals that are complete."""
        histograms = self._pools[0].buckets["scores"]["counts"]
        ranked = np.ascontiguousarray(conformal.quantiles(histograms, levels) / DEVIATION)
        steps = Steps(*(each[which] for each in self._steps))
        found = np.empty((*steps.means.shape, len(levels)))
        arrays = (self._pools, self.totals[which], steps, np.array(levels, float), ranked)
        _find_quantiles(*arrays, self._is_cumulative, found)
        return found


@entry
def _add(
    pools: Table[Pool],
    tracks: Table[Track],
    totals: Table[Total],
    steps: Steps,
    past: Past,
    parts: Table[Part],
    places: Ints,
    said: Said,
    is_cumulative: bool,
) -> None:
    pool, count = pools[0], steps.means.shape[1]
    for row in range(len(parts)):
        part = parts[row]
        track, total = tracks[row], totals[part.total]
        persistence = sums.persistence_of(pool, track)
        step, mean, deviation, lever = 0, 0.0, 0.0, 0.0
        for place in range(count):
            if not is_cumulative:
                mean = deviation = 0.0
            if step < count and places[row, step] == place:
                distance = part.distance + step
                low, high = said.lows[row, step], said.highs[row, step]
                spread = sums.spread_of(low, high, said.spreads[row, step])
                own = sums.deviation_of(pool, track, spread, distance)
                mean = finite(mean + said.centres[row, step])
                shared = persistence * lever / math.sqrt(distance) if is_cumulative else 0.0
                deviation = norm(
                    deviation, math.sqrt(own) * math.sqrt(max(own + 2.0 * shared, 0.0))
                )
                lever, step = finite(lever + own * math.sqrt(distance)), step + 1
            at = (part.total, place)
            steps.means[at] = finite(steps.means[at] + mean)
            steps.apart[at] = norm(steps.apart[at], deviation)
            steps.together[at] = finite(steps.together[at] + deviation)
        total.added += 1
        if total.parts > 1:
            windows = WINDOWS if count > 1 else 1
            _add_past(past, track, total, windows)
            if total.added == total.parts:
                _correlate(past, total, windows)


@kernel
def _add_past(past: Past, track: Track, total: Total, windows: int) -> None:
    if not track.rows or not track.deviation > 0:
        return
    weight, first = track.deviation / total.unit, total.end + 1 - KEPT
    place = first % KEPT
    for age in range(KEPT):
        code = track.errors[place] if 0 <= track.tick - first - age < KEPT else 0
        place = place + 1 if place + 1 < KEPT else 0
        past.part[age] = weight * (code - math.copysign(0.5, code)) / CODES if code else 0.0
        if code:
            past.errors[age] += past.part[age]
            past.weights[age] += weight
            past.squared_weights[age] += weight * weight
    length = 1
    for window in range(windows):
        running = 0.0
        for age in range(KEPT):
            running += past.part[age] - (past.part[age - length] if age >= length else 0.0)
            past.squares[window, age] += running * running
        length *= WINDOW_RATIO


@kernel
def _correlate(past: Past, total: Total, windows: int) -> None:
    """Sets the total's correlations, and empties `past` for the next."""
    first, known, apart, together = KEPT, 0, 0.0, 0.0
    for age in range(KEPT):
        if past.weights[age] > 0:
            first, known = min(first, age), known + 1
            apart += past.squared_weights[age]
            together += past.weights[age] * past.weights[age]
    greatest = max(together / apart if apart > 0 else total.parts, 1.0 + 1e-9)
    logged, length = log(1.0 + FIRST_CORRELATION * (greatest - 1.0)), 1
    for window in range(WINDOWS):
        found = _inflation(past, window, length, first) if window < windows else math.nan
        if not math.isnan(found):
            evidence = known / length
            prior = SHORTER_WINDOW_STEPS if window else FIRST_STEPS
            logged += (log(max(found, LEAST_INFLATION)) - logged) * evidence / (evidence + prior)
        total.independent[window] = min(exp(logged), 1.0)
        total.correlation[window] = clip((exp(logged) - 1.0) / (greatest - 1.0), 0.0, 1.0)
        length *= WINDOW_RATIO
        shared = LASTING * total.correlation[window]
        if shared > 0:
            expected = shared / (shared + 1.0 - total.correlation[window])
            logged = log(1.0 + expected * (greatest - 1.0))
    past.errors[:] = 0.0
    past.weights[:] = 0.0
    past.squared_weights[:] = 0.0
    past.squares[:] = 0.0


@kernel
def _inflation(past: Past, window: int, length: int, first: int) -> float:
    """The variance of the total's errors over that of independent parts; NaN if there are none.

    It is taken from their mean size, or a few holidays would widen every interval. Older errors
    count less, as a young model's are shared by all its series.
    """
    running, count, size, squares = 0.0, 0.0, 0.0, 0.0
    for age in range(first, KEPT):
        running += past.errors[age] - (past.errors[age - length] if age >= length else 0.0)
        if past.weights[age] > 0 and age >= first + length - 1:
            weight = min(age - first + 1.0, KEPT / 2)
            count += weight
            size += weight * abs(running)
            squares += weight * past.squares[window, age]
    return (DEVIATION * size) ** 2 / (count * squares) if squares > 0 else math.nan


@entry
def _find_quantiles(
    pools: Table[Pool],
    totals: Table[Total],
    steps: Steps,
    levels: Floats,
    ranked: Floats,
    is_cumulative: bool,
    found: Floats,
) -> None:
    """`ranked` are the scores of one series' real sums: [bucket, level]."""
    for place in range(found.shape[1]):
        bucket = sums.bucket_of(place + 1) if is_cumulative else 0
        stretch = math.sqrt(pools[0].buckets[bucket].sum_square.value)
        # One step far ahead is nearly as exposed to a lasting error as a short sum is.
        window = log(place + 1.0) / log(WINDOW_RATIO) * (1.0 if is_cumulative else 0.7)
        for number in range(len(totals)):
            total, at = totals[number], (number, place)
            deviation = steps.apart[at]
            if total.parts > 1:
                deviation = _deviation(total, window, deviation, steps.together[at]) * stretch
            for column in range(len(levels)):
                score = ranked[bucket, column]
                if total.parts > 1:
                    score = LOGISTIC_SCALE * log(levels[column] / (1.0 - levels[column]))
                value = sums.value_of(score, steps.means[at], deviation, total.may_be_negative != 0)
                found[number, place, column] = finite(value)


@kernel
def _deviation(total: Total, window: float, apart: float, together: float) -> float:
    lower = min(int(window), WINDOWS - 2)
    share = min(window - lower, 1.0)
    independent = (1.0 - share) * total.independent[lower] + share * total.independent[lower + 1]
    correlation = (1.0 - share) * total.correlation[lower] + share * total.correlation[lower + 1]
    own = math.sqrt(max(independent - correlation, 0.0))
    return norm(own * apart, math.sqrt(correlation) * together)
