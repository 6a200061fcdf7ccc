"""A panel: many series on one grid. It owns the arrays that `pipeline.py` works on."""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby

import numpy as np

from chaintree.learn.features.columns import Column
from chaintree.learn.features.durations import DAY, Duration, parse_duration
from chaintree.learn.forecast_query import Names
from chaintree.learn.learner import Learner
from chaintree.learn.numerics.compiling import for_rows
from chaintree.learn.numerics.records import Floats, Ints, Table, table
from chaintree.learn.rounds import Round, rounds_for_queries
from chaintree.learn.series import alignment
from chaintree.learn.series.ensemble import allocation
from chaintree.learn.series.ensemble.weights import expert_weights
from chaintree.learn.series.experts import table as experts
from chaintree.learn.series.history import aside, layout
from chaintree.learn.series.history.keys import Keys
from chaintree.learn.series.history.memory import Memory
from chaintree.learn.series.history.series import Histories
from chaintree.learn.series.history.siblings import siblings_of
from chaintree.learn.series.pipeline import LEARN, PREDICT, run
from chaintree.learn.series.reports.observers import Observers
from chaintree.learn.series.step_change import StepChange, regrid
from chaintree.learn.series.time import spacing, steps, timing
from chaintree.learn.series.time.grid import Grid, grid_for
from chaintree.learn.series.time.position import NO_SERIES, Position
from chaintree.learn.series.time.reader import NO_TIME, TimeReader, When
from chaintree.learn.spec import Spec

# Until a series has had two times, the step is taken to be this.
FIRST_STEP = Duration(seconds=float(DAY))
# A step that changes within this many gaps was only a first guess.
GUESSED_GAPS = 8
# The series that have been silent longest are found this many at a time.
EVICTION_BATCH = 1024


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
        self.step_change: StepChange | None = None
        self.columns: list[Column] = []
        self.observers = Observers(spec)
        self._silent: list[tuple[int, int]] = []  # last rows and slots, the longest silent last
        self.reset()

    def reset(self) -> None:
        """Make the state of a forecaster that has learned nothing, for its step and columns."""
        grid = grid_for(self.step or FIRST_STEP, self.spec.seasons)
        self.shared = allocation.create(self.spec, grid)
        self.timing = timing.create(grid, self.spec.step is None)
        self.memory = Memory(self.timing)
        self.widen(self.columns)

    @property
    def histories(self) -> Histories:
        return self.memory.histories

    @property
    def grid(self) -> Grid:
        return self.timing[0].grid

    @property
    def rows(self) -> int:
        return int(self.shared.head["rows"][0])

    @property
    def nodes(self) -> int:
        others = self.table_learner.nodes if self.table_learner else 0
        return experts.nodes(self.shared.experts) + others if self.rows else 0

    @property
    def nbytes(self) -> int:
        arrays = allocation.nbytes(self.shared, self._work) + self.timing.nbytes
        others = self.table_learner.nbytes if self.table_learner else 0
        return arrays + others + self.memory.nbytes + self.keys.nbytes + self.observers.nbytes

    def widen(self, columns: Sequence[Column]) -> None:
        self.columns = list(columns)
        self.shared = allocation.widen(self.shared, self.spec, columns)
        self.memory.widen(len(self.shared.spreads))
        self._work = allocation.workspace(self.shared)
        if not self.spec.series and self.spec.max_nodes is None:
            plain = Spec(seed=self.spec.seed)
            self.table_learner = self.table_learner or self._make_table_learner(plain)
            self.table_learner.widen(columns)

    def predict_at(self, positions: Table[Position], values: Floats, rounds: Table[Round]) -> None:
        self.advise(positions, values)
        self.run(positions, values, rounds, PREDICT)

    def positions(self, names: Sequence[Names], times: Sequence[When]) -> Table[Position]:
        positions, slot_of = table(Position, len(names)), self.keys.slots.get
        positions["slot"] = slots = [slot_of(key, NO_SERIES) for key in names]
        positions["given"], positions["offset"] = np.reshape(times, (-1, 2)).T
        positions["advice"] = np.nan
        if NO_SERIES in slots:
            found: dict[Names, list[int]] = {}
            for row, key in enumerate(names):
                if slots[row] == NO_SERIES and not self._is_founder(times[row]):
                    found[key] = found.get(key) or self._siblings_of(key)
                    positions["siblings"][row] = found[key]
        return positions

    def advise(
        self, positions: Table[Position], values: Floats, labelled: Table[Round] | None = None
    ) -> None:
        """Give the table learner the labels of ordinary rows, and each row its prediction.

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
            adjustments = positions["adjustment"]
            is_plain = (adjustments["effect"] == 0) & (adjustments["doubt"] == 0)
            start = 0
            for is_taught, alike in groupby((is_plain & ~np.isnan(rounds["y"])).tolist()):
                part = slice(start, start := start + len(list(alike)))
                method = self.table_learner.learn if is_taught else self.table_learner.predict
                method(values[part], rounds[part], ())
        covariates = values[:, self.shared.sources["column"]]
        is_bare = np.isnan(covariates).all(axis=1) & (covariates.size > 0)
        positions["advice"] = np.where(is_bare, np.nan, rounds["forecast"]["prediction"])

    def run(
        self, positions: Table[Position], values: Floats, rounds: Table[Round], mode: int
    ) -> None:
        """To locate or predict rows, which never needs Python."""
        arrays = (self.shared, self.timing, self.histories, self._work)
        for_rows(run, len(rounds))(*arrays, positions, values, rounds, mode, 0, False)

    def times(self, slots: Ints, count: int, is_future: bool, start: When = NO_TIME) -> Floats:
        """Wall times, [series, step]: of the next open steps, or the latest, newest first."""
        walls, first = np.empty((len(slots), count)), np.array(start, float)
        slots = np.ascontiguousarray(slots, np.int64)
        alignment.find_times(self.timing, self.histories, slots, first, is_future, walls)
        return walls

    def times_from(self, slots: Ints, count: int, start: When) -> Floats:
        """Of the open steps from the one that holds this time."""
        return self.times(slots, count, True, start)

    def past_values(self, slots: Ints, count: int) -> Floats:
        """The labels as they were sent, to go with `times`; NaN where there is none."""
        values = np.full((len(slots), count), np.nan)
        plans, labels = layout.gather(self.memory, slots)
        owners = np.repeat(np.arange(len(slots)), plans["end"] - plans["first"])
        ages = plans["latest"][owners] - labels["tick"]
        is_shown = (ages >= 0) & (ages < count)
        values[owners[is_shown], ages[is_shown]] = labels["sent"][is_shown]
        return values

    def labels(self, slot: int, most: int) -> tuple[Floats, Floats]:
        """The wall times of a series' latest labels, and those as they were sent, oldest first."""
        plans, labels = layout.gather(self.memory, np.array([slot]))
        ages = plans["latest"][0] - labels["tick"]
        longest = math.inf if self.histories.series[slot].jump.probation else self.grid.history
        shown = labels[(ages >= 0) & (ages < longest)][-most:]
        return shown["wall"], shown["sent"]

    def usual_covariates(self, slots: Ints) -> Floats:
        """[series, numeric covariate]"""
        usual = np.empty((len(slots), len(self.shared.spreads)))
        for row, slot in enumerate(slots.tolist()):
            history = self.memory.history(slot)
            ring = history.covariates["usual"]
            usual[row] = ring[history.series.clock.tick % len(ring)]
        return usual

    def experts(self) -> dict[str, float]:
        """Their weights one step ahead."""
        return expert_weights(self.shared, self.table_learner is not None)

    def importance(self) -> Floats:
        """For a covariate, how far forecasts move without it. The time stands for the lags."""
        shares = np.zeros(len(self.columns))
        shares[self.shared.sources["column"]] = self.shared.sources["cost"]
        lags = [n for n, column in enumerate(self.columns) if column.feature == self.spec.time]
        shares[lags[:1]] = self.shared.head[0].lag_importance
        return shares

    def admit(self, names: Sequence[Names], times: Sequence[When], start: int) -> int:
        """Give new series their slots. Returns the row before which it has stopped.

        That is one that must evict a series, or has neither a series nor a time. The rows before
        it must be learned first, and it must not see the series of those after it.
        """
        slots, most, end = self.keys.slots, self.spec.max_series, len(names)
        siblings = {}
        for row in range(start, end):
            if names[row] in slots:
                continue
            has_time = not math.isnan(times[row][0])
            if not has_time or (len(slots) == most and row > start):
                end = max(row, start + 1)
                break
            if not slots:
                self.timing["first_given"] = times[row][0]
            found = None if self._is_founder(times[row]) else self._siblings_of(names[row])
            slot = len(slots) if len(slots) < most else self._evict()
            self.keys.put(names[row], slot)
            if found:
                siblings[slot] = found
        self.memory.reserve(len(slots), most)
        self.observers.reserve(len(self.histories.series))
        if siblings:
            self.histories.series["siblings"][list(siblings)] = list(siblings.values())
        return end

    def learn_at(
        self, positions: Table[Position], values: Floats, rounds: Table[Round], mode: int = LEARN
    ) -> None:
        """Run the pipeline, and see to what it stops for. `alignment.py` lists those needs."""
        if mode == LEARN:
            self.advise(positions, values, rounds)
        row, observed, is_half_done, call = 0, 0, False, for_rows(run, len(rounds))
        while True:
            arrays = (self.shared, self.timing, self.histories, self._work)
            row, need, slot, span = call(
                *arrays, positions, values, rounds, mode, row, is_half_done
            )
            if need in (alignment.NOTHING, alignment.STEP) and mode == LEARN and row > observed:
                done, observed = slice(observed, row), row
                self.observers.observe(self, positions[done], values[done], rounds[done])
            if need == alignment.NOTHING:
                return
            if need == alignment.STEP:
                here = slice(row, row + 1)
                self._review_step(positions[here], values[here], rounds[here])
            elif need == alignment.ENSEMBLE_ROOM:
                self.shared = allocation.with_room(self.shared)
            elif need == alignment.RESHAPE:
                self._reshape(slot, span)
            else:
                self._lay_out(slot, need, span, positions[row])
            row += need in (alignment.REVIEW, alignment.RESUME)
            is_half_done = need in (alignment.RESHAPE, alignment.GATHER, alignment.MOVE)
            call = for_rows(run, 1)  # the types have been looked at

    def remove(self, slots: Iterable[int]) -> list[tuple[int, int]]:
        """These series go. Returns the moves, from and to, of those that take their slots."""
        gone, moves = sorted(slots, reverse=True), []
        self.observers.drop(gone)
        for slot in gone:
            last = len(self.keys.names) - 1
            self.keys.remove(slot)
            self.memory.remove(slot)
            if slot != last:
                self.observers.move(last, slot)
                moves.append((last, slot))
        self._silent = []
        return moves

    def drop(self, slots: Sequence[int]) -> list[tuple[int, int]]:
        """The same, to stay within `max_series`."""
        self.forgotten += len(slots)
        return self.remove(slots)

    def _is_founder(self, when: When) -> bool:
        """A series that begins with the model has no older siblings."""
        return not self.keys.names or when[0] == self.timing["first_given"][0]

    def _siblings_of(self, names: Names) -> list[int]:
        is_full = len(self.keys.names) == self.spec.max_series
        return siblings_of(self.keys, names, self._longest_silent() if is_full else None)

    def _longest_silent(self) -> int:
        last_rows = self.histories.series["last_row"][: len(self.keys.names)]
        while not self._silent or last_rows[self._silent[-1][1]] != self._silent[-1][0]:
            if self._silent:  # it has had a row since it was listed
                self._silent.pop()
                continue
            oldest = np.argsort(last_rows, kind="stable")[:EVICTION_BATCH][::-1]
            self._silent = list(zip(last_rows[oldest].tolist(), oldest.tolist(), strict=True))
        return self._silent[-1][1]

    def _evict(self) -> int:
        slot = self._longest_silent()
        self._silent.pop()
        self.memory.clear(slot)
        self.observers.drop([slot])
        self.forgotten += 1
        return slot

    def _reshape(self, slot: int, span: int) -> None:
        """Longer rings, or else more room beside them."""
        series = self.histories.series
        lengths = series["lengths"]
        room = lengths["room"].item(slot)
        if span == lengths["span"].item(slot):
            room = aside.room_for(series["aside_count"].item(slot))
        self.memory.resize([(slot, span, room)])

    def _lay_out(self, slot: int, need: int, span: int, position: Position) -> None:
        gathered = layout.gather(self.memory, np.array([slot]))
        plan = gathered.plans[0]
        plan.span = span
        if need == alignment.MOVE:
            plan.latest, plan.wall, plan.instant = position.tick, position.wall, position.instant
        elif need == alignment.RESUME:
            plan.latest = self.histories.series[slot].jump.former
        elif need == alignment.REVIEW and position.is_placed:
            plan.stale = position.tick + 1  # the rows after it were forecast from a wrong value
        layout.lay_out(self.memory, gathered, self.shared.spreads)

    def _review_step(
        self, positions: Table[Position], values: Floats, rounds: Table[Round]
    ) -> None:
        """Before this one row, which has brought a new gap."""
        found = steps.better_step(self.timing[0].gaps, self.step)
        if found is None or (found == FIRST_STEP and self.step is None):
            self.step = self.step or found
            return
        spacings = self.histories.series["spacing"][: len(self.keys.names)]
        if self.step and not spacing.is_carried(
            spacings, steps.length_of(found) / self.grid.seconds
        ):
            return
        if not rounds[0].late:  # its prediction is the one that could have been asked for
            self.run(positions, values, rounds, PREDICT)
            rounds["late"][0] = 1
        self._change_step(found)

    def _change_step(self, step: Duration) -> None:
        """The shared model starts again, as its distances and seasons now mean something else."""
        earlier, old, memory, rows = self.step, self.timing, self.memory, self.rows
        self.step = step
        self.reset()
        self.shared.head["rows"], self.memory = rows, memory
        for field in ("gaps", "first_given"):
            self.timing[field] = old[field]
        lost = regrid(memory, len(self.keys.names), self.timing, self.shared.spreads)
        self.observers.regrid()
        gaps = self.timing[0].gaps
        if gaps.count > GUESSED_GAPS:
            self.step_change = StepChange(str(earlier), rows, lost)
        if gaps.count > steps.FIRST_GAPS:  # so that series with different steps cause few changes
            gaps.next_check = gaps.count + min(gaps.count, steps.LONGEST_WAIT)
