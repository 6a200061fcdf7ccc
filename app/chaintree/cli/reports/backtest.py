"""A backtest from rolling origins: learn up to a time, forecast, compare, and go on learning."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from chaintree.cli.reports.tally import Tally
from chaintree.errors import InvalidInput
from chaintree.learn.features.durations import DAY, WEEK, Duration
from chaintree.learn.model import Model
from chaintree.learn.numerics.records import Floats
from chaintree.learn.reports import SeriesForecast
from chaintree.tables.cells import counted
from chaintree.tables.columns import Column
from chaintree.tables.timeline.spacing import MONTH, seconds_in
from chaintree.tables.timeline.spool import instant_of
from chaintree.tables.timeline.timeline import Example, Timeline

COVERAGE = 0.8
# Origins lie in the last two fifths of the steps, since the future is most like those.
_HISTORY_SHARE, _LEAST_HISTORY_SHARE, _LEAST_HISTORY = 0.6, 0.25, 3
# As many origins as give about this many forecasts, within these bounds.
_FORECASTS, _FEWEST_ORIGINS, _MOST_ORIGINS = 100_000, 4, 30
_FORECASTS_A_CALL = 10_000
_GOLDEN_RATIO = 0.618034


class Season(NamedTuple):
    name: str  # as in "the value a week before"
    seconds: float


class _Known(NamedTuple):
    """One series at an origin."""

    series: int
    instant: float  # of its last value
    value: float
    truth: list[Example]


class Backtest:
    def __init__(
        self, timeline: Timeline, known: Sequence[Column], steps: int, seasons: list[int] | None
    ) -> None:
        self.timeline, self.known, self.steps = timeline, known, steps
        self.seasons = _seasons(timeline.step, seasons)
        numbers = _origins(timeline.step_ends(), steps, len(timeline.names))
        self.origins = [timeline.step_end(number) for number in numbers]
        target = timeline.spool.table.target
        unit = max(abs(target.low), abs(target.high))
        self.by_steps = Tally(steps, len(self.seasons), unit)
        self.by_series = Tally(len(timeline.names), len(self.seasons), unit)
        self.shown = _largest(timeline, self.origins[-1])  # the series in the picture
        self.shown_forecasts: list[SeriesForecast] = []

    def along(self, model: Model, batches: Iterable[list[Example]]) -> Iterator[list[Example]]:
        """Passes the batches on to be learned, and stops to forecast at each origin."""
        origins = self.origins[::-1]
        for rows in batches:
            while origins:
                cut = bisect_right(rows, origins[-1], key=lambda row: row.instant or 0.0)
                if cut == len(rows):
                    break
                if cut:
                    yield rows[:cut]
                self._forecast_from(model, origins.pop())
                rows = rows[cut:]
            yield rows

    def _forecast_from(self, model: Model, origin: float) -> None:
        timeline, size = self.timeline, max(1, _FORECASTS_A_CALL // self.steps)
        for start in range(0, len(timeline.names), size):
            page = [
                _Known(series, *latest, truth)
                for series in range(start, min(start + size, len(timeline.names)))
                if (latest := timeline.latest(series, origin))
                and (truth := timeline.following(series, self.known, origin, self.steps))
            ]
            if not page:
                continue
            keys, _ = model.series_keys([timeline.key(one.series) for one in page], None, None)
            future = [row.x for one in page for row in one.truth] if self.known else []
            forecasts = model.forecast(keys, self.steps, future, COVERAGE)
            for one, forecast in zip(page, forecasts, strict=True):
                self._score(one, forecast)
                if one.series == self.shown:
                    self.shown_forecasts.append(forecast)

    def _score(self, known: _Known, forecast: SeriesForecast) -> None:
        half_step = seconds_in(self.timeline.step) / 2
        instants, y = np.array([(row.instant, row.y) for row in known.truth]).T
        times = np.array([instant_of(time) for time in forecast["times"]])
        distances, is_forecast = _nearest(times, instants, half_step)
        distances, instants, y = distances[is_forecast], instants[is_forecast], y[is_forecast]
        ends = np.array([pair or (None, None) for pair in forecast["intervals"]], float)[distances]
        seasonal = np.empty((len(self.seasons), len(y)))
        for at, season in enumerate(self.seasons):
            start = known.instant - season.seconds - half_step
            past, values = self.timeline.values(known.series, start, known.instant)
            cycles = np.ceil((instants - known.instant - half_step) / season.seconds)
            where, is_there = _nearest(past, instants - cycles * season.seconds, half_step)
            seasonal[at] = np.where(is_there, values[where], np.nan)
        predictions = np.array(forecast["predictions"])[distances]
        terms = self.by_steps.terms(y, predictions, ends, known.value, seasonal)
        self.by_steps.add(distances, terms)
        self.by_series.add(np.full(len(y), known.series), terms)


def _largest(timeline: Timeline, origin: float) -> int:
    """Of the series that go on past this origin, the one that is largest there."""

    def size(series: int) -> tuple[bool, float]:
        before, last = timeline.latest(series, origin), timeline.latest(series)
        return (last[0] > origin, abs(before[1])) if before and last else (False, 0.0)

    return max(range(len(timeline.names)), key=size)


def _nearest(among: Floats, wanted: Floats, within: float) -> tuple[np.ndarray, np.ndarray]:
    """For each wanted instant, the index of the nearest one, and whether that is near enough."""
    nearest = np.searchsorted((among[1:] + among[:-1]) / 2, wanted)
    return nearest, np.abs(among[nearest] - wanted) < within


def _origins(total: int, steps: int, series: int) -> list[int]:
    """The numbers of the steps after which to forecast."""
    least, last = max(_LEAST_HISTORY, int(_LEAST_HISTORY_SHARE * total)), total - steps
    if last < least:
        advice = (
            f"Give --steps {total - least} or fewer" if total > least else f"It needs {least + 1}"
        )
        raise InvalidInput(
            f"the file has {counted(total, 'step')}, too few to test forecasts {steps:,} steps "
            f"ahead. {advice}"
        )
    first = max(least, min(int(_HISTORY_SHARE * total), last - _FEWEST_ORIGINS + 1))
    count = min(max(_FORECASTS // (series * steps), _FEWEST_ORIGINS), _MOST_ORIGINS)
    if last - first < count:
        return list(range(first, last + 1))
    # Unevenly, or every origin might fall on the same weekday or hour.
    shares = ((at + at * _GOLDEN_RATIO % 1) / count for at in range(count))
    return sorted({last - int(share * (last - first + 1)) for share in shares})


def _seasons(step: Duration, given: list[int] | None) -> list[Season]:
    """The cycles that the seasonal naive rule may repeat. The report gives it the best one."""
    length = seconds_in(step)
    if given is not None:
        return [Season(counted(count, "step"), count * length) for count in given]
    if step.months:
        return [Season("a year", 12 * MONTH)] * (step.months < 12 and 12 % step.months == 0)
    usual = [Season("a day", DAY), Season("a week", WEEK)]
    usual = usual if length < WEEK else [Season("a year", 52 * WEEK)]
    return [season for season in usual if season.seconds > length and not season.seconds % length]
