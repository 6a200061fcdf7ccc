"""A forecast of any size, gathered from as many requests as the service needs."""

from collections.abc import Iterable
from typing import Any

import orjson

from chaintree import messages
from chaintree.client.exchange import Call, Plan, exchange, parsed
from chaintree.learn.forecast_query import ForecastQuery, names_in
from chaintree.learn.notices import first_of_each_kind
from chaintree.learn.observation import Row
from chaintree.learn.reports import SeriesReport

# What one request names, well within the service's default limits.
MOST_SERIES, MOST_OBSERVATIONS, MOST_VALUES = 1000, 20_000, 500_000
# What a step's explanation is taken to cost, as the client does not know the covariates.
EXPLAINED_VALUES = 64


def gathered(
    model: str,
    query: ForecastQuery,
    observations: list[Row],
    features: Plan[list[str]],
    series: Plan[list[SeriesReport]],
    retries: int,
) -> Plan[messages.Forecasts]:
    """The plans for the model's `features` and `series` are run only for a request to be split."""
    requests: Iterable[tuple[ForecastQuery, list[Row]]] = [(query, observations)]
    pages: list[messages.Forecasts] = []
    if not _fits_one_request(query, observations):
        names = yield from features
        keys = query.series or [dict(each["key"]) for each in (yield from series)]
        if query.series is None and (query.start is not None or query.by is not None):
            known = {names_in(key, names) for key in keys}
            # Once named, those that have ended would be forecast too. One step shows which have.
            probe = ForecastQuery(steps=1, start=query.start, by=names)
            pages = yield from _in_pages(model, probe, [], retries)
            keys = [dict(each["key"]) for page in pages for each in page.forecasts]
            ended = [each for each in pages[0].notices if each["kind"] == "ended_series"]
            pages = [pages[0].model_copy(update={"forecasts": [], "notices": ended})]
            new = dict.fromkeys(names_in(x, names) for x in observations if query.start is not None)
            keys += [dict(zip(names, each, strict=True)) for each in new if each not in known]
        if query.series is None and query.by is not None:
            totals = dict.fromkeys(names_in(key, query.by) for key in keys)
            keys = [dict(zip(query.by, each, strict=True)) for each in totals]
        requests = _in_groups(query, keys, observations, names if query.by is None else query.by)
    for request in requests:
        pages += yield from _in_pages(model, *request, retries)
    forecasts = [each for page in pages for each in page.forecasts]
    notices = first_of_each_kind(each for page in pages for each in page.notices)
    return pages[-1].model_copy(update={"forecasts": forecasts, "notices": notices})


def _fits_one_request(query: ForecastQuery, observations: list[Row]) -> bool:
    """The service cuts the pages itself, unless the series are named. A total cannot be split."""
    if query.by is not None and not (
        query.by and all(set(query.by) <= set(key) for key in query.series or ())
    ):
        return True
    return len(observations) <= MOST_OBSERVATIONS and len(query.series or ()) <= _most_series(query)


def _in_pages(
    model: str, query: ForecastQuery, observations: list[Row], retries: int
) -> Plan[list[messages.Forecasts]]:
    body: dict[str, Any] = {"model": model, **query.model_dump(exclude_defaults=True)}
    if observations:
        body["observations"] = [{"x": x} for x in observations]
    pages = []
    while True:
        response = yield from exchange(Call("POST", "/forecast", orjson.dumps(body)), retries)
        pages.append(parsed(messages.Forecasts, response))
        if pages[-1].next is None:
            return pages
        body["after"] = pages[-1].next


def _in_groups(
    query: ForecastQuery, keys: list[Row], observations: list[Row], features: list[str]
) -> Iterable[tuple[ForecastQuery, list[Row]]]:
    """Queries for a few forecasts each, with their own observations. `features` name a forecast."""
    forecasts: dict[tuple[str, ...], tuple[list[Row], list[Row]]] = {}
    for key in keys:
        forecasts.setdefault(names_in(key, features), ([], []))[0].append(key)
    for x in observations:
        forecasts.get(names_in(x, features), ([], []))[1].append(x)
    group: list[Row] = []
    rows: list[Row] = []
    for own_keys, own_rows in forecasts.values():
        is_full = len(group) >= _most_series(query) or len(rows) + len(own_rows) > MOST_OBSERVATIONS
        if group and is_full:
            yield query.model_copy(update={"series": group}), rows
            group, rows = [], []
        group += own_keys
        rows += own_rows
    yield query.model_copy(update={"series": group}), rows


def _most_series(query: ForecastQuery) -> int:
    explained = query.explain * query.steps * EXPLAINED_VALUES
    return min(max(MOST_VALUES // (query.values_per_series + explained), 1), MOST_SERIES)
