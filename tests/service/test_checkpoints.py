"""Checkpoints are atomic and fenced, and come by themselves."""

import asyncio

import pytest

from chaintree.learn.pieces import to_pieces
from chaintree.learn.spec import Spec
from chaintree.store import checkpoints, lifecycle
from chaintree.store.checkpoints import CheckpointWriter, read_pieces
from chaintree.store.failures import Stale
from tests.support.service import (
    checkpoint,
    checkpointed,
    contents,
    key,
    open_worker,
    probe,
    reference,
    rows,
)
from tests.support.waiting import eventually


class Writer:
    """A checkpoint's writer that the test takes through its steps."""

    def __init__(self, models, lease=60):
        replica = models.queues.replica("m")
        self.steps = CheckpointWriter(models.connection, "m", lease, "checkpoint")
        self.cursor, self.summary = replica.cursor, replica.model.summary()
        self.pieces = to_pieces(replica.model.snapshot())

    async def stage(self):
        assert await self.steps.claim(self.cursor)
        await self.steps.write(self.pieces)
        return self

    async def commit(self):
        await self.steps.commit(self.cursor, self.summary, kept_rows=0)


async def test_nodes_are_stored_by_readable_path_soon_after_the_last_update(worker, redis):
    models = await worker(checkpoint_seconds=0.1)
    await models.update("m", rows(200))
    await eventually(lambda: checkpointed(redis) == 200)
    stored = {path.decode(): value for path, value in redis.hgetall(key("nodes")).items()}
    assert stored == to_pieces(models.queues.replica("m").model.snapshot()).nodes
    assert all(path.isprintable() for path in stored)


async def test_another_worker_checkpoints_for_one_that_lost_its_replica(worker, redis):
    writer, data = await worker(), rows(50)
    await writer.update("m", data)
    writer.queues.forget("m")
    assert redis.zadd("chaintree:catalog:{.}:due", {"m": 0}, xx=True, ch=True) == 1
    other = await worker(checkpoint_seconds=0.1)
    await eventually(lambda: checkpointed(redis) == 50 and other.queues.nbytes == 0)
    await eventually(lambda: not redis.exists("chaintree:catalog:{.}:due"))
    assert await probe(other) == reference(data)


async def test_evicted_replicas_are_checkpointed_all_the_same(worker, redis):
    models = await worker(checkpoint_seconds=0.2, memory_budget_mb=0.001)
    for name in "abc":
        await models.create(name, Spec())
    await eventually(lambda: not redis.exists("chaintree:catalog:{.}:due"))
    for name in "abc":
        await models.update(name, rows(5))
    await eventually(lambda: [checkpointed(redis, name) for name in "abc"] == [5, 5, 5])


async def test_a_worker_checkpoints_on_its_way_out(redis_url, redis):
    async with open_worker(redis_url) as models:
        await models.update("m", rows(20))
    assert checkpointed(redis) == 20


async def test_the_journal_is_trimmed_while_the_load_goes_on(worker, redis):
    models, data = await worker(checkpoint_seconds=0.2), rows(5)
    sent = 0

    async def mostly_trimmed():
        nonlocal sent
        for _ in range(20):
            sent = (await models.update("m", data)).n // len(data)
        return redis.xlen(key("journal")) < sent / 2

    await eventually(mostly_trimmed)


async def test_maintenance_trims_the_journal_that_was_kept_for_other_workers(worker, redis):
    models, data = await worker(), rows(lifecycle.RESTING_ROWS)
    for _ in range(3):
        await models.update("m", data)
    writer = await Writer(models).stage()
    await writer.steps.commit(writer.cursor, writer.summary, kept_rows=3 * len(data))
    assert redis.xlen(key("journal")) == 3
    redis.zadd("chaintree:catalog:{.}:due", {"m": 0})
    await worker(checkpoint_seconds=0.1)
    await eventually(lambda: redis.xlen(key("journal")) == 1)


async def test_the_journal_is_trimmed_only_by_the_commit(worker, redis):
    models, data = await worker(), rows(30)
    await models.update("m", data[:20])
    writer = await Writer(models).stage()
    await models.update("m", data[20:])
    assert (redis.xlen(key("journal")), await probe(await worker())) == (2, reference(data))
    await writer.commit()
    await writer.commit()  # as after a lost reply
    assert (redis.xlen(key("journal")), await probe(await worker())) == (1, reference(data))


async def test_a_writer_paused_past_its_lease_harms_nothing(worker, redis):
    models, data = await worker(), rows(40)
    await models.update("m", data[:20])
    paused = await Writer(models, lease=1).stage()
    await models.update("m", data[20:])
    await checkpoint(models)
    assert checkpointed(redis) == 0
    await eventually(lambda: redis.keys(key("next:*")) == [])
    successor = await Writer(models).stage()
    for step in (paused.steps.write(paused.pieces), paused.commit()):
        with pytest.raises(Stale):
            await step
    await successor.commit()
    assert not await paused.steps.claim(paused.cursor)
    assert await probe(await worker()) == reference(data)


async def test_a_writer_leaves_no_key_of_a_model_that_was_deleted_under_it(models, redis):
    await models.update("m", rows(20))
    writer = await Writer(models).stage()
    await models.delete("m")
    for step in (writer.steps.write(writer.pieces), writer.commit()):
        with pytest.raises(Stale):
            await step
    assert redis.keys() == []
    await models.update("m", rows(20, seed=1))
    with pytest.raises(Stale):
        await writer.stage()
    assert checkpointed(redis) == 0


async def test_a_checkpoint_of_a_lost_history_is_not_committed(worker, redis):
    models = await worker()
    await models.update("m", rows(10))
    earlier = {part: redis.dump(key(part)) for part in ("model", "journal")}
    await models.update("m", rows(10, seed=1))
    writer = await Writer(models).stage()
    for part, value in earlier.items():
        redis.restore(key(part), 0, value, replace=True)
    await (await worker()).update("m", rows(10, seed=2))
    with pytest.raises(Stale):
        await writer.commit()


async def test_a_loader_never_sees_two_checkpoints_mixed(worker, redis, monkeypatch):
    monkeypatch.setattr(checkpoints, "COMMAND_FIELDS", 1)
    models, reader = await worker(), await worker()
    await models.update("m", rows(2000))
    first = await Writer(models).stage()
    await first.commit()
    header = await lifecycle.read_header(reader.connection, "m")
    await models.update("m", rows(100, seed=1))
    second = await Writer(models).stage()
    reading = asyncio.create_task(read_pieces(reader.connection, "m", header, {}))
    await reader.ping()
    await second.commit()
    assert not reading.done()
    assert await reading == first.pieces
    await models.update("m", rows(1, seed=2))
    await checkpoint(models)
    with pytest.raises(Stale):
        await read_pieces(reader.connection, "m", header, {})
    assert redis.pttl(key("old:state")) > 0 < redis.pttl(key("old:nodes"))


async def test_a_small_model_takes_little_of_redis(models, redis):
    for row in rows(100, ids=True):
        if (await models.update("m", [row])).n >= 99:
            await checkpoint(models)
    assert sum(redis.memory_usage(name, samples=0) for name in contents(redis)) < 500_000
