"""A table's rows in a temporary SQLite database, which sorts and counts them in fixed memory."""

import re
import sqlite3
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

import numpy as np

from chaintree.learn.features.dates import DATES_REMEMBERED
from chaintree.learn.limits import Limits
from chaintree.tables.cells import Cell, text_of
from chaintree.tables.columns import Column
from chaintree.tables.table import Record, Table
from chaintree.tables.timeline.keys import Sample
from chaintree.tables.timeline.sources import TimeSource
from chaintree.tables.timeline.spacing import Numbers

_SAMPLE_ROWS, _SAMPLE_TIMES = 40_000, 8
_BLOCK = 50_000
_WHOLE = re.compile(r"(\d+)[.,]0")


class Spool:
    """The table `rows` has a row's `position` and `line`, its `y`, `reference` and `weight`;

    for source i its `instant{i}` in seconds and its `time{i}` as text; for the column at index i
    its `value{i}`, and its `name{i}` if it may name a series.
    """

    def __init__(
        self,
        database: sqlite3.Connection,
        table: Table,
        sources: Sequence[TimeSource],
        naming: Sequence[Column],
        progress: Callable[[int], object],
    ) -> None:
        self.database, self.table = database, table
        self.sources, self.naming = list(sources), list(naming)
        columns = ["position", "line", "y", "reference", "weight"]
        columns += [f"{kind}{at}" for at in range(len(sources)) for kind in ("instant", "time")]
        columns += [f"value{column.index}" for column in table.features]
        columns += [f"name{column.index}" for column in naming]
        database.execute(f"CREATE TABLE rows ({', '.join(columns)})")
        insert = f"INSERT INTO rows VALUES ({', '.join('?' * len(columns))})"
        position = 0
        for chunk in table.chunks():
            database.executemany(insert, self._stored(chunk, position))
            position += len(chunk)
            progress(len(chunk))
        self.labelled: int = self.one("SELECT count(y) FROM rows")[0]

    def one(self, query: str, *values: object) -> Any:
        return self.database.execute(query, values).fetchone()

    def blocks(self, query: str) -> Iterator[Numbers]:
        """A query's numbers, as columns, some rows at a time."""
        cursor = self.database.execute(query)
        while rows := cursor.fetchmany(_BLOCK):
            yield np.array(rows, float).T

    def instant(self, source: TimeSource) -> str:
        """The column of the source's instants."""
        return f"instant{self.sources.index(source)}"

    def is_constant(self, column: Column) -> bool:
        return bool(
            self.one(f"SELECT min(name{column.index}) = max(name{column.index}) FROM rows")[0]
        )

    def sample(
        self, source: TimeSource, naming: Sequence[Column], start: float | None = None
    ) -> Sample:
        """The rows from a time on, by default the middle one; in a small table, all the rows."""
        instant = self.instant(source)
        where = f"y NOT NULL AND {instant} NOT NULL"
        if self.labelled > _SAMPLE_ROWS:
            times = f"SELECT {instant}, count(*) FROM rows WHERE {where} GROUP BY 1 ORDER BY 1"
            first, last = _stretch(self.database.execute(times), start, self.labelled)
            where += f" AND {instant} BETWEEN {first!r} AND {last!r}"
        names = "".join(f", name{column.index}" for column in naming)
        self.database.execute("DROP TABLE IF EXISTS sample")
        self.database.execute(
            f"CREATE TABLE sample AS SELECT {instant} AS instant, y{names} FROM rows "
            f"WHERE {where} ORDER BY 1, 2"
        )
        instants, values = np.hstack(list(self.blocks("SELECT instant, y FROM sample")))
        return Sample(instants, values, {c.name: self._codes(f"name{c.index}") for c in naming})

    def _codes(self, column: str) -> Any:
        seen: dict[str, int] = {}
        names = self.database.execute(f"SELECT {column} FROM sample")
        return np.array([seen.setdefault(name, len(seen)) for (name,) in names], np.int64)

    def _stored(self, chunk: list[Record], position: int) -> Iterable[tuple[object, ...]]:
        lines, cells, _, rows, *labels = zip(*chunk, strict=True)
        columns: list[Iterable[object]] = [range(position, position + len(chunk)), lines, *labels]
        for source in self.sources:
            times = source.times(rows)
            columns += [[time and instant_of(time) for time in times], times]
        columns += zip(*(x.values() for x in rows), strict=True)
        for column in self.naming:
            own = [row[column.index] for row in cells]
            columns.append(map({cell: series_name(cell) for cell in set(own)}.__getitem__, own))
        return zip(*columns, strict=True)


@lru_cache(maxsize=DATES_REMEMBERED)
def instant_of(time: str) -> float:
    """Seconds since 1970. A time with no offset counts as UTC."""
    moment = datetime.fromisoformat(time)
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def series_name(cell: Cell) -> str:
    """The cell as written, so that NA is a name too. 17.0 is 17, as a spreadsheet has it."""
    text = text_of(cell)[: Limits.max_value_length]
    return match[1] if (match := _WHOLE.fullmatch(text)) else text


def _stretch(
    counts: Iterable[tuple[float, int]], start: float | None, total: int
) -> tuple[float, float]:
    """The first and last of enough times in a row. Near the end, it reaches back instead."""
    kept: deque[tuple[float, int]] = deque()
    rows = seen = 0
    for instant, count in counts:
        kept.append((instant, count))
        rows, seen = rows + count, seen + count
        while len(kept) > _SAMPLE_TIMES and rows - kept[0][1] >= _SAMPLE_ROWS:
            rows -= kept.popleft()[1]
        is_full = len(kept) >= _SAMPLE_TIMES and rows >= _SAMPLE_ROWS
        if is_full and (2 * seen >= total if start is None else kept[0][0] >= start):
            break
    return kept[0][0], kept[-1][0]
