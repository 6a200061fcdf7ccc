"""Making, importing and deleting models, with the catalog kept in step."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress

from chaintree.errors import ChaintreeError, Conflict, Unavailable
from chaintree.learn.model import Model
from chaintree.learn.observation import Observation
from chaintree.learn.spec import Spec
from chaintree.service import refusals
from chaintree.service.backend import Backend
from chaintree.service.jobs import Update, settle
from chaintree.service.replica import stored_spec
from chaintree.service.transfer import imported
from chaintree.service.updating import validate
from chaintree.store import lifecycle
from chaintree.store.checkpoints import already_exists, checkpoint_writer
from chaintree.store.failures import Absent, Stale, damaged
from chaintree.store.lifecycle import NewHeader
from chaintree.store.marks import Move


async def create(backend: Backend, name: str, spec: Spec) -> bool:
    backend.limits.check_spec(spec)
    while True:
        try:
            # Durable, as this may be the retry of a creation that no replica has confirmed.
            header = await lifecycle.read_header(backend.connection, name, durable=True)
        except Absent:
            await _check_not_lost(backend, name)
            if await _make(backend, name, Model(spec)):
                return True
        else:
            if (found := stored_spec(name, header)) == spec:
                return False
            differing = ", ".join(field for field, value in spec if getattr(found, field) != value)
            raise Conflict(
                f"model {name} exists with another spec: it differs in {differing}. "
                "Delete it first, or use another name"
            )


async def create_for(backend: Backend, name: str, jobs: Sequence[Update]) -> None:
    """Make a default model for the first of these updates that it would accept, or raise."""
    await _check_not_lost(backend, name)
    for job in jobs:
        if not job.observations:
            continue
        try:
            model = Model(Spec())
            await validate(model, job, backend.limits.max_features)
            labels = _unmatched_labels(job.observations)
            if labels and (not job.skips_unknown or len(labels) == len(job.observations)):
                raise refusals.unknown_ids(model, job.observations, labels, missing=name)
            await _make(backend, name, model, job.move)
            return
        except Unavailable:
            raise
        except ChaintreeError as error:
            settle(job.answer, error)
    raise refusals.no_model(name)


async def restore(backend: Backend, name: str, data: bytes, replace: bool) -> bool:
    bounds = backend.journal.bounds
    pieces, header, ids = await asyncio.to_thread(imported, data, backend.limits, bounds)
    if not replace and await lifecycle.exists_durably(backend.connection, name):
        raise already_exists(name)
    await backend.catalog.register(name, backend.settings.max_models)
    lease = backend.settings.checkpoint_lease_seconds
    try:
        async with checkpoint_writer(backend.connection, name, lease, "import") as writer:
            is_new = await writer.install(pieces, header, ids, replace)
    except Stale:
        raise Unavailable("the import was interrupted, and changed nothing") from None
    await _register_again(backend, name)
    return is_new


async def delete(backend: Backend, name: str) -> None:
    catalog = backend.catalog
    was_listed = (await catalog.registration(name)).is_listed
    if was_listed:  # durably, or a failover could leave a listed name whose keys seem lost
        await catalog.register(name, durable=True)
    if not await lifecycle.delete(backend.connection, name) and not was_listed:
        raise refusals.no_model(name)
    await catalog.unregister(name)
    if await lifecycle.exists(backend.connection, name):  # it has been made again meanwhile
        await catalog.register(name)


async def _make(backend: Backend, name: str, model: Model, move: Move | None = None) -> bool:
    await backend.catalog.register(name, backend.settings.max_models)
    header = NewHeader.of(model.spec, model.summary(), model.feature_names)
    is_made = await lifecycle.create(backend.connection, name, header, move)
    await _register_again(backend, name)
    return is_made


async def _register_again(backend: Backend, name: str) -> None:
    """A deletion may have unregistered the name meanwhile. Failing this, maintenance lists it."""
    with suppress(Unavailable):
        await backend.catalog.register(name)


async def _check_not_lost(backend: Backend, name: str) -> None:
    must_exist = (await backend.catalog.registration(name)).must_exist
    if must_exist and not await lifecycle.exists(backend.connection, name):
        raise damaged(name, "it was never deleted, and all its keys are missing")


def _unmatched_labels(observations: Sequence[Observation]) -> list[int]:
    """In a new model nothing waits, so a label is sound only as the repeat of an earlier row."""
    ids, labels = set(), []
    for row, observation in enumerate(observations):
        if observation.x is not None:
            ids.add(observation.id)
        elif observation.id not in ids:
            labels.append(row)
    return labels
