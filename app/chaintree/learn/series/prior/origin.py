"""A series as it stood at an origin, described once for all the steps that are forecast from it."""

import math
from typing import Annotated

from chaintree.learn.losses import clip
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.elementary import log
from chaintree.learn.numerics.records import F8, I8, Floats, Record
from chaintree.learn.series.prior import anniversaries
from chaintree.learn.series.prior.anniversaries import Anniversaries
from chaintree.learn.series.prior.decomposition import (
    BLOCKS,
    DENSE,
    PROFILE_CYCLES,
    WINDOW,
    Decomposition,
    decompose,
    long_profile,
)
from chaintree.learn.series.prior.past import Past, at, long_lag, mean_of
from chaintree.learn.series.prior.statistics import (
    curvature,
    deviation,
    mean,
    median,
    root_scale,
    slope,
    smoothed,
    variogram,
)

# Guesses at the level: the latest values less their season, running means and medians of the
# window, and means of whole cycles.
LATEST, SECOND, THIRD, MIDDLING_MEAN, SLOW_MEAN, WINDOW_MEAN, NARROW_MEDIAN, WIDE_MEDIAN = range(8)
LAST_BLOCK, SECOND_BLOCK, FOUR_BLOCKS, ALL_BLOCKS, MEDIAN_BLOCK, LONG_CYCLE = range(8, 14)
ALL_STRETCHES, LEVELS = range(14, 16)
# Slopes: through the window's latest values, and from the means of earlier cycles.
THREE_VALUES, SIX_VALUES, TWELVE_VALUES, WHOLE_WINDOW, ONE_BLOCK_BACK, FOUR_BLOCKS_BACK = range(6)
ALL_BLOCKS_BACK, MEDIAN_RISE, LONG_CYCLES_BACK, SLOPES = range(6, 10)
# A long cycle is cut into about this many stretches, and three cycles are kept.
STRETCHES = 13
KEPT_STRETCHES, LONG_STARTS = 3 * STRETCHES + 1, 8
# The shares that running means keep of their past.
QUICK, MIDDLING, SLOW = 0.5, 0.75, 0.9
# A unit is at least this share of the series' size. Of its first few values, much more.
LEAST_UNIT, FIRST_UNIT, FIRST_VALUES = 1e-9, 0.1, 3


class Origin(Record):
    """What `target.py` needs."""

    parts: Decomposition
    unit: F8  # the size of its changes; 0 if every value has been
    growth: F8  # the power of the distance as which they grow
    level: F8
    least: F8  # of the window
    greatest: F8
    lag_median: F8  # of the short cycles before it, at its own phase
    levels: Annotated[Floats, "<f8", LEVELS]  # other guesses at the level
    slopes: Annotated[Floats, "<f8", SLOPES]
    spans: Annotated[Floats, "<f8", SLOPES]  # the ticks that each slope was taken over
    changes: Annotated[Floats, "<f8", 3]  # since a short cycle before: the last, and two means
    residuals: Annotated[Floats, "<f8", 3]  # from the long season, likewise
    mean_residual: F8
    long_starts: Annotated[Floats, "<f8", LONG_STARTS]  # the level, whole long cycles ago
    stretch_count: I8
    stretches: Annotated[Floats, "<f8", KEPT_STRETCHES]
    anniversaries: Anniversaries
    anomaly: F8  # how far the origin's own day stands out each year


class OriginInputs(Record):
    """Values are in the origin's unit, and levels are taken from its level. NaN is unknown."""

    latest: Annotated[Floats, "<f8", DENSE]
    earlier: Annotated[Floats, "<f8", (WINDOW - DENSE) // 4]
    seasons: Annotated[Floats, "<f8", 6]
    changes: Annotated[Floats, "<f8", 6]
    residuals: Annotated[Floats, "<f8", 6]
    blocks: Annotated[Floats, "<f8", BLOCKS]
    stretches: Annotated[Floats, "<f8", STRETCHES]
    long_changes: Annotated[Floats, "<f8", 6]
    bounds: Annotated[Floats, "<f8", 4]
    sizes: Annotated[Floats, "<f8", 28]
    traits: Annotated[Floats, "<f8", 12]
    extent: Annotated[Floats, "<f8", 10]


@kernel
def describe_origin(past: Past, origin: Origin, x: OriginInputs) -> None:
    decompose(past, origin.parts)
    _find_stretches(past, origin)
    _find_unit(origin)
    _find_levels(past, origin)
    _find_slopes(past, origin)
    _describe_values(past, origin, x)
    _describe_sizes(past, origin, x)
    _describe_shape(origin, x)
    _describe_extent(past, origin, x)


@kernel
def smooth_span(past: Past) -> int:
    """The ticks over which a long season's level is taken."""
    return past.block * (2 if 1 < past.short < 12 else 1)


@kernel
def _stretch_span(past: Past) -> int:
    return max(int(past.long / (STRETCHES * past.short) + 0.5), 1) * past.short


@kernel
def _stretches_in_cycle(past: Past) -> int:
    return min(max(int(past.long / _stretch_span(past) + 0.5), 1), STRETCHES)


@kernel
def _find_stretches(past: Past, origin: Origin) -> None:
    span = _stretch_span(past)
    count = min(past.ticks // span, 3 * _stretches_in_cycle(past) + 1) if past.long > 1 else 0
    origin.stretch_count = count
    for place in range(count):
        is_block = span == past.block and place < origin.parts.blocks
        found = origin.parts.means[place] if is_block else mean_of(past, place * span, span)
        origin.stretches[place] = found
    for cycle in range(LONG_STARTS):
        newest = long_lag(past, cycle + 1) if past.long > 1 else past.ticks
        origin.long_starts[cycle] = mean_of(past, newest, smooth_span(past))


@kernel
def _find_unit(origin: Origin) -> None:
    """Earlier changes count a little, for a series that has lately stood still."""
    parts, known = origin.parts, origin.parts.known
    near = variogram(parts.adjusted, known, 1)
    unit = _or_zero(near) + 0.05 * (
        _or_zero(variogram(parts.values, known, 1))
        + _or_zero(variogram(parts.means, parts.blocks, 1))
        + _or_zero(variogram(origin.stretches, origin.stretch_count, 1))
    )
    share = FIRST_UNIT / (known * known) if known <= FIRST_VALUES else LEAST_UNIT
    origin.unit = max(unit, share * deviation(parts.values, known, 0.0))
    gap = max(min(known // 3, 8), 2)
    far = (variogram(parts.adjusted, known, gap) + 0.2 * unit) / (near + 0.2 * unit + 1e-300)
    origin.growth = clip(log(far) / log(gap), 0.05, 0.8) if far > 0 else 0.4


@kernel
def _find_levels(past: Past, origin: Origin) -> None:
    parts, known, blocks = origin.parts, origin.parts.known, origin.parts.blocks
    adjusted, means, stretches = parts.adjusted, parts.means, origin.stretch_count
    origin.level = smoothed(adjusted, known, QUICK)
    levels = (
        adjusted[0],
        adjusted[min(1, known - 1)],
        adjusted[min(2, known - 1)],
        smoothed(adjusted, known, MIDDLING),
        smoothed(adjusted, known, SLOW),
        mean(adjusted, known),
        median(adjusted, min(known, 5), parts.spare),
        median(adjusted, min(known, 15), parts.spare),
        means[0],
        means[min(1, blocks - 1)],
        mean(means, min(blocks, 4)),
        mean(means, blocks),
        median(means, blocks, parts.spare),
        mean(origin.stretches, min(stretches, _stretches_in_cycle(past))),
        mean(origin.stretches, stretches),
    )
    for place in range(LEVELS):
        origin.levels[place] = levels[place]
    for place in range(3):
        count, keep = known if place else 1, SLOW if place == 2 else QUICK
        origin.changes[place] = smoothed(parts.changes, count, keep)
        origin.residuals[place] = smoothed(parts.residuals, count, keep)
    for cycle in range(PROFILE_CYCLES - 1):
        parts.spare[cycle] = at(past, (cycle + 1) * past.short)
    origin.mean_residual = mean(parts.residuals, known)
    origin.lag_median = median(parts.spare, PROFILE_CYCLES - 1, parts.spare)
    origin.least = origin.greatest = parts.values[0]
    for place in range(known):
        origin.least = min(origin.least, parts.values[place])
        origin.greatest = max(origin.greatest, parts.values[place])
    anniversaries.find(past, 0, means[0] + parts.seasons[0], origin.anniversaries)
    origin.anomaly = origin.anniversaries.certain


@kernel
def _find_slopes(past: Past, origin: Origin) -> None:
    parts = origin.parts
    for place in range(ONE_BLOCK_BACK):
        count = min(3 << place if place < WHOLE_WINDOW else WINDOW, parts.known)
        origin.slopes[place] = slope(parts.adjusted, parts.ages, count)
        origin.spans[place] = parts.ages[count - 1] + 1
    for place in range(3):
        back = min(1 << 2 * place, parts.blocks - 1)
        origin.spans[ONE_BLOCK_BACK + place] = span = max(back, 1) * past.block
        origin.slopes[ONE_BLOCK_BACK + place] = (parts.means[0] - parts.means[back]) / span
    origin.spans[MEDIAN_RISE] = origin.spans[ALL_BLOCKS_BACK]
    rise = median(parts.rises[1:], parts.blocks - 1, parts.spare)
    origin.slopes[MEDIAN_RISE] = -rise / past.block
    cycles = max(parts.long_cycles, 1)
    origin.spans[LONG_CYCLES_BACK] = span = long_lag(past, cycles)
    rise = mean_of(past, 0, smooth_span(past)) - origin.long_starts[cycles - 1]
    origin.slopes[LONG_CYCLES_BACK] = rise / span


@kernel
def _describe_values(past: Past, origin: Origin, x: OriginInputs) -> None:
    parts, known, level = origin.parts, origin.parts.known, origin.level
    scale, cycle = 1.0 / (origin.unit + 1e-300), _stretches_in_cycle(past)
    for place in range(DENSE):
        x.latest[place] = scale * (_get(parts.adjusted, known, place) - level)
    for place in range(len(x.earlier)):
        first = DENSE + 4 * place
        x.earlier[place] = scale * (mean(parts.adjusted[first:], min(known - first, 4)) - level)
    for place in range(len(x.seasons)):
        x.seasons[place] = scale * _get(parts.seasons, known, place)
        change = _get(parts.changes, known, place) if place < 4 else origin.changes[place - 3]
        residual = _get(parts.residuals, known, place) if place < 4 else origin.residuals[place - 3]
        x.changes[place], x.residuals[place] = scale * change, scale * residual
        earlier = _get(origin.stretches, origin.stretch_count, place + cycle)
        x.long_changes[place] = scale * (origin.stretches[place] - earlier)
    for place in range(BLOCKS):
        x.blocks[place] = scale * (_get(parts.means, parts.blocks, place) - level)
    for place in range(STRETCHES):
        x.stretches[place] = scale * (_get(origin.stretches, origin.stretch_count, place) - level)
    x.bounds[0], x.bounds[1] = scale * (origin.least - level), scale * (origin.greatest - level)
    x.bounds[2], x.bounds[3] = scale * level, scale * origin.anomaly


@kernel
def _describe_sizes(past: Past, origin: Origin, x: OriginInputs) -> None:
    """How large changes are at several gaps, which tells noise from a walk, a trend or a cycle."""
    parts, known, blocks = origin.parts, origin.parts.known, origin.parts.blocks
    stretches, cycle = origin.stretch_count, _stretches_in_cycle(past)
    for place in range(5):
        x.sizes[place] = variogram(parts.adjusted, known, 1 << place)
    for place in range(3):
        x.sizes[5 + place] = variogram(parts.values, known, 1 << place)
        x.sizes[8 + place] = variogram(parts.means, blocks, 1 << place)
    others = (
        variogram(parts.adjusted, min(known, 8), 1),
        curvature(parts.adjusted, known, 1),
        curvature(parts.means, blocks, 1),
        deviation(parts.seasons, known, 0.0),
        variogram(parts.changes, known, 1),
        variogram(parts.changes, known, 4),
        deviation(parts.changes, known, 0.0),
        variogram(parts.residuals, known, 1),
        variogram(parts.residuals, known, 4),
        deviation(parts.residuals, known, origin.residuals[2]),
        _residual_change(past, parts),
        curvature(parts.residuals, known, 1),
        variogram(origin.stretches, stretches, 1),
        variogram(origin.stretches, stretches, 3),
        variogram(origin.stretches, stretches, cycle),
        curvature(origin.stretches, stretches, 1),
        curvature(origin.stretches, stretches, cycle),
    )
    for place in range(len(others)):
        x.sizes[11 + place] = others[place]
    for place in range(len(x.sizes)):
        x.sizes[place] = root_scale(x.sizes[place] / (origin.unit + 1e-300))


@kernel
def _residual_change(past: Past, parts: Decomposition) -> float:
    """How far residuals from the long season are from those of a short cycle before."""
    total, known = 0.0, 0
    for place in range(0, parts.known if parts.long_cycles else 0, 4):
        age = int(parts.ages[place]) + past.short
        change = abs(parts.residuals[place] - at(past, age) + long_profile(past, parts, age))
        total, known = total + _or_zero(change), known + (change == change)
    return total / known if known else math.nan


@kernel
def _describe_shape(origin: Origin, x: OriginInputs) -> None:
    """What tells counts, totals, spikes and capped values from ordinary noise."""
    parts, known, scale = origin.parts, origin.parts.known, 1.0 / (origin.unit + 1e-300)
    rises = falls = zeros = tops = run = 0
    squares, roots, cubes, finest = 0.0, 0.0, 0.0, math.inf
    for place in range(known):
        value, older = parts.values[place], min(place + 1, known - 1)
        change = value - parts.values[older]
        rises, falls, zeros = rises + (change > 0), falls + (change < 0), zeros + (value == 0)
        tops, run = tops + (value == origin.greatest), run + (run == place and change == 0)
        finest = min(finest, abs(change)) if change else finest
        size = scale * abs(parts.adjusted[place] - parts.adjusted[older])
        squares, roots = squares + size * size, roots + math.sqrt(size)
        above = scale * (parts.adjusted[place] - origin.levels[WIDE_MEDIAN])
        cubes += above * abs(above)
    share = 1.0 / known
    shape = (
        2.0 * share * rises,
        2.0 * share * falls,
        3.0 * share * zeros,
        3.0 * share * (tops - 1),
        math.sqrt(run),
        root_scale(share * squares),
        4.0 * (share * roots - 0.8),
        share * cubes,
        min(scale * finest, 5.0),
        2.0 * parts.strength,
        root_scale(parts.misfits[0]),
        4.0 * root_scale(parts.misfits[1] / parts.misfits[0]),
    )
    for place in range(len(x.traits)):
        x.traits[place] = shape[place]


@kernel
def _describe_extent(past: Past, origin: Origin, x: OriginInputs) -> None:
    """The step, and how much of the series there is."""
    dense = min(origin.parts.known, DENSE)
    extent = (
        0.5 * log(min(past.ticks, BLOCKS * past.block) / 20.0),
        6.0 / origin.parts.known,
        0.5 * min(past.ticks / past.short, 6.0) if past.short > 1 else 0.0,
        0.5 * min(past.ticks / past.long, 6.0) if past.long > 1 else 0.0,
        0.5 * log(past.short),
        0.5 * log(past.long / past.short) if past.long > 1 else 0.0,
        0.3 * log(clip(past.seconds / 86_400.0, 1e-4, 400.0)),
        log((origin.parts.ages[dense - 1] + 1.0) / dense),
        3.0 * origin.growth,
        1.0 if origin.least < 0 else 0.0,
    )
    for place in range(len(x.extent)):
        x.extent[place] = extent[place]


@kernel
def _get(values: Floats, count: int, place: int) -> float:
    return float(values[place]) if place < count else math.nan


@kernel
def _or_zero(value: float) -> float:
    return value if value == value else 0.0
