"""Logs go to standard error, with every secret blanked."""

import logging
import re
from collections.abc import Iterable
from urllib.parse import unquote

from pydantic import SecretStr
from pydantic_settings import BaseSettings

from chaintree.cli.terminal import printable

# Lenient, since a password with a stray / or @ in it is a password all the same.
_URL_PASSWORDS = re.compile(r"://[^:]*:(.+)@|://([^:]+)@|[?&]\w*password=([^&]+)")


class DiscreetFormatter(logging.Formatter):
    """It works on the finished text, so it also covers libraries' messages and tracebacks."""

    def __init__(self, secrets: Iterable[str]) -> None:
        super().__init__("%(asctime)s %(levelname)s [%(process)d] %(message)s", "%Y-%m-%d %H:%M:%S")
        self._secrets = sorted(secrets, key=len, reverse=True)

    def format(self, record: logging.LogRecord) -> str:
        text = super().format(record)
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return "\n".join(printable(line) for line in text.split("\n"))


def secrets_of(settings: BaseSettings) -> set[str]:
    found = set()
    for name, value in settings:
        if isinstance(value, SecretStr) and name.endswith("_url"):
            matches = _URL_PASSWORDS.findall(value.get_secret_value())
            found |= {password for match in matches for password in match}
        elif isinstance(value, SecretStr):
            found.add(value.get_secret_value())
    return {form for secret in found if secret for form in (secret, unquote(secret))}


def start_logging(settings: BaseSettings) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(DiscreetFormatter(secrets_of(settings)))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("chaintree").setLevel(logging.INFO)
