"""One series' events: the step that is being added up, and the totals of those before it."""

import math
import sys
from array import array
from dataclasses import dataclass, field
from typing import Annotated, NamedTuple

from pydantic import Field

from chaintree.learn.forecast_query import Names
from chaintree.learn.observation import Value
from chaintree.learn.series.aggregation.traffic import Count
from chaintree.learn.spec import Aggregate

StepNumber = Annotated[int, Field(gt=-(2**60), lt=2**60)]
Finite = Annotated[float, Field(allow_inf_nan=False)]
Covariates = dict[str, Value]

LARGEST = sys.float_info.max


class Event(NamedTuple):
    names: Names
    y: float  # NaN makes its step's value unknown
    weight: float
    reference: float  # NaN for none
    numbers: dict[str, float]  # covariates that are averaged
    others: Covariates  # those of which the latest counts


@dataclass(slots=True)
class Bucket:
    """The events of one series and step."""

    step: StepNumber
    total: Finite = 0.0
    events: Count = 0
    is_unknown: bool = False
    weights: Annotated[Finite, Field(ge=0)] = 0.0
    references: Finite | None = 0.0  # None unless every event has one
    sums: dict[str, tuple[Finite, Annotated[int, Field(gt=0)]]] = field(default_factory=dict)
    latest: dict[str, tuple[Finite, Value]] = field(default_factory=dict)
    is_forgotten: bool = False  # so it is missing, and not 0, unless it gets events again
    expected: bytes = b""  # the step's forecast as its first event came

    def add(self, event: Event, instant: float) -> None:
        _, y, weight, reference, numbers, others = event
        self.events += 1
        if y == y:
            self.total = added(self.total, y)
        else:
            self.is_unknown = True
        self.weights = added(self.weights, weight)
        if self.references is not None:
            self.references = added(self.references, reference) if reference == reference else None
        for name, number in numbers.items():
            total, count = self.sums.get(name, (0.0, 0))
            self.sums[name] = added(total, number), count + 1
        for name, value in others.items():
            self._keep_latest(name, instant, value)

    def merge(self, other: "Bucket") -> None:
        self.total, self.events = added(self.total, other.total), self.events + other.events
        self.is_unknown |= other.is_unknown
        self.weights, self.references = added(self.weights, other.weights), None
        for name, (more, counted) in other.sums.items():
            total, count = self.sums.get(name, (0.0, 0))
            self.sums[name] = added(total, more), count + counted
        for name, (instant, value) in other.latest.items():
            self._keep_latest(name, instant, value)

    def covariates(self) -> Covariates:
        means = {name: total / count for name, (total, count) in self.sums.items()}
        return {name: value for name, (_, value) in self.latest.items()} | means

    def _keep_latest(self, name: str, instant: float, value: Value) -> None:
        """A tie is settled by the values, so that the order of arrival does not matter."""
        then, old = self.latest.get(name, (-math.inf, None))
        if instant > then or (instant == then and value != old and str(value) > str(old)):
            self.latest[name] = instant, value


@dataclass(slots=True)
class Standing:
    bucket: Bucket
    turn: Count = 0  # that of its latest event, among all series'
    usual: Covariates = field(default_factory=dict)  # of its latest step that had events


@dataclass(slots=True)
class Account:
    """`totals` and `events` end with the step before the bucket's. A total of NaN is not known."""

    standing: Standing
    totals: "array[float]" = field(default_factory=lambda: array("d"))
    events: "array[float]" = field(default_factory=lambda: array("f"))

    @property
    def first(self) -> int:
        return self.standing.bucket.step - len(self.totals)

    def append(self, total: float, events: int, kept: int) -> None:
        self.totals.append(total)
        self.events.append(events)
        if len(self.totals) > kept:
            del self.totals[0], self.events[0]

    def prepend(self, totals: list[float]) -> None:
        self.totals[:0], self.events[:0] = array("d", totals), array("f", [0] * len(totals))

    def clear(self) -> None:
        del self.totals[:], self.events[:]


def added(total: float, more: float) -> float:
    total += more
    return total if -LARGEST <= total <= LARGEST else math.copysign(LARGEST, total)


def value_of(how: Aggregate, total: float, events: float) -> float:
    if how != "mean":
        return total
    return total / events if events else math.nan
