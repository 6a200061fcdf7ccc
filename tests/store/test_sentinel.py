"""Redis behind Sentinels: their address, their passwords, and their failovers."""

import asyncio
import itertools
from contextlib import ExitStack, suppress

import pytest
import redis

from chaintree.consumer.running import consume
from chaintree.consumer.settings import ConsumerSettings
from chaintree.errors import Unavailable
from chaintree.service.models import Models
from chaintree.store.risks import check_server
from tests.support.sentinel import MASTER, Replicated, Sentinel
from tests.support.servers import Server
from tests.support.service import open_worker, probe, reference, rows
from tests.support.streams import DEAD, IN, entry_of
from tests.support.waiting import eventually, free_port

SECRET, OTHER_SECRET = "s3cret-word", "0ther+word"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("watched"), requirepass=SECRET) as server:
        yield server


@pytest.fixture
def watching(tmp_path):
    """Starts a Sentinel that names this server, and gives its address."""
    with ExitStack() as stack:

        def start(server, **settings):
            sentinel = stack.enter_context(Sentinel(tmp_path / str(free_port()), **settings))
            sentinel.monitor(server.port, password=server.settings.get("requirepass"))
            return sentinel, f"127.0.0.1:{sentinel.port}"

        yield start


@pytest.mark.parametrize(
    ("settings", "query"),
    [
        ({}, ""),
        ({"requirepass": SECRET}, ""),
        ({"requirepass": OTHER_SECRET}, f"?sentinel_password={OTHER_SECRET}"),
    ],
    ids=["no password", "the servers' password", "its own password"],
)
async def test_models_are_kept_in_the_primarys_database(server, watching, settings, query):
    _, host = watching(server, **settings)
    server.client.flushall()
    url = f"redis+sentinel://:{SECRET}@127.0.0.1:{free_port()},{host}/{MASTER}/3{query}"
    async with open_worker(url) as models:
        await models.update("m", rows(3))
        await models.ping()
    assert list(server.client.info("keyspace")) == ["db3"]


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("redis://{open}", "a Sentinel's: give it as redis+sentinel://"),
        ("redis+sentinel://{open}", "address is not valid"),
        ("redis+sentinel://:{secret}@{open},/main", "address is not valid"),
        ("redis+sentinel://{open}/main/first", "address is not valid"),
        ("redis+sentinel://:{secret}@{open}/mian", "monitors main, not mian"),
        ("redis+sentinel://:{secret}@{server}/main", "is not a Sentinel"),
        ("redis+sentinel://:{secret}@{nobody}/main", "cannot be reached"),
        ("redis+sentinel://:{secret}@{locked}/main", "?sentinel_password="),
        ("redis+sentinel://:{secret}x@{open}/main", "Redis refused the user name or password"),
    ],
)
async def test_a_wrong_address_is_explained_and_not_repeated(server, watching, url, cause):
    url = url.format(
        secret=SECRET,
        open=watching(server)[1],
        locked=watching(server, requirepass=OTHER_SECRET)[1],
        server=f"127.0.0.1:{server.port}",
        nobody=f"127.0.0.1:{free_port()}",
    )
    with pytest.raises(Unavailable) as failure:
        await check_server(url)
    assert cause in str(failure.value)
    assert SECRET not in str(failure.value)


async def test_the_primary_is_kept_while_every_sentinel_is_away(server, watching):
    sentinel, host = watching(server)
    async with open_worker(f"redis+sentinel://:{SECRET}@{host}/{MASTER}/4") as models:
        await models.update("m", rows(1))
        sentinel.kill()
        await eventually(lambda: models.connection._servers._sentinels._problems)
        server.client.client_kill_filter(_type="normal")
        assert (await models.update("m", rows(1))).n == 2


async def test_a_sentinel_is_asked_only_what_its_documented_acl_allows(server, watching):
    sentinel, host = watching(server, requirepass=OTHER_SECRET)
    commands = ["auth", "client|getname", "client|id", "client|setname", "command", "hello", "ping"]
    commands += ["role", "sentinel|get-master-addr-by-name", "sentinel|master", "sentinel|myid"]
    commands += ["sentinel|replicas", "sentinel|sentinels"]
    rules = ["on", ">word", "-@all", *(f"+{command}" for command in commands)]
    sentinel.client.execute_command("ACL", "SETUSER", "client", *rules)
    url = f"redis+sentinel://:{SECRET}@{host}/%s/5?sentinel_username=client&sentinel_password=word"
    async with open_worker(url % MASTER) as models:
        assert (await models.update("m", rows(2))).n == 2
    assert sentinel.client.acl_log() == []
    with pytest.raises(Unavailable, match="does not monitor mian"):
        await check_server(url % "mian")


@pytest.mark.parametrize("option", ["decode_responses=true", "protocol=3"])
async def test_a_url_does_not_change_how_replies_are_read(server, watching, option):
    server.client.flushall()
    direct = f"redis://:{SECRET}@127.0.0.1:{server.port}"
    for url in (direct, f"redis+sentinel://:{SECRET}@{watching(server)[1]}/{MASTER}"):
        async with open_worker(f"{url}?{option}") as models:
            await models.update("m", rows(3, ids=True))
            assert await probe(models) == reference(rows(3))


@pytest.fixture
async def after_a_failover(tmp_path, watching):
    """A worker, two servers that both take writes, and the one Sentinel that knows the newer."""
    with Server(tmp_path / "old") as old, Server(tmp_path / "new") as new:
        folder = tmp_path / "ahead"
        folder.mkdir()
        state = f"monitor {MASTER} 127.0.0.1 {new.port} 2", f"config-epoch {MASTER} 7"
        (folder / "sentinel.conf").write_text("".join(f"sentinel {line}\n" for line in state))
        with Sentinel(folder) as ahead:
            url = f"redis+sentinel://{watching(old)[1]},127.0.0.1:{ahead.port}/{MASTER}"
            async with open_worker(url) as models:
                await models.update("m", rows(1))
                yield models, old, new, ahead


async def has_polled_twice(sentinel):
    def polls():
        return sentinel.client.info("stats")["total_commands_processed"] - next(own)

    own = itertools.count()
    start = polls()
    await eventually(lambda: polls() >= start + 4)


async def test_a_sentinel_that_falls_silent_takes_nobody_back_in_epoch(after_a_failover):
    models, old, new, ahead = after_a_failover
    ahead.kill()
    await eventually(lambda: models.connection._servers._sentinels._problems)
    assert (await models.update("m", rows(1))).n == 2
    new.kill()
    with pytest.raises(Unavailable):
        await models.update("m", rows(1))
    assert old.client.keys() == []


async def test_sentinels_set_up_anew_are_followed_once_the_primary_is_gone(after_a_failover):
    models, old, new, ahead = after_a_failover
    ahead.tell("REMOVE", MASTER)
    ahead.monitor(old.port)
    await has_polled_twice(ahead)
    assert (await models.update("m", rows(1))).n == 2
    assert old.client.keys() == []
    new.kill()
    assert (await models.update("other", rows(1))).n == 1
    assert old.client.keys()


async def test_a_replica_that_a_sentinel_names_is_not_read(tmp_path, watching):
    with Server(tmp_path / "demoted", replicaof=f"127.0.0.1 {free_port()}") as demoted:
        url = f"redis+sentinel://{watching(demoted)[1]}/{MASTER}"
        async with open_worker(url, redis_timeout=1) as models:
            with pytest.raises(Unavailable):
                await models.page()


async def test_a_planned_failover_is_followed_though_one_sentinel_is_behind(tmp_path, watching):
    with Replicated(tmp_path) as pair:
        _, behind = watching(pair.primary)
        async with open_worker(f"redis+sentinel://{behind},{pair.hosts}/{MASTER}") as models:
            await models.update("m", rows(1))
            with pair.sentinels[0].paused():  # a Sentinel that hangs holds nothing up
                await models.update("m", rows(1))
            await asyncio.to_thread(pair.wait_until_whole)
            await asyncio.to_thread(pair.switch_over)

            async def writes_to_the_new_one():
                await models.connection.call(lambda client: client.set("seen", 1))
                return pair.primary.client.get("seen")

            await eventually(writes_to_the_new_one)


async def test_nothing_is_lost_or_doubled_when_a_primary_hangs_under_load(tmp_path, redis_7):
    given, is_over, sent = rows(5000, ids=True), asyncio.Event(), {"http": 0, "stream": 0}

    async def until_acknowledged(model, send):
        for number, row in enumerate(given, 1):
            while True:
                await asyncio.sleep(0.02)
                with suppress(Unavailable):
                    await send(number, row)
                    break
            sent[model] = number
            if is_over.is_set():
                return

    async def update(_, row):
        await worker.update("http", [row])

    async def add_entry(number, row):
        async def add(client):
            pipeline = client.pipeline(transaction=False)
            pipeline.xadd(IN, entry_of("stream", {"x": row.x, "y": row.y}), id=f"{number}-0")
            added, _, replicas = await pipeline.incr("tries").wait(1, 500).execute(False)
            if replicas != 1 or isinstance(added, redis.ReadOnlyError):
                raise Unavailable("not acknowledged")

        await worker.connection.call(add)

    async def progress():
        start = dict(sent)
        await eventually(lambda: all(sent[model] > start[model] + 5 for model in sent))

    async def has_learned_the_stream():
        return (await worker.describe("stream"))["n"] >= sent["stream"]

    with Replicated(tmp_path, redis_7, 3, SECRET, sentinel_password=SECRET) as pair:
        url = f"redis+sentinel://:{SECRET}@{pair.hosts}/{MASTER}"
        settings = ConsumerSettings(redis_url=url, wait_replicas=1)
        async with Models.open(settings) as worker, Models.open(settings) as consumer:
            stop = asyncio.Event()
            consuming = asyncio.create_task(consume(consumer, settings, {IN: True}, stop))
            load = asyncio.gather(
                until_acknowledged("http", update), until_acknowledged("stream", add_entry)
            )
            await progress()
            old = pair.primary
            old.pause()
            await asyncio.to_thread(pair.wait_for_successor_of, old)
            await eventually(lambda: _succeeds(worker.describe("http")), "the successor to be read")
            old.resume()
            await progress()
            is_over.set()
            await load
            await eventually(has_learned_the_stream)
            stop.set()
            await consuming
            for model, count in sent.items():
                assert await probe(worker, model) == reference(given[:count])
            assert not pair.primary.client.exists(DEAD)


async def _succeeds(request):
    with suppress(Unavailable):
        return await request
