"""A checkpoint that would not load, or does not fit, harms nothing and is not kept quiet."""

import time

import numpy as np
import pytest

from chaintree.errors import DamagedModel, Unavailable
from chaintree.learn.model import Model
from chaintree.service import checkpointing
from chaintree.store.checkpoints import CheckpointWriter
from tests.support.servers import DURABLE, Server
from tests.support.service import checkpoint, checkpointed, contents, key, probe, reference, rows
from tests.support.waiting import eventually


def not_finite(snapshot):
    name = next(name for name, array in snapshot.arrays.items() if array.dtype == np.float64)
    snapshot.arrays[name] = np.full(max(snapshot.arrays[name].shape, (1,)), np.nan)


SPOILS = {
    "an array": not_finite,
    "the header": lambda snapshot: snapshot.header.update(n=float("inf")),
}


@pytest.fixture
def spoil(monkeypatch):
    """Stands in for a fault of a learner's that nobody has found yet."""
    assembled = Model._with_own

    def with_harm(harm):
        def spoiled(model, learned):
            harm(snapshot := assembled(model, learned))
            return snapshot

        monkeypatch.setattr(Model, "_with_own", spoiled)

    return with_harm


async def faults_shown(models):
    shown = [await models.describe("m"), (await models.gauges(1))[0].model]
    return [each.get("checkpoint_fault") for each in shown]


@pytest.mark.parametrize("harm", SPOILS)
async def test_one_that_would_not_load_replaces_nothing_and_trims_nothing(
    models, worker, redis, spoil, monkeypatch, caplog, harm
):
    data = rows(600)
    await models.update("m", data[:10])
    await checkpoint(models)
    await models.update("m", data[10:])
    before = contents(redis, key("[^m]*"))
    spoil(SPOILS[harm])
    await checkpoint(models)
    with pytest.raises(DamagedModel, match="not saved, as it would not load"):
        await models.export("m")

    assert (checkpointed(redis), contents(redis, key("[^m]*"))) == (10, before)
    assert "No checkpoint of model m was written: it would not load" in caplog.text
    other = await worker()
    assert await probe(other) == reference(data)
    assert all(fault.startswith("it would not load") for fault in await faults_shown(other))
    monkeypatch.undo()
    redis.hset(key("model"), "checkpoint_retry_at", 0)
    await checkpoint(models)
    assert (checkpointed(redis), await faults_shown(other)) == (600, [None, None])


@pytest.fixture
def server(tmp_path):
    with Server(tmp_path, **DURABLE) as server:
        yield server


@pytest.fixture
def tries(monkeypatch):
    """When each checkpoint began to be sent."""
    times, write = [], CheckpointWriter.write

    async def timed(writer, pieces):
        times.append(time.monotonic())
        await write(writer, pieces)

    monkeypatch.setattr(CheckpointWriter, "write", timed)
    return times


async def test_one_that_does_not_fit_is_put_off_by_every_worker_for_ever_longer(
    server, worker, tries, monkeypatch
):
    monkeypatch.setattr(checkpointing, "LONGEST_PAUSE", 4)
    redis, first, data = server.client, await worker(server.url), rows(2000)
    await first.update("m", data)
    workers = [await worker(server.url, checkpoint_seconds=0.1) for _ in range(2)]
    redis.config_set("maxmemory", redis.info("memory")["used_memory"] + 500_000)
    for each in workers:
        await each.describe("m")
    await eventually(lambda: len(tries) >= 4)
    assert (np.diff(tries[:4]) >= [0.1, 0.2, 0.4]).all()
    assert all("out of memory" in fault for fault in await faults_shown(first))

    redis.config_set("maxmemory", 0)
    await eventually(lambda: checkpointed(redis) == len(data))
    assert await faults_shown(first) == [None, None]


async def test_a_full_disk_loses_nothing_and_the_checkpoint_is_put_off(server, worker, tries):
    """A server that syncs every write ends when its disk refuses one."""
    models, data = await worker(server.url, redis_timeout=0.3), rows(500)
    await models.update("m", data)
    server.limit_files(spare=100_000)
    checkpointer = checkpointing.Checkpointer(models._backend, models.queues)
    with pytest.raises(Unavailable):
        await checkpointer.save("m", checkpoint=True)
    with pytest.raises(Unavailable):
        await models.update("m", rows(1))

    server.restart()
    await checkpointer.save_all()
    await checkpointer.save_all()
    assert len(tries) == 1
    assert all(await faults_shown(models))
    assert await probe(await worker(server.url)) == reference(data)


async def test_a_server_that_outlives_its_full_disk_is_read_and_says_why_it_takes_no_rows(
    server, worker
):
    server.client.config_set("appendfsync", "everysec")
    models, data = await worker(server.url), rows(501)
    await models.update("m", data[:500])
    server.limit_files(spare=100_000)
    with pytest.raises(Unavailable, match="disk"):
        await checkpoint(models)
    with pytest.raises(Unavailable, match="disk"):
        await models.update("m", data[500:])
    assert await probe(await worker(server.url)) == reference(data[:500])

    server.limit_files(spare=None)
    await eventually(lambda: server.client.info("persistence")["aof_last_write_status"] == "ok")
    assert (await models.update("m", data[500:])).n == 501
