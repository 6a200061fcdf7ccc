"""A forecaster's forecasts and the list of its series, and any model's anomalies."""

from typing import Annotated

import orjson
from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

from chaintree import messages
from chaintree.api import examples
from chaintree.api.answers import json_answer
from chaintree.api.bodies import Body
from chaintree.api.openapi import JSON_REFUSALS, json_body, refusals
from chaintree.api.parsing import Parser, free
from chaintree.api.routes.models import ForecasterName, Name, Paging
from chaintree.api.settings import ApiSettings
from chaintree.api.worker import TheModels, worker_of
from chaintree.learn.anomalies.log import KEPT
from chaintree.learn.forecast_query import KnownRow
from chaintree.learn.reports import SeriesForecast, SeriesOrder, SeriesPage
from chaintree.service.pacing import Slicer

# Room for the commas and brackets of 10,000 keys of four features.
MARKS_FOR_KEYS = 60_000

router = APIRouter(tags=["forecasting"], responses=refusals(401, 403, 404, 409, 422, 503))


class _ForecastParser(Parser[messages.ForecastRequest, messages.ForecastRequest]):
    def most_rows(self, settings: ApiSettings) -> int:
        return settings.max_forecast_observations

    def most_marks(self, settings: ApiSettings) -> int:
        return super().most_marks(settings) + MARKS_FOR_KEYS


_REQUESTS = _ForecastParser(
    messages.ForecastRequest, messages.ForecastRequest, TypeAdapter(list[KnownRow])
)


class SeriesPaging(Paging):
    order: SeriesOrder = Field("key", description="`worst` is by `error_ratio`, highest first.")


class AnomalyPaging(BaseModel):
    model_config = ConfigDict(extra="forbid")

    after: str = Field("", description="The `next` of an earlier answer.")
    limit: int = Field(KEPT, ge=1, le=messages.LARGEST_PAGE)


@router.post(
    "/forecast",
    summary="Forecast the next steps of each series",
    response_model=messages.Forecasts,
    response_description="All from one state of the model, after every update acknowledged so far.",
    responses=refusals(*JSON_REFUSALS),
    openapi_extra=json_body([messages.ForecastRequest], examples.FORECASTS),
)
async def forecast(request: Request) -> Response:
    """For a model whose spec has `time`. Nothing is written, so the read token may ask.

    Name series as `"series": [{"shop": "north"}]`, and give covariates that are known in advance as
    `"observations": [{"x": {"shop": "north", "date": "2026-06-02", "promotion": "yes"}}]`.
    """
    settings, models, budget, _ = worker_of(request)
    with Body.of(request, budget) as body:
        given = await _REQUESTS.parse(await body.as_json(), settings)
        rows = given.observations or []
        n, step, forecasts, following, notices = await models.forecast(
            given.model, given, tuple(rows), given.after or None, given.limit
        )
        await free(rows)
    head = {"model": given.model, "n": n, "step": step} | ({"next": following} if following else {})
    head |= {"notices": notices} if notices else {}
    text = b'%s,"forecasts":[%s]}' % (orjson.dumps(head)[:-1], await _written(forecasts))
    return Response(text, media_type="application/json")


@router.get("/models/{name}/series", response_model=SeriesPage)
async def list_series(
    name: ForecasterName, models: TheModels, paging: Annotated[SeriesPaging, Query()]
) -> Response:
    """A page of a forecaster's series, each with its errors one step ahead."""
    after = paging.after or None
    return json_answer(await models.series(name, paging.search, after, paging.limit, paging.order))


@router.get("/models/{name}/anomalies", response_model=messages.Anomalies)
async def list_anomalies(
    name: Name, models: TheModels, paging: Annotated[AnomalyPaging, Query()]
) -> Response:
    """Labels that their forecasts did not allow for, and series that have stopped. For any model.

    It keeps the last 1,000. To miss none, pass each answer's `next` as the following `after`.
    """
    return json_answer(await models.anomalies(name, paging.after or None, paging.limit))


async def _written(forecasts: list[SeriesForecast]) -> bytes:
    """In slices, and emptying the list: writing or freeing it at one go would stall the worker."""
    parts = []
    async for places in Slicer(first_size=1).slices(range(len(forecasts))):
        parts.append(
            orjson.dumps(forecasts[: len(places)], option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]
        )
        del forecasts[: len(places)]
    return b",".join(parts)
