"""Cells and lines as a file holds them, before any column is understood."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, time, timedelta
from typing import NamedTuple

from chaintree.learn.observation import shown

# A number that the file stores as a number stays one: it is open to no other reading.
Cell = str | float

# Stands for a workbook's formula that has no saved value.
UNCALCULATED = "#UNCALCULATED"
# These mean "unknown" anywhere. Their case counts, as Na and Nan are names.
UNKNOWN = frozenset(
    {"", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NaT", "null", "NULL", "Null", "\\N"}
    | {UNCALCULATED}
)
# These do only among numbers and dates: "None" is a fair name for a category.
_NO_VALUE = frozenset(
    {"na", "n/a", "n.a.", "nan", "null", "none", "nil", "missing", "-", "--", "–", "—", "?", "."}
    | {"..", "...", ":", "***"}  # as offices of statistics write it
)
# Eurostat's colon with a flag, and the bracketed reasons of British and American offices.
_WITHHELD = re.compile(r": ?[a-z]{1,3}|\[[cuwxz]\]|\((?:d|na|s|x)\)")
COMMENT = re.compile(r"^\s*(?:#(?!N/A)|%|//|!)+")
_PADDING = "\0\ufeff\u200b\u200e\u200f\x1a"
INEXACT = 2**53  # from here on, two whole numbers may be one float


class Line(NamedTuple):
    number: int  # from 1, as an editor or a spreadsheet shows it
    cells: list[Cell]


@dataclass(frozen=True)
class Grid:
    """A file as lines of cells, which can be read any number of times."""

    description: str
    lines: Callable[[], Iterator[Line]]
    names: list[str] | None = None  # where the format itself names the columns
    separator: str | None = None
    unit: str = "line"  # what a message calls a line
    lower_names: tuple[list[str], ...] = ()  # the further levels of `names`, if it has several


def as_cell(value: object) -> Cell:
    """A value from a format that has types. A duration is a number of hours."""
    match value:
        case str():
            return value
        case None:
            return ""
        case bool():
            return "true" if value else "false"
        case float():
            return value if math.isfinite(value) else str(value)
        case int() if abs(value) < INEXACT:
            return value
        case date() | time():
            return value.isoformat()
        case timedelta():
            return value / timedelta(hours=1)
    return str(value)


def text_of(cell: Cell) -> str:
    """The cell without its padding, and with accents and spaces in one spelling."""
    if not isinstance(cell, str):
        return str(cell).removesuffix(".0")
    if cell.isascii() and cell.isprintable():
        return cell.strip()
    bare = cell.strip().strip(_PADDING).strip()
    return unicodedata.normalize("NFC", bare.replace("\N{NO-BREAK SPACE}", " "))


def is_blank(cell: Cell) -> bool:
    return not text_of(cell)


def holds_no_value(text: str) -> bool:
    lower = text.lower()
    return text in UNKNOWN or lower in _NO_VALUE or bool(_WITHHELD.fullmatch(lower))


def folded(name: str) -> str:
    """What is left of a name when case and stray spaces are set aside."""
    return " ".join(text_of(name).casefold().split())


def quoted(cell: Cell) -> str:
    return f'"{shown(text_of(cell))}"'


def counted(count: int, noun: str) -> str:
    """
    >>> counted(1, "row"), counted(1200, "row")
    ('1 row', '1,200 rows')
    """
    return f"{count:,} {noun}{'s' * (count != 1)}"
