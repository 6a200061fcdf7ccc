"""The routes that make, list, describe, move and delete models."""

from collections.abc import Awaitable, Callable
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from chaintree import messages
from chaintree.api import examples
from chaintree.api.answers import json_answer
from chaintree.api.bodies import Body
from chaintree.api.downloads import Download
from chaintree.api.openapi import FILE_CONTENT, JSON_REFUSALS, json_body, refusals
from chaintree.api.parsing import parse
from chaintree.api.worker import TheModels, worker_of
from chaintree.learn.observation import NAME_PATTERN, NAME_RULE
from chaintree.learn.reports import Metrics
from chaintree.learn.spec import Spec
from chaintree.service.models import Models

PAGE_SIZE = 1000


def _name(example: str) -> Any:
    return Path(pattern=NAME_PATTERN, description=NAME_RULE, examples=[example])


# They differ only in the example that /docs fills in.
Name = Annotated[str, _name(examples.MODEL)]
ForecasterName = Annotated[str, _name(examples.FORECASTER)]
ScratchName = Annotated[str, _name(examples.SCRATCH)]
CopyName = Annotated[str, _name(examples.COPY)]

router = APIRouter(prefix="/models", tags=["models"], responses=refusals(401, 403, 422, 503))

_READING = refusals(404, 409)
_MADE: dict[int | str, dict[str, Any]] = {
    201: {"model": messages.Stored, "description": "The model was made."}
}


class Paging(BaseModel):
    # A caller who misnamed `after` would otherwise be given the first page for ever.
    model_config = ConfigDict(extra="forbid")

    after: str = Field("", description="The `next` of the page before.")
    limit: int = Field(PAGE_SIZE, ge=1, le=messages.LARGEST_PAGE)
    search: str = Field("", description="Only names that hold this text.")


class ModelPaging(Paging):
    order: Literal["name", "status"] = Field("name", description="status puts the worst first.")


@router.get("", response_model=messages.Listings)
async def list_models(models: TheModels, paging: Annotated[ModelPaging, Query()]) -> Response:
    """A page of models, each with its status. It loads none of them."""
    page = models.page if paging.order == "name" else models.page_by_status
    return json_answer(await page(paging.after or None, paging.limit, paging.search))


@router.put(
    "/{name}",
    response_model=messages.Stored,
    response_description="It was there already, with this spec.",
    responses=_MADE | refusals(404, 409, *JSON_REFUSALS),
    openapi_extra=json_body([Spec], examples.SPECS, required=False),
)
async def create_model(name: ForecasterName, request: Request) -> Response:
    """Needed only for a spec other than the default. A model's spec never changes."""
    settings, models, budget, _ = worker_of(request)
    with Body.of(request, budget) as body:
        spec = Spec() if body.is_absent else await parse(Spec, await body.as_json(), settings)
        return _stored(name, await models.create(name, spec))


@router.get("/{name}", response_model=messages.Description, responses=_READING)
async def describe_model(name: Name, models: TheModels) -> Response:
    """Its spec, its size, and the type that each feature was given."""
    description = await models.describe(name)
    return json_answer({**description, "spec": description["spec"].model_dump()})


@router.delete("/{name}", status_code=204, response_description="Gone.", responses=_READING)
async def delete_model(name: ScratchName, models: TheModels) -> None:
    """Removes the model, its remembered ids and its waiting rows."""
    await models.delete(name)


@router.get("/{name}/metrics", response_model=Metrics, responses=_READING)
async def model_metrics(name: Name, models: TheModels) -> Response:
    """Its errors, and its regret against each comparator, now and over its life."""
    return json_answer(await models.metrics(name))


@router.get(
    "/{name}/predictions", response_model=messages.Outcomes | messages.Served, responses=_READING
)
async def recent_predictions(
    name: Name,
    models: TheModels,
    id: Annotated[str | None, Query(min_length=1, description="Of a row that waits.")] = None,
) -> Response:
    """Its latest predictions, beside what happened. With `id`, what was served under that id."""
    if id is not None:
        return json_answer(await models.served(name, id))
    return json_answer({"model": name, "predictions": await models.outcomes(name)})


@router.get("/{name}/curve", response_model=messages.ModelCurve, responses=_READING)
async def learned_curve(
    name: Name,
    models: TheModels,
    feature: Annotated[str, Query(description="The most important one if absent.")] = "",
) -> Response:
    """What it predicts along one feature, with the others held as in the last row learned."""
    return json_answer({"model": name, **await models.curve(name, feature or None)})


@router.get(
    "/{name}/export",
    response_class=Response,
    responses={200: {"description": "The model's file.", "content": FILE_CONTENT}} | _READING,
)
async def export_model(
    name: Name,
    request: Request,
    ids: Annotated[bool, Query(description="Add the learned ids and the waiting rows.")] = False,
) -> Response:
    """The whole model as one file, which `Regressor.load` reads too."""
    worker = worker_of(request)
    return Download(name, await worker.models.export(name, ids), worker.budget)


@router.put(
    "/{name}/export",
    response_model=messages.Stored,
    response_description="It replaced the model of this name.",
    responses=_MADE | refusals(404, 408, 409, 413, 415),
    openapi_extra={"requestBody": {"required": True, "content": FILE_CONTENT}},
)
async def import_model(
    name: CopyName,
    request: Request,
    replace: Annotated[bool, Query(description="Replace a model of this name.")] = False,
) -> Response:
    """Makes a model from an exported file, or from one that `Regressor.save` wrote."""
    worker = worker_of(request)
    with Body.of(request, worker.budget) as body:
        return _stored(name, await worker.models.restore(name, await body.as_file(), replace))


def _stored(name: str, created: bool) -> Response:
    return json_answer({"name": name, "created": created}, 201 if created else 200)


# What `api/shortcut.py` serves, where a request has no query.
POLLED: dict[str, Callable[[str, Models], Awaitable[Response]]] = {
    "/models/{name}": describe_model,
    "/models/{name}/metrics": model_metrics,
    "/models/{name}/predictions": recent_predictions,
    "/models/{name}/curve": learned_curve,
}
