"""A model's local clock: from an instant to the time on the wall, and back.

Both are in seconds since 1970, and the wall is the instant plus the offset that then holds.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from chaintree.learn.features.durations import DAY, HOUR, WEEK
from chaintree.learn.series.time.almanac import Almanac, Changes, quarter_of

# So many rows in a row tell British summer time from a Berlin time that was written in UTC.
CONVINCING_ROWS = 8

Seconds = Annotated[float, Field(gt=-1e12, lt=1e12)]
Offset = Annotated[float, Field(gt=-DAY, lt=DAY)]


class LocalClock(ABC):
    @abstractmethod
    def offset_at(self, instant: float) -> float: ...

    def wall(self, written: float, offset: float) -> float:
        """Of a time that is written with this offset."""
        return written + (self.offset_at(written - offset) - offset)

    def instants(self, wall: float) -> tuple[float, ...]:
        """When the clock shows this: never in an hour that it skips, twice in one it repeats."""
        before, after = self.offset_at(wall - DAY), self.offset_at(wall + DAY)
        if before == after:
            return (wall - before,)
        return tuple(wall - each for each in (before, after) if self.offset_at(wall - each) == each)

    def instant(self, wall: float, near: float = -math.inf) -> float:
        """Of two, the nearer, or else the first. A skipped time is read on the old clock."""
        found = self.instants(wall)
        if len(found) == 2 and near > (found[0] + found[1]) / 2:
            return found[1]
        return found[0] if found else wall - self.offset_at(wall - DAY)


class Zone(LocalClock):
    def __init__(self, name: str, almanac: Almanac, may_ask: bool) -> None:
        self.name = name
        self._almanac, self._may_ask = almanac, may_ask
        self._edition = almanac.edition
        self._quarters: dict[int, Changes] = {}

    def offset_at(self, instant: float) -> float:
        if self._edition != self._almanac.edition:
            self._edition, self._quarters = self._almanac.edition, {}
        quarter = quarter_of(instant)
        if (changes := self._quarters.get(quarter)) is None:
            changes = self._almanac.changes(self.name, quarter, self._may_ask)
            self._quarters[quarter] = changes
        for since, offset in reversed(changes):
            if since <= instant:
                return offset
        return changes[0][1]


@dataclass
class WrittenOffsets(LocalClock):
    """With no zone named: the first row's offset, followed through daylight saving."""

    offset: Offset
    earlier: Offset
    since: Seconds
    run: int = 0  # the latest rows that have had another

    def offset_at(self, instant: float) -> float:
        return self.offset if instant >= self.since else self.earlier

    def wall(self, written: float, offset: float) -> float:
        """An offset up to an hour from ours is daylight saving. Any other is only a spelling."""
        ours = self.offset_at(written - offset)
        may_be_utc = 0 in (offset, ours) and written % DAY != 0 and self.run < CONVINCING_ROWS
        is_local = abs(offset - ours) <= HOUR and not may_be_utc
        return written if is_local else written - offset + ours

    def follow(self, written: float, offset: float) -> None:
        instant = written - offset
        self.run = 0 if offset == self.offset_at(instant) else self.run + 1
        is_due = instant > self.since + WEEK * (self.earlier != self.offset)
        if self.run and is_due and self.wall(written, offset) == written:
            self.offset, self.earlier, self.since, self.run = offset, self.offset, instant, 0
