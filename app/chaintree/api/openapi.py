"""The OpenAPI description, with the parts that FastAPI cannot see: our routes read their own
bodies, and middleware checks the token."""

from collections.abc import Mapping, Sequence
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from chaintree import messages
from chaintree.learn.observation import Observation
from chaintree.learn.spec import Spec

DESCRIPTION = """\
Learns to predict a number from a stream, one observation at a time, with nothing to tune.

Send observations to `/update`, and ask `/predict`. The examples work on an empty service, from the
top of this page down. To forecast series many steps ahead, first `PUT` a model whose spec has
`time`. Then send its rows to `/update`, and ask `/forecast`.
"""
FILE_CONTENT = {messages.MODEL_FILE: {"schema": {"type": "string", "format": "binary"}}}
NO_TOKEN: dict[str, Any] = {"security": []}
JSON_REFUSALS = (401, 403, 408, 413, 415, 422, 503)

_REFERENCE = "#/components/schemas/{model}"
_BODIES = (
    messages.OneUpdate,
    messages.BatchUpdate,
    messages.OneQuery,
    messages.BatchQuery,
    messages.ForecastRequest,
    messages.ForgetRequest,
    Spec,
)
_MEANINGS = {
    401: "The token is missing or wrong.",
    403: "The read token may not do this; or, with no token set, the Host or Origin is foreign.",
    404: "There is no such model, feature, series or waiting prediction.",
    408: "The body stopped arriving.",
    409: "The stored model is not what the request expects, or cannot be read.",
    413: "The request is over a limit.",
    415: "The body's Content-Type or Content-Encoding is not accepted.",
    422: "A field is not acceptable. Nothing was changed.",
    503: "Redis is away, or the worker is overloaded. Try again after Retry-After seconds.",
}
_RETRY_AFTER = {"Retry-After": {"required": True, "schema": {"type": "integer"}}}
_X_OR_ID = [
    {"title": title, "required": [field], "properties": {field: {"not": {"type": "null"}}}}
    for field, title in (("x", "A row and its label"), ("id", "A late label"))
]
_SOMETHING_TO_FORGET = [
    {"required": [field], "properties": {field: {"not": {"type": "null"}}}}
    for field in ("series", "start", "end")
]
_KEYWORDS = {"ge": "minimum", "le": "maximum"}


class _WithBounds(GenerateJsonSchema):
    """Pydantic leaves its own names on the bounds of a number that a function converts first."""

    def generate_inner(self, schema: Any) -> dict[str, Any]:
        made = super().generate_inner(schema)
        return {_KEYWORDS.get(keyword, keyword): value for keyword, value in made.items()}


def refusals(*statuses: int) -> dict[int | str, dict[str, Any]]:
    return {
        status: {"model": messages.Problem, "description": _MEANINGS[status]}
        | ({"headers": _RETRY_AFTER} if status == 503 else {})
        for status in statuses
    }


def json_body(
    shapes: Sequence[type[BaseModel]], examples: Mapping[str, object], required: bool = True
) -> dict[str, Any]:
    choices = [{"$ref": _REFERENCE.format(model=shape.__name__)} for shape in shapes]
    content = {
        "schema": {"anyOf": choices} if len(choices) > 1 else choices[0],
        "examples": {title: {"value": example} for title, example in examples.items()},
    }
    return {"requestBody": {"required": required, "content": {"application/json": content}}}


def describe(app: FastAPI) -> dict[str, Any]:
    schema = get_openapi(
        title=app.title, version=app.version, description=DESCRIPTION, routes=app.routes
    )
    _, bodies = models_json_schema(
        [(shape, "validation") for shape in _BODIES],
        ref_template=_REFERENCE,
        schema_generator=_WithBounds,
    )
    for shape in (Observation, messages.OneUpdate):
        bodies["$defs"][shape.__name__]["anyOf"] = _X_OR_ID
    bodies["$defs"][messages.ForgetRequest.__name__]["anyOf"] = _SOMETHING_TO_FORGET
    schema["components"]["schemas"] |= bodies["$defs"]
    schema["components"]["securitySchemes"] = {
        "token": {
            "type": "http",
            "scheme": "bearer",
            "description": "CHAINTREE_TOKEN or CHAINTREE_READ_TOKEN, where the service has one.",
        }
    }
    schema["security"] = [{"token": []}, {}]
    return schema
