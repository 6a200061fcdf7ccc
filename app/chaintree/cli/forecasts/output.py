"""Asking a forecaster for all its series, a page at a time, and printing what it says."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from chaintree.cli.forecasts.future import merged
from chaintree.cli.forecasts.options import ForecastOptions
from chaintree.cli.forecasts.plot import BAND, Level, chosen, draw, history_for, level_of
from chaintree.cli.terminal import print_csv, progress_bar, say, warn
from chaintree.learn.features.durations import DAY, Duration
from chaintree.learn.observation import Row
from chaintree.learn.reports import SeriesForecast
from chaintree.tables.cells import Cell, counted
from chaintree.tables.names import distinct_names
from chaintree.tables.timeline.spacing import seconds_in
from chaintree.tables.timeline.spool import instant_of

_FORECASTS_A_CALL, _SERIES_A_CALL = 3000, 1000
_MIDNIGHT = "T00:00:00"
# A future file may have rows for the weekends and nights that a forecast skips.
_FUTURE_ROWS_A_STEP = 7


class Series(NamedTuple):
    key: Row
    last: float  # the instant of its last value


@dataclass(frozen=True)
class Forecaster:
    """A model, here or on a service."""

    target: str
    time: str
    named_by: list[str]
    step: Duration
    series: list[Series]
    # A series' future rows, by its place in `series`; None if the model uses no covariates.
    future: Callable[[int], list[Row]] | None
    # Takes keys, steps, future rows, a coverage and the steps of history wanted.
    ask: Callable[[list[Row], int, list[Row], float | None, int], Sequence[SeriesForecast]]


def print_forecasts(forecaster: Forecaster, asked: ForecastOptions) -> None:
    steps, coverage = asked.steps, asked.coverage
    added = ["prediction", *(["prediction_low", "prediction_high"] if coverage else [])]
    unwritten: list[list[Cell]] = [
        [*distinct_names([*forecaster.named_by, forecaster.time, *added])]
    ]
    levels: list[Level] = []
    unprepared = 0
    with progress_bar("Forecasting", len(forecaster.series), "series") as bar:
        for page in _pages(forecaster, range(len(forecaster.series)), steps, coverage, 0):
            bar.clear()
            print_csv(
                unwritten + [row for forecast, _ in page for row in _rows(forecaster, forecast)]
            )
            unwritten = []
            levels += [level_of(forecast) for forecast, _ in page]
            if forecaster.future:
                unprepared += sum(_without_future(forecaster, *pair) for pair in page)
            bar.update(len(page))
    if unprepared:
        warn(
            f"there were no future rows for {unprepared:,} of the "
            f"{counted(steps * len(levels), 'forecast')}, so their covariates were unknown."
        )
    _warn_of_ended_series(forecaster, steps)
    if asked.plot:
        band = coverage or BAND
        pages = _pages(forecaster, chosen(levels), steps, band, history_for(steps))
        forecasts = [forecast for page in pages for forecast, _ in page]
        draw(forecasts, len(levels), forecaster.target, band, asked.plot)
        say(f"Drew {asked.plot}.")


def _pages(
    forecaster: Forecaster, places: Sequence[int], steps: int, coverage: float | None, history: int
) -> Iterator[list[tuple[SeriesForecast, list[Row]]]]:
    """Forecasts, each beside the future rows that it was given."""
    keys: list[Row] = []
    futures: list[list[Row]] = []
    size = 0
    for count, place in enumerate(places, start=1):
        key, last = forecaster.series[place]
        own = forecaster.future(place) if forecaster.future else []
        keys.append(key)
        futures.append(merged(own, forecaster.time, last, _FUTURE_ROWS_A_STEP * steps))
        size += max(steps, len(futures[-1]))
        if size >= _FORECASTS_A_CALL or len(keys) == _SERIES_A_CALL or count == len(places):
            rows = [x for future in futures for x in future]
            yield list(
                zip(forecaster.ask(keys, steps, rows, coverage, history), futures, strict=True)
            )
            keys, futures, size = [], [], 0


def _rows(forecaster: Forecaster, forecast: SeriesForecast) -> Iterator[list[Cell]]:
    names, times = [forecast["key"][name] for name in forecaster.named_by], forecast["times"]
    if seconds_in(forecaster.step) >= DAY and all(time.endswith(_MIDNIGHT) for time in times):
        times = [time.removesuffix(_MIDNIGHT) for time in times]
    intervals = forecast.get("intervals")
    for at, (time, prediction) in enumerate(zip(times, forecast["predictions"], strict=True)):
        yield [*names, time, prediction, *((intervals[at] or ("", "")) if intervals else ())]


def _without_future(forecaster: Forecaster, forecast: SeriesForecast, future: list[Row]) -> int:
    start, step = instant_of(forecast["times"][0]), seconds_in(forecaster.step)

    def number(time: object) -> int:
        return round((instant_of(str(time)) - start) / step)

    return len(set(map(number, forecast["times"])) - {number(x[forecaster.time]) for x in future})


def _warn_of_ended_series(forecaster: Forecaster, steps: int) -> None:
    lasts = sorted(series.last for series in forecaster.series)
    usual = lasts[len(lasts) // 2]
    if ended := sum(last < usual - steps * seconds_in(forecaster.step) for last in lasts):
        warn(
            f"{ended:,} of the series ended well before the others. A forecast starts after its "
            "own series' last value, so theirs lie in the past."
        )
