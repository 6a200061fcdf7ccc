"""What all the cells of a column show about it, gathered in a fixed amount of memory."""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import time, timedelta
from functools import partial
from itertools import filterfalse, islice
from typing import Generic, NamedTuple, TypeVar

from chaintree.learn.features.dates import (
    DATES_REMEMBERED,
    ORDERS,
    ORDINAL_DATE,
    DateOrder,
    parse_clock,
    parse_moment,
    without_end_time,
)
from chaintree.learn.features.periods import are_days, month_and_number, parse_year_span, period_in
from chaintree.tables.cells import INEXACT, UNCALCULATED, Cell, holds_no_value, text_of
from chaintree.tables.notations import NOTATIONS
from chaintree.tables.numbers import DECIMALS, MARKS, parse_number
from chaintree.tables.options import Decimal
from chaintree.tables.parts import unit_named_by

Way = TypeVar("Way", Decimal, DateOrder)

# More distinct values than this are simply "many".
FEW = 20
# Cells that go against the rest are taken for slips if they are no more than this share.
SLIPS = 0.05
# What instruments and old programs write when they have no value.
MISSING_CODES = frozenset({-99, -99.9, -200, -999, -999.9, -9999, -99999, 999, 999.9, 9999, 99999})
_DECIMAL_FRACTION = re.compile(r"\d+\.\d+")  # 08.30 is likelier a number than a time
_CODE = re.compile(r"0[0-9]{2,}")  # 02134; but 07 is an hour or a month

_LONG_WHOLE = re.compile(r"^ *-?[0-9]{16,} *$", re.MULTILINE)
_MANY_PARTS = re.compile(r"\d\D+\d+\D+\d")  # more than a period has
_LETTERS_AND_DIGITS = re.compile(r"[A-Z]{1,4}[-_]?[0-9]+[A-Z]{0,2}|[0-9]+[-_]?[A-Z]{1,2}")
_CELLS_TRIED = 2000  # before a column is known to hold no names of months or quarters
_LONGEST_PERIOD = len("September, '15")

# Plain numbers are counted in bulk, which is several times faster than parsing each.
_PLAIN = {
    way: re.compile(rf" *-?(?:0|[1-9][0-9]{{0,30}})(?:[{mark}][0-9]+)? *").fullmatch
    for way, mark in MARKS.items()
}
_LIKE_THOUSANDS = re.compile(r"^ *-?[1-9][0-9]{0,2}[.,][0-9]{3} *$", re.MULTILINE)


class Example(NamedTuple):
    line: int
    text: str


class _DateVote(NamedTuple):
    orders: tuple[DateOrder, ...]  # that can read it
    differ: bool
    spans_years: bool
    is_range: bool


class Votes(Generic[Way]):
    """How many cells each way of writing can explain."""

    def __init__(self) -> None:
        self.cells: Counter[tuple[Way, ...]] = Counter()  # by all the ways that explain them
        self.examples: dict[tuple[Way, ...], Example] = {}
        self.doubts = 0  # cells that two ways read differently
        self.doubt: Example | None = None

    def add(
        self, ways: tuple[Way, ...], count: int, differ: bool, example: Callable[[], Example]
    ) -> None:
        if not count:
            return
        self.cells[ways] += count
        if ways not in self.examples:
            self.examples[ways] = example()
        if differ:
            self.doubts += count
            self.doubt = self.doubt or example()

    def explained(self, by: Way, but_not: Way | None = None) -> int:
        return sum(n for ways, n in self.cells.items() if by in ways and but_not not in ways)

    def example(self, by: Way, but_not: Way) -> Example:
        return min(e for ways, e in self.examples.items() if by in ways and but_not not in ways)


class Evidence:
    def __init__(self, missing: frozenset[str]) -> None:
        self._missing = missing
        self.filled = 0  # cells that hold a value
        self.numbers: Votes[Decimal] = Votes()
        self.dates: Votes[DateOrder] = Votes()
        self.clocks = 0
        self.durations = 0  # clocks that run past a day
        self.booleans = 0
        self.codes = 0
        self.mixed_codes = 0  # such as 85123A and C536379
        self.long_wholes = 0
        self.bounds = 0  # such as <1
        self.uncalculated = 0
        self.with_units = 0
        self.spaced_units = 0
        self.units = Counter[str]()  # the first few
        self.has_multipliers = False  # settled once all the cells are seen
        self.has_flags = False  # likewise
        self.has_fractions = False
        self.has_time_of_day = False
        self.short_year: Example | None = None  # a date whose year could be at either end
        self.year_spans = 0  # dates that can be read as 2010-11, the fiscal year
        self.ranges = 0  # dates whose offset can be read as the end of a range
        self.ordinal_dates = 0  # different ones, such as 2025-032
        self.periods = Counter[str]()  # the different dates that are months and so on, by unit
        self.parts = Counter[str]()  # cells that name a month or a quarter with no year, by unit
        self.long_years: set[int] = set()  # those that have a week 53
        self.date_endings: set[str] = set()  # the first few
        self.years: set[int] = set()  # the first few
        self.month_starts = set(ORDERS[:2])  # the orders in which every date is a month's first
        self._dates_seen: dict[str, _DateVote] = {}
        self._months_and_numbers: set[tuple[int, int]] = set()
        self._misfits = dict.fromkeys(NOTATIONS, 0)  # of the notations that may yet be the column's
        self.missing_codes = Counter[float]()
        self.low, self.high = math.inf, -math.inf  # of the numbers, leaving out MISSING_CODES
        self.total = 0.0
        self.some_numbers: set[float] = set()
        self.some_words: dict[str, None] = {}  # in order of appearance

    @property
    def has_codes(self) -> bool:
        """Whether leading zeros show that these digits are names, like postal codes."""
        return self.codes > 0 and not self.has_fractions

    @property
    def lacks_years(self) -> bool:
        """Whether cells like Jan-15 are days with no year, and not months."""
        return are_days(self._months_and_numbers)

    @property
    def notation(self) -> str | None:
        """The way of writing dates that nearly all the numbers fit, if there is one."""
        best = min(self._misfits, key=self._misfits.__getitem__, default=None)
        return best if self.fits(best) else None

    def fits(self, notation: str | None) -> bool:
        numbers = self.numbers.cells.total() - self.missing_codes.total()
        return self._misfits.get(notation or "", math.inf) < SLIPS * numbers and not self.with_units

    def add(self, cells: Sequence[Cell], lines: Sequence[int]) -> None:
        def example(cell: Cell) -> Example:
            return Example(lines[cells.index(cell)], text_of(cell))

        kept = [cell for cell in cells if cell not in self._missing] if self._missing else cells
        texts = [cell for cell in kept if isinstance(cell, str)]
        if len(texts) < len(kept):
            stored = [cell for cell in kept if not isinstance(cell, str)]
            self.filled += len(stored)
            self.numbers.add(DECIMALS, len(stored), False, lambda: example(stored[0]))
            self._measure(list(map(float, stored)))
        for way, is_plain in _PLAIN.items():
            if plain := list(filter(is_plain, texts)):
                self._add_plain(plain, way, example)
                texts = list(filterfalse(is_plain, texts)) if len(plain) < len(texts) else []
        counts = Counter(texts)
        self.uncalculated += counts[UNCALCULATED]
        self._add_dates_seen_before(counts)
        for cell, count in counts.items():
            text = text_of(cell)
            if not holds_no_value(text) and text not in self._missing:
                self.filled += count
                self._add_text(text, count, partial(example, cell))

    def _add_dates_seen_before(self, counts: Counter[str]) -> None:
        """Takes them out of `counts`. In a file sorted by series, each comes again and again."""
        alike = Counter[_DateVote]()
        for text in counts.keys() & self._dates_seen.keys():
            alike[self._dates_seen[text]] += counts.pop(text)
        for vote, count in alike.items():
            self.filled += count
            self.dates.add(vote.orders, count, vote.differ, partial(Example, 0, ""))
            self.year_spans += count * vote.spans_years
            self.ranges += count * vote.is_range

    def _add_plain(self, cells: list[str], way: Decimal, example: Callable[[str], Example]) -> None:
        mark, text = MARKS[way], "\n".join(cells)
        doubts = _LIKE_THOUSANDS.findall(text)
        marked = text.count(mark)
        telling = (cell for cell in cells if mark in cell and not _LIKE_THOUSANDS.match(cell))
        self.numbers.add((way,), marked - len(doubts), False, lambda: example(next(telling)))
        self.numbers.add(DECIMALS, len(doubts), True, lambda: example(doubts[0]))
        self.numbers.add(DECIMALS, len(cells) - marked, False, lambda: example(cells[0]))
        self.filled += len(cells)
        self.long_wholes += sum(abs(int(cell)) >= INEXACT for cell in _LONG_WHOLE.findall(text))
        self._measure(list(map(float, text.replace(",", ".").split())))

    def _add_text(self, text: str, count: int, example: Callable[[], Example]) -> None:
        is_date = self._add_date(text, count, example)
        if is_date and len(text) > len("10.11.12"):  # which may be a time as well
            return
        clock = None if _DECIMAL_FRACTION.fullmatch(text) else parse_clock(text)
        is_possible = self.filled - count <= 2 * self.parts.total() + _CELLS_TRIED
        if is_possible and (unit := unit_named_by(text)):
            self.parts[unit] += count
        if clock:
            self.clocks += count
            self.durations += count * (clock.since_midnight > timedelta(days=1))
        if _LETTERS_AND_DIGITS.fullmatch(text):
            self.mixed_codes += count
        if is_date or clock or self._add_number(text, count, example):
            return
        if text.lower() in ("true", "false"):
            self.booleans += count
        if len(self.some_words) <= FEW:
            self.some_words[text] = None

    def _add_date(self, text: str, count: int, example: Callable[[], Example]) -> bool:
        readings = parse_moment(text)
        if not any(readings) and (start := without_end_time(text)):  # 23:00-24:00 is no offset
            readings = parse_moment(start)
        day_first, month_first, year_first = readings
        moment = day_first or month_first or year_first
        if moment is None:
            return False
        orders = tuple(order for order, reading in zip(ORDERS, readings, strict=True) if reading)
        differ = bool(day_first and month_first and day_first != month_first)
        self.dates.add(orders, count, differ, example)
        self.has_time_of_day = self.has_time_of_day or moment.time() != time()
        if year_first and year_first != moment and not self.short_year:
            self.short_year = example()
        if not (day_first and day_first.day == 1):
            self.month_starts.discard("day-first")
        if not (month_first and month_first.day == 1):
            self.month_starts.discard("month-first")
        if len(self.date_endings) <= FEW:
            self.date_endings.add(text[-5:])
        if len(self.years) <= FEW:
            self.years.add(moment.year)
        is_short = len(text) <= _LONGEST_PERIOD
        if is_short and (pair := month_and_number(text)):
            self._months_and_numbers.add(pair)
        self.ordinal_dates += bool(ORDINAL_DATE.fullmatch(text))
        if not _MANY_PARTS.search(text) and (period := period_in(text)):
            self.periods[period.unit] += 1
            if period[1:] == ("week", 53):
                self.long_years.add(period.year)
        spans_years = is_short and bool(parse_year_span(text))
        vote = _DateVote(orders, differ, spans_years, not is_short and bool(without_end_time(text)))
        self.year_spans += count * vote.spans_years
        self.ranges += count * vote.is_range
        if len(self._dates_seen) < DATES_REMEMBERED:
            self._dates_seen[text] = vote
        return True

    def _add_number(self, text: str, count: int, example: Callable[[], Example]) -> bool:
        readings = parse_number(text)
        if not readings:
            return False
        number = next(iter(readings.values()))
        self.numbers.add(tuple(readings), count, len(set(readings.values())) > 1, example)
        self._measure([number.value] * count)
        self.bounds += count * number.is_bound
        self.with_units += count * bool(number.unit)
        self.spaced_units += count * bool(number.unit and text.endswith(f" {number.unit}"))
        if number.unit and (number.unit in self.units or len(self.units) <= FEW):
            self.units[number.unit] += count
        if _CODE.fullmatch(text):
            self.codes += count
        return True

    def _measure(self, values: list[float]) -> None:
        self.total += sum(values)
        if not MISSING_CODES.isdisjoint(values):
            self.missing_codes.update(filter(MISSING_CODES.__contains__, values))
            values = list(filterfalse(MISSING_CODES.__contains__, values))
        self.has_fractions = self.has_fractions or not all(map(float.is_integer, values))
        self.low, self.high = min([self.low, *values]), max([self.high, *values])
        if len(self.some_numbers) <= FEW:
            self.some_numbers.update(values)
        if self._misfits:
            self._try_notations(Counter(values))
        if "YYYYWW" in self._misfits:
            weeks = filter(NOTATIONS["YYYYWW"], (value for value in values if value % 100 == 53))
            self.long_years.update(int(week // 100) for week in weeks)

    def _try_notations(self, values: Counter[float]) -> None:
        for name in list(self._misfits):
            misfits = islice(filterfalse(NOTATIONS[name], values), FEW + 1)
            self._misfits[name] += sum(values[value] for value in misfits)
            if self._misfits[name] > FEW:
                del self._misfits[name]
