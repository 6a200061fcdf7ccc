"""The two clients. They differ only in how they wait."""

import asyncio
import inspect
import ssl
import time
from collections.abc import Callable, Coroutine
from functools import update_wrapper
from typing import Any, Concatenate, Generic, ParamSpec, Self, TypeVar, get_args

import httpx

from chaintree.client.batches import Policy
from chaintree.client.exchange import Call, Outcome, Plan
from chaintree.client.operations import Operations
from chaintree.errors import InvalidInput

P = ParamSpec("P")
T = TypeVar("T")
H = TypeVar("H", httpx.Client, httpx.AsyncClient)


class _Connection(Generic[H]):
    _http_class: type[H]

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        token: str | None = None,
        *,
        timeout: float | None = 60.0,
        retries: int = 5,
        batch_rows: int = 1000,
        batch_bytes: int = 4_000_000,
        verify: ssl.SSLContext | bool = True,
    ) -> None:
        if retries < 0 or batch_rows < 1 or batch_bytes < 1:
            raise InvalidInput("retries must be at least 0, batch_rows and batch_bytes at least 1")
        self._operations = Operations(Policy(retries, batch_rows, batch_bytes))
        self._http: H = self._http_class(
            base_url=_base_url(url), headers=_credentials(token), timeout=timeout, verify=verify
        )

    def __repr__(self) -> str:
        return f"{type(self).__name__}({str(self._http.base_url.copy_with(userinfo=b''))!r})"

    def _request(self, call: Call) -> httpx.Request:
        headers = {"Content-Type": call.content_type} if call.body is not None else None
        return self._http.build_request(
            call.method, call.path, content=call.body, params=call.query, headers=headers
        )


def _base_url(url: str) -> httpx.URL:
    try:
        base = httpx.URL(url)
    except httpx.InvalidURL:
        base = httpx.URL()
    if base.scheme not in ("http", "https") or not base.host or (base.port or 0) >= 2**16:
        raise InvalidInput("url: should be an address such as http://127.0.0.1:8000")
    return base


def _credentials(token: str | None) -> dict[str, str]:
    token = (token or "").strip()
    if not (token.isascii() and token.isprintable()):
        raise InvalidInput("token: should be printable ASCII")
    return {"Authorization": f"Bearer {token}"} if token else {}


def _describe_as(method: Callable[..., object], operation: Callable[..., object]) -> None:
    """For `help` and notebooks: the operation's name and arguments, and its plan's result."""
    update_wrapper(method, operation)
    planned = inspect.signature(operation)
    result = get_args(planned.return_annotation)[-1]
    vars(method)["__signature__"] = planned.replace(return_annotation=result)


def _blocking(
    operation: Callable[Concatenate[Operations, P], Plan[T]],
) -> Callable[Concatenate["Client", P], T]:
    def method(self: "Client", /, *args: P.args, **kwargs: P.kwargs) -> T:
        return self._run(operation(self._operations, *args, **kwargs))

    _describe_as(method, operation)
    return method


def _awaitable(
    operation: Callable[Concatenate[Operations, P], Plan[T]],
) -> Callable[Concatenate["AsyncClient", P], Coroutine[Any, Any, T]]:
    async def method(self: "AsyncClient", /, *args: P.args, **kwargs: P.kwargs) -> T:
        return await self._run(operation(self._operations, *args, **kwargs))

    _describe_as(method, operation)
    return method


class Client(_Connection[httpx.Client]):
    """A client of the service at `url`. Threads may share one.

    It sends long lists in batches of at most `batch_rows` rows and `batch_bytes` bytes. While the
    service is away or busy it tries again, up to `retries` times. Each update carries an id, so
    that none is learned twice.
    """

    _http_class = httpx.Client

    update = _blocking(Operations.update)
    update_many = _blocking(Operations.update_many)
    predict = _blocking(Operations.predict)
    predict_many = _blocking(Operations.predict_many)
    explain_one = _blocking(Operations.explain_one)
    served = _blocking(Operations.served)
    forecast = _blocking(Operations.forecast)
    series = _blocking(Operations.series)
    anomalies = _blocking(Operations.anomalies)
    forget = _blocking(Operations.forget)
    create = _blocking(Operations.create)
    models = _blocking(Operations.models)
    describe = _blocking(Operations.describe)
    metrics = _blocking(Operations.metrics)
    delete = _blocking(Operations.delete)
    export = _blocking(Operations.export)
    restore = _blocking(Operations.restore)

    def close(self) -> None:
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self, plan: Plan[T]) -> T:
        outcome: Outcome | None = None
        try:
            while True:
                outcome = self._take(plan.send(outcome))
        except StopIteration as finished:
            return finished.value  # type: ignore[no-any-return]

    def _take(self, step: Call | float) -> Outcome | None:
        if not isinstance(step, Call):
            time.sleep(step)
            return None
        try:
            return self._http.send(self._request(step))
        except httpx.RequestError as error:
            return error


class AsyncClient(_Connection[httpx.AsyncClient]):
    """`Client` for asyncio: the same arguments and methods, awaited."""

    _http_class = httpx.AsyncClient

    update = _awaitable(Operations.update)
    update_many = _awaitable(Operations.update_many)
    predict = _awaitable(Operations.predict)
    predict_many = _awaitable(Operations.predict_many)
    explain_one = _awaitable(Operations.explain_one)
    served = _awaitable(Operations.served)
    forecast = _awaitable(Operations.forecast)
    series = _awaitable(Operations.series)
    anomalies = _awaitable(Operations.anomalies)
    forget = _awaitable(Operations.forget)
    create = _awaitable(Operations.create)
    models = _awaitable(Operations.models)
    describe = _awaitable(Operations.describe)
    metrics = _awaitable(Operations.metrics)
    delete = _awaitable(Operations.delete)
    export = _awaitable(Operations.export)
    restore = _awaitable(Operations.restore)

    async def aclose(self) -> None:
        await self._http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()

    async def _run(self, plan: Plan[T]) -> T:
        outcome: Outcome | None = None
        try:
            while True:
                outcome = await self._take(plan.send(outcome))
        except StopIteration as finished:
            return finished.value  # type: ignore[no-any-return]

    async def _take(self, step: Call | float) -> Outcome | None:
        if not isinstance(step, Call):
            await asyncio.sleep(step)
            return None
        try:
            return await self._http.send(self._request(step))
        except httpx.RequestError as error:
            return error
