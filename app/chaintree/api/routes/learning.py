"""/update and /predict. Most requests reach their `ANSWERS` through `api/shortcut.py`."""

from collections.abc import Awaitable, Callable
from typing import cast

from fastapi import APIRouter, Request, Response
from pydantic import TypeAdapter

from chaintree import messages
from chaintree.api import examples
from chaintree.api.access import is_read_only, not_for_readers
from chaintree.api.answers import json_answer
from chaintree.api.bodies import Body
from chaintree.api.openapi import JSON_REFUSALS, json_body, refusals
from chaintree.api.parsing import Parser, free
from chaintree.api.worker import Worker, worker_of
from chaintree.learn.observation import Observation, Query
from chaintree.messages import BatchQuery, BatchUpdate, OneQuery, OneUpdate
from chaintree.service.results import Predicted

Answer = dict[str, object]
Answering = Callable[[Worker, bytes, bool], Awaitable[Answer]]  # the body; is its caller a reader

router = APIRouter(tags=["learning"], responses=refusals(404, 409, *JSON_REFUSALS))

_UPDATES = Parser(OneUpdate, BatchUpdate, TypeAdapter(list[Observation]))
_QUERIES = Parser(OneQuery, BatchQuery, TypeAdapter(list[Query]))


@router.post(
    "/update",
    summary="Learn from one observation or a batch",
    response_model=messages.Update | messages.Updates,
    response_description="Learned, and stored in Redis.",
    openapi_extra=json_body([OneUpdate, BatchUpdate], examples.UPDATES),
)
async def update(request: Request) -> Response:
    """The first update with an `x` makes its model. A batch is accepted or refused whole."""
    return await _respond(request, _update)


@router.post(
    "/predict",
    summary="Predict one row or a batch",
    response_model=messages.Prediction | messages.Predictions,
    response_description="What the model says, after every update acknowledged so far.",
    openapi_extra=json_body([OneQuery, BatchQuery], examples.QUERIES),
)
async def predict(request: Request) -> Response:
    """Nothing is learned. A row with an `id` is kept until its label comes to `/update`."""
    return await _respond(request, _predict)


async def _respond(request: Request, answer: Answering) -> Response:
    worker = worker_of(request)
    with Body.of(request, worker.budget) as body:
        return json_answer(await answer(worker, await body.as_json(), is_read_only(request.scope)))


async def _update(worker: Worker, body: bytes, _is_read_only: bool) -> Answer:
    given = await _UPDATES.parse(body, worker.settings, worker.models.slice_length.slice_seconds)
    name, skips = given.model, given.skip_unknown
    if type(given) is OneUpdate:
        done = await worker.models.update(name, (given,), None, skips)
        said, is_duplicate = done.predictions[0], done.duplicates > 0
        answer: Answer = {"model": name, "n": done.n, "prediction": said, "duplicate": is_duplicate}
    else:
        rows = cast(BatchUpdate, given).observations
        # The service gets a copy, which it may still hold while `free` empties the list.
        done = await worker.models.update(name, tuple(rows), None, skips)
        await free(rows)
        answer = {"model": name, "n": done.n, "predictions": done.predictions}
        answer["duplicates"] = done.duplicates
    if skips:
        answer["unknown"] = list(done.unknown)
    return answer


async def _predict(worker: Worker, body: bytes, is_read_only: bool) -> Answer:
    given = await _QUERIES.parse(body, worker.settings)
    name, is_one = given.model, type(given) is OneQuery
    rows = [cast(Query, given)] if is_one else cast(BatchQuery, given).observations
    if is_read_only and (kept := [at for at, row in enumerate(rows) if row.id is not None]):
        raise not_for_readers("id: it stores the row", [] if is_one else kept)
    levels = tuple(given.quantiles) if given.quantiles else ()
    said = await worker.models.predict(name, tuple(rows), given.coverage, levels, given.explain)
    answer: Answer = {"model": name, "n": said.n}
    if is_one:
        answer["prediction"] = said.predictions[0]
    else:
        answer["predictions"] = said.predictions
        await free(rows)
    if given.coverage is not None or levels or given.explain:
        answer |= _further_parts(said, is_one)
    if said.notices:
        answer["notices"] = said.notices
    return answer


def _further_parts(said: Predicted, is_one: bool) -> Answer:
    parts = {
        "interval" if is_one else "intervals": said.intervals,
        "quantiles": said.quantiles,
        "baseline": said.baseline,
        "effects": said.effects,
    }
    return {name: part[0] if is_one else part for name, part in parts.items() if part is not None}


ANSWERS: dict[str, Answering] = {"/update": _update, "/predict": _predict}
