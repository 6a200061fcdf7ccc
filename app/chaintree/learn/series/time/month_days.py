"""The days of the month that rows keep to: the 1st and the 15th, or the last business day.

The grid puts such rows on the right steps by rounding. These rules give the steps their dates.

>>> last_fridays = [19_748, 19_776, 19_811, 19_839, 19_874]  # of January to May 2024
>>> rules_of(last_fridays, 1, is_weekend)
[Rule(kind='weekday', number=-1, weekday=4)]
"""

from collections.abc import Callable, Collection, Sequence
from typing import Literal, NamedTuple

from chaintree.learn.series.time.gregorian import THURSDAY, days_in, first_day, month_and_day

IsOff = Callable[[int], bool]

# Rules are found from so many of the latest dates, and must explain this share of them.
DATES_KEPT, LEAST_SHARE = 48, 0.8
LONGEST_BREAK = 10


class Rule(NamedTuple):
    """A date, as it is or moved off a day of rest; the nth weekday; or the nth business day."""

    kind: Literal["date", "or before", "or after", "weekday", "business day"]
    number: int  # a date past the month's end is its last day, and a weekday of -1 is the last
    weekday: int = 0


# Of rules that explain the dates equally well, the earlier is taken.
_DATES = (31, *range(1, 31))
RULES = (
    *(Rule("date", number) for number in _DATES),
    *(Rule("or before", number) for number in _DATES),
    *(Rule("or after", number) for number in _DATES),
    *(Rule("weekday", number, weekday) for number in (1, 2, 3, -1, 4) for weekday in range(7)),
    *(Rule("business day", number) for number in range(2, 11)),
)


def is_weekend(day: int) -> bool:
    return (day + THURSDAY) % 7 >= 5


def day_in(month: int, rule: Rule, is_off: IsOff) -> int:
    first, length = first_day(month), days_in(month)
    if rule.kind == "weekday":
        days = range(first + (rule.weekday - first - THURSDAY) % 7, first + length, 7)
        return days[rule.number - (rule.number > 0)]
    if rule.kind == "business day":
        working = [day for day in range(first, first + length) if not is_off(day)]
        return working[: rule.number][-1] if working else first
    day = first + min(rule.number, length) - 1
    way = {"date": 0, "or before": -1, "or after": 1}[rule.kind]
    moved = (day + way * count for count in range(LONGEST_BREAK if way else 0))
    return next((each for each in moved if not is_off(each)), day)


def keeps_one_date(dates: Collection[int]) -> bool:
    """Whether all are on one day of the month, or all at its end. It is quick, unlike a pattern."""
    return any(len({month_and_day(day + shift)[1] for day in dates}) == 1 for shift in (0, 1))


def rules_of(dates: Collection[int], count: int, is_off: IsOff) -> list[Rule]:
    """The `count` rules that explain most of the dates."""
    months = {month_and_day(day)[0] + side for day in dates for side in (-1, 0, 1)}
    days = {rule: {day_in(month, rule, is_off) for month in months} for rule in RULES}
    left = set(dates)
    found: list[Rule] = []
    while left and len(found) < count:
        found.append(max(RULES, key=lambda rule: len(days[rule] & left)))
        left -= days[found[-1]]
    return found


def nearest_day(day: float, rules: Sequence[Rule], is_off: IsOff) -> int:
    month = month_and_day(int(day))[0]
    days = (day_in(month + side, rule, is_off) for side in (-1, 0, 1) for rule in rules)
    return min(days, key=lambda each: abs(each - day))


class Pattern(NamedTuple):
    rules: list[Rule]
    is_off: IsOff
    share: float  # of the dates, that it explains

    def nearest(self, day: float) -> int:
        return nearest_day(day, self.rules, self.is_off)


def pattern_of(dates: Collection[int], count: int, calendars: Sequence[IsOff]) -> Pattern:
    """By the best of these ideas of a day off."""
    patterns = []
    for is_off in calendars:
        rules = rules_of(dates, count, is_off)
        hits = sum(nearest_day(day, rules, is_off) == day for day in dates)
        patterns.append(Pattern(rules, is_off, hits / len(dates)))
    return max(patterns, key=lambda pattern: pattern.share)
