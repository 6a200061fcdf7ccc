"""Redis goes away, fills up or loses a reply, and nothing is lost or doubled."""

import asyncio

import pytest

from chaintree.errors import Conflict, NotFound, Unavailable
from chaintree.learn.observation import Query
from chaintree.learn.spec import Spec
from chaintree.service.results import Updated
from tests.support.proxy import Proxy
from tests.support.servers import DURABLE, Server
from tests.support.service import checkpoint, key, open_worker, probe, reference, rows
from tests.support.waiting import eventually, wait_until

QUICK = {"redis_timeout": 0.5}


@pytest.fixture
def server(tmp_path):
    with Server(tmp_path, **DURABLE) as own:
        yield own


async def recovered(models):
    async def answers():
        try:
            return await probe(models)
        except Unavailable:
            return None

    return await eventually(answers)


@pytest.mark.parametrize("ids", [False, True])
async def test_an_append_whose_reply_is_lost_is_learned_once(valkey, worker, ids):
    data = rows(10, ids=ids)
    expected = (await (await worker()).update("unbroken", data)).predictions
    with Proxy(valkey.port) as proxy:
        async with open_worker(f"redis://127.0.0.1:{proxy.port}") as models:
            await models.update("m", data[:5])
            dropped = proxy.drop_reply_to([b'[[{"a"'])
            assert await models.update("m", data[5:]) == Updated(10, expected[5:], 0)
            assert dropped.done()
    assert await probe(await worker()) == reference(data)


async def test_an_emptied_script_cache_goes_unnoticed(models, redis):
    await models.update("m", rows(1))
    redis.script_flush()
    assert (await models.update("m", rows(1))).n == 2


async def test_what_was_acknowledged_survives_a_kill_and_the_worker_recovers(server):
    data = rows(30)
    server.kill()
    async with open_worker(server.url, **QUICK) as models:
        with pytest.raises(Unavailable, match="cannot be reached"):
            await models.ping()
        server.start()
        for row in data:
            await models.update("m", [row])
        server.kill()
        asks = [models.update("m", data), probe(models), models.page(), models.delete("m")]
        answers = await asyncio.gather(*asks, return_exceptions=True)
        assert {type(answer) for answer in answers} == {Unavailable}
        server.start()
        assert await recovered(models) == reference(data)
        assert (await models.describe("m"))["lost_writes"] == 0


async def test_an_append_that_times_out_and_is_sent_again_is_learned_at_most_once(server):
    async with open_worker(server.url, **QUICK) as models:
        await models.update("m", rows(1))
        await asyncio.gather(*(models.ping() for _ in range(4)))  # connections for the retries
        server.pause()
        with pytest.raises(Unavailable, match="does not answer"):
            await models.update("m", rows(1))
        server.resume()
        await recovered(models)
        assert (await models.describe("m"))["n"] in (1, 2)


async def test_a_full_redis_refuses_writes_and_still_predicts_and_deletes(server):
    async with open_worker(server.url) as models:
        data = rows(20)
        for name in ("m", "spare"):
            await models.update(name, data)
        await checkpoint(models)
        server.client.config_set("maxmemory", 1)
        asks = [models.update("m", data), models.predict("m", [Query(x=1.0, id="p")])]
        *refused, predicted = await asyncio.gather(*asks, probe(models), return_exceptions=True)
        assert all("out of memory" in str(error) for error in refused)
        with pytest.raises(Unavailable, match="out of memory"):
            await models.update("new", data)
        async with open_worker(server.url) as fresh:
            assert await probe(fresh) == predicted == reference(data)
        await models.delete("spare")
        server.client.config_set("maxmemory", 0)
        assert (await models.update("m", data)).n == 40


async def test_a_failover_behind_one_address_is_followed(tmp_path):
    with Server(tmp_path / "old") as old, Server(tmp_path / "new") as new, Proxy(old.port) as proxy:
        async with open_worker(f"redis://127.0.0.1:{proxy.port}") as models:
            await models.update("m", rows(2))
            for name in old.client.keys("*"):
                new.client.restore(name, 0, old.client.dump(name))
            proxy.target_port = new.port
            old.client.replicaof("127.0.0.1", new.port)
            assert (await models.update("m", rows(1))).n == 3


@pytest.fixture
def replicated(tmp_path):
    with (
        Server(tmp_path / "primary", repl_diskless_sync_delay=0) as primary,
        Server(tmp_path / "replica") as replica,
    ):
        replica.client.replicaof("127.0.0.1", primary.port)
        primary.client.set("probe", 1)
        wait_until(lambda: replica.client.exists("probe"))
        wait_until(lambda: primary.client.wait(1, 100))
        yield primary, replica


async def test_wait_replicas_acknowledges_only_what_a_replica_has(replicated):
    (primary, replica), data = replicated, rows(3, ids=True)
    async with open_worker(primary.url, wait_replicas=1) as models:
        await models.update("m", data[:2])
        assert replica.client.hget("chaintree:{m}:model", "n") == b"2"
        replica.pause()
        for _ in range(2):  # the repeat is a duplicate, and no safer for that
            with pytest.raises(Unavailable, match="0 of the 1 Redis replicas"):
                await models.update("m", data[2:])
        replica.resume()
        assert await models.update("m", data[2:]) == Updated(3, [None], 1)


async def test_a_retry_that_finds_its_write_there_still_waits_for_the_replicas(replicated):
    primary, replica = replicated
    async with open_worker(primary.url) as hasty:
        for name in ("m", "gone"):
            await hasty.update(name, rows(3))
        file = await hasty.export("m")
        replica.pause()
        await hasty.delete("gone")
        await hasty.restore("imported", file, replace=False)
    async with open_worker(primary.url, wait_replicas=1, **QUICK) as models:
        writes = [
            lambda: models.create("made", Spec()),
            lambda: models.restore("imported", file, replace=False),
            lambda: models.predict("m", [Query(x=1.0, id="p")]),
            lambda: models.delete("gone"),
        ]
        for _ in range(2):
            for outcome in await asyncio.gather(*(one() for one in writes), return_exceptions=True):
                assert isinstance(outcome, Unavailable)
    replica.resume()
    async with open_worker(primary.url, wait_replicas=1, redis_timeout=60) as models:
        outcomes = await asyncio.gather(*(one() for one in writes), return_exceptions=True)
    assert (outcomes[0], type(outcomes[1]), type(outcomes[3])) == (False, Conflict, NotFound)


async def test_a_restart_between_two_pages_of_a_checkpoint_is_no_damage(server):
    data = rows(1500)
    async with open_worker(server.url) as models:
        await models.update("m", data)
    with Proxy(server.port) as proxy:
        page = [key("nodes").encode(), b"EVALSHA"]
        for _ in range(3):
            proxy.before(page, lambda _: None)
        restarted = proxy.before(page, lambda _: server.restart())
        async with open_worker(f"redis://127.0.0.1:{proxy.port}", redis_timeout=60) as models:
            assert await probe(models) == reference(data)
    assert restarted.done()


async def test_a_failover_between_two_pages_of_the_journal_is_no_damage(models, valkey, redis):
    data = rows(300)
    await models.update("m", data[:10])
    earlier = {part: redis.dump(key(part)) for part in ("model", "journal")}
    for row in data[10:]:
        await models.update("m", [row])

    def go_back(_):
        for part, value in earlier.items():
            redis.restore(key(part), 0, value, replace=True)

    with Proxy(valkey.port) as proxy:
        # A later page is asked for by the hash of the entry before it.
        hashes = [fields[b"hash"] for _, fields in redis.xrange(key("journal"))]
        traps = [proxy.before([hash], go_back) for hash in hashes]
        async with open_worker(f"redis://127.0.0.1:{proxy.port}") as loader:
            assert await probe(loader) == reference(data[:10])
    assert any(trap.done() for trap in traps)


@pytest.mark.parametrize("barred_by", ["too few replicas", "its user's rights"])
async def test_a_model_is_read_where_nothing_may_be_written(server, barred_by):
    data, url = rows(320), server.url
    async with open_worker(url) as models:
        await models.update("m", data[:300])
        await checkpoint(models)
        await models.update("m", data[300:301])
    if barred_by == "too few replicas":
        server.client.config_set("min-replicas-to-write", 1)
    else:
        rights = ["on", ">secret", "%R~chaintree:*", "+@all", "-@write", "-@dangerous"]
        server.client.execute_command("ACL SETUSER", "reader", *rights)
        url = url.replace("//", "//reader:secret@")
    changes = server.client.info()["rdb_changes_since_last_save"]
    async with open_worker(url) as models:
        assert await probe(models) == reference(data[:301])
        assert (await models.metrics("m"))["n"] == (await models.page())["models"][0]["n"] == 301
        assert await models.export("m")
        with pytest.raises(Unavailable):
            await models.update("m", data[301:])
    assert server.client.info()["rdb_changes_since_last_save"] == changes


async def test_an_outage_is_logged_once_for_all_the_background_work(server, caplog):
    async with open_worker(server.url, checkpoint_seconds=0.1, **QUICK) as models:
        await models.update("m", rows(1))
        server.pause()
        for _ in range(3):  # time for every kind of work to fail twice
            with pytest.raises(Unavailable):
                await models.ping()
        server.resume()
    assert caplog.text.count("are held up") == 1
