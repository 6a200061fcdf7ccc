"""Ids for a file's rows, by which a service knows those that it has learned already."""

import hashlib
from base64 import urlsafe_b64encode
from collections import Counter
from collections.abc import Sequence

from chaintree.learn.features.values import spelled
from chaintree.tables.cells import folded, text_of
from chaintree.tables.table import Record
from chaintree.tables.timeline.timeline import Example

# Two files may well start with the same row or two. With this many alike, they are one file.
OPENING_ROWS = 20
_ID_BYTES = 12


class RowIds:
    """In a plain table, an id is a digest of the opening rows and of all the rows up to its own.

    So rows keep their ids when more are added after them, and a repeated row has one of its own.
    """

    def __init__(self, target: str, run: str) -> None:
        self._digest = hashlib.blake2b(ascii((folded(target), run)).encode(), digest_size=_ID_BYTES)
        self._has_opening = False

    def following(self, records: Sequence[Record]) -> list[str]:
        """The ids of the rows that come next. Every row must pass through here, in order."""
        if records and not self._has_opening:
            self._has_opening = True
            for record in records[:OPENING_ROWS]:
                self._next(record)
        return [self._next(record) for record in records]

    def _next(self, record: Record) -> str:
        # A column that only later rows have pads the earlier ones with empty cells.
        text = "\0".join(map(text_of, record.cells)).rstrip("\0")
        self._digest.update(ascii(text).encode())
        return urlsafe_b64encode(self._digest.digest()).decode()


class TimedRowIds:
    """For a forecaster, a row's id is a digest of its values, its time and series among them.

    So a file may grow at its top or in its middle, or be sorted anew.
    """

    def __init__(self, target: str, run: str) -> None:
        self._start = ascii((folded(target), run))
        self._place: tuple[float | None, int, str] | None = None
        self._copies = Counter[str]()  # of each row at that time, series and target

    def following(self, rows: Sequence[Example]) -> list[str]:
        """Every row must pass through here, in time order."""
        return [self._next(row) for row in rows]

    def _next(self, row: Example) -> str:
        if (place := (row.instant, row.series, repr(row.y))) != self._place:
            self._place, self._copies = place, Counter()
        values = sorted(
            (name, spelled(value)) for name, value in row.x.items() if value is not None
        )
        text = ascii((values, row.y))
        self._copies[text] += 1
        whole = f"{self._start}{text}{self._copies[text]}".encode()
        return urlsafe_b64encode(hashlib.blake2b(whole, digest_size=_ID_BYTES).digest()).decode()
