"""Rows that would take a forecaster past the memory budget never reach its journal."""

import asyncio

import pytest

from chaintree.consumer.follower import Follower
from chaintree.consumer.settings import ConsumerSettings
from chaintree.errors import TooLarge
from chaintree.learn.observation import Observation, Query
from chaintree.learn.spec import Spec
from chaintree.service.settings import MEGABYTE
from tests.support.service import contents, key
from tests.support.streams import DEAD, IN, add_entries

# Enough series for the parts that they share, which have caps of their own, to be full-grown.
OLD = [
    {"x": {"day": f"2025-03-{day:02}", "shop": f"old {shop}"}, "y": day}
    for day in range(1, 21)
    for shop in range(70)
]
SPARE_MB = 2


def newcomers(count, prefix=""):
    names = (f"{prefix}{number}".ljust(1000, "店") for number in range(count))
    return [{"x": {"day": "2025-03-20", "shop": name}, "y": 1} for name in names]


def as_observations(rows):
    return [Observation(**row) for row in rows]


@pytest.fixture
async def budget(models):
    await models.create("m", Spec(time="day", series=["shop"]))
    await models.update("m", as_observations(OLD))
    return models.queues.replica("m").model.nbytes / MEGABYTE + SPARE_MB


@pytest.fixture
async def tight(worker, budget):
    return await worker(memory_budget_mb=budget)


def size_mb(models):
    return models.queues.replica("m").model.nbytes / MEGABYTE


@pytest.mark.parametrize("is_late", [False, True], ids=["whole rows", "late labels"])
async def test_they_are_refused_by_the_limit_s_name_and_change_nothing(tight, redis, is_late):
    rows = as_observations(newcomers(2000))
    if is_late:
        await tight.predict("m", [Query(x=row.x, id=str(at)) for at, row in enumerate(rows)])
        rows = [Observation(y=1, id=str(at)) for at in range(len(rows))]
    before = contents(redis, key("*"))
    with pytest.raises(TooLarge, match="limit of memory_budget_mb"):
        await tight.update("m", rows)
    assert contents(redis, key("*")) == before
    assert (await tight.update("m", rows[:10])).n == len(OLD) + 10


async def test_requests_that_fit_only_one_by_one_do_not_pass_it_together(tight, worker, budget):
    idle = await worker(memory_budget_mb=budget)
    await idle.describe("m")
    requests = [tight.update("m", as_observations(newcomers(20, f"{n}-"))) for n in range(50)]
    answers = await asyncio.gather(*requests, return_exceptions=True)
    assert {type(answer).__name__ for answer in answers} == {"Updated", "TooLarge"}
    assert size_mb(tight) <= budget
    with pytest.raises(TooLarge):  # though it would fit the model as this worker last saw it
        await idle.update("m", as_observations(newcomers(150, "late")))


async def test_a_stream_loses_only_the_entries_that_need_the_room(tight, redis, redis_url, budget):
    add_entries(redis, "m", [*newcomers(900), OLD[-1] | {"y": 5}])
    follower = Follower(tight, ConsumerSettings(redis_url=redis_url), IN, trim=True)
    while redis.xlen(IN):
        await follower.step()
    letters = [fields for _, fields in redis.xrange(DEAD)]
    assert 0 < len(letters) < 900
    assert all(b"memory_budget_mb" in one[b"reason"] and one[b"y"] == b"1" for one in letters)
    assert (await tight.describe("m"))["n"] == len(OLD) + 901 - len(letters)
    assert size_mb(tight) <= budget
