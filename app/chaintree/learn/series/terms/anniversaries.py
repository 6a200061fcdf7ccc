"""Paydays and holidays in a daily series: how far the like day stood out, last month or last year.

A year of days is seen too seldom to smooth, and its holidays keep to a date, to a weekday or to
Easter. So each of those has a term, and the shared regression learns which of them hold.
"""

import math

from chaintree.learn.features.durations import DAY
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import Floats
from chaintree.learn.series.history.series import History, median, state_at, value_at
from chaintree.learn.series.history.states import CHANNELS, PLAIN, scale_of, to_channel
from chaintree.learn.series.terms import example as at
from chaintree.learn.series.terms.example import Example
from chaintree.learn.series.time.clock import time_of
from chaintree.learn.series.time.gregorian import days_in, easter, first_day, month_and_day
from chaintree.learn.series.time.grid import Grid

MONTHS, YEARS = 5, 2
# Good Friday's week, to Corpus Christi.
BEFORE_EASTER, AFTER_EASTER = 7, 60
# A day that stood out by less than this many usual errors is mostly noise.
NOTABLE = 3.0
# These parts of `spare` hold the neighbouring weeks' values, and then each channel's anomalies.
WEEKS_AROUND = (-14, -7, 7, 14)
ANOMALIES = len(WEEKS_AROUND)


@kernel
def describe_anniversaries(grid: Grid, history: History, example: Example, spare: Floats) -> None:
    if grid.seconds != DAY:
        return
    today = math.floor(time_of(grid, history.series.clock, example.tick) / DAY)
    month, day = month_and_day(today)
    from_easter, is_month_end = today - easter(month // 12), day == days_in(month)
    for term in range(at.SAME_DAY_OF_MONTH, at.LAG_TERMS):
        if term == at.SAME_DAY_FROM_EASTER and not -BEFORE_EASTER <= from_easter <= AFTER_EASTER:
            continue
        count = 0
        for back in range(1, 1 + (MONTHS if term == at.SAME_DAY_OF_MONTH else YEARS)):
            if term == at.SAME_WEEKDAY_OF_YEAR:
                then = today - 364 * back
            elif term == at.SAME_DAY_FROM_EASTER:
                then = easter(month // 12 - back) + from_easter
            else:
                earlier = month - (back if term == at.SAME_DAY_OF_MONTH else 12 * back)
                end = first_day(earlier + 1) - 1
                then = end if is_month_end else min(first_day(earlier) + day - 1, end)
            count += _note_anomaly(
                history, example.origin, example.tick + then - today, spare, count
            )
        _put(history, example, term, spare, count)


@kernel
def _note_anomaly(history: History, origin: int, tick: int, spare: Floats, place: int) -> bool:
    """Keep how far this tick lay from the same day of the weeks around it, if that is known."""
    value, count = value_at(history, tick), 0
    if tick > origin or math.isnan(value):
        return False
    for shift in WEEKS_AROUND:
        spare[count] = value_at(history, tick + shift)
        count += tick + shift <= origin and not math.isnan(spare[count])
    usual = median(spare, count)
    for which in range(CHANNELS):
        anomaly = to_channel(which, value) - to_channel(which, usual)
        spare[ANOMALIES + which * MONTHS + place] = anomaly
    return count > 0


@kernel
def _put(history: History, example: Example, term: int, spare: Floats, count: int) -> None:
    noise = NOTABLE * example.filter_error * scale_of(state_at(history, example.origin), PLAIN)
    share = 0.0
    for which in range(CHANNELS if count else 0):
        anomaly = median(spare[ANOMALIES + which * MONTHS :], count)
        if which == PLAIN and anomaly != 0:
            share = count * anomaly**2 / (count * anomaly**2 + noise**2)
        example.terms[which, term] = share * anomaly
