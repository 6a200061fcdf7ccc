"""The bounds on what one worker has in hand, so that overload is refused and not queued."""

from collections.abc import Sequence
from itertools import chain

from chaintree.errors import TooLarge, Unavailable
from chaintree.learn.limits import Limits
from chaintree.learn.observation import Observation, Query
from chaintree.service.settings import ServiceSettings


class Admission:
    """`with admission.of(rows):` holds a place for a request."""

    def __init__(self, settings: ServiceSettings) -> None:
        self.requests = self.rows = 0
        self._settings = settings

    def of(self, rows: int = 0) -> "_Place":
        settings = self._settings
        if rows > settings.max_batch_rows:
            raise TooLarge(
                f"observations: more than the limit of {settings.max_batch_rows:,} rows in a "
                "batch. Send them in smaller batches"
            )
        is_full = self.rows > 0 and self.rows + rows > settings.max_queued_rows
        if is_full or self.requests >= settings.max_queued_requests:
            raise Unavailable("the worker is overloaded, and did nothing with this request")
        return _Place(self, rows)


def are_within(limits: Limits, rows: Sequence[Observation] | Sequence[Query]) -> bool:
    """Whether `limits.fault_in` would find nothing in any row, told in a fraction of its time."""
    xs = [row.x for row in rows if row.x]
    texts = [value for value in chain.from_iterable(map(dict.values, xs)) if type(value) is str]
    return (
        max(map(len, xs), default=0) <= limits.max_features
        and max(map(len, set().union(*xs)), default=0) <= limits.max_name_length
        and max(map(len, texts), default=0) <= limits.max_value_length
        and max([len(row.id) for row in rows if row.id], default=0) <= limits.max_id_length
    )


class _Place:
    __slots__ = ("_admission", "_rows")

    def __init__(self, admission: Admission, rows: int) -> None:
        self._admission = admission
        self._rows = rows

    def __enter__(self) -> None:
        self._admission.requests += 1
        self._admission.rows += self._rows

    def __exit__(self, *_: object) -> None:
        self._admission.requests -= 1
        self._admission.rows -= self._rows
