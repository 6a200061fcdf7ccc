"""The whole steps that a model would learn from raw events, for those who have no model.

>>> steps = WholeSteps(Spec(time="t", step="P1D", aggregate="sum"))
>>> times = ["2025-03-01T09:00", "2025-03-01T17:30", "2025-03-03T08:00"]
>>> steps.add([{"t": time} for time in times], [2, 3, 4])
([{'t': '2025-03-01'}, {'t': '2025-03-02'}], [5.0, 0.0])
>>> steps.close()
([{'t': '2025-03-03'}], [4.0])
"""

import math
from collections.abc import Sequence

import numpy as np

from chaintree.learn.features.durations import DAY, parse_duration
from chaintree.learn.features.values import read
from chaintree.learn.observation import Row, Value
from chaintree.learn.series.aggregation.accounts import Covariates, Event
from chaintree.learn.series.aggregation.ledger import WHOLE, Ledger
from chaintree.learn.series.time import labels
from chaintree.learn.series.time.reader import NO_TIME, TimeReader
from chaintree.learn.spec import Spec


class WholeSteps:
    """Events should come in the order of time: one for a closed step is left out."""

    def __init__(self, spec: Spec) -> None:
        self._spec, self._reader = spec, TimeReader(spec)
        self._ledger = Ledger(spec, self._reader.local)
        self._step = parse_duration(spec.step or "")

    def add(self, rows: Sequence[Row], ys: Sequence[float]) -> tuple[list[Row], list[float]]:
        """The steps that these events close. A label of NaN is not known."""
        reader, is_first = self._reader, not self._ledger.frontier.events
        if facts := reader.facts_for(rows, is_first):
            reader.local.almanac.adopt(facts)
        if is_first:
            reader.begin_with(rows)
        names, values = reader.names_in(rows, len(rows)), reader.times_in(rows)
        naming, zone = reader.zone_among(values)
        for number, (x, when) in enumerate(zip(rows, reader.all_written(values), strict=True)):
            if zone and number == naming:
                reader.local.name_zone(zone)
            if when is not NO_TIME:
                y = self._ledger.counted(float(ys[number]))
                self._ledger.add(Event(names[number], y, 1.0, math.nan, *self._split(x)), when)
        return self._taken()

    def close(self) -> tuple[list[Row], list[float]]:
        """The open step, as it is."""
        self._ledger.close()
        return self._taken()

    def step_start(self, time: Value) -> str | None:
        """Of the step that holds this time."""
        number = self._reader.local.step_of(self._reader.written(time))
        return None if number is None else self._spelled(number)

    def _split(self, x: Row) -> tuple[dict[str, float], Covariates]:
        numbers, others, spec = {}, Covariates(), self._spec
        for name, value in x.items():
            if value is not None and name != spec.time and name not in spec.series:
                declared = spec.features[name].type if name in spec.features else None
                reading = read(value, declared)
                if reading and reading[0] == "number":
                    numbers[name] = reading[1][0]
                else:
                    others[name] = value
        return numbers, others

    def _taken(self) -> tuple[list[Row], list[float]]:
        steps = [step for step in self._ledger.steps if step.kind == WHOLE]
        self._ledger.steps.clear()
        times = {number: self._spelled(number) for number in {step.number for step in steps}}
        rows: list[Row] = [
            {
                self._spec.time or "": times[step.number],
                **dict(zip(self._spec.series, step.names, strict=True)),
                **step.covariates,
            }
            for step in steps
        ]
        return rows, [step.y for step in steps]

    def _spelled(self, number: int) -> str:
        local = self._reader.local
        wall, clock = local.wall_of(number, may_ask=True), local.clock(may_ask=True)
        instant = local.instant_of(number)
        if clock is not None and instant is None:
            instant = clock.instant(wall)
        offset = math.nan if instant is None else wall - instant
        is_daily = self._step.seconds % DAY == 0 or self._step.seconds > 7 * DAY
        return labels.iso_times(np.array([[wall]]), np.array([[offset]]), is_daily)[0][0]
