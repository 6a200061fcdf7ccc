"""What a series' siblings suggest while it has few values of its own, or none.

They give its size until it has a value, and its seasons until it has seen a few cycles. Only their
labels of other steps are read, so no label can help a prediction of its own step.
"""

import math

from chaintree.learn.losses import clip
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import Floats, Ints
from chaintree.learn.scores.arithmetic import finite, workable
from chaintree.learn.series.history.aside import label_at
from chaintree.learn.series.history.outliers import ALIKE
from chaintree.learn.series.history.series import (
    Histories,
    History,
    latest_like,
    rings_of,
    value_at,
)
from chaintree.learn.series.prior.statistics import median
from chaintree.learn.series.time.grid import Grid
from chaintree.learn.series.time.position import NO_SERIES, SIBLINGS, Position

# A sibling's size is the mean of about this many labels, over whole cycles, and of at most so many.
SIZE_LABELS, MOST_SIZE_LABELS = 16, 28
# A new series may be this much further from its siblings' sizes than they are from each other.
SPREAD = 1.5
# A season is read from this many cycles, at this many phases and the series' own latest ticks.
CYCLES, PHASES, OWN_TICKS = 4, 8, 8
# Each of its own values counts for this much of the next.
DECAY = 0.75
# Their say fades from the end of the series' first cycle to this many.
LAST_CYCLE = 2.5
# From this many rows on, it also shrinks as far as their forecasts have been worse.
LEAST_TRIALS, TRIAL_MEMORY = 3, 8
# In the scratch: sums over the siblings, and after them the count of each.
_TARGET, _OWN = 0, 1
_LATEST = _OWN + OWN_TICKS
_EARLIER = _LATEST + PHASES
_SUMS = _EARLIER + PHASES


@kernel
def suggest(grid: Grid, histories: Histories, history: History, position: Position) -> float:
    """Leave their forecast in the position. Returns its share beside the series' own."""
    series = history.series
    siblings = position.siblings if position.slot == NO_SERIES else series.siblings
    position.centre, position.spread, position.own_centre = 0.0, math.nan, math.nan
    position.may_be_negative = 0
    season = grid.smoothed_long if grid.smoothed_long > 1 else grid.short
    if not siblings[0]:
        return 0.0
    if not position.is_known or series.begun > series.clock.tick:
        _suggest_size(grid, histories, siblings, position)
        skill = _read_season(grid, histories, siblings, season, position.tick, position.tick - 1)
        factor = 1.0 + skill * (histories.scratch[_TARGET] - 1.0) if skill > 0 else 1.0
        position.centre = finite(position.centre * factor)
        return 0.0
    origin = min(series.clock.tick, position.tick - 1)
    cycles = (origin + 1 - series.begun) / season
    if season == 1 or not 0 < cycles < LAST_CYCLE or series.was_negative:
        return 0.0
    skill = _read_season(grid, histories, siblings, season, position.tick, origin)
    level = _own_level(history, origin, histories.scratch) if skill > 0 else math.nan
    if math.isnan(level):
        return 0.0
    position.centre = finite(level * histories.scratch[_TARGET] * series.unit)
    share = skill * skill * min((LAST_CYCLE - cycles) / (LAST_CYCLE - 1), 1.0)
    if series.trials >= LEAST_TRIALS and series.own_miss < series.siblings_miss:
        share *= (series.own_miss / series.siblings_miss) ** 2
    return max(share, 1e-9)  # so that their forecasts are still tried


@kernel
def note_trial(history: History, position: Position, y: float) -> None:
    """Compare their forecast with the series' own."""
    series = history.series
    if not math.isnan(position.own_centre):
        series.trials += 1
        rate = 1.0 / min(series.trials, TRIAL_MEMORY)
        series.own_miss += rate * (workable(abs(y - position.own_centre)) - series.own_miss)
        series.siblings_miss += rate * (workable(abs(y - position.centre)) - series.siblings_miss)


@kernel
def _suggest_size(grid: Grid, histories: Histories, siblings: Ints, position: Position) -> None:
    sizes, count = histories.scratch, 0
    for place in range(0, 3 * SIBLINGS, 3):
        size = _size_of(grid, histories, siblings[place], position.tick)
        if siblings[place + 1]:
            mate = _size_of(grid, histories, siblings[place + 1], position.tick)
            corner = _size_of(grid, histories, siblings[place + 2], position.tick)
            size = workable(size * (mate / corner)) if mate >= 0 and corner > 0 else size
        if not math.isnan(size):
            sizes[count], count = size, count + 1
            position.may_be_negative |= size < 0
    if count:
        position.centre, deviation = median(sizes, count, sizes), 0.0
        for place in range(count):
            distance = abs(sizes[place] - position.centre)
            deviation += min(distance, ALIKE * abs(position.centre) or distance) / count
        position.spread = finite(SPREAD * deviation + abs(position.centre) / (count + 1))


@kernel
def _size_of(grid: Grid, histories: Histories, sibling: int, tick: int) -> float:
    """The mean of its labels before this tick, or else of its first ones; NaN of none."""
    if not 0 < sibling <= len(histories.series) or not histories.series[sibling - 1].clock.rows:
        return math.nan
    history = History(histories.series[sibling - 1], *rings_of(histories, sibling - 1))
    stride = (grid.short + MOST_SIZE_LABELS - 1) // MOST_SIZE_LABELS
    wanted = grid.short // stride * max(SIZE_LABELS // (grid.short // stride), 1)
    size = _mean_from(history, min(history.series.clock.tick, tick - 1), -stride, wanted)
    if math.isnan(size):
        size = _mean_from(history, max(history.series.earliest, tick + 1), stride, wanted)
    return size


@kernel
def _mean_from(history: History, start: int, stride: int, wanted: int) -> float:
    """A label that is of quite another size than the others is left out."""
    count, rest, largest, second = 0, 0.0, 0.0, 0.0
    for number in range(4 * wanted):
        label = label_at(history, start + number * stride)
        if math.isnan(label):
            continue
        label = workable(label)
        if abs(label) > abs(largest):
            label, largest = largest, label
        count, rest, second = count + 1, rest + label, max(second, abs(label))
        if count == wanted:
            break
    if 0 < second < abs(largest) / ALIKE:
        return rest / (count - 1)
    return (rest + largest) / count if count else math.nan


@kernel
def _read_season(
    grid: Grid, histories: Histories, siblings: Ints, season: int, tick: int, origin: int
) -> float:
    """Leave in the scratch how the siblings stand to their sizes at the phases that matter.

    Returns how well their latest cycle agrees with those before it, from 0 to 1.
    """
    sums, phases = histories.scratch, min(season, PHASES)
    sums[: 2 * _SUMS] = 0.0
    for place in range(0, 3 * SIBLINGS if season > 1 else 0, 3):
        slot = siblings[place] - 1
        if not 0 <= slot < len(histories.series):
            continue
        series = histories.series[slot]
        until = min(series.clock.tick, tick - 1)
        if not series.clock.rows or min(until, origin) - series.earliest < season:
            continue
        size = _size_of(grid, histories, slot + 1, tick)
        if not size > 0:
            continue
        history = History(series, *rings_of(histories, slot))
        _add(history, latest_like(tick, until, season), season, CYCLES, size, sums, _TARGET)
        for back in range(OWN_TICKS):
            like = latest_like(origin - back, until, season)
            _add(history, like, season, CYCLES, size, sums, _OWN + back)
        for phase in range(phases):
            like = latest_like(origin - phase * season // phases, until, season)
            _add(history, like, season, 1, size, sums, _LATEST + phase)
            _add(history, like - season, season, CYCLES - 1, size, sums, _EARLIER + phase)
    for place in range(_SUMS):
        sums[place] = sums[place] / sums[_SUMS + place] if sums[_SUMS + place] else math.nan
    return 0.0 if math.isnan(sums[_TARGET]) else _agreement(sums, phases)


@kernel
def _add(
    history: History, tick: int, season: int, cycles: int, size: float, sums: Floats, place: int
) -> None:
    for cycle in range(cycles):
        ratio = label_at(history, tick - cycle * season) / size
        if 0 <= ratio <= ALIKE:
            sums[place] += ratio
            sums[_SUMS + place] += 1


@kernel
def _agreement(means: Floats, phases: int) -> float:
    """Lin's concordance, about each one's own mean. With one cycle only, it is even odds."""
    count, latest, earlier, squares, products = 0, 0.0, 0.0, 0.0, 0.0
    for phase in range(phases):
        now, before = means[_LATEST + phase], means[_EARLIER + phase]
        if not math.isnan(now + before):
            count, latest, earlier = count + 1, latest + now, earlier + before
            squares, products = squares + now * now + before * before, products + now * before
    if count < min(phases, 3):
        return 0.5
    squares -= (latest * latest + earlier * earlier) / count
    products -= latest * earlier / count
    return clip(2 * products / squares, 0.0, 1.0) if squares > 1e-9 else 0.0


@kernel
def _own_level(history: History, origin: int, means: Floats) -> float:
    """Its latest values over the season's, in its unit; NaN where they say nothing of that."""
    own, theirs, weights, weight = 0.0, 0.0, 0.0, 1.0
    for back in range(OWN_TICKS):
        value, usual = value_at(history, origin - back), means[_OWN + back]
        if not math.isnan(value + usual):
            own, theirs, weights = own + weight * value, theirs + weight * usual, weights + weight
        weight *= DECAY
    return own / theirs if theirs > 0.1 * weights else math.nan
