"""Reading each row's series and time."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from itertools import repeat
from typing import Literal

import numpy as np

from chaintree.learn.features.columns import Rows
from chaintree.learn.features.columns import Series as Values
from chaintree.learn.features.durations import WEEK, Duration, parse_duration
from chaintree.learn.features.periods import period_start
from chaintree.learn.features.times import HOW_TO_WRITE_TIMES, moment_of, read_time
from chaintree.learn.features.values import spelled
from chaintree.learn.forecast_query import Names, names_in
from chaintree.learn.observation import Row, Value, shown
from chaintree.learn.series.time.local_time import NO_TIME, LocalTime, When
from chaintree.learn.series.time.places import zone_fault
from chaintree.learn.spec import Spec

__all__ = ["NO_TIME", "Compact", "TimeReader", "When"]

# What a time of six digits counts within its year, as 201901 does.
Compact = Literal["month", "week"]

LIKELY_YEARS = range(1600, 2300)
_COMPACT = re.compile(r"(19\d\d|2[01]\d\d)(\d\d)", re.ASCII)
_YEAR_LAST = re.compile(r" *(\d\d?)([-/.])(\d\d?)\2(\d{4})(?!\d)", re.ASCII)
_NAMED_ZONE = re.compile(r"\[!?([A-Za-z][\w/+-]*)\]", re.ASCII)  # RFC 9557


class TimeReader:
    def __init__(self, spec: Spec) -> None:
        self._time, self._series = spec.time or "", spec.series
        self._is_optional = spec.time_optional
        self._date_order = spec.files.dates if spec.files else None
        self._weeks = (spec.files and spec.files.weeks) or "monday"
        self._step = None if spec.step is None else parse_duration(spec.step)
        self.reads_years = self._step is not None and self._step.months >= 12
        self.compact: Compact | None = None
        self.local = LocalTime(spec)

    def begin_with(self, rows: Rows) -> None:
        """If the model's first time is a number like 2019 or 201901, such numbers are periods."""
        first = next(iter(self.times_in(rows)), None)
        self.reads_years |= type(first) is float and first % 1 == 0 and first in LIKELY_YEARS
        self.compact = self._compact_like(first)

    def fault(self, x: Row, learning: bool) -> str | None:
        value = x.get(self._time)
        name = zone_named_by(value) if self.local.zone is None else None
        if name and (fault := zone_fault(name)):
            return f"x.{shown(self._time)}: {fault}"
        is_needed = not self._is_optional and (value is not None or learning)
        if not is_needed or self.written(value) is not NO_TIME:
            return None
        what = "is missing" if value is None else "cannot be read as a datetime"
        return f"x.{shown(self._time)}: the row's time {what}; {HOW_TO_WRITE_TIMES}"

    def written(self, value: Value) -> When:
        """The time and the offset as they stand in the row."""
        if self.compact and (parts := _compact_parts(value)):
            start = period_start(parts[0], self.compact, parts[1], self._weeks)
            return NO_TIME if start is None else (moment_of(start)[0], math.nan)
        if self._date_order in ("day-first", "month-first") and isinstance(value, str):
            value = self._year_first(value)
        moment = read_time(value, self.reads_years) if value == value else None
        if moment is None:
            return NO_TIME
        return moment[0], math.nan if moment[1] is None else moment[1]

    def when(self, value: Value) -> When:
        """The time as the panel takes it, for a row that is only asked about."""
        return self.local.asked(self.written(value))

    def instant(self, value: Value) -> float:
        """In seconds since 1970; NaN for what is no time."""
        return self.local.resolved(self.written(value), may_ask=True)[1]

    def read(self, rows: Rows, count: int) -> tuple[list[Names], list[When]]:
        """Rows that are only asked about."""
        times = self.all_written(self.times_in(rows, count))
        is_as_written = self.local.is_as_written
        return self.names_in(rows, count), times if is_as_written else [
            *map(self.local.asked, times)
        ]

    def names_in(self, rows: Rows, count: int) -> list[Names]:
        if not isinstance(rows, Mapping):
            return [names_in(x, self._series) for x in rows]
        parts = [_names(_listed(rows.get(feature), count)) for feature in self._series]
        return list(zip(*parts, strict=True)) if parts else [()] * count

    def times_in(self, rows: Rows, count: int = 0) -> list[Value]:
        if isinstance(rows, Mapping):
            return _listed(rows.get(self._time), count)
        return [x.get(self._time) for x in rows]

    def all_written(self, values: Sequence[Value]) -> list[When]:
        if len(values) == 1:
            return [self.written(values[0])]
        moments = {value: self.written(value) for value in set(values) if type(value) is not bool}
        return list(map(moments.get, values, repeat(NO_TIME)))

    def facts_for(self, rows: Rows, is_first: bool) -> str | None:
        """What learning these rows needs to be told of zones and holidays."""
        zone, almanac, values, start = self.local.zone, self.local.almanac, self.times_in(rows), 0
        if zone is None:
            start, zone = _first_zone(values, lambda name: zone_fault(name) is None)
        if zone is None and not almanac.codes:
            return None
        notation = self.reads_years, self.compact
        if is_first:
            self.begin_with(rows)
        walls = [wall for wall, _ in self.all_written(values)]
        self.reads_years, self.compact = notation
        return almanac.lacking(walls, zone, walls[start:] + self.local.unplaced_start)

    def zone_among(self, values: Sequence[Value]) -> tuple[int, str | None]:
        """The first of these times that would give the model its zone, and that zone."""
        if self.local.zone is not None:
            return len(values), None
        return _first_zone(values, self.local.almanac.knows)

    def _compact_like(self, first: Value) -> Compact | None:
        if (parts := _compact_parts(first)) is None:
            return None
        if self._step == Duration(seconds=float(WEEK)):
            return "week" if 1 <= parts[1] <= 53 else None
        is_monthly = self._step is None or self._step.months
        return "month" if is_monthly and 1 <= parts[1] <= 12 else None

    def _year_first(self, text: str) -> str:
        """Rows that follow a file may write their dates as it did."""
        if not (match := _YEAR_LAST.match(text)):
            return text
        day, month = match.group(1, 3) if self._date_order == "day-first" else match.group(3, 1)
        return f"{match[4]}-{month:0>2}-{day:0>2}{text[match.end() :]}"


def zone_named_by(value: Value) -> str | None:
    match = _NAMED_ZONE.search(value) if type(value) is str and "[" in value else None
    return match[1] if match else None


def _first_zone(values: Sequence[Value], is_known: Callable[[str], bool]) -> tuple[int, str | None]:
    for row, value in enumerate(values):
        if (
            type(value) is str
            and "[" in value
            and (name := zone_named_by(value))
            and is_known(name)
        ):
            return row, name
    return len(values), None


def _compact_parts(value: Value) -> tuple[int, int] | None:
    match = None if value is None else _COMPACT.fullmatch(spelled(value).strip())
    return (int(match[1]), int(match[2])) if match else None


def _listed(column: Values | None, count: int) -> list[Value]:
    if column is None:
        return [None] * count
    return column.tolist() if isinstance(column, np.ndarray) else column


def _names(values: list[Value]) -> list[str]:
    return [
        value if type(value) is str else "" if value is None or value != value else spelled(value)
        for value in values
    ]
