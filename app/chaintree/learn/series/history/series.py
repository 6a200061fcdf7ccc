"""What one series keeps: a record, and rings that are indexed by tick.

Its values are kept for several cycles. Its whole state is kept for the last horizon too, so that a
row can be forecast from any of those origins, and a late row can be worked in.
"""

import math
from typing import Annotated, NamedTuple

from chaintree.learn.numerics.addresses import array_at
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import F8, I8, Floats, Ints, Record, Table
from chaintree.learn.series.history.errors import SeriesErrors
from chaintree.learn.series.history.outliers import Outliers
from chaintree.learn.series.history.states import Correction, Covariate, Notes, State
from chaintree.learn.series.time.clock import Clock
from chaintree.learn.series.time.grid import Grid
from chaintree.learn.series.time.jumps import Jump
from chaintree.learn.series.time.position import SIBLINGS
from chaintree.learn.series.time.schedule import Attendance
from chaintree.learn.series.time.spacing import Spacing


class Lengths(Record):
    """Of a series' rings."""

    span: I8  # of its values
    recent: I8  # of its states, notes and covariates
    schedule: I8
    room: I8  # for labels that are set aside


class Aside(Record):
    tick: I8
    label: F8
    is_announced: I8


class Series(Record):
    lengths: Lengths
    clock: Clock
    attendance: Attendance
    spacing: Spacing
    outliers: Outliers
    jump: Jump
    errors: SeriesErrors
    corrections: Annotated[Table[Correction], Correction, 2]  # one step ahead, and further
    rows: I8  # that it has kept, about
    last_row: I8  # the model's count of rows at its latest
    arrival_wall: F8  # of that row, which may have been late
    arrival_instant: F8
    first_wall: F8
    was_negative: I8
    unit: F8  # 0 while every value has been
    head: I8  # where its latest tick is in the ring of values
    earliest: I8  # the tick from which its rings are in use
    begun: I8  # the tick of its first state
    unabsorbed: I8  # rows that came too late for the states
    unjudged: I8  # late rows that were set aside without a look at their neighbours
    aside_count: I8
    behind: I8  # the latest tick of a label that is too old for the ring, or NEVER
    ahead: I8  # and the first of one that is ahead of the clock
    siblings: Annotated[Ints, "<i4", 3 * SIBLINGS]
    trials: I8  # of their forecast beside its own, and the mean errors of the two
    siblings_miss: F8
    own_miss: F8


class History(NamedTuple):
    """One series. A kernel gets it as `History(histories.series[slot], *rings_of(...))`."""

    series: Series
    values: Floats  # NaN for no row, or a label that is set aside
    states: Table[State]
    notes: Table[Notes]
    covariates: Table[Covariate]  # [tick, covariate]
    schedule: Ints
    aside: Table[Aside]


class Histories(NamedTuple):
    """All series. `memory.py` owns the blocks that the addresses point to."""

    series: Table[Series]
    addresses: Ints
    scratch: Floats
    # These are empty, and give each ring's type.
    states: Table[State]
    notes: Table[Notes]
    covariates: Table[Covariate]
    schedule: Ints
    aside: Table[Aside]


Rings = tuple[Floats, Table[State], Table[Notes], Table[Covariate], Ints, Table[Aside]]


@kernel
def rings_of(histories: Histories, slot: int) -> Rings:
    """Numba cannot return a record within a tuple, so this is a `History` without its first."""
    lengths, address = histories.series[slot].lengths, histories.addresses[slot]
    values = array_at(address, lengths.span, histories.scratch)
    address += values.nbytes
    aside = array_at(address, lengths.room, histories.aside)
    address += aside.nbytes
    states = array_at(address, lengths.recent, histories.states)
    address += states.nbytes
    notes = array_at(address, lengths.recent, histories.notes)
    address += notes.nbytes
    covariates = array_at(address, lengths.recent, histories.covariates)
    address += covariates.nbytes
    schedule = array_at(address, lengths.schedule, histories.schedule)
    return values, states, notes, covariates, schedule, aside


@kernel
def value_at(history: History, tick: int) -> float:
    """In the series' unit; NaN where there is none."""
    series = history.series
    age = series.clock.tick - tick
    if not 0 <= age < len(history.values):
        return math.nan
    place = series.head - age
    value = history.values[place + len(history.values) if place < 0 else place]
    return float(value / series.unit if series.unit > 0 else value)


@kernel
def state_at(history: History, tick: int) -> State:
    return history.states[tick % len(history.states)]


@kernel
def is_origin(grid: Grid, history: History, tick: int) -> bool:
    """Whether the states of this tick and of the cycle before it are still kept."""
    age = history.series.clock.tick - tick
    return tick >= history.series.begun and 0 <= age < grid.recent - grid.short


@kernel
def latest_like(tick: int, origin: int, season: int) -> int:
    """The latest tick up to the origin that has the same phase as `tick`."""
    return tick - season * ((tick - origin + season - 1) // season)
