"""Predictions that were asked for, with what it takes to score them when their labels come."""

from typing import Protocol

from chaintree.learn.numerics.records import Floats, Table
from chaintree.learn.rounds import Forecast
from chaintree.learn.served import served_bytes


class IntervalSource(Protocol):
    def intervals(
        self, forecasts: Table[Forecast], coverage: float
    ) -> list[tuple[float, float] | None]: ...

    def quantiles(self, forecasts: Table[Forecast], levels: list[float]) -> Floats:
        """[forecast, level]; NaN while too few errors are known."""

    def stamp(self, forecasts: Table[Forecast]) -> None:
        """Give forecasts that will wait for a label the 90 % interval that they are judged by."""


class Forecasts:
    def __init__(self, forecasts: Table[Forecast], scores: IntervalSource) -> None:
        self.predictions: list[float] = forecasts["prediction"].tolist()
        self._forecasts = forecasts
        self._scores = scores
        self._stamped: Table[Forecast] | None = None

    def intervals(self, coverage: float) -> list[tuple[float, float] | None]:
        """Call this, and `served`, before the model learns more."""
        return self._scores.intervals(self._forecasts.copy(), coverage)

    def served(self, row: int) -> bytes:
        """What to keep until this row's label comes, for its `Entry`."""
        if self._stamped is None:
            self._stamped = self._forecasts.copy()
            self._scores.stamp(self._stamped)
        return served_bytes(self._stamped[row : row + 1].tobytes())
