"""What happens to rows on their way to the panel, and to forecasts on their way back.

Times are put on the local clock, raw events are combined into steps, covariates that are not known
ahead give way to what their past says, and holidays' effects are kept apart. A model that declares
none of these passes its rows straight through.
"""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from chaintree.learn.features.columns import Column, Rows
from chaintree.learn.features.durations import Duration
from chaintree.learn.features.values import HOUR, calendar_of
from chaintree.learn.forecast_query import Names
from chaintree.learn.forget_query import ForgetQuery
from chaintree.learn.learner import Scored
from chaintree.learn.notices import AnswerNotice
from chaintree.learn.numerics.records import Floats, Table, dtype_of
from chaintree.learn.observation import Value
from chaintree.learn.rounds import Forecast, Round
from chaintree.learn.series import forgetting, grid_notices
from chaintree.learn.series.aggregation.aggregator import BYTES_FOR_AN_ACCOUNT, Aggregator
from chaintree.learn.series.effects import slots
from chaintree.learn.series.effects.holidays import Holidays
from chaintree.learn.series.effects.past_covariates import PastCovariates
from chaintree.learn.series.panel import FIRST_STEP, Panel
from chaintree.learn.series.pipeline import RECORD
from chaintree.learn.series.time.grid import grid_for
from chaintree.learn.series.time.labels import END_OF_TIME, START_OF_TIME
from chaintree.learn.series.time.position import Position
from chaintree.learn.series.time.reader import When

# The effects take up a newly found step at each of the first rows, and then at every so many. So a
# batch and its rows one by one do that at the same row.
FIRST_ROWS, EVERY = 64, 256
# A row with no time gets the effects of its step if it is up to this far ahead.
FURTHEST_DATED = 10_000


class Transforms:
    def __init__(self, panel: Panel) -> None:
        self.panel, self._spec, self._local = panel, panel.spec, panel.reader.local
        self.aggregator = Aggregator(panel.spec, self._local) if panel.spec.aggregate else None
        self._time_column: int | None = None
        self.start_effects(panel.step or FIRST_STEP)

    def start_effects(self, step: Duration) -> None:
        spec, grid = self._spec, grid_for(step, self._spec.seasons)[0]
        self.step = step
        self.holidays = (
            Holidays(self._local, grid.seconds, bool(spec.series)) if spec.holidays else None
        )
        self.past = PastCovariates(spec.past_only, grid) if spec.past_only else None
        self.effects = [effect for effect in (self.holidays, self.past) if effect]
        for effect in self.effects:
            effect.make_room(len(self.panel.keys.names))
        if self.past:
            self.past.widen(self.panel.columns)

    @property
    def rows(self) -> int:
        return self.aggregator.ledger.frontier.events if self.aggregator else self.panel.rows

    @property
    def nbytes(self) -> int:
        parts = (self._local.almanac, self.aggregator, *self.effects)
        return sum(part.nbytes for part in parts if part)

    @property
    def open_wall(self) -> float | None:
        """Under `aggregate`, when the open step began."""
        step = self.aggregator.ledger.frontier.open if self.aggregator else None
        return None if step is None else self._local.wall_of(step)

    def widen(self, columns: Sequence[Column]) -> None:
        past_only = self._spec.past_only  # their declared ranges are not those of their stand-ins
        self.panel.widen(
            [c._replace(low=None, high=None) if c.feature in past_only else c for c in columns]
        )
        for part in (self.aggregator, self.past):
            if part:
                part.widen(columns)
        places = {(column.feature, column.role): at for at, column in enumerate(columns)}
        self._time_column = places.get((self._spec.time or "", HOUR))

    def learn(self, values: Floats, rounds: Table[Round], rows: Rows) -> Scored | None:
        reader = self.panel.reader
        if not self.panel.keys.names:
            reader.begin_with(rows)
        names, times = reader.names_in(rows, len(rounds)), reader.times_in(rows, len(rounds))
        cut, zone = reader.zone_among(times)
        if zone is None:
            return self._learn(names, times, values, rounds)
        first = self._learn(names[:cut], times[:cut], values[:cut], rounds[:cut]) if cut else None
        self._local.name_zone(zone)
        rest = self._learn(names[cut:], times[cut:], values[cut:], rounds[cut:])
        if first is None or rest is None:
            return rest
        both: Any = np.concatenate([first[1], rest[1]], dtype=rounds.dtype)
        return np.concatenate([first[0], rest[0]]), both

    def predict(self, values: Floats, rounds: Table[Round], rows: Rows) -> None:
        positions = self.panel.positions(*self.panel.reader.read(rows, len(rounds)))
        if self.effects or self.aggregator:
            self._date(positions, rounds)
        self.panel.predict_at(positions, self.prepare(positions, values), rounds)
        self.complete(positions, rounds["forecast"])

    def prepare(self, positions: Table[Position], values: Floats, may_ask: bool = True) -> Floats:
        """Give rows that are to be predicted their holidays. Returns the values to predict from."""
        values = self._on_local_clock(positions, values)
        if self.holidays:
            self.holidays.adjust(positions, may_ask)
        return self.past.replaced(positions, values, None) if self.past else values

    def complete(self, positions: Table[Position], forecasts: Table[Forecast]) -> None:
        """Add to forecasts of the open step what it has so far."""
        if self.aggregator is None or (wall := self.open_wall) is None:
            return
        rows = np.flatnonzero(positions["given"] == wall)
        # An hour that repeats has its wall twice running, and the first is the open one.
        owners, clock = positions["slot"], self._local.clock(may_ask=True)
        if len(rows) and clock and len(clock.instants(wall)) == 2:
            rows = rows[np.r_[True, (np.diff(rows) > 1) | (np.diff(owners[rows]) != 0)]]
        known = self.panel.keys.names
        names = [known[slot] if slot >= 0 else () for slot in owners[rows].tolist()]
        if names:
            own: Any = np.array(forecasts[rows], dtype_of(Forecast))
            forecasts[rows] = self.aggregator.complete(names, own)

    def notices(self) -> list[AnswerNotice]:
        if self.aggregator:
            return grid_notices.outage(self.panel, self.aggregator.ledger)
        return grid_notices.crowded_steps(self.panel)

    def learn_placed(
        self,
        names: Sequence[Names],
        times: Sequence[When],
        values: Floats,
        rounds: Table[Round],
        is_correction: bool = False,
    ) -> None:
        """Rows whose times are as the panel takes them. A correction only enters the history."""
        panel, start = self.panel, 0
        while start < len(rounds):
            stop, forgotten = self._follow_step(start, len(rounds)), panel.forgotten
            end = panel.admit(names[:stop] if stop < len(names) else names, times, start)
            positions = panel.positions(names[start:end], times[start:end])
            for effect in self.effects:
                effect.make_room(len(panel.keys.names))
                if panel.forgotten != forgotten:
                    effect.clear(int(positions[0].slot))
            own = self._on_local_clock(positions, values[start:end])
            if is_correction:
                self._correct(positions, own, rounds[start:end])
            else:
                self._teach(positions, own, rounds[start:end])
            start = end

    def predict_placed(
        self,
        names: Sequence[Names],
        times: Sequence[When],
        values: Floats,
        rounds: Table[Round],
        may_ask: bool = True,
    ) -> None:
        positions = self.panel.positions(names, times)
        self.panel.predict_at(positions, self.prepare(positions, values, may_ask), rounds)

    def evict(self, names: Names) -> None:
        slot = self.panel.keys.slots[names]
        self._follow_slots([slot], self.panel.drop([slot]))

    def number_rows(self, rows: int) -> None:
        self.panel.observers.n = rows

    def growth(self, names: Sequence[Names]) -> int:
        """The bytes that rows of these series could add here."""
        each = slots.width_of([array for effect in self.effects for array in effect.by_slot])
        each += BYTES_FOR_AN_ACCOUNT if self.aggregator else 0
        return each and each * len(set(names) - self.panel.keys.slots.keys())

    def forget(self, query: ForgetQuery) -> forgetting.Forgotten:
        panel, keys, local = self.panel, self.panel.keys, self._local
        start, end = (
            local.asked(when, may_ask=False) if math.isfinite(when[0]) else when
            for when in forgetting.stretch_of(panel, query)
        )
        chosen = range(len(keys.names)) if query.series is None else keys.matching(query.series)
        names = [keys.names[slot] for slot in chosen]
        gone = forgetting.forget(panel, query, (start, end))
        if query.start is None and query.end is None:
            self._follow_slots(gone.slots, gone.moves)
        else:
            for effect in self.effects:
                effect.forget(list(chosen), start[0], end[0])
        if self.aggregator is None:
            return gone
        stretch = None if query.start is None and query.end is None else (start[0], end[0])
        unclosed = self.aggregator.ledger.forget(names, stretch)
        return gone._replace(values=gone.values + unclosed)

    def _follow_slots(self, freed: Sequence[int], moves: Sequence[tuple[int, int]]) -> None:
        count = len(self.panel.keys.names)
        for effect in self.effects:
            for array in effect.by_slot:
                for old, new in moves:
                    array[new] = array[old]
            for slot in range(count, count + len(freed)):
                effect.clear(slot)

    def _learn(
        self, names: list[Names], times: list[Value], values: Floats, rounds: Table[Round]
    ) -> Scored | None:
        written = self.panel.reader.all_written(times)
        if self.aggregator:
            return self.aggregator.learn(self, names, written, values, rounds)
        self.learn_placed(names, self._local.taken(names, written), values, rounds)
        return None

    def _follow_step(self, start: int, count: int) -> int:
        """Returns the row at which to look again."""
        if not self.effects or self._spec.step is not None:
            return count
        rows, step = self.panel.rows, self.panel.step
        if (rows < FIRST_ROWS or rows % EVERY == 0) and step not in (None, self.step):
            self.start_effects(step)
        return min(start + (1 if rows < FIRST_ROWS else EVERY - rows % EVERY), count)

    def _teach(self, positions: Table[Position], values: Floats, rounds: Table[Round]) -> None:
        if self.past:
            values = self.past.replaced(positions, values, rounds["y"])
        if self.holidays is None:
            self.panel.learn_at(positions, values, rounds)
            return
        for run in self.holidays.learning(positions, rounds):
            self.panel.learn_at(positions[run], values[run], rounds[run])

    def _correct(self, positions: Table[Position], values: Floats, rounds: Table[Round]) -> None:
        """A holiday's total is learned again, as only that takes the holiday's effect out of it."""
        holidays, start = self.holidays, 0
        rows = zip(positions["given"].tolist(), rounds["y"].tolist(), strict=True)
        marks = [bool(holidays and y == y and holidays.is_special(wall)) for wall, y in rows]
        for is_special, group in groupby(marks):
            run = slice(start, start := start + len(list(group)))
            if is_special:
                self._teach(positions[run], values[run], rounds[run])
            else:
                own = (
                    self.past.replaced(positions[run], values[run], None)
                    if self.past
                    else values[run]
                )
                self.panel.learn_at(positions[run], own, rounds[run], RECORD)

    def _on_local_clock(self, positions: Table[Position], values: Floats) -> Floats:
        """A lone series' table learner reads the time's columns, which hold it as written."""
        column, is_plain = self._time_column, self._local.is_as_written
        if self.panel.table_learner is None or column is None:
            return values
        if is_plain and self.panel.reader.compact is None:
            return values
        values, unknown = values.copy(), (math.nan,) * 4
        values[:, column : column + 4] = [
            calendar_of((wall, None)) if START_OF_TIME <= wall < END_OF_TIME else unknown
            for wall in positions["given"].tolist()
        ]
        return values

    def _date(self, positions: Table[Position], rounds: Table[Round]) -> None:
        """Give rows that have no time that of the step that they stand for."""
        undated = np.isnan(positions["given"]) & (positions["slot"] >= 0)
        for row in np.flatnonzero(undated & (rounds["ahead"] <= FURTHEST_DATED)).tolist():
            ahead, owner = int(rounds["ahead"][row]), positions["slot"][row : row + 1].copy()
            if self.aggregator and (step := self.aggregator.ledger.frontier.open) is not None:
                positions["given"][row] = self._local.wall_of(step + ahead - 1, may_ask=True)
            else:
                positions["given"][row] = self.panel.times(owner, ahead, True)[0, -1]
