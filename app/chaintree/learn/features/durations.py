"""ISO 8601 durations, as the distance between two rows of a series.

>>> parse_duration("PT90M"), parse_duration("P1Y")
(Duration(months=0, seconds=5400.0), Duration(months=12, seconds=0.0))
>>> str(parse_duration("PT90M")), str(parse_duration("P7D")), str(Duration(months=3))
('PT1H30M', 'P1W', 'P3M')
"""

import re
from typing import NamedTuple

MINUTE, HOUR, DAY, WEEK = 60, 3600, 86_400, 604_800
SHORTEST_SECONDS = 0.001
LONGEST_YEARS = 100

_COUNT = r"(\d{1,12}(?:\.\d{1,9}(?=[A-Z]$))?)"  # the last may have a fraction
_DURATION = re.compile(
    rf"P(?:{_COUNT}Y)?(?:{_COUNT}M)?(?:{_COUNT}W)?(?:{_COUNT}D)?"
    rf"(?:T(?=\d)(?:{_COUNT}H)?(?:{_COUNT}M)?(?:{_COUNT}S)?)?",
    re.ASCII,
)


class Duration(NamedTuple):
    """Whole calendar months, or a fixed length. One of the two is 0."""

    months: int = 0
    seconds: float = 0.0

    def __str__(self) -> str:
        if self.months:
            return f"P{self.months}M" if self.months % 12 else f"P{self.months // 12}Y"
        if self == HALF_MONTH:
            return "P0.5M"
        if self.seconds % WEEK == 0:
            return f"P{int(self.seconds // WEEK)}W"
        days, rest = divmod(round(self.seconds * 1000), DAY * 1000)
        hours, rest = divmod(rest, HOUR * 1000)
        minutes, rest = divmod(rest, MINUTE * 1000)
        parts = zip((hours, minutes, rest / 1000), "HMS", strict=True)
        clock = "".join(f"{count:g}{unit}" for count, unit in parts if count)
        return "P" + (f"{days}D" if days else "") + (f"T{clock}" if clock else "")


# Two steps a month, such as the 1st and the 15th: a 24th of the Gregorian year.
HALF_MONTH = Duration(seconds=1_314_873.0)


def parse_duration(text: str) -> Duration:
    """Raises ValueError, with a message for the user."""
    match = _DURATION.fullmatch(text.strip().upper().replace(",", "."))
    if not match or not any(match.groups()):
        raise ValueError("should be an ISO 8601 duration, such as PT15M, PT1H, P1D, P1W or P1M")
    years, months, weeks, days, hours, minutes, seconds = map(float, match.groups("0"))
    months += 12 * years
    seconds += weeks * WEEK + days * DAY + hours * HOUR + minutes * MINUTE
    if (months, seconds) == (0.5, 0):
        return HALF_MONTH
    if months % 1 or (months and seconds):
        raise ValueError("should be whole months and years, or a fixed length, but not both")
    if not months and seconds < SHORTEST_SECONDS:
        raise ValueError("should be a millisecond or more")
    if months > 12 * LONGEST_YEARS or seconds > 366 * DAY * LONGEST_YEARS:
        raise ValueError(f"should be {LONGEST_YEARS} years or less")
    return Duration(int(months), round(seconds, 3))
