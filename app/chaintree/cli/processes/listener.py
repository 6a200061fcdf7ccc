"""The one socket on which all the workers accept connections."""

import errno
import socket
import time

from chaintree.errors import ChaintreeError

BACKLOG = 2048
# The workers of a service that has just been killed may hold its port a moment longer.
BUSY_SECONDS = 1.0


def bind(host: str, port: int) -> socket.socket:
    """Claim the address. Connections are refused, not left waiting, until `listen`."""
    try:
        found = socket.getaddrinfo(
            host.strip("[]") or None, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE
        )
    except (socket.gaierror, UnicodeError):
        raise ChaintreeError(f"--host {host} is not an address or a known name") from None
    # Of a name such as localhost, IPv4 is what every client tries.
    family, kind, protocol, _, address = min(found, key=lambda one: one[0] != socket.AF_INET)
    listener = socket.socket(family, kind, protocol)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    # Connections inherit it. Without it, an answer's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    deadline = time.monotonic() + BUSY_SECONDS
    while True:
        try:
            listener.bind(address)
            return listener
        except OSError as error:
            if error.errno != errno.EADDRINUSE or time.monotonic() > deadline:
                listener.close()
                raise _refusal(host, port, error) from None
        time.sleep(BUSY_SECONDS / 20)


def is_free(host: str, port: int) -> bool:
    try:
        bind(host, port).close()
    except ChaintreeError:
        return False
    return True


def listen(listener: socket.socket) -> None:
    try:
        listener.listen(BACKLOG)
    except OSError as error:
        host, port = listener.getsockname()[:2]
        raise _refusal(host, port, error) from None


def url_of(listener: socket.socket) -> str:
    """An address at which this machine reaches it."""
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _refusal(host: str, port: int, error: OSError) -> ChaintreeError:
    if error.errno == errno.EADDRINUSE:
        return ChaintreeError(
            f"port {port} is already in use on {host}: stop what uses it, or choose another --port"
        )
    return ChaintreeError(
        f"cannot listen on {host}, port {port} ({error.strerror}): choose another --host or --port"
    )
