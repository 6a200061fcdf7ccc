"""A forget lies in the journal like a row, and takes its series' names out of Redis."""

import asyncio

import pytest

from chaintree import Regressor
from chaintree.errors import InvalidInput, NotFound, Unavailable
from chaintree.learn.forget_query import ForgetQuery
from chaintree.learn.observation import Observation, Query
from chaintree.learn.spec import Spec
from chaintree.store import checkpoints, journal
from tests.support.proxy import Proxy
from tests.support.service import checkpoint, checkpointed, contents, key
from tests.support.waiting import eventually

SPEC = {"time": "day", "series": ["shop", "item"]}
SHOPS = ("north", "south", "Zeitgeist")
CLOSED = ForgetQuery(series=[{"shop": "Zeitgeist"}])
WEEK = ForgetQuery(start="2025-03-03", end="2025-03-09")


def days(first, end, shops=SHOPS):
    return [
        Observation(x={"day": f"2025-03-{day:02}", "shop": shop, "item": item}, y=day % 7 + item)
        for day in range(first, end)
        for shop in shops
        for item in (1, 2)
    ]


PROBES = [row.x for row in days(30, 31)]


@pytest.fixture
async def models(worker):
    models = await worker()
    await models.create("m", Spec(**SPEC))
    await models.update("m", days(1, 15))
    return models


async def said(models):
    return (await models.predict("m", [Query(x=x) for x in PROBES]))[:2]


def expected_of(*steps):
    regressor = Regressor(**SPEC)
    for step in steps:
        if isinstance(step, ForgetQuery):
            regressor.forget(step.series, step.start, step.end)
        else:
            regressor.learn_many([row.x for row in step], [row.y for row in step])
    return regressor.n, regressor.predict_many(PROBES).tolist()


def keys_with_the_name(redis):
    return [name for name, value in contents(redis).items() if "Zeitgeist" in repr(value)]


async def test_every_worker_forgets_at_the_same_place_and_counts_only_rows(models, worker):
    other = await worker()
    assert await other.forget("m", CLOSED) == (84, 2, 28)
    assert (await models.update("m", days(15, 17))).n == 96
    assert (await models.forget("m", WEEK))[::2] == (96, 28)
    assert (await other.update("m", days(17, 18))).n == 102
    expected = expected_of(days(1, 15), CLOSED, days(15, 17), WEEK, days(17, 18))
    assert [await said(each) for each in (models, other, await worker())] == [expected] * 3

    assert (await other.describe("m"))["forgets"] == 2
    await checkpoint(models)
    await models.restore("copy", await other.export("m"), replace=False)
    assert await said(await worker()) == expected
    assert [model["n"] for model in (await models.page())["models"]] == [102, 102]


async def test_a_repeat_with_its_id_spares_what_has_come_since(models, worker):
    await models.forget("m", CLOSED, id="closing")
    await models.update("m", days(15, 17))
    await models.predict("m", [Query(x=PROBES[-1], id="waits")])
    assert await (await worker()).forget("m", CLOSED, id="closing") == (96, None, None)
    assert await said(models) == expected_of(days(1, 15), CLOSED, days(15, 17))
    assert (await models.served("m", "waits"))["x"] == PROBES[-1]


async def test_one_whose_reply_is_lost_is_in_the_journal_once(models, worker, valkey, redis):
    await models.forget("m", WEEK)  # so that Redis has the script
    with Proxy(valkey.port) as proxy:
        behind = await worker(f"redis://127.0.0.1:{proxy.port}")
        dropped = proxy.drop_reply_to([journal._APPEND.sha.encode(), b"forget"])
        assert (await behind.forget("m", CLOSED))[:2] == (84, 2)
        assert dropped.done()
    assert redis.hget(key("model"), "forgets") == b"2"


async def test_one_whose_worker_cannot_follow_it_is_not_appended_again(models, redis, monkeypatch):
    async def away(tail, wanted=()):
        if wanted:
            raise Unavailable("Redis cannot be reached")

    monkeypatch.setattr(models.queues.replica("m"), "follow", away)
    assert await models.forget("m", CLOSED) == (84, None, None)
    monkeypatch.undo()
    assert await said(models) == expected_of(days(1, 15), CLOSED)
    assert redis.hget(key("model"), "forgets") == b"1"


async def test_one_that_is_refused_changes_nothing(models, redis):
    await models.create("table", Spec())
    before = contents(redis)
    for name, query in (("table", CLOSED), ("m", ForgetQuery(start="no time"))):
        with pytest.raises(InvalidInput):
            await models.forget(name, query)
    assert contents(redis) == before


async def test_the_name_leaves_redis_with_the_next_checkpoint_though_its_worker_dies(
    models, worker, redis, monkeypatch
):
    monkeypatch.setattr(checkpoints, "GRACE_ABOVE_BYTES", 0)
    monkeypatch.setattr(checkpoints, "GRACE_MS", 100)
    await checkpoint(models)
    await models.update("m", days(15, 16))
    await models.predict("m", [Query(x=x, id=str(at)) for at, x in enumerate(PROBES)])
    holders = {key(part).encode() for part in ("journal", "series", "state", "ids:waiting")}
    assert holders <= set(keys_with_the_name(redis))

    await models.forget("m", CLOSED)
    models.queues.forget("m")
    assert redis.zadd("chaintree:catalog:{.}:due", {"m": 0}, xx=True, ch=True) == 1
    other = await worker(checkpoint_seconds=0.1)
    await eventually(lambda: checkpointed(redis) == 91)
    assert set(keys_with_the_name(redis)) <= set(redis.keys(key("old:*")))
    await eventually(lambda: not redis.keys(key("old:*")))
    assert keys_with_the_name(redis) == []
    assert (await other.describe("m"))["labels_waiting"] == 4
    with pytest.raises(NotFound):
        await other.update("m", [Observation(y=1, id="5")])


async def test_a_checkpoint_from_before_a_forget_does_not_put_off_the_one_after(
    models, worker, redis, monkeypatch
):
    write, other = checkpoints.CheckpointWriter.write, await worker()

    async def overtaken(writer, pieces):
        await asyncio.gather(write(writer, pieces), other.forget("m", CLOSED))

    monkeypatch.setattr(checkpoints.CheckpointWriter, "write", overtaken)
    await checkpoint(models)
    await models.describe("m")
    assert (checkpointed(redis), models.queues.replica("m").needs_checkpoint) == (84, True)
