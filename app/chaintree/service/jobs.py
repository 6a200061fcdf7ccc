"""A request as it waits for its model's next round."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from chaintree.learn.observation import Observation, Query
from chaintree.service.replica import Replica
from chaintree.service.results import Predicted, Updated
from chaintree.store.entries import Batch
from chaintree.store.marks import Move

T = TypeVar("T")


@dataclass(slots=True)
class Update:
    answer: asyncio.Future[Updated]
    observations: Sequence[Observation]
    batch: Batch
    move: Move | None
    skips_unknown: bool = False


@dataclass(slots=True)
class Predict:
    answer: asyncio.Future[Predicted]
    queries: Sequence[Query]
    coverage: float | None
    quantiles: tuple[float, ...] = ()
    explain: bool = False


@dataclass(slots=True)
class Read:
    """Anything else that needs the replica up to date and holding still."""

    answer: asyncio.Future[Any]
    read: Callable[[Replica], Awaitable[Any]]


Job = Update | Predict | Read


def settle(answer: asyncio.Future[T], outcome: T | Exception) -> None:
    """Give a job its answer, unless it has one or its caller has left."""
    if answer.done():
        return
    if isinstance(outcome, Exception):
        answer.set_exception(outcome)
    else:
        answer.set_result(outcome)
