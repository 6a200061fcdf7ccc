"""A forecast of many series, made in slices within one turn of the model, so from one state."""

import asyncio
from collections.abc import Mapping, Sequence
from functools import partial

from chaintree.errors import ChaintreeError, TooLarge
from chaintree.learn.forecast_query import ForecastQuery
from chaintree.learn.model import Model
from chaintree.learn.observation import Row
from chaintree.learn.series.reports.forecast_job import ForecastJob
from chaintree.service import refusals
from chaintree.service.backend import Backend
from chaintree.service.pacing import Slicer, in_slices
from chaintree.service.results import Forecasted

# With no `limit`, a page has up to so many forecasts, and up to this share of the limit on values.
PAGE_SERIES, PAGE_SHARE = 1000, 0.5
# Totals and explanations take predictions that are not in the answer: up to this many a value.
PREDICTIONS_FOR_A_VALUE = 5
# Looking up more keys than this, or more predictions of one series, takes longer than a slice may.
KEYS_IN_A_SLICE, STEPS_IN_A_SLICE = 200, 100


async def forecast(
    backend: Backend,
    model: Model,
    query: ForecastQuery,
    observations: Sequence[Row],
    after: str | None,
    limit: int | None,
) -> Forecasted:
    job = model.forecast_job(query)
    await in_slices(observations, job.add)
    job.check(_refuse)
    is_few = query.by is None and 0 < len(query.series or ()) <= KEYS_IN_A_SLICE
    select = partial(_select, job, query, after, limit, backend.settings.max_forecast_values)
    select() if is_few and query.start is None else await asyncio.to_thread(select)
    # The history of one total reads all of its series.
    is_long = job.predictions_per_series > STEPS_IN_A_SLICE or (
        query.by is not None and query.history
    )
    for count, work in job.stages():
        async for places in Slicer(backend.slice_length, first_size=1).slices(range(count)):
            part = slice(places[0], places[-1] + 1)
            await asyncio.to_thread(work, part) if is_long else work(part)
    answer = job.answer() if is_few else await asyncio.to_thread(job.answer)
    return Forecasted(model.n, model.step, answer.forecasts, answer.next, answer.notices)


def _select(
    job: ForecastJob, query: ForecastQuery, after: str | None, limit: int | None, most_values: int
) -> None:
    size, cost, most_series = job.values_per_forecast, job.predictions_per_series, None
    if limit is None and query.series is None:
        limit = min(max(int(PAGE_SHARE * most_values) // size, 1), PAGE_SERIES)
        most_series = most_values // cost
    page = job.select(after, limit, most_series)
    count, series = len(page.names), sum(map(len, page.members))
    if count * size > most_values:
        raise TooLarge(
            f"steps: {query.steps:,} steps of {count:,} series are {count * size:,} "
            f"values, and the limit is {most_values:,}. Ask for fewer steps or series at a time"
        )
    if series * cost > (most := PREDICTIONS_FOR_A_VALUE * most_values):
        raise TooLarge(
            f"steps: {query.steps:,} steps of {series:,} series take {series * cost:,} "
            f"predictions, and the limit is {most:,}. Ask for fewer steps or series at a time"
        )


def _refuse(reasons: Mapping[int, str], kind: type[ChaintreeError]) -> None:
    if reasons:
        raise refusals.of_observations(kind, reasons)
