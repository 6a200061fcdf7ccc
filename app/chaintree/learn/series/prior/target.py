"""One step to be forecast, described by what simple rules say of it.

Each rule is a *candidate*: its distance from a base forecast, in a unit that grows with the step's
distance. The network gives each candidate a weight.
"""

import math
from typing import Annotated

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.elementary import log, power
from chaintree.learn.numerics.records import F8, Floats, Record
from chaintree.learn.series.prior import anniversaries
from chaintree.learn.series.prior.decomposition import (
    BLOCKS,
    LONG_CYCLES,
    LONG_TRIMMED_FROM,
    PROFILE_CYCLES,
    TRIMMED_FROM,
    deviations,
    gain,
    long_profile,
    multiplies,
)
from chaintree.learn.series.prior.origin import (
    FOUR_BLOCKS,
    FOUR_BLOCKS_BACK,
    LAST_BLOCK,
    LEVELS,
    LONG_STARTS,
    SLOPES,
    Origin,
    smooth_span,
)
from chaintree.learn.series.prior.past import Past, at, long_lag, mean_of
from chaintree.learn.series.prior.statistics import (
    deviation,
    mean,
    median,
    root_scale,
    trimmed_mean,
)

# Changes grow as at the origin up to this distance or two cycles, and then as this power of it.
NEAR_STEPS, FAR_GROWTH = 12, 0.15
RECENT_CYCLES = 7

Cycles = Annotated[Floats, "<f8", LONG_CYCLES]


class Target(Record):
    centre: F8  # the base forecast
    unit: F8
    season: F8  # the short season's part of the base
    recent_profile: F8  # other guesses at that
    whole_profile: F8
    grown_profile: F8
    lag: F8  # the latest value at the target's phase
    lag_median: F8
    seasonal_drift: F8
    long_profile: F8
    long_move: F8
    like_residual: F8  # from the long season, in the latest cycles that are like the target's
    residuals: Annotated[Floats, "<f8", RECENT_CYCLES]  # at its phase of each
    # For each earlier long cycle:
    points: Cycles  # the value at the target's phase
    smooths: Cycles  # the level about it
    moves: Cycles  # that less the level at the origin's phase


class Candidates(Record):
    levels: Annotated[Floats, "<f8", LEVELS]
    trends: Annotated[Floats, "<f8", SLOPES]
    bounds: Annotated[Floats, "<f8", 4]
    profiles: Annotated[Floats, "<f8", 11]
    lags: Annotated[Floats, "<f8", 7]
    long: Annotated[Floats, "<f8", 16]
    in_phase: Annotated[Floats, "<f8", 9]
    anniversaries: Annotated[Floats, "<f8", 8]


class TargetInputs(Record):
    candidates: Candidates
    distance: Annotated[Floats, "<f8", 8]
    short_evidence: Annotated[Floats, "<f8", 4]
    long_evidence: Annotated[Floats, "<f8", 4]
    years: F8


@kernel
def describe_target(
    past: Past, origin: Origin, ahead: int, steps: int, target: Target, x: TargetInputs
) -> None:
    """`steps` is `ahead` less the ticks at which the series is closed."""
    near = min(steps, max(2 * past.block, NEAR_STEPS))
    growth = power(near, origin.growth) * (power(steps / near, FAR_GROWTH) if steps > near else 1.0)
    target.unit = origin.unit * growth + 1e-300
    _describe_profiles(past, origin, ahead, target, x)
    _describe_lags(past, origin, ahead, target, x)
    _describe_long(past, origin, ahead, target, x)
    _describe_in_phase(past, origin, ahead, target, x.candidates)
    _describe_levels(origin, ahead, target, x.candidates)
    _describe_anniversaries(past, origin, ahead, target, x)
    phase = (ahead % past.short) / past.short
    distance = (
        0.6 * log(steps),
        2.0 / steps,
        root_scale(ahead / min(past.ticks, BLOCKS * past.block)),
        min(ahead / past.block, 3.0),
        4.0 * abs(phase - 0.5) - 1.0 if past.short > 1 else 0.0,
        2.0 * min(ahead / past.long, 1.5) if past.long > 1 else 0.0,
        root_scale(growth),
        root_scale(ahead / steps),
    )
    for place in range(len(x.distance)):
        x.distance[place] = distance[place]


@kernel
def carried(origin: Origin, slope: int, ahead: int) -> float:
    """A slope is carried no further than thrice the span that it was taken over."""
    reach = 3.0 * origin.spans[slope]
    return float(origin.slopes[slope] * ahead * reach / (reach + ahead))


@kernel
def _describe_levels(origin: Origin, ahead: int, target: Target, x: Candidates) -> None:
    scale = 1.0 / target.unit
    for place in range(LEVELS):
        x.levels[place] = scale * (origin.levels[place] - origin.level)
    for place in range(SLOPES):
        x.trends[place] = scale * carried(origin, place, ahead)
    bounds = (0.0, origin.least, origin.greatest, origin.parts.values[0])
    for place in range(len(x.bounds)):
        x.bounds[place] = scale * (bounds[place] - target.centre)


@kernel
def _describe_profiles(
    past: Past, origin: Origin, ahead: int, target: Target, x: TargetInputs
) -> None:
    """The short season's shape at the target's phase. Also sets the base forecast."""
    parts, spare, scale = origin.parts, origin.parts.spare, 1.0 / target.unit
    cycles, beside = BLOCKS if past.short > 1 else 0, 0.0
    for side in range(-1, 2 if cycles else 0, 2):
        deviations(past, parts, (side - ahead) % past.short, PROFILE_CYCLES)
        beside += 0.5 * trimmed_mean(spare, PROFILE_CYCLES, TRIMMED_FROM)
    deviations(past, parts, -ahead % past.short, cycles)
    profile = trimmed_mean(spare, min(cycles, PROFILE_CYCLES), TRIMMED_FROM)
    grown = profile * gain(parts, origin.level)
    season = parts.strength * (grown if multiplies(parts) else profile)
    target.season = season = season if season == season else 0.0
    target.centre = origin.level + season
    x.short_evidence[0] = root_scale(scale * deviation(spare, min(cycles, PROFILE_CYCLES), profile))
    x.short_evidence[1] = root_scale(scale * deviation(spare, min(cycles, 3), mean(spare, 3)))
    target.recent_profile, target.grown_profile = trimmed_mean(spare, min(cycles, 3), 3), grown
    target.whole_profile = trimmed_mean(spare, cycles, TRIMMED_FROM)
    profiles = (
        season,
        profile - season,
        grown - profile,
        beside - profile,
        spare[0] - profile,
        spare[1] - profile,
        spare[2] - profile,
        spare[3] - profile,
        target.recent_profile - profile,
        mean(spare, min(cycles, PROFILE_CYCLES)) - profile,
        target.whole_profile - profile,
    )
    for place in range(len(x.candidates.profiles)):
        x.candidates.profiles[place] = scale * profiles[place]


@kernel
def _describe_lags(past: Past, origin: Origin, ahead: int, target: Target, x: TargetInputs) -> None:
    """The values themselves at the target's phase."""
    spare, scale, zeros, known = origin.parts.spare, 1.0 / target.unit, 0, 0
    for cycle in range(PROFILE_CYCLES):
        value = at(past, -ahead % past.short + cycle * past.short) if past.short > 1 else math.nan
        spare[cycle], zeros, known = value, zeros + (value == 0), known + (value == value)
    x.short_evidence[2], x.short_evidence[3] = 3.0 * zeros / max(known, 1), 3.0 / (known + 1)
    target.lag, target.lag_median = (
        spare[0],
        median(spare, PROFILE_CYCLES - 1, spare[PROFILE_CYCLES:]),
    )
    start, ticks = spare[0], ahead + -ahead % past.short
    if math.isnan(start):
        start, ticks = origin.parts.values[0], ahead
    target.seasonal_drift = start + origin.slopes[FOUR_BLOCKS_BACK] * ticks
    lags = (
        spare[0] - target.centre,
        spare[0] - spare[1],
        (spare[0] - spare[4]) / 4,
        spare[0] + origin.changes[0] - target.centre,
        spare[0] + origin.changes[1] - target.centre,
        spare[0] + origin.changes[2] - target.centre,
        target.lag_median - target.centre,
    )
    for place in range(len(x.candidates.lags)):
        x.candidates.lags[place] = scale * lags[place]


@kernel
def _describe_long(past: Past, origin: Origin, ahead: int, target: Target, x: TargetInputs) -> None:
    points, smooths, moves, span = target.points, target.smooths, target.moves, smooth_span(past)
    first, known = math.ceil((ahead - 0.5) / past.long), 0
    for cycle in range(LONG_CYCLES):
        age = long_lag(past, first + cycle) - ahead if past.long > 1 else past.ticks
        points[cycle], smooths[cycle], moves[cycle] = at(past, age), math.nan, math.nan
        if age < past.ticks:
            smooths[cycle], known = mean_of(past, max(age - span // 2, 0), span), known + 1
            if first + cycle <= LONG_STARTS:
                moves[cycle] = smooths[cycle] - origin.long_starts[first + cycle - 1]
    cycles, scale, base = max(origin.parts.long_cycles, 1), 1.0 / target.unit, target.centre
    profile, move = trimmed_mean(points, cycles, LONG_TRIMMED_FROM), mean(moves, LONG_CYCLES)
    target.long_profile, target.long_move = profile, move
    usual = origin.level - origin.residuals[1]
    ratio = min(origin.level / usual, 4.0) if usual > 0 and origin.level >= 0 else math.nan
    long = (
        points[0] - base,
        points[1] - base,
        points[2] - base,
        profile - base,
        profile + origin.residuals[0] - base,
        profile + origin.residuals[1] - base,
        profile + origin.residuals[2] - base,
        profile * ratio - base,
        moves[0],
        moves[1],
        moves[2],
        move,
        median(moves, LONG_CYCLES, origin.parts.spare),
        points[0] - smooths[0] - target.season,
        mean(points, LONG_CYCLES) - mean(smooths, LONG_CYCLES) - target.season,
        trimmed_mean(smooths, LONG_CYCLES, LONG_TRIMMED_FROM) - origin.level,
    )
    for place in range(len(x.candidates.long)):
        x.candidates.long[place] = scale * long[place]
    x.long_evidence[0], x.long_evidence[1] = 3.0 / (known + 1), 1.0 if move == move else 0.0
    x.long_evidence[2] = root_scale(scale * deviation(points, cycles, profile)) * (cycles > 1)
    x.long_evidence[3] = root_scale(scale * deviation(moves, LONG_CYCLES, move)) * (known > 1)


@kernel
def _describe_in_phase(
    past: Past, origin: Origin, ahead: int, target: Target, x: Candidates
) -> None:
    """How the latest short cycles differed from the long season, at the target's phase.

    One counts the more, the nearer the long season has it to the target, as weekdays are.
    """
    parts, residuals, profile = origin.parts, target.residuals, target.long_profile
    weights, like_residual, like_value, keep = 0.0, 0.0, 0.0, 1.0
    for cycle in range(RECENT_CYCLES):
        age = -ahead % past.short + cycle * past.short
        value, usual = at(past, age), long_profile(past, parts, age)
        residuals[cycle], distance = value - usual, (usual - profile) / target.unit
        if not math.isnan(value + distance):
            weight, keep = keep / (0.3 + min(distance * distance, 1e6)), 0.75 * keep
            weights, like_value = weights + weight, like_value + weight * value
            like_residual += weight * residuals[cycle]
    target.like_residual = like_residual / weights if weights else math.nan
    age = long_lag(past, math.ceil((ahead - 0.5) / past.long) - 1) - ahead
    beside = 0.5 * (long_profile(past, parts, age - 1) + long_profile(past, parts, age + 1))
    level = origin.levels[LAST_BLOCK]
    usual = level - origin.mean_residual
    in_phase = (
        residuals[0],
        residuals[1],
        trimmed_mean(residuals, RECENT_CYCLES, TRIMMED_FROM),
        target.like_residual,
        like_value / weights - target.centre if weights else math.nan,
        beside - profile,
        origin.mean_residual,
        profile * (min(level / usual, 4.0) - 1.0) if usual > 0 and level >= 0 else math.nan,
        mean(target.points, max(parts.long_cycles, 1)) - profile,
    )
    for place in range(len(x.in_phase)):
        x.in_phase[place] = in_phase[place] / target.unit


@kernel
def _describe_anniversaries(
    past: Past, origin: Origin, ahead: int, target: Target, x: TargetInputs
) -> None:
    found = origin.anniversaries
    anniversaries.find(past, ahead, origin.levels[FOUR_BLOCKS] + target.season, found)
    anomalies = (
        found.weakest[anniversaries.DATE],
        found.weakest[anniversaries.WEEKDAY],
        found.weakest[anniversaries.EASTER],
        found.usual,
        found.strongest,
        found.outright,
        found.monthly,
        origin.anomaly,
    )
    for place in range(len(anomalies)):
        x.candidates.anniversaries[place] = anomalies[place] / target.unit
    x.years = 0.7 * found.years
