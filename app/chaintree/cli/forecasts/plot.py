"""A forecast's picture: history, forecast and band, for a few series."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from chaintree.cli.pictures import ACTUAL, OURS, drawable, label_dates, moments, picture
from chaintree.learn.forecast_query import ForecastQuery
from chaintree.learn.observation import shown
from chaintree.learn.reports import SeriesForecast
from chaintree.tables.cells import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BAND = 0.8  # the interval's coverage, if the user gives none
_PANELS, _LARGEST = 6, 4
_HISTORY_A_STEP, _LEAST_HISTORY, _MOST_HISTORY = 4, 60, 1000
_FEW_POINTS = 15  # a line this short gets a dot at each


class Level(NamedTuple):
    start: str  # of the series' forecast
    size: float


def level_of(forecast: SeriesForecast) -> Level:
    predictions = forecast["predictions"]
    return Level(forecast["times"][0], sum(abs(p) / len(predictions) for p in predictions))


def history_for(steps: int) -> int:
    return min(max(_HISTORY_A_STEP * steps, _LEAST_HISTORY), _MOST_HISTORY)


def chosen(levels: Sequence[Level]) -> list[int]:
    """The places of the series to draw: the largest, a middling one and a small one."""
    if len(levels) <= _PANELS:
        return list(range(len(levels)))
    usual_start = sorted(level.start for level in levels)[len(levels) // 2]
    running = [at for at, level in enumerate(levels) if level.start >= usual_start]
    ranked = sorted(running, key=lambda at: -levels[at].size)
    rest = ranked[_LARGEST:]
    others = [rest[len(rest) * tenths // 10] for tenths in (4, 8)] if rest else []
    return list(dict.fromkeys(ranked[:_LARGEST] + others))


def draw(
    forecasts: Sequence[SeriesForecast], total: int, target: str, query: ForecastQuery, path: Path
) -> None:
    columns = 1 if len(forecasts) < 4 else 2
    rows = -(-len(forecasts) // columns)
    what = shown(target) + " in total" * (query.by is not None)
    reach = "summed over the next" if query.cumulative else "the next"
    title = f"{what}: {reach} {counted(query.steps, 'step')}"
    if total > len(forecasts):
        title += f", for {len(forecasts)} of {total:,} series, the largest first"
    with picture(path, 11 + columns, 1.8 + 2.4 * max(rows, 1.3)) as figure:
        handles: dict[str, Any] = {}  # a new series has no history
        for at, forecast in enumerate(forecasts, start=1):
            axes = figure.add_subplot(rows, columns, at)
            _draw_series(axes, forecast, query)
            handles |= dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
            if at % columns == 1 % columns:
                axes.set_ylabel(shown(target))
        figure.suptitle(title, x=0.01, ha="left", fontsize="x-large")
        figure.legend(list(handles.values()), list(handles), loc="outside lower center", ncols=3)


def _draw_series(axes: "Axes", forecast: SeriesForecast, query: ForecastQuery) -> None:
    history = forecast["history"]
    past, values = moments(history["times"]), list(map(drawable, history["values"]))
    times, predictions = moments(forecast["times"]), list(map(drawable, forecast["predictions"]))
    intervals = [pair or (None, None) for pair in forecast["intervals"]]
    low, high = (list(map(drawable, ends)) for ends in zip(*intervals, strict=True))
    dot = "." if len(times) <= _FEW_POINTS else ""
    if query.cumulative:  # a running sum sets out from 0, and single values are no match for it
        past, values = past[-1:], [0.0] * len(past[-1:])
    elif past:
        axes.plot(past, values, color=ACTUAL, linewidth=1, label="history")
    axes.plot(times, predictions, marker=dot, color=OURS, linewidth=1.5, label="forecast")
    # The line and the band set out from the last value, so that even one step shows.
    start, value = past[-1:], values[-1:]
    axes.plot(start + times[:1], value + predictions[:1], ":", color=OURS, linewidth=1)
    band = f"{100 * (query.coverage or BAND):g}% interval"
    axes.fill_between(
        start + times, value + low, value + high, color=OURS, alpha=0.2, lw=0, label=band
    )
    label_dates(axes)
    names = (f"{shown(name)} {shown(value)}" for name, value in forecast["key"].items())
    axes.set_title(", ".join(names), fontsize="medium")
