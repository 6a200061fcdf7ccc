"""A model's covariates that are not known ahead, and the arrays that hold their past."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from chaintree.learn import states
from chaintree.learn.experts import least_squares
from chaintree.learn.features.columns import Column
from chaintree.learn.features.values import CODE, NUMBER
from chaintree.learn.numerics.records import Floats, Table, dtype_of, stored, table
from chaintree.learn.series.effects import distributed_lags, slots
from chaintree.learn.series.effects.distributed_lags import RING, Cell, Head, Season, State, Track
from chaintree.learn.series.ensemble.adjustments import DISTANCES
from chaintree.learn.series.time.grid import Grid
from chaintree.learn.series.time.position import Position
from chaintree.learn.snapshot import Arrays

# The regression has about this many terms at most, however many covariates share them.
MOST_TERMS, LEAST_LAGS = 100, 4
LONGEST_SEASON = 288
# The prior variance of the first lag's weight. Later lags are less likely to matter.
FIRST_PRIOR = 0.3
# In steps. It keeps the times that rows usually have away from the edges between ticks.
PHASE = 0.25
NO_LABELS = np.zeros(0)


class PastCovariates:
    def __init__(self, names: Sequence[str], grid: Grid) -> None:
        self._names, self._seconds = names, float(grid.seconds)
        lags = min(max(MOST_TERMS // len(names), LEAST_LAGS), DISTANCES, int(grid.horizon)) + 1
        line = least_squares.create(len(names) * lags)
        line.covariance[:] *= np.tile(FIRST_PRIOR / (1 + np.arange(lags) / 4), len(names))
        shape, season = (1, len(names) + 1), grid.short if grid.short <= LONGEST_SEASON else 1
        self._state = State(
            head=table(Head),
            line=line,
            earlier=np.zeros(len(line.weights)),
            tracks=cast(Any, np.zeros(shape, dtype_of(Track))),
            cells=cast(Any, np.zeros((*shape, RING), dtype_of(Cell))),
            seasons=cast(Any, np.zeros((*shape, season), dtype_of(Season))),
        )
        self._terms = np.zeros(len(line.weights) + 1)
        self.widen([])

    @property
    def nbytes(self) -> int:
        return states.nbytes(self._state)

    @property
    def by_slot(self) -> list[NDArray[Any]]:
        return [self._state.tracks, self._state.cells, self._state.seasons]

    def widen(self, columns: Sequence[Column]) -> None:
        """A feature counts by its numbers, or if it has had none by its categories."""
        places = {(column.feature, column.role): at for at, column in enumerate(columns)}
        found = [
            (places[name, NUMBER], 0)
            if (name, NUMBER) in places
            else (places.get((name, CODE), -1), 1)
            for name in self._names
        ]
        self._columns = np.array(found, np.int64)
        used = {column for column, _ in found}
        own = [at for at, column in enumerate(columns) if column.feature in self._names]
        self._unused, self._count = [at for at in own if at not in used], len(used - {-1})

    def make_room(self, count: int) -> None:
        if count > len(self._state.tracks):
            tracks, cells, seasons = (slots.grown(array, count) for array in self.by_slot)
            self._state = self._state._replace(tracks=tracks, cells=cells, seasons=seasons)

    def clear(self, slot: int) -> None:
        for array in self.by_slot:
            array[slot] = 0

    def forget(self, series: list[int], start: float, end: float) -> None:
        for slot in series:
            cells = self._state.cells[slot, :]
            walls = cells["tick"] * self._seconds
            cells[
                (walls > start - (1 - PHASE) * self._seconds)
                & (walls <= end + PHASE * self._seconds)
            ] = 0

    def replaced(self, positions: Table[Position], values: Floats, labels: Floats | None) -> Floats:
        """The rows as the panel takes them. Those with `labels` are learned, and gain a tail."""
        width = values.shape[1]
        wide = np.empty((len(values), width + self._count * (DISTANCES + 2)))
        wide[:, :width] = values
        wide[:, self._unused] = np.nan
        ticks = np.floor(np.nan_to_num(positions["given"]) / self._seconds + PHASE).astype(np.int64)
        known = NO_LABELS if labels is None else np.ascontiguousarray(labels)
        distributed_lags.run(self._state, positions, ticks, self._columns, known, wide, self._terms)
        if labels is None:
            return np.ascontiguousarray(wide[:, :width])
        positions["leads"] = self._count
        return wide

    def arrays(self) -> Arrays:
        return {f"past.{name}": array.copy() for name, array in self._shared().items()}

    def restore(self, arrays: Arrays) -> None:
        for name, array in self._shared().items():
            array[...] = stored(arrays, f"past.{name}", array)

    def _shared(self) -> Arrays:
        return {
            "head": self._state.head,
            "earlier": self._state.earlier,
            **self._state.line._asdict(),
        }
