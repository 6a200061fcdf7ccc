"""A command's client, with the service's refusals put in a command line's terms."""

from collections.abc import Iterator
from contextlib import contextmanager

from chaintree.client import Client
from chaintree.errors import NotFound, Unauthorized
from chaintree.warner import Quiet

# Long work should ride out a restart; a quick question should soon say that nobody is there.
PATIENT_RETRIES, QUICK_RETRIES = 5, 2


@contextmanager
def connected(url: str, token: str | None, retries: int = QUICK_RETRIES) -> Iterator[Client]:
    with Client(url, token, retries=retries) as client, Quiet():  # commands print the notices
        try:
            yield client
        except Unauthorized as error:
            error.add_note("Set CHAINTREE_TOKEN, or give --token.")
            raise
        except NotFound as error:
            error.add_note(
                "From here, `chaintree learn` makes one and `chaintree models` lists all."
            )
            raise
