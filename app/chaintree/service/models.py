"""Named models: the one entry point."""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager
from typing import Self, TypeVar

from chaintree.errors import InvalidInput
from chaintree.learn.forecast_query import ForecastQuery, KnownRow
from chaintree.learn.forget_query import ForgetQuery
from chaintree.learn.observation import Observation, Query, check_name
from chaintree.learn.reports import AnomalyPage, Curve, Metrics, Outcome, SeriesOrder, SeriesPage
from chaintree.learn.served import served_prediction
from chaintree.learn.spec import Spec
from chaintree.service import creation, forecasting, forgetting, listing, refusals, transfer
from chaintree.service.admission import Admission, are_within
from chaintree.service.backend import Backend
from chaintree.service.jobs import Predict, Update
from chaintree.service.maintenance import Maintenance
from chaintree.service.pacing import in_slices, quick_switching
from chaintree.service.queues import Queues
from chaintree.service.ranking import Ranking
from chaintree.service.replica import Replica
from chaintree.service.results import (
    Description,
    Forecasted,
    Forgotten,
    Gauges,
    Page,
    Predicted,
    Served,
    Updated,
)
from chaintree.service.settings import ServiceSettings
from chaintree.service.status import status_of
from chaintree.store.entries import Batch
from chaintree.store.marks import Move

T = TypeVar("T")


class Models:
    """Every answer reflects all the updates acknowledged before it was asked for, by any worker.

    A request that is refused has changed nothing. After `Unavailable`, an update may or may not
    have been learned. Reports may be shared between callers, who must not alter them.
    """

    def __init__(self, backend: Backend) -> None:
        self.connection = backend.connection
        self.queues = Queues(backend)
        self.slice_length = backend.slice_length
        self._backend = backend
        self._loop = asyncio.get_running_loop()
        self._admission = Admission(backend.settings)
        self._ranking = Ranking(backend)

    @classmethod
    @asynccontextmanager
    async def open(cls, settings: ServiceSettings) -> AsyncIterator[Self]:
        """Works while Redis is away. Checkpoints on the way out."""
        backend = Backend(settings)
        models = cls(backend)
        try:
            with quick_switching():
                async with Maintenance(backend, models.queues).running():
                    yield models
        finally:
            await models._ranking.close()
            await backend.connection.close()

    async def update(
        self,
        name: str,
        observations: Sequence[Observation],
        move: Move | None = None,
        skip_unknown: bool = False,
    ) -> Updated:
        """Learn all the rows or none. A stream's mark is moved in the same step.

        With `skip_unknown`, labels that no prediction waits for are left out instead.
        """
        with self._admission.of(len(observations)):
            batch = Batch()
            await in_slices(observations, batch.add, self.slice_length)
            await self._check(observations, batch.size + len(batch.digests))
            job = Update(self._loop.create_future(), observations, batch, move, skip_unknown)
            self.queues.submit(check_name(name), job)
            return await job.answer

    async def predict(
        self,
        name: str,
        queries: Sequence[Query],
        coverage: float | None = None,
        quantiles: tuple[float, ...] = (),
        explain: bool = False,
    ) -> Predicted:
        with self._admission.of(len(queries)):
            await self._check(queries)
            job = Predict(self._loop.create_future(), queries, coverage, quantiles, explain)
            self.queues.submit(check_name(name), job)
            return await job.answer

    async def served(self, name: str, id: str) -> Served:
        """What was predicted under an id that still waits for its label."""

        async def read(replica: Replica) -> Served:
            row = (await self._backend.waiting.under(replica.cursor, [id])).get(id)
            if row is None:
                raise refusals.not_waiting(replica.model, id)
            prediction = served_prediction(row.served)
            return Served(id=id, x=row.x, prediction=prediction, interval=row.interval)

        with self._admission.of():
            return await self.queues.read(check_name(name), read)

    async def forecast(
        self,
        name: str,
        query: ForecastQuery,
        observations: Sequence[KnownRow] = (),
        after: str | None = None,
        limit: int | None = None,
    ) -> Forecasted:
        """`observations` are covariates known in advance."""
        rows = [observation.x for observation in observations]

        async def read(replica: Replica) -> Forecasted:
            model = replica.model
            return await forecasting.forecast(self._backend, model, query, rows, after, limit)

        with self._admission.of(min(len(rows), self._backend.settings.max_batch_rows)):
            return await self.queues.read(check_name(name), read)

    async def forget(self, name: str, query: ForgetQuery, id: str | None = None) -> Forgotten:
        """Like a row, it lies in the journal, and is safe to repeat with an id."""
        with self._admission.of():
            return await self.queues.read(
                check_name(name), lambda held: forgetting.forget(self._backend, held, query, id)
            )

    async def series(
        self, name: str, search: str, after: str | None, limit: int, order: SeriesOrder = "key"
    ) -> SeriesPage:
        async def read(replica: Replica) -> SeriesPage:
            return await asyncio.to_thread(replica.model.series, search, after, limit, order)

        with self._admission.of():
            return await self.queues.read(check_name(name), read)

    async def create(self, name: str, spec: Spec) -> bool:
        """True if the model was made, False if it was there with this spec."""
        with self._admission.of():
            return await creation.create(self._backend, check_name(name), spec)

    async def delete(self, name: str) -> None:
        with self._admission.of():
            await creation.delete(self._backend, check_name(name))
            self.queues.forget(name)

    async def restore(self, name: str, data: bytes, replace: bool) -> bool:
        """Import an exported model. True if the name was free."""
        with self._admission.of():
            return await creation.restore(self._backend, check_name(name), data, replace)

    async def export(self, name: str, ids: bool = False) -> bytes:
        """With `ids`, the file also holds the learned ids and the rows that wait for a label."""

        # All within the model's turn, so that many exports do not pile up their copies.
        async def dump(replica: Replica) -> bytes:
            return await transfer.export(self._backend, replica, ids)

        with self._admission.of():
            return await self.queues.read(check_name(name), dump)

    async def describe(self, name: str) -> Description:
        def read(replica: Replica) -> Description:
            summary, fault = replica.report("summary", replica.model.summary), replica.saved.fault
            description: Description = {
                "name": name,
                "n": replica.model.n,
                "spec": replica.model.spec,
                "features": replica.report("features", replica.model.features),
                "latest_row": replica.model.latest_row(),
                "notices": replica.report("notices", replica.model.notices),
                "nodes": replica.model.nodes,
                "labels_waiting": replica.labels_waiting,
                "forgets": replica.cursor.position.n - replica.model.n,
                "lost_writes": replica.lost_writes,
                "status": status_of(summary, time.time(), None, fault or None),
            }
            if fault:
                description["checkpoint_fault"] = fault
            if afresh := summary.get("started_afresh"):
                description["started_afresh"] = afresh
            return description

        return await self._read(name, read)

    async def metrics(self, name: str) -> Metrics:
        def read(replica: Replica) -> Metrics:
            metrics = replica.report("metrics", replica.model.metrics)
            return {**metrics, "model": name, "labels_waiting": replica.labels_waiting}

        return await self._read(name, read)

    async def outcomes(self, name: str) -> list[Outcome]:
        return await self._read(name, lambda held: held.report("outcomes", held.model.outcomes))

    async def anomalies(self, name: str, after: str | None, limit: int) -> AnomalyPage:
        async def read(replica: Replica) -> AnomalyPage:
            return await asyncio.to_thread(replica.model.anomalies, after, limit)

        with self._admission.of():
            return await self.queues.read(check_name(name), read)

    async def curve(self, name: str, feature: str | None) -> Curve:
        """The one answer that may be a little behind: see `Replica.curve`."""
        return await self._read(name, lambda replica: replica.curve(feature))

    async def page(self, after: str | None = None, limit: int = 1000, search: str = "") -> Page:
        """Models in the order of their names, none of them loaded. `search` ignores case."""
        with self._admission.of():
            return await listing.page(self._backend, after, limit, search)

    async def page_by_status(self, after: str | None, limit: int, search: str) -> Page:
        """Like `page`, with the most urgent status first."""
        with self._admission.of():
            return await self._ranking.page(after, limit, search)

    async def gauges(self, limit: int) -> list[Gauges]:
        """The first models by name, none of them loaded."""
        with self._admission.of():
            return await listing.gauges(self._backend, limit)

    async def count(self) -> int:
        return await self._backend.catalog.count()

    async def ping(self) -> None:
        # A command on a key, since a cluster that is down still answers PING.
        await self.count()
        await self.connection.check_primary()

    async def _read(self, name: str, read: Callable[[Replica], T]) -> T:
        async def job(replica: Replica) -> T:
            return read(replica)

        with self._admission.of():
            return await self.queues.read(check_name(name), job)

    async def _check(
        self, rows: Sequence[Observation] | Sequence[Query], nbytes: float = math.inf
    ) -> None:
        limits, reasons = self._backend.limits, {}

        def check(indices: Sequence[int]) -> None:
            if len(indices) > 1 and are_within(limits, rows[indices[0] : indices[-1] + 1]):
                return
            for index in indices:
                if fault := limits.fault_in(rows[index].x, rows[index].id):
                    reasons[index] = fault

        await in_slices(range(len(rows)), check, self.slice_length, nbytes)
        if reasons:
            raise refusals.of_rows(InvalidInput, reasons, len(rows))
