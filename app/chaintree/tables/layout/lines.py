"""What a line holds, before any column is understood."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from chaintree.learn.features.dates import parse_clock, parse_moment
from chaintree.tables.cells import COMMENT, Line, folded, is_blank, text_of
from chaintree.tables.layout.headings import Across, times_across, year_in
from chaintree.tables.numbers import parse_number

# The row of widths and types under the header of an RDB file, which the USGS publishes.
_RDB_FORMAT = re.compile(r"\d+[sdn]")


class Profile:
    """A line, and which of its cells are numbers or times."""

    def __init__(self, line: Line, *, follows_gap: bool = False) -> None:
        self.number, self.cells = line
        self.follows_gap = follows_gap  # of empty lines or comments
        self.texts = [text_of(cell) for cell in line.cells]
        while self.texts and not self.texts[-1]:
            self.texts.pop()
        self.filled = [at for at, text in enumerate(self.texts) if text]

    def __getitem__(self, at: int) -> str:
        return self.texts[at] if at < len(self.texts) else ""

    @cached_property
    def values(self) -> set[int]:
        if len(self.filled) > 2 and all(map(_RDB_FORMAT.fullmatch, self.texts)):
            return set()
        return {at for at in self.filled if parse_number(self[at]) or is_time(self[at])}

    @cached_property
    def across(self) -> Across | None:
        return times_across(self.cells)

    @property
    def has_repeats(self) -> bool:
        labels = [self[at] for at in self.filled if at not in self.values]
        return len(set(labels)) < len(labels)

    def count(self, names: set[str]) -> int:
        """How many of these folded names it has."""
        return len(names.intersection(map(folded, self.texts)))

    def is_comment(self, separator: str | None) -> bool:
        """An order "#1001" or a unit "% of GDP" may start a row, and then values follow it."""
        if not COMMENT.match(self[0]):
            return False
        is_marked = self[0].startswith("# ") and not self[0].startswith("# of ")
        return separator == " " or is_marked or not self.values


def is_time(text: str) -> bool:
    if year_in(text) or any(parse_moment(text)):
        return True
    return ":" in text and bool(parse_clock(text))


def profiles(lines: Iterable[Line]) -> Iterator[Profile]:
    """Of the lines that are not empty."""
    follows_gap = False
    for line in lines:
        if all(map(is_blank, line.cells)):
            follows_gap = True
        else:
            yield Profile(line, follows_gap=follows_gap)
            follows_gap = False


def value_columns(rows: Sequence[Profile]) -> list[int]:
    """Those in which most of these rows have a value."""
    width = max((len(row.texts) for row in rows), default=0)
    return [at for at in range(width) if 2 * sum(at in row.values for row in rows) > len(rows)]


def time_columns(rows: Sequence[Profile]) -> list[int]:
    return [
        at for at in value_columns(rows) if 2 * sum(is_time(row[at]) for row in rows) > len(rows)
    ]
