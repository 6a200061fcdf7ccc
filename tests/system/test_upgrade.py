"""Upgrades from the releases themselves, with their workers and consumers beside ours.

What takes a process of its own, and works alike for both, is tried with the later one.
"""

import asyncio
import math
import signal
import statistics
from contextlib import AsyncExitStack, ExitStack
from datetime import date, timedelta
from functools import cache

import psutil
import pytest

from chaintree.consumer.running import consume
from chaintree.consumer.settings import ConsumerSettings
from chaintree.learn.forecast_query import ForecastQuery
from chaintree.learn.forget_query import ForgetQuery
from chaintree.learn.observation import Observation, Query
from chaintree.learn.snapshot import FORMAT_VERSION
from chaintree.learn.spec import Spec
from tests.support.processes import Service, paused
from tests.support.release import ALL, FIRST, SECOND
from tests.support.service import NEVER, checkpoint, checkpointed, contents, key, open_worker
from tests.support.streams import (
    DEAD,
    IN,
    PROBES,
    add_entries,
    answer_of,
    expected_of,
    observations,
)
from tests.support.waiting import eventually, wait_until

ROWS = [row | {"id": f"row-{n}"} for n, row in enumerate(observations(900))]
# How far an upgrade may move a prediction.
TOLERANCE = 0.02 * statistics.pstdev(row["y"] for row in ROWS)
QUICK = {"CHAINTREE_CHECKPOINT_SECONDS": "0.2"}
FORECASTER = {"time": "day", "series": ["shop"]}
SALES = [
    {"x": {"day": str(date(2025, 1, 1) + timedelta(day)), "shop": shop}, "id": f"{shop}{day}"}
    | {"y": size * (10 + day % 7) + math.sin(day * size)}
    for day in range(70)
    for size, shop in enumerate("abc", 1)
]

each_release = pytest.mark.parametrize("release", ALL, ids=str)
first_release = pytest.mark.parametrize("release", [FIRST], ids=str)
second_release = pytest.mark.parametrize("release", [SECOND], ids=str)


@pytest.fixture
def redis(valkey, redis_url):
    return valkey.client


@pytest.fixture(scope="module")
def idle_worker_of(valkey, tmp_path_factory):
    """A released worker that does nothing in the background, so it looks as if it had stopped."""
    env = {"CHAINTREE_REDIS_URL": valkey.url, "CHAINTREE_CHECKPOINT_SECONDS": str(NEVER)}
    with ExitStack() as stack:

        def start(release):
            return stack.enter_context(release.service(tmp_path_factory.mktemp("old"), env=env))

        yield cache(start)


@pytest.fixture
def old(idle_worker_of, release, redis):
    return idle_worker_of(release).http


@pytest.fixture
async def worker(redis_url):
    async with AsyncExitStack() as stack:
        yield lambda **settings: stack.enter_async_context(open_worker(redis_url, **settings))


def teach(http, rows, model="m"):
    return http.post("/update", json={"model": model, "observations": rows}).raise_for_status()


def write_released_checkpoint(http):
    """By importing the model over itself, which also forgets its ids."""
    file = http.get("/models/m/export").content
    http.put("/models/m/export?replace=true", content=file).raise_for_status()


def as_observations(rows):
    return [Observation(**row) for row in rows]


async def answer(models, name="m"):
    predicted = await models.predict(name, [Query(x=x) for x in PROBES])
    return predicted.n, predicted.predictions


def is_upgraded(redis, name="m"):
    return redis.hget(key("model", name), "format_version") == b"%d" % FORMAT_VERSION


def assert_shut_out(release, http, redis):
    before = contents(redis, key("*"))
    answers = [
        http.post("/predict", json={"model": "m", "x": PROBES[0], "id": "q"}),
        http.post("/update", json={"model": "m", **ROWS[-1]}),
        http.put("/models/m", json={}),
        http.get("/models/m/metrics"),
        http.get("/models/m/export"),
    ]
    assert [each.status_code for each in answers] == [release.refusal] * len(answers)
    assert contents(redis, key("*")) == before


@each_release
@pytest.mark.parametrize("saved", [0, 600], ids=["no checkpoint", "rows after its checkpoint"])
async def test_what_the_release_left_in_the_journal_is_learned_once(old, worker, redis, saved):
    if saved:
        teach(old, ROWS[:saved])
        write_released_checkpoint(old)
    teach(old, ROWS[saved : saved + 5])
    old.post("/predict", json={"model": "m", "x": PROBES[0], "id": "waits"}).raise_for_status()
    n, predictions = answer_of(old, "m")
    before, first, second = contents(redis), await worker(), await worker()

    ours = await answer(first)
    if saved:
        assert ours == (n, pytest.approx(predictions, abs=TOLERANCE))
    else:
        assert ours == expected_of(ROWS[:5])
    assert await first.export("m") == await second.export("m")
    assert contents(redis) == before

    await asyncio.gather(checkpoint(first), checkpoint(second))
    assert (is_upgraded(redis), checkpointed(redis)) == (True, n)
    assert [await answer(each) for each in (first, second, await worker())] == [ours] * 3
    rows = [*as_observations(ROWS[saved : saved + 6]), Observation(id="waits", y=1.0)]
    updated = await second.update("m", rows)
    assert (updated.n, updated.duplicates) == (n + 2, 5)
    assert await answer(first) == await answer(await worker())


@second_release
async def test_a_released_forecaster_goes_on_with_its_series_ids_and_waiting_rows(
    old, worker, redis
):
    old.put("/models/m", json=FORECASTER).raise_for_status()
    teach(old, SALES[:180])
    write_released_checkpoint(old)
    first, second = await worker(), await worker()
    teach(old, SALES[180:190])
    await first.update("m", as_observations(SALES[185:200]))
    waiting = {"x": SALES[200]["x"], "id": "waits"}
    said = old.post("/predict", json={"model": "m", **waiting}).json()
    assert (said["n"], is_upgraded(redis)) == (200, False)
    assert (await second.served("m", "waits"))["prediction"] == said["prediction"]
    theirs = old.post("/forecast", json={"model": "m", "steps": 1, "history": 70}).json()

    await checkpoint(first)
    ours = await (await worker()).forecast("m", ForecastQuery(steps=1, history=70))
    for part in ("key", "history"):
        assert [each[part] for each in ours.forecasts] == [
            each[part] for each in theirs["forecasts"]
        ]
    rows = [*as_observations(SALES[180:200]), Observation(id="waits", y=SALES[200]["y"])]
    updated = await second.update("m", rows)
    assert (updated.n, updated.duplicates, updated.predictions[-1]) == (201, 20, said["prediction"])
    assert await first.export("m") == await second.export("m") == await (await worker()).export("m")


@first_release
async def test_features_in_a_released_journal_keep_their_types(old, worker):
    teach(old, [{"x": {"day": f"2025/01/0{day}"}, "y": day} for day in range(1, 6)])
    assert old.get("/models/m").json()["features"]["day"]["type"] == "category"
    models = await worker()
    await models.update("m", [Observation(x={"day": "2025/01/06"}, y=6, weight=2)])
    for each in (models, await worker()):
        assert (await each.describe("m"))["features"]["day"]["type"] == "category"


@each_release
async def test_both_versions_take_plain_rows_until_the_upgrade(old, worker, redis):
    models = await worker()
    for start in range(0, 60, 20):
        teach(old, ROWS[start : start + 10])
        await models.update("m", as_observations(ROWS[start + 5 : start + 20]))
    teach(old, ROWS[:60], model="alone")
    assert answer_of(old, "m") == answer_of(old, "alone")
    assert ((await answer(models))[0], is_upgraded(redis)) == (60, False)


@second_release
async def test_a_weight_shuts_out_no_release_that_knows_weights(old, worker, redis):
    teach(old, ROWS[:20])
    await (await worker()).update("m", [Observation(**ROWS[20], weight=3)])
    teach(old, [*ROWS[:20], ROWS[20] | {"weight": 3}], model="alone")
    assert answer_of(old, "m") == answer_of(old, "alone")


UPGRADES = {
    "checkpoint": checkpoint,
    "waiting row": lambda models: models.predict("m", [Query(x=SALES[50]["x"], id="p")]),
    "weight": lambda models: models.update("m", [Observation(**SALES[50], weight=3)]),
    "null label": lambda models: models.update("m", [Observation(x=SALES[50]["x"], y=None)]),
    "forget": lambda models: models.forget("m", ForgetQuery(series=[{"shop": "a"}])),
}
MISREAD = {
    FIRST: ["checkpoint", "waiting row", "weight"],
    SECOND: ["checkpoint", "waiting row", "null label", "forget"],
}


@pytest.mark.parametrize(
    ("release", "upgrade"), [(each, one) for each in ALL for one in MISREAD[each]], ids=str
)
async def test_a_released_worker_never_reads_what_it_would_misread(
    release, old, worker, redis, upgrade
):
    if release is SECOND:
        old.put("/models/m", json=FORECASTER).raise_for_status()
    teach(old, SALES[:20])
    await UPGRADES[upgrade](await worker())
    assert_shut_out(release, old, redis)
    (listed,) = old.get("/models").json()["models"]
    assert "damaged" not in listed.get("problem", "")


@each_release
@pytest.mark.parametrize("made_by", ["spec", "forecaster's spec", "update", "import"])
async def test_a_released_worker_leaves_alone_a_model_that_we_made(
    release, old, worker, redis, made_by
):
    models = await worker()
    if made_by.endswith("spec"):
        await models.create("m", Spec() if made_by == "spec" else Spec(time="at"))
    else:
        await models.update("m", as_observations(ROWS[:1]))
    if made_by == "import":
        await models.restore("m", await models.export("m"), replace=True)
    assert_shut_out(release, old, redis)


@second_release
async def test_our_replicas_agree_whichever_released_checkpoint_they_began_at(
    release, tmp_path, worker, redis, redis_url
):
    early = await worker()
    with release.service(tmp_path, "--redis-url", redis_url, env=QUICK) as service:
        for end in (100, 200):
            teach(service.http, ROWS[end - 100 : end])
            wait_until(lambda end=end: checkpointed(redis) == end)
            assert (await answer(early))[0] == end
    late = await worker()
    await late.update("m", as_observations(ROWS[200:201]))
    await checkpoint(late)
    assert await answer(early) == await answer(late) == await answer(await worker())


@second_release
async def test_a_model_is_upgraded_only_when_the_released_consumer_has_stopped(
    release, tmp_path, worker, redis, redis_url
):
    models, sent = await worker(checkpoint_seconds=1), 0
    with release.consumer(tmp_path, "--redis-url", redis_url, env=QUICK) as consumer:
        # Each round lasts until our rows are in a summary, and 3 s pass in all.
        began = asyncio.get_running_loop().time()
        while asyncio.get_running_loop().time() < began + 3:
            add_entries(redis, "m", observations(10, seed=sent))
            await eventually(lambda: redis.xlen(IN) == 0)
            sent = (await models.update("m", as_observations(observations(1)))).n
            saved = b"%d" % sent
            await eventually(lambda saved=saved: redis.hget(key("model"), "summary_n") == saved)
            assert not is_upgraded(redis)
        assert consumer.stop() == 0
    await models.update("m", as_observations(observations(1)))
    await eventually(lambda: is_upgraded(redis) and checkpointed(redis) == sent + 1)
    assert sent % 11 == redis.xlen(DEAD) == 0


@each_release
async def test_a_released_consumer_that_meets_an_upgraded_model_loses_nothing(
    release, tmp_path, worker, redis, redis_url
):
    """It is paused across the upgrade, then restarted, and given a stream that is new to all."""
    models, url, rows = await worker(), ("--redis-url", redis_url), observations(200)
    with release.consumer(tmp_path, *url) as consumer:
        add_entries(redis, "m", rows[:100])
        wait_until(lambda: redis.xlen(IN) == 0)
        with paused(psutil.Process(consumer.process.pid)):
            await checkpoint(models)
            add_entries(redis, "m", rows[100:200])
        consumer.wait_for("Waiting to read")
        consumer.stop(signal.SIGKILL)
    await models.create("made", Spec(**FORECASTER))
    # The second release does not take an entry that it cannot parse for the entry's own fault.
    entry = SALES[0] | ({"y": "null"} if release is SECOND else {})
    add_entries(redis, "made", [entry], stream="other")
    streams = ("--stream", IN, "--stream", "other", "--trim")
    redis.delete(*redis.keys("chaintree:consumer:*"))  # as when its lease has run out
    with release.consumer(tmp_path, *url, *streams) as consumer:
        consumer.wait_for(f"Waiting to read {IN}")
        consumer.wait_for("Waiting to read other")
        add_entries(redis, "made", SALES[1:100], stream="other")
        settings, stop = ConsumerSettings(redis_url=redis_url), asyncio.Event()
        ours = asyncio.create_task(consume(models, settings, {IN: True, "other": True}, stop))
        await eventually(lambda: redis.xlen(IN) == redis.xlen("other") == 0)
        stop.set()
        await ours
    assert [(await models.describe(name))["n"] for name in ("m", "made")] == [200, 100]
    assert not redis.exists(DEAD, "other:dead")


@second_release
def test_a_data_folder_opens_after_the_release_was_killed(release, tmp_path):
    with release.service(tmp_path, env={"CHAINTREE_CHECKPOINT_SECONDS": str(NEVER)}) as service:
        teach(service.http, ROWS[:600])
        write_released_checkpoint(service.http)
        teach(service.http, ROWS[600:605])
        n, predictions = answer_of(service.http, "m")
        described = service.http.get("/models/m").json()
    with Service(tmp_path) as service:
        assert answer_of(service.http, "m") == (n, pytest.approx(predictions, abs=TOLERANCE))
        features = service.http.get("/models/m").json()["features"]
        assert all(
            features[name].items() >= was.items() for name, was in described["features"].items()
        )
        assert teach(service.http, ROWS[600:610]).json()["n"] == 610
