"""The one tree of errors, shared by the library, the service and the client."""

from collections.abc import Mapping, Sequence


class ChaintreeError(Exception):
    """Any error that chaintree raises on purpose.

    `rows` lists a batch's rows at fault, from 0. Within the service, `reasons` says why for each.
    """

    def __init__(
        self, message: str, rows: Sequence[int] = (), reasons: Mapping[int, str] | None = None
    ) -> None:
        super().__init__(message)
        self.rows = list(rows)
        self.reasons = dict(reasons or {})


class InvalidInput(ChaintreeError, ValueError):
    """An observation, a spec or a file is not acceptable. Nothing was changed."""


class TooLarge(InvalidInput):
    """The input is over one of the limits."""


class NotFound(ChaintreeError):
    """There is no such model, or no prediction that waits under this id."""


class Conflict(ChaintreeError):
    """A model of this name exists, and is not what the request expects."""


class DamagedModel(ChaintreeError):
    """A stored or exported model is incomplete or inconsistent, and was not used."""


class NewerFormat(ChaintreeError):
    """A later version of chaintree wrote this model. It was left untouched."""


class Unauthorized(ChaintreeError):
    """The token is missing or wrong."""


class Forbidden(ChaintreeError):
    """The caller may not do this."""


class Unavailable(ChaintreeError):
    """The service or its Redis is away or overloaded. The same request may succeed later."""


class ChaintreeWarning(UserWarning):
    """An answer was given, but deserves doubt. The text starts with the notice's kind."""
