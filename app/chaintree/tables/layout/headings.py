"""Headings that are times, as in a table with a column for each month."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

from chaintree.learn.features.dates import parse_clock, parse_moment
from chaintree.learn.features.periods import period_in, period_number
from chaintree.tables.cells import Cell, text_of
from chaintree.tables.notations import moment_from_number
from chaintree.tables.numbers import parse_number

_FEWEST = 3
_FOOTNOTE = re.compile(r" ?(?:\*+|\[.*\]|\(.{1,4}\)| [a-z]|[pre])$")
_FRACTION = re.compile(r"-?\d+[.,]\d+")  # only a row has one
_GAPS = (1, 2, 5, 7, 10, 31)  # between years, or between days
_LIKELY_DAYS = range(30_000, 55_000)  # a spreadsheet's numbers for 1982 to 2050


class Across(NamedTuple):
    name: str  # for the column that the headings become
    cells: dict[int, str]  # by position


def times_across(headings: Sequence[Cell]) -> Across | None:
    """The headings that are all dates, or years, months, quarters or hours, if enough are."""
    texts = [text_of(cell) for cell in headings]
    if any(map(_FRACTION.fullmatch, texts)):
        return None
    for name, read in _READERS:
        cells = {at: time for at, text in enumerate(texts) if text and (time := read(text))}
        times = list(cells.values())
        is_bare = read in (year_in, _spreadsheet_day)
        if len(set(times)) == len(times) >= _FEWEST and (not is_bare or _are_in_steps(times)):
            # In a row of a long table, dates are fewer than the other values.
            others = [text for at, text in enumerate(texts) if at not in cells]
            if name == "date" and all(map(period_in, times)):  # years may stand among quarters
                cells |= {at: year for at, text in enumerate(texts) if (year := year_in(text))}
                others = [text for text in others if not year_in(text)]
            if not any(map(parse_number, others)):
                return Across(name, cells)
    return None


def _date(text: str) -> str | None:
    if text.isdecimal() and len(text) in (6, 8):
        is_date = moment_from_number(float(text), "YYYYMMDD" if len(text) == 8 else "YYYYMM")
        return text if is_date else None
    return text if any(parse_moment(text)) else None


def year_in(text: str) -> str | None:
    """Also X1990 and Y1990, as R and the FAO write them, and the World Bank's 1990 [YR1990]."""
    digits = _FOOTNOTE.sub("", text).lstrip("XYF")
    is_year = len(digits) == 4 and digits.isdecimal() and moment_from_number(float(digits), "years")
    return digits if is_year else None


def _spreadsheet_day(text: str) -> str | None:
    return text if len(text) == 5 and text.isdecimal() and int(text) in _LIKELY_DAYS else None


def _are_in_steps(texts: list[str]) -> bool:
    """A row of values may lie near 2,000 too, but not in even steps."""
    gaps = [int(later) - int(earlier) for earlier, later in pairwise(texts)]
    usual = max(gaps, key=gaps.count)
    is_ordered = all(gap * usual > 0 for gap in gaps)
    return is_ordered and abs(usual) in _GAPS and 2 * gaps.count(usual) > len(gaps)


def _named_period(unit: str) -> Callable[[str], str | None]:
    return lambda text: text if not text.isdigit() and period_number(text, unit) else None


def _hour(text: str) -> str | None:
    return text if ":" in text and parse_clock(text) else None


_READERS = (
    ("date", _date),
    ("year", year_in),
    ("date", _spreadsheet_day),
    ("month", _named_period("month")),
    ("quarter", _named_period("quarter")),
    ("time", _hour),
)
