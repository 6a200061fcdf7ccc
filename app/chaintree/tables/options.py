"""What a user may say about a file. Whatever is left out is worked out from the file."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from chaintree.learn.features.dates import DateOrder
from chaintree.learn.features.periods import Weeks

Decimal = Literal["point", "comma"]
ColumnType = Literal["number", "category", "datetime"]

# Takes one sentence on something that the user should know about the reading.
Notify = Callable[[str], None]


@dataclass(frozen=True)
class ReadOptions:
    target: str | None = None
    reference: str | None = None
    weight: str | None = None
    ignore: tuple[str, ...] = ()
    types: Mapping[str, ColumnType] = field(default_factory=dict)
    missing: tuple[str, ...] = ()
    decimal: Decimal | None = None
    dates: DateOrder | None = None
    separator: str | None = None
    encoding: str | None = None
    header_line: int | None = None  # 0: there is no header
    sheet: str | None = None
    weeks: Weeks | None = None
    counts: bool = False  # every row counts as 1, whatever its target holds
    seeks_time: bool = False  # the caller looks for the time, and speaks of dates in numbers itself
    needs_time: bool = False  # the user has said that the file holds time series

    @property
    def may_have_time(self) -> bool:
        return self.seeks_time or self.needs_time

    def wanted(self, known: "Known") -> list[str]:
        """The names that the header is expected to hold."""
        return list(known.features) if self.target is None else [self.target]


@dataclass(frozen=True)
class Habits:
    """How a file is written, where a short file of the same origin might not show it."""

    decimal: Decimal | None = None
    dates: DateOrder | None = None
    missing: tuple[str, ...] = ()
    multipliers: bool = False  # whether K, M and B after a number multiply it
    notation: str | None = None  # of the time, if it is written as a number
    time_columns: tuple[str, ...] = ()  # those that together make the time, if several do
    weeks: Weeks | None = None  # if they are not ISO 8601's


@dataclass(frozen=True)
class Known:
    """What an existing model knows of the files that it is fed."""

    features: Mapping[str, str | None] = field(default_factory=dict)  # name → type
    declared: frozenset[str] = frozenset()  # the features whose type the spec fixes
    habits: Habits = field(default_factory=Habits)
    # A model may have learned 12K as 12, before multipliers were read. It goes on so.
    keeps_units: bool = False
