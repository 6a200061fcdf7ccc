"""Months, quarters, weeks and the like as people write them. Each stands for its first day."""

import re
from collections.abc import Collection
from datetime import datetime, timedelta
from typing import Literal, NamedTuple, get_args

# The day on which numbered weeks start. Week 1 is the first with four days in the year, as in
# ISO 8601 and in epidemiology; or, as in spreadsheets, it is the Sunday's week that has 1 January.
Weeks = Literal[
    "monday", "sunday", "saturday", "friday", "thursday", "wednesday", "tuesday", "1 january"
]

# English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
MONTHS = {
    spelling: month
    for month, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for spelling in (name, name[:4], name[:3])
    if spelling != "jui"  # juin or juillet
}
# A year of two digits: figures reach back to the 1940s, and seldom far ahead.
_FIRST_SHORT_YEAR = 1940
# The letters of each unit, in the same languages.
_UNITS = {
    "half": "h|s|half|sem|semester",
    "quarter": "q|t|k|qtr|quarter|quartal|trim|trimestre|kwartaal|kvartal",
    "month": "m|mm|month",
    "week": "w|wk|week|kw|cw|semana|semaine",
}
_MONTHS_IN = {"year": 12, "half": 6, "quarter": 3, "month": 1}
_UNIT = {letters: unit for unit, spellings in _UNITS.items() for letters in spellings.split("|")}
_GAP = r"[-/_:.,' ]{0,3}"
_YEAR = r"(?:[fc]y ?)?(?P<year>[12]\d{3}|\d\d)"
_LONG_YEAR = r"(?:[fc]y ?)?(?P<year>[12]\d{3})"
_LETTERS = rf"(?P<unit>{'|'.join(_UNIT)})"
_NUMBER = r"(?P<number>\d\d?)"
_NTH = rf"{_NUMBER}(?:st|nd|rd|th|er|e|º|\.)? ?{_LETTERS}"
_NAME = r"(?P<name>[^\W\d_]{3,10})"
_PERIODS = [
    re.compile(pattern)
    for pattern in (
        rf"{_LONG_YEAR}{_GAP}{_LETTERS}{_GAP}{_NUMBER}",  # 2010 Q1, 2015-W07, 2015M01
        rf"{_LETTERS}{_GAP}{_NUMBER}[-/_:.,' ]{{1,3}}{_LONG_YEAR}",  # Q1 2010, week 7, 2015
        rf"{_NTH}{_GAP}{_LONG_YEAR}",  # 1st quarter 2010
        rf"{_LONG_YEAR} {_NTH}",
        # With a short year, only Q is safe: 10T1 and S2-10 are likelier codes.
        rf"{_YEAR}{_GAP}(?P<unit>q){_NUMBER}",
        rf"(?P<unit>q)(?P<number>\d){_GAP}{_YEAR}",
        rf"(?P<number>\d)(?P<unit>q){_GAP}{_YEAR}",
        rf"{_NAME}{_GAP}{_YEAR}",  # Jan-15, January 2015
        rf"{_YEAR}{_GAP}{_NAME}\.?",  # 2015 JAN
        rf"{_LONG_YEAR}(?:[-/_]|年){_NUMBER}月?",  # 2015-01
        rf"{_NUMBER}[-/]{_LONG_YEAR}",  # 01/2015
        r"(?:[fc]y ?|(?=\d{4}年))(?P<year>[12]\d{3})年?",
    )
]
_YEAR_SPAN = re.compile(r"(?:[FC]Y ?)?([12]\d{3}) ?[-/–] ?(?:\d\d)?(\d\d)")
_NAME_AND_NUMBER = re.compile(rf"{_NAME}{_GAP}(\d\d)|(\d\d){_GAP}([^\W\d_]{{3,10}})\.?")
_PARTS = [re.compile(rf"(?:{_LETTERS}{_GAP})?{_NUMBER}"), re.compile(_NTH)]
_PROVISIONAL = re.compile(r" ?(?:\*+|[(\[][a-z]{1,4}[)\]]|\[note \d+\])$")


class Period(NamedTuple):
    year: int
    unit: str = "year"
    number: int = 1


def parse_period(text: str, weeks: Weeks = "monday") -> datetime | None:
    """
    >>> [f"{parse_period(text):%F}" for text in ("2010 Q2", "Mar-15", "2020-W53", "2019/20")]
    ['2010-04-01', '2015-03-01', '2020-12-28', '2019-01-01']
    """
    period = period_in(text)
    return period_start(*period, weeks) if period else parse_year_span(text)


def period_in(text: str) -> Period | None:
    """
    >>> period_in("2024 2e kwartaal*")
    Period(year=2024, unit='quarter', number=2)
    """
    lower = _PROVISIONAL.sub("", text.lower())
    for pattern in _PERIODS:
        if not (match := pattern.fullmatch(lower)):
            continue
        found = match.groupdict()
        year = full_year(int(found["year"]))
        if len(found) == 1:
            return Period(year)
        number = MONTHS.get(found["name"], 0) if "name" in found else int(found["number"])
        period = Period(year, _UNIT[found.get("unit", "m")], number)
        if period_start(*period):
            return period
    return None


def full_year(year: int) -> int:
    return year if year >= 100 else _FIRST_SHORT_YEAR + (year - _FIRST_SHORT_YEAR) % 100


def period_start(year: int, unit: str, number: int, weeks: Weeks = "monday") -> datetime | None:
    """The first day of a year's numbered half, quarter, month or week."""
    if unit == "week":
        return _first_week(year, weeks) + timedelta(weeks=number - 1) if 1 <= number <= 53 else None
    month = (number - 1) * _MONTHS_IN[unit] + 1
    return datetime(year, month, 1) if 1 <= month <= 12 else None


def weeks_with(long_years: Collection[int]) -> Weeks:
    """The commonest way to number weeks under which these years have a week 53.

    >>> weeks_with([2020]), weeks_with([2020, 2025]), weeks_with([2021, 2022])
    ('monday', 'sunday', '1 january')
    """
    ways: tuple[Weeks, ...] = get_args(Weeks)
    for weeks in ways:
        lengths = (_first_week(year + 1, weeks) - _first_week(year, weeks) for year in long_years)
        if all(length == timedelta(weeks=53) for length in lengths):
            return weeks
    return "1 january"


def _first_week(year: int, weeks: Weeks) -> datetime:
    within, start = (1, "sunday") if weeks == "1 january" else (4, weeks)
    day = datetime(year, 1, within)
    # `Weeks` lists the days backwards from Monday.
    return day - timedelta((day.weekday() + get_args(Weeks).index(start)) % 7)


def parse_year_span(text: str) -> datetime | None:
    """A fiscal or school year, such as 2019-20, as the first of its two years."""
    match = _YEAR_SPAN.fullmatch(text)
    if match and (int(match[1]) + 1) % 100 == int(match[2]):
        return datetime(int(match[1]), 1, 1)
    return None


def period_number(text: str, unit: str) -> int | None:
    """Which one of a year's periods a cell names that has no year: 3, "Q3", "M03" or "March"."""
    lower = _PROVISIONAL.sub("", text.lower()).rstrip(".")
    if match := _PARTS[0].fullmatch(lower) or _PARTS[1].fullmatch(lower):
        return int(match["number"]) if _UNIT.get(match["unit"], unit) == unit else None
    return MONTHS.get(lower) if unit == "month" else None


def month_and_number(text: str) -> tuple[int, int] | None:
    """The parts of "Jan-15", whose number may be a year or a day."""
    match = _NAME_AND_NUMBER.fullmatch(text.lower())
    month = match and MONTHS.get(match[1] or match[4])
    return (month, int(match[2] or match[3])) if match and month else None


def are_days(pairs: Collection[tuple[int, int]]) -> bool:
    """Whether such months and numbers lie closer together as days than as months of years."""
    if len(pairs) < 2 or not all(1 <= number <= 31 for _, number in pairs):
        return False
    days = [30.5 * month + number for month, number in pairs]
    months = [12 * number + month for month, number in pairs]
    return max(days) - min(days) < max(months) - min(months) or _skips_short_months(pairs)


def _skips_short_months(pairs: Collection[tuple[int, int]]) -> bool:
    return (1, 31) in pairs and (3, 31) in pairs and (2, 31) not in pairs
