"""Uvicorn's HTTP, but that an answer's head and body leave in one write.

A write to a socket costs as much as predicting a row, and a second one wakes the caller twice.
"""

import asyncio
from functools import lru_cache
from typing import Any, cast

from starlette.types import Send
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol, RequestResponseCycle


class _JoiningTransport:
    def __init__(self, transport: asyncio.Transport) -> None:
        self._transport = transport
        self._head = b""
        self.is_closing = transport.is_closing
        self.writelines = transport.writelines

    def write(self, data: bytes) -> None:
        if self._head:
            head, self._head = self._head, b""
            self._transport.writelines((head, data))
        elif data[:12] == b"HTTP/1.1 200":
            self._head = data
        else:
            self._transport.write(data)

    def flush(self) -> None:
        """For an answer that has no body."""
        if self._head and not self.is_closing():
            self.write(b"")

    def close(self) -> None:
        self.flush()
        self._transport.close()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._transport, name)


class OneWriteProtocol(HttpToolsProtocol):
    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._joining = _JoiningTransport(transport)
        self.transport = cast(asyncio.Transport, self._joining)

    def on_response_complete(self) -> None:
        self._joining.flush()
        super().on_response_complete()


def sent_at_once(send: Send, headers: bytes, body: bytes) -> bool:
    """Send a whole answer of 200 with these lines of headers, if nothing about it is unusual.

    Uvicorn's own `send` checks and joins the same headers for every answer, which costs a
    twentieth of a request. After False, nothing has been sent.
    """
    cycle = getattr(send, "__self__", None)
    if type(cycle) is not RequestResponseCycle or not cycle.keep_alive or cycle.access_log:
        return False
    if cycle.disconnected or cycle.flow.write_paused or cycle.waiting_for_100_continue:
        return False
    dated = header_lines(*cycle.default_headers)
    head = b"HTTP/1.1 200 OK\r\n%bcontent-length: %d\r\n%b\r\n" % (dated, len(body), headers)
    cycle.response_started = cycle.response_complete = True
    cycle.transport.writelines((head, body))
    cycle.message_event.set()
    cycle.on_response()
    return True


@lru_cache(maxsize=4)
def header_lines(*headers: tuple[bytes, bytes]) -> bytes:
    return b"".join([b"%b: %b\r\n" % header for header in headers])
