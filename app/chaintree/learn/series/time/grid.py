"""The time grid that all of a model's series share: its step, seasons and range of distances.

A *tick* is a place on the grid, counted in steps. Seasons, horizons and histories are in ticks.
"""

from collections.abc import Sequence

from chaintree.learn.features.durations import DAY, HOUR, MINUTE, WEEK, Duration
from chaintree.learn.numerics.records import F8, I8, Record, Table, table
from chaintree.learn.spec import LONGEST_SEASON

YEAR = 365.2425 * DAY
MONTH = YEAR / 12
# The distances that are learned. A longer one is served as the longest, with a wider interval.
LEAST_HORIZON, GREATEST_HORIZON = 6, 256
# The cycles that a series keeps: of a short season, of a week, and of a year of days.
SHORT_CYCLES, LONG_CYCLES, YEARS_OF_DAYS = 7, 5, 3
# The prior reads this many short cycles of up to a month of days, or spans of three steps.
PRIOR_CYCLES = 16
# Past cycles that are searched for one like the present, where there is a longer season too.
ANALOGUES = 28
# A long season of up to this many short ones is seen often. A year of days is not.
LONGEST_SMOOTHED = 31
# A row that is this far from its series' latest may have a slipped month or year.
FAR_STEPS, FAR_SECONDS, ALWAYS_FAR = 12, 27 * DAY, 300 * DAY


class Grid(Record):
    months: I8  # in a step; 0 if the step has a fixed length
    seconds: F8  # in a step; for months, their mean length
    short: I8  # the seasons; 1 for none
    long: I8
    horizon: I8
    history: I8  # the ticks for which a series keeps its values
    recent: I8  # the ticks for which it keeps its whole state
    day: I8  # ticks in a day, and in a week; 0 where the step does not divide it
    week: I8
    far: I8  # in ticks
    smoothed_long: I8  # the long season if it is seen often, as a week is; else 1


def grid_for(step: Duration, seasons: Sequence[int] | None) -> Table[Grid]:
    """Of more than two seasons, the two shortest are used."""
    grids = table(Grid)
    grid, seconds = grids[0], step.seconds or step.months * MONTH
    short, long = [*sorted(suggested_seasons(step) if seasons is None else seasons), 1, 1][:2]
    grid.months, grid.seconds, grid.short, grid.long = step.months, seconds, short, long
    grid.horizon = horizon = _horizon(seconds, short)
    long_cycles = YEARS_OF_DAYS if long * seconds > YEAR / 2 else LONG_CYCLES
    grid.smoothed_long = long if long <= LONGEST_SMOOTHED * short else 1
    short_cycles = ANALOGUES if long > 1 else SHORT_CYCLES
    kept = max(short_cycles * short, long_cycles * long, 4 * horizon)
    kept = max(kept, PRIOR_CYCLES * max(short, 3) if short <= 31 else 0)
    grid.recent = horizon + short + 4
    grid.history = kept + int(grid.recent)
    grid.day, grid.week = _ticks_in(DAY, step), _ticks_in(WEEK, step)
    grid.far = max(int(min(max(FAR_STEPS, FAR_SECONDS / seconds), ALWAYS_FAR / seconds)), 3)
    return grids


def suggested_seasons(step: Duration) -> list[int]:
    """
    >>> [suggested_seasons(Duration(seconds=s)) for s in (1, 900, DAY, WEEK)]
    [[60, 3600], [96, 672], [7, 364], [52]]
    """
    if step.months or step.seconds >= WEEK:
        in_a_year = round(YEAR / (step.seconds or step.months * MONTH))
        return [in_a_year] if in_a_year > 1 else []
    # 52 weeks stand for the year, so that a day is compared with the same day of the week.
    cycles = (_ticks_in(cycle, step) for cycle in (MINUTE, HOUR, DAY, WEEK, 52 * WEEK))
    fitting = [ticks for ticks in cycles if ticks]
    if step.seconds < DAY and _ticks_in(WEEK, step):
        fitting = [ticks for ticks in fitting if ticks <= _ticks_in(WEEK, step)]
    return fitting[-2:]


def _ticks_in(cycle: int, step: Duration) -> int:
    ticks = round(cycle / step.seconds) if step.seconds else 0
    divides = abs(ticks * step.seconds - cycle) < 1e-6
    return ticks if divides and 1 < ticks <= LONGEST_SEASON else 0


def _horizon(seconds: float, short: int) -> int:
    """Two days of hours, four weeks of days, a quarter of weeks, and 18 months."""
    if seconds < DAY:
        ticks = 2.0 * max(short, 24)
    elif seconds < WEEK:
        ticks = 4 * WEEK / seconds
    else:
        ticks = (YEAR / 4 if seconds < 2 * WEEK else 1.5 * YEAR) / seconds
    least = 2 * short if short < LEAST_HORIZON else 0
    return min(max(round(ticks), least, LEAST_HORIZON), GREATEST_HORIZON)
