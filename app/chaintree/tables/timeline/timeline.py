"""A table's rows as series, in an order that owes nothing to the file's."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np

from chaintree.learn.features.durations import DAY, Duration
from chaintree.learn.observation import Row
from chaintree.tables.columns import Column
from chaintree.tables.timeline.sources import TimeSource
from chaintree.tables.timeline.spacing import Numbers, Spacing, seconds_in
from chaintree.tables.timeline.spool import Spool, instant_of

Names = tuple[str, ...]  # of one series: its cell in each of the series' columns

_CHUNK_ROWS = 1000
# A time is a slip if it lies further from nearly all the others than they span, and by years.
_STRAY_SHARE, _LEAST_SLIP, _FEWEST_TO_JUDGE = 0.01, 5 * 365 * DAY, 20
_GAPS_JUDGED, _RUN = 4000, 50
_OFFSET = re.compile(r"[-+]\d\d:[\d:]+$")
_DIGITS = re.compile(r"(\d+)")


class Example(NamedTuple):
    """A row to learn."""

    position: int  # among the file's rows, from 0
    line: int
    series: int  # an index into `Timeline.names`
    instant: float | None
    x: Row
    y: float
    reference: float | None
    weight: float | None


class Timeline:
    """Sorts the spool's rows into its table `timeline`, by time, series and then content."""

    step: Duration

    def __init__(self, spool: Spool, time: TimeSource, series: Sequence[Column]) -> None:
        self.spool, self.time, self.series = spool, time, list(series)
        others = [c for c in spool.table.features if c not in series and c.name not in time.columns]
        self.row_numbers = [column for column in others if column.counts_rows]
        self.covariates = [column for column in others if not column.counts_rows]
        self.aggregate: str | None = None  # if the rows are events, which a model will combine
        self._database = spool.database
        self.names = self._number_the_series()
        at = spool.sources.index(time)
        values = "".join(f", value{column.index}" for column in self.covariates)
        joined = " AND ".join(f"name{c.index} = part{i}" for i, c in enumerate(series)) or "1"
        self._sort(
            f"SELECT position, line, series, instant{at} AS instant, time{at} AS time, "
            f"y, reference, weight{values} FROM rows CROSS JOIN names ON {joined}"
        )

    def _sort(self, query: str) -> None:
        values = "".join(f", value{column.index}" for column in self.covariates)
        self._database.executescript(
            f"""
            DROP TABLE IF EXISTS timeline;
            CREATE TABLE timeline AS {query}
                ORDER BY instant, series, y, time, weight, reference{values};
            CREATE INDEX by_series ON timeline (series, instant, y) WHERE y NOT NULL;
            CREATE INDEX unlabelled ON timeline (series, instant) WHERE y IS NULL;
            """
        )
        self._count()

    def forget_stray_times(self) -> tuple[int, int, str] | None:
        """A year 1900 or 9999 becomes no time. Gives the count, and the first's line and time."""
        if self.rows < _FEWEST_TO_JUDGE:
            return None
        timed = "FROM timeline WHERE y NOT NULL AND instant NOT NULL"
        query = f"SELECT instant {timed} ORDER BY rowid {{}} LIMIT 1 OFFSET ?"
        few = max(2, int(_STRAY_SHARE * self.rows))
        low, high = (self.spool.one(query.format(way), few)[0] for way in ("ASC", "DESC"))
        reach = max(high - low, _LEAST_SLIP, _FEWEST_TO_JUDGE * seconds_in(self.step))
        where = f"y NOT NULL AND instant NOT BETWEEN {low - reach!r} AND {high + reach!r}"
        found = self.spool.one(f"SELECT count(*), min(line), time FROM timeline WHERE {where}")
        if not found[0]:
            return None
        self._database.execute(f"UPDATE timeline SET instant = NULL WHERE {where}")
        self._count()
        return found[0], found[1], found[2]

    def _count(self) -> None:
        self.rows, self.untimed, self.first, self.last = self.spool.one(
            "SELECT count(instant), count(*) - count(instant), min(instant), max(instant) "
            "FROM timeline WHERE y NOT NULL"
        )

    def spacing(self, near: float) -> Spacing:
        found = Spacing(near)
        where = "y NOT NULL AND instant NOT NULL"
        query = f"SELECT series, instant, y FROM timeline WHERE {where} ORDER BY 1, 2, 3"
        for block in self.spool.blocks(query):
            found.add(*block)
        return found

    def found_step(self) -> Duration | None:
        """As a model would find it, from runs of gaps all over the file."""
        # Only now, so that a mistake in the file or the options is reported before numba loads.
        from chaintree.learn.series.time.steps import find_step_between

        where = "WHERE y NOT NULL AND instant NOT NULL GROUP BY 1, 2 ORDER BY 1, 2"
        rows = self._database.execute(f"SELECT series, instant, time FROM timeline {where}")
        every = 1 + self.rows // _GAPS_JUDGED
        walls = [
            [instant_of(_OFFSET.sub("", time)) for time in (earlier[2], later[2])]
            for at, (earlier, later) in enumerate(pairwise(rows))
            if earlier[0] == later[0] and at // _RUN % every == 0
        ]
        return find_step_between(*np.array(walls).T) if walls else None

    def key(self, series: int) -> Row:
        """A series' features. A blank cell is a name of its own."""
        names = self.names[series]
        return {column.name: name or None for column, name in zip(self.series, names, strict=True)}

    def time_at(self, instant: float, series: int | None = None) -> str:
        """An instant of the file, as its rows write it. Naming a series there is far quicker."""
        own = "" if series is None else f" AND y NOT NULL AND series = {series}"
        return str(self.spool.one(f"SELECT time FROM timeline WHERE instant = ?{own}", instant)[0])

    def chunks(
        self, covariates: Sequence[Column], *, untimed: bool, blanks: bool = False
    ) -> Iterator[list[Example]]:
        """The rows that have a target. Those with no time come first, if they are wanted.

        With `blanks`, also the rows with no target up to the last that has one; their `y` is NaN.
        """
        where = "y NOT NULL" if untimed else "y NOT NULL AND instant NOT NULL"
        if blanks and self.last is not None:
            where = f"({where}) OR instant <= {self.last!r}"
        cursor = self._select(covariates, f"NOT INDEXED WHERE {where} ORDER BY rowid")
        while found := cursor.fetchmany(_CHUNK_ROWS):
            yield self._timed(found, covariates)

    def latest(self, series: int, until: float = np.inf) -> tuple[float, float] | None:
        """A series' last instant up to this one, and its target there."""
        found: tuple[float, float] | None = self.spool.one(
            "SELECT instant, y FROM timeline WHERE y NOT NULL AND series = ? AND instant <= ? "
            "ORDER BY instant DESC, y DESC LIMIT 1",
            series,
            until,
        )
        return found

    def future(self, series: int) -> list[Example]:
        """The rows with no target that follow a series' last value."""
        latest = self.latest(series)
        where = "WHERE y IS NULL AND series = ? AND instant > ? ORDER BY instant, rowid"
        cursor = self._select(self.covariates, where, series, latest[0] if latest else self.last)
        return self._timed(cursor.fetchall(), self.covariates)

    def unlabelled(self) -> int:
        """The rows with no target, but for those after the last that has one."""
        query = "SELECT count(*) FROM timeline WHERE y IS NULL AND instant <= ?"
        return int(self.spool.one(query, self.last)[0])

    def filled_in_future(self) -> list[Column]:
        """The covariates that those last rows have values for."""
        counts = "".join(f", count(value{column.index})" for column in self.covariates)
        query = f"SELECT count(*){counts} FROM timeline WHERE y IS NULL AND instant > ?"
        _rows, *filled = self.spool.one(query, self.last)
        return [column for column, n in zip(self.covariates, filled, strict=True) if n]

    def file_order(self) -> Literal["in order", "newest first", "by series", "mixed"]:
        instant = self.spool.instant(self.time)
        query = f"SELECT {instant} FROM rows WHERE y NOT NULL AND {instant} NOT NULL"
        forward = back = 0
        last: Numbers = np.empty(0)
        for [instants] in self.spool.blocks(query):
            gaps, last = np.diff(instants, prepend=last), instants[-1:]
            forward, back = forward + (gaps > 0).sum(), back + (gaps < 0).sum()
        if not back:
            return "in order"
        if forward < min(back, len(self.names)):
            return "newest first"
        return "by series" if back < len(self.names) else "mixed"

    def rows_before(self, instant: float | None) -> int:
        """How many of the file's first rows all lie before this instant."""
        if instant is None:
            return 0
        query = "SELECT min(position) FROM timeline WHERE y NOT NULL AND instant >= ?"
        return int(self.spool.one(query, instant)[0] or 0)

    def _number_the_series(self) -> list[Names]:
        columns = ", ".join(f"name{column.index}" for column in self.series)
        query = f"SELECT DISTINCT {columns} FROM rows"
        names = sorted(self._database.execute(query), key=natural_order) if columns else [()]
        parts = [f"part{at}" for at in range(len(self.series))]
        self._database.execute("DROP TABLE IF EXISTS names")
        self._database.execute(f"CREATE TABLE names ({', '.join(['series', *parts])})")
        self._database.executemany(
            f"INSERT INTO names VALUES ({', '.join('?' * (1 + len(parts)))})",
            ((number, *name) for number, name in enumerate(names)),
        )
        if parts:
            self._database.execute(f"CREATE INDEX by_name ON names ({', '.join(parts)}, series)")
        return names

    def _select(self, covariates: Sequence[Column], rest: str, *values: object) -> Any:
        columns = "".join(f", value{column.index}" for column in covariates)
        return self._database.execute(
            f"SELECT position, line, series, instant, y, reference, weight, time{columns} "
            f"FROM timeline {rest}",
            values,
        )

    def _timed(self, found: list[Any], covariates: Sequence[Column]) -> list[Example]:
        names = [self.time.name, *(column.name for column in covariates)]
        flags = [column.name for column in covariates if column.kind == "boolean"]
        keys = {series: self.key(series) for series in {row[2] for row in found}}
        rows = []
        for position, line, series, instant, y, reference, weight, *values in found:
            x = dict(zip(names, values, strict=True), **keys[series])
            for name in flags:  # SQLite gives them back as 0 and 1
                x[name] = x[name] if x[name] is None else bool(x[name])
            y = np.nan if y is None else y
            rows.append(Example(position, line, series, instant, x, y, reference, weight))
        return rows


def natural_order(names: Sequence[str]) -> tuple[object, ...]:
    """A key that sorts shop 2 before shop 10."""
    split = (enumerate(_DIGITS.split(name)) for name in names)
    return [[(len(text) * (at % 2), text) for at, text in parts] for parts in split], tuple(names)
