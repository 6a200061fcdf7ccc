"""A round's predictions: made together, and kept in Redis where they have an id."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from chaintree.errors import ChaintreeError, InvalidInput, TooLarge, Unavailable
from chaintree.learn.model import Model
from chaintree.learn.notices import AnswerNotice
from chaintree.learn.observation import Query, Row
from chaintree.learn.predictions import effects_by_row, explaining_fault
from chaintree.service import refusals
from chaintree.service.backend import Backend
from chaintree.service.jobs import Predict, settle
from chaintree.service.pacing import Slicer, in_slices
from chaintree.service.replica import Replica
from chaintree.service.results import Interval, Predicted
from chaintree.store.entries import id_digest, waiting_record

# Explaining a row of more features than this takes longer than a slice may.
FEATURES_IN_A_SLICE = 30
# Likewise for the notices on more doubtful rows than this.
ROWS_DOUBTED_AT_ONCE = 100


class _Asked(NamedTuple):
    """Jobs that ask alike are predicted together."""

    coverage: float | None
    quantiles: tuple[float, ...]


@dataclass(slots=True)
class _Said:
    """For the queries of all those jobs."""

    predictions: list[float] = field(default_factory=list)
    intervals: list[Interval] = field(default_factory=list)
    quantiles: list[dict[str, float | None]] = field(default_factory=list)
    doubtful: set[int] = field(default_factory=set)


async def predict(backend: Backend, replica: Replica, jobs: Sequence[Predict]) -> None:
    model = replica.model
    groups: dict[_Asked, list[Predict]] = {}
    for job in jobs:
        if (job.explain or model.spec.time) and (refusal := await _refusal(model, job)):
            settle(job.answer, refusal)
        else:
            groups.setdefault(_Asked(job.coverage, job.quantiles), []).append(job)
    kept: list[tuple[bytes, bytes]] = []
    held_back: list[tuple[Predict, Predicted]] = []
    n = model.n
    for asked, group in groups.items():
        queries = [query for job in group for query in job.queries]
        said, end = await _predict(replica, queries, asked, kept), 0
        for job in group:
            start, end = end, end + len(job.queries)
            intervals = None if asked.coverage is None else said.intervals[start:end]
            predicted = Predicted(n, said.predictions[start:end], intervals)
            if asked.quantiles:
                predicted = predicted._replace(quantiles=said.quantiles[start:end])
            if said.doubtful:
                rows = [queries[row].x for row in range(start, end) if row in said.doubtful]
                predicted = predicted._replace(notices=await _notices(model, rows))
            if job.explain:
                predicted = await _explained(backend, model, job.queries, predicted)
            if kept and any(query.id is not None for query in job.queries):
                held_back.append((job, predicted))
            else:
                settle(job.answer, predicted)
    if not kept:
        return
    failure = None
    try:
        await backend.journal.keep(replica.cursor, model.spec.label_ttl, kept)
        await replica.schedule_maintenance()
    except Unavailable as error:
        failure = error
    for job, predicted in held_back:
        settle(job.answer, failure or predicted)


async def _refusal(model: Model, job: Predict) -> ChaintreeError | None:
    queries, reasons = job.queries, {}
    if job.explain and (too_large := explaining_fault(len(queries), len(model.feature_names))):
        return TooLarge(too_large)

    def check(rows: Sequence[int]) -> None:
        for row in rows:
            if fault := model.row_fault(queries[row].x, False):
                reasons[row] = fault

    await in_slices(range(len(queries)), check)
    return refusals.of_rows(InvalidInput, reasons, len(queries)) if reasons else None


async def _predict(
    replica: Replica, queries: Sequence[Query], asked: _Asked, kept: list[tuple[bytes, bytes]]
) -> _Said:
    """Adds to `kept` the digest and the waiting record of each query that has an id."""
    model, said = replica.model, _Said()
    async for part in replica.predicting.slices(queries):
        rows, first = [query.x for query in part], len(said.predictions)
        forecasts = model.predict(rows, [query.ahead for query in part])
        said.predictions += forecasts.predictions
        said.doubtful.update([first + row for row in model.doubtful(rows, forecasts.values)])
        if asked.coverage is not None:
            said.intervals += forecasts.intervals(asked.coverage)
        if asked.quantiles:
            said.quantiles += forecasts.by_level(asked.quantiles)
        for row, query in enumerate(part):
            if query.id is not None:
                features = model.new_features([query.x])
                interval = None if asked.coverage is None else said.intervals[first + row]
                record = waiting_record(query.x, forecasts.served(row), features, interval)
                kept.append((id_digest(query.id), record))
    return said


async def _notices(model: Model, rows: Sequence[Row]) -> list[AnswerNotice]:
    if len(rows) <= ROWS_DOUBTED_AT_ONCE:
        return model.row_notices(rows) if rows else []
    return await asyncio.to_thread(model.row_notices, rows)


async def _explained(
    backend: Backend, model: Model, queries: Sequence[Query], predicted: Predicted
) -> Predicted:
    baseline: list[float] = []
    effects: list[dict[str, float]] = []
    is_slow = len(model.feature_names) > FEATURES_IN_A_SLICE
    async for part in Slicer(backend.slice_length, first_size=1).slices(queries):
        explain = partial(model.explain, [each.x for each in part], [each.ahead for each in part])
        explained = await asyncio.to_thread(explain) if is_slow else explain()
        baseline += explained.baseline
        effects += effects_by_row(explained)
    return predicted._replace(baseline=baseline, effects=effects)
