"""An id is waiting, learned or forgotten."""

import asyncio
import random

import pytest

from chaintree.errors import InvalidInput, NotFound, Unavailable
from chaintree.learn.observation import Observation, Query
from chaintree.learn.spec import Spec
from chaintree.service.results import Updated
from chaintree.store import entries, ids, journal
from tests.support.service import key, probe, reference, rows
from tests.support.waiting import eventually


@pytest.fixture(autouse=True, params=["in one script", "as a large batch"])
def route(request, monkeypatch):
    """Every promise holds for both of the ways in which ids are looked up."""
    if request.param == "as a large batch":
        monkeypatch.setattr(journal, "_MOST_DIGEST_BYTES", 0)
        monkeypatch.setattr(entries, "COMPRESSED_ABOVE", 0)


def label(id, y=1.0):
    return Observation(id=id, y=y)


async def serve(models, *names, x=None):
    queries = [Query(x=x or {"a": 0.5}, id=id) for id in names]
    return (await models.predict("m", queries)).predictions


async def waiting(models):
    return (await models.metrics("m"))["labels_waiting"]


async def test_a_repeated_id_is_learned_once(models):
    first, second = rows(2, ids=True)
    await models.update("m", [first])
    assert await models.update("m", [first]) == Updated(1, [None], 1)
    mixed = await models.update("m", [first, second, second])
    assert (mixed.n, mixed.duplicates) == (2, 2)
    assert [prediction is None for prediction in mixed.predictions] == [True, False, True]


async def test_workers_that_race_with_the_same_ids_learn_each_once(worker):
    workers, data = [await worker() for _ in range(3)], rows(3000, ids=True)
    answers = await asyncio.gather(*(each.update("m", data) for each in workers))
    assert sorted(answer.duplicates for answer in answers) == [0, 3000, 3000]
    assert [await probe(each) for each in workers] == [reference(data)] * 3


async def test_only_the_last_ids_are_remembered(worker):
    models, data = await worker(max_ids=10), rows(15, ids=True)
    await models.update("m", data)
    assert (await models.update("m", data[5:])).duplicates == 10
    assert (await models.update("m", data[:5])).duplicates == 0


async def test_ids_are_forgotten_in_time_and_their_memory_is_freed(worker, redis):
    models, data = await worker(id_ttl=0.5, checkpoint_seconds=0.1), rows(50, ids=True)
    await models.update("m", data)
    await eventually(lambda: redis.hlen(key("ids")) == 1)
    assert (await models.update("m", data)).n == 100


async def test_late_labels_come_in_any_order_at_any_worker(worker):
    first, second = await worker(), await worker()
    await first.update("m", rows(100))
    data = rows(600, seed=1, ids=True)
    served = await first.predict("m", [Query(x=row.x, id=row.id) for row in data])
    assert await waiting(second) == 600
    pairs = list(zip(data, served.predictions, strict=True))
    random.Random(0).shuffle(pairs)
    for models, part in ((second, pairs[:1]), (first, pairs[1:50]), (second, pairs[50:])):
        answer = await models.update("m", [label(row.id, row.y) for row, _ in part])
        assert answer.predictions == [prediction for _, prediction in part]
    assert (answer.n, await waiting(first)) == (700, 0)
    assert await probe(first) == await probe(second) == await probe(await worker())


async def test_a_batch_of_both_forms_equals_its_rows(models):
    plain = rows(3, seed=1, ids=True)
    mixed = [plain[0], label("p"), *rows(1), label("q", 2.0), label("p"), label(plain[0].id)]
    answers = {}
    for name, batches in (("m", [mixed]), ("n", [[row] for row in mixed])):
        await models.update(name, rows(40))
        await models.predict(name, [Query(x={"a": 0.1}, id="p"), Query(x={"a": 0.9}, id="q")])
        answers[name] = [p for b in batches for p in (await models.update(name, b)).predictions]
    assert answers["m"] == answers["n"]
    assert answers["m"][-2:] == [None, None]
    assert await probe(models, "m") == await probe(models, "n")


async def test_the_first_prediction_with_an_id_is_the_one_kept(models):
    await models.update("m", rows(500))
    queries = [Query(x={"a": a, "b": a}, id="p") for a in (0.2, 0.8)]
    first, second = (await models.predict("m", queries)).predictions
    await models.update("m", rows(50, seed=1))
    await serve(models, "p")
    assert await waiting(models) == 1
    assert (await models.update("m", [label("p")])).predictions == [first] != [second]


@pytest.mark.parametrize("update", [label("p"), Observation(x={"a": 0.1}, y=1.0, id="p")])
async def test_nothing_makes_a_learned_id_wait_again(models, redis, update):
    await models.create("m", Spec())
    await serve(models, "p")
    await models.update("m", [update])
    await serve(models, "p")
    assert await waiting(models) == 0
    assert redis.hget(key("model"), "waiting_bytes") == b"0"
    assert await models.update("m", [label("p")]) == Updated(1, [None], 1)


async def test_an_expired_id_names_label_ttl(models):
    await models.create("m", Spec(label_ttl=0.05))
    await serve(models, "p", "q")

    async def expired():
        return await waiting(models) == 0

    await eventually(expired)
    with pytest.raises(NotFound, match=r"label_ttl \(0.05 seconds\)"):
        await models.update("m", [label("p")])


async def test_expired_rows_are_freed_with_no_further_request(worker, redis):
    models = await worker(checkpoint_seconds=0.1)
    await models.create("m", Spec(label_ttl=0.5))
    await serve(models, *map(str, range(2500)))
    await eventually(lambda: redis.hlen(key("ids:waiting")) == 1)
    assert redis.hget(key("model"), "waiting_bytes") == b"0"


async def test_the_oldest_waiting_rows_give_way(worker):
    models = await worker(max_waiting_rows=3)
    await models.create("m", Spec())
    await serve(models, *"edcb")
    await serve(models, "a")
    with pytest.raises(NotFound) as refusal:
        await models.update("m", [label(id) for id in "edcba"])
    assert (refusal.value.rows, await waiting(models)) == ([0, 1], 3)


async def test_waiting_rows_are_bounded_in_size(worker, redis):
    models = await worker(max_waiting_mb=0.1)
    await models.create("m", Spec())
    await serve(models, *map(str, range(300)), x={"text": "t" * 1000})
    assert 90_000 < sum(map(len, redis.hvals(key("ids:waiting")))) <= 0.1 * 2**20
    assert (await models.update("m", [label("299")])).n == 1


async def test_a_late_label_is_checked_like_any_row(worker):
    models = await worker(max_features=2)
    await models.create("m", Spec(loss="logistic"))
    await serve(models, "wide", x={"c": 1.0, "d": 1.0})
    await serve(models, "narrow")
    with pytest.raises(InvalidInput, match="0 or 1"):
        await models.update("m", [label("narrow", 0.5)])
    await models.update("m", [label("narrow")])
    with pytest.raises(InvalidInput, match="limit of 2 features") as refusal:
        await models.update("m", [Observation(x={"a": 1.0}, y=0.0), label("wide")])
    assert (refusal.value.rows, await waiting(models)) == ([1], 1)


async def test_ids_learned_after_a_large_batch_was_looked_up_are_not_doubled(worker, monkeypatch):
    large, rival, data = await worker(), await worker(), rows(1200, ids=True)
    look_up, rivals = ids.look_up, iter(data)

    async def look_up_and_be_outrun(connection, *given):
        found = await look_up(connection, *given)
        if connection is large.connection:
            await rival.update("m", [next(rivals)])
        return found

    monkeypatch.setattr(ids, "look_up", look_up_and_be_outrun)
    answer = await large.update("m", data)
    assert (answer.n, answer.duplicates) == (1200, journal.LARGE_ATTEMPTS)
    assert await probe(large) == reference(data)


@pytest.mark.parametrize("finisher", ["update", "predict", "maintenance"])
async def test_ids_that_a_dead_worker_left_unindexed_count(worker, redis, monkeypatch, finisher):
    async def die(*_):
        raise Unavailable("the worker has died")

    dying, other, data = await worker(), await worker(), rows(1200, ids=True)
    monkeypatch.setattr(dying._backend.journal, "complete_index", die)
    await dying.update("m", data)
    assert redis.hget(key("model"), "unindexed") == b"1200"
    if finisher == "predict":
        await serve(other, data[-1].id)
    elif finisher == "maintenance":
        redis.zadd("chaintree:catalog:{.}:due", {"m": 0})
        await worker(checkpoint_seconds=0.1)
        await eventually(lambda: not redis.hexists(key("model"), "unindexed"))
    assert (await other.update("m", data[-2:])).duplicates == 2
    assert await waiting(other) == 0
