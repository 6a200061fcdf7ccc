"""A column whose way of writing is settled, and which turns its cells into values."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Literal

from chaintree.learn.features.dates import (
    ORDERS,
    DateOrder,
    parse_clock,
    parse_moment,
    without_end_time,
)
from chaintree.learn.features.periods import Weeks, parse_period, parse_year_span
from chaintree.learn.limits import Limits
from chaintree.learn.observation import Value
from chaintree.tables.cells import UNKNOWN, Cell, holds_no_value, text_of
from chaintree.tables.notations import moment_from_number
from chaintree.tables.numbers import MARKS, is_flag, multiplied, parse_number
from chaintree.tables.options import Decimal

Kind = Literal["number", "clock", "datetime", "boolean", "category", "empty", "ignore"]
Role = Literal["feature", "target", "reference", "weight", "time of day", "unused"]

ANSWERS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_PLAIN = {
    way: re.compile(rf" *-?[0-9]{{1,30}}(?:[{mark}][0-9]+)? *").fullmatch
    for way, mark in MARKS.items()
}


class Corrupt(Exception):
    """The cell is not written as the rest of its column is."""


class Missing:
    """The values that a user has declared to mean "unknown". -200 covers -200.0 too."""

    def __init__(self, texts: tuple[str, ...] = ()) -> None:
        self.texts = frozenset(map(text_of, texts))
        readings = filter(None, map(parse_number, self.texts))
        self.numbers = frozenset(next(iter(ways.values())).value for ways in readings)


@dataclass(eq=False)
class Column:
    index: int
    name: str
    kind: Kind
    role: Role = "feature"
    missing: Missing = field(default_factory=Missing)
    decimal: Decimal = "point"
    unit: str = ""
    order: DateOrder | None = None  # None where the dates show it themselves
    has_multipliers: bool = False
    has_flags: bool = False  # letters after a number, which give its status
    part: str | None = None  # of a time, such as "year", if it may hold one
    weeks: Weeks = "monday"
    dates_are_numbers: bool = False
    notation: str | None = None  # how the numbers are written, if they are dates or could be
    spans: Literal["years", "hours"] | None = None  # where one cell alone would be read otherwise
    must_be_declared: bool = False  # a model would give these values another type by itself
    remark: str = ""
    time_of_day: "Column | None" = None
    filled: int = 0  # cells that hold something
    some_numbers: frozenset[float] = frozenset()  # all of them, if they are few
    low: float = math.inf
    high: float = -math.inf
    is_whole: bool = False  # whether its numbers have no fractions
    has_time_of_day: bool = False
    counts_rows: bool = False
    # Counted as the rows are read.
    unknown: int = 0
    corrupt: int = 0

    def reader(self) -> Callable[[Cell], Value]:
        """A function from a cell to its value, or to None if it has none. It raises `Corrupt`."""
        match self.kind:
            case "number":
                return self._number
            case "category":
                return self._category
            case "datetime":
                return lambda cell: self._unless_missing(cell, self._datetime)
            case "clock":
                return lambda cell: self._unless_missing(cell, _hours)
            case "boolean":
                return lambda cell: self._unless_missing(cell, _boolean)
        return lambda _cell: None

    def read_if_plain(self, cells: Sequence[Cell]) -> list[Value] | None:
        """The values in bulk, which is much faster, if all the cells are plain numbers."""
        if self.kind != "number":
            return None
        texts = list(map(str, cells))
        if not all(map(_PLAIN[self.decimal], set(texts))):
            return None
        values = list(map(float, " ".join(texts).replace(",", ".").split()))
        return list(values) if self.missing.numbers.isdisjoint(values) else None

    def joined(self, day: Value, time_of_day: Cell) -> Value:
        """This column's date at the time that another column gives. It raises `Corrupt`."""
        if day is None:
            return None

        def at(text: str) -> str:
            clock = parse_clock(text)
            return _iso(clock and clock.on(datetime.fromisoformat(str(day))))

        return self._unless_missing(time_of_day, at)

    def describe(self) -> str:
        """How it is read, in a few words."""
        words = [{"clock": "time, in hours", "ignore": "left out"}.get(self.kind, self.kind)]
        if self.role == "time of day":
            words = ["time of day"]
        if self.kind == "number":
            words += ["decimal comma"] * (self.decimal == "comma")
            words += [f"in {self.unit}"] * bool(self.unit)
            words += ["K and M multiply"] * self.has_multipliers
        if self.dates_are_numbers and self.notation:
            words.append(self.notation)
        if self.order:
            words.append(self.order.replace("-", " "))
        return ", ".join(words + [self.remark] * bool(self.remark))

    def _unless_missing(self, cell: Cell, read: Callable[[str], Value]) -> Value:
        text = text_of(cell)
        return None if holds_no_value(text) or text in self.missing.texts else read(text)

    def _number(self, cell: Cell) -> Value:
        value: Value
        if not isinstance(cell, str):
            value = float(cell)
        elif _PLAIN[self.decimal](cell):
            value = float(cell.replace(",", "."))
        else:
            value = self._unless_missing(cell, self._written_number)
        return None if value in self.missing.numbers else value

    def _written_number(self, text: str) -> float:
        number = parse_number(text).get(self.decimal)
        if number and self.has_multipliers:
            number = multiplied(number)
        if number and (number.unit in ("", self.unit) or (self.has_flags and is_flag(number.unit))):
            return number.value
        raise Corrupt

    def _category(self, cell: Cell) -> Value:
        text = text_of(cell)
        is_unknown = text in UNKNOWN or text in self.missing.texts
        return None if is_unknown else text[: Limits.max_value_length]

    def _datetime(self, text: str) -> str:
        if self.dates_are_numbers and (number := parse_number(text).get(self.decimal)):
            return _iso(moment_from_number(number.value, self.notation, self.weeks))
        if self.spans == "years":
            return _iso(parse_year_span(text))
        if self.weeks != "monday" and (start := parse_period(text, self.weeks)):
            return _iso(start)
        if self.spans == "hours":
            text = without_end_time(text) or text
        return _iso(parse_moment(text)[ORDERS.index(self.order) if self.order else 0])


def _iso(moment: datetime | None) -> str:
    if moment is None:
        raise Corrupt
    return moment.isoformat()


def _hours(text: str) -> float:
    if clock := parse_clock(text):
        return clock.since_midnight / timedelta(hours=1)
    raise Corrupt


def _boolean(text: str) -> bool:
    if text.lower() not in ANSWERS:
        raise Corrupt
    return ANSWERS[text.lower()]
