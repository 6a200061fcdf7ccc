"""A Redis URL, as the options of a connection. No error repeats any of it."""

import re
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit

from redis.asyncio.connection import parse_url

Endpoint = tuple[str, int]

SENTINEL_PORT = 26379
SENTINEL_FORM = "redis+sentinel://HOST:PORT[,HOST:PORT…]/MASTER[/DB]"
FORMS = f"redis://HOST:PORT, rediss://USER:PASSWORD@HOST:PORT, unix://PATH or {SENTINEL_FORM}"

# These say how replies are read. A URL that is shared with other programs may set them otherwise.
_OURS_TO_CHOOSE = (
    "decode_responses",
    "encoding",
    "encoding_errors",
    "protocol",
    "legacy_responses",
)

_NAMES_SENTINELS = re.compile(r"rediss?\+sentinel://", re.IGNORECASE)
_SENTINEL_URL = re.compile(
    r"(?P<scheme>\w+)\+\w+://(?P<user>[^/?#]*@)?(?P<hosts>[^/?#@]+)/(?P<master>[^/?#@]+)"
    r"(?P<db>/\d*)?(?P<query>\?.*)?"
)


class SentinelAddress(NamedTuple):
    endpoints: list[Endpoint]
    master: str
    credentials: dict[str, str]  # the Sentinels' own, if the URL gives any


class Address(NamedTuple):
    options: dict[str, Any]  # with no host if Sentinels name it
    sentinels: SentinelAddress | None = None


def parse_address(url: str) -> Address:
    """Raises ValueError unless it has one of the FORMS.

    >>> options, sentinels = parse_address("redis+sentinel://:pw@a,[::1]:5000/main/2")
    >>> options, sentinels.endpoints, sentinels.master
    ({'password': 'pw', 'db': 2}, [('a', 26379), ('::1', 5000)], 'main')
    """
    url = as_we_read_it(url)
    if not _NAMES_SENTINELS.match(url):
        return Address(dict(parse_url(url)))
    if not (parts := _SENTINEL_URL.fullmatch(url)):
        raise ValueError("not a Sentinel URL")
    options: dict[str, Any] = dict(parse_url(parts.expand(r"\g<scheme>://\g<user>\g<db>\g<query>")))
    credentials = {
        name: options.pop(f"sentinel_{name}")
        for name in ("username", "password")
        if f"sentinel_{name}" in options
    }
    endpoints = list(dict.fromkeys(map(_endpoint, parts["hosts"].split(","))))
    return Address(options, SentinelAddress(endpoints, unquote(parts["master"]), credentials))


def as_we_read_it(url: str) -> str:
    """For redis-py, which would take a + in the query for a space, though not one in a password.

    >>> as_we_read_it("redis://:a+b@host?decode_responses=true&ssl_password=a+b")
    'redis://:a+b@host?ssl_password=a%2Bb'
    """
    start, _, query = url.partition("?")
    kept = [part for part in query.split("&") if part.partition("=")[0] not in _OURS_TO_CHOOSE]
    query = "&".join(kept).replace("+", "%2B")
    return f"{start}?{query}" if query else start


def _endpoint(text: str) -> Endpoint:
    parts = urlsplit(f"//{text.strip()}")
    if not parts.hostname:
        raise ValueError("a Sentinel has no host")
    return parts.hostname, parts.port or SENTINEL_PORT
