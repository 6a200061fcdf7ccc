"""The steps ahead of some series: their times, their forecasts, and their intervals."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from chaintree.learn.forecast_query import Names
from chaintree.learn.numerics.records import Floats, Ints, Table, table
from chaintree.learn.reports import SeriesHistory
from chaintree.learn.rounds import Forecast, Round
from chaintree.learn.series.ensemble.quantiles import DIRECTION, quantiles_of
from chaintree.learn.series.panel import Panel
from chaintree.learn.series.pipeline import LOCATE, PREDICT
from chaintree.learn.series.step_times import future_times, spare_steps, spelled_times
from chaintree.learn.series.time.labels import END_OF_TIME
from chaintree.learn.series.time.position import Position
from chaintree.learn.series.time.reader import When
from chaintree.learn.series.transforms import Transforms

Interval = tuple[float, float] | None

# A step counts as at `start` if it is no more than this share of a step before it.
START_TOLERANCE = 0.1


class Horizon(NamedTuple):
    """[series, step], but for the slots."""

    slots: Ints
    walls: Floats
    positions: Table[Position]  # whose ticks `locate` or `predict` fills in

    @property
    def rows(self) -> Table[Position]:
        """The same positions, one series after another."""
        return cast("Table[Position]", self.positions.reshape(-1))


class SeriesIntervals:
    """Gives `Forecasts` its intervals."""

    def __init__(self, panel: Panel) -> None:
        self._panel = panel

    def intervals(self, forecasts: Table[Forecast], coverage: float) -> list[Interval]:
        return intervals_of(self.quantiles(forecasts, ends_for(coverage)), forecasts["prediction"])

    def stamp(self, forecasts: Table[Forecast]) -> None:
        """They have their 90 % intervals already."""

    def quantiles(self, forecasts: Table[Forecast], levels: list[float]) -> Floats:
        """[forecast, level]; NaN before any label."""
        return quantiles_of(self._panel.shared, forecasts, levels)


def ends_for(coverage: float) -> list[float]:
    return [0.5 - coverage / 2, min(0.5 + coverage / 2, math.nextafter(1.0, 0.0))]


def intervals_of(ends: Floats, predictions: Floats) -> list[Interval]:
    """From quantiles, [forecast, end]. An interval holds its prediction."""
    lows, highs = np.minimum(ends[:, 0], predictions), np.maximum(ends[:, 1], predictions)
    found: list[Interval] = list(zip(lows.tolist(), highs.tolist(), strict=True))
    for place in np.flatnonzero(np.isnan(lows)).tolist():
        found[place] = None
    return found


def locate(panel: Panel, positions: Table[Position]) -> Table[Position]:
    """Fill in their ticks."""
    rounds = table(Round, len(positions))
    rounds["ahead"] = 1
    if len(positions):
        panel.run(positions, np.empty((1, len(panel.columns))), rounds, LOCATE)
    return positions


def horizon_of(
    panel: Panel, names: Sequence[Names], steps: int, start: When | None, template: int
) -> Horizon:
    """The open steps from `start` on, or else after each series' latest.

    A new series has the times of the one in the slot `template`.
    """
    firsts = panel.positions(names, [start or (math.nan, math.nan)] * len(names))
    slots = np.ascontiguousarray(firsts["slot"])
    like, count = np.where(slots < 0, template, slots), steps + spare_steps(panel)
    if start is None:
        walls = future_times(panel, like, panel.times(like, count, True), steps)
    else:
        walls = future_times(panel, like, panel.times_from(like, count + 1, start), steps + 1)
        earliest = locate(panel, firsts)["wall"] - START_TOLERANCE * panel.grid.seconds
        walls = np.where((walls[:, 0] < earliest)[:, None], walls[:, 1:], walls[:, :-1])
    positions: Any = repeated(firsts, np.repeat(np.arange(len(names)), steps))
    positions["given"], positions["offset"] = np.minimum(walls.ravel(), END_OF_TIME), np.nan
    return Horizon(slots, walls, positions.reshape(walls.shape))


def repeated(positions: Table[Position], numbers: Ints) -> Table[Position]:
    """`positions[numbers]`, which numpy would copy a field at a time."""
    rows = positions.view(np.uint8).reshape(len(positions), positions.itemsize)
    return cast("Table[Position]", rows[numbers].view(positions.dtype).reshape(-1))


def predict(
    transforms: Transforms, positions: Table[Position], values: Floats, is_next: np.ndarray
) -> Table[Forecast]:
    """Of rows that `transforms` has prepared.

    `is_next` marks each series' first step, where a lone series' table learner has a say.
    """
    panel = transforms.panel
    if panel.table_learner:
        firsts = positions[is_next]
        panel.advise(firsts, values[is_next])
        positions["advice"][is_next] = firsts["advice"]
    rounds = table(Round, len(positions))
    rounds["ahead"] = rounds["weight"] = 1
    panel.run(positions, values, rounds, PREDICT)
    forecasts: Table[Forecast] = rounds["forecast"]
    transforms.complete(positions, forecasts)
    return forecasts


def monotone(numbers: Floats, forecasts: Table[Forecast]) -> Floats:
    """A series that has never fallen does not fall. Both are [series, step, ...]."""
    directions = forecasts["advice"][:, 0, DIRECTION]
    if directions.any():
        numbers = numbers.copy()
        for way, running in ((1, np.maximum), (-1, np.minimum)):
            numbers[directions == way] = running.accumulate(numbers[directions == way], axis=1)
    return numbers


def history_of(panel: Panel, slot: int, most: int) -> SeriesHistory:
    walls, values = panel.labels(slot, most)
    times = spelled_times(panel, np.array([slot]), walls[None])[0] if len(walls) else []
    return {"times": times, "values": values.tolist()}
