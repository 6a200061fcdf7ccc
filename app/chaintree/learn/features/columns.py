"""Named features in, a matrix out.

A feature gets columns for each kind of value that it has shown: its facets. So one that is mostly
numbers and now and then "n/a" has a number and a category, each unknown in the other's rows, and
no first value can fix a wrong type for good.
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Set
from itertools import chain, repeat
from operator import add, eq, itemgetter
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field, TypeAdapter

from chaintree.learn.features.iso_columns import read_iso_column
from chaintree.learn.features.times import HOW_TO_WRITE_TIMES, looks_like_date
from chaintree.learn.features.values import (
    PRESENT_RULES,
    ROLES,
    Kind,
    Reading,
    Rules,
    read,
    spelled,
)
from chaintree.learn.numerics.records import Floats, require
from chaintree.learn.observation import Row, Value, shown
from chaintree.learn.reports import FeatureReport, GivenType, Notice
from chaintree.learn.spec import FeatureSpec

# A category's first names are kept, short ones only, to be shown and plotted.
LEVELS_KEPT = 24
LONGEST_LEVEL_KEPT = 80
# From about so many rows on, reading them by column is faster.
ROWS_WORTH_TRANSPOSING = 48
UNDECLARED = FeatureSpec()

Count = Annotated[int, Field(ge=0)]
Facet = tuple[str, Kind]
Series = Floats | list[Value]  # one feature's values: numbers, with NaN for unknown; or any
Rows = Sequence[Row] | Mapping[str, Series]  # one by one, or as columns
Others = Sequence[tuple[str, Value, Reading | None]]  # a row's features that are no plain numbers
Filled = tuple[list[float], Others, bool]  # its cells, those, and whether all have columns
_STORED = TypeAdapter(
    tuple[
        list[tuple[str, Kind, Count]],
        dict[str, Count],
        dict[str, Count],
        dict[str, list[str]],
        Rules,
    ]
)


def _by_name(item: tuple[str, object]) -> tuple[str, str]:
    return item[0].casefold(), item[0]  # so that a header's letter case changes no number


def _with_gaps_as_none(numbers: Floats) -> list[Value]:
    return [number if number == number else None for number in numbers.tolist()]


def _transposed(rows: list[Row]) -> dict[str, Series] | None:
    """None unless all the rows have the same features."""
    if len(set(map(len, rows))) > 1:
        return None
    columns: dict[str, Series] = {}
    for name in rows[0]:
        try:
            column = list(map(itemgetter(name), rows))
        except KeyError:
            return None
        is_numeric = {float, type(None)}.issuperset(map(type, column))
        columns[name] = np.array(column, float) if is_numeric else column
    return columns


class Column(NamedTuple):
    feature: str
    role: int
    low: float | None  # as declared
    high: float | None


class Features:
    def __init__(self, declared: Mapping[str, FeatureSpec]) -> None:
        self.columns: list[Column] = []
        self.names = {name for name, spec in declared.items() if spec.type != "ignore"}
        self._declared = declared
        self._types = {name: spec.type for name, spec in declared.items()}
        self._starts: dict[Facet, int] = {}
        self._numbers: dict[str, int] = {}  # the commonest facets again, for speed
        self._rows: list[int] = []  # at a facet's first column: the rows that filled it
        self._booleans: dict[str, int] = {}
        self._unreadable: dict[str, int] = {}
        self._levels: dict[str, list[str]] = {}
        self._rules = PRESENT_RULES
        for name, spec in sorted(declared.items(), key=_by_name):
            if spec.low is not None and spec.high is not None:
                self._add((name, "number"))

    def new_names(self, rows: Iterable[Row]) -> set[str]:
        return {
            name
            for x in rows
            if not x.keys() <= self.names
            for name, value in x.items()
            if value is not None and name not in self.names and self._types.get(name) != "ignore"
        }

    def widen_for(self, x: Row) -> None:
        """Add the columns that this row needs, in an order that does not depend on its keys'."""
        for name, value in sorted(x.items(), key=_by_name):
            if value is not None and self._types.get(name) != "ignore":
                reading = read(value, self._types.get(name), self._rules)
                if reading and (name, reading[0]) not in self._starts:
                    self._add((name, reading[0]))

    def forget_levels(self, feature: str, names: Set[str]) -> None:
        if feature in self._levels:
            self._levels[feature] = [name for name in self._levels[feature] if name not in names]

    def encode(self, rows: Sequence[Row]) -> Floats:
        """The rows as the model sees them. What has no column yet is unknown."""
        return self._matrix([self.fill(x)[0] for x in rows])

    def fill(self, x: Row) -> Filled:
        cells, numbers = [math.nan] * len(self.columns), self._numbers
        others, fits = [], True
        for name, value in x.items():
            if type(value) is float and name in numbers:
                cells[numbers[name]] = value
            elif value is not None and (declared := self._types.get(name)) != "ignore":
                reading = read(value, declared, self._rules)
                others.append((name, value, reading))
                if reading:
                    start = self._starts.get((name, reading[0]))
                    if start is None:
                        fits = False
                    else:
                        cells[start : start + len(reading[1])] = reading[1]
        return cells, others, fits

    def take(self, rows: Iterable[Row]) -> Floats:
        """Encode and count the rows, up to the first that needs a new column."""
        if isinstance(rows, list) and len(rows) >= ROWS_WORTH_TRANSPOSING:
            columns = _transposed(rows)
            if columns and (values := self.take_columns(columns, len(rows))) is not None:
                return values
        filled = []
        for cells, others, fits in map(self.fill, rows):
            if not fits:
                break
            filled.append(cells)
            for name, value, reading in others:
                self._count_other(name, value, reading, 1)
        return self._counted(self._matrix(filled))

    def take_one(self, cells: list[float], others: Others) -> None:
        """Count a row that fits."""
        self._rows = list(map(add, self._rows, map(eq, cells, cells)))  # NaN is not equal to itself
        for name, value, reading in others:
            self._count_other(name, value, reading, 1)

    def take_columns(self, columns: Mapping[str, Series], length: int) -> Floats | None:
        """Like `take`, reading each distinct value once. None where rows must be taken instead."""
        values = np.full((length, len(self.columns)), math.nan)
        others = []
        for name, series in columns.items():
            if name in self._numbers and isinstance(series, np.ndarray):
                values[:, self._numbers[name]] = series
            elif (times := self._iso_times(name, series)) is not None:
                start = self._starts[name, "datetime"]
                values[:, start : start + times.shape[1]] = times
            elif (declared := self._types.get(name)) != "ignore":
                listed = series if isinstance(series, list) else _with_gaps_as_none(series)
                if {bool, float} <= set(map(type, listed)):  # True and 1.0 are one key
                    return None
                rows = Counter(listed)
                rows.pop(None, None)
                readings = {v: read(v, declared, self._rules) for v in rows if v is not None}
                if not self._place(name, listed, readings, values):
                    return None
                others += [(name, value, readings[value], rows[value]) for value in readings]
        for other in others:
            self._count_other(*other)
        return self._counted(values)

    def report(self) -> dict[str, FeatureReport]:
        return {name: self._report(name) for name in sorted({*self.names, *self._declared})}

    def notices(self) -> list[Notice]:
        """Features that are meant as datetimes, and mostly cannot be read as such."""
        notices = []
        for name, unreadable in sorted(self._unreadable.items()):
            declared, rows = self._types.get(name), self._report(name)["rows"]
            if declared != "number" and 2 * unreadable > rows:
                message = (
                    f"{unreadable:,} values of {shown(name)} could not be read as datetimes, and "
                    f"were taken as {'unknown' if declared else 'categories'}: "
                    f"{HOW_TO_WRITE_TIMES}."
                )
                notices.append(Notice(kind="unreadable_dates", message=message))
        return notices

    def state(self) -> list[Any]:
        facets = [[*facet, self._rows[start]] for facet, start in self._starts.items()]
        levels = {name: list(kept) for name, kept in self._levels.items()}
        # Sorted, as the order in which they were first counted depends on the batching.
        tallies = (self._booleans, self._unreadable, levels)
        return [facets, *(dict(sorted(tally.items())) for tally in tallies), self._rules]

    def restore(self, state: object) -> None:
        checked = _STORED.validate_python(state)
        facets, self._booleans, self._unreadable, self._levels, self._rules = checked
        for name, kind, rows in facets:
            require(self._types.get(name) in (None, kind), "a feature is not of its declared type")
            if (name, kind) not in self._starts:
                self._add((name, kind))
            self._rows[self._starts[name, kind]] = rows
        require(list(self._starts) == [facet[:2] for facet in facets], "its features are muddled")

    def _add(self, facet: Facet) -> None:
        name, kind = facet
        self.names.add(name)
        self._starts[facet] = len(self.columns)
        if kind == "number":
            self._numbers[name] = len(self.columns)
        declared = self._declared.get(name, UNDECLARED)
        self.columns += [Column(name, role, declared.low, declared.high) for role in ROLES[kind]]
        self._rows += [0] * len(ROLES[kind])

    def _iso_times(self, name: str, series: Series) -> Floats | None:
        is_long = isinstance(series, list) and len(series) >= ROWS_WORTH_TRANSPOSING
        is_time = (name, "datetime") in self._starts
        return read_iso_column(list(series)) if is_long and is_time else None

    def _place(
        self, name: str, series: list[Value], readings: dict[Any, Reading | None], values: Floats
    ) -> bool:
        """Write one feature's readings into `values`, if it has the columns for them."""
        for kind in {reading[0] for reading in readings.values() if reading}:
            start, width = self._starts.get((name, kind)), len(ROLES[kind])
            if start is None:
                return False
            cells = {value: r[1] for value, r in readings.items() if r and r[0] == kind}
            flat = chain.from_iterable(map(cells.get, series, repeat((math.nan,) * width)))
            values[:, start : start + width] = np.fromiter(flat, float).reshape(-1, width)
        return True

    def _matrix(self, filled: list[list[float]]) -> Floats:
        return np.array(filled, np.float64) if filled else np.empty((0, len(self.columns)))

    def _counted(self, values: Floats) -> Floats:
        for column, unknown in enumerate(np.isnan(values).sum(axis=0).tolist()):
            self._rows[column] += len(values) - unknown
        return values

    def _count_other(self, name: str, value: Any, reading: Reading | None, rows: int) -> None:
        if reading is None:
            self._unreadable[name] = self._unreadable.get(name, 0) + rows
        elif reading[0] == "category":
            if self._rules > 1 and not self._types.get(name) and looks_like_date(value):
                self._unreadable[name] = self._unreadable.get(name, 0) + rows
            kept = self._levels.setdefault(name, [])
            if len(kept) < LEVELS_KEPT and value not in kept and spelled(value) not in kept:
                kept += [spelled(value)] * (len(spelled(value)) <= LONGEST_LEVEL_KEPT)
        elif type(value) is bool:
            self._booleans[name] = self._booleans.get(name, 0) + rows

    def _report(self, name: str) -> FeatureReport:
        starts = {kind: self._starts[name, kind] for kind in ROLES if (name, kind) in self._starts}
        rows = {kind: self._rows[start] for kind, start in starts.items()}
        given: GivenType | None = self._types.get(name)
        if given is None and rows:
            given = max(rows, key=rows.__getitem__)
            if given == "number" and 0 < rows["number"] == self._booleans.get(name):
                given = "boolean"
        return {
            "type": given,
            "rows": sum(rows.values()),
            "unreadable": self._unreadable.get(name, 0),
            "levels": list(self._levels.get(name, [])),
        }
