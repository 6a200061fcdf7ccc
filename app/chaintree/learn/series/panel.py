"""A panel: many series on one grid. It owns the arrays that `pipeline.py` works on."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from chaintree.learn import states
from chaintree.learn.experts import grove
from chaintree.learn.features.columns import Column, Rows
from chaintree.learn.features.durations import DAY, Duration, parse_duration
from chaintree.learn.learner import Learner
from chaintree.learn.numerics.compiling import for_rows
from chaintree.learn.numerics.records import Floats, Ints, Table, table
from chaintree.learn.rounds import Round, rounds_for_queries
from chaintree.learn.series.alignment import find_times
from chaintree.learn.series.ensemble import allocation
from chaintree.learn.series.ensemble.state import INFORMED
from chaintree.learn.series.ensemble.versions import LIVE
from chaintree.learn.series.history import rings
from chaintree.learn.series.history.keys import BYTES_FOR_A_KEY, Keys, Names
from chaintree.learn.series.pipeline import LEARN, PREDICT, RECORD, run
from chaintree.learn.series.terms.example import EXPERTS
from chaintree.learn.series.time import steps, timing
from chaintree.learn.series.time.grid import Grid, grid_for
from chaintree.learn.series.time.position import NO_SERIES, Position
from chaintree.learn.series.time.reader import TimeReader, When
from chaintree.learn.spec import Spec

# Until a series has had two times, the step is taken to be this.
FIRST_STEP = Duration(seconds=float(DAY))
# When the step changes, up to this many of each series' latest values move to the new grid, and no
# more than this many of all series'.
MOVED_TICKS, MOVED_IN_ALL = 1024, 1_000_000
# The series that have been silent longest are found this many at a time.
EVICTION_BATCH = 1024
# What the head keeps when the grid changes.
_LASTING = ("finds_step", "gaps", "labels", "earlier_labels", "was_negative")


class Panel:
    """A lone series is a table too. So unless its memory is capped, it also gets a learner for
    tables, whose predictions are mixed in one step ahead."""

    def __init__(self, spec: Spec, table_learner: Callable[[Spec], Learner]) -> None:
        self.spec = spec
        self.table_learner: Learner | None = None
        self._make_table_learner = table_learner
        self.step = None if spec.step is None else parse_duration(spec.step)
        self.keys = Keys(spec.series)
        self.reader = TimeReader(spec)
        self.forgotten = 0
        self.columns: list[Column] = []
        self._silent: list[tuple[int, int]] = []  # last rows and slots, the longest silent last
        self.reset(capacity=1)

    def reset(self, capacity: int) -> None:
        """Make the state of a forecaster that has learned nothing, for its step and columns."""
        grid = grid_for(self.step or FIRST_STEP, self.spec.seasons)
        self.shared = allocation.create(self.spec, grid)
        self.timing = timing.create(grid, self.spec.step is None)
        self.histories = rings.create(grid[0], capacity)
        self.widen(self.columns)

    @property
    def grid(self) -> Grid:
        return self.timing[0].grid

    @property
    def rows(self) -> int:
        return int(self.shared.head["rows"][0])

    @property
    def nodes(self) -> int:
        groves = (self.shared.residual_grove, self.shared.covariate_grove)
        others = self.table_learner.nodes if self.table_learner else 0
        return sum(map(grove.nodes, groves)) + others if self.rows else 0

    @property
    def nbytes(self) -> int:
        arrays = states.nbytes((self.shared, self.timing, self.histories, self._work))
        others = self.table_learner.nbytes if self.table_learner else 0
        return arrays + others + BYTES_FOR_A_KEY * len(self.keys.names)

    def widen(self, columns: Sequence[Column]) -> None:
        self.columns = list(columns)
        self.shared = allocation.widen(self.shared, self.spec, columns)
        self.histories = rings.with_numeric(self.histories, len(self.shared.spreads))
        self._work = allocation.workspace(self.shared)
        if not self.spec.series and self.spec.max_nodes is None:
            plain = Spec(seed=self.spec.seed)
            self.table_learner = self.table_learner or self._make_table_learner(plain)
            self.table_learner.widen(columns)

    def predict(self, values: Floats, rounds: Table[Round], rows: Rows) -> None:
        self.predict_at(self.positions(*self.reader.read(rows, len(rounds))), values, rounds)

    def predict_at(self, positions: Table[Position], values: Floats, rounds: Table[Round]) -> None:
        self.advise(positions, values)
        self.run(positions, values, rounds, PREDICT)

    def learn(self, values: Floats, rounds: Table[Round], rows: Rows) -> None:
        if not self.keys.names:
            self.reader.begin_with(rows)
        names, times = self.reader.read(rows, len(rounds))
        start = 0
        while start < len(rounds):
            end = self.admit(names, times, start)
            positions = self.positions(names[start:end], times[start:end])
            self.learn_at(positions, values[start:end], rounds[start:end])
            start = end

    def positions(self, names: Sequence[Names], times: Sequence[When]) -> Table[Position]:
        positions, slot_of = table(Position, len(names)), self.keys.slots.get
        positions["slot"] = [slot_of(key, NO_SERIES) for key in names]
        positions["given"], positions["offset"] = np.reshape(times, (-1, 2)).T
        positions["advice"] = np.nan
        return positions

    def advise(
        self, positions: Table[Position], values: Floats, labelled: Table[Round] | None = None
    ) -> None:
        """Give the table learner any labels, and each row its prediction.

        A row that has none of the model's covariates gets none: the table learner relies on them.
        """
        if self.table_learner is None or not len(positions):
            return
        values = np.ascontiguousarray(values[:, : len(self.columns)])
        rounds = rounds_for_queries(len(positions), 1)
        if labelled is None:
            self.table_learner.predict(values, rounds, ())
        else:
            rounds["y"], rounds["weight"] = labelled["y"], labelled["weight"]
            self.table_learner.learn(values, rounds, ())
        covariates = values[:, self.shared.sources["column"]]
        is_bare = np.isnan(covariates).all(axis=1) & (covariates.size > 0)
        positions["advice"] = np.where(is_bare, np.nan, rounds["forecast"]["prediction"])

    def run(
        self, positions: Table[Position], values: Floats, rounds: Table[Round], mode: int
    ) -> int:
        arrays = (self.shared, self.timing, self.histories, self._work)
        return for_rows(run, len(rounds))(*arrays, positions, values, rounds, mode)

    def times(self, slots: Ints, count: int, is_future: bool) -> Floats:
        """Wall times, [series, step]: of the next open steps, or the latest, newest first."""
        walls = np.empty((len(slots), count))
        find_times(self.timing, self.histories, slots, is_future, walls)
        return walls

    def past_values(self, slots: Ints, count: int) -> Floats:
        """To go with `times`; NaN where there is none."""
        ticks = self.histories.series["clock"]["tick"][slots, None] - np.arange(count)
        values: Floats = self.histories.values[
            slots[:, None], ticks % self.histories.values.shape[1]
        ]
        return values

    def experts(self) -> dict[str, float]:
        """Their weights one step ahead."""
        weights = self.shared.weights[LIVE, INFORMED]
        corrected = float(weights["grove"])
        shares = np.r_[weights["experts"] * (1 - corrected), corrected]
        if self.table_learner is None:
            return dict(zip((*EXPERTS, "residual_grove"), shares.tolist(), strict=True))
        ours, theirs = self.shared.head["table_mixture"]["weight"][0].tolist()
        listed = [*(ours * shares).tolist(), theirs]
        return dict(zip((*EXPERTS, "residual_grove", "auto"), listed, strict=True))

    def importance(self) -> Floats:
        """For a covariate, how far forecasts move without it. The time stands for the lags."""
        shares = np.zeros(len(self.columns))
        shares[self.shared.sources["column"]] = self.shared.sources["cost"]
        lags = [n for n, column in enumerate(self.columns) if column.feature == self.spec.time]
        shares[lags[:1]] = self.shared.head[0].lag_importance
        return shares

    def admit(self, names: Sequence[Names], times: Sequence[When], start: int) -> int:
        """Give new series their slots. Stops at any later row that must evict one."""
        slots, most, end = self.keys.slots, self.spec.max_series, len(names)
        for row in range(start, end):
            if names[row] in slots or math.isnan(times[row][0]):
                continue
            if len(slots) < most:
                self.keys.put(names[row], len(slots))
            elif row == start:
                self.keys.put(names[row], self._evict())
            else:
                end = row
                break
        self.histories = rings.with_slots(self.histories, len(slots), most)
        return end

    def _evict(self) -> int:
        last_rows = self.histories.series["last_row"][: len(self.keys.names)]
        while not self._silent or last_rows[self._silent[-1][1]] != self._silent[-1][0]:
            if self._silent:  # it has had a row since it was listed
                self._silent.pop()
                continue
            oldest = np.argsort(last_rows, kind="stable")[:EVICTION_BATCH][::-1]
            self._silent = list(zip(last_rows[oldest].tolist(), oldest.tolist(), strict=True))
        slot = self._silent.pop()[1]
        rings.clear(self.histories, slot)
        self.forgotten += 1
        return slot

    def learn_at(
        self, positions: Table[Position], values: Floats, rounds: Table[Round], mode: int = LEARN
    ) -> None:
        if mode == LEARN:
            self.advise(positions, values, rounds)
        while (done := self.run(positions, values, rounds, mode)) < len(rounds):
            positions, values, rounds = positions[done:], values[done:], rounds[done:]
            gaps = self.timing[0].gaps
            if gaps.count < gaps.next_check:
                self._make_room()
            elif step := steps.better_step(gaps, self.step):
                if not rounds[0].late:  # its prediction is the one that could have been asked for
                    self.run(positions[:1], values[:1], rounds[:1], PREDICT)
                    rounds["late"][0] = 1
                self._change_step(step)

    def _make_room(self) -> None:
        head = self.timing[0]
        if head.needed_span:
            self.histories = rings.with_span(self.histories, self.grid, int(head.needed_span))
            head.needed_span = 0
        self.shared = allocation.with_room(self.shared)

    def _change_step(self, step: Duration) -> None:
        """The shared model starts again, as its distances and seasons now mean something else."""
        old, head, rows = self.histories.series, self.timing, self.rows
        slots = np.flatnonzero(old["clock"]["rows"])
        count = min(self.histories.values.shape[1], MOVED_TICKS, 1 + MOVED_IN_ALL // len(slots))
        walls, labels = self.times(slots, count, False), self.past_values(slots, count)
        clocks = old["clock"][slots]
        walls[:, 0] = clocks["wall"]
        ages, kept = np.nonzero(~np.isnan(labels.T[::-1]))
        positions, rounds = table(Position, len(kept)), rounds_for_queries(len(kept), 1)
        positions["slot"], positions["given"] = slots[kept], walls[kept, count - 1 - ages]
        positions["offset"] = np.where(clocks["has_offset"], clocks["offset"], np.nan)[kept]
        rounds["y"] = labels[kept, count - 1 - ages]
        self.step = step
        self.reset(len(old))
        self.timing["finds_step"] = 0
        unknown = np.full((1024, len(self.columns)), np.nan)
        while len(rounds):
            done = self.run(positions[: len(unknown)], unknown, rounds[: len(unknown)], RECORD)
            positions, rounds = positions[done:], rounds[done:]
            self._make_room()
        self.shared.head["rows"] = rows
        for field in _LASTING:
            self.timing[field] = head[field]
        for field in ("errors", "last_row", "arrival_wall", "arrival_instant", "was_negative"):
            self.histories.series[field] = old[field]
