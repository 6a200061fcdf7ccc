"""/update and /predict are nearly all of the traffic, so they go past FastAPI altogether.
So do the reports that dashboards poll.

Its routing and its middleware would cost several times what the learning does. This does the work
of our own middleware in one step: the guard, the errors, the counts and the security headers.
"""

import asyncio
from time import perf_counter
from typing import Any

import orjson
from fastapi import FastAPI
from starlette.types import Receive, Scope, Send

from chaintree.api.access import Guard
from chaintree.api.bodies import Body
from chaintree.api.edge import HEADERS_FOR_DATA
from chaintree.api.paths import route_of
from chaintree.api.problems import OWN_FAULT, refusal
from chaintree.api.protocol import header_lines, sent_at_once
from chaintree.api.routes.learning import ANSWERS
from chaintree.api.routes.models import POLLED
from chaintree.api.worker import Worker
from chaintree.errors import ChaintreeError
from chaintree.learn.observation import is_name

_JSON_HEADERS = [(b"content-type", b"application/json"), *HEADERS_FOR_DATA]
_JSON_LINES = header_lines(*_JSON_HEADERS)
# With so many updates and predictions in hand, a worker is busy for the next tick. It then answers
# polls only on the tick, so that they share one round and one making of each report.
BUSY_REQUESTS, TICK_SECONDS = 8, 0.25


class Shortcut:
    def __init__(self, worker: Worker) -> None:
        self._worker = worker
        self._guard = Guard(worker.settings)
        self._in_hand = 0
        self._busy_until = 0.0

    async def answer(
        self, route: str, scope: Scope, headers: dict[bytes, bytes], receive: Receive, send: Send
    ) -> None:
        worker, method, began, fault = self._worker, scope["method"], perf_counter(), None
        status, sent, is_work = 200, None, method == "POST"
        self._in_hand += is_work
        if is_work and self._in_hand >= BUSY_REQUESTS:
            self._busy_until = began + TICK_SECONDS
        try:
            is_read_only = self._guard.admit(route, method, headers)
            if method == "GET":
                text = await self._report(route, scope["path"].split("/")[2], began)
            else:
                with Body(headers, receive, worker.budget) as body:
                    answer = await ANSWERS[route](worker, await body.as_json(), is_read_only)
                    text = orjson.dumps(answer)
        except Exception as error:
            known, fault = (
                (error, None) if isinstance(error, ChaintreeError) else (OWN_FAULT, error)
            )
            response = refusal(known, scope)
            status, text = response.status_code, bytes(response.body)
            sent = response.raw_headers + HEADERS_FOR_DATA
        finally:
            self._in_hand -= is_work
        worker.counters.record(route, method, status, perf_counter() - began)
        if sent is None:
            if sent_at_once(send, _JSON_LINES, text):
                return
            sent = [(b"content-length", b"%d" % len(text)), *_JSON_HEADERS]
        await send({"type": "http.response.start", "status": status, "headers": sent})
        await send({"type": "http.response.body", "body": text})
        if fault:
            raise fault  # for the server to log

    async def _report(self, route: str, name: str, now: float) -> bytes:
        if now < self._busy_until:
            await asyncio.sleep(TICK_SECONDS - now % TICK_SECONDS)
        return bytes((await POLLED[route](name, self._worker.models)).body)


class AppWithShortcut(FastAPI):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._own_middleware = len(self.user_middleware)
        self._shortcut: Shortcut | None = None

    def serve_with(self, worker: Worker) -> None:
        """Tracing, or middleware that the application's host has added, must see every request."""
        self.state.worker = worker
        telemetry = getattr(self, "_native_telemetry", None)
        is_traced = telemetry is not None and telemetry.enabled()
        is_wrapped = len(self.user_middleware) > self._own_middleware
        self._shortcut = None if is_traced or is_wrapped else Shortcut(worker)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if self._shortcut and (route := _short_route(scope)):
            headers = dict(scope["headers"])
            if b"origin" not in headers:  # a browser's request needs the middleware for CORS
                await self._shortcut.answer(route, scope, headers, receive, send)
                return
        await super().__call__(scope, receive, send)


def _short_route(scope: Scope) -> str | None:
    method, path = scope.get("method"), scope.get("path", "")
    if method == "POST":
        return path if path in ANSWERS else None
    if method == "GET" and not scope["query_string"] and (route := route_of(path)) in POLLED:
        return route if is_name(path.split("/")[2]) else None
    return None
