"""The steps ahead of some series: their times, their forecasts, and their intervals."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from chaintree.errors import InvalidInput
from chaintree.learn.features.times import HOW_TO_WRITE_TIMES
from chaintree.learn.numerics.records import Floats, Ints, Table, table
from chaintree.learn.observation import Row, shown
from chaintree.learn.reports import SeriesForecast, SeriesHistory
from chaintree.learn.rounds import Forecast, Round, rounds_for_queries
from chaintree.learn.series.ensemble.quantiles import DIRECTION, quantiles_of
from chaintree.learn.series.history.keys import Names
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
    found: Any = rows[numbers].view(positions.dtype).reshape(-1)
    return found  # type: ignore[no-any-return]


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


CHUNK = 4096


def forecast_series(
    panel: Panel,
    slots: Ints,
    steps: int,
    known: Sequence[Row],
    encode: Callable[[Sequence[Row]], Floats],
    coverage: float | None,
    levels: Sequence[float],
) -> list[SeriesForecast]:
    """`known` are future rows with covariates."""
    walls = panel.times(slots, steps, True)
    if walls.max(initial=0) >= END_OF_TIME:
        raise InvalidInput("steps: the forecast would run past the year 9999")
    positions = table(Position, walls.size)
    positions["slot"], positions["given"] = np.repeat(slots, steps), walls.ravel()
    positions["offset"] = positions["advice"] = np.nan
    keys = [panel.keys.described(panel.keys.names[slot]) for slot in slots.tolist()]
    times = spelled_times(panel, slots, walls)
    bare: list[Row]
    if panel.table_learner:  # which reads the time as a feature
        bare = [{panel.spec.time or "": own[0]} for own in times]
    else:
        bare = [{name: value for name, value in key.items() if value} for key in keys]
    values = np.repeat(encode(bare), steps, axis=0)
    if known:
        _place_known(panel, positions, values, known, encode(known))
    panel.advise(positions[::steps], values[::steps].copy())
    shaper = SeriesIntervals(panel)
    predictions: list[float] = []
    ends: list[Interval] = []
    columns = {str(level): cast(list[float | None], []) for level in levels}
    for start in range(0, len(positions), CHUNK):
        part = slice(start, start + CHUNK)
        rounds = rounds_for_queries(len(positions[part]), 1)
        panel.run(positions[part], values[part], rounds, PREDICT)
        predictions += rounds["forecast"]["prediction"].tolist()
        if coverage is not None:
            ends += shaper.intervals(rounds["forecast"], coverage)
        if columns:
            found = shaper.quantiles(rounds["forecast"], list(map(float, columns))).T.tolist()
            for column, more in zip(columns.values(), found, strict=True):
                column += [value if value == value else None for value in more]
    forecasts: list[SeriesForecast] = []
    for number, key in enumerate(keys):
        own = slice(number * steps, (number + 1) * steps)
        forecasts.append({"key": key, "times": times[number], "predictions": predictions[own]})
        if coverage is not None:
            forecasts[-1]["intervals"] = ends[own]
        if columns:
            forecasts[-1]["quantiles"] = {level: column[own] for level, column in columns.items()}
    return forecasts


def _place_known(
    panel: Panel, positions: Table[Position], values: Floats, rows: Sequence[Row], known: Floats
) -> None:
    """Put each known row in the place of its series and tick, if that is among those forecast."""
    given = panel.positions(*panel.reader.read(rows, len(rows)))
    if np.isnan(given["given"]).any():
        time = shown(panel.spec.time or "")
        raise InvalidInput(f"x.{time}: a known row needs a readable time; {HOW_TO_WRITE_TIMES}")
    for each in (given, positions):
        for start in range(0, len(each), CHUNK):
            part = each[start : start + CHUNK]
            panel.run(part, values[:1], rounds_for_queries(len(part), 1), LOCATE)
    places = {pair: row for row, pair in enumerate(given[["slot", "tick"]].tolist())}
    sources = np.array([places.get(pair, -1) for pair in positions[["slot", "tick"]].tolist()])
    values[sources >= 0] = known[sources[sources >= 0]]
