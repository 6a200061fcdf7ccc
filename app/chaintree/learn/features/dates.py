"""Dates and times as people write them: the one parser, for files and for rows alike."""

import re
from datetime import UTC, date, datetime, timedelta, timezone
from functools import lru_cache
from typing import Literal, NamedTuple

from chaintree.learn.features.periods import MONTHS, full_year, parse_period

DateOrder = Literal["day-first", "month-first", "year-first"]
ORDERS: tuple[DateOrder, ...] = ("day-first", "month-first", "year-first")
# One name may stand for several zones, so it gives no offset: the hour is taken as written.
_ZONE_NAME = r"(?:(?!GMT|UTC)(?-i:[A-Z]{2,4}T|MES?Z|MSK)|[CEMP][SD]T|[CEW]ES?T)"
_CLOCK = (
    r"(?P<hour>\d{1,3})(?:(?P<mark>[:.h])(?P<minute>\d\d)"
    r"(?:(?P=mark)(?P<second>\d\d(?:[.,]\d+)?))?)?\s*(?P<half>[ap]\.?m\.?)?"
    rf"\s*(?P<bracket>\()?(?:(?P<utc>z|utc|gmt)|{_ZONE_NAME})?"
    r"(?: ?(?P<offset>[-+]\d\d?(?::?\d\d)?))?(?(bracket)\))"
)
# After the time: CEST, (CET/CEST), (Central European Time), [Europe/Berlin] or Europe/Berlin.
_ZONE = rf"\s*(?:{_ZONE_NAME}|UTC|GMT|\([a-z /]{{3,40}}\)|\[[\w/+-]+\]| [a-z]+/[\w/+-]+)"
_WORD = r"[^\W\d_]{3,10}"
_PART = rf"\d{{1,4}}(?:st|nd|rd|th)?|{_WORD}"
_BETWEEN = r"(?:\s+(?:de|of)\s+|[-/.,\s]{1,3})"
_TIME = re.compile(_CLOCK, re.IGNORECASE)
# A time of day seldom has an offset unless it has seconds too, so 10:00-11:00 is a range.
_RANGE_OF_HOURS = re.compile(r"(\d\d?:\d\d) ?[-–] ?\d\d?:\d\d")
_MOMENT = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?"
    rf"(?P<day>(?:{_PART}){_BETWEEN}(?:{_PART}){_BETWEEN}\d{{1,4}}|\d\d?[a-z]{{3}}\d{{4}}"
    rf"|\d{{4}}年\d\d?月\d\d?日)\.?"
    rf"(?:(?:[T_:]|,?\s+(?:at\s+|-\s+)?)(?P<clock>{_CLOCK})"
    rf"(?:{_ZONE})?)?",
    re.IGNORECASE,
)
# 20240131 18:30, and C's Wed Jan 31 18:30:00 2024, as _MOMENT takes them.
_RESPELLINGS = {
    re.compile(r"(\d{4})(\d\d)(\d\d)([ _T]\d\d?:.*)"): r"\1-\2-\3\4",
    re.compile(r"(\D+ \d\d?) (\d\d:\d\d.*) (\d{4})"): r"\1 \3 \2",
}
# What stands between the two ends of a range. ISO 8601 has a slash.
_UNTIL = re.compile(r"\s+(?:-|to|bis|au)\s+|\s*[–—~]\s*|/(?=\d{4}-\d\d-)")
_TOKEN = re.compile(rf"\d+|{_WORD}")
_ISO = re.compile(
    r"(?P<day>\d{4}-(?:\d\d-\d\d|W\d\d-\d|\d{3})|\d{4}W\d{3}|\d{7,8}(?=T))"
    r"(?:(?:T| (?=\d\d:))(?P<clock>\d\d(?::?\d\d){0,2})(?:[.,](?P<fraction>\d+))?"
    r"(?P<offset>Z|[-+]\d\d(?::?\d\d){0,2})?(?:\[[\w/+=!\[\]-]+\])?)?",
    re.ASCII | re.IGNORECASE,
)
ORDINAL_DATE = re.compile(r"(\d{4})-?(\d{3})")
_ENDS_IN_HOURS = re.compile(r" (\d\d?):(\d\d)-(\d\d?):(\d\d)$")
_MINUTES_A_DAY, _LONGEST_RANGE = 24 * 60, 4 * 60
_LONGEST = 96
DATES_REMEMBERED = 20_000  # of a column's: two years of hours, at a few megabytes
_REMEMBERED = 2048  # room for every minute of a day

Readings = tuple[datetime | None, ...]  # one for each of ORDERS
_NO_READINGS: Readings = (None,) * len(ORDERS)


class Clock(NamedTuple):
    since_midnight: timedelta
    zone: timezone | None

    def on(self, day: datetime) -> datetime | None:
        # 24:00 is the next midnight, which the calendar's last day does not have.
        latest = timedelta(days=1, microseconds=-(day.date() == date.max))
        if self.since_midnight > latest:
            return None
        return (day + self.since_midnight).replace(tzinfo=self.zone or day.tzinfo)


def parse_clock(text: str) -> Clock | None:
    """A time of day, or a duration written like one. A range stands for its start.

    >>> str(parse_clock("6:30 PM").since_midnight), str(parse_clock("18.00.00").since_midnight)
    ('18:30:00', '18:00:00')
    """
    if hours := _RANGE_OF_HOURS.fullmatch(text):
        text = hours[1]
    return _parse_clock(text) if _TIME.fullmatch(text) else None


@lru_cache(maxsize=_REMEMBERED)
def _parse_clock(text: str) -> Clock | None:
    match = _TIME.fullmatch(text)
    if not match or not (match["minute"] or match["half"]):
        return None
    hour, minute = int(match["hour"]), int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if minute >= 60 or second >= 61 or (match["half"] and hour > 12):
        return None
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"][0] in "pP")
    zone = UTC if match["utc"] else None
    if offset := match["offset"]:
        hours, minutes = divmod(int(offset[1:].replace(":", "")), 100 if len(offset) > 3 else 1)
        shift = timedelta(hours=hours, minutes=minutes)
        if shift >= timedelta(days=1):
            return None
        zone = timezone(-shift if offset[0] == "-" else shift)
    return Clock(timedelta(hours=hour, minutes=minute, seconds=second), zone)


def parse_moment(text: str) -> Readings:
    """What the text means under each of ORDERS. Where it shows its own order, all agree.

    A period or a range stands for its start.

    >>> [str(moment) for moment in parse_moment("01/02/2024 6:30")]
    ['2024-02-01 06:30:00', '2024-01-02 06:30:00', 'None']
    """
    if len(text) > _LONGEST:
        return _NO_READINGS
    if any(readings := _parse_single(text)):
        return readings
    for until in _UNTIL.finditer(text):
        start, end = text[: until.start()], text[until.end() :]
        if any(readings := _parse_single(start)) and (any(_parse_single(end)) or parse_clock(end)):
            return readings
    return _NO_READINGS


def without_end_time(text: str) -> str | None:
    """The start of "2024-01-31 10:00-11:00", if that can be a range and not only an offset."""
    match = _ENDS_IN_HOURS.search(text)
    if not match:
        return None
    start, end = (60 * int(match[at]) + int(match[at + 1]) for at in (1, 3))
    return text[: match.end(2)] if 0 < (end - start) % _MINUTES_A_DAY <= _LONGEST_RANGE else None


def parse_iso(text: str) -> datetime | None:
    """A day as ISO 8601 has it, by its month, week or number, with any time of day.

    >>> str(parse_iso("2025-032T08:30.5")), str(parse_iso("2025-W05-6T08,25Z"))
    ('2025-02-01 08:30:30', '2025-02-01 08:15:00+00:00')
    """
    if not (match := _ISO.fullmatch(text.upper())):
        return None
    day, clock, fraction, offset = match.groups("")
    try:
        if ordinal := ORDINAL_DATE.fullmatch(day):
            found = date(int(ordinal[1]), 1, 1) + timedelta(int(ordinal[2]) - 1)
            if found.year != int(ordinal[1]):
                return None
            day = found.isoformat()
        # A fraction is of the last unit written. Python takes any for a fraction of a second.
        unit = {2: 3600, 4: 60}.get(len(clock.replace(":", "")))
        if fraction and not unit:
            clock += f".{fraction}"
        moment = datetime.fromisoformat(f"{day}T{clock}{offset}" if clock else day)
        return moment + timedelta(seconds=unit * float(f"0.{fraction}")) if unit else moment
    except (ValueError, OverflowError):
        return None


def _parse_single(text: str) -> Readings:
    if moment := parse_iso(text):
        return (moment,) * len(ORDERS)
    match = _MOMENT.fullmatch(text) or _MOMENT.fullmatch(_respelled(text))
    if not match:
        return (parse_period(text),) * len(ORDERS)
    days = _parse_day(match["day"])
    if not match["clock"]:
        return days if any(days) else (parse_period(text),) * len(ORDERS)
    clock = parse_clock(match["clock"] + ":00" * match["clock"].isdigit())
    return tuple(day and clock and clock.on(day) for day in days)


def _respelled(text: str) -> str:
    for spelling, usual in _RESPELLINGS.items():
        if match := spelling.fullmatch(text):
            return match.expand(usual)
    return ""


@lru_cache(maxsize=_REMEMBERED)
def _parse_day(text: str) -> Readings:
    parts = _TOKEN.findall(text.lower())
    if len(parts) != 3:
        return _NO_READINGS
    first, second, third = parts
    if not first.isdigit():
        day = _day(third, first, second)
    elif len(first) == 4:
        day = _day(first, second, third)
    elif not second.isdigit():
        day = _day(third, second, first)
    else:
        return _day(third, second, first), _day(third, first, second), _day(first, second, third)
    return (day,) * len(ORDERS)


def _day(year: str, month: str, day: str) -> datetime | None:
    if len(year) not in (2, 4) or len(day) > 2 or (month.isdigit() and len(month) > 2):
        return None
    try:
        whole_year = full_year(int(year)) if len(year) == 2 else int(year)
        return datetime(whole_year, MONTHS.get(month) or int(month), int(day))
    except ValueError:
        return None
