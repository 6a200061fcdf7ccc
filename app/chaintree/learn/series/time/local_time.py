"""A model's own time: its zone, its holidays, and under `aggregate` the edges of its steps.

With a zone, or under `aggregate`, the panel is given local wall times with no offset.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated

from pydantic import Field

from chaintree.learn.features.durations import DAY, HOUR, parse_duration
from chaintree.learn.features.times import read_time
from chaintree.learn.forecast_query import Names
from chaintree.learn.series.time.almanac import Almanac
from chaintree.learn.series.time.buckets import USUAL_START, Buckets
from chaintree.learn.series.time.month_days import DATES_KEPT
from chaintree.learn.series.time.occasions import Occasions
from chaintree.learn.series.time.zones import LocalClock, Offset, Seconds, WrittenOffsets, Zone
from chaintree.learn.spec import Spec

When = tuple[float, float]  # the wall time and the offset from UTC; NaN for none

NO_TIME = (math.nan, math.nan)


@dataclass
class Learned:
    """What the rows have shown."""

    zone: str | None = None  # where the spec has none
    offsets: WrittenOffsets | None = None  # under `aggregate`, where there is no zone
    # The latest row in an hour that the clock repeats, and the first series that had that time.
    repeated: tuple[Seconds, Names] | None = None
    dates: list[Annotated[int, Field(gt=-(10**6), lt=10**7)]] = field(default_factory=list)
    start: Seconds | None = None  # of a step, on the wall
    base: Offset | None = None  # the offset of the clock on which short steps are counted


class LocalTime:
    """Where a method `may_ask`, it is for a query, and the packages answer what is not stored."""

    def __init__(self, spec: Spec) -> None:
        self.almanac = Almanac(spec.holidays)
        self.occasions = {asks: Occasions(self.almanac, asks) for asks in (False, True)}
        self._spec = spec
        self._step = parse_duration(spec.step) if spec.aggregate and spec.step else None
        # An hour that repeats holds twice as many such steps. A longer step is just longer.
        self._counts_instants = self._step is not None and divides_an_hour(self._step.seconds)
        self.open_step: int | None = None  # as the ledger reports it
        self.restore(Learned())

    def restore(self, learned: Learned) -> None:
        self._learned, self._dates = learned, set(learned.dates)
        self.zone = self._spec.timezone or learned.zone
        self._zones = {a: Zone(self.zone, self.almanac, a) for a in (False, True) if self.zone}
        self.is_as_written = self.zone is None and self._step is None
        self.buckets = self._step and Buckets(self._step, learned.start)

    def state(self) -> Learned:
        self._learned.dates = self.dates
        return self._learned

    @property
    def dates(self) -> list[int]:
        """The latest days that have had rows."""
        return sorted(self._dates)[-DATES_KEPT:]

    @property
    def latest_past(self) -> float:
        """An instant that tells which pass of a repeated hour the model has reached."""
        if self.open_step is not None and (instant := self.instant_of(self.open_step - 1)):
            return instant
        return self._learned.repeated[0] if self._learned.repeated else -math.inf

    @property
    def unplaced_start(self) -> list[float]:
        """The spec's `step_start`, until it has been put on the local clock."""
        is_wanted = self._learned.start is None and self._spec.step_start
        moment = read_time(self._spec.step_start) if is_wanted else None
        return [moment[0]] if moment and moment[1] is not None else []

    def name_zone(self, name: str) -> None:
        self._learned.zone, self._learned.offsets = name, None
        self.restore(self.state())

    def clock(self, may_ask: bool) -> LocalClock | None:
        return self._zones.get(may_ask) or self._learned.offsets

    def resolved(self, when: When, may_ask: bool, near: float = -math.inf) -> tuple[float, float]:
        """The local wall time, and the instant. Of two instants, the one `near` this."""
        (written, offset), clock = when, self.clock(may_ask)
        if clock is None or written != written:
            return written, written if offset != offset else written - offset
        if offset != offset:
            return written, clock.instant(written, near)
        return clock.wall(written, offset), written - offset

    def asked(self, when: When, may_ask: bool = True) -> When:
        """A time that is asked about, as the panel takes it."""
        if self.is_as_written or when is NO_TIME:
            return when
        if (number := self.step_of(when, may_ask)) is not None:
            return self.wall_of(number, may_ask), math.nan
        return self.resolved(when, may_ask)[0], math.nan

    def step_of(self, when: When, may_ask: bool = True) -> int | None:
        """Under `aggregate`, the number of the step that holds a time that is asked about."""
        if self.buckets is None or when is NO_TIME:
            return None
        return self.buckets.number(self.counted(*self.resolved(when, may_ask)))

    def taken(self, names: Sequence[Names], times: list[When]) -> list[When]:
        """The times of rows that are learned, as the panel takes them."""
        if self.zone is not None:
            times = list(map(self._taken, names, times))
        self._dates.update([int(wall // DAY) for wall, _ in set(times) if wall == wall])
        if len(self._dates) > 2 * DATES_KEPT:
            self._dates = set(self.dates)
        return times

    def event(self, when: When, near: float) -> tuple[float, float]:
        """A raw event that is learned: its time on the clock that counts steps, and its instant."""
        learned, (written, offset) = self._learned, when
        if offset == offset and self.zone is None:
            learned.offsets = learned.offsets or WrittenOffsets(offset, offset, written - offset)
            learned.offsets.follow(written, offset)
        wall, instant = self.resolved(when, False, near)
        if learned.base is None and (clock := self.clock(False)):
            learned.base = clock.offset_at(instant)
        if learned.start is None:
            self._place_start()
        return self.counted(wall, instant), instant

    def counted(self, wall: float, instant: float) -> float:
        base = self._learned.base
        return instant + base if self._counts_instants and base is not None else wall

    def instant_of(self, number: int) -> float | None:
        """At which a step begins, where steps are counted by instants."""
        base = self._learned.base
        if self.buckets is None or base is None or not self._counts_instants:
            return None
        return self.buckets.start(number) - base

    def wall_of(self, number: int, may_ask: bool = False) -> float:
        """At which a step begins."""
        instant, clock = self.instant_of(number), self.clock(may_ask)
        if instant is not None and clock is not None:
            return instant + clock.offset_at(instant)
        return self.buckets.start(number) if self.buckets else math.nan

    def _taken(self, names: Names, when: When) -> When:
        (written, offset), zone = when, self._zones[False]
        if when is NO_TIME:
            return when
        wall = written if offset != offset else zone.wall(written, offset)
        if len(instants := zone.instants(wall)) == 2:
            latest, first = self._learned.repeated or (-math.inf, names)
            if offset == offset:
                instant = written - offset
            else:  # a series that comes to such a time again has come round to the second
                is_again = instants[0] < latest or (instants[0], names) == (latest, first)
                instant = instants[is_again and latest <= instants[1]]
            if instant != latest:
                self._learned.repeated = instant, names
        return wall, math.nan

    def _place_start(self) -> None:
        written, offset = read_time(self._spec.step_start) or (USUAL_START, None)
        when = written, math.nan if offset is None else offset
        self._learned.start = self.resolved(when, may_ask=False)[0]
        self.buckets = self._step and Buckets(self._step, self._learned.start)


def divides_an_hour(seconds: float) -> bool:
    return seconds > 0 and round(1000 * HOUR) % round(1000 * seconds) == 0
