"""A forecast of all series, printed a page at a time, and drawn."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from chaintree.cli.forecasts.forecaster import Forecaster, Part
from chaintree.cli.forecasts.plot import BAND, Level, chosen, draw, history_for, level_of
from chaintree.cli.notices import Notices
from chaintree.cli.terminal import print_csv, progress_bar, say
from chaintree.errors import InvalidInput
from chaintree.learn.forecast_query import ForecastQuery, names_in
from chaintree.learn.forecast_rows import number_columns
from chaintree.learn.reports import SeriesForecast
from chaintree.tables.cells import Cell
from chaintree.tables.names import distinct_names


def print_forecasts(forecaster: Forecaster, query: ForecastQuery, plot: Path | None) -> None:
    spec, notices = forecaster.spec, Notices()
    named_by = spec.series if query.by is None else query.by
    parts = forecaster.parts(query, notices)
    total = len({names_in(key, named_by) for part in parts for key in part.keys})
    levels: dict[tuple[str, ...], Level] = {}
    with progress_bar("Forecasting", total, "series") as bar:
        for page in forecaster.pages(query, parts, notices):
            bar.clear()
            if page and not levels:
                print_csv([distinct_names([*named_by, spec.time or "", *number_columns(page[0])])])
            print_csv([row for forecast in page for row in _cells(forecast, named_by)])
            levels |= {tuple(each["key"][n] for n in named_by): level_of(each) for each in page}
            bar.update(len(page))
    notices.tell()
    if not levels:
        raise InvalidInput("--start: every series had ended long before that time")
    if plot:
        names = list(levels)
        drawn = [names[place] for place in chosen(list(levels.values()))]
        _draw(forecaster, query, parts, drawn, len(levels), plot)


def _cells(forecast: SeriesForecast, named_by: Sequence[str]) -> Iterator[list[Cell]]:
    names = [forecast["key"][name] for name in named_by]
    for cells in zip(forecast["times"], *number_columns(forecast).values(), strict=True):
        yield [*names, *("" if cell is None else cell for cell in cells)]


def _draw(
    forecaster: Forecaster,
    query: ForecastQuery,
    parts: Sequence[Part],
    drawn: Sequence[tuple[str, ...]],
    total: int,
    path: Path,
) -> None:
    named_by = forecaster.spec.series if query.by is None else query.by
    wanted = {"coverage": query.coverage or BAND, "history": history_for(query.steps)}
    query = query.model_copy(update={**wanted, "quantiles": None, "explain": False})
    few = [p._replace(keys=[k for k in p.keys if names_in(k, named_by) in drawn]) for p in parts]
    forecasts = [each for page in forecaster.pages(query, few, Notices()) for each in page]
    forecasts.sort(key=lambda each: drawn.index(tuple(each["key"][name] for name in named_by)))
    draw(forecasts, total, forecaster.target, query, path)
    say(f"Drew {path}.")
