"""What the error of a sum depends on, learned from forecasts that were really made.

Over steps: a *path* is a run of one series' forecasts from one origin. It shows how long its
errors last, which is its *persistence*, and each of its running sums is ranked as a single step's
error is. Errors `j < k` steps ahead are taken to have the correlation `persistence * sqrt(j / k)`:
a random walk's is 1, and that of noise around a steady level 0.

Over series: each keeps its latest standardised errors, a byte each. Those of any total follow.
"""

import math
from typing import Annotated

from chaintree.learn.losses import clip
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.elementary import exp, log
from chaintree.learn.numerics.records import F4, F8, I4, I8, Ints, Record, Table, double, table
from chaintree.learn.scores.arithmetic import workable
from chaintree.learn.series.intervals import conformal
from chaintree.learn.series.intervals.conformal import Scores

# The errors kept, and the codes for one standard deviation. The code 0 is for no error.
KEPT, CODES = 220, 16.0
# Of distances, and of the lengths of sums: 1, 2, 3 to 4, 5 to 8, and so on.
BUCKETS, FAR_BUCKET = 9, 3
# Errors over their spreads have this mean square until more is known.
FIRST_SQUARE, FIRST_PERSISTENCE = 1.0, 0.25
# What the pooled figures count for in a series' own: in rows, far rows, and pairs of steps.
POOLED_ROWS, FAR_ROWS, POOLED_PAIRS = 8, 80, 12.0
SERIES_MEMORY, USUAL_MEMORY, PAIRS_MEMORY = 200, 32, 400.0
# The pooled figures start from this many paths' worth, and remember this many. Series may share
# their errors, so the paths of n series from one origin count as about the root of n.
FIRST_PATHS, PATHS_MEMORY = 12.0, 250.0
# No error counts for more than this many standard deviations.
WILD = 6.0
# Persistence is averaged on a log scale, after this is added: 0.1 is already far from 0.
NEAR_ZERO, MOST_PERSISTENCE = 0.1, 1.3
# A normal law's standard deviation over its mean absolute error, in which scores are kept.
DEVIATION = 1.2533
NORMAL_WIDTH = 3.29  # of the 90 % interval
# A young series' intervals narrow quickly, so its paths count fully only from this many rows on.
MATURE_ROWS = 60.0
MIRRORED = 0.3


class Path(Record):
    """Sums over its steps so far."""

    origin: I8
    unit: F8  # of the next five
    mean: F4
    error: F4
    variance: F4  # if its errors were independent
    pairs: F4  # what a persistence of 1 would add to that
    lever: F4  # its deviations, each times the root of its distance
    scores: F4
    squares: F4
    steps: I4


class Track(Record):
    """One series. All zeros at first."""

    tick: I8  # of its latest error
    deviation: F8  # the usual one, a step ahead
    path: Path
    rows: I4
    square: F4  # the mean square of its errors over their spreads
    further: F4  # the share by which that is larger far ahead than all series' is
    agreement: F4  # between its paths' errors and those before them
    most_agreement: F4  # what a persistence of 1 would have given
    errors: Annotated[Ints, "i1", KEPT]  # by tick


class Mean(Record):
    value: F8
    weight: F8


class Bucket(Record):
    step_square: Mean  # of one step's standardised error at these distances
    sum_square: Mean  # of the scores of sums of these lengths
    scores: Scores


class Pool(Record):
    square: Mean
    agreement: Mean
    most_agreement: Mean
    buckets: Annotated[Table[Bucket], Bucket, BUCKETS]


def create() -> Table[Pool]:
    pools = table(Pool)
    buckets = pools["buckets"]
    pools["square"] = (FIRST_SQUARE, POOLED_ROWS)
    pools["agreement"] = (FIRST_PERSISTENCE, POOLED_PAIRS)
    pools["most_agreement"] = (1.0, POOLED_PAIRS)
    buckets["step_square"] = buckets["sum_square"] = (1.0, FIRST_PATHS)
    conformal.start(buckets["scores"])
    return pools


@kernel
def spread_of(low: float, high: float, spread: float) -> float:
    """The scale that errors are measured in here: about a standard deviation.

    It comes from the interval, which is calibrated for forecasts like this one, as for those that
    lack their covariates. A slow seller's interval may be empty, though.
    """
    width = workable(high) - workable(low)
    return max(0.0 if math.isnan(low) else width / NORMAL_WIDTH, 0.5 * spread)


@kernel
def bucket_of(steps: int) -> int:
    bucket = 0
    while bucket < BUCKETS - 1 and steps > 1 << bucket:
        bucket += 1
    return bucket


@kernel
def deviation_of(pool: Pool, track: Track, spread: float, steps: int) -> float:
    """The standard deviation of the error of a forecast that has this spread and distance."""
    square = double(track.square) if track.rows else pool.square.value
    bucket = bucket_of(steps)
    square *= 1.0 + double(track.further) * min(bucket / FAR_BUCKET, 1.0)
    return workable(spread * math.sqrt(square * pool.buckets[bucket].step_square.value))


@kernel
def persistence_of(pool: Pool, track: Track) -> float:
    pooled = _on_log_scale(pool.agreement.value, pool.most_agreement.value)
    evidence = double(track.most_agreement)
    own = _on_log_scale(double(track.agreement), evidence)
    found = exp(pooled + (own - pooled) * evidence / (evidence + POOLED_PAIRS)) - NEAR_ZERO
    # The error in a young series' level is the same at every step.
    return max(found, MOST_PERSISTENCE / (1.0 + track.rows))


@kernel
def score_of(y: float, mean: float, deviation: float, may_be_negative: bool) -> float:
    """Near normal even for small counts, by a square root as in Anscombe (1948)."""
    if may_be_negative:
        return (y - mean) / deviation
    size = max(mean, 0.0) / deviation + 0.25
    rise = (max(y, 0.0) - max(mean, 0.0)) / deviation
    return 2.0 * rise / (1.0 + math.sqrt(max(1.0 + rise / size, 0.0))) + 0.25 / size


@kernel
def value_of(score: float, mean: float, deviation: float, may_be_negative: bool) -> float:
    """The inverse of `score_of`."""
    if may_be_negative or not deviation > 0:
        return mean + score * deviation
    size = max(mean, 0.0) / deviation + 0.25
    centred = max(score - 0.25 / size, -2.0 * size)
    return max(max(mean, 0.0) + deviation * centred * (1.0 + 0.25 * centred / size), 0.0)


@kernel
def update(pool: Pool, track: Track, tick: int, error: float, spread: float, series: int) -> None:
    """Take in the error of a forecast one step ahead, in a model of so many series."""
    if not track.rows:
        track.tick, track.square = tick, pool.square.value
    if not -KEPT < tick - track.tick <= 0:
        if tick < track.tick:
            return
        for new in range(max(track.tick + 1, tick + 1 - KEPT), tick + 1):
            track.errors[new % KEPT] = 0
        track.tick = tick
    if not error or not spread > 0:
        return
    square = double(track.square)
    track.rows = min(track.rows + 1, 1 << 30)
    deviation = workable(spread * math.sqrt(square))
    # A series' first errors are far larger than the rest, so they fade faster than in a plain mean.
    track.deviation += (deviation - track.deviation) / min((track.rows + 3) / 4, USUAL_MEMORY)
    if not min(deviation, track.deviation) > 1e-290:
        return
    code = min(abs(error) / track.deviation * CODES + 1.0, 127.0)
    track.errors[tick % KEPT] = int(math.copysign(code, error))
    weight, seen = _weighed(track, error, deviation)
    rate = weight / min(track.rows / 2 + POOLED_ROWS, SERIES_MEMORY)
    track.square = clip(square + rate * (square * seen - square), 1e-4, 1e4)
    _add(pool.square, double(track.square), 1.0, SERIES_MEMORY + 8.0 * series)


@kernel
def _weighed(track: Track, error: float, deviation: float) -> tuple[float, float]:
    """An error's weight, and its square over the expected one.

    Variances add up, so each counts by its own. Else one error against a tiny spread, as a slow
    seller's first sale in weeks is, would widen every sum.
    """
    size = clip(deviation / track.deviation, 1e-3, 2.0)
    score = min(abs(error) / deviation, WILD / min(size, 1.0))
    return size * size, score * score


@kernel
def follow_path(
    pool: Pool,
    track: Track,
    origin: int,
    y: float,
    centre: float,
    spread: float,
    may_be_negative: bool,
    series: int,
) -> None:
    """Take in the next label of the path from this origin, and what was forecast of it there."""
    path = track.path
    if origin != path.origin:
        path.origin, path.steps = origin, 0
    steps = path.steps + 1
    deviation = deviation_of(pool, track, spread, steps)
    if not min(deviation, track.deviation) > 1e-290 or track.rows < POOLED_ROWS:
        path.steps = 0
        return
    if steps == 1:
        path.unit = max(deviation, track.deviation)
        path.mean = path.error = path.variance = path.pairs = path.lever = 0.0
        path.scores = path.squares = 0.0
    error = workable(y) - workable(centre)
    own, score = clip(deviation / path.unit, 1e-6, 1e6), clip(error / deviation, -WILD, WILD)
    path.steps = steps
    path.mean = double(path.mean) + clip(centre / path.unit, -1e6, 1e6)
    path.error = double(path.error) + clip(error / path.unit, -1e6, 1e6)
    path.variance = double(path.variance) + own * own
    path.pairs = double(path.pairs) + 2.0 * own * double(path.lever) / math.sqrt(steps)
    path.lever = double(path.lever) + own * math.sqrt(steps)
    if steps > 1:
        _rank_sum(pool, track, _weighed(track, error, deviation), may_be_negative, series)
        _note_agreement(pool, track, score, series)
    path.scores = double(path.scores) + score
    path.squares = double(path.squares) + score * score


@kernel
def _rank_sum(
    pool: Pool, track: Track, step: tuple[float, float], may_be_negative: bool, series: int
) -> None:
    """A path's steps in one bucket err alike, so together they count once."""
    path, number = track.path, bucket_of(track.path.steps)
    bucket, alike = pool.buckets[number], (1 << (number - 1)) * math.sqrt(series)
    maturity = clip((track.rows - path.steps) / MATURE_ROWS, 0.05, 1.0)
    variance = double(path.variance) + persistence_of(pool, track) * double(path.pairs)
    mean = double(path.mean)
    score = score_of(mean + double(path.error), mean, math.sqrt(variance), may_be_negative)
    calls = bucket.sum_square.weight * alike  # so that these fade as the means do
    conformal.update(bucket.scores, DEVIATION * score, maturity / alike, calls, MIRRORED)
    scale = path.unit / math.sqrt(path.steps)  # which makes the sum like one step
    weight, square = _weighed(track, scale * double(path.error), scale * math.sqrt(variance))
    _add(bucket.sum_square, square, maturity * weight / alike, PATHS_MEMORY)
    weight, square = maturity * step[0], step[1]
    if number >= FAR_BUCKET:
        further, rate = double(track.further), weight / min(track.rows / 2 + FAR_ROWS, PAIRS_MEMORY)
        track.further = clip(further + rate * (1.0 + further) * (square - 1.0), -0.9, 9.0)
    square = clip(bucket.step_square.value * square, 1e-4, 1e8)
    _add(bucket.step_square, square, weight / alike, PATHS_MEMORY)


@kernel
def _note_agreement(pool: Pool, track: Track, score: float, series: int) -> None:
    path = track.path
    earlier = path.steps - 1.0
    agreement = score * double(path.scores) / earlier
    # The mean of sqrt(j / k) over j < k is within 6 % of 2 / 3.
    most = (score * score + double(path.squares) / earlier) / 3.0
    keep = 1.0 - 1.0 / min(track.rows / 2 + POOLED_PAIRS, PAIRS_MEMORY)
    track.agreement = keep * double(track.agreement) + agreement
    track.most_agreement = keep * double(track.most_agreement) + most
    memory = POOLED_PAIRS * PATHS_MEMORY * math.sqrt(series)
    _add(pool.agreement, agreement, 1.0, memory)
    _add(pool.most_agreement, most, 1.0, memory)


@kernel
def _on_log_scale(agreement: float, most: float) -> float:
    persistence = agreement / most if most > 0 else 0.0
    return log(clip(persistence, -0.2 * NEAR_ZERO, MOST_PERSISTENCE) + NEAR_ZERO)


@kernel
def _add(mean: Mean, value: float, weight: float, memory: float) -> None:
    """Half of each weight is kept, so that a young model's errors soon fade."""
    mean.weight = min(mean.weight + weight / 2, memory)
    mean.value += (value - mean.value) * weight / mean.weight
