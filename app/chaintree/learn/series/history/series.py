"""What one series keeps: a record, and rings that are indexed by tick.

Its values are kept for several cycles. Its whole state is kept for the last horizon too, so that a
row can be forecast from any of those origins, and a late row can be worked in.
"""

import math
from typing import Annotated, NamedTuple

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import F8, I8, Floats, Ints, Record, Table
from chaintree.learn.series.history.errors import SeriesErrors
from chaintree.learn.series.history.holt_winters import LONG_SEASONS
from chaintree.learn.series.history.outliers import Outliers
from chaintree.learn.series.history.states import CHANNELS, Correction, Covariate, Notes, State
from chaintree.learn.series.time.clock import Clock
from chaintree.learn.series.time.grid import Grid
from chaintree.learn.series.time.jumps import Jump
from chaintree.learn.series.time.schedule import Attendance


class Series(Record):
    clock: Clock
    attendance: Attendance
    outliers: Outliers
    jump: Jump
    errors: SeriesErrors
    corrections: Annotated[Table[Correction], Correction, 2]  # one step ahead, and further
    last_row: I8  # the model's count of rows at its latest
    arrival_wall: F8  # of that row, which may have been late
    arrival_instant: F8
    first_wall: F8
    was_negative: I8
    unit: F8  # 0 while every value has been
    head: I8  # where its latest tick is in the ring of values
    earliest: I8  # the tick of its oldest row
    floor: I8  # values before this tick are of another regime
    begun: I8  # the tick of its first state
    unabsorbed: I8  # rows that came too late for the states
    small_since: I8  # the tick from which its values have been far smaller than they were
    small_rows: I8
    small_limit: F8


class History(NamedTuple):
    """One series. In `Histories`, each field has one more axis."""

    series: Series
    values: Floats  # as given; NaN for no row, or an outlier
    states: Table[State]
    notes: Table[Notes]
    covariates: Table[Covariate]  # [tick, covariate]
    long: Floats  # [tick, channel, filter]: the filters' long seasons
    schedule: Ints


class Histories(NamedTuple):
    series: Table[Series]
    values: Floats
    states: Table[State]
    notes: Table[Notes]
    covariates: Table[Covariate]
    long: Floats
    schedule: Ints


LONG_SHAPE = (CHANNELS, LONG_SEASONS)


@kernel
def value_at(history: History, tick: int) -> float:
    """In the series' unit; NaN where there is none."""
    series = history.series
    age = series.clock.tick - tick
    if not 0 <= age < len(history.values) or tick < series.floor:
        return math.nan
    place = series.head - age
    value = history.values[place + len(history.values) if place < 0 else place]
    return float(value / series.unit if series.unit > 0 else value)


@kernel
def state_at(history: History, tick: int) -> State:
    return history.states[tick % len(history.states)]


@kernel
def has_state(history: History, tick: int) -> bool:
    age = history.series.clock.tick - tick
    return tick >= history.series.begun and 0 <= age < len(history.states)


@kernel
def is_origin(grid: Grid, history: History, tick: int) -> bool:
    """Whether the states of this tick and of the cycle before it are still kept."""
    age = history.series.clock.tick - tick
    return tick >= history.series.begun and 0 <= age < grid.recent - grid.short


@kernel
def latest_like(tick: int, origin: int, season: int) -> int:
    """The latest tick up to the origin that has the same phase as `tick`."""
    return tick - season * ((tick - origin + season - 1) // season)


@kernel
def median(values: Floats, count: int) -> float:
    """Of the first `count`, which it sorts; NaN of none."""
    for end in range(1, count):
        value, place = values[end], end
        while place > 0 and values[place - 1] > value:
            values[place] = values[place - 1]
            place -= 1
        values[place] = value
    return float(0.5 * (values[(count - 1) // 2] + values[count // 2])) if count else math.nan


@kernel
def seasonal_median(history: History, tick: int, season: int, cycles: int, spare: Floats) -> float:
    """Of the values at this tick and at the same phase of the cycles before it."""
    count = 0
    for cycle in range(cycles):
        spare[count] = value_at(history, tick - cycle * season)
        count += not math.isnan(spare[count])
    return median(spare, count)
