"""The covariates that a caller knows in advance, sorted by their series and steps."""

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from chaintree.learn.features.columns import Features
from chaintree.learn.features.durations import DAY
from chaintree.learn.features.values import NUMBER
from chaintree.learn.forecast_query import Names
from chaintree.learn.numerics.records import Floats, Ints
from chaintree.learn.observation import Row, shown
from chaintree.learn.series.panel import Panel
from chaintree.learn.series.reports.horizon import locate

NO_ROW = -1
# A row lies off its step from this share of a step on, or from a day, unless times are jittered.
OFF_SHARE, JITTERS = 0.25, 3.0


class KnownRows:
    """Of several rows for one step, the last counts."""

    def __init__(self, panel: Panel) -> None:
        self.rows: list[Row] = []
        self.unreadable: dict[int, str] = {}  # why each row is refused, by its number
        self.new: dict[Names, int] = {}  # the series that have no rows, and the first row of each
        self.unmatched: list[int] = []  # a row for each step that is not forecast
        self.off_days: list[int] = []
        self._panel = panel
        self._walls: list[float] = []
        self._steps: dict[Names, dict[int, int]] = {}

    def add(self, rows: Sequence[Row]) -> None:
        panel, first = self._panel, len(self.rows)
        keyed = (panel.spec.time or "", *panel.spec.series)
        columns: Any = {name: [x.get(name) for x in rows] for name in keyed}
        names, times = panel.reader.read(columns, len(rows))
        positions = locate(panel, panel.positions(names, times))
        self.rows += rows
        self._walls += positions["wall"].tolist()
        placed = zip(names, times, positions["tick"].tolist(), strict=True)
        for number, (key, (given, _), tick) in enumerate(placed, first):
            if math.isnan(given):
                self.unreadable[number] = self._fault_in(self.rows[number])
            elif key in self._steps:
                self._steps[key][tick] = number
            else:
                self._steps[key] = {tick: number}
                if key not in panel.keys.slots:
                    self.new[key] = number

    def match(self, names: Sequence[Names], slots: Ints, ticks: Ints, walls: Floats) -> Ints:
        """[series, step]: the number of the row for each, or NO_ROW. Notes the rows that misfit."""
        numbers = np.full(ticks.shape, NO_ROW)
        for place, key in enumerate(names if self._steps else ()):
            if own := self._steps.get(key):
                numbers[place] = found = [own.get(tick, NO_ROW) for tick in ticks[place].tolist()]
                self.unmatched += sorted(set(own.values()).difference(found))
        series, steps = np.nonzero(numbers != NO_ROW)
        if len(series):
            matched, seconds = numbers[series, steps], self._panel.grid.seconds
            jitters = self._panel.histories.series["clock"]["jitter"][np.maximum(slots, 0)]
            allowed = np.maximum(JITTERS * jitters * seconds, min(OFF_SHARE * seconds, DAY))
            given = np.array([self._walls[number] for number in matched.tolist()])
            self.off_days += matched[abs(given - walls[series, steps]) >= allowed[series]].tolist()
        return numbers

    def of_series(self, names: Names) -> list[int]:
        return list(self._steps[names].values())

    def _fault_in(self, x: Row) -> str:
        time = self._panel.spec.time or ""
        if x.get(time) is None:
            return f"x.{shown(time)}: missing, and covariates are matched by series and time"
        return self._panel.reader.fault(x, False) or f"x.{shown(time)}: is not a datetime"


def encode_into(
    values: Floats, places: Ints, rows: Sequence[Row], features: Features, skipped: Collection[str]
) -> None:
    """`values[places] = features.encode(rows)`, but a feature at a time, which is far quicker."""
    columns: dict[str, list[int]] = {name: [] for name in set().union(*rows) - set(skipped)}
    for at, column in enumerate(features.columns):
        columns.get(column.feature, []).append(at)
    for name, own in columns.items():
        given = [x.get(name) for x in rows]
        types = set(map(type, given))
        if types == {float} and [features.columns[at].role for at in own] == [NUMBER]:
            values[places, own[0]] = given
        elif {bool, float} <= types:  # True and 1.0 would be one key
            values[places[:, None], own] = features.encode([{name: each} for each in given])[:, own]
        elif own:
            numbers = {each: number for number, each in enumerate(dict.fromkeys(given))}
            encoded = features.encode([{name: each} for each in numbers])[:, own]
            values[places[:, None], own] = encoded[list(map(numbers.__getitem__, given))]
