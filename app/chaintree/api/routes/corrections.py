"""The route that makes a forecaster forget series, or some of their values."""

from fastapi import APIRouter, Request, Response

from chaintree import messages
from chaintree.api import examples
from chaintree.api.answers import json_answer
from chaintree.api.bodies import Body
from chaintree.api.openapi import JSON_REFUSALS, json_body, refusals
from chaintree.api.parsing import MARKS_FOR_KEYS, parse
from chaintree.api.routes.models import ForecasterName
from chaintree.api.worker import worker_of
from chaintree.learn.forget_query import ForgetQuery

router = APIRouter(tags=["forecasting"], responses=refusals(404, 409, *JSON_REFUSALS))


@router.post(
    "/models/{name}/forget",
    response_model=messages.Forgotten,
    response_description="Forgotten, and stored in Redis.",
    openapi_extra=json_body([messages.ForgetRequest], examples.FORGETS),
)
async def forget(name: ForecasterName, request: Request) -> Response:
    """With `series` alone, those series go. With `start` or `end`, only their values do."""
    settings, models, budget, _ = worker_of(request)
    with Body.of(request, budget) as body:
        text = await body.as_json()
        given = await parse(messages.ForgetRequest, text, settings, MARKS_FOR_KEYS)
        query = ForgetQuery.model_construct(series=given.series, start=given.start, end=given.end)
        forgotten = await models.forget(name, query, given.id)
    return json_answer({"model": name, **forgotten._asdict()})
