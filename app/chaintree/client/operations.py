"""What a client can ask of the service, as plans that either client can run."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from os import PathLike
from types import EllipsisType
from typing import Annotated, Any, TypeVar, cast
from uuid import UUID

import httpx
import orjson
from pydantic import BaseModel, Field, TypeAdapter, ValidationError

from chaintree import messages
from chaintree.client import forecasting
from chaintree.client.answers import joined_predictions, joined_updates
from chaintree.client.batches import (
    Given,
    Policy,
    encoded,
    fields_of,
    fits_one_batch,
    in_batches,
    new_id,
    plain,
    plain_id,
)
from chaintree.client.exchange import Call, Plan, exchange, not_chaintree, parsed
from chaintree.errors import InvalidInput, NotFound
from chaintree.intake.batches import Batch
from chaintree.intake.settings import (
    forecast_query,
    forget_query,
    frame_maker,
    listed_keys,
    plain_spec,
)
from chaintree.learn.observation import (
    Observation,
    Query,
    Row,
    check_name,
    gap_fault,
    invalid_input,
    validated,
)
from chaintree.learn.reports import Metrics, SeriesOrder, SeriesPage, SeriesReport
from chaintree.learn.spec import Spec
from chaintree.warner import Warner

A = TypeVar("A", bound=BaseModel)
T = TypeVar("T")
Id = str | int | UUID

_ID: TypeAdapter[str] = TypeAdapter(Annotated[str, Field(strict=True, min_length=1)])
_METRICS = TypeAdapter(Metrics)
_SERIES_PAGE = TypeAdapter(SeriesPage)


class Operations:
    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self._warners: defaultdict[str, Warner] = defaultdict(Warner)

    def update(
        self,
        model: str,
        x: object = None,
        y: float | EllipsisType | None = ...,
        *,
        id: Id | None = None,
        reference: float | None = None,
        weight: float = 1.0,
        skip_unknown: bool = False,
    ) -> Plan[messages.Update]:
        """Learn that `x` gave `y`. With no `x`, learn the label of the prediction `id`.

        A forecaster takes None or NaN for a value that is not known, and one that counts its rows
        needs no `y`.
        """
        given = {"model": model, "x": x, "id": id, "reference": reference, "weight": weight}
        given |= {"skip_unknown": skip_unknown} | ({} if y is ... else {"y": y})
        answer = yield from self._post("/update", messages.OneUpdate, given, messages.Update)
        self._warners[model].note_learning()
        return answer

    def update_many(
        self, model: str, observations: Iterable[Given], *, skip_unknown: bool = False
    ) -> Plan[messages.Updates]:
        """Learn rows in order, however many. Each is a mapping of `update`'s arguments.

        With `skip_unknown`, labels whose ids are not waiting are left out, and listed in `unknown`.
        """
        envelope = {"model": check_name(model)} | ({"skip_unknown": True} if skip_unknown else {})
        gaps: dict[int, bool] = {}
        rows = yield from encoded(Observation, observations, self._policy, gaps)
        if gaps and not fits_one_batch(rows, self._policy):
            yield from self._check_gaps(model, gaps)
        read = partial(parsed, messages.Updates)
        answers = yield from in_batches("/update", envelope, rows, read, self._policy)
        self._warners[model].note_learning()
        return joined_updates(answers)

    def predict(
        self,
        model: str,
        x: object,
        *,
        id: Id | None = None,
        coverage: float | None = None,
        ahead: int = 1,
        quantiles: Iterable[float] | None = None,
        explain: bool = False,
    ) -> Plan[messages.Prediction]:
        """Predict one row. With an `id`, the service keeps the row until its label comes."""
        given = {"model": model, "x": x, "id": id, "coverage": coverage, "ahead": ahead}
        given |= {"quantiles": quantiles, "explain": explain}
        answer = yield from self._post("/predict", messages.OneQuery, given, messages.Prediction)
        self._warn_of(answer)
        return answer

    def predict_many(
        self,
        model: str,
        observations: Iterable[Given],
        *,
        coverage: float | None = None,
        quantiles: Iterable[float] | None = None,
        explain: bool = False,
    ) -> Plan[messages.Predictions]:
        """Predict rows, however many. Each is a mapping with `x`, and maybe `id` and `ahead`."""
        given = plain({"coverage": coverage, "quantiles": quantiles, "explain": explain})
        asked = {"model": model, "observations": [], **cast("dict[str, object]", given)}
        envelope = fields_of(validated(messages.BatchQuery.model_validate, asked), self._policy)
        del envelope["observations"]
        rows = yield from encoded(Query, observations, self._policy)
        read = partial(parsed, messages.Predictions)
        answers = yield from in_batches("/predict", envelope, rows, read, self._policy)
        answer = joined_predictions(answers)
        self._warn_of(answer)
        return answer

    def explain_one(self, model: str, x: object, *, ahead: int = 1) -> Plan[messages.Explanation]:
        """The prediction, as a baseline and the effect of each feature, which add up to it."""
        said = yield from self.predict(model, x, ahead=ahead, explain=True)
        assert said.baseline is not None and said.effects is not None
        return {"prediction": said.prediction, "baseline": said.baseline, "effects": said.effects}

    def served(self, model: str, id: Id) -> Plan[messages.Served]:
        """What was predicted under this id, while it waits for its label."""
        query = {"id": validated(_ID.validate_python, plain_id(id), "id")}
        call = Call("GET", f"{_path(model)}/predictions", query=query)
        return (yield from self._ask(call, messages.Served))

    def forecast(
        self,
        model: str,
        steps: int,
        observations: Any = None,
        *,
        series: Any = None,
        coverage: float | None = None,
        quantiles: Iterable[float] | None = None,
        history: int = 0,
        start: Any = None,
        by: Any = None,
        cumulative: bool = False,
        explain: bool = False,
        like: Any = None,
    ) -> Plan[messages.Forecasts | Any]:
        """The next `steps` of every series, or of those in `series`, however many there are.

        `observations` are covariates known in advance: a data frame, or a list of `{"x": row}`.
        The rest are as for `Regressor.forecast`: with `like`, the answer is a data frame.
        """
        check_name(model)
        frames = frame_maker(like)
        keys, features = yield from self._keys(model, series)
        query = forecast_query(
            steps,
            keys,
            features,
            coverage,
            quantiles,
            history,
            start=start,
            by=by,
            cumulative=cumulative,
            explain=explain,
        )
        rows = _known_rows(observations)
        plans = (self._series_features(model), self.series(model))
        answer = yield from forecasting.gathered(model, query, rows, *plans, self._policy.retries)
        self._warners[model].warn(answer.notices)
        if frames is None:
            return answer
        spec = (yield from self.describe(model)).spec
        kept = spec["series"] if query.by is None else query.by
        return frames.frame(answer.rows(spec["time"]), kept, spec["time"])

    def series(
        self, model: str, search: str = "", *, order: SeriesOrder = "key", limit: int | None = None
    ) -> Plan[list[SeriesReport]]:
        """A forecaster's series with their errors: all whose names hold `search`, or `limit`."""
        found: list[SeriesReport] = []
        query = {"search": search, "order": order}
        while True:
            if limit is not None:
                query["limit"] = str(min(limit - len(found), messages.LARGEST_PAGE))
            call = Call("GET", f"{_path(model)}/series", query=query)
            page = yield from self._ask_for_dict(call, _SERIES_PAGE)
            found += page["series"]
            if "next" not in page or len(found) == limit:
                return found
            query["after"] = page["next"]

    def anomalies(
        self, model: str, after: str | None = None, *, limit: int | None = None
    ) -> Plan[messages.Anomalies]:
        """The model's latest anomalies, oldest first. To poll, pass `next` back as `after`."""
        given = {"after": after, "limit": limit}
        query = {name: str(value) for name, value in given.items() if value is not None}
        call = Call("GET", f"{_path(model)}/anomalies", query=query)
        return (yield from self._ask(call, messages.Anomalies))

    def forget(
        self, model: str, series: Any = None, start: Any = None, end: Any = None
    ) -> Plan[messages.Forgotten]:
        """Remove these series, or only their values from `start` to `end`, both inclusive."""
        keys, features = yield from self._keys(model, series)
        body = forget_query(keys, features, start, end).model_dump(exclude_none=True)
        if self._policy.retries:  # so that a retry spares the rows that came meanwhile
            body["id"] = new_id()
        call = Call("POST", f"{_path(model)}/forget", orjson.dumps(body))
        return (yield from self._ask(call, messages.Forgotten))

    def create(self, /, name: str, **spec: Any) -> Plan[messages.Stored]:
        """Make a model with this spec. It is a `Conflict` if one exists with another."""
        body = validated(Spec.model_validate, plain_spec(spec)).model_dump_json(exclude_unset=True)
        return (yield from self._ask(Call("PUT", _path(name), body.encode()), messages.Stored))

    def models(self, search: str = "") -> Plan[list[messages.Listing]]:
        """Every model, or those whose names hold `search`, in the order of their names."""
        models, query = [], {"search": search}
        while True:
            page = yield from self._ask(Call("GET", "/models", query=query), messages.Listings)
            models += page.models
            if page.next is None:
                return models
            query = {"search": search, "after": page.next}

    def describe(self, name: str) -> Plan[messages.Description]:
        """A model's spec, its size, and the type that each feature was given."""
        return (yield from self._ask(Call("GET", _path(name)), messages.Description))

    def metrics(self, name: str) -> Plan[Metrics]:
        """A model's errors and regrets, as the dict that `Regressor.metrics` gives."""
        return (yield from self._ask_for_dict(Call("GET", f"{_path(name)}/metrics"), _METRICS))

    def delete(self, name: str) -> Plan[None]:
        """Remove a model and all that it learned."""
        yield from self._exchange(Call("DELETE", _path(name), repeatable=False))
        self._warners.pop(name, None)

    def export(self, name: str, *, ids: bool = False) -> Plan[bytes]:
        """The whole model, as the file that `restore` and `Regressor.load` read.

        With `ids` it also holds the learned ids and the waiting rows, for `restore`.
        """
        call = Call("GET", f"{_path(name)}/export", query={"ids": "true"} if ids else None)
        response = yield from self._exchange(call)
        if response.headers.get("Content-Type") != messages.MODEL_FILE:
            raise not_chaintree(response)
        return response.content

    def restore(self, name: str, data: bytes, *, replace: bool = False) -> Plan[messages.Stored]:
        """Make a model from a file's bytes. It is a `Conflict` if one exists, unless `replace`."""
        if isinstance(data, str | PathLike):
            raise InvalidInput("data: should be the file's bytes, as from Path(file).read_bytes()")
        query = {"replace": "true"} if replace else None
        path = f"{_path(name)}/export"
        call = Call("PUT", path, data, query, messages.MODEL_FILE, repeatable=False)
        return (yield from self._ask(call, messages.Stored))

    def _warn_of(self, answer: messages.Prediction | messages.Predictions) -> None:
        warner = self._warners[answer.model]
        if not warner.note_prediction(answer.n):
            warner.warn(answer.notices)

    def _check_gaps(self, model: str, gaps: Mapping[int, bool]) -> Plan[None]:
        """Only some models take a null label or none, and a refusal must come before any batch."""
        spec: dict[str, Any] = {}
        with suppress(NotFound):
            spec = (yield from self.describe(model)).spec
        faults = [
            {"loc": (row, "y"), "msg": fault.removeprefix("y: "), "type": "label"}
            for row, is_given in gaps.items()
            if (fault := gap_fault(is_given, spec.get("time"), spec.get("aggregate")))
        ]
        if faults:
            raise invalid_input(faults, "observations")

    def _post(self, path: str, shape: type[BaseModel], given: Given, answer: type[A]) -> Plan[A]:
        fields = fields_of(validated(shape.model_validate, plain(given)), self._policy)
        return (yield from self._ask(Call("POST", path, orjson.dumps(fields)), answer))

    def _ask(self, call: Call, answer: type[A]) -> Plan[A]:
        return parsed(answer, (yield from self._exchange(call)))

    def _ask_for_dict(self, call: Call, shape: TypeAdapter[T]) -> Plan[T]:
        response = yield from self._exchange(call)
        try:
            return shape.validate_json(response.content)
        except ValidationError:
            raise not_chaintree(response) from None

    def _keys(self, model: str, series: Any) -> Plan[tuple[list[Any] | None, list[str]]]:
        """With the series' features, if a key is only their values."""
        keys = listed_keys(series)
        is_bare = any(not hasattr(key, "items") for key in keys or ())
        return keys, (yield from self._series_features(model)) if is_bare else []

    def _series_features(self, model: str) -> Plan[list[str]]:
        return list((yield from self.describe(model)).spec.get("series", []))

    def _exchange(self, call: Call) -> Plan[httpx.Response]:
        return exchange(call, self._policy.retries)


def _known_rows(observations: Any) -> list[Row]:
    if observations is None:
        return []
    if not hasattr(observations, "columns") and not isinstance(observations, Mapping | str):
        observations = [_unwrapped(each) for each in observations]
    return Batch(observations, "observations").rows()


def _unwrapped(row: object) -> object:
    is_wrapped = isinstance(row, Mapping) and len(row) == 1 and hasattr(row.get("x"), "items")
    return row["x"] if isinstance(row, Mapping) and is_wrapped else row


def _path(name: str) -> str:
    return f"/models/{check_name(name)}"
