"""What really happened: each series' value at each step, to be looked up in any order."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack

import numpy as np

from chaintree.evaluation.disk import Documents, Numbers
from chaintree.learn.forecast_query import names_in
from chaintree.learn.numerics.records import Floats, Ints
from chaintree.learn.observation import Entry, Row, Value

Names = tuple[str, ...]  # of one series

# A cell's key is its tick times this, plus its series' number: more than `max_series` can be.
_SERIES = 2**24
_BLOCK = 65_536
ABSENT = -1


class Actuals:
    """Of several rows for one series and step, the last counts, as it does in the model."""

    def __init__(
        self,
        rows: Iterable[Entry],
        time: str,
        tick_of: Callable[[Value], int | None],
        features: Sequence[str],
        known: Sequence[str],
        cleanup: ExitStack,
    ) -> None:
        """`rows` come in time order. `known` are the covariates to keep."""
        self._time, self._features, self._known = time, features, known
        self._keys, self._values = Numbers("q", cleanup), Numbers("d", cleanup)
        self._ticks, self._times = Numbers("q", cleanup), Documents(cleanup)
        self._covariates = Documents(cleanup)
        self.numbers: dict[Names, int] = {}  # of the series, in the order of their first rows
        present: int | None = None
        cells: dict[int, Entry] = {}
        for row in rows:
            tick = tick_of(row.x.get(time))
            if tick is None or (present is not None and tick < present):
                continue
            if present is not None and tick > present:
                self._write(present, cells)
                cells = {}
            present = tick
            cells[self.numbers.setdefault(names_in(row.x, features), len(self.numbers))] = row
        if present is not None:
            self._write(present, cells)
        self.names = list(self.numbers)

    @property
    def ticks(self) -> Ints:
        """Of the steps that have rows. A step's place among these is its *number*."""
        return self._ticks.mapped()

    def time_of(self, step: int) -> Value:
        """As one of that step's rows writes it."""
        time: Value = self._times.at([step])[0]
        return time

    def key(self, series: int) -> Row:
        return {k: name or None for k, name in zip(self._features, self.names[series], strict=True)}

    def places(self, series: Ints, ticks: Ints) -> Ints:
        """Where these cells are kept, or ABSENT. The two arrays broadcast."""
        keys, wanted = self._keys.mapped(), ticks * _SERIES + series
        places = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        return np.where(keys[places] == wanted, places, ABSENT)

    def values(self, series: Ints, ticks: Ints) -> Floats:
        """NaN where there is none. The two arrays broadcast."""
        places = self.places(series, ticks)
        return np.where(places == ABSENT, np.nan, self._values.mapped()[places])

    def covariates(self, places: Ints) -> list[Row]:
        """The rows at these places, with only what is known of them beforehand."""
        return self._covariates.at(places)

    def between(self, after: int, until: int) -> Iterator[tuple[Ints, Floats]]:
        """The series and the values of the ticks past `after`, up to `until`, a block at a time."""
        ends = [(after + 1) * _SERIES, (until + 1) * _SERIES]
        first, last = np.searchsorted(self._keys.mapped(), ends).tolist()
        for start in range(first, last, _BLOCK):
            block = slice(start, min(start + _BLOCK, last))
            values = self._values.mapped()[block]
            is_known = ~np.isnan(values)
            yield self._keys.mapped()[block][is_known] % _SERIES, values[is_known]

    def _write(self, tick: int, cells: dict[int, Entry]) -> None:
        numbers = sorted(cells)
        rows = [cells[number] for number in numbers]
        self._keys.extend([tick * _SERIES + number for number in numbers])
        self._values.extend([row.y for row in rows])
        if not all(math.isnan(row.y) for row in rows):
            self._ticks.extend([tick])
            self._times.append(rows[0].x[self._time])
        if self._known:
            kept = (self._time, *self._features, *self._known)
            for row in rows:
                self._covariates.append({name: row.x.get(name) for name in kept})
