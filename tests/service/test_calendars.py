"""Unknown labels, raw events, and the facts of zones and holidays, all through the journal."""

import asyncio
from datetime import datetime, timedelta

import pytest

from chaintree import Regressor
from chaintree.consumer.follower import Follower
from chaintree.consumer.settings import ConsumerSettings
from chaintree.errors import DamagedModel, InvalidInput, NotFound
from chaintree.learn.model import Model
from chaintree.learn.observation import Observation, Query
from chaintree.learn.spec import Spec
from tests.support.service import checkpoint, contents, key
from tests.support.streams import DEAD, IN, add_entries

MADRID = {"time": "at", "timezone": "Europe/Madrid", "holidays": ["ES-MD"], "step": "P1D"}
TILL = {"time": "at", "step": "PT1H", "aggregate": "count"}
START = datetime(2024, 1, 1)


def day(number):
    return {"at": f"{START + timedelta(number):%Y-%m-%d}"}


def days(numbers):
    return [Observation(x=day(n), y=10 + n % 7 + n % 5 / 4, id=str(n)) for n in numbers]


def fed(spec, observations):
    regressor = Regressor(**spec)
    regressor.learn_many([one.x for one in observations], [one.label for one in observations])
    return regressor


async def said(models, rows):
    return (await models.predict("m", [Query(x=x) for x in rows])).predictions


def entries_with_facts(redis):
    return sum(b"facts" in fields for _, fields in redis.xrange(key("journal")))


async def test_an_unknown_label_is_a_row_of_a_forecaster_and_of_no_other_model(models, worker):
    rows = [*days(range(30)), Observation(x=day(30), y=None), *days(range(31, 35))]
    await models.create("m", Spec(time="at"))
    assert (await models.update("m", rows)).n == 35
    expected = fed({"time": "at"}, rows).predict_many([day(35)]).tolist()
    assert await said(await worker(), [day(35)]) == expected
    for row in (Observation(x=day(0), y=None), Observation(x=day(0))):
        with pytest.raises(InvalidInput, match=r"^y: "):
            await models.update("table", [row])
    assert await models.count() == 1


async def test_events_without_labels_are_counted_once_from_a_stream(redis, redis_url, worker):
    times = [{"at": (START + timedelta(minutes=7 * n)).isoformat()} for n in range(200)]
    models, settings = await worker(), ConsumerSettings(redis_url=redis_url)
    await models.create("m", Spec(**TILL))
    follower = Follower(models, settings, IN, trim=True)
    for first in (0, 100):  # with a checkpoint in the middle of an open step
        add_entries(redis, "m", [{"x": x, "id": x["at"]} for x in times[: first + 100]])
        while redis.xlen(IN):
            await follower.step()
        await checkpoint(models)
    expected = fed(TILL, [Observation(x=x) for x in times])
    other = await worker()
    assert ((await other.describe("m"))["n"], redis.xlen(DEAD)) == (200, 0)
    assert await said(other, times[-1:]) == expected.predict_many(times[-1:]).tolist()


@pytest.mark.parametrize("is_late", [False, True], ids=["whole rows", "late labels"])
async def test_replay_takes_facts_from_the_journal_and_asks_no_package(
    models, worker, redis, monkeypatch, is_late
):
    await models.create("m", Spec(**MADRID))
    for start in range(0, 500, 100):
        rows = days(range(start, start + 100))
        if is_late:
            await models.predict("m", [Query(x=row.x, id=row.id) for row in rows])
            rows = [Observation(y=row.y, id=row.id) for row in rows]
        await models.update("m", rows)
    assert entries_with_facts(redis) > 1
    held = models.queues.replica("m").model
    assert held.facts_for([day(n) for n in range(500)]) is None
    if not is_late:
        expected = fed(MADRID, days(range(500))).predict_many([day(500)]).tolist()
        assert await said(models, [day(500)]) == expected

    file = await models.export("m")
    monkeypatch.delattr(Model, "facts_for")
    assert await (await worker()).export("m") == file


async def test_requests_that_wait_together_bring_their_facts_once(models, redis):
    await models.create("m", Spec(**MADRID))
    answers = await asyncio.gather(*(models.update("m", [row]) for row in days(range(20, 30))))
    assert ([answer.n for answer in answers], entries_with_facts(redis)) == ([*range(1, 11)], 1)


async def test_a_request_that_is_refused_leaves_no_facts(models, redis):
    await models.create("m", Spec(**MADRID))
    before = contents(redis, key("*"))
    with pytest.raises(NotFound):
        await models.update("m", [*days([0]), Observation(y=1, id="never")])
    assert contents(redis, key("*")) == before


async def test_facts_that_were_altered_in_redis_are_damage(models, worker, redis):
    await models.create("m", Spec(**MADRID))
    await models.update("m", days(range(3)))
    ((id, fields),) = redis.xrange(key("journal"))
    redis.delete(key("journal"))
    redis.xadd(key("journal"), fields | {b"facts": b"{}"}, id=id)
    with pytest.raises(DamagedModel, match="journal has been altered"):
        await (await worker()).describe("m")
