"""Reading each row's series and time."""

import math
import re
from collections.abc import Mapping
from itertools import repeat

import numpy as np

from chaintree.learn.features.columns import Rows
from chaintree.learn.features.columns import Series as Values
from chaintree.learn.features.durations import parse_duration
from chaintree.learn.features.times import HOW_TO_WRITE_TIMES, read_time
from chaintree.learn.features.values import spelled
from chaintree.learn.forecast_query import names_in
from chaintree.learn.observation import Row, Value, shown
from chaintree.learn.series.history.keys import Names
from chaintree.learn.spec import Spec

When = tuple[float, float]  # the wall time and the offset from UTC; NaN for none

NO_TIME = (math.nan, math.nan)
LIKELY_YEARS = range(1600, 2300)
_YEAR_LAST = re.compile(r" *(\d\d?)([-/.])(\d\d?)\2(\d{4})(?!\d)", re.ASCII)


class TimeReader:
    def __init__(self, spec: Spec) -> None:
        self._time, self._series = spec.time or "", spec.series
        self._is_optional = spec.time_optional
        self._date_order = spec.files.dates if spec.files else None
        self.reads_years = spec.step is not None and parse_duration(spec.step).months >= 12

    def begin_with(self, rows: Rows) -> None:
        """If the model's first time is a number that looks like a year, such numbers are years."""
        first = (
            _listed(rows.get(self._time), 1)[0]
            if isinstance(rows, Mapping)
            else rows[0].get(self._time)
        )
        self.reads_years |= type(first) is float and first % 1 == 0 and first in LIKELY_YEARS

    def fault(self, x: Row, learning: bool) -> str | None:
        value = x.get(self._time)
        if self._is_optional or (value is None and not learning) or self.when(value) is not NO_TIME:
            return None
        what = "is missing" if value is None else "cannot be read as a datetime"
        return f"x.{shown(self._time)}: the row's time {what}; {HOW_TO_WRITE_TIMES}"

    def when(self, value: Value) -> When:
        if self._date_order in ("day-first", "month-first") and isinstance(value, str):
            value = self._year_first(value)
        moment = read_time(value, self.reads_years) if value == value else None
        if moment is None:
            return NO_TIME
        return moment[0], math.nan if moment[1] is None else moment[1]

    def _year_first(self, text: str) -> str:
        """Rows that follow a file may write their dates as it did."""
        if not (match := _YEAR_LAST.match(text)):
            return text
        day, month = match.group(1, 3) if self._date_order == "day-first" else match.group(3, 1)
        return f"{match[4]}-{month:0>2}-{day:0>2}{text[match.end() :]}"

    def read(self, rows: Rows, count: int) -> tuple[list[Names], list[When]]:
        if not isinstance(rows, Mapping):
            names = [names_in(x, self._series) for x in rows]
            return names, [self.when(x.get(self._time)) for x in rows]
        times = _listed(rows.get(self._time), count)
        moments = {value: self.when(value) for value in set(times)}
        parts = [_names(_listed(rows.get(feature), count)) for feature in self._series]
        names = list(zip(*parts, strict=True)) if parts else [()] * count
        return names, list(map(moments.get, times, repeat(NO_TIME)))


def _listed(column: Values | None, count: int) -> list[Value]:
    if column is None:
        return [None] * count
    return column.tolist() if isinstance(column, np.ndarray) else column


def _names(values: list[Value]) -> list[str]:
    return [
        value if type(value) is str else "" if value is None or value != value else spelled(value)
        for value in values
    ]
