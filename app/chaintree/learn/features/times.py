"""Datetimes in the spellings that can mean only one thing.

>>> read_time("1970-01-02T01:00:00+01:00"), read_time("1970/01/02 01:00"), read_time(86_400_000.0)
((90000.0, 3600.0), (90000.0, None), (86400000.0, 0.0))
>>> read_time("Jan 6, 2025 8:00 PM UTC") == read_time(1_736_193_600_000.0)
True
>>> read_time("01/06/2025") is None  # January or June?
True
"""

import re
from datetime import date, datetime
from functools import lru_cache

from chaintree.learn.features.dates import parse_iso, parse_moment
from chaintree.learn.features.durations import DAY, HOUR, MINUTE
from chaintree.learn.features.periods import MONTHS

# What the local clock showed, in seconds since 1970; and the seconds that it was ahead of UTC, if
# the value says. The instant is the first less the second.
Moment = tuple[float, float | None]

HOW_TO_WRITE_TIMES = "write it as ISO 8601, such as 2025-01-31 or 2025-01-31T08:00:00Z"
EPOCH_ORDINAL = date(1970, 1, 1).toordinal()
_FIRST_SECOND = (date.min.toordinal() - EPOCH_ORDINAL) * DAY
_END_SECOND = (date.max.toordinal() + 1 - EPOCH_ORDINAL) * DAY
# As seconds, this would be the year 5138. As milliseconds, it is 1973.
_LEAST_MILLISECONDS = 1e11

_NAMED_MONTH = rf"(?:{'|'.join(MONTHS)})\.?"
# Outside ISO 8601's full dates, only a likely year makes a date: 4711-03 is a code.
_YEAR = r"(?:1[6-9]|2[0-2])\d\d"
# Undeclared, FY2015, 2015/3 and 2025-032 may be codes too. These shapes hardly are.
_PLAINLY_A_TIME = re.compile(
    rf"\d{{4}}-\d\d-\d\d|{_YEAR}[-/.]\d\d?[-/.]\d|{_YEAR}(?:[-/M](?:0\d|1[0-2])|[- ]?Q\d|-?W\d\d)$"
    rf"|(?:[A-Z]{{3,9}},? +)?(?:\d\d?[A-Z]{{0,2}}[-/ ])?{_NAMED_MONTH}"
    rf"(?: \d\d?[A-Z]{{0,2}},?)?[-/ ]{_YEAR}",
    re.IGNORECASE,
)
_ISO_DATE = re.compile(r"\d{4}-(\d\d-\d\d|W\d\d-\d)($|[Tt ]\d)|\d{8}T\d", re.ASCII)
_USUAL_ISO = re.compile(
    r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,6})?(?:Z|[-+]\d\d:\d\d)?)(?:\[[\w/+-]{1,48}\])?",
    re.ASCII,
)
_PLAIN_NUMBER = re.compile(r"-?\d+(\.\d*)?([eE]\+?\d\d?)?", re.ASCII)
_DATE_LIKE = re.compile(
    r"(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3\d{4}|\d\d?/\d\d?/\d\d"
    rf"|\d\d?[-/ ]{_NAMED_MONTH}[-/ ]\d\d(\d\d)?)($|[T ,_])",
    re.ASCII | re.IGNORECASE,
)


def read_time(value: float | str | bool | None, years: bool = False) -> Moment | None:
    """A value that is declared to be a datetime. None if it cannot be read.

    A number is a Unix time in seconds, or in a smaller unit by its size, unless it spells a date
    as 20250131 does. With `years`, a whole number up to 9999 is a year.
    """
    if isinstance(value, str):
        return _declared_text(value)
    if value is None or isinstance(value, bool):
        return None
    if years and value % 1 == 0 and 1 <= value <= date.max.year:
        return moment_of(datetime(int(value), 1, 1))
    return _from_number(value)


def recognise_time(text: str) -> Moment | None:
    """Text that is a datetime on its face, with nothing declared."""
    return _from_text(text) if _PLAINLY_A_TIME.match(text) or _ISO_DATE.match(text) else None


def recognise_iso_time(text: str) -> Moment | None:
    return _from_iso(text) if _ISO_DATE.match(text) else None


@lru_cache(maxsize=8192)
def looks_like_date(text: str) -> bool:
    return _DATE_LIKE.match(text) is not None


@lru_cache(maxsize=8192)
def _declared_text(text: str) -> Moment | None:
    text = text.strip()
    if not _PLAIN_NUMBER.fullmatch(text):
        return _from_text(text) or _from_iso(text)
    if text.isdigit() and len(text) == len("2025"):
        return _from_iso(f"{text}-01-01")
    is_date = len(text) == len("20250131") and text.isdigit()
    return (is_date and _from_iso(text)) or _from_number(float(text))


def _from_text(text: str) -> Moment | None:
    """Only where the text shows the order of its day and month, as no other row can be asked."""
    if usual := _USUAL_ISO.fullmatch(text):  # nearly every row, so it goes the short way
        try:
            return moment_of(datetime.fromisoformat(usual[1]))
        except ValueError:
            pass
    first, *others = parse_moment(text)
    return moment_of(first) if first and all(other == first for other in others) else None


def _from_number(number: float) -> Moment | None:
    if number % 1 == 0 and (19e6 < number < 22e6 or 19e12 < number < 22e12):
        digits = str(int(number))
        if moment := _from_iso(f"{digits[:8]}T{digits[8:] or '00'}"):
            return moment
    for unit in (1.0, 1e3, 1e6, 1e9):
        if abs(number) < _LEAST_MILLISECONDS * unit:
            seconds = number / unit
            return (seconds, 0.0) if seconds >= _FIRST_SECOND else None
    return None


def _from_iso(text: str) -> Moment | None:
    try:
        return moment_of(parse_iso(text) or datetime.fromisoformat(text.upper()))
    except ValueError:
        return None


def moment_of(when: datetime) -> Moment:
    days, offset = when.toordinal() - EPOCH_ORDINAL, when.utcoffset()
    seconds = days * DAY + when.hour * HOUR + when.minute * MINUTE + when.second
    # The last microseconds of the year 9999 would round up into a year that does not exist.
    clock = min(seconds + when.microsecond / 1e6, _END_SECOND - 0.001)
    return clock, None if offset is None else offset.total_seconds()
