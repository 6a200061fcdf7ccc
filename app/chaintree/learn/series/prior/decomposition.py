"""The classical decomposition of a series' latest cycles: a moving level, and a season about it."""

import math
from typing import Annotated

from chaintree.learn.losses import clip
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import F8, I8, Floats, Record
from chaintree.learn.series.prior.past import Past, at, long_lag, mean_of
from chaintree.learn.series.prior.statistics import mean, trimmed_mean

BLOCKS = 16
# The window has the latest values one by one, and then some from all over the last cycle or two.
WINDOW, DENSE = 40, 16
PROFILE_CYCLES, LONG_CYCLES = 8, 5
# A profile leaves out its extremes once it has this many cycles.
TRIMMED_FROM, LONG_TRIMMED_FROM = 5, 3
GREATEST_STRENGTH, GREATEST_GAIN = 1.3, 4.0

Window = Annotated[Floats, "<f8", WINDOW]


class Decomposition(Record):
    blocks: I8
    means: Annotated[Floats, "<f8", BLOCKS]  # of each cycle, newest first
    rises: Annotated[Floats, "<f8", BLOCKS + 1]  # from the next newer mean
    long_cycles: I8
    known: I8  # the values in the window, newest first
    ages: Window
    values: Window
    seasons: Window  # what the other cycles say of each
    gains: Window  # on that, if the season grows with the level
    adjusted: Window  # less the season
    changes: Window  # since a short cycle before
    residuals: Window  # from the long season's profile
    strength: F8  # the share of the profile that held
    misfits: Annotated[Floats, "<f8", 2]  # of a season that adds, and of one that multiplies
    spare: Window


@kernel
def decompose(past: Past, parts: Decomposition) -> None:
    _find_means(past, parts)
    _fill_window(past, parts)
    parts.long_cycles = min(int((past.ticks - 2) / past.long), LONG_CYCLES) if past.long > 1 else 0
    for place in range(parts.known):
        age, value = int(parts.ages[place]), parts.values[place]
        parts.seasons[place], parts.gains[place], parts.changes[place] = 0.0, 1.0, math.nan
        if past.short > 1:
            own = age // past.short
            deviations(past, parts, age % past.short, PROFILE_CYCLES + 1)
            parts.spare[min(own, PROFILE_CYCLES)] = math.nan
            season = trimmed_mean(parts.spare, PROFILE_CYCLES + 1, TRIMMED_FROM)
            parts.seasons[place] = season if season == season else 0.0
            parts.gains[place] = gain(parts, parts.means[min(own, parts.blocks - 1)])
            parts.changes[place] = value - at(past, age + past.short)
        parts.residuals[place] = value - long_profile(past, parts, age)
    _adjust(past, parts)


@kernel
def deviations(past: Past, parts: Decomposition, phase: int, cycles: int) -> None:
    """Leave in `spare` how far each cycle lay from the moving level, at this age within it."""
    offset = (phase - 0.5 * (past.block - 1)) / past.block
    for cycle in range(cycles):
        level = math.nan
        if cycle < parts.blocks:
            level = parts.means[cycle] + offset * parts.rises[cycle + (offset > 0)]
        parts.spare[cycle] = at(past, phase + cycle * past.block) - level


@kernel
def long_profile(past: Past, parts: Decomposition, age: int) -> float:
    """What the long cycles before this age had at its phase."""
    for cycle in range(parts.long_cycles):
        parts.spare[cycle] = at(past, age + long_lag(past, cycle + 1))
    return trimmed_mean(parts.spare, parts.long_cycles, LONG_TRIMMED_FROM)


@kernel
def gain(parts: Decomposition, level: float) -> float:
    """A level over that of the cycles which make the profile."""
    usual = mean(parts.means, min(parts.blocks, PROFILE_CYCLES))
    return min(level / usual, GREATEST_GAIN) if level >= 0 and usual > 0 else 1.0


@kernel
def multiplies(parts: Decomposition) -> bool:
    return bool(parts.misfits[1] < parts.misfits[0])


@kernel
def _find_means(past: Past, parts: Decomposition) -> None:
    block, means = past.block, parts.means
    parts.blocks = blocks = min((past.ticks + block - 1) // block, BLOCKS)
    for number in range(blocks):
        newest = min(number * block, max(past.ticks - block, 0))
        found, newer = mean_of(past, newest, block), means[max(number - 1, 0)]
        if newest < number * block:  # the oldest is not whole, so it overlaps the next
            found = newer + (found - newer) * block / max(past.ticks % block, 0.5 * block)
        means[number] = found if found == found else newer
        parts.rises[number] = means[number] - newer if number else 0.0
    parts.rises[blocks] = parts.rises[blocks - 1]
    parts.rises[0] = parts.rises[1]


@kernel
def _fill_window(past: Past, parts: Decomposition) -> None:
    stride, age, known = 1 if past.block < 2 * DENSE else past.block // DENSE | 1, 0, 0
    for attempt in range(3 * WINDOW):
        value = at(past, age)
        if value == value:
            parts.ages[known], parts.values[known], known = age, value, known + 1
        age += 1 if known < DENSE and attempt < 2 * DENSE else stride
        if known == WINDOW or age >= past.ticks:
            break
    parts.known = known


@kernel
def _adjust(past: Past, parts: Decomposition) -> None:
    """Fit the season to the window's changes, which a moving level hardly disturbs."""
    gap, best = max(min(past.short // 4, parts.known // 4, 4), 1), math.inf
    for form in range(2):
        products, squares, total = 0.0, 1e-300, 1e-300
        for place in range(parts.known - gap):
            change = parts.values[place] - parts.values[place + gap]
            expected = _season(parts, place, form) - _season(parts, place + gap, form)
            products, squares = products + change * expected, squares + expected * expected
            total += change * change
        strength = clip(products / squares, 0.0, GREATEST_STRENGTH)
        misfit = max(1.0 - strength * (2.0 * products - strength * squares) / total, 1e-6)
        parts.misfits[form] = misfit
        if form == 0 or misfit < best:
            parts.strength, best = strength, misfit
    for place in range(parts.known):
        season = _season(parts, place, int(multiplies(parts)))
        parts.adjusted[place] = parts.values[place] - parts.strength * season


@kernel
def _season(parts: Decomposition, place: int, form: int) -> float:
    return float(parts.seasons[place] * (parts.gains[place] if form else 1.0))
