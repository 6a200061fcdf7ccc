"""What `Models` promises its callers."""

import asyncio

import pytest

from chaintree.errors import Conflict, InvalidInput, NotFound, TooLarge, Unavailable
from chaintree.learn.model import Model
from chaintree.learn.observation import Entry, Observation, Query
from chaintree.learn.spec import Spec
from chaintree.service import replica
from chaintree.service.results import Updated
from tests.support.service import (
    NEVER,
    PROBES,
    checkpoint,
    contents,
    key,
    probe,
    reference,
    rows,
)
from tests.support.waiting import eventually


async def test_a_batch_equals_its_rows_sent_one_by_one(models):
    data = rows(300)
    together = await models.update("batch", data)
    singly = [(await models.update("single", [row])).predictions[0] for row in data]
    assert together == Updated(300, singly, 0)
    assert await probe(models, "batch") == await probe(models, "single") == reference(data)


async def test_racing_workers_lose_nothing_and_agree_to_the_last_bit(worker):
    workers, data, order = [await worker(), await worker()], rows(400), {}

    async def client(index):
        for row in data[index::8]:
            order[(await workers[index % 2].update("m", [row])).n] = row

    await asyncio.gather(*map(client, range(8)))
    assert sorted(order) == list(range(1, 401))
    expected = reference([order[n] for n in sorted(order)])
    assert [await probe(each) for each in (*workers, await worker())] == [expected] * 3


async def test_requests_that_wait_together_share_a_round_trip(models, redis):
    data = rows(33)
    await models.update("m", data[:1])
    answers = await asyncio.gather(*(models.update("m", [row]) for row in data[1:]))
    assert [answer.n for answer in answers] == list(range(2, 34))
    assert redis.xlen(key("journal")) == 2
    assert [a.predictions[0] for a in answers] == (await models.update("n", data)).predictions[1:]


async def test_predictions_in_one_round_each_get_their_own_answer(models):
    await models.update("m", rows(300))
    asked = [
        (PROBES[:3], None),
        (PROBES[3:], 0.9),
        (PROBES[1:2], 0.5),
        (PROBES[:2], 0.9),
        ([], 0.9),
    ]
    together = await asyncio.gather(*(models.predict("m", *each) for each in asked))
    assert together == [await models.predict("m", *each) for each in asked]
    assert together[0].intervals is None
    assert all(low < high for low, high in together[1].intervals)


async def test_a_worker_far_behind_catches_up_over_several_pages(worker):
    first, second = await worker(), await worker()
    data = [Observation(x={**row.x, "note": "n" * 1000}, y=row.y) for row in rows(2500)]
    await second.update("m", data[:1])
    await first.update("m", data[1:-1])
    assert (await second.update("m", data[-1:])).n == 2500
    assert await probe(second) == reference(data)


async def test_create_says_whether_the_model_is_new(models):
    assert await models.create("m", Spec(loss="logistic")) is True
    assert await models.create("m", Spec(loss="logistic")) is False
    assert (await models.predict("m", PROBES[:1]))[:3] == (0, [0.5], None)
    with pytest.raises(Conflict, match="differs in loss"):
        await models.create("m", Spec())


async def test_of_racing_creations_one_wins(worker):
    workers = [await worker() for _ in range(4)]
    assert sum(await asyncio.gather(*(each.create("m", Spec()) for each in workers))) == 1


async def test_an_unknown_model_says_how_to_create_it(models, redis):
    for ask in (probe(models), models.metrics("m"), models.delete("m"), models.update("m", [])):
        with pytest.raises(NotFound, match="POST /update"):
            await ask
    assert redis.keys() == []


async def test_an_empty_batch_answers_n(models):
    await models.update("m", rows(3))
    assert await models.update("m", []) == Updated(3, [], 0)


async def test_metrics_are_the_same_from_every_worker(worker):
    first, second = await worker(), await worker()
    await first.update("m", rows(150))
    await checkpoint(first)
    await first.metrics("m")
    await first.update("m", rows(50, seed=1))
    await first.predict("m", [Query(x=0.5, id="waits")])
    metrics = await first.metrics("m")
    assert (metrics["model"], metrics["n"], metrics["labels_waiting"]) == ("m", 200, 1)
    assert await second.metrics("m") == metrics
    assert await second.describe("m") == await first.describe("m")
    assert await second.outcomes("m") == await first.outcomes("m")
    assert [(await second.curve("m", name))["feature"] for name in "ab"] == ["a", "b"]


async def test_a_curve_is_kept_over_a_few_more_rows_and_not_for_long(models, monkeypatch):
    async def curve_after(count):
        await models.update("m", rows(count, seed=count))
        return await models.curve("m", "a")

    monkeypatch.setattr(replica, "CURVE_SECONDS", NEVER)
    first = await curve_after(100)
    assert await curve_after(5) == first
    assert (second := await curve_after(50)) != first
    monkeypatch.setattr(replica, "CURVE_SECONDS", 0)
    assert await curve_after(1) != second


async def test_delete_leaves_no_key_and_nothing_in_any_worker(worker, redis):
    first, second = await worker(), await worker()
    for seed in range(2):
        await first.update("m", rows(50, seed, ids=True))
        await checkpoint(first)
    await second.predict("m", [Query(x=1.0, id="waits")])
    await first.delete("m")
    assert redis.keys() == []
    data = rows(20, seed=0, ids=True)
    assert (await first.update("m", data)).duplicates == 0
    assert await probe(second) == reference(data)


async def test_a_deleted_model_leaves_the_memory_of_other_workers(worker):
    first, second = await worker(), await worker(checkpoint_seconds=0.1)
    await second.update("m", rows(5))
    await first.delete("m")
    await eventually(lambda: second.queues.nbytes == 0)


@pytest.mark.parametrize(
    ("bad", "error", "words"),
    [
        (Observation(x={"n" * 257: 1.0}, y=1.0), InvalidInput, "name is longer"),
        (Observation(x={"a": "v" * 1025}, y=1.0), InvalidInput, "text is longer"),
        (Observation(x=1.0, y=1.0, id="i" * 257), InvalidInput, "id: longer"),
        (Observation(x={"c": 1.0, "d": 1.0}, y=1.0), InvalidInput, "limit of 3 features"),
        (Observation(id="unknown", y=1.0), NotFound, "label_ttl"),
    ],
)
@pytest.mark.parametrize("exists", [True, False])
async def test_a_refused_batch_names_its_rows_and_changes_nothing(
    worker, redis, bad, error, words, exists
):
    models = await worker(max_features=3)
    if exists:
        await models.update("m", rows(2))
    before = contents(redis)
    good = rows(2, seed=1, ids=True)
    with pytest.raises(error, match=words) as refusal:
        await models.update("m", [good[0], bad, good[1], bad])
    assert refusal.value.rows == list(refusal.value.reasons) == [1, 3]
    assert "observations[1]" in str(refusal.value)
    assert contents(redis) == before


async def test_a_refused_request_does_not_harm_those_in_its_round(models):
    good = rows(2, ids=True)
    bad = [good[1], Observation(id="unknown", y=1.0)]
    for name in ("new", "old"):
        if name == "old":
            await models.create(name, Spec())
        asks = [models.update(name, each) for each in (bad, good[:1], bad, good[1:])]
        answers = await asyncio.gather(*asks, return_exceptions=True)
        assert [type(answer) for answer in answers[::2]] == [NotFound, NotFound]
        assert [(answer.n, answer.duplicates) for answer in answers[1::2]] == [(1, 0), (2, 0)]
        assert await probe(models, name) == reference(good)


async def test_the_limits_on_models_rows_names_and_specs(worker):
    models = await worker(max_models=2, max_batch_rows=5, max_nodes=10_000)
    with pytest.raises(TooLarge, match="limit of 5 rows"):
        await models.update("a", rows(6))
    with pytest.raises(InvalidInput, match="max_nodes"):
        await models.create("a", Spec(max_nodes=10_001))
    with pytest.raises(InvalidInput, match="a name is"):
        await models.update("a}", rows(1))
    for name in "ab":
        await models.update(name, rows(5))
    with pytest.raises(TooLarge, match="max_models"):
        await models.update("c", rows(1))
    await models.delete("a")
    assert await models.create("c", Spec())


@pytest.mark.parametrize("bound", [{"max_queued_requests": 3}, {"max_queued_rows": 6}])
async def test_overload_is_refused_and_not_queued(worker, bound):
    models = await worker(**bound)
    asks = [models.update("m", rows(2)) for _ in range(5)]
    answers = await asyncio.gather(*asks, return_exceptions=True)
    assert [type(answer) for answer in answers[3:]] == [Unavailable] * 2
    assert (await models.update("m", rows(2))).n == 8


async def test_a_caller_that_leaves_harms_nobody(models):
    await models.update("m", rows(1))
    leaving, staying = (asyncio.create_task(models.update("m", rows(1))) for _ in range(2))
    await asyncio.sleep(0)
    leaving.cancel()
    assert (await staying).n == (await models.describe("m"))["n"]


async def test_a_large_batch_lets_other_models_answer(models):
    await models.update("small", rows(5))
    await models.update("large", rows(5))
    large = asyncio.create_task(models.update("large", rows(10_000)))
    learning = models.queues.replica("large").model
    seen = set()
    while not large.done():
        await probe(models, "small")
        seen.add(learning.n)
    assert len(seen) > 5


async def test_replicas_stay_under_the_budget_and_the_least_recent_leave(worker):
    data, sizing = rows(30), await worker()
    await sizing.update("sizing", data)
    models = await worker(memory_budget_mb=3.5 * sizing.queues.nbytes / 2**20)
    for name in "abc":
        await models.update(name, data)
    await probe(models, "a")
    await models.update("d", data)
    assert models.queues.held() == ["c", "a", "d"]
    assert await probe(models, "b") == reference(data)


async def test_weights_are_replayed_by_every_worker_and_late_labels_have_them_too(models, worker):
    data = [each.model_copy(update={"weight": 1 + n % 3}) for n, each in enumerate(rows(60))]
    await models.update("m", data)
    direct = Model(Spec())
    direct.learn([Entry(each.x, each.y, 0.0, weight=each.weight) for each in data])
    await models.predict("m", [Query(x=data[0].x, id="late")])
    served = direct.predict([data[0].x]).served(0)
    await models.update("m", [Observation(id="late", y=2.0, weight=4.5)])
    direct.learn([Entry(data[0].x, 2.0, 0.0, served=served, weight=4.5)])
    expected = direct.predict([query.x for query in PROBES]).predictions
    assert await probe(models) == await probe(await worker()) == expected != reference(rows(60))
