"""Days that stand out each year or month, though nobody declared them.

Such a day keeps to a date, to the nth or the last such weekday of a month, or to Easter. A week
stands out by the date that it holds. Each rule names a like step in each earlier year.
"""

import math
from typing import Annotated

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import F8, Floats, Record
from chaintree.learn.series.prior.past import Past, at, days_in_step
from chaintree.learn.series.prior.statistics import median, trimmed_mean
from chaintree.learn.series.time.gregorian import days_in, easter, first_day, month_and_day

DATE, WEEKDAY, EASTER = range(3)
YEARS = MONTHS = 5
# Carnival, to the weekend after Corpus Christi.
BEFORE_EASTER, AFTER_EASTER = 49, 63
GREATEST_RATIO = 30.0


class Anniversaries(Record):
    """How far the like steps lay from the steps around them, brought to the present level."""

    weakest: Annotated[Floats, "<f8", 3]  # of the years, for each rule; 0 if their signs differ
    # Of the rule that holds best:
    evidence: F8
    certain: F8  # its weakest
    usual: F8
    strongest: F8
    outright: F8  # if the day has a level of its own, whatever the weekday
    years: F8
    monthly: F8  # the same day of earlier months
    ages: Annotated[Floats, "<f8", YEARS]
    anomalies: Annotated[Floats, "<f8", YEARS]
    around: Annotated[Floats, "<f8", 4]


@kernel
def find(past: Past, ahead: int, expected: float, found: Anniversaries) -> None:
    """For the step `ahead` of the origin, which is `expected` if it is an ordinary one."""
    found.weakest[DATE] = found.weakest[WEEKDAY] = found.weakest[EASTER] = found.monthly = 0.0
    found.evidence = found.certain = found.usual = found.strongest = found.outright = 0.0
    found.years, step = 0.0, days_in_step(past)
    if not step:
        return
    today = past.day + step * ahead
    month, day = month_and_day(today)
    left, years = days_in(month) - day, min((past.ticks + ahead) * step // 340, YEARS)
    for back in range(MONTHS if step == 1 else 0):
        end = first_day(month - back) - 1
        then = min(first_day(month - back - 1) + day - 1, end) if left else end
        found.anomalies[back] = _anomaly(past, past.day - then, expected, found)
    if step == 1:
        found.monthly = median(found.anomalies, MONTHS, found.anomalies)
    if not years:
        return
    for held in range(step):
        for back in range(years):
            then = first_day(month - 12 * back - 12) + day - 1 + held
            found.ages[back] = -((then - past.day) // step)
        _weigh(past, DATE, ahead, years, expected, found)
    for is_last in range((1 + (left < 7)) * (step == 1)):
        for back in range(years):
            earlier = month - 12 * back - 12
            first = (
                first_day(earlier + 1) - 7 if is_last else first_day(earlier) + (day - 1) // 7 * 7
            )
            found.ages[back] = past.day - first - (today - first) % 7
        _weigh(past, WEEKDAY, ahead, years, expected, found)
    from_easter = today - easter(month // 12)
    if -BEFORE_EASTER <= from_easter <= AFTER_EASTER:
        for back in range(years):
            found.ages[back] = (past.day - easter(month // 12 - back - 1) - from_easter) // step
        _weigh(past, EASTER, ahead, years, expected, found)


@kernel
def _weigh(
    past: Past, rule: int, ahead: int, years: int, expected: float, found: Anniversaries
) -> None:
    """Of one rule, whose like steps are at `ages`."""
    least, greatest, count = math.inf, -math.inf, 0
    for back in range(years):
        found.anomalies[back] = anomaly = _anomaly(past, int(found.ages[back]), expected, found)
        if anomaly == anomaly:
            least, greatest, count = min(least, anomaly), max(greatest, anomaly), count + 1
    if not count:
        return
    weakest, usual = max(least, 0.0) + min(greatest, 0.0), trimmed_mean(found.anomalies, years, 3)
    if abs(weakest) > abs(found.weakest[rule]):
        found.weakest[rule] = weakest
    evidence = (abs(weakest) + (abs(usual) if count > 2 else 0.0)) * count
    if evidence > found.evidence:
        found.evidence, found.certain, found.usual, found.years = evidence, weakest, usual, count
        found.strongest = greatest if greatest > -least else least
        for back in range(years):
            age = int(found.ages[back])
            found.anomalies[back] = _anomaly_on(past, age, (age + ahead) % 7, expected, found)
        found.outright = trimmed_mean(found.anomalies, years, 3)


@kernel
def _anomaly(past: Past, age: int, expected: float, found: Anniversaries) -> float:
    return _anomaly_on(past, age, 0, expected, found)


@kernel
def _anomaly_on(past: Past, age: int, shift: int, expected: float, found: Anniversaries) -> float:
    """A value less those of the two weeks on each side, which are taken `shift` days later."""
    week = 7 // days_in_step(past)
    for place in range(4):
        found.around[place] = at(past, age - shift % week + week * (place - 2 + (place > 1)))
    value, usual = at(past, age), trimmed_mean(found.around, 4, 3)
    if not math.isnan(found.around[0] + found.around[1] + found.around[2] + found.around[3]):
        median(found.around, 4, found.around)
        low, high = found.around[1], found.around[2]
        # Two of the weeks may be holidays themselves, as Christmas and New Year are.
        usual = min(max(value, low), high) if 0 < 1.5 * low < high and value == value else usual
    if usual > 0 and expected > 0 and 0 <= value < GREATEST_RATIO * usual:
        return (value - usual) * min(expected / usual, 4.0)
    return value - usual
