"""Forecasts as callers get them: intervals, quantiles, and each series' next steps."""

from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np

from chaintree.errors import InvalidInput
from chaintree.learn.features.durations import DAY
from chaintree.learn.features.times import HOW_TO_WRITE_TIMES
from chaintree.learn.numerics.records import Floats, Ints, Table, table
from chaintree.learn.observation import Row, shown
from chaintree.learn.reports import SeriesForecast, SeriesHistory
from chaintree.learn.rounds import Forecast, rounds_for_queries
from chaintree.learn.series.ensemble.quantiles import quantiles_of
from chaintree.learn.series.panel import Panel
from chaintree.learn.series.pipeline import LOCATE, PREDICT
from chaintree.learn.series.time.position import Position

Interval = tuple[float, float] | None

END_OF_TIME = 253_402_300_800  # of the year 9999
START_OF_TIME = -62_135_596_800
# Rows go through the kernel this many at a time, which bounds the memory for their rounds.
CHUNK = 4096


class SeriesIntervals:
    """Gives `Forecasts` its intervals."""

    def __init__(self, panel: Panel) -> None:
        self._panel = panel

    def intervals(self, forecasts: Table[Forecast], coverage: float) -> list[Interval]:
        ends = self.quantiles(forecasts, [0.5 - coverage / 2, 0.5 + coverage / 2])
        lows = np.minimum(ends[:, 0], forecasts["prediction"]).tolist()
        highs = np.maximum(ends[:, 1], forecasts["prediction"]).tolist()
        return [None if low != low else (low, high) for low, high in zip(lows, highs, strict=True)]

    def stamp(self, forecasts: Table[Forecast]) -> None:
        """They have their 90 % intervals already."""

    def quantiles(self, forecasts: Table[Forecast], levels: list[float]) -> Floats:
        """[forecast, level]; NaN before any label."""
        return quantiles_of(self._panel.shared, forecasts, levels)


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


def history_of(panel: Panel, slot: int, most: int) -> SeriesHistory:
    slots, kept = np.array([slot]), panel.histories.values.shape[1]
    values = panel.past_values(slots, kept)[0]
    ages = np.flatnonzero(~np.isnan(values))[:most][::-1]
    walls = panel.times(slots, kept, False)[:, ages]
    return {"times": spelled_times(panel, slots, walls)[0], "values": values[ages].tolist()}


def spelled_times(panel: Panel, slots: Ints, walls: Floats) -> list[list[str]]:
    """ISO 8601, with the offset of the series' latest row. Whole days with none are dates."""
    clocks = panel.histories.series["clock"]
    offsets = np.where(clocks["has_offset"][slots], clocks["offset"][slots], np.nan).tolist()
    milliseconds = np.round(1000 * np.clip(walls, START_OF_TIME, END_OF_TIME - 1)).astype(np.int64)
    is_daily, spelled = panel.grid.seconds % DAY == 0 or panel.grid.months, {}
    times = []
    for row, offset in zip(milliseconds, offsets, strict=True):
        suffix = _spelled_offset(offset)
        if (key := (row.tobytes(), suffix)) not in spelled:  # most series share their times
            is_date = is_daily and not suffix and not (row % (1000 * DAY)).any()
            unit: Any = "D" if is_date else "ms" if (row % 1000).any() else "s"
            texts = np.datetime_as_string(row.astype("datetime64[ms]"), unit).tolist()
            spelled[key] = [text + suffix for text in texts]
        times.append(list(spelled[key]))
    return times


def _spelled_offset(offset: float) -> str:
    if offset != offset:
        return ""
    hours, minutes = divmod(round(abs(offset) / 60), 60)
    return f"{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}"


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
