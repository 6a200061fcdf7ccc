"""Which step a time lies in. Times are in seconds since 1970, on the local clock.

>>> weeks = Buckets(Duration(seconds=7.0 * DAY))
>>> weeks.start(weeks.number(9.5 * DAY)) / DAY  # Monday, 5 January
4.0
>>> pay = Buckets(Duration(months=1), start=24.0 * DAY)
>>> pay.start(pay.number(40.0 * DAY)) / DAY  # 25 January
24.0
"""

import math

from chaintree.learn.features.durations import DAY, HALF_MONTH, Duration
from chaintree.learn.series.time.gregorian import days_in, first_day, month_and_day

# Monday, 1 January 2001: so days start at midnight, weeks on Mondays and quarters in January.
USUAL_START = 11_323.0 * DAY
DAYS_IN_A_HALF = 15


class Buckets:
    def __init__(self, step: Duration, start: float | None = None) -> None:
        self._step, self._start = step, USUAL_START if start is None else start
        self._month, self._day = month_and_day(math.floor(self._start / DAY))
        self._is_half = step == HALF_MONTH
        if self._is_half:
            self._day = (self._day - 1) % DAYS_IN_A_HALF + 1

    def number(self, wall: float) -> int:
        if self._step.months or self._is_half:
            months = month_and_day(math.floor(wall / DAY))[0] - self._month
            number = 2 * months + 1 if self._is_half else months // self._step.months
        else:  # one more, in case the division rounds down
            number = math.floor((wall - self._start) / self._step.seconds) + 1
        while self.start(number) > wall:
            number -= 1
        return number

    def start(self, number: int) -> float:
        if self._is_half:
            month, day = self._month + number // 2, self._day + DAYS_IN_A_HALF * (number % 2)
        elif self._step.months:
            month, day = self._month + number * self._step.months, self._day
        else:
            return round(self._start + number * self._step.seconds, 3)
        return (first_day(month) + min(day, days_in(month)) - 1) * DAY + self._start % DAY
